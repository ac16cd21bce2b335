"""Array types, and the decorator for compiled kernels."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Records = NDArray[Any]
Record = Any

Function = TypeVar("Function", bound=Callable[..., Any])

NO_LINKS: Ints = np.empty(0, np.int32)


def no_pairs() -> Ints:
    return np.empty((0, 2), np.int32)


def joined(routes: list[Ints]) -> Ints:
    """The links of several routes, end to end."""
    if len(routes) == 1:
        return routes[0]
    return np.concatenate(routes) if routes else NO_LINKS


def sums_before(values: Floats) -> Floats:
    """For each value the sum of those before it, and then the sum of all."""
    return np.concatenate(([0.0], np.cumsum(values)))


def spans(starts: NDArray[np.integer], counts: NDArray[np.integer]) -> Ints:
    """The ranges `start : start + count`, joined. Starts [5, 20] and counts [2, 1] give [5, 6, 20]."""
    starts_in_result = np.cumsum(counts) - counts
    indices: Ints = np.repeat((starts - starts_in_result).astype(np.int32), counts)
    indices += np.arange(len(indices), dtype=np.int32)
    return indices


def kernel(function: Function) -> Function:
    """Compile on first use and keep the machine code on disk.

    numba notices changes only in a kernel's own file, so a kernel never calls one in another file.
    It releases the GIL, so that a worker's heartbeat goes on during a long search.
    """
    return _compiled(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that makes no array or list. It need not count references, which can take half of its time."""
    return _compiled(function, _nrt=False)


def _compiled(function: Function, **options: bool) -> Function:
    compiler = partial(numba.njit, function, nogil=True, error_model="numpy", **options)
    try:
        return cast(Function, compiler(cache=True))
    except RuntimeError:  # no folder can be written, so each process compiles for itself
        return cast(Function, compiler())


def inlined(function: Function) -> Function:
    """A part of a kernel, which is copied into it. Like a lean kernel, it makes no array or list."""
    return cast(Function, numba.njit(_nrt=False, forceinline=True, error_model="numpy")(function))


def inlined_or_plain(function: Function) -> Function:
    """A part of a kernel that is also an ordinary function, for Python to call at no cost."""
    return cast(Function, register_jitable(_nrt=False, forceinline=True, error_model="numpy")(function))


def grouped(keys: NDArray[np.integer], key_count: int) -> tuple[Ints, Ints]:
    """(the indices in the order of their keys, where each key starts among them)."""
    return _grouped(np.ascontiguousarray(keys, np.int32), key_count)


@kernel
def _grouped(keys: Ints, key_count: int) -> tuple[Ints, Ints]:
    starts = np.zeros(key_count + 1, np.int32)
    for key in keys:
        starts[key + 1] += 1
    for key in range(key_count):
        starts[key + 1] += starts[key]
    free = starts.copy()
    indices = np.empty(len(keys), np.int32)
    for index, key in enumerate(keys):
        indices[free[key]] = index
        free[key] += 1
    return indices, starts
