"""The scope's edge trigger."""

import numpy as np
from numpy.typing import NDArray

_HYSTERESIS = 0.25  # of the way from the level down to the lowest value


def rising_edges(values: NDArray[np.float64], level: float) -> NDArray[np.float64]:
    """Where the values reach a level from well below it, in rows and fractions of a row.

    The hysteresis follows the signal's size, so that switching ripple fires no trigger.
    """
    lowest = np.fmin.reduce(values, initial=level)
    above, below = values >= level, values < level - _HYSTERESIS * (level - lowest)
    decided = np.flatnonzero(above | below)
    rows = decided[1:][above[decided[1:]] & below[decided[:-1]]]
    with np.errstate(invalid="ignore"):
        early = (values[rows] - level) / (values[rows] - values[rows - 1])
    return rows - np.nan_to_num(early)
