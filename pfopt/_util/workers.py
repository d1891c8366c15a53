"""Work in other processes: here, or on a Dask cluster. Results come back in the tasks' order."""

from __future__ import annotations

import atexit
import contextlib
import multiprocessing
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from multiprocessing import resource_tracker
from typing import Any, TypeVar

from pfopt._util.checks import check_whole
from pfopt._util.text import quote, shorten
from pfopt.errors import InputError, PfoptError

_Result = TypeVar("_Result")
Progress = Callable[[int, int], object]

CONNECT_SECONDS = 5
NO_WORKER_SECONDS = 20
# Workers whose parent was killed end by themselves after this long without work.
IDLE_SECONDS = 60
RESTARTS = 3
# The results of more trials than this would not fit in memory, and would take days.
MOST_TRIALS = 1_000_000


def run(
    function: Callable[[Any], _Result],
    tasks: Sequence[Any],
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[_Result]:
    """``[function(task) for task in tasks]``, on ``jobs`` local processes or on a scheduler's workers."""
    import loky

    if jobs is not None:
        check_whole("jobs", jobs)
    jobs = min(jobs or loky.cpu_count(), len(tasks))
    if scheduler is not None:
        finished = _on_cluster(function, tasks, scheduler)
    elif jobs > 1:
        finished = _on_processes(function, tasks, jobs)
    else:
        finished = ((number, function(task)) for number, task in enumerate(tasks))
    results = {}
    with contextlib.closing(finished):  # type: ignore[type-var]
        for number, result in finished:
            results[number] = result
            if progress:
                progress(len(results), len(tasks))
    return [results[number] for number in range(len(tasks))]


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """Processes started in here never see Ctrl-C. Their parent does, and stops them without a traceback each."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, set())
    # Starting this tracker lifts the hold, so it must run already.
    resource_tracker.ensure_running()
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _on_processes(function: Callable[[Any], Any], tasks: Sequence[Any], jobs: int) -> Iterator[tuple[int, Any]]:
    """If a process dies, new ones take over the unfinished tasks."""
    import loky

    waiting = dict(enumerate(tasks))
    for _ in range(1 + RESTARTS):
        pool = loky.ProcessPoolExecutor(jobs, timeout=IDLE_SECONDS, env={"NUMBA_NUM_THREADS": "1"})
        try:
            with _interrupts_held():
                numbers = {pool.submit(function, task): number for number, task in waiting.items()}
            for future in futures.as_completed(numbers):
                yield numbers[future], future.result()
                del waiting[numbers[future]]
            return
        except futures.BrokenExecutor:
            continue
        finally:
            pool.shutdown(kill_workers=bool(waiting))
    raise PfoptError("The worker processes keep dying, perhaps for lack of memory. Run with fewer jobs.")


def _on_cluster(function: Callable[[Any], Any], tasks: Sequence[Any], address: str) -> Iterator[tuple[int, Any]]:
    """Dask runs a lost worker's tasks again. Closing the client cancels those that are left."""
    try:
        import distributed
    except ImportError:
        raise InputError('A scheduler needs Dask. In pfopt\'s folder, run: pip install ".[cluster]"') from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        raise InputError(
            f'No Dask scheduler answers at {quote(address)}. Start one with "dask scheduler", '
            "and give the address that it prints, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        numbers = {future: number for number, future in enumerate(client.map(function, tasks, pure=False))}
        staffed = time.monotonic()
        try:
            while numbers:
                for future in [future for future in numbers if future.done()]:
                    yield numbers.pop(future), future.result()
                time.sleep(0.05)
                if client.nthreads():
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > NO_WORKER_SECONDS:
                    raise PfoptError(f'The scheduler has no workers. Start one with "dask worker {address}".')
        except PfoptError:
            raise
        except Exception as error:
            raise PfoptError(
                f"The cluster at {quote(address)} failed: {shorten(repr(error), 200)}. "
                "Check that its scheduler runs, and that every worker has this version of pfopt."
            ) from error


_helper: list[Any] = []


@atexit.register
def _stop_helpers() -> None:
    """A pool that outlives the interpreter's modules prints an error as it is collected."""
    while _helper:
        _helper.pop().shutdown(kill_workers=True)


def isolated(seconds: float | None, function: Callable[..., _Result], *arguments: Any) -> _Result:
    """Call a function in a helper process, which is killed with ``TimeoutError`` if it takes too long.

    A daemon, such as a Dask worker, may start no process. There the call runs to its end.
    """
    import loky

    if multiprocessing.current_process().daemon:
        return function(*arguments)
    pool = _helper.pop() if _helper else loky.ProcessPoolExecutor(1, timeout=IDLE_SECONDS)
    try:
        with _interrupts_held():
            future = pool.submit(function, *arguments)
        result = future.result(seconds)
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    _helper.append(pool)
    return result
