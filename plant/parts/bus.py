"""A DC bus: an ideal source, or one or two capacitors with an optional supply."""

import math
from dataclasses import dataclass

from ..graph import Alarm, Constant, State, Value, clamp, maximum, total
from ..schema import (
    BadKeyError,
    key,
    not_negative,
    one_of,
    one_or_list,
    positive,
    positive_or_inf,
)
from .step import Step

_HEADROOM = 8  # of a capacitor's range over the plant's highest source


@dataclass(frozen=True, kw_only=True)
class Bus:
    name: str
    capacitance: tuple[float, ...] | None = key(one_or_list(positive, 2), None, unit="F")
    source_voltage: float | None = key(not_negative, None, unit="V", live=True)
    source_resistance: float = key(not_negative, 0.0, unit="ohm", live=True)
    source: str = key(one_of("both-ways", "rectifier"), "both-ways")
    initial_voltage: tuple[float, ...] | None = key(one_or_list(not_negative, 2), None, unit="V")
    load_resistance: float | None = key(positive_or_inf, None, unit="ohm", live=True, idle=math.inf)
    voltage_range: float | None = key(positive, None, unit="V")

    def __post_init__(self) -> None:
        supply = {"source_resistance": self.source_resistance, "source": self.source == "rectifier"}
        if self.capacitance is None:
            if self.source_voltage is None:
                raise BadKeyError("source_voltage", "a bus with no capacitance needs one")
            for name, given in {**supply, "initial_voltage": self.initial_voltage}.items():
                if given:
                    raise BadKeyError(name, "needs a capacitance; without one the bus is ideal")
        elif self.initial_voltage and len(self.initial_voltage) != len(self.capacitance):
            shape = "[upper, lower]" if len(self.capacitance) == 2 else "one number"
            raise BadKeyError("initial_voltage", f"must be {shape}, as the capacitance is")
        for name, given in supply.items():
            if given and self.source_voltage is None:
                raise BadKeyError(name, "needs a source_voltage")

    @property
    def is_split(self) -> bool:
        return self.capacitance is None or len(self.capacitance) == 2

    @property
    def highest_voltage(self) -> float:
        return max(self.source_voltage or 0.0, sum(self.initial_voltage or ()))


class Link:
    """A bus within one step. Its halves are numbered from the top; an unsplit link has one.

    Whatever hangs on it reads `voltage` and calls `draw`; then `settle` moves the capacitors.
    """

    def __init__(self, bus: Bus, step: Step, plant_voltage: float) -> None:
        self.bus, self.step = bus, step
        self.halves = (0, 1) if bus.is_split else (0,)
        self._drawn: list[list[Value]] = [[] for _ in self.halves]
        even = (bus.source_voltage or 0.0) / len(self.halves)
        if bus.capacitance is None:
            self.bound = even
            self._seen: list[Value] = [Constant(even) for _ in self.halves]
        else:
            natural = _HEADROOM * plant_voltage / len(self.halves)
            self.bound = step.range(f"{bus.name}.voltage_range", "V", bus.voltage_range, natural)
            start = bus.initial_voltage or [even for _ in self.halves]
            self.capacitors = [State(volts) for volts in start]
            self._forecasts = [State(volts) for volts in start]
            self._seen = [step.slow(forecast) for forecast in self._forecasts]

    def voltage(self, halves: tuple[int, ...]) -> Value:
        """Across some halves, in the middle of this step."""
        return total(self._seen[k] for k in halves)

    def capacitance(self, halves: tuple[int, ...]) -> float:
        if self.bus.capacitance is None:
            return math.inf
        return 1 / sum(1 / self.bus.capacitance[k] for k in halves)

    def draw(self, halves: tuple[int, ...], charge: Value) -> None:
        """Discharge some halves, by amperes times half gate samples."""
        for k in halves:
            self._drawn[k].append(charge)

    def settle(self) -> None:
        bus, step = self.bus, self.step
        per_ampere = 2.0 * step.samples
        drawn = [total(charges) for charges in self._drawn]
        voltages = self._seen if bus.capacitance is None else self.capacitors
        whole = total(voltages)
        if bus.is_split:
            step.show(f"{bus.name}.i_mid", (drawn[1] - drawn[0]) / per_ampere, "A")
            step.show(f"{bus.name}.v_upper", voltages[0], "V")
            step.show(f"{bus.name}.v_lower", voltages[1], "V")
        step.show(f"{bus.name}.v", whole, "V")
        if bus.load_resistance is not None:
            bled = whole * (per_ampere / bus.load_resistance)
            drawn = [charge + bled for charge in drawn]

        if bus.capacitance is None:
            supplied = total(drawn) / (per_ampere * len(drawn))
        else:
            supplied = self._move_capacitors(bus.capacitance, drawn, whole)
        step.show(f"{bus.name}.i_source", supplied, "A")
        step.show(f"{bus.name}.source_power", supplied * (bus.source_voltage or 0.0), "W")

    def _move_capacitors(
        self, capacitance: tuple[float, ...], drawn: list[Value], whole: Value
    ) -> Value:
        bus, step = self.bus, self.step
        if bus.load_resistance is not None:
            seconds = bus.load_resistance * self.capacitance(self.halves)
            step.follow(f"bus.{bus.name}", "load_resistance with capacitance", seconds)
        sags = [
            charge * (step.h / (2 * step.samples * farads))
            for charge, farads in zip(drawn, capacitance, strict=True)
        ]
        series = self.capacitance(self.halves)
        lift = self._supply(whole, sags, series)
        names = ("_upper", "_lower") if bus.is_split else ("",)
        for k, (capacitor, farads) in enumerate(zip(self.capacitors, capacitance, strict=True)):
            change = (0 if lift is None else lift * (series / farads)) - sags[k]
            # The legs' diodes keep a capacitor from going negative.
            alarm = Alarm("overflow", f"{bus.name}.v{names[k]}", below=False)
            capacitor.next = clamp(capacitor + change, 0, self.bound, alarm)
            # A stale voltage would undamp the link, so the bridges get it carried forward.
            self._forecasts[k].next = capacitor + change * (1 + step.age / step.h)
            step.show(f"{bus.name}.i{names[k] or '_cap'}", self._amperes(change, farads), "A")
        return Constant(0) if lift is None else self._amperes(lift, series)

    def _supply(self, whole: Value, sags: list[Value], series: float) -> Value | None:
        """How far the source lifts the whole link in this step."""
        bus, step = self.bus, self.step
        if bus.source_voltage is None:
            return None
        closed, followed = 1.0, 1.0
        if bus.source_resistance:
            seconds = bus.source_resistance * series
            step.decay(f"bus.{bus.name}", "source_resistance with capacitance", seconds)
            closed = -math.expm1(-step.h / seconds)
            followed = 1 - closed * seconds / step.h
        lift = total(sags) * followed + (bus.source_voltage - whole) * closed
        return maximum(lift, 0) if bus.source == "rectifier" else lift

    def _amperes(self, change: Value, farads: float) -> Value:
        # Left unbounded, the product would get a binary point too coarse to be of use.
        most = self.bound / 64
        return clamp(change, -most, most) * (farads / self.step.h)
