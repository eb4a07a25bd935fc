"""CSV: `time,SIGNAL,...`, then one row a sample."""

import contextlib
import csv
import functools
import io
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from ..log import cut, pieces
from ..output import Output
from ..rows import Block, Header
from .stream import PIECE_ROWS, TextStream

_Kernel = Callable[..., tuple[int, int]]
# Python formats this many values in about the time that the compiled formatter takes to load.
_COMPILE_AFTER = 500_000
_WIDEST_VALUE, _WIDEST_TIME = len(",-1.234567891e-308"), 21
_SLACK = 16  # bytes that the compiled formatter may touch past the end


def as_text(name: str) -> str:
    """A spreadsheet takes a cell that starts with one of these for a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name


@functools.cache
def _compiled() -> _Kernel | None:
    # No numba on the board; and numba raises RuntimeError where it has no place for its cache.
    with contextlib.suppress(ImportError, RuntimeError):
        from .csv_kernel import format_rows

        return format_rows
    return None


class CsvStream(TextStream):
    def __init__(self, output: Output, header: Header) -> None:
        self._decimals = 12 if header.step_ps % 1000 else 9
        self._ticks_a_step = header.step_ps // 10 ** (12 - self._decimals)
        self._row = f"%d.%0{self._decimals}d" + ",%.10g" * len(header.signals) + "\n"
        self._values_seen = 0
        self._kernel: _Kernel | None = None
        names = io.StringIO()
        csv.writer(names, lineterminator="\n").writerow(["time", *map(as_text, header.signals)])
        super().__init__(output, names.getvalue().encode())

    def write(self, block: Block) -> None:
        self._values_seen += block.values.size
        if self._values_seen > _COMPILE_AFTER:
            self._kernel = _compiled()
        if self._kernel is None or len(block.steps) <= 2 * PIECE_ROWS:
            super().write(block)
            return
        # Other threads format the next pieces while this one writes. All is written on return.
        with ThreadPoolExecutor(2) as formatter:
            ahead: deque[Future[bytes | memoryview]] = deque()
            for piece in pieces(block, PIECE_ROWS):
                ahead.append(formatter.submit(self.encode, piece))
                if len(ahead) > 2:
                    self.put(ahead.popleft().result())
            for text in ahead:
                self.put(text.result())

    def encode(self, block: Block) -> bytes | memoryview:
        if self._kernel is None:
            return self._plain(block)
        ticks = np.asarray(block.steps, np.int64) * self._ticks_a_step
        values = np.require(block.values, np.float64, ["C", "A", "W"])
        room = len(ticks) * (_WIDEST_TIME + 1) + values.size * _WIDEST_VALUE
        text = np.empty(room + _SLACK, np.uint8)
        row = end = 0
        while True:
            row, end = self._kernel(ticks, self._decimals, values, row, text, end)
            if row == len(ticks):
                return text[:end].data
            line = self._plain(cut(block, slice(row, row + 1)))
            text[end : end + len(line)] = np.frombuffer(line, np.uint8)
            row, end = row + 1, end + len(line)

    def _plain(self, block: Block) -> bytes:
        ticks = np.asarray(block.steps, np.int64) * self._ticks_a_step
        cells = np.column_stack([*np.divmod(ticks, 10**self._decimals), block.values])
        return (self._row * len(cells) % tuple(cells.ravel().tolist())).encode()
