"""What the top of a CSV says: its separator, its channels and its kind of time."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from . import limits
from .clock import UNITS, sample_period
from .request import Request, excerpt

_SEPARATORS = ",;\t| "
_TIME = re.compile(r"(?:time(?: ?stamp)?|t|x-axis)(?:[ _/]*[\[(](.*)[\])]|[ _/]+(\S+))?")
_SALEAE_TIME = re.compile(r"time ?\[s\]")
_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d[\d.,]*(?:e[-+\u2212]?\d+)?", re.IGNORECASE)
_LEVEL_UNIT = re.compile(r"[\[(]?(?:logic|[mk]?v|volts?|m?a|amps?|amperes?|-|)[\])]?")
_SIGROK_CHANNELS = re.compile(r";\s*channels \(\d+/\d+\):(.*)", re.IGNORECASE)
_SIGROK_RATE = re.compile(r"(?:;|meta)\s*samplerate:\s*(\d+(?:[.,]\d+)?[ a-z]*)", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    length: int  # in lines
    separator: str
    names: list[str]  # of every column
    time_column: int | None
    scale: int = 12  # the time column's unit in picoseconds, as a power of ten
    capture: bool = True  # it starts at its first row
    period: Fraction | None = None  # picoseconds between samples, if sigrok states it
    counts_samples: bool = False  # the time column holds sample numbers


def read_header(lines: Sequence[str], request: Request) -> Header:
    lines = [line.strip("\ufeff\u200b") for line in lines]
    if not any(line.strip() for line in lines):
        raise request.refusal("the file is empty")
    header = _sigrok_header(lines, request) or _timed_header(lines, request)
    if header:
        return header
    number, first = next((n, line) for n, line in enumerate(lines, 1) if line.strip())
    raise request.refusal(
        f"the file begins {excerpt(first)}, and its first {limits.HEADER_LINES} lines have no "
        "header such as 'time,inv.a.s1' or 'Time [s],Channel 0', and no '; Samplerate: 16 MHz'",
        number,
    )


def _timed_header(lines: Sequence[str], request: Request) -> Header | None:
    """A title may look like a header, so prefer the one that has a number under its time."""
    candidates = []
    for number, separator, cells, column in _time_headings(lines):
        below = next(_rows(lines, separator, range(number + 1, len(lines))), (0, []))[1]
        if column < len(below) and _NUMBER.fullmatch(below[column]):
            if _is_units(cells, column) or len(cells) >= len(below) - 1:
                candidates = [(number, separator, cells, column)]
                break
            candidates.insert(0, (number, separator, cells, column))
        elif separator != " ":
            candidates.append((number, separator, cells, column))
    if not candidates:
        return None
    number, separator, names, column = max(candidates, key=lambda found: len(found[2]))
    heading = names[column].casefold()
    unit = _time_unit(heading)
    if unit not in UNITS:
        raise request.refusal(
            f"the time column {excerpt(names[column])} has an unknown unit; "
            "use s, ms, us, ns or ps",
            number + 1,
        )
    if _is_units(names, column):
        names = next(_rows(lines, separator, range(number - 1, -1, -1)), (0, names))[1]
    capture = (
        request.threshold is not None
        or _SALEAE_TIME.fullmatch(heading) is not None
        or (column < len(names) and names[column].casefold() == "x-axis")
        or any("libsigrok" in line for line in lines[:number])
    )
    return Header(number + 1, separator, names, column, UNITS[unit], capture)


def _time_headings(lines: Sequence[str]) -> Iterator[tuple[int, str, list[str], int]]:
    for number, line in enumerate(lines):
        for separator in _SEPARATORS:
            if separator == " " and any(other in line.strip() for other in _SEPARATORS[:-1]):
                continue
            cells = _split(line.lstrip("#%"), separator)  # numpy.savetxt writes "# time,..."
            units = [_time_unit(cell.casefold()) for cell in cells]
            columns = [column for column, unit in enumerate(units) if unit is not None]
            if columns and len(cells) > 1:
                yield number, separator, cells, min(columns, key=lambda c: units[c] not in UNITS)


def _time_unit(heading: str) -> str | None:
    """The unit that a column's heading gives its times, or None if it is no time column."""
    if heading.strip("[()]") in UNITS:
        return heading.strip("[()]")
    match = _TIME.fullmatch(heading) if len(heading) < 40 else None
    return (match[1] or match[2] or "s").strip() if match else None


def _is_units(cells: Sequence[str], time_column: int) -> bool:
    """Whether this is a row such as `second,Volt,Volt`, with the names above it."""
    return cells[time_column].casefold().strip("[()]") in UNITS and all(
        _LEVEL_UNIT.fullmatch(cell.casefold())
        for column, cell in enumerate(cells)
        if column != time_column
    )


def _sigrok_header(lines: Sequence[str], request: Request) -> Header | None:
    rate, listed, top = None, [], 0
    for number, line in enumerate(lines):
        # A spreadsheet quotes the comments and pads them with separators.
        comment = line.replace('"', "").strip()
        if match := _SIGROK_RATE.match(comment):
            rate, top = match[1], number + 1
        elif match := _SIGROK_CHANNELS.match(comment):
            listed = [name.strip() for name in re.split("[,;\t|]", match[1]) if name.strip()]
            top = number + 1
    if not top:
        return None
    body = [n for n in range(top, len(lines)) if lines[n].strip('" ')[:1] not in ("", ";")]
    separator = max(_SEPARATORS[:-1], key=lambda s: sum(lines[n].count(s) for n in body[:5]))
    number, cells = next(_rows(lines, separator, body), (len(lines), []))
    labelled = not all(_NUMBER.fullmatch(cell) for cell in cells)
    heading = cells[0].casefold() if labelled else ""
    timed = heading in (*UNITS, "time", "samples") or (0 < len(listed) == len(cells) - 1)
    names = cells[timed:]
    if not labelled or all(_LEVEL_UNIT.fullmatch(name.casefold()) for name in names):
        names = listed or [f"D{column}" for column in range(len(names))]
    names = [""] * timed + names
    length = number + labelled
    if rate is None:
        if heading in UNITS:
            return Header(length, separator, names, 0, UNITS[heading])
        raise request.refusal("the sample rate is missing; add a line '; Samplerate: 16 MHz'")
    period = sample_period(rate, request)
    if not timed:
        return Header(length, separator, names, None, period=period)
    if heading == "samples":
        return Header(length, separator, names, 0, 0, period=period, counts_samples=True)
    # Unlabelled, the unit is the largest that is no longer than a sample.
    scale = UNITS.get(heading, max(power for power in range(0, 13, 3) if 10**power <= period))
    return Header(length, separator, names, 0, scale, period=period)


def _rows(
    lines: Sequence[str], separator: str, numbers: Sequence[int]
) -> Iterator[tuple[int, list[str]]]:
    """Those of the lines that are neither blank nor comments, in cells."""
    for number in numbers:
        cells = _split(lines[number], separator)
        if cells and not cells[0].startswith(("#", ";")):
            yield number, cells


def _split(line: str, separator: str) -> list[str]:
    try:
        row = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    cells = [cell.strip().strip("'\u200b") for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells
