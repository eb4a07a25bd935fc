"""An open-loop 400 Hz supply that finds an open switch, and then runs without it."""

import math
from collections.abc import Sequence

from diagnosis import LOWER_O, UPPER_O, Diagnosis, N, P, Switch
from modulator import Modulator, Vector, is_small

from hilplant import Controller, Dsp, control

LEGS = "abc"
HIGHEST_M = 1.154
SETTLING = 1.5e-6  # s from the end of the dead time to a sample that can be trusted


class RideThrough(Controller):
    def init(self, dsp: Dsp) -> None:
        self.angle = 0.0
        self.modulator = Modulator()
        self.diagnosis = Diagnosis()
        self.cleared_at = 0.0  # the angle at which there was last no suspect
        self.zeros = [UPPER_O] * 3  # the state that each leg takes for O
        self.planned: dict[int, list[str]] = {}  # the legs' states at the interrupts that compare

    def interrupt(self, dsp: Dsp) -> None:
        if states := self.planned.pop(dsp.interrupts, None):
            self.diagnose(dsp, states)
        if dsp.at_period:
            self.plan_next_period(dsp)

    def diagnose(self, dsp: Dsp, states: list[str]) -> None:
        found = self.diagnosis
        found.compare(states, [dsp.read(f"i{leg}") for leg in LEGS], dsp.read("i_mid"))
        if not found.suspects:
            self.cleared_at = self.angle
        dsp.watch("mismatch", found.mismatch)
        dsp.watch("suspects", len(found.suspects))
        dsp.watch("named", 6 * found.named.leg + found.named.number if found.named else 0)

    def plan_next_period(self, dsp: Dsp) -> None:
        self.angle += math.tau * dsp.parameter("frequency") * dsp.carrier_period
        m = max(min(dsp.parameter("m"), HIGHEST_M), 0)
        references = control.inverse_clarke(*control.inverse_park(m, 0, self.angle))
        broken = self.broken() if dsp.parameter("ride_through") else None
        if broken and broken.number <= 4:
            two_levels(dsp, references, neutral_at_p=broken.number <= 2)
            return
        if broken:
            self.zeros[broken.leg] = LOWER_O if broken.number == 5 else UPPER_O
        self.three_levels(dsp, references)

    def broken(self) -> Switch | None:
        """The switch to do without. Two suspects that outlast a cycle have the same remedy."""
        found = self.diagnosis
        if len(found.suspects) == 2 and self.angle > self.cleared_at + math.tau:
            return found.suspects[0]
        return found.named

    def three_levels(self, dsp: Dsp, references: Sequence[float]) -> None:
        pattern = self.modulator.step(references)
        edges, middles = self.states(pattern.edge), self.states(pattern.middle)
        for leg, edge, middle, duty in zip(LEGS, edges, middles, pattern.duties, strict=True):
            switch(dsp, leg, edge, middle, duty)

        # The pattern loads at the next interrupt. The two after that sample its middle and its end.
        seen_at_o: set[int] = set()
        for later, (vector, age) in enumerate(pattern.samples, 2):
            settled = age * dsp.carrier_period > dsp.dead_time + SETTLING
            if settled and (dsp.parameter("small_vectors") or not is_small(vector)):
                self.planned[dsp.interrupts + later] = self.states(vector)
                seen_at_o.update(k for k, level in enumerate(vector) if level == 0)
        for k in seen_at_o:  # a fault may hide in the other O state
            self.zeros[k] = LOWER_O if self.zeros[k] == UPPER_O else UPPER_O

    def states(self, vector: Vector) -> list[str]:
        return [(N, zero, P)[level + 1] for level, zero in zip(vector, self.zeros, strict=True)]


def two_levels(dsp: Dsp, references: Sequence[float], neutral_at_p: bool) -> None:
    """With the neutral on a rail, the sound clamp path stands in for the way to that rail."""
    dsp.pin("front.p" if neutral_at_p else "front.n", True)
    low, high = (N, LOWER_O) if neutral_at_p else (UPPER_O, P)
    for leg, reference in zip(LEGS, control.centred(*references), strict=True):
        switch(dsp, leg, low, high, control.two_level(reference, link=2))


def switch(dsp: Dsp, leg: str, edge: str, middle: str, duty: float) -> None:
    """Put a leg in the state `middle` for `duty` of the period, and in `edge` round that."""
    for number in (1, 2, 4):  # s5, s3 and s6 are their complements
        at_edge, in_middle = int(edge[number - 1]), int(middle[number - 1])
        share = at_edge * (1 - duty) + in_middle * duty
        dsp.pwm(f"inv.{leg}.s{number}", share, inverted=at_edge > in_middle)
