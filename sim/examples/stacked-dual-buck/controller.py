"""Finite-set predictive control of a 400 Hz supply, with a flying capacitor on the midpoint."""

import cmath
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from model import INDUCTANCE, Drive, leg_drive, predict

from hilplant import Controller, Dsp, control

BRIDGES = ("upper", "lower")
AXES = [complex(*control.clarke(*unit)) for unit in ((1, 0, 0), (0, 1, 0), (0, 0, 1))]
SOFT_START = 1.5e-3  # s


class Level(NamedTuple):
    """A way to switch one phase."""

    high: tuple[int, int]  # whether the leg before each filter is on its upper rail
    drives: tuple[Drive, Drive]


class Predictive(Controller):
    def init(self, dsp: Dsp) -> None:
        self.angle = 0.0
        self.references = [0j] * 3
        self.predicted = 0j  # the filters' summed current at the next sample
        self.levels = [Level((0, 0), (Drive(0, 0), Drive(0, 0)))] * 3  # in force until k + 1

    def interrupt(self, dsp: Dsp) -> None:
        failed = {1: "upper", 2: "lower"}.get(round(dsp.parameter("failed")))
        voltage, load, first, second = (read(dsp, stem) for stem in ("v", "io", "i1", "i2"))
        dsp.watch("prediction_error", (first + second - self.predicted).real)

        # What is chosen now acts from k + 1 to k + 2, so first predict k + 1.
        upper, lower = (self.applied(side) for side in range(2))
        both = Drive(upper.on_current + lower.on_current, upper.on_voltage + lower.on_voltage)
        total, voltage = predict(first + second, voltage, load, both, dsp.period)
        self.predicted = total
        apart = first - second + (upper.on_current - lower.on_current) * dsp.period / INDUCTANCE
        apart *= not failed  # the one bridge left carries the sum
        currents = list(zip(phases((total + apart) / 2), phases((total - apart) / 2), strict=True))

        choices = [self.choices(dsp, k, currents[k], failed) for k in range(3)]
        error = self.reference(dsp) - predict(total, voltage, load, Drive(0, 0), dsp.period)[1]
        self.levels = best(choices, error, gain=predict(0, 0, 0, Drive(1, 1), dsp.period)[1].real)
        self.switch(dsp, failed)
        self.balance(dsp, currents, failed)

    def reference(self, dsp: Dsp) -> complex:
        """The reference at k + 2, extrapolated from its last three values."""
        ramp = min(dsp.interrupts * dsp.period / SOFT_START, 1)
        peak = math.sqrt(2) * dsp.parameter("voltage") * ramp**2 * (3 - 2 * ramp)
        self.angle += math.tau * dsp.parameter("frequency") * dsp.period
        oldest, old, new = self.references = [*self.references[1:], cmath.rect(peak, self.angle)]
        for _ in range(2):
            oldest, old, new = old, new, 3 * new - 3 * old + oldest
        return new

    def applied(self, side: int) -> Drive:
        on_current = on_voltage = 0j
        for level, axis in zip(self.levels, AXES, strict=True):
            on_current += level.drives[side].on_current * axis
            on_voltage += level.drives[side].on_voltage * axis
        return Drive(on_current, on_voltage)

    def choices(
        self, dsp: Dsp, phase: int, currents: Sequence[float], failed: str | None
    ) -> list[Level]:
        """A phase's three levels, or two after a fault."""
        links = [dsp.read(f"v_{bridge}") for bridge in BRIDGES if bridge != failed]
        dead = dsp.dead_time / dsp.period * dsp.parameter("use_direction")
        was = self.levels[phase].high
        # Either leg can make the middle level. The filters could ring against each other unseen
        # by the output, and to raise the one with less current damps that.
        middle = [] if failed else [(0, 1) if currents[0] > currents[1] else (1, 0)]
        first, second = (
            [leg_drive(link, was[side], high, currents[side], dead) for high in range(2)]
            for side, link in enumerate((links[0], links[-1]))
        )
        return [Level((a, b), (first[a], second[b])) for a, b in ((0, 0), *middle, (1, 1))]

    def switch(self, dsp: Dsp, failed: str | None) -> None:
        dsp.pin("triacs", bool(failed))
        for side, bridge in enumerate(BRIDGES):
            dsp.pin(f"{bridge}_fuse", bridge == failed)
            for leg, level in zip("abc", self.levels, strict=True):
                if bridge == failed:
                    dsp.force(f"{bridge}.{leg}.s1", "off")
                else:
                    dsp.pwm(f"{bridge}.{leg}.s1", level.high[side])

    def balance(self, dsp: Dsp, currents: Sequence[Sequence[float]], failed: str | None) -> None:
        """The flying capacitor goes across the half that gives more current (table 2)."""
        upper, lower = (
            sum(level.high[side] * i[side] for level, i in zip(self.levels, currents, strict=True))
            * (bridge != failed)
            for side, bridge in enumerate(BRIDGES)
        )
        for module in ("fly.s1", "fly.s3"):
            if dsp.parameter("balance"):
                dsp.pwm(module, upper >= lower)
            else:
                dsp.force(module, "off")


def best(choices: Sequence[Sequence[Level]], error: complex, gain: float) -> list[Level]:
    """Of all vectors, the one that leaves the least |alpha| + |beta| of the error."""
    moves = [
        [
            (level.drives[0].on_voltage + level.drives[1].on_voltage) * gain * axis
            for level in levels
        ]
        for levels, axis in zip(choices, AXES, strict=True)
    ]
    left = [error - a - b - c for a, b, c in itertools.product(*moves)]
    costs = [abs(each.real) + abs(each.imag) for each in left]
    return list(list(itertools.product(*choices))[costs.index(min(costs))])


def read(dsp: Dsp, stem: str) -> complex:
    a, b = dsp.read(f"{stem}a"), dsp.read(f"{stem}b")
    return complex(*control.clarke(a, b, -a - b))


def phases(vector: complex) -> tuple[float, float, float]:
    return control.inverse_clarke(vector.real, vector.imag)
