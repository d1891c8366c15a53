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
    time_limit: Annotated[float, Option(metavar="SECONDS", help="A limit for each method in the comparison.")] = 20.0,
) -> None:
    """Write the answer, plots and checks as one HTML page."""
    from pfopt.files.results.writing import check_target
    from pfopt.views.report import PAGES, write_report

    check_target(output, PAGES, [*source.paths, *choice.paths])
    loaded, command = source.load(), shlex.join(["pfopt", *context.obj])
    subject = choice.subject(loaded)
    with progress_bar("Making the report") as progress:
        findings = write_report(subject, output, source.title, command, loaded.site, method, tol, time_limit, progress)
    say(f"Wrote {output}.")
    if not findings.ok:
        say("A check failed; the page says which.")
        raise Exit(1)
