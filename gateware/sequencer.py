"""The event list: the plant's whole setting, from each listed step on."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..plant.timing import TIME_BITS
from .access import Load, loaded, loading
from .logic import layout, ram, register
from .registers import EVENT_PAGE, SETTING

_LOOK_CLOCKS = 3  # the memory, its register, and the comparison


class Sequencer(wiring.Component):
    """Shows a step's `setting` from the clock after its `first`. All of it changes at once.

    The host fills the page that is not in use and then asks for it in `wanted_page`. `page`
    follows when a step has been set from it, which `switched_at` then names. An entry takes
    4 clocks; while more are due than a step has time for, the setting stays as it was.
    """

    load: In(Load)
    scan: In(1)
    first: In(1)
    upcoming: In(TIME_BITS)
    wanted_page: In(1)
    fired: In(1)
    fire_step: In(TIME_BITS)
    ready: Out(1)
    page: Out(1)
    switched_at: Out(TIME_BITS)
    setting: Out(layout(SETTING))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        page, pointer = Signal(), Signal(range(EVENT_PAGE))

        def column(kind: str) -> Any:
            word = loaded(self.load, kind).as_value()
            write = loading(self.load, kind), self.load.place.index, word
            return ram(m, kind, 2 * EVENT_PAGE, write, Cat(pointer, page))

        due = register(m, register(m, column("event_step"), "entry_step") <= self.upcoming, "due")
        wait = Signal(range(_LOOK_CLOCKS + 1), init=_LOOK_CLOCKS)
        taking = (wait == 0) & due
        before = register(m, column("event_before"), "before", when=taking)
        after = register(m, column("event_after"), "after", when=taking)
        m.d.comb += self.ready.eq((wait == 0) & ~due)
        with m.If(taking):
            m.d.sync += [pointer.eq(pointer + 1), wait.eq(_LOOK_CLOCKS)]
        with m.Elif(self.scan & (wait != 0)):
            m.d.sync += wait.eq(wait - 1)

        has_fired = register(m, self.fired & (self.fire_step <= self.upcoming), "has_fired")
        with m.If(self.first):
            m.d.sync += wait.eq(_LOOK_CLOCKS)
            with m.If(self.ready):
                m.d.sync += [self.setting.eq(Mux(has_fired, after, before)), self.page.eq(page)]
                with m.If(self.page != page):
                    m.d.sync += self.switched_at.eq(self.upcoming)
            with m.If(self.wanted_page != page):
                m.d.sync += [page.eq(self.wanted_page), pointer.eq(0)]
        return m
