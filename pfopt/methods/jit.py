"""How pfopt compiles with Numba: cached where possible, without the GIL, and announced."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import compiler, event
from numba.core.caching import FunctionCache

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Kernels allocate nothing. Without Numba's runtime they also count no references, which would otherwise
# cost two atomic operations for each array of a named tuple at every call.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# LLVM emits nothing for a function with this linkage.
_NO_CODE = "available_externally"


class _Unfinished(compiler.Compiler):
    """Leaves optimising and machine code to the kernel. Numba would make both again at every depth of the calls."""

    def compile_extra(self, function: Any) -> Any:
        library = self.state.library = self.state.targetctx.codegen().create_library(function.__qualname__)

        def set_aside() -> None:
            library._shared_module = library._final_module.clone()
            for module, linkage in ((library._shared_module, "linkonce_odr"), (library._final_module, _NO_CODE)):
                for defined in module.functions:
                    if not defined.is_declaration and defined.linkage.name in ("external", "linkonce_odr"):
                        defined.linkage = linkage

        library._optimize_final_module = set_aside
        # A routine only reads the tuple at the address that it gets, so its loops need not fetch the fields anew.
        self.state.flags.noalias = not self.state.flags.forceinline
        return super().compile_extra(function)


class _Whole(compiler.Compiler):
    """Keeps a kernel's steps private, so that it calls its own copies, the only ones with machine code."""

    def compile_extra(self, function: Any) -> Any:
        library = self.state.library = self.state.targetctx.codegen().create_library(function.__qualname__)
        library.enable_object_caching()
        optimise = library._optimize_final_module

        def in_private() -> None:
            for linked in library._final_module.functions:
                if linked.linkage.name == "linkonce_odr" and linked.name.startswith("_ZN5pfopt"):
                    linked.linkage = "internal"
            optimise()

        library._optimize_final_module = in_private
        return super().compile_extra(function)


def _inner(function: _Function, inline: bool) -> _Function:
    """Numba would compile it again for each width of an integer argument, and for each constant."""
    compiled = numba.njit(**_OPTIONS, forceinline=inline, no_cpython_wrapper=True, pipeline_class=_Unfinished)(function)
    for_types = compiled.get_call_template

    def widened(arguments: Any, named: Any) -> Any:
        return for_types([numba.intp if isinstance(a, numba.types.Integer) else a for a in arguments], named)

    compiled.get_call_template = widened
    return cast(_Function, compiled)


def step(function: _Function) -> _Function:
    """Compile a function that only other compiled functions call."""
    return _inner(function, inline=True)


def routine(function: _Function) -> _Function:
    """Compile a large step that has several callers, once. Its arguments must not overlap in memory."""
    return _inner(function, inline=False)


@functools.cache
def _digest(package: str) -> str:
    """Of all the code that a kernel of this package can reach."""
    root = Path(__file__).parents[1]
    paths = sorted({*(root / package).rglob("*.py"), *(root / "methods").rglob("*.py")})
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


class _Cache(FunctionCache):
    """Numba's own key covers the kernel's file alone, so after a change to a step the old code would run."""

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return *super()._index_key(signature, codegen), _digest(self._py_func.__module__.split(".")[1]), self.threaded

    threaded = False


def kernel(function: _Function, **options: bool) -> _Function:
    """Compile a function that Python calls.

    Numba caches beside the source, or in the user's cache folder if the install is read-only. With neither
    writable it raises, and the function is compiled once in each process instead.
    """
    compiled = numba.njit(**(_OPTIONS | options), pipeline_class=_Whole)(function)
    with contextlib.suppress(RuntimeError):
        compiled._cache = _Cache(function)
        compiled._cache.threaded = options.get("parallel", False)
    return cast(_Function, compiled)


def threaded_kernel(function: _Function) -> _Function:
    """Compile a function whose ``prange`` loops run on threads, but not in a forked child, which OpenMP would abort."""
    threaded, alone, parent = kernel(function, parallel=True, _nrt=True), kernel(function), os.getpid()

    @functools.wraps(function)
    def run(*arguments: Any) -> Any:
        return (threaded if os.getpid() == parent else alone)(*arguments)

    return cast(_Function, run)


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
