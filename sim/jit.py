"""The twin's kernel: the fixed-point program as machine code, by LLVM.

`plant.compiler.interpret` defines what each operation does; this must give the same bits.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir

from ..plant.capacity import TRIP
from ..plant.compiler import isa
from ..plant.compiler.formats import word
from ..plant.compiler.isa import Code
from ..plant.compiler.ops import Literal, Op, Operand, Read, alarm_count, histories, literals
from ..plant.graph import Input
from ..plant.timing import NEVER

_I64 = ir.IntType(64)
_FIELDS = ("inputs", "logged", "sensed")  # their addresses open the kernel's memory


class NativeKernel:
    def __init__(self, ops: list[Op]) -> None:
        self._literals = literals(ops)
        self._states = [
            (op, age) for op, oldest in histories(ops).items() for age in range(1, oldest + 1)
        ]
        places = [*_FIELDS, *self._literals, *self._states, *range(alarm_count(ops))]
        self._place = {name: k for k, name in enumerate(places)}
        self._alarms = slice(len(places) - alarm_count(ops), len(places))
        self._memory = np.zeros(len(places), np.int64)
        self._engine, address = _compile(str(_Emitter(ops, self._place, self._states).module))
        self.routine = address, self._memory.ctypes.data

    def start(self, state: Any) -> None:
        self._state = state  # the machine code holds its address
        for field in _FIELDS:
            self._memory[self._place[field]] = state[field].ctypes.data
        for op, age in self._states:
            self._memory[self._place[op, age]] = op.initial_word
        self._memory[self._alarms] = NEVER

    def set_constants(self, constants: Sequence[float]) -> None:
        for literal in self._literals:
            drop = isa.B_DROP if literal.is_factor else 0
            self._memory[self._place[literal]] = word(literal, constants) >> drop

    def alarm_steps(self) -> list[int]:
        return [int(step) for step in self._memory[self._alarms]]


@cache
def _target() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_default_triple()


def _compile(source: str) -> tuple[Any, int]:
    features = llvm.get_host_cpu_features().flatten()
    machine = _target().create_target_machine(llvm.get_host_cpu_name(), features, opt=2, jit=True)
    module = llvm.parse_assembly(source)
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_unrolling = options.loop_vectorization = options.slp_vectorization = False
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return engine, engine.get_function_address("kernel")


class _Emitter:
    """`kernel(memory, first, steps)`: a loop whose body is one step."""

    def __init__(self, ops: list[Op], place: dict[Any, int], states: list[tuple[Op, int]]) -> None:
        self.module = ir.Module()
        self._place = place
        signature = ir.FunctionType(_I64, [_I64.as_pointer(), _I64, _I64])
        function = ir.Function(self.module, signature, "kernel")
        self._memory, first, steps = function.args
        entry, body = function.append_basic_block(), function.append_basic_block()
        b = self._b = ir.IRBuilder(entry)
        self._inputs = self._field("inputs", _I64)
        last = b.sub(b.add(first, steps), _I64(1))
        b.branch(body)

        b.position_at_end(body)
        self._step = b.phi(_I64)
        self._step.add_incoming(first, entry)
        self._values: dict[tuple[Op, int], Any] = {}
        for op in ops:
            self._values[op, 0] = self._result(op)
        moved = [self._read(Read(op, age - 1)) for op, age in states]
        for state, value in zip(states, moved, strict=True):
            b.store(value, self._at(state))
        done = b.icmp_signed("==", self._step, last)
        for op in ops:
            if op.code is Code.PIN and op.slot == TRIP:
                done = b.or_(done, b.icmp_signed(">", self._values[op, 0], _I64(0)))
        following = b.add(self._step, _I64(1))
        self._step.add_incoming(following, b.block)
        finish = function.append_basic_block()
        b.cbranch(done, finish, body)

        b.position_at_end(finish)
        double = ir.DoubleType()
        fields = {Code.LOG: self._field("logged", double), Code.PIN: self._field("sensed", double)}
        for op in ops:
            if op.code in fields:
                value = b.fmul(b.sitofp(self._values[op, 0], double), double(op.output_scale))
                b.store(value, b.gep(fields[op.code], [_I64(op.slot)]))
        b.ret(b.sub(following, first))

    def _at(self, name: Any) -> Any:
        return self._b.gep(self._memory, [_I64(self._place[name])])

    def _field(self, name: str, of: Any) -> Any:
        return self._b.inttoptr(self._b.load(self._at(name)), of.as_pointer())

    def _count(self, x: Input) -> Any:
        return self._b.load(self._b.gep(self._inputs, [_I64(x.index)]))

    def _read(self, x: Operand) -> Any:
        b = self._b
        if isinstance(x, Read):
            return b.load(self._at((x.op, x.age))) if x.age else self._values[x.op, 0]
        if isinstance(x, Literal):
            return b.load(self._at(x))
        return b.shl(self._count(x), _I64(isa.INPUT_POINT)) if x else _I64(0)

    def _wrapped(self, value: Any, bits: int) -> Any:
        return self._b.sext(self._b.trunc(value, ir.IntType(bits)), _I64)

    def _result(self, op: Op) -> Any:
        value = self._multiply(op) if op.code is Code.MULTIPLY else self._arithmetic(op)
        return self._wrapped(value, isa.WORD) if op.may_wrap else value

    def _multiply(self, op: Op) -> Any:
        b, (left, right, addend), shift = self._b, op.operands, op.shift
        if isinstance(right, Input):
            # A count's low bits are zeros, which come off the shift instead.
            factor, shift = self._count(right), shift - (isa.INPUT_POINT - isa.B_DROP)
        elif isinstance(right, Literal) and right.is_factor:
            factor = self._read(right)
        else:
            factor = b.ashr(self._read(right), _I64(isa.B_DROP))
        product = b.mul(b.ashr(self._read(left), _I64(isa.A_DROP)), factor)
        if shift > 0:
            product = b.ashr(b.add(product, _I64(1 << shift - 1)), _I64(shift))
        else:
            product = b.shl(product, _I64(-shift))
        return (b.sub if op.minus_b else b.add)(self._read(addend), product)

    def _arithmetic(self, op: Op) -> Any:
        b, zero = self._b, _I64(0)
        x, y, z = map(self._read, op.operands)

        def pick(relation: str, left: Any, right: Any) -> Any:
            return b.select(b.icmp_signed(relation, left, right), left, right)

        match op.code:
            case Code.ADD:
                return (b.sub if op.minus_c else b.add)((b.sub if op.minus_b else b.add)(x, y), z)
            case Code.AVERAGE:
                return b.ashr(b.add(x, y), _I64(1))
            case Code.MAX:
                return pick(">", pick(">", x, y), z)
            case Code.MIN:
                return pick("<", pick("<", x, y), z)
            case Code.MEDIAN:
                return pick(">", pick("<", x, y), pick("<", pick(">", x, y), z))
            case Code.CLAMP if op.alarm:
                return self._limit(op, x, y, z)
            case Code.CLAMP | Code.GAP:
                clamped = b.select(b.icmp_signed("<", x, y), y, pick("<", x, z))
                return clamped if op.code is Code.CLAMP else b.sub(clamped, x)
            case Code.SELECT:
                return b.select(b.icmp_signed(">", x, zero), y, z)
            case Code.GUARD:
                return self._guard(op, x, y, z)
            case Code.WRAP:
                return self._wrapped(x, isa.TURN_POINT)
            case Code.SHUFFLE:
                bits = b.trunc(x, ir.IntType(32))
                for shifted, by in ((b.shl, 13), (b.lshr, 17), (b.shl, 5)):
                    bits = b.xor(bits, shifted(bits, bits.type(by)))
                return b.zext(bits, _I64)
            case Code.BELL:
                total = zero
                for at in range(0, 32, 8):
                    total = b.add(total, b.and_(b.lshr(x, _I64(at)), _I64(255)))
                return b.shl(total, _I64(isa.INPUT_POINT))
        return b.ashr(x, _I64(isa.OUT_DROP))

    def _limit(self, op: Op, x: Any, low: Any, high: Any) -> Any:
        """A branch that is never taken costs less than two selects, and is off the loop's chain."""
        b = self._b
        below, above = b.icmp_signed("<", x, low), b.icmp_signed(">", x, high)
        outside = b.or_(below, above)

        def clamp() -> Any:
            self._raise(op, outside if op.alarm and op.alarm.below else above)
            return b.select(below, low, high)

        return self._rarely(outside, clamp, x)

    def _guard(self, op: Op, x: Any, if_positive: Any, if_negative: Any) -> Any:
        b, zero = self._b, _I64(0)

        def choose() -> Any:
            negative = b.select(b.icmp_signed("<", x, zero), if_negative, zero)
            value = b.select(b.icmp_signed(">", x, zero), if_positive, negative)
            self._raise(op, b.icmp_signed("!=", value, zero))
            return value

        return self._rarely(
            b.icmp_signed("!=", b.or_(if_positive, if_negative), zero), choose, zero
        )

    def _rarely(self, condition: Any, emit: Any, usual: Any) -> Any:
        b = self._b
        before = b.block
        with b.if_then(condition, likely=False):
            rare, inside = emit(), b.block
        value = b.phi(_I64)
        value.add_incoming(usual, before)
        value.add_incoming(rare, inside)
        return value

    def _raise(self, op: Op, condition: Any) -> None:
        if op.alarm:
            b, stamp = self._b, self._at(op.alarm_index)
            first = b.and_(condition, b.icmp_signed("<", self._step, b.load(stamp)))
            b.store(b.select(first, self._step, b.load(stamp)), stamp)
