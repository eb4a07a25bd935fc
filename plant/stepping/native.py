"""Marks the functions that the twin compiles to machine code.

They stay plain Python for the golden model and on the board. So they use only numbers, loops and
the fields of NumPy records, and they allocate nothing. They name each constant directly, not
through its module, so that a change to it is noticed.
"""

from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])
Record = Any  # one element of a structured array
NATIVE: list[Callable[..., Any]] = []


def native(function: F) -> F:
    NATIVE.append(function)
    return function


def call(routine: Any, first: int, second: int) -> int:
    """Call a Python function; or in machine code, an address with the address of its memory."""
    return int(routine(first, second))
