"""``pfopt report``."""

from __future__ import annotations

import shlex
from typing import Annotated

from typer import Context, Exit, Option

from pfopt.cli.flags import Method, Tol
from pfopt.cli.inputs import Input, takes_input
from pfopt.cli.modelling import Choice
from pfopt.views.terminal import progress_bar, say


@takes_input
def report(
    source: Input,
    choice: Choice,
    context: Context,
    output: Annotated[str, Option("--output", "-o", metavar="FILE", help="The page to write.")] = "report.html",
    method: Method = "auto",
    tol: Tol = 1e-6,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="A limit for each method in the comparison. By default, 20.")
    ] = None,
    budget: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help="The time for the whole comparison; 0 skips it. By default 3, or unlimited with --time-limit.",
        ),
    ] = None,
) -> None:
    """Write the answer, plots and checks as one HTML page."""
    from pfopt.files.results.writing import check_target
    from pfopt.views.report import PAGES, TIME_LIMIT, write_report

    check_target(output, PAGES, [*source.paths, *choice.paths])
    loaded, command = source.load(), shlex.join(["pfopt", *context.obj])
    subject, limit = choice.subject(loaded), TIME_LIMIT if time_limit is None else time_limit
    with progress_bar("Making the report") as progress:
        findings = write_report(
            subject, output, source.title, command, loaded.site, method, tol, limit, budget, progress
        )
    say(f"Wrote {output}.")
    if not findings.ok:
        say("A check failed; the page says which.")
        raise Exit(1)
