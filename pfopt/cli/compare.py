"""``pfopt compare``."""

from __future__ import annotations

import importlib
import importlib.util
from typing import Annotated, Any

from typer import Option

from pfopt.cli.flags import Jobs, Json, Output, Scheduler, Seed, Tol, check_output, deliver, words
from pfopt.cli.inputs import Input, takes_input
from pfopt.cli.modelling import Choice
from pfopt.errors import InputError
from pfopt.text import quote, shorten
from pfopt.views.terminal import progress_bar


@takes_input
def compare(
    source: Input,
    choice: Choice,
    methods: Annotated[
        list[str] | None, Option(help="Such as forest,scs,five-line. By default, all that apply.")
    ] = None,
    solver: Annotated[
        list[str] | None, Option(metavar="FILE.py:FUNCTION", help="Add your own function from a network to airtime.")
    ] = None,
    tol: Tol = 1e-6,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="A limit for each method.")] = None,
    as_json: Json = False,
    output: Output = None,
    suite: Annotated[bool, Option("--suite", help="Compare over seeded families, in place of FILE.")] = False,
    families: Annotated[list[str] | None, Option(help="The suite's families, such as wlan,ties.")] = None,
    trials: Annotated[int, Option(help="The suite's networks in each family.")] = 5,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Cross-check every method that applies."""
    import pfopt

    if suite and (source != Input() or choice != Choice()):
        raise InputError("--suite makes its own networks. Leave out FILE, --example and the flags that describe them.")
    if not suite and (families or jobs or scheduler or seed or trials != 5):
        raise InputError("--families, --trials, --seed, --jobs and --scheduler belong to the suite. Add --suite.")
    check_output(output, [*source.paths, *choice.paths])
    extra = {name.rpartition(":")[2]: _function(name) for name in solver or ()}
    common: dict[str, Any] = {"methods": words(methods) or None, "extra": extra, "tol": tol, "time_limit": time_limit}
    if suite:
        with progress_bar("Comparing") as progress:
            summary = pfopt.cross_check_suite(
                families=words(families),
                trials=trials,
                seed=seed,
                jobs=jobs,
                scheduler=scheduler,
                progress=progress,
                **common,
            )
        return deliver(summary, as_json, output, lambda: summary.rows, lambda: {"suite": summary.rows})
    model = choice.build(source.load())
    with progress_bar("Comparing") as progress:
        check = pfopt.cross_check(model, progress=progress, **common)
    rows = [row._record() for row in check]
    return deliver(check, as_json, output, lambda: {"ok": check.ok, "rows": rows}, lambda: {"methods": rows})


def _function(reference: str) -> Any:
    """A file is not registered as a module, so that its function travels to workers by value."""
    place, _, name = reference.rpartition(":")
    try:
        if place.endswith(".py"):
            spec: Any = importlib.util.spec_from_file_location("solver_file", place)
            module = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
        else:
            module = importlib.import_module(place)
        return getattr(module, name)
    except Exception as error:
        raise InputError(
            f"--solver {quote(reference)} cannot be loaded: {shorten(error, 200)}. "
            "Give FILE.py:FUNCTION or MODULE:FUNCTION."
        ) from None
