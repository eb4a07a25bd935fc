"""The firmware's tests. The fixture `rig` comes with hilplant."""

import pytest

PHASES = ["coil.ia", "coil.ib", "coil.ic"]

# Without the scenario's own fault and limits, which are there for `hilplant campaign`.
healthy = pytest.mark.hilplant(settings={"event": [], "limit": []})


def test_the_scenario_keeps_its_limits(rig):
    rig.run()
    rig.check()


@healthy
def test_the_current_is_clean(rig):
    rig.run()
    rig.check("harmonic", "coil.ia", frequency=50, order=1, start=0.02, min=9.9, max=10.1)
    rig.check("thd", "coil.ia", frequency=50, start=0.02, max=0.03)
    rig.check("unbalance", PHASES, frequency=50, start=0.02, max=0.01)
    rig.check()  # no flag was raised


@healthy
def test_a_step_of_the_reference_is_no_fault(rig):
    rig.set("controller.current", 15, at=0.03)
    rig.run()
    rig.check("peak", "coil.ia", start=0.03, min=14.8, max=16)
    rig.check("maximum", "controller.stopped", max=0)


@healthy
def test_the_gates_keep_their_dead_time(rig):
    rig.run(0.01)
    pwm = rig.pwm("inv.a.s1")
    assert pwm.period == pytest.approx(100e-6, rel=0.05)
    assert pwm.dead_time > 0.9e-6


@healthy
@pytest.mark.parametrize("switch", ["inv.b.s1", "inv.c.s2"])
def test_an_open_switch_ends_the_current(rig, switch):
    rig.inject(switch, "open", at=0.03)
    rig.run()
    for phase in PHASES:
        rig.check("peak", phase, start=0.055, max=0.01)
