"""Flags that several commands share, and the way out for their results."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from pfopt._util.text import Printable
from pfopt.errors import InputError
from pfopt.views.terminal import say, show

Method = Annotated[
    str,
    Option(
        help="auto, forest, one-radio, simplex, interior, precise, clarabel, ecos, scs, "
        "parallel, two-user or two-channel."
    ),
]
Tol = Annotated[float, Option(help="The certificate's tolerance.")]
Json = Annotated[bool, Option("--json", help="Print JSON in place of tables.")]
Output = Annotated[str | None, Option("--output", "-o", metavar="FILE", help="Also write .json, .csv or .xlsx.")]
Outputs = Annotated[
    list[str] | None,
    Option("--output", "-o", metavar="FILE", help="Rows as .json, .csv, .xlsx or .tex; plots as .png, .svg or .pdf."),
]
PICTURES = (".png", ".svg", ".pdf")
Seed = Annotated[int, Option(help="The results depend on this alone.")]
Jobs = Annotated[int | None, Option(help="Local processes. By default, one a core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")]
Families = Annotated[list[str] | None, Option(help="The suite's families, such as wlan,ties,planted.")]
Models = Annotated[list[str] | None, Option(help="The suite's models, such as max-min,caps; or all.")]
Trials = Annotated[int, Option(help="The suite's networks in each family.")]


def check_suite_flags(suite: bool, for_one_model: bool, *for_the_suite: object) -> None:
    if suite and for_one_model:
        raise InputError(
            "--suite makes its own networks. Leave out FILE, --example and the flags that describe them. "
            "--models chooses its models."
        )
    if not suite and any(for_the_suite):
        raise InputError(
            "--families, --models, --trials, --seed, --jobs and --scheduler belong to the suite. Add --suite."
        )


def words(values: Iterable[str] | None) -> list[str]:
    """A flag may be repeated, and each value may be a list."""
    return [word for value in values or () for word in value.replace(",", " ").split()]


def check_output(output: str | None, inputs: Iterable[Any]) -> None:
    if output is not None:
        from pfopt.files.results.writing import check_target

        check_target(output, inputs=inputs)


def check_outputs(outputs: Iterable[str] | None, inputs: Iterable[Any]) -> list[Path]:
    from pfopt.files.results.writing import TABLES, check_target

    return [check_target(output, (*TABLES, ".tex", *PICTURES), inputs) for output in outputs or ()]


def write_outputs(
    targets: Iterable[Path],
    document: Callable[[], Any],
    sheets: Callable[[], Mapping[str, Any]],
    figure: Callable[[], Any],
) -> None:
    from pfopt.files.results import writing

    for target in targets:
        if target.suffix.lower() in PICTURES:
            from pfopt.views.plots.canvas import to_bytes

            writing.write_atomically(target, to_bytes(figure(), target.suffix.lower()[1:]))
        elif target.suffix.lower() == ".tex":
            from pfopt.files.results.latex_table import to_latex

            writing.write_atomically(target, to_latex(next(iter(sheets().values()))))
        else:
            writing.write(target, document, sheets)
        say(f"Wrote {target}.")


def deliver(
    result: Printable,
    as_json: bool,
    output: str | None,
    document: Callable[[], Any],
    sheets: Callable[[], Mapping[str, Any]],
) -> None:
    """Write, print, and end with status 1 if the result is a check that failed."""
    if output is not None:
        from pfopt.files.results.writing import write

        write(output, document, sheets)
        say(f"Wrote {output}.")
    if as_json:
        from pfopt.files.results.writing import to_json

        sys.stdout.write(to_json(document()))
    else:
        show(result)
    if not getattr(result, "ok", True):
        raise Exit(1)
