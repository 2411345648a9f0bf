"""The three ways a function here is compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from .pipelines import CalleePipeline, EntryPipeline

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])


def _hash_sources() -> int:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sources))
    return int(digest.hexdigest()[:12], 16)


# Numba and PyTensor both keep compiled code after a callee in another file has changed.
SOURCE_VERSION = _hash_sources()

# An option left unset is inherited from the first caller. PyTensor's functions allow reordered
# arithmetic, so the cached kernels, and with them the draws, would depend on who came first.
_COMMON = {"error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True}
_INTERNAL = {**_COMMON, "no_cpython_wrapper": True, "pipeline_class": CalleePipeline}

# Without Numba's runtime (nrt) a function cannot allocate, and does no reference counting.
# Those atomic counts would otherwise cost more than the arithmetic of an inner loop.
KERNEL_OPTIONS = {**_INTERNAL, "_nrt": False, "forceinline": True}


def kernel(function: Function) -> Function:
    """Compile a small function that allocates nothing, to be inlined into compiled callers."""
    return cast(Function, numba.njit(**KERNEL_OPTIONS)(function))


def routine(function: Function) -> Function:
    """Compile a function that may allocate, for compiled callers."""
    return cast(Function, numba.njit(**_INTERNAL, _nrt=True)(function))


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk.

    Entries take and return only arrays, numbers and tuples of them, named or not. Numba converts
    anything else by running Python code, which is slow.
    """
    function.__qualname__ += f"_{SOURCE_VERSION:x}"  # the cache files are named after it
    options = {**_COMMON, "_nrt": True, "forceinline": False, "nogil": True}
    options["pipeline_class"] = EntryPipeline
    try:
        return cast(Function, numba.njit(**options, cache=True)(function))
    except RuntimeError:  # no folder to cache in is writable
        return cast(Function, numba.njit(**options)(function))
