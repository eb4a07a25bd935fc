"""Recordings in CSV: our own, Saleae's, sigrok's and an oscilloscope's."""

import itertools
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ..timing import picoseconds
from . import decimals, limits
from .blocks import Block
from .clock import Clock, sample_times
from .csv_cells import Cells
from .csv_header import Header, read_header
from .edges import Rows
from .request import Request, excerpt

_PICO = 12  # levels are read in 1e-12 of their unit, so that they compare exactly
_NO_DATA = (b"x", b"z")
_NO_VOLTS = (*_NO_DATA, b"", b"nan")  # a scope leaves cells empty where a channel has no sample


def read_csv(blocks: Iterator[Block], request: Request) -> tuple[list[int], Iterator[Rows]]:
    """The bits of the lines that were found, and the rows."""
    top = b""
    for block in blocks:
        top += block.data
        if top.count(b"\n") > limits.HEADER_LINES or len(top) > limits.LINE_BYTES:
            break
    lines = top.split(b"\n", limits.HEADER_LINES)
    header = read_header([line.decode() for line in lines[:-1]], request)
    columns = request.select(
        (name, column) for column, name in enumerate(header.names) if column != header.time_column
    )
    first = Block(b"\n".join(lines[header.length :]), header.length + 1)
    return list(columns), _rows(itertools.chain([first], blocks), header, columns, request)


def _rows(
    blocks: Iterator[Block], header: Header, columns: dict[int, int], request: Request
) -> Iterator[Rows]:
    times = _Times(header, request)
    only_logic = dict.fromkeys(columns, request.threshold is not None)
    ever_one = dict.fromkeys(columns, False)
    width = max(len(header.names), (header.time_column or 0) + 1)
    for block in blocks:
        if not block.data or not len(cells := Cells(block, header.separator, width, request)):
            continue
        stamps = times.read(cells)
        octets = np.zeros((8, len(cells)), np.uint8)
        for bit, column in columns.items():
            words = cells.column(column)
            high = _levels(words, cells, header.names[column], request, bit)
            octets[bit // 8] |= high.view(np.uint8) * np.uint8(1 << bit % 8)
            if only_logic[bit]:
                only_logic[bit] = _is_binary(words)
                ever_one[bit] |= bool((words == ord("1")).any())
        yield stamps, np.ascontiguousarray(octets.T).view("<u8")[:, 0]
    for bit, column in columns.items():
        if only_logic[bit] and ever_one[bit] and not 0 <= (request.threshold or 0) < 1:
            raise request.refusal(
                f"{excerpt(header.names[column])} holds only 0 and 1, which never cross the "
                f"threshold of {request.threshold}; remove `threshold`"
            )


class _Times:
    """The time of each row: from its stamp, or from the sample rate where there is one."""

    def __init__(self, header: Header, request: Request) -> None:
        self._header, self._request = header, request
        self._clock = Clock(header.scale, from_first=header.capture)
        self._count = 0
        self._stride: Fraction | None = None

    def read(self, cells: Cells) -> NDArray[np.int64]:
        column, period = self._header.time_column, self._header.period
        if column is None:
            samples = np.arange(self._count, self._count + len(cells), dtype=np.int64)
            self._count += len(cells)
        else:
            stamps = self._clock.read(cells.column(column), cells.refusal)
            if period is None:
                return stamps
            self._stride = self._stride or self._find_stride(stamps, period)
            samples = np.rint(stamps / float(self._stride)).astype(np.int64)
        assert period is not None
        return sample_times(samples, period, self._request)

    def _find_stride(self, stamps: NDArray[np.int64], period: Fraction) -> Fraction:
        """How far the stamps move in a sample. sigrok may leave out rows that repeat."""
        if self._header.counts_samples:
            return Fraction(1)
        # Version 0.5.2 adds up a period that it has cut to whole units: 62 ns for 62.5.
        unit = 10 ** max(self._header.scale, 0)
        cut = period // unit * unit
        return Fraction(cut) if cut and not (stamps % np.int64(cut)).any() else period


def _levels(
    words: NDArray[np.uint8], cells: Cells, name: str, request: Request, bit: int
) -> NDArray[np.bool_]:
    if request.threshold is None and _is_binary(words):
        return words[0] == ord("1")
    is_number, value, _ = decimals.parse(words, _PICO)
    if request.threshold is None:
        high = value == 10.0**_PICO
        known = is_number & (high | (value == 0))
    else:
        high, known = value > float(picoseconds(request.threshold)), is_number.copy()
    if known.all():
        return high

    meanings = dict.fromkeys(
        _NO_DATA if request.threshold is None else _NO_VOLTS, request.idle_level(bit)
    )
    if request.threshold is None:
        meanings |= {b"true": True, b"false": False}
    texts = np.ascontiguousarray(words.T).view(f"S{len(words)}")[:, 0]
    lowered = np.frombuffer(texts.tobytes().lower(), texts.dtype)
    for word, level in meanings.items():
        matches = lowered == word
        high[matches], known[matches] = level, True
    if known.all():
        return high
    row = int(known.argmin())
    cause = f"{excerpt(name)} is {excerpt(texts[row]) if texts[row] else 'empty'}; "
    if request.threshold is not None:
        cause += "expected a plain number of volts"
    else:
        cause += "expected 0, 1 or X" + (", or give a `threshold` for volts" * int(is_number[row]))
    raise cells.refusal(row, cause)


def _is_binary(words: NDArray[np.uint8]) -> bool:
    return len(words) == 1 and bool((words | 1 == ord("1")).all())
