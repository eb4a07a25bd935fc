"""Building blocks for controllers in Python: transforms, regulators and modulators.

They run in every interrupt, so they work on plain floats. Angles are in radians, and rates in
radians a second.
"""

from .modulators import centred, three_level, two_level
from .npc import midpoint_current, three_level_svpwm
from .regulators import PI, PLL, Resonant
from .transforms import clarke, inverse_clarke, inverse_park, park

__all__ = [
    "PI",
    "PLL",
    "Resonant",
    "centred",
    "clarke",
    "inverse_clarke",
    "inverse_park",
    "midpoint_current",
    "park",
    "three_level",
    "three_level_svpwm",
    "two_level",
]
