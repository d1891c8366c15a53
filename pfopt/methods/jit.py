"""Kernels: functions that run as plain Python at first, and as Numba's machine code once that pays.

A *kernel* is called from Python, and a *step* only from kernels and other steps. Both work on NumPy arrays and scalars,
allocate nothing and raise nothing. They must give the same bits either way, because the moment of the change depends on
the clock. ``scalars.py`` has the arithmetic in which Python and Numba would differ.

Numba is imported only when it is needed, since that alone takes longer than a small solve.
"""

from __future__ import annotations

import contextlib
import functools
import logging
import os
import threading
import time
import types
from collections.abc import Callable, Iterator
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from pfopt.errors import PfoptError
from pfopt.methods.kernel_cache import CacheFiles, digest_at_import, source_digest

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

# A process may spend this long in plain Python before it compiles, which takes tens of seconds.
SECONDS_BEFORE_COMPILING = 1.5
# It may spend this long before it looks for cached code. Starting Numba to load that takes about twice as long.
SECONDS_BEFORE_LOADING = 0.3
# In plain Python, a simple loop takes about this long for each entry of an array.
SIMPLE_LOOP = 1e-6

# As in NumPy, a division by zero gives an infinity or NaN.
_OPTIONS = {"nogil": True, "error_model": "numpy"}
# Without this, a step counts a reference to every array of its named tuple at every call, which makes the forest method
# ten times slower. Steps inherit it from their kernel. Numba may withdraw it, so each kernel is also tried without.
_NO_REFERENCE_COUNTS = {"_nrt": False}

# The loop of a threaded kernel. It stands for ``numba.prange`` when the kernel is compiled.
prange = range


class CompileError(PfoptError):
    """Numba cannot compile a kernel, and the problem is too large for plain Python."""


class _Process:
    """What the kernels of this process share."""

    def __init__(self) -> None:
        self.lock = threading.RLock()  # guards every change to this object and to a kernel
        self.python_seconds = 0.0
        self.forced: bool | None = None
        self.has_machine_code = False
        self.has_announced = False
        self.new_steps: list[Callable[..., Any]] = []  # not yet made known to Numba


_process = _Process()
if hasattr(os, "register_at_fork"):
    # The thread that holds the lock does not exist in the child.
    os.register_at_fork(after_in_child=lambda: setattr(_process, "lock", threading.RLock()))


def step(function: _Function) -> _Function:
    """Mark a function that kernels call. It stays a plain function, and is inlined when they are compiled."""
    _process.new_steps.append(function)
    return function


@contextlib.contextmanager
def forced(*, compiled: bool) -> Iterator[None]:
    """Make all kernels, on all threads, run compiled or as plain Python. This is for timing them and for tests."""
    before, _process.forced = _process.forced, compiled
    try:
        yield
    finally:
        _process.forced = before


