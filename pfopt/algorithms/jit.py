"""How pfopt compiles with Numba: cached where possible, without the GIL, and announced."""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Kernels allocate nothing. Without Numba's runtime they also count no references, which would otherwise
# cost two atomic operations for each array of a named tuple at every call.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def step(function: _Function) -> _Function:
    """Compile a function that only other compiled functions call."""
    return cast(_Function, numba.njit(**_OPTIONS, forceinline=True, no_cpython_wrapper=True)(function))


def kernel(function: _Function, **options: bool) -> _Function:
    """Compile a function that Python calls.

    Numba caches beside the source, or in the user's cache folder if the install is read-only. With neither
    writable it raises, and the function is compiled once in each process instead.
    """
    try:
        return cast(_Function, numba.njit(**(_OPTIONS | options), cache=True)(function))
    except RuntimeError:
        return cast(_Function, numba.njit(**(_OPTIONS | options))(function))


def threaded_kernel(function: _Function) -> _Function:
    """Compile a function whose ``prange`` loops run on threads."""
    return kernel(function, parallel=True, _nrt=True)


class _Announcer(event.Listener):
    """Numba sends the compile event only when the cache has no answer."""

    announced = False

    def on_start(self, started: Any) -> None:
        if not self.announced and started.data["dispatcher"].py_func.__module__.startswith("pfopt."):
            self.announced = True
            logging.getLogger("pfopt").info("Compiling the solver: some seconds now, cached for later runs.")

    def on_end(self, ended: Any) -> None:
        """There is nothing to say at the end."""


event.register("numba:compile", _Announcer())
