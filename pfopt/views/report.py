"""One self-contained HTML page on one network."""

from __future__ import annotations

import platform
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import metadata, resources
from typing import Any, NamedTuple

import jinja2
import numpy as np
from markupsafe import Markup

from pfopt import __version__, plot
from pfopt._util.text import Block, count, listing, plain, to_html
from pfopt._util.workers import Progress
from pfopt.duality.sensitivity import not_covered, sensitivity
from pfopt.errors import NotCertifiedError
from pfopt.files.results.writing import check_target, write_atomically
from pfopt.model import as_model
from pfopt.problem.edges import edges_among
from pfopt.solution import Solution, as_solution
from pfopt.solution.summary import (
    channel_table,
    constraint_table,
    level_table,
    limit_table,
    model_name,
    model_size,
    user_table,
)
from pfopt.solving import solve
from pfopt.theory.verification import TheoremReport, verify
from pfopt.validation.comparison import CrossCheck, cross_check
from pfopt.views.plots.canvas import inline_svg
from pfopt.views.program import program_in_words
from pfopt.wlan.schemes import jain
from pfopt.wlan.site import Site

PAGES = (".html", ".htm")
ROWS = 20
PATH_ITERATIONS = 2000
LIBRARIES = ("cvxpy", "clarabel", "ecos", "scs", "numba", "numpy", "scipy", "networkx")


class Figure(NamedTuple):
    name: str
    caption: str
    svg: Markup


@dataclass(frozen=True)
class Findings:
    title: str
    command: str
    solution: Solution
    theorems: TheoremReport
    comparison: CrossCheck | None
    site: Site | None = None

    @property
    def confirmed(self) -> bool:
        return bool(self.comparison)

    @property
    def ok(self) -> bool:
        """A model that no second method certifies in time is unconfirmed, which is no failure."""
        disputed = self.comparison is not None and self.comparison.dissenters()
        return self.solution.certificate.ok and self.theorems.ok and not disputed


def report(network: Any, path: Any, *, method: str = "auto", tol: float = 1e-6, time_limit: float = 20.0) -> None:
    """Write one HTML page with the answer, its program, plots, the theorem checks and a comparison of the methods.

    ``network`` may also be a ``wlan.Site``, a ``Model``, or a ``Solution``, which is shown as it is.
    ``time_limit`` is in seconds, for each method in the comparison.

    Raises:
        InputError: for a bad network or option, or a path that cannot be written.
    """
    site = network if isinstance(network, Site) else None
    title = check_target(path, PAGES).stem
    write_report(site.network if site else network, path, title, "pfopt.report", site, method, tol, time_limit)


def write_report(
    subject: Any,
    path: Any,
    title: str,
    command: str,
    site: Site | None,
    method: str,
    tol: float,
    time_limit: float,
    progress: Progress | None = None,
) -> Findings:
    model = as_model(subject := as_solution(subject))
    solution = subject if isinstance(subject, Solution) else model.solve(method=method, tol=tol)
    theorems, comparison = verify(solution, tol=tol), None
    if not solution.criterion.constraints:
        comparison = cross_check(model, tol=tol, time_limit=time_limit, progress=progress)
    findings = Findings(title, command, solution, theorems, comparison, site)
    write_atomically(check_target(path, PAGES), render(findings).encode())
    return findings


