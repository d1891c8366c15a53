"""The precision of python-flint, which is one setting for the whole process."""

from __future__ import annotations

import contextlib
import os
import threading
from collections.abc import Iterator

_LOCK = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_LOCK.acquire, after_in_parent=_LOCK.release, after_in_child=_LOCK.release)


@contextlib.contextmanager
def working_digits(digits: int) -> Iterator[None]:
    """Keep other threads out meanwhile, and then put back the caller's own setting."""
    from flint import ctx

    with _LOCK:
        before, ctx.dps = ctx.prec, digits
        try:
            yield
        finally:
            ctx.prec = before