class Kernel(Generic[_Arguments, _Result]):
    """A function that chooses at each call between plain Python and machine code.

    Args:
        seconds_per_entry: about how long plain Python takes, for each entry of the largest array among the arguments.
        essential: whether to raise ``CompileError`` if compiling fails. Other kernels go on as plain Python.
        threaded: whether its ``prange`` loops run on Numba's threads.
    """

    def __init__(
        self,
        function: Callable[_Arguments, _Result],
        seconds_per_entry: float = SIMPLE_LOOP,
        essential: bool = False,
        threaded: bool = False,
    ) -> None:
        functools.update_wrapper(self, function)
        self.function: Any = function
        self.seconds_per_entry, self.essential, self.threaded = seconds_per_entry, essential, threaded
        self._subpackage = (function.__module__.split(".")[1:] or ["methods"])[0]
        self._digest = digest_at_import(self._subpackage)
        self._machine_code: Any = None
        self._failure: Exception | None = None

    @property
    def is_compiled(self) -> bool:
        """Whether the next call is sure to run machine code. If not, a caller should ask for little work at a time."""
        return self._machine_code is not None and _process.forced is not False

    def __call__(self, *arguments: _Arguments.args, **_: _Arguments.kwargs) -> _Result:
        if self.is_compiled:
            try:
                return self._machine_code(*arguments)
            except Exception:
                # A kernel raises nothing, so Numba failed on new types of arguments, before anything ran.
                self._machine_code = None
        if self._should_compile(arguments):
            with _process.lock:
                if self._failure is None:
                    try:
                        return self._compile_and_run(arguments)
                    except Exception as error:
                        self._failure = error
            if self.essential:
                name = f"{self.function.__module__}.{self.function.__name__}"
                raise CompileError(
                    f"Numba cannot compile {name} ({_describe(self._failure)}). "
                    "Install another release of Numba, or set NUMBA_DISABLE_JIT=1 to run it slowly as plain Python."
                ) from self._failure
        return self._interpret(arguments)

    def _should_compile(self, arguments: tuple[Any, ...]) -> bool:
        if _process.forced is not None:
            return _process.forced and not _jit_is_disabled()
        seconds = _process.python_seconds + self.seconds_per_entry * _largest_size(arguments)
        if seconds < SECONDS_BEFORE_LOADING and not _process.has_machine_code:
            return False
        return not _jit_is_disabled() and (seconds >= SECONDS_BEFORE_COMPILING or self._is_cached)

    def _interpret(self, arguments: tuple[Any, ...]) -> Any:
        """NumPy's floats overflow and divide by zero as machine code does, where Python's own would raise."""
        started = time.perf_counter()
        with np.errstate(all="ignore"):
            result = self.function(*(np.float64(each) if isinstance(each, float) else each for each in arguments))
        with _process.lock:
            _process.python_seconds += time.perf_counter() - started
        return tuple(map(_builtin, result)) if isinstance(result, tuple) else _builtin(result)

    @functools.cached_property
    def _is_cached(self) -> bool:
        try:
            return self._with_cache(_NO_REFERENCE_COUNTS)[1].exist()
        except Exception:
            return False

    def _compile_and_run(self, arguments: tuple[Any, ...]) -> Any:
        """Numba compiles, or loads from its cache, during the first call."""
        if self._machine_code is not None:  # another thread was first
            with contextlib.suppress(Exception):
                return self._machine_code(*arguments)
        _register_steps()
        try:
            result, self._machine_code = self._first_call(arguments, _NO_REFERENCE_COUNTS)
        except Exception:
            result, self._machine_code = self._first_call(arguments, {})
        _process.has_machine_code = True
        return result

    def _first_call(self, arguments: tuple[Any, ...], options: dict[str, bool]) -> tuple[Any, Any]:
        """Returns the result and the compiled function. No fault of the cache makes this fail."""
        with contextlib.suppress(Exception):
            compiled, files = self._with_cache(options)
            files.remove_stale_or_damaged()
            if not files.exist():
                _announce()
            try:
                result = compiled(*arguments)
            except Exception:
                # If the cache could not be read, this call compiles. If it could not be written, the code is at hand.
                files.remove()
                result = compiled(*arguments)
            files.record_checksums()
            return result, compiled
        _announce()
        compiled = self._jit(options, cache=False)
        return compiled(*arguments), compiled

    def _with_cache(self, options: dict[str, bool]) -> tuple[Any, CacheFiles]:
        """Raises if Numba finds no folder that it can write to, or if the code in memory may be out of date."""
        if source_digest(self._subpackage) != self._digest:
            raise RuntimeError("The sources have changed since they were imported.")
        compiled = self._jit(options, cache=True)
        return compiled, CacheFiles(compiled.stats.cache_path, self._name, self._digest)

    @property
    def _name(self) -> str:
        return self.function.__name__ + "_threaded" * self.threaded

    def _jit(self, options: dict[str, bool], cache: bool) -> Any:
        """Numba names its cache files after the function, and notices changes to the kernel's own file alone.

        So it gets a copy whose name has a digest of all the code that the kernel can reach.
        """
        import numba

        copy = types.FunctionType(self.function.__code__, self.function.__globals__ | {"prange": numba.prange})
        copy.__qualname__ = f"{self._name}.{self._digest}"
        # Numba's threads need its reference counts.
        return numba.njit(copy, cache=cache, **_OPTIONS, **({"parallel": True} if self.threaded else options))


def kernel(function: Callable[_Arguments, _Result]) -> Kernel[_Arguments, _Result]:
    """Mark a simple loop that Python calls, with positional arguments. It works even if compiling fails."""
    return Kernel(function)


def essential_kernel(
    seconds_per_entry: float,
) -> Callable[[Callable[_Arguments, _Result]], Kernel[_Arguments, _Result]]:
    """Mark the main loop of a method. If compiling fails, another method will be quicker than plain Python."""
    return lambda function: Kernel(function, seconds_per_entry, essential=True)


def _register_steps() -> None:
    from numba.extending import register_jitable

    while _process.new_steps:
        register_jitable(forceinline=True)(_process.new_steps.pop())


def _jit_is_disabled() -> bool:
    try:
        import numba
    except Exception:
        return False  # the attempt to compile will report it
    return bool(numba.config.DISABLE_JIT)


def _announce() -> None:
    if not _process.has_announced:
        _process.has_announced = True
        logging.getLogger("pfopt").info("Compiling the solver: some seconds now, cached for later runs.")


def _largest_size(value: Any) -> int:
    if isinstance(value, tuple):
        return max(map(_largest_size, value), default=0)
    return value.size if isinstance(value, np.ndarray) else 0


def _builtin(value: Any) -> Any:
    """Machine code returns Python's own numbers."""
    return value.item() if isinstance(value, np.generic) else value


def _describe(error: Exception) -> str:
    return ": ".join([type(error).__name__, *str(error).strip().splitlines()[:1]])