def render(findings: Findings) -> str:
    solution, network = findings.solution, findings.solution.network
    served = solution.throughput[network.served]
    used = solution.allocation.without_noise(solution.certificate.tol)
    users, channels = (Markup(table(solution, used, ROWS).to_html()) for table in (user_table, channel_table))
    routed = edges_among(solution.criterion.limits) is not None
    template = resources.files("pfopt.views").joinpath("report.html").read_text(encoding="utf-8")
    return jinja2.Template(template, autoescape=True, undefined=jinja2.StrictUndefined).render(
        title=plain(findings.title),
        command=plain(findings.command),
        size=model_size(network, solution.criterion),
        routed=routed,
        solution=solution,
        plain=not solution.criterion.extensions(),
        model=plain(model_name(solution.criterion)),
        program=Markup(program_in_words(solution.formulation).to_html()),
        binding=Markup(
            to_html([*constraint_table(solution), *limit_table(solution, ROWS), *level_table(solution, ROWS)])
        ),
        ranges=[Markup(to_html([block])) for block in _ranges(solution)],
        served=count(len(served), "flow" if routed else "user"),
        unserved=listing(solution.unserved),
        numbers={
            "Total throughput": f"{served.sum():,.7g}",
            "Lowest served": f"{served.min():.4g}",
            "Median": f"{np.median(served):.4g}",
            "Jain's index": f"{jain(solution.throughput):.3f}",
            "Utility": f"{solution.utility:.10g}",
        },
        shortfall=max(solution.certificate.gap, 0.0) * network.weights[network.served].sum(),
        checked=plain("; ".join(solution.certificate.checked)),
        trusted=plain("; ".join(solution.certificate.trusted)),
        users=users,
        channels=channels,
        figures=list(_figures(findings)),
        findings=findings,
        theorems=Markup(to_html(findings.theorems.blocks())),
        comparison=Markup(to_html(findings.comparison.blocks() if findings.comparison is not None else [])),
        versions=", ".join(_versions()),
    )


def _ranges(solution: Solution) -> list[Block]:
    return [] if not_covered(solution.criterion) or not solution.certificate.ok else sensitivity(solution).tables(ROWS)


def _figures(findings: Findings) -> Iterator[Figure]:
    solution, site = findings.solution, findings.site
    papers = not solution.criterion.extensions()

    def figure(name: str, caption: str, draw: Callable[..., Any], *arguments: Any) -> Figure:
        with warnings.catch_warnings():
            # The browser draws the text, with fonts of its own.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            return Figure(name, caption, Markup(inline_svg(lambda ax: draw(*arguments, ax=ax), name)))

    if edges_among(solution.criterion.limits):
        yield figure("edges", "The wider an edge, the more it carries. A grey edge has no price.", plot.edges, solution)
        return
    yield figure("airtime", "Each user's share of each channel. White is no airtime.", plot.airtime, solution)
    yield figure(
        "equivalent-airtime",
        "Users hold different amounts of time. Valued at the channels' prices, each holds its weight (Theorem 1)."
        if papers
        else "Each user's time, and its value at the channels' prices, which in this model need not be its weight.",
        plot.equivalent_airtime,
        solution,
    )
    yield figure(
        "sharing-graph",
        "A line joins a user to a channel that it uses." + " Some optimum has no loops (Theorems 3 and 4)." * papers,
        plot.sharing_graph,
        solution,
    )
    if papers and solution.network.served.sum() >= 2:
        yield figure(
            "throughput-region",
            "What two users can reach. The price line touches the Pareto frontier at the optimum (Theorem 2).",
            plot.throughput_region,
            solution,
        )
    if papers:
        try:
            path = solve(solution.network, method="parallel", record=True, max_iter=PATH_ITERATIONS, time_limit=10)
        except NotCertifiedError as error:
            path = error.solution
        yield figure("bounds", "The paper's own algorithm: the optimum lies between the two bounds.", plot.bounds, path)
    if site is not None and site.layout is not None:
        caption = "Crowded APs are dear, so stations look further."
        if solution.formulation.limits:
            caption = "The colour is the price of the AP's own airtime. The limits add their charges to it."
        yield figure("floor-plan", caption, plot.floor_plan, site, solution)


def _versions() -> Iterator[str]:
    yield f"pfopt {__version__}"
    yield f"Python {platform.python_version()}"
    for library in LIBRARIES:
        try:
            yield f"{library} {metadata.version(library)}"
        except metadata.PackageNotFoundError:
            continue
