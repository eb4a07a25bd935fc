"""The permanent-magnet synchronous motor, with saliency."""

import math
from dataclasses import dataclass

from ..graph import delayed
from ..schema import key, not_negative, positive
from .shaft import Motor, Shaft
from .step import Step
from .waves import cosine_and_sine, to_axes, to_phases
from .windings import Feed, Windings


@dataclass(frozen=True, kw_only=True)
class Pmsm(Motor):
    d_inductance: float = key(positive, unit="H")
    q_inductance: float = key(positive, unit="H")
    magnet_flux: float = key(not_negative, unit="Wb", live=True)

    @property
    def highest_voltage(self) -> float:
        return math.sqrt(3) * self.magnet_flux * self.pole_pairs * abs(self.start_speed)

    def model(self, step: Step, feed: Feed) -> None:
        # The windings have the mean inductance. What saliency adds to their flux acts as an EMF;
        # it is smaller than the mean's own, so that it is stable although it comes late.
        mean = (self.d_inductance + self.q_inductance) / 2
        saliency = self.d_inductance - mean
        stator = Windings(self, step, feed, self.stator_resistance, mean)
        shaft = Shaft(self, step)
        pairs = float(self.pole_pairs)
        w = shaft.speed * pairs
        ahead = shaft.turns * pairs + w * (step.lag * step.h / math.tau)
        cos, sin = (step.slow(x) for x in cosine_and_sine(ahead))

        i_alpha, i_beta = to_axes(stator.currents, balanced=not feed.common_bus)
        cos2, sin2 = cos * cos - sin * sin, cos * sin * 2.0
        extra = i_alpha * cos2 + i_beta * sin2, i_alpha * sin2 - i_beta * cos2
        e_alpha, e_beta = ((x - delayed(x)) * (saliency / step.h) for x in extra)
        peak = w * self.magnet_flux
        lead = w * step.age  # the angle that the magnet turns before the EMF is used
        e_alpha -= peak * (sin + cos * lead)
        e_beta += peak * (cos - sin * lead)
        stator.conduct_slowly(to_phases(e_alpha, e_beta), self.zero_inductance)

        i_d, i_q = i_alpha * cos + i_beta * sin, i_beta * cos - i_alpha * sin
        shaft.turn(i_q * (self.magnet_flux + i_d * (2 * saliency)) * (1.5 * pairs))
        step.show(f"{self.name}.id", i_d, "A")
        step.show(f"{self.name}.iq", i_q, "A")
        step.show(f"{self.name}.flux_alpha", cos * self.magnet_flux, "Wb")
        step.show(f"{self.name}.flux_beta", sin * self.magnet_flux, "Wb")
