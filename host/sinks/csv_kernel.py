"""Rows as text, compiled. The bytes are those of Python's `%.10g`."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

_RANGE = 99  # exponents of two digits; the rest is left to Python
_MIDDLE = 120
_POWERS = np.array([float(f"1e{power}") for power in range(-_MIDDLE, _MIDDLE + 1)])
_PAIRS = np.frombuffer("".join(f"{pair:02}" for pair in range(100)).encode(), np.uint8)
_ZERO, _POINT, _COMMA, _MINUS, _PLUS, _E, _NEWLINE = b"0.,-+e\n"
_u = np.uint64  # an unsigned index is not checked for wrapping round


@njit(inline="always")
def _halves(value: float) -> tuple[float, float]:
    scaled = 134217729.0 * value  # 2**27 + 1
    high = scaled - (scaled - value)
    return high, value - high


@njit(inline="always")
def _ten_digits(size: float, exponent: int) -> float:
    """`size` scaled to ten digits and correctly rounded, or zero if that is in doubt."""
    power = _POWERS[_u(_MIDDLE + 9 - exponent)]
    scaled = size * power
    nearest = np.rint(scaled)
    if abs(scaled - nearest) < 0.49999:
        return nearest
    if not 0 <= 9 - exponent <= 22:  # the power itself is rounded
        return 0.0
    if abs(scaled - nearest) == 0.5:
        # Dekker's exact product tells a true tie from one that rounding made.
        (a, b), (c, d) = _halves(size), _halves(power)
        error = a * c - scaled + a * d + b * c + b * d
        if error:
            return scaled + math.copysign(0.5, error)
    return nearest


@njit(inline="always")
def _put_ten(text: NDArray[np.uint8], at: int, number: np.uint64) -> None:
    for place in range(8, -1, -2):
        pair = number % _u(100) * _u(2)
        number //= _u(100)
        text[_u(at + place)] = _PAIRS[pair]
        text[_u(at + place + 1)] = _PAIRS[pair + _u(1)]


@njit(cache=True, nogil=True, error_model="numpy")
def format_rows(
    ticks: NDArray[np.int64],
    decimals: int,
    values: NDArray[np.float64],
    first: int,
    text: NDArray[np.uint8],
    end: int,
) -> tuple[int, int]:
    """Append rows to `text[:end]`, up to one that needs Python. Returns that row and the end."""
    bits = values.view(np.int64)
    second = 10**decimals
    for row in range(first, len(ticks)):
        at = end + decimals + 2
        whole = ticks[row] // second
        while whole >= 10:
            at, whole = at + 1, whole // 10
        rest = _u(ticks[row])
        for place in range(at - 1, end - 1, -1):
            if place == at - decimals - 1:
                text[_u(place)] = _POINT
            else:
                text[_u(place)] = _u(_ZERO) + rest % _u(10)
                rest //= _u(10)

        for column in range(values.shape[1]):
            word, size = bits[_u(row), _u(column)], abs(values[_u(row), _u(column)])
            text[_u(at)], text[_u(at + 1)] = _COMMA, _MINUS
            at += 1 + (word < 0)
            if size == 0:
                text[_u(at)] = _ZERO
                at += 1
                continue
            exponent = ((word >> 52 & 2047) - 1023) * 78913 >> 18  # times log10(2)
            if abs(exponent) >= _RANGE - 1:
                return row, end
            exponent += size >= _POWERS[_u(_MIDDLE + exponent + 1)]
            digits = _ten_digits(size, exponent)
            if digits == 0:
                return row, end
            if digits >= 1e10:
                digits, exponent = 1e9, exponent + 1

            positional = -4 <= exponent < 10
            if positional and exponent < 0:
                for place in range(5):
                    text[_u(at + place)] = _ZERO
                text[_u(at + 1)] = _POINT
                at -= exponent
                _put_ten(text, at + 1, _u(np.int64(digits)))
            else:
                _put_ten(text, at + 1, _u(np.int64(digits)))
                carried = _u(_POINT)
                for place in range(exponent + 1 if positional else 1, -1, -1):
                    moved = _u(text[_u(at + place)])
                    text[_u(at + place)] = carried
                    carried = moved
            at += 11
            while text[_u(at - 1)] == _ZERO:
                at -= 1
            at -= text[_u(at - 1)] == _POINT
            if not positional:
                text[_u(at)], text[_u(at + 1)] = _E, _MINUS if exponent < 0 else _PLUS
                text[_u(at + 2)] = _PAIRS[2 * abs(exponent)]
                text[_u(at + 3)] = _PAIRS[2 * abs(exponent) + 1]
                at += 4
        text[_u(at)] = _NEWLINE
        end = at + 1
    return len(ticks), end
