"""Two gates that belong together."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...plant.capacity import DEAD_TIME_BITS, LINES, PERIOD_BITS
from ..logic import EARLY, LATE, both_samples, layout, register
from ..registers import LOADS, PROBES


def line(lines: Value, number: Value) -> Value:
    """Past the last line come one that is always low and one that is always high."""
    return Cat(lines, 0, 1).bit_select(number, 1)


class Pair(wiring.Component):
    """Picks two gates from the lines, or makes the second from the first with a dead time.
    Both are off unless enabled. Latency is 2 clocks; `live` belongs to the stage between.
    """

    setting: In(layout(LOADS["pair"]))
    live: In(1)
    lines: In(both_samples(LINES))
    first: Out(2)  # a bit for each sample
    second: Out(2)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        setting = self.setting
        first, second, enable = (
            register(m, Cat(line(x, setting[name]) for x in self.lines), f"{name}_line")
            for name in ("first", "second", "enable")
        )

        # What is left of the dead time at the next early sample, less two.
        left = Signal(signed(DEAD_TIME_BITS + 1))
        is_over, is_nearly_over = left[-1] & ~left[0], left[-1]
        changed = first ^ Cat(register(m, first[LATE], "first_before"), first[EARLY])
        none, short = setting.dead_time == 0, setting.dead_time[1:] == 0
        settled = Cat(
            Mux(changed[EARLY], none, is_over),
            Mux(changed[LATE], none, Mux(changed[EARLY], short, is_nearly_over)),
        )
        passed = Mux(~self.live, 2, Mux(changed[LATE], 3, Mux(changed[EARLY], 4, 2)))
        remaining = Mux(changed.any() | ~self.live, setting.dead_time, left) - passed
        m.d.sync += left.eq(Mux(remaining[-1] & ~remaining[1], -2, remaining))  # -3 or -4

        allowed = Mux(self.live & setting.used, enable, 0)
        m.d.sync += [
            self.first.eq(allowed & Mux(setting.complement, first & settled, first)),
            self.second.eq(allowed & Mux(setting.complement, ~first & settled, second)),
        ]
        return m


class GateMeter(wiring.Component):
    """Notes a gate's edges, and the gap from its partner's fall to its own rise.

    `too_short` marks the sample of a rise that came too soon, 2 clocks later.
    """

    live: In(1)
    clock: In(PERIOD_BITS - 1)
    gate: In(2)
    partner: In(2)
    min_dead_time: In(DEAD_TIME_BITS)
    too_short: Out(2)
    figures: Out(layout(PROBES["gate"]))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        figures, long_ago = self.figures, 1 << DEAD_TIME_BITS
        before = Cat(figures.on, self.gate[EARLY])
        rising, falling = self.gate & ~before, before & ~self.gate
        with m.If(self.live):
            m.d.sync += figures.on.eq(self.gate[LATE])
            with m.If(falling.any()):
                m.d.sync += figures.fell.eq(Cat(falling[LATE], self.clock))
        with m.If(rising.any()):
            m.d.sync += [
                figures.rose.eq(Cat(rising[LATE], self.clock)),
                figures.rose_before.eq(figures.rose),
                figures.rises.eq(Cat(1, figures.rises)),
            ]

        off_for = Signal(DEAD_TIME_BITS + 1, init=long_ago)  # the partner, in samples so far
        with m.If(self.partner.any()):
            m.d.sync += off_for.eq(~self.partner[LATE])
        with m.Elif(~off_for[-1]):
            m.d.sync += off_for.eq(off_for + 2)
        overlaps = self.partner[EARLY] | (rising[LATE] & self.partner[LATE])
        gap = register(m, Mux(overlaps, 0, off_for + rising[LATE])[: len(off_for)], "gap")
        rose = register(m, rising, "rose", reset=True)
        m.d.sync += self.too_short.eq(Mux(gap < self.min_dead_time, rose, 0))

        shortest = Signal.like(off_for)
        with m.If(rose.any() & (gap < shortest)):
            m.d.sync += shortest.eq(gap)
        m.d.sync += figures.shortest_gap.eq(shortest)
        return m
