"""The findings as HTML. Jinja escapes every sentence and cell, so a user's label stays text."""

from __future__ import annotations

import base64
import hashlib
import platform
import re
from collections.abc import Iterable, Iterator
from importlib import metadata, resources

import jinja2
from markupsafe import Markup, escape

from pfopt import __version__
from pfopt._util.text import plain, to_html
from pfopt.solution.summary import model_name, model_size
from pfopt.views.report import prices, program, standings, tables, verdict
from pfopt.views.report.figures import figures
from pfopt.views.report.findings import Findings

LIBRARIES = ("cvxpy", "clarabel", "ecos", "scs", "highspy", "numba", "numpy", "scipy", "networkx")


def render(findings: Findings) -> str:
    solution, comparison, script = findings.solution, findings.comparison, _asset("page.js")
    range_notes, range_tables = tables.ranges(findings)
    compared = "objective" if solution.criterion.alpha == 0 else "throughput"
    return jinja2.Template(_asset("page.html"), autoescape=True, undefined=jinja2.StrictUndefined).render(
        style=Markup(_asset("page.css")),
        script=Markup(script),
        # The page's policy lets this script run, and no other.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        title=plain(f"{program.heading(findings)}: {findings.title}"),
        model=plain(f"{model_name(solution.criterion)}; {model_size(solution.network, solution.criterion)}"),
        routed=findings.edges is not None,
        ok=findings.ok,
        problem=_paragraph(program.problem_in_words(findings)),
        worst_off=_paragraph(standings.worst_off(findings)),
        dearest=[(plain(heading), plain(text)) for heading, text in prices.dearest(findings)],
        price_meaning=_paragraph(prices.meaning(findings)),
        headline=_numbers_unbroken(verdict.headline(findings)),
        accuracy=_numbers_unbroken(_paragraph(verdict.accuracy(findings))),
        other_checks=_paragraph([verdict.theorem_checks(findings), *verdict.other_methods(findings)]),
        numbers=standings.headline_figures(findings),
        users=tables.users(findings),
        listings=[tables.channels(findings), *tables.constraint_rows(findings), *tables.levels(findings)],
        figures=figures(findings),
        program=Markup(program.program_table(findings).to_html()),
        range_notes=_paragraph(range_notes),
        range_tables=Markup(to_html(range_tables)),
        theorems=Markup(to_html(findings.theorems.blocks())),
        comparison_notes=_paragraph(verdict.comparison_notes(findings)),
        runs=Markup(comparison.table(compared).to_html() if comparison.runs else ""),
        left_out=Markup(comparison.left_out_table().to_html()),
        origin=_paragraph(verdict.origin(findings)),
        command=plain(findings.command),
        versions=", ".join(_versions()),
    )


def _asset(name: str) -> str:
    return resources.files("pfopt.views.report").joinpath(name).read_text(encoding="utf-8")


def _paragraph(sentences: Iterable[str]) -> str:
    return plain(" ".join(sentences))


def _numbers_unbroken(text: str) -> Markup:
    """A browser would break the line at the minus of 1e-06."""
    return Markup(re.sub(r"\b[\d.]+e-\d+", r'<span class="number">\g<0></span>', str(escape(text))))


def _versions() -> Iterator[str]:
    yield f"pfopt {__version__}"
    yield f"Python {platform.python_version()}"
    for library in LIBRARIES:
        try:
            yield f"{library} {metadata.version(library)}"
        except metadata.PackageNotFoundError:
            continue
