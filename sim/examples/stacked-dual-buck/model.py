"""The prediction model. Three phases are one complex number, alpha + j beta.

The output is the sum of two equal filters, so one filter with the sum of the currents, driven by
the sum of the bridges' voltages, predicts it.
"""

from typing import NamedTuple

RESISTANCE, INDUCTANCE, CAPACITANCE = 0.1, 2e-3, 40e-6


class Drive(NamedTuple):
    """A voltage over one period, as two means: the one that the current feels, and the output's.

    The output feels the start of the period more than its end.
    """

    on_current: complex
    on_voltage: complex


def leg_drive(link: float, was_high: int, high: int, current: float, dead: float) -> Drive:
    """A leg's voltage above its lower rail. `dead` is the dead time over the period.

    With both switches off, the current's direction picks the rail (the paper's equation 5).
    With `dead` at zero this is the plain switching function.
    """
    error = (current < 0) - high if high != was_high else 0
    return Drive(link * (high + error * dead), link * (high + error * dead * (2 - dead)))


def predict(
    current: complex, voltage: complex, load: complex, drive: Drive, period: float
) -> tuple[complex, complex]:
    """The filters' summed current and the output voltage, one period on."""
    opposing = voltage + RESISTANCE * current
    mean_current = current + (drive.on_voltage - opposing) * period / (2 * INDUCTANCE)
    # The load's current flows through both transformers.
    rise = (mean_current - 2 * load) * period / CAPACITANCE
    return current + (drive.on_current - opposing - rise / 2) * period / INDUCTANCE, voltage + rise
