"""The twin against other simulators: `python benchmarks/peers.py [PEER...]`.

They are no dependency: `pip install motulator==0.5.0 gym-electric-motor pulsim`, and ngspice.

The error is that of phase a's current: its RMS difference from the exact one, at the tool's own
samples, over the peak. A peer takes its fastest setting within `TOLERANCE`. hilplant then takes its
longest step that is as accurate as the peer, or within `FINEST`.

Times are processor seconds. "run" goes from a built model to waveforms in memory, and "all" adds
building it, which for hilplant is reading and compiling the scenario. Neither has imports, or
machine code that is built once and kept. ngspice is a whole process.
"""

import importlib.util
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import numpy as np
from peer_cases import (
    CYCLE,
    ENDS,
    GRID,
    INERTIA,
    LM,
    LR,
    LS,
    MOTOR,
    POLE_PAIRS,
    RL,
    RR,
    RS,
    STARTS,
    UPPER,
    VECTORS,
    VOLTS,
    exact_current,
)

import hilplant

TOLERANCE, FINEST = 0.02, 0.0003  # per cent
TWIN_STEPS = (16e-6, 8e-6, 4e-6, 2e-6, 1e-6, 0.5e-6)
Run = Callable[[], tuple[np.ndarray, np.ndarray]]  # gives times and currents


def twin(folder: Path, load: dict, duration: float, step: float | None) -> Run:
    gates = [f"inv.{phase}.s{number}" for number in (1, 2) for phase in "abc"]
    rows = np.c_[STARTS * GRID, UPPER[STARTS], ~UPPER[STARTS]]
    header = ",".join(["time", *gates])
    np.savetxt(folder / "gates.csv", rows, ["%.6f"] + ["%d"] * 6, ",", header=header, comments="")
    (folder / "plant.toml").write_text(
        f"duration = {duration}\n{f'step = {step}' if step else ''}\n"
        f"[bus.dc]\nsource_voltage = {VOLTS}\n[bridge.inv]\nleg = 'two-level'\nbus = 'dc'\n"
        f"[controller]\nreplay = 'gates.csv'\nrepeat = {CYCLE}\n"
        "[record]\nsignals = ['out.ia', 'out.ib', 'out.ic']\nevery = 16e-6\n"
        "[load.out]\nbridges = ['inv']\n" + "".join(f"{k} = {v!r}\n" for k, v in load.items())
    )
    rig = hilplant.Rig(folder / "plant.toml")

    def run() -> tuple[np.ndarray, np.ndarray]:
        with rig:
            rig.run()
            result = rig.stop()
        return result.time, result["out.ia"]

    return run


def pulsim(folder: Path, load: dict, duration: float, setting: dict) -> Run:
    """With no diodes, which this plant does not need and its fastest engine does not take."""
    import pulsim

    circuit = pulsim.CircuitBuilder()
    circuit.add_voltage_source("dc", "p", "gnd", VOLTS)
    circuit.add_resistor("leak", "star", "gnd", 1e6)
    for phase in "abc":
        circuit.add_switch(f"upper_{phase}", "p", phase, 1e5, 1e-6)
        circuit.add_switch(f"lower_{phase}", phase, "gnd", 1e5, 1e-6)
        circuit.add_resistor(f"r_{phase}", phase, f"{phase}1", load["resistance"])
        circuit.add_inductor(f"l_{phase}", f"{phase}1", "star", load["inductance"])
    masks = [pulsim.SwitchStateMask(6) for _ in STARTS]
    for mask, upper in zip(masks, UPPER[STARTS], strict=True):
        for leg in range(3):
            mask.set(2 * leg + (not upper[leg]), True)
    pwm = pulsim.NativeMultiMaskPwm(CYCLE, list(ENDS / len(UPPER)), masks)

    def run() -> tuple[np.ndarray, np.ndarray]:
        result = pulsim.simulate(circuit, duration, switch_fn=pwm, **setting)
        return np.asarray(result.times), np.asarray(result.i("l_a"))

    return run


def ngspice(folder: Path, load: dict, duration: float, longest_step: float) -> Run:
    """Each leg is a source that switches, which spares it the devices."""
    lines = ["* bridge"]
    for leg, phase in enumerate("abc"):
        upper = np.resize(UPPER[:, leg], round(duration / GRID))
        corners = "".join(
            f"\n+ {k * GRID + side * 1e-9:.9f} {VOLTS * upper[k - (side < 0)]}"
            for k in np.flatnonzero(upper[1:] != upper[:-1]) + 1
            for side in (-1, 1)
        )
        lines += [f"V{phase} {phase} 0 pwl(0 {VOLTS * upper[0]}{corners})"]
        lines += [f"R{phase} {phase} {phase}1 {load['resistance']}"]
        lines += [f"L{phase} {phase}1 star {load['inductance']}"]
    lines += [".control", f"tran 16u {duration} 0 {longest_step} uic", "wrdata out.txt i(La)"]
    (folder / "plant.cir").write_text("\n".join([*lines, "quit", ".endc", ".end\n"]))

    def run() -> tuple[np.ndarray, np.ndarray]:
        subprocess.run(["ngspice", "-b", "plant.cir"], cwd=folder, capture_output=True, check=True)
        return tuple(np.loadtxt(folder / "out.txt").T)

    return run


