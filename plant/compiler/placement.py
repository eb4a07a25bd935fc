"""Start times that keep every order between operations, and ask no lane twice in a slot.

This is slack scheduling (Huff, 1993): the operation with the least freedom goes next, and as early
as it can. One that finds no place turns others out, and those grow dearer each time.
"""

from collections import Counter, defaultdict

import numpy as np
from numpy.typing import NDArray

from .isa import LANES, SLOTS

Times = NDArray[np.int32]
NO_PATH = -(1 << 28)
WIDTH = Counter(LANES)
_PATIENCE = 3  # placements for each operation before the search is given up
_REACH = 8  # clocks outside its window at which a crowded operation looks


class Table:
    """Who takes the lanes of each kind, slot by slot."""

    def __init__(self, period: int) -> None:
        self._period = period
        self._users: dict[tuple[str, int], list[int]] = defaultdict(list)

    def users(self, kind: str, time: int) -> list[int]:
        return self._users[kind, time % self._period]

    def is_free(self, kind: str, time: int) -> bool:
        return time % self._period < SLOTS - 1 and len(self.users(kind, time)) < WIDTH[kind]


def place(
    kinds: list[str], apart: Times, earliest: Times, latest: Times, period: int
) -> list[int] | None:
    """Operation `j` starts at least `apart[i, j]` after `i`, and within its own two bounds."""
    count = len(kinds)
    table, times = Table(period), np.zeros(count, np.int32)
    is_placed, price = np.zeros(count, bool), np.ones(count, np.int32)
    low, high = earliest.copy(), latest.copy()
    spare = np.minimum(-apart.diagonal(), period)  # on the tightest loop through each
    for _ in range(_PATIENCE * count):
        freedom = (np.minimum(high - low, spare) + 1) / price + low * 1e-6
        i = int(np.where(is_placed, np.inf, freedom).argmin())
        if is_placed[i]:
            return times.tolist()
        kind, first, last = kinds[i], int(low[i]), min(int(high[i]), int(low[i]) + period - 1)
        time = next((t for t in range(first, last + 1) if table.is_free(kind, t)), None)
        if time is None:
            near = np.arange(max(first - _REACH, earliest[i]), min(last + _REACH, latest[i]) + 1)
            near = near[near % period < SLOTS - 1, None]
            if not len(near):
                return None
            clashes = is_placed & ((times < near + apart[i]) | (times + apart[:, i] > near))
            for t, clash in zip(near[:, 0].tolist(), clashes, strict=True):
                users = table.users(kind, t)
                if len(users) == WIDTH[kind] and not any(clash[j] for j in users):
                    clash[min(users, key=price.__getitem__)] = True
            best = int((clashes @ price).argmin())
            time = int(near[best, 0])
            for j in np.flatnonzero(clashes[best]).tolist():
                table.users(kinds[j], int(times[j])).remove(j)
            is_placed &= ~clashes[best]
            price += clashes[best]
            price[i] += 1
            low = np.maximum(
                earliest, (times[is_placed, None] + apart[is_placed]).max(0, initial=0)
            )
            high = np.minimum(
                latest, (times[is_placed, None] - apart.T[is_placed]).min(0, initial=-NO_PATH)
            )
        times[i], is_placed[i] = time, True
        table.users(kind, time).append(i)
        low, high = np.maximum(low, time + apart[i]), np.minimum(high, time - apart[:, i])
    return None
