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
from pfopt.errors import NotCertifiedError
from pfopt.network import size_in_words
from pfopt.solution import Solution
from pfopt.solving import solve
from pfopt.summary import describe
from pfopt.text import Table, count, listing, plain, to_html
from pfopt.theory.verification import TheoremReport
from pfopt.validation.comparison import CrossCheck
from pfopt.views.plots.canvas import inline_svg
from pfopt.wlan.schemes import jain
from pfopt.wlan.site import Site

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
    comparison: CrossCheck
    site: Site | None = None


def render(findings: Findings) -> str:
    solution, network = findings.solution, findings.solution.network
    served = solution.throughput[network.served]
    users, channels = (Markup(b.to_html()) for b in describe(solution, ROWS) if isinstance(b, Table))
    template = resources.files("pfopt.views").joinpath("report.html").read_text(encoding="utf-8")
    return jinja2.Template(template, autoescape=True, undefined=jinja2.StrictUndefined).render(
        title=plain(findings.title),
        command=plain(findings.command),
        size=size_in_words(network),
        solution=solution,
        served=count(len(served), "user"),
        unserved=listing(solution.unserved),
        numbers={
            "Total throughput": f"{served.sum():,.7g}",
            "Lowest served": f"{served.min():.4g}",
            "Median": f"{np.median(served):.4g}",
            "Jain's index": f"{jain(solution.throughput):.3f}",
            "Utility": f"{solution.utility:.10g}",
        },
        shortfall=max(solution.certificate.gap, 0.0) * network.weights[network.served].sum(),
        users=users,
        channels=channels,
        figures=list(_figures(findings)),
        findings=findings,
        theorems=Markup(to_html(findings.theorems._blocks())),
        comparison=Markup(to_html(findings.comparison._blocks())),
        versions=", ".join(_versions()),
    )


def _figures(findings: Findings) -> Iterator[Figure]:
    solution, site = findings.solution, findings.site

    def figure(name: str, caption: str, draw: Callable[..., Any], *arguments: Any) -> Figure:
        with warnings.catch_warnings():
            # The browser draws the text, with fonts of its own.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            return Figure(name, caption, Markup(inline_svg(lambda ax: draw(*arguments, ax=ax), name)))

    yield figure("airtime", "Each user's share of each channel. White is no airtime.", plot.airtime, solution)
    yield figure(
        "equivalent-airtime",
        "Users hold different amounts of time. Valued at the channels' prices, each holds its weight (Theorem 1).",
        plot.equivalent_airtime,
        solution,
    )
    yield figure(
        "sharing-graph",
        "A line joins a user to a channel that it uses. Some optimum has no loops (Theorems 3 and 4).",
        plot.sharing_graph,
        solution,
    )
    if solution.network.served.sum() >= 2:
        yield figure(
            "throughput-region",
            "What two users can reach. The price line touches the Pareto frontier at the optimum (Theorem 2).",
            plot.throughput_region,
            solution,
        )
    try:
        path = solve(solution.network, method="parallel", record=True, max_iter=PATH_ITERATIONS, time_limit=10)
    except NotCertifiedError as error:
        path = error.solution
    yield figure("bounds", "The paper's own algorithm: the optimum lies between the two bounds.", plot.bounds, path)
    if site is not None and site.layout is not None:
        yield figure("floor-plan", "Crowded APs are dear, so stations look further.", plot.floor_plan, site, solution)


def _versions() -> Iterator[str]:
    yield f"pfopt {__version__}"
    yield f"Python {platform.python_version()}"
    for library in LIBRARIES:
        try:
            yield f"{library} {metadata.version(library)}"
        except metadata.PackageNotFoundError:
            continue
