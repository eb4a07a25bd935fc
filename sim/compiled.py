"""The stepping loop and the DSP's model as machine code, by numba, cached on disk."""

import contextlib
import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, overload, register_jitable

from ..plant import capacity
from ..plant.cache import cache_folder
from ..plant.stepping.native import NATIVE, call
from . import entries

_OPTIONS: Any = {"_nrt": False, "error_model": "numpy"}  # no reference counts, no division checks


@intrinsic
def _call_address(context: Any, routine: Any, first: Any, second: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        address, memory = (builder.extract_value(arguments[0], k) for k in range(2))
        function = builder.inttoptr(address, ir.FunctionType(word, [word] * 3).as_pointer())
        return builder.call(function, [memory, *arguments[1:]])

    return types.int64(routine, types.int64, types.int64), emit


@overload(call, jit_options=_OPTIONS)
def _call(routine, first, second):  # type: ignore[no-untyped-def]
    return lambda routine, first, second: _call_address(routine, first, second)


for _function in NATIVE:
    register_jitable(forceinline=True, **_OPTIONS)(_function)


@cache
def compiled(name: str) -> Callable[..., Any]:
    """One of the functions in `entries`."""
    # numba notices a change to the entry's own file alone, so each version gets its own folder.
    files = sorted({*map(inspect.getfile, NATIVE), inspect.getfile(capacity), __file__})
    version = hashlib.sha256(b"".join(Path(file).read_bytes() for file in files)).hexdigest()[:16]
    usual = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    with contextlib.suppress(OSError):  # numba then looks for a place of its own
        numba.config.CACHE_DIR = str(cache_folder("twin") / version)  # type: ignore[attr-defined]
    try:
        jit = numba.njit(cache=True, nogil=True, **_OPTIONS)
        return jit(getattr(entries, name))
    finally:
        numba.config.CACHE_DIR = usual  # type: ignore[attr-defined]
