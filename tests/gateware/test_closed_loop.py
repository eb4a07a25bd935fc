"""The flagship's C controller, wired to the design's pins and to nothing else."""

import numpy as np
import pytest
from dual_npc import BLOCKED, BOTH_BRIDGES, ONE_BRIDGE, QUICK, SCENARIO, STARTING, needs_compiler
from on_pins import rig_on
from own_dsp import CRYSTAL_ERROR, RC_SECONDS, OwnDsp
from references import rms

import hilplant
from hilplant.sim.dsp.names import Names
from hilplant.sim.rtl.device import Verilated

# It takes over at 8 ms. Its flux would start at an angle that the ADC's last bit decides, so until
# then an offset gives it one.
AIMING = {"at": 0, "until": 0.0079, "fault": "offset", "device": "ib", "value": 0.5}
FAULT = {"at": 0.016, "fault": "open", "device": "inv2.a.s1"}
SETTINGS = QUICK | {"duration": 0.026, "event": [AIMING, FAULT], "record.every": 2e-6}


@needs_compiler
def test_it_rides_through_an_open_switch_as_on_the_twin(tmp_path):
    device = Verilated()
    rig, driver = rig_on(device, SCENARIO, settings=SETTINGS)
    program, dsp = driver.program, OwnDsp(driver.program, driver.pins, tmp_path)
    device.bench["wired"] = dsp.on_sample
    with rig:
        rig.run()
        result = rig.stop()
    twin = hilplant.run(SCENARIO, settings=SETTINGS)
    assert not result.flags and not dsp.peripherals["miscounts"]

    names = Names(program.scenario, program.wiring)
    times = (1 + np.arange(len(dsp.seen))) * names.period / (1 + CRYSTAL_ERROR)
    for name, channel in names.channels.items():
        codes = np.array([ins["adc"][channel.index] for ins in dsp.seen]) + 0.5
        signal = result[program.scenario.parts[name].signal]
        volts = np.interp(times - 2 * RC_SECONDS, result.time, signal) * channel.gain
        errors = codes - (volts + channel.offset) / names.volts_per_code
        assert rms(errors[times > AIMING["until"]]) < 1, name

    states = np.array([shown["state"] for shown in dsp.watched])
    assert list(dict.fromkeys(states)) == [STARTING, BOTH_BRIDGES, BLOCKED, ONE_BRIDGE]
    for state in (BOTH_BRIDGES, BLOCKED, ONE_BRIDGE):
        on_twin = twin.time[twin["controller.state"] == state][0]
        assert times[states == state][0] == pytest.approx(on_twin, abs=names.period / 10)
    assert dsp.watched[-1]["open_switch"] == twin["controller.open_switch"][-1] == 211
    assert dsp.seen[-1]["contacts"] == sum(1 << names.contacts[x] for x in ("k2", "q2"))

    assert [result.gate(name)[-1] for name in ("k1", "k2", "q1", "q2")] == [0, 1, 0, 1]
    for name in program.circuit.logged:
        assert rms(result[name] - twin[name]) < 0.01 * np.ptp(twin[name]), name
