"""``pfopt export``."""

from __future__ import annotations

from typing import Annotated

from typer import Option

from pfopt._util.text import count
from pfopt.cli.flags import Families, Models, Seed, Trials, check_suite_flags, words
from pfopt.cli.inputs import Input, takes_input
from pfopt.cli.modelling import Choice
from pfopt.errors import NotCertifiedError
from pfopt.views.terminal import progress_bar, say


@takes_input
def export(
    source: Input,
    choice: Choice,
    output: Annotated[str, Option("--output", "-o", metavar="PATH", help="A .cbf file, or a folder for the suite.")],
    suite: Annotated[bool, Option("--suite", help="Write the suite's instances, in place of FILE.")] = False,
    families: Families = None,
    models: Models = None,
    trials: Trials = 5,
    seed: Seed = 0,
) -> None:
    """Write models in the Conic Benchmark Format, with their answers."""
    from pfopt.files.results import exporting, writing
    from pfopt.validation.cases import Case
    from pfopt.validation.trial import draw

    check_suite_flags(suite, source != Input() or choice != Choice(), families, models, seed, trials != 5)
    if not suite:
        paths = exporting.targets(output, [*source.paths, *choice.paths])
        exporting.export(Case(choice.build(source.load())), *paths)
        return say(f"Wrote {paths[0]} and {paths[1]}.")
    tasks, written = draw(words(families), words(models), trials, seed), 0
    folder = writing.make_folder(output)
    with progress_bar("Exporting") as progress:
        for done, task in enumerate(tasks, 1):
            try:
                exporting.export(task.draft().whole(), *exporting.targets(folder / f"{task.name}.cbf"))
                written += 1
            except NotCertifiedError:
                say(f"Left out {task.name}: pfopt has no certified answer to it.")
            progress(done, len(tasks))
    return say(f"Wrote {count(written, 'model')} to {output}, each with its answer.")
