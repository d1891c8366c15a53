"""Kernels whose loops run on Numba's threads, wherever that is safe."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable
from typing import Any

from pfopt.methods.jit import Kernel


def _openmp_has_started() -> bool:
    try:
        return "numba" in sys.modules and sys.modules["numba"].threading_layer() == "omp"
    except (AttributeError, ValueError):  # Numba is still being imported, or has started no threads
        return False


# GNU OpenMP aborts a forked child if the parent had started it. If it has started already, this process may be such a
# child, and nothing can tell. So threads are for the process that finds it unstarted, and not for its children.
_PROCESS_WITH_THREADS = None if _openmp_has_started() else os.getpid()
# Numba's fallback threading layer aborts the process if two threads enter it at once.
_ONE_AT_A_TIME = threading.Lock()


class ThreadedKernel:
    """An essential kernel with ``prange`` loops. Its first argument is the most threads that it may use."""

    def __init__(self, function: Callable[..., Any], seconds_per_entry: float) -> None:
        self._serial = Kernel(function, seconds_per_entry, essential=True)
        self._threaded = Kernel(function, seconds_per_entry, essential=True, threaded=True)

    def is_compiled(self, threads: int) -> bool:
        return self._kernel(threads).is_compiled

    def __call__(self, threads: int, *arguments: Any) -> Any:
        if self._kernel(threads) is self._serial:
            return self._serial(*arguments)
        try:
            import numba
        except Exception:
            return self._serial(*arguments)  # which raises CompileError when it needs Numba
        with _ONE_AT_A_TIME:
            before = numba.get_num_threads()
            numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))
            try:
                return self._threaded(*arguments)
            finally:
                numba.set_num_threads(before)

    def _kernel(self, threads: int) -> Kernel[..., Any]:
        return self._threaded if threads > 1 and os.getpid() == _PROCESS_WITH_THREADS else self._serial
