"""Ctrl-C for the command line, which must end even while a solver's own code is running."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Iterator
from typing import Any

STATUS = 130
# The main thread has this many seconds to tidy up.
GRACE = 1.0
_watching = threading.Event()


def watch() -> None:
    """Take Ctrl-C on a thread of its own, since SCS would swallow it. Call this before any other thread starts."""
    if not hasattr(signal, "sigwait") or signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        return
    signal.signal(signal.SIGUSR1, signal.default_int_handler)
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    threading.Thread(target=_wait, args=(threading.get_ident(),), daemon=True).start()
    _watching.set()


def _wait(main: int) -> None:
    signal.sigwait({signal.SIGINT})
    signal.pthread_kill(main, signal.SIGUSR1)
    time.sleep(GRACE)
    for child in multiprocessing.active_children():
        if child.pid:
            with contextlib.suppress(OSError):
                os.kill(child.pid, signal.SIGKILL)
    os._exit(STATUS)


@contextlib.contextmanager
def without_python() -> Iterator[None]:
    """For a long call that keeps the GIL, and so stops that thread too. Ctrl-C then ends the process by itself."""
    if not (_watching.is_set() and threading.current_thread() is threading.main_thread()):
        yield
        return
    handler: Any = signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        signal.signal(signal.SIGINT, handler)
