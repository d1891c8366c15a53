"""One set of options for every CVXPY solver, and one safe way to call them."""

from __future__ import annotations

import contextlib
import functools
import os
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from pfopt._util import interrupts
from pfopt.methods.settings import Settings

# CVXPY is not thread-safe: hold this while building or solving.
LOCK = threading.RLock()
if hasattr(os, "register_at_fork"):
    # A child has only the thread that forked it, so no other may hold the lock then.
    os.register_at_fork(before=LOCK.acquire, after_in_parent=LOCK.release, after_in_child=LOCK.release)
# After this many iterations, which only a first-order solver reaches, a failure is final.
PATIENCE = 10_000
# Clarabel keeps the GIL while it sets up, for about half a second on this many entries.
LONG_SET_UP = 300_000


class Solver(NamedTuple):
    """A solver's names for our options. Its tolerances are set to ``margin`` times the certificate's."""

    tolerances: tuple[str, ...] = ()
    margin: float = 1.0
    max_iter: str | None = None
    time_limit: str | None = None
    always: tuple[tuple[str, Any], ...] = ()


_CLARABEL = (
    # Keep the last point of a stalled run: the certificate can still judge it.
    ("accept_unknown", True),
    # Dual scaling from the first step stays near the central path. With the default primal-dual scaling, about
    # one small network in ten ends with the utility right but the throughputs good to only five digits.
    ("min_switch_step_length", 1.0),
    ("max_step_fraction", 0.9),
    ("static_regularization_constant", 1e-11),
)


SOLVERS = {
    "clarabel": Solver(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-5, "max_iter", "time_limit", _CLARABEL),
    "ecos": Solver(("abstol", "reltol", "feastol"), 1e-4, "max_iters"),
    "scs": Solver(("eps_abs", "eps_rel"), 1e-3, "max_iters", "time_limit_secs", (("max_iters", 20_000),)),
}


@functools.cache
def _with_exponential_cones() -> dict[str, bool]:
    """Every solver with exponential cones that CVXPY knows, and whether it is installed."""
    import cvxpy as cp
    from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC

    present = cp.installed_solvers()
    return {
        name.lower(): name in present
        for name, solver in SOLVER_MAP_CONIC.items()
        if cp.ExpCone in solver.SUPPORTED_CONSTRAINTS
    }


def known(name: str) -> bool:
    return name in _with_exponential_cones()


def installed(name: str) -> bool:
    return _with_exponential_cones().get(name, False)


def missing(name: str) -> str | None:
    """What to do about a solver that is not installed."""
    if installed(name):
        return None
    how = f'Run "pip install {name}"' if name in SOLVERS else "Install it as CVXPY's manual describes"
    compiler = " (it needs a C compiler on Python 3.13 and later)" if name == "ecos" else ""
    return f"The solver {name} is not installed. {how}{compiler}, or choose another method."


def honoured(name: str) -> frozenset[str]:
    """The options, beside ``tol``, that a solver can honour."""
    solver = SOLVERS.get(name, Solver())
    return frozenset(option for option in ("max_iter", "time_limit") if getattr(solver, option))


class _Muted:
    """Stands in for stdout, and drops what one thread writes."""

    def __init__(self, stream: Any) -> None:
        self._stream, self._thread = stream, threading.get_ident()

    def write(self, text: str) -> int:
        return len(text) if threading.get_ident() == self._thread else self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """SCS prints its failures even when it is told to be quiet."""
    with contextlib.redirect_stdout(_Muted(sys.stdout)):
        yield


def _interrupted(raw: Any) -> bool:
    """SCS and ECOS catch Ctrl-C themselves, and CVXPY would report that as a failure."""
    info = raw.get("info", {}) if isinstance(raw, dict) else {}
    return info.get("status_val") == -5 or info.get("exitFlag") == -4


@dataclass
class Runner:
    """Runs one solver on one or more problems within one time limit, and keeps count."""

    name: str
    settings: Settings
    status: str = "not run"
    iterations: int = 0

    def __post_init__(self) -> None:
        self._started = time.perf_counter()

    def solve(self, problem: Any) -> bool:
        """Returns whether the variables now hold a point of this run, good or not."""
        import cvxpy as cp

        for variable in problem.variables():
            variable.value = None
        try:
            with warnings.catch_warnings(), silenced():
                # CVXPY warns of inaccurate answers. The status records that, and the certificate decides.
                warnings.simplefilter("ignore")
                data, chain, inverse = problem.get_problem_data(self.name.upper(), solver_opts=self._options())
                long = self.name == "clarabel" and data["A"].nnz > LONG_SET_UP
                with interrupts.without_python() if long else contextlib.nullcontext():
                    raw = chain.solve_via_data(problem, data, False, False, self._options())
                if _interrupted(raw):
                    raise KeyboardInterrupt
                problem.unpack_results(raw, chain, inverse)
        except (cp.SolverError, ValueError, ArithmeticError) as error:
            self.status = "cannot solve this kind of problem" if "cannot solve" in str(error) else "failed"
            return False
        self.status = problem.status
        self.iterations += problem.solver_stats.num_iters or 0
        return all(variable.value is not None for variable in problem.variables())

    @property
    def converged(self) -> bool:
        """Whether the last run ended by the solver's own test, and not at a limit."""
        return self.status in ("optimal", "optimal_inaccurate") and self._time_left() > 0

    @property
    def may_go_on(self) -> bool:
        """Whether another run could help: the last one ended or broke down within the caller's limits."""
        spent = self.iterations >= (self.settings.max_iter or PATIENCE) or self._time_left() <= 0
        return not spent and (self.converged or self.status == "failed")

    def _time_left(self) -> float:
        return (self.settings.time_limit or float("inf")) - (time.perf_counter() - self._started)

    def _options(self) -> dict[str, Any]:
        solver, settings = SOLVERS.get(self.name, Solver()), self.settings
        options: dict[str, Any] = dict.fromkeys(solver.tolerances, max(solver.margin * settings.tol, 1e-14))
        options |= dict(solver.always)
        if solver.max_iter and settings.max_iter:
            options[solver.max_iter] = min(max(int(settings.max_iter) - self.iterations, 1), 2**31 - 1)
        if solver.time_limit and settings.time_limit:
            # Never 0, which to SCS means no limit.
            options[solver.time_limit] = max(self._time_left(), 1e-6)
        return options
