"""``pfopt compare``."""

from __future__ import annotations

import contextlib
import importlib
import importlib.util
import os
import shlex
import sys
from typing import Annotated, Any, cast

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
        list[str] | None, Option(metavar="FILE.py:FUNCTION", help="Add your own f(network) or f(network, model).")
    ] = None,
    strict: Annotated[bool, Option("--strict", help="Fail if a --solver does, and save the smallest case.")] = False,
    tol: Tol = 1e-6,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="A limit for each method.")] = None,
    as_json: Json = False,
    output: Outputs = None,
    suite: Annotated[bool, Option("--suite", help="Compare over seeded families, in place of FILE.")] = False,
    families: Families = None,
    models: Models = None,
    trials: Trials = 5,
    failures: Annotated[str, Option(metavar="DIR", help="Where what fails is saved.")] = "suite-failures",
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Cross-check every method that applies."""
    import pfopt
    from pfopt.methods.settings import Settings
    from pfopt.validation.faults import flags

    check_suite_flags(
        suite, source != Input() or choice != Choice(), families, models, jobs, scheduler, seed, trials != 5
    )
    targets = check_outputs(output, [*source.paths, *choice.paths])
    # What a solver prints must not get into the results.
    with contextlib.redirect_stdout(sys.stderr):
        extra = _solvers(solver or [])
    common: dict[str, Any] = {"methods": words(methods) or None, "extra": extra, "strict": strict}
    common |= {"tol": tol, "time_limit": time_limit}
    settings = Settings(tol, time_limit=time_limit)
    again = flags(settings, extra if strict else None)
    if suite:
        with progress_bar("Comparing") as progress, contextlib.redirect_stdout(sys.stderr):
            summary = pfopt.cross_check_suite(
                families=cast(Any, words(families)),
                models=cast(Any, words(models)),
                trials=trials,
                seed=seed,
                jobs=jobs,
                scheduler=scheduler,
                progress=progress,
                **common,
            )
        _save_faults(summary.faults, failures, again, [])
        if as_json:
            _name_failed(summary.failed_solvers)

        def figure() -> object:
            from pfopt.views.plots.profiles import suite_figure

            return suite_figure(summary)

        write_outputs(targets, lambda: summary.rows, lambda: {"suite": summary.rows}, figure)
        return deliver(summary, as_json, None, lambda: summary.rows, dict)
    model = choice.build(source.load())
    with progress_bar("Comparing") as progress, contextlib.redirect_stdout(sys.stderr):
        check = pfopt.cross_check(model, progress=progress, **common)
        faults = _smallest_failures(model, check, extra, settings) if strict else []
    _save_faults(faults, failures, again, source.paths)
    rows = [row.record() for row in check]
    document = {"ok": check.ok, "rows": rows, "failed_solvers": check.failed_solvers}

    def curves() -> object:
        from pfopt.views.plots.iterates import convergence_figure

        return convergence_figure(check)

    write_outputs(targets, lambda: document, lambda: {"methods": rows}, curves)
    return deliver(check, as_json, None, lambda: document, dict)


def _name_failed(names: tuple[str, ...]) -> None:
    for name in names:
        say(f"Your solver {quote(name)} failed.")


def _smallest_failures(model: Any, check: Any, solvers: dict[str, Any], settings: Any) -> list[Any]:
    from pfopt.validation.faults import Fault, draft_of, smallest_failure

    faults = []
    for number, row in enumerate((row for row in check if row.outside), 1):
        if row.reason:
            solver = solvers[row.method]
            reason, solution = smallest_failure(draft_of(model), row.method, solver, row.reason, settings)
            faults.append(Fault(f"solver{number}", reason, "", solution))
    return faults


def _save_faults(faults: Any, folder: str, flags: str, inputs: list[Any]) -> None:
    from pfopt.files.results import to_document, writing
    from pfopt.network import size_in_words

    for name, reason, command, solution in faults:
        path = writing.make_folder(folder) / f"{name}.json"
        if path.exists() and any(each and os.path.exists(each) and path.samefile(each) for each in inputs):
            # The input is a failure that was saved before, and it stays as it is.
            continue
        # A file holds only the names of its own constraints.
        from_file = "" if solution.criterion.constraints else shlex.join(["pfopt", "compare", str(path)]) + flags
        document = to_document(solution) | {"reason": reason, "repeat": [*filter(None, (command, from_file))]}
        writing.write_atomically(path, writing.to_json(document).encode())
        say(f"Wrote {path}, with {size_in_words(solution.network)}.")


def _solvers(references: list[str]) -> dict[str, Any]:
    """Each has its function's name, or its whole reference if two functions share a name."""
    from pfopt.validation.outside import Outside

    names = {reference: reference.rpartition(":")[2] for reference in references}
    shared = {name for name in names.values() if list(names.values()).count(name) > 1}
    return {each if name in shared else name: Outside(_function(each), each) for each, name in names.items()}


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
        if not callable(function := getattr(module, name)):
            raise TypeError("it is no function")
        return function
    except (Exception, SystemExit) as error:
        raise InputError(
            f"--solver {quote(reference)} cannot be loaded: {shorten(error, 200)}. "
            "Give FILE.py:FUNCTION or MODULE:FUNCTION."
        ) from None
