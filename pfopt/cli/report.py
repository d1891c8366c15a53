"""``pfopt report``."""

from __future__ import annotations

import shlex
from typing import Annotated

from typer import Context, Exit, Option

from pfopt.cli.flags import Method, Tol
from pfopt.cli.inputs import Input, takes_input
from pfopt.views.terminal import say


@takes_input
def report(
    source: Input,
    context: Context,
    output: Annotated[str, Option("--output", "-o", metavar="FILE", help="The page to write.")] = "report.html",
    method: Method = "auto",
    tol: Tol = 1e-6,
    time_limit: Annotated[float, Option(metavar="SECONDS", help="A limit for each method in the comparison.")] = 20.0,
) -> None:
    """Write the answer, plots and checks as one HTML page."""
    import pfopt
    from pfopt.files.writing import check_target, write_atomically
    from pfopt.views.report import Findings, render

    target = check_target(output, (".html", ".htm"), source.paths)
    network, site = source.load()
    solution = pfopt.solve(network, method=method, tol=tol)
    theorems = pfopt.verify(network, solution, tol=tol)
    comparison = pfopt.cross_check(network, tol=tol, time_limit=time_limit)
    command = shlex.join(["pfopt", *context.obj])
    write_atomically(target, render(Findings(source.title, command, solution, theorems, comparison, site)).encode())
    say(f"Wrote {output}.")
    if not (theorems.ok and comparison.ok):
        say("A check failed; the page says which.")
        raise Exit(1)
