"""Two switched plants that other simulators can model too, and their exact currents.

A two-level bridge on an ideal bus, with no dead time, feeds an RL star or starts an induction
motor. Its centred 5 kHz PWM makes 50 Hz. The edges lie on a grid, for the fixed-step simulators.
"""

import itertools

import numpy as np
from scipy.signal import lfilter

VOLTS, GRID, CYCLE = 600.0, 2e-6, 0.02
RL = {"kind": "rl", "resistance": 5.0, "inductance": 5e-3}
MOTOR = {
    "kind": "induction",
    "stator_resistance": 1.91,
    "rotor_resistance": 1.45,
    "stator_inductance": 0.24939,
    "rotor_inductance": 0.24939,
    "mutual_inductance": 0.23507,
    "pole_pairs": 2,
    "inertia": 0.02,
}
RS, RR, LS, LR, LM, POLE_PAIRS, INERTIA = list(MOTOR.values())[1:]


def _upper_switches() -> np.ndarray:
    periods = (np.arange(round(CYCLE / GRID)) + 0.5) * GRID * 5000
    carrier = 4 * abs(periods % 1 - 0.5) - 1
    turns = (np.floor(periods)[:, None] + 0.5) / 100 - np.arange(3) / 3
    return 0.9 * np.cos(2 * np.pi * turns) > carrier[:, None]


UPPER = _upper_switches()  # over one cycle: a row for each grid step, a column for each leg
STARTS = np.flatnonzero(np.r_[True, (UPPER[1:] != UPPER[:-1]).any(1)])  # of each switching state
ENDS = np.r_[STARTS[1:], len(UPPER)]
VECTORS = UPPER @ np.exp(2j * np.pi * np.arange(3) / 3) * 2 / 3


def exact_current(load: dict, duration: float) -> np.ndarray:
    """Of phase a, on the grid."""
    volts = VOLTS * np.resize(VECTORS, round(duration / GRID))
    if load is RL:
        kept = np.exp(-GRID * RL["resistance"] / RL["inductance"])
        return np.r_[0, lfilter([(1 - kept) / RL["resistance"]], [1, -kept], volts.real)]

    def current(state: np.ndarray) -> complex:
        return (LR * state[0] - LM * state[1]) / (LS * LR - LM**2)

    def slopes(state: np.ndarray, u: complex) -> np.ndarray:
        (stator, rotor, speed), i = state.tolist(), complex(current(state))
        turning = 1j * POLE_PAIRS * speed * rotor - RR * (rotor - LM * i) / LR
        torque = 1.5 * POLE_PAIRS * (stator.conjugate() * i).imag
        return np.array([u - RS * i, turning, torque / INERTIA])

    def step(state: np.ndarray, u: complex) -> np.ndarray:
        """The midpoint rule, whose error at this step is about 1e-5 %."""
        return state + GRID * slopes(state + GRID / 2 * slopes(state, u), u)

    states = itertools.accumulate(volts.tolist(), step, initial=np.zeros(3, complex))
    return np.array([current(state).real for state in states])
