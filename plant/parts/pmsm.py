"""The permanent-magnet synchronous motor, with saliency."""

import math
from dataclasses import dataclass

from ..graph import Value, clamp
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

        def after(seconds: float) -> tuple[Value, Value]:
            """The cosine and sine at the time when a slow value comes to be used."""
            lead = w * seconds
            return cos - sin * lead, sin + cos * lead

        i_alpha, i_beta = to_axes(stator.currents, balanced=not feed.common_bus)
        i_d, i_q = i_alpha * cos + i_beta * sin, i_beta * cos - i_alpha * sin
        along, across = after(step.age)
        peak = w * self.magnet_flux
        emf = to_phases(-(peak * across), peak * along)
        along, across = after(step.age + step.h / 2)
        mirrored = i_d * along + i_q * across, i_d * across - i_q * along
        # No current vector is longer than this. Saying so gives the currents more fraction bits.
        most = stator.bound * 4 / 3
        flux = to_phases(*(clamp(x, -most, most) * saliency for x in mirrored))
        stator.conduct_slowly(emf, self.zero_inductance, flux=flux)

        shaft.turn(i_q * (self.magnet_flux + i_d * (2 * saliency)) * (1.5 * pairs))
        step.show(f"{self.name}.id", i_d, "A")
        step.show(f"{self.name}.iq", i_q, "A")
        step.show(f"{self.name}.flux_alpha", cos * self.magnet_flux, "Wb")
        step.show(f"{self.name}.flux_beta", sin * self.magnet_flux, "Wb")
