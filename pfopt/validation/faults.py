"""A model on which something fails, cut down to a few users and channels."""

from __future__ import annotations

import contextlib
import math
import shlex
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Entries, Indices
from pfopt._util.text import quote
from pfopt.certificate.checking import unproven
from pfopt.errors import PfoptError
from pfopt.methods.settings import Settings
from pfopt.model import Model
from pfopt.network import Network, pick
from pfopt.problem.allocation import on_links
from pfopt.problem.rows import MatrixRows
from pfopt.solution import Solution
from pfopt.solving.judging import judge
from pfopt.validation.cases import Case, Draft
from pfopt.validation.contestants import compete
from pfopt.validation.outside import Outside
from pfopt.validation.referee import Referee
from pfopt.validation.truth import known_answer

PLANTED = "planted"
# Shrinking stops after this many smaller models.
TRIES = 120
# An outside solver may use up its time limit on each of those. For it, no model is tried after this many seconds.
SECONDS = 15.0


class Fault(NamedTuple):
    """A failure in a :class:`Suite`, on the smallest model that was found to show it.

    Attributes
    ----------
    name : str
        The family, model, seed and number of the instance that failed, joined by hyphens. A failure of your own
        solver adds that solver's number.
    reason : str
        What went wrong.
    command : str
        The ``pfopt compare`` command that repeats the failure.
    solution : Solution
        The small model, with its optimum if that is known. Otherwise it has no airtime, and is not certified.

    Examples
    --------
    >>> import pfopt
    >>> def idle(network):
    ...     return 0 * network.rates
    >>> suite = pfopt.cross_check_suite(families="ties", trials=1, methods=idle, strict=True, jobs=1)
    >>> suite.faults[0].name, suite.faults[0].solution.network.shape
    ('ties-plain-0-0-solver1', (1, 1))
    """

    name: str
    reason: str
    command: str
    solution: Solution


def shrunk(draft: Draft, fails: Callable[[Case], bool], seconds: float = math.inf) -> Case:
    """Leave out ever smaller runs of users and of channels, as long as the model still fails."""
    kept: list[Indices] = [np.arange(size) for size in draft.shape]
    case, tries, size = draft.whole(), 0, max(draft.shape)
    deadline = time.perf_counter() + seconds
    while (size := size // 2) or tries == 0:
        for side in (0, 1):
            at = 0
            while at < len(kept[side]) and (tries := tries + 1) <= TRIES and time.perf_counter() < deadline:
                fewer = [*kept]
                fewer[side] = np.delete(kept[side], slice(at, at + max(size, 1)))
                try:
                    smaller = draft.case(*fewer)
                    still = fails(smaller)
                except (PfoptError, ValueError):
                    still = False
                kept, case, at = (fewer, smaller, at) if still else (kept, case, at + max(size, 1))
    return case


def with_answer(case: Case, tol: float) -> Solution:
    problem, known = case.model.with_terms(case.constraints()), None
    with contextlib.suppress(PfoptError):
        known = known_answer(case)
    allocation = known or on_links(case.model.network, np.zeros(0, np.intp), np.zeros(0))
    certificate, prices, duals, *_ = (unproven if known is None or case.own else judge)(problem, allocation, tol)
    method = "none" if known is None else "exact" if case.planted is None else PLANTED
    return Solution(allocation, prices, certificate, method, (), problem.criterion, None, duals)


def flags(settings: Settings, solvers: dict[str, Outside] | None = None) -> str:
    """The flags of ``pfopt compare`` that repeat a run with these settings, strictly if it has outside solvers."""
    words = ["--tol", f"{settings.tol:g}"] * (settings.tol != Settings.tol)
    words += ["--time-limit", f"{settings.time_limit:g}"] if settings.time_limit else []
    for name, solver in (solvers or {}).items():
        words += ["--solver", solver.reference or f"FILE.py:{name}"]
    return "".join(f" {shlex.quote(word)}" for word in words + ["--strict"] * bool(solvers))


def smallest_failure(draft: Draft, name: str, solver: Outside, reason: str, settings: Settings) -> tuple[str, Solution]:
    """The reason and the model, once that is as small as it can be with the same kind of failure."""
    reasons = [reason]

    def fails(case: Case) -> bool:
        referee = Referee(case.model, case.model.with_terms(case.constraints()), settings)
        # A part of a feasible model may have no answer, and that is not the solver's fault.
        again = compete(referee, solver, False).reason if referee.optimum else ""
        if same := again.partition(":")[0] == reason.partition(":")[0]:
            reasons.append(again)
        return same

    case = shrunk(draft, fails, SECONDS)
    return f"{quote(name)} fails ({reasons[-1].removesuffix('.')})", with_answer(case, settings.tol)


def draft_of(model: Model) -> Draft:
    """Any model without CVXPY constraints. A part of it keeps the bounds of the limits, on the links that are left."""
    network, criterion = model.network, model.criterion
    user, channel, rate = network.links

    def case(i: Indices, k: Indices) -> Case:
        if (len(i), len(k)) == network.shape:
            return Case(model)
        kept = np.flatnonzero(np.isin(user, i) & np.isin(channel, k))
        row, column = np.searchsorted(i, user[kept]), np.searchsorted(k, channel[kept])
        labels = pick(network.user_labels, i), pick(network.channel_labels, k)
        links = Entries((len(i), len(k)), row, column, rate[kept], network.is_sparse, *labels)
        part = Network(links, network.weights[i], supply=network.supply[k])
        by_user: dict[str, Any] = {
            name: value[i] for name, value in vars(criterion).items() if isinstance(value, np.ndarray)
        }
        limits = tuple(
            MatrixRows(rows.name, part, rows.matrix[:, kept], rows.bound, rows.labels, rows.wording)
            for rows in criterion.limits
        )
        return Case(Model(part, replace(criterion, **by_user, limits=limits, exact={})))

    return Draft(network.shape, case)
