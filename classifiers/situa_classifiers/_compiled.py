"""Compiles hot loops with numba when they are first called. Keep their names ASCII: each names a cache file."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., object])
# Set by a caller that would wait too long to get the GIL back, such as a server with a training job running.
KEEP_GIL = ContextVar("KEEP_GIL", default=False)


def compiled(function: _Function) -> _Function:
    """For a kernel that takes microseconds. Handing the GIL to another thread and back would take longer."""
    return _compiled(function, nogil=False)


def compiled_without_gil(function: _Function) -> _Function:
    """For a long kernel. Other threads read files and serve sockets meanwhile."""
    return _compiled(function, nogil=True)


def _compiled(function: _Function, *, nogil: bool) -> _Function:
    try:
        return cast(_Function, numba.njit(cache=True, nogil=nogil, error_model="numpy")(function))
    except RuntimeError:  # no cache folder is writable
        return cast(_Function, numba.njit(nogil=nogil, error_model="numpy")(function))
