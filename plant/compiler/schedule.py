"""A time for each operation, by iterative modulo scheduling (Rau, 1994).

A new step starts every `period` clocks, and may take several periods to finish. Only the loops
through a state bound the period. Clock 0 is when the step's gates begin to be counted, so its
inputs can be read from clock `period` on, for one period. A result, too, lasts one period, until
the next step's takes its place; what is needed for longer is copied.
"""

import heapq
from collections import Counter, defaultdict
from dataclasses import dataclass, replace

from ..graph import Input
from .isa import ARITHMETIC, LANES, LATENCY, SLOTS, STAGES, Code, lane_of, read_delay
from .ops import Op, Read

_WIDTH = Counter(LANES)
_PATIENCE = 12  # placements for each operation before a period is given up


class ScheduleError(Exception):
    """The operations do not fit this period."""


@dataclass(frozen=True)
class Schedule:
    period: int
    times: dict[Op, int]  # of copies of the operations, with the moves that were added

    @property
    def stages(self) -> int:
        return max(t + latency(op) for op, t in self.times.items()) // self.period + 1


def latency(op: Op) -> int:
    return LATENCY[lane_of(op.code)]


def fewest_clocks(ops: list[Op]) -> int:
    """What the number of lanes allows at best."""
    needed = Counter(lane_of(op.code) for op in ops)
    return max(-(-count // _WIDTH[kind]) for kind, count in needed.items())


def schedule(ops: list[Op], period: int) -> Schedule:
    if period < fewest_clocks(ops):
        raise ScheduleError
    scheduler = _Scheduler(_cloned(ops), period)
    scheduler.place_all()
    scheduler.shorten_lives()
    scheduler.add_copies()
    result = Schedule(period, scheduler.times)
    if result.stages > STAGES:
        raise ScheduleError
    return result


def _cloned(ops: list[Op]) -> list[Op]:
    clones = {op: replace(op) for op in ops}
    for op in clones.values():
        op.operands = [Read(clones[x.op], x.age) if isinstance(x, Read) else x for x in op.operands]
    return list(clones.values())


class _Scheduler:
    def __init__(self, ops: list[Op], period: int) -> None:
        self.ops, self.period = ops, period
        self.times: dict[Op, int] = {}
        self._busy: dict[tuple[str, int], list[Op]] = defaultdict(list)
        # A reader must start at least `gap` clocks after what it reads.
        self._sources: dict[Op, list[tuple[Op, int]]] = {op: [] for op in ops}
        self._readers: dict[Op, list[tuple[Op, int]]] = {op: [] for op in ops}
        for op in ops:
            for port, x in enumerate(op.operands):
                if isinstance(x, Read):
                    gap = latency(x.op) - read_delay(op.code, port) - x.age * period
                    self._sources[op].append((x.op, gap))
                    self._readers[x.op].append((op, gap))

    def place_all(self) -> None:
        release = {op: self.period * (_reads_input(op) or op.code is Code.PIN) for op in self.ops}
        earliest = _longest_paths(self.ops, self._sources, release)
        # The pins count as far from the end, so that what leads to them goes first.
        tails = {op: self.period * (op.code is Code.PIN) for op in self.ops}
        height = _longest_paths(self.ops[::-1], self._readers, tails)
        rank = {op: (-height[op], k) for k, op in enumerate(self.ops)}
        waiting = sorted(rank.values())
        tried: dict[Op, int] = {}
        for _ in range(_PATIENCE * len(self.ops)):
            if not waiting:
                return
            op = self.ops[heapq.heappop(waiting)[1]]
            placed = [self.times[x] + gap for x, gap in self._sources[op] if x in self.times]
            start = max([earliest[op], *placed])
            time = next(t for t in range(start, start + self.period) if self._is_free(op.code, t))
            late = [x for x, gap in self._readers[op] if self.times.get(x, time + gap) < time + gap]
            if late and time > start and tried.get(op) != start and start % self.period < SLOTS - 1:
                # Better to move a neighbour that has slack than the loop that this one is on.
                time = start
                neighbours = self._busy[lane_of(op.code), time % self.period]
                late = [x for x, g in self._readers[op] if self.times.get(x, time + g) < time + g]
                late.append(max(neighbours, key=self._slack))
            tried[op] = time
            for other in dict.fromkeys(late):
                self._remove(other)
                heapq.heappush(waiting, rank[other])
            self._put(op, time)
        raise ScheduleError

    def shorten_lives(self) -> None:
        """Start late what is only needed late, so that fewer results need a copy."""
        for _ in range(3):
            for op in sorted(self.ops, key=lambda x: -self.times[x]):
                now = self.times[op]
                deadlines = [self.times[x] - gap for x, gap in self._readers[op] if x is not op]
                if not deadlines or max(deadlines) - now < self.period:
                    continue
                latest = min(*deadlines, max(deadlines) - self.period // 2)
                if _reads_input(op):
                    latest = min(latest, 2 * self.period - 1)
                self._remove(op)
                free = (t for t in range(latest, now, -1) if self._is_free(op.code, t))
                self._put(op, next(free, now))

    def add_copies(self) -> None:
        reads: dict[Op | int, list[tuple[int, Op, int]]] = defaultdict(list)
        for op in self.ops:
            for port, x in enumerate(op.operands):
                time = self.times[op] + read_delay(op.code, port)
                if isinstance(x, Read):
                    reads[x.op].append((time + x.age * self.period, op, port))
                elif isinstance(x, Input):
                    reads[x.index].append((time, op, port))
        for source, uses in reads.items():
            ready = self.times[source] + latency(source) if isinstance(source, Op) else self.period
            holder = None
            for time, op, port in sorted(uses, key=lambda use: use[0]):
                x = op.operands[port]
                assert isinstance(x, Read | Input)
                while time >= ready + self.period:
                    original = Read(source) if isinstance(source, Op) else x
                    holder = self._copy(Read(holder) if holder else original, ready, time)
                    ready = self.times[holder] + latency(holder)
                if holder:
                    op.operands[port] = Read(holder, x.age if isinstance(x, Read) else 0)

    def _copy(self, x: Read | Input, ready: int, needed: int) -> Op:
        """A move that reads `x` while it lasts, as late as it can."""
        kinds = [Code.ADD, Code.MULTIPLY] if isinstance(x, Read) else [Code.ADD]
        kinds.sort(key=self._load)
        last = min(ready + self.period - 1, needed - LATENCY[ARITHMETIC])
        for read_at in range(last, ready - 1, -1):
            for code in kinds:
                time = read_at - read_delay(code, 2)
                if time >= 0 and self._is_free(code, time):
                    move = Op(code, [None, None, x])
                    if isinstance(x, Read):
                        move.initial, move.point = x.op.initial, x.op.point
                    self._put(move, time)
                    return move
        raise ScheduleError

    def _load(self, code: Code) -> float:
        kind = lane_of(code)
        return sum(len(ops) for (of, _), ops in self._busy.items() if of == kind) / _WIDTH[kind]

    def _slack(self, op: Op) -> int:
        deadlines = [self.times[x] - gap for x, gap in self._readers[op] if x in self.times]
        return min(deadlines, default=self.times[op] + self.period) - self.times[op]

    def _is_free(self, code: Code, time: int) -> bool:
        kind, slot = lane_of(code), time % self.period
        return slot < SLOTS - 1 and len(self._busy[kind, slot]) < _WIDTH[kind]

    def _put(self, op: Op, time: int) -> None:
        self.times[op] = time
        self._busy[lane_of(op.code), time % self.period].append(op)

    def _remove(self, op: Op) -> None:
        self._busy[lane_of(op.code), self.times.pop(op) % self.period].remove(op)


def _reads_input(op: Op) -> bool:
    return any(isinstance(x, Input) for x in op.operands)


def _longest_paths(
    order: list[Op], edges: dict[Op, list[tuple[Op, int]]], start: dict[Op, int]
) -> dict[Op, int]:
    """Bellman and Ford's method. It never settles if a loop is longer than the period."""
    length = dict(start)
    for _ in range(4 * STAGES):
        before = dict(length)
        for op in order:
            for other, gap in edges[op]:
                length[op] = max(length[op], length[other] + gap)
        if length == before:
            return length
    raise ScheduleError
