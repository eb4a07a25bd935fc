"""One operand's way to every result."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...plant.capacity import COUNT_BITS
from ...plant.compiler import isa
from ..logic import pick, ram

Store = wiring.Signature(
    {"enable": Out(1), "register": Out(range(isa.REGISTERS)), "value": Out(isa.WORD)}
)
INSTRUCTION = data.StructLayout(isa.INSTRUCTION)


class Operand(wiring.Component):
    """Reads the top `bits` of a register, a constant, an input or zero. Latency is 1 clock.

    It has its own copy of every lane's registers, so no two reads or stores ever meet.
    `constant` must be zero unless it is the source.
    """

    def __init__(self, bits: int) -> None:
        self._drop = isa.WORD - bits
        super().__init__(
            {
                "stores": In(Store).array(isa.RESULT_LANES),
                "source": In(isa.INSTRUCTION["a_source"]),
                "index": In(range(isa.REGISTERS)),
                "constant": In(bits),
                "count": In(COUNT_BITS),
                "value": Out(bits),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        registers = []
        for lane, store in enumerate(self.stores):
            write = store.enable, store.register, store.value[self._drop :]
            registers.append(ram(m, f"lane_{lane}", isa.REGISTERS, write, self.index, at_once=True))
        count = Cat(Const(0, isa.INPUT_POINT - self._drop), self.count)
        other = self.constant | Mux(self.source == isa.FROM_INPUT, count, 0)
        choices = [*registers, *[other] * (isa.FROM_INPUT + 1 - isa.RESULT_LANES)]
        value = Signal(len(self.value), reset_less=True)
        m.d.sync += value.eq(pick(self.source, choices))
        m.d.comb += self.value.eq(value)
        return m
