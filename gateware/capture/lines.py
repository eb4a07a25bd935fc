"""The input pins, sampled and cleaned."""

from functools import reduce
from operator import and_, or_
from typing import Any

from amaranth import Cat, ClockDomain, ClockSignal, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...plant.capacity import FILTER_SAMPLES, LINES
from ..logic import EARLY, LATE, both_samples, layout, register
from ..registers import LOADS


class Sampler(wiring.Component):
    """Synchronises the pins on both clock edges. The late sample shows 1 clock after it is
    taken, and the early one, from the falling edge, half a clock longer after.
    """

    pins: In(LINES)
    samples: Out(both_samples(LINES))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.falling = falling = ClockDomain(clk_edge="neg", reset_less=True, local=True)
        m.d.comb += falling.clk.eq(ClockSignal())

        def stage(name: str) -> Signal:
            return Signal(LINES, name=name, reset_less=True, attrs={"ASYNC_REG": "TRUE"})

        # The constraints find the first stages by the name `pin_sync`.
        early = [stage(name) for name in ("pin_sync_early", "early_crossed", "early_settled")]
        late = [stage(name) for name in ("pin_sync_late", "late_settled")]
        m.d.falling += early[0].eq(self.pins)
        m.d.sync += [early[1].eq(early[0]), early[2].eq(early[1])]
        m.d.sync += [late[0].eq(self.pins), late[1].eq(late[0])]
        m.d.comb += self.samples.eq(Cat(early[-1], late[-1]))
        return m


class LineFilter(wiring.Component):
    """Makes each line active high. It follows its pin once that has been steady over the
    window, and is low until the run is `live`. Latency is 2 clocks.
    """

    setting: In(layout(LOADS["lines"]))
    live: In(1)
    samples: In(both_samples(LINES))
    lines: Out(both_samples(LINES))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        history = []  # the newest first
        for half in (LATE, EARLY):
            level = Mux(self.live, self.samples[half] ^ self.setting.invert, 0)
            history.append(register(m, level, f"history_{len(history)}", reset=True))
        while len(history) <= FILTER_SAMPLES:
            history.append(register(m, history[-2], f"history_{len(history)}", reset=True))

        level = self.lines[LATE]
        for half, seen in ((EARLY, history[1:]), (LATE, history)):
            window = list(zip(self.setting.window, seen, strict=False))
            high = reduce(and_, (Mux(counts, x, (1 << LINES) - 1) for counts, x in window))
            not_low = reduce(or_, (Mux(counts, x, 0) for counts, x in window))
            level = (level | high) & not_low
            m.d.sync += self.lines[half].eq(level)
        return m
