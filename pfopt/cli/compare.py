"""``pfopt compare``."""

from __future__ import annotations

import importlib
import importlib.util
import shlex
from typing import Annotated, Any

from typer import Option

from pfopt._util.text import quote, shorten
from pfopt.cli.flags import (
    Families,
    Jobs,
    Json,
    Models,
    Outputs,
    Scheduler,
    Seed,
    Tol,
    Trials,
    check_output,
    check_outputs,
    check_suite_flags,
    deliver,
    words,
    write_outputs,
)
from pfopt.cli.inputs import Input, takes_input
from pfopt.cli.modelling import Choice
from pfopt.errors import InputError
from pfopt.views.terminal import progress_bar, say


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
    output: Outputs = None,
    suite: Annotated[bool, Option("--suite", help="Compare over seeded families, in place of FILE.")] = False,
    families: Families = None,
    models: Models = None,
    trials: Trials = 5,
    failures: Annotated[str, Option(metavar="DIR", help="Where --models saves what fails.")] = "suite-failures",
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Cross-check every method that applies."""
    import pfopt

    check_suite_flags(
        suite, source != Input() or choice != Choice(), families, models, jobs, scheduler, seed, trials != 5
    )
    for each in () if suite else output or ():
        check_output(each, [*source.paths, *choice.paths])
    targets = check_outputs(output, [])
    extra = {name.rpartition(":")[2]: _function(name) for name in solver or ()}
    common: dict[str, Any] = {"methods": words(methods) or None, "extra": extra, "tol": tol, "time_limit": time_limit}
    if suite:
        with progress_bar("Comparing") as progress:
            summary = pfopt.cross_check_suite(
                families=words(families),
                models=words(models),
                trials=trials,
                seed=seed,
                jobs=jobs,
                scheduler=scheduler,
                progress=progress,
                **common,
            )
        _save_faults(summary.faults, failures)

        def figure() -> object:
            from pfopt.views.plots.profiles import suite_figure

            return suite_figure(summary)

        write_outputs(targets, lambda: summary.rows, lambda: {"suite": summary.rows}, figure)
        return deliver(summary, as_json, None, lambda: summary.rows, dict)
    model = choice.build(source.load())
    with progress_bar("Comparing") as progress:
        check = pfopt.cross_check(model, progress=progress, **common)
    rows = [row.record() for row in check]
    write_outputs(targets, lambda: {"ok": check.ok, "rows": rows}, lambda: {"methods": rows}, dict)
    return deliver(check, as_json, None, lambda: {"ok": check.ok, "rows": rows}, dict)


def _save_faults(faults: Any, folder: str) -> None:
    from pfopt.files.results import to_document, writing
    from pfopt.network import size_in_words

    for name, reason, command, solution in faults:
        path = writing.make_folder(folder) / f"{name}.json"
        # A file holds only the names of its own constraints.
        commands = [command, *[shlex.join(["pfopt", "compare", str(path)])] * (not solution.criterion.constraints)]
        document = to_document(solution) | {"reason": reason, "repeat": commands}
        writing.write_atomically(path, writing.to_json(document).encode())
        say(f"Wrote {path}, with {size_in_words(solution.network)}.")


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