def motulator(folder: Path, load: dict, duration: float, longest_step: float) -> Run:
    """Its own simulation loop with no controller in it: one call of the solver for each state."""
    from motulator.drive import model
    from motulator.drive.utils import InductionMachinePars
    from scipy.integrate import solve_ivp

    ratio = LS / LM  # from the T model to the Gamma model
    machine = InductionMachinePars(POLE_PAIRS, RS, ratio**2 * RR, ratio**2 * LR - LS, LS)
    drive = model.Drive(
        model.VoltageSourceConverter(VOLTS),
        model.InductionMachine(machine),
        model.StiffMechanicalSystem(INERTIA),
    )

    def run() -> tuple[np.ndarray, np.ndarray]:
        samples = []
        for cycle in np.arange(round(duration / CYCLE)) * CYCLE:
            for start, end in zip(STARTS, ENDS, strict=True):
                drive.converter.inp.q_cs = VECTORS[start]
                span = cycle + start * GRID, cycle + end * GRID
                solve_ivp(drive.rhs, span, drive.get_initial_values(), max_step=longest_step)
                samples.append((span[1], drive.machine.meas_currents()[0]))
        return tuple(np.array(samples).T)

    return run


def gym_electric_motor(folder: Path, load: dict, duration: float, solver: str) -> Run:
    """Its physical system alone, without the rewards and references of an environment."""
    from gym_electric_motor import physical_systems as parts

    own = {"r_s": RS, "r_r": RR, "l_m": LM, "l_sigs": LS - LM, "l_sigr": LR - LM}
    system = parts.SquirrelCageInductionMotorSystem(
        supply=parts.IdealVoltageSupply(VOLTS),
        converter=parts.FiniteB6BridgeConverter(GRID),
        motor=parts.SquirrelCageInductionMotor(own | {"p": POLE_PAIRS, "j_rotor": INERTIA / 2}),
        load=parts.PolynomialStaticLoad({"a": 0, "b": 0, "c": 0, "j_load": INERTIA / 2}),
        ode_solver=getattr(parts, solver)(),
        tau=GRID,
    )
    system.reset()
    column = system.state_names.index("i_sa")
    actions = np.resize(UPPER @ [4, 2, 1], round(duration / GRID)).tolist()

    def run() -> tuple[np.ndarray, np.ndarray]:
        currents = np.array([system.simulate(action)[column] for action in actions])
        return GRID * np.arange(1, len(actions) + 1), currents * system.limits[column]

    return run


_EXACT_BETWEEN_EDGES = {"engine": "dsed", "integrator": "rk45", "dt": 1e-4, "dt_init": 1e-5}
# Each peer's plant, plant time, and settings. pulsim 2.0.0 does not come back from a 2 s run, and
# ngspice slows down as its lists of edges grow.
PEERS = {
    pulsim: (RL, 1.0, [_EXACT_BETWEEN_EDGES, {"engine": "dsed"}]),
    ngspice: (RL, CYCLE, [100e-6, 20e-6, 4e-6]),
    motulator: (MOTOR, 0.2, [np.inf, 10e-6]),
    gym_electric_motor: (MOTOR, 0.1, ["EulerSolver", "ScipyOdeSolver"]),
}


@dataclass
class Figures:
    setting: object
    error: float
    run: float
    all: float


def processor_time() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def fastest(
    tool: Callable[..., Run], settings: Iterable, load: dict, exact: np.ndarray, tolerance: float
) -> Figures:
    """At the first setting that is close enough, or else the last. The best of a few runs."""
    grid = GRID * np.arange(len(exact))
    for setting in settings:
        runs: list[Figures] = []
        while len(runs) < 3 and sum(each.all for each in runs) < 5:
            with tempfile.TemporaryDirectory() as folder:
                began = processor_time()
                run = tool(Path(folder), load, round(grid[-1], 9), setting)
                built = processor_time()
                times, currents = run()
                ended = processor_time()
            difference = currents - np.interp(times, grid, exact)
            error = 100 * np.sqrt(np.mean(difference**2)) / abs(exact).max()
            runs.append(Figures(setting, error, ended - built, ended - began))
            if error > tolerance:
                break
        if error <= tolerance:
            break
    return Figures(setting, error, min(x.run for x in runs), min(x.all for x in runs))


def main(names: list[str]) -> None:
    print(f"{'':34}{'error %':>9}{'run s':>9}{'all s':>9}   the peer's over these: run, all")
    for peer, (load, duration, settings) in PEERS.items():
        name = peer.__name__
        if names and name not in names:
            continue
        if not (shutil.which(name) if peer is ngspice else importlib.util.find_spec(name)):
            print(f"{name} is not installed")
            continue
        exact = exact_current(load, duration)
        theirs = fastest(peer, settings, load, exact, TOLERANCE)
        rows = {name if peer is ngspice else f"{name} {version(name)}": theirs}
        ours = fastest(twin, TWIN_STEPS, load, exact, max(theirs.error, FINEST))
        rows[f"hilplant, step {ours.setting * 1e6:g} us"] = ours
        rows["hilplant, the board's step"] = fastest(twin, [None], load, exact, TOLERANCE)
        print(f"{load['kind']}, {duration:g} s; the peer's setting is {theirs.setting}")
        for label, x in rows.items():
            ratios = "" if x is theirs else f"{theirs.run / x.run:12.1f}{theirs.all / x.all:9.1f}"
            print(f"  {label:32}{x.error:9.4f}{x.run:9.3f}{x.all:9.3f}{ratios}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
