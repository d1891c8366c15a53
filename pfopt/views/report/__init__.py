"""One self-contained HTML page on one model.

==============  ==================================================================
module          job
==============  ==================================================================
``findings``    the answer and its checks, which every other module reads
``comparison``  the other methods' answers, within a budget of time
``program``     what was solved, in words and in formulas
``standings``   who is worst off, and the headline figures
``prices``      what a price means in this model, and which prices are highest
``verdict``     what was confirmed, and what was not
``tables``      every user, channel and constraint
``figures``     the plots that say something about this answer
``page``        all of that as HTML, with ``page.html``, ``page.css`` and ``page.js``
==============  ==================================================================
"""

from __future__ import annotations

import math
import os
from numbers import Real
from typing import TYPE_CHECKING, Any

from pfopt._util.checks import as_float
from pfopt._util.text import quote
from pfopt._util.workers import Progress
from pfopt.errors import InputError
from pfopt.files.results.writing import check_target, write_atomically
from pfopt.methods.settings import Settings
from pfopt.model import Model, as_model
from pfopt.solution import HasSolution, Solution, as_solution
from pfopt.theory.verification import verify
from pfopt.typing import MethodName, NetworkLike
from pfopt.views.report.comparison import compare_with
from pfopt.views.report.findings import Findings
from pfopt.views.report.page import render
from pfopt.wlan.site import Site

if TYPE_CHECKING:
    from pfopt.theory.proof import Proof

PAGES = (".html", ".htm")
# Enough for every method on a classroom model, and for a second method on 10,000 users.
BUDGET_SECONDS = 3.0


class _Default(float):
    """A default that can be told from the same number given by the caller."""


TIME_LIMIT: float = _Default(20.0)


def report(
    network: NetworkLike | Site | Model | Solution | Proof,
    path: str | os.PathLike[str],
    *,
    method: MethodName = "auto",
    tol: float = 1e-6,
    time_limit: float | None = TIME_LIMIT,
    budget: float | None = None,
) -> None:
    """Write a model's answer and its checks as one HTML page, which needs no network.

    The page opens with what was solved, who is worst off, the dearest channels and limits, and what was confirmed.
    Then come tables that can be searched and sorted, the plots that suit the model and its size, the program, the
    theorem checks and a comparison with the other methods. A table holds up to 20,000 rows; of more users than that,
    it has the 10,000 with the lowest throughput and the 10,000 with the highest.

    Parameters
    ----------
    network : Network, table of rates, Site, Model, Solution or Proof
        What to report on. A network or a site is solved for plain PF. A ``Solution`` or a ``Proof`` is shown as it
        is, even if it fails its check.
    path : str or path-like
        The page to write. It ends in ``.html`` or ``.htm``.
    method : str, default "auto"
        The method that solves the model, as in ``pfopt.solve``.
    tol : float, default 1e-6
        The tolerance of the solves and of the theorem checks.
    time_limit : float or None, default 20
        The most seconds for each method in the comparison, or ``None`` for no such limit.
    budget : float, optional
        The seconds for all the methods in the comparison together. By default it is 3, or unlimited if you give
        ``time_limit``. With 0 no other method runs. The page names the methods that were left out. Loading their
        libraries does not count.

    Raises
    ------
    InputError
        For a bad network or option, or a path that cannot be written.
    InfeasibleError
        If no allocation meets the model's constraints.
    NotCertifiedError
        If ``method`` finds no certified answer. To see the best one, report on the error's ``solution``.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import pfopt
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = pathlib.Path(folder, "report.html")
    ...     pfopt.report([[1, 2], [1, 3]], page, budget=0)
    ...     "The lowest throughput is 1.5, for user 0." in page.read_text(encoding="utf-8")
    True
    """
    site = network if isinstance(network, Site) else None
    title = check_target(path, PAGES).stem
    write_report(site.network if site else network, path, title, "pfopt.report", site, method, tol, time_limit, budget)


def write_report(
    subject: Any,
    path: Any,
    title: str,
    command: str,
    site: Site | None,
    method: Any,
    tol: float,
    time_limit: float | None,
    budget: float | None,
    progress: Progress | None = None,
) -> Findings:
    settings, seconds = Settings(tol, time_limit=time_limit), _budget_in_seconds(budget, time_limit)
    from_proof, model = isinstance(subject, HasSolution), as_model(subject := as_solution(subject))
    solution = subject if isinstance(subject, Solution) else model.solve(method=method, tol=tol)
    theorems = verify(solution, tol=tol)
    comparison = compare_with(solution, model, settings, seconds, progress)
    findings = Findings(title, command, solution, tol, theorems, comparison, site, from_proof)
    write_atomically(check_target(path, PAGES), render(findings).encode())
    return findings


def _budget_in_seconds(budget: Any, time_limit: float | None) -> float:
    """A caller who gives each method a time limit means each to have that long."""
    if budget is None:
        return BUDGET_SECONDS if time_limit is TIME_LIMIT else math.inf
    if isinstance(budget, bool) or not isinstance(budget, Real) or not as_float(budget) >= 0:
        raise InputError(f"budget is {quote(budget)}. Give the seconds for the comparison: 0 or more.")
    return float(budget)
