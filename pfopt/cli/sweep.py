"""``pfopt sweep``."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Annotated, Any, cast, get_args, get_type_hints

from typer import Option

from pfopt._util.text import Block, Printable, Table, quote
from pfopt.cli.flags import PICTURES, Json, Method, Outputs, Tol, check_outputs, deliver, words, write_outputs
from pfopt.cli.inputs import Input, takes_input
from pfopt.cli.modelling import Choice
from pfopt.errors import InputError
from pfopt.views.terminal import progress_bar, say


@dataclass(frozen=True, repr=False)
class _Shown(Printable):
    title: str
    rows: list[dict[str, Any]]
    ok: bool

    def blocks(self) -> list[Block]:
        columns = [name.replace("_", " ") for name in self.rows[0]]
        return [Table(self.title, columns, "r" * (len(columns) - 1) + "l", [[*row.values()] for row in self.rows])]


@takes_input
def sweep(
    source: Input,
    choice: Choice,
    vary: Annotated[
        list[str], Option(metavar="FLAG=VALUES", help="A flag of the model and its numbers, such as alpha=0,1,inf.")
    ],
    method: Method = "auto",
    tol: Tol = 1e-6,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="A limit for each solve.")] = None,
    as_json: Json = False,
    output: Outputs = None,
) -> None:
    """Trade throughput against fairness over the values of one flag."""
    import pfopt
    from pfopt.network import size_in_words
    from pfopt.validation.sweeping import CERTIFIED, NOT_CERTIFIED

    name, kind, values = _varied(vary, choice)
    targets = check_outputs(output, [*source.paths, *choice.paths])
    loaded = source.load()

    def build(value: float) -> pfopt.Model:
        return replace(choice, **{name: kind(value)}).build(loaded)

    with progress_bar("Sweeping") as progress:
        method_name = cast("pfopt.typing.MethodName", method)
        table = pfopt.sweep(build, values, method=method_name, tol=tol, time_limit=time_limit, progress=progress)
    table = table.rename_axis(name)
    rows, statuses = table.reset_index().to_dict("records"), set(table.status)

    def figure() -> object:
        from pfopt.views.plots.trade_off import sweep_figure

        return sweep_figure(table)

    if CERTIFIED not in statuses:
        say("No value has a certified answer, so there is nothing to plot.")
        targets = [target for target in targets if target.suffix.lower() not in PICTURES]
    write_outputs(targets, lambda: rows, lambda: {"sweep": rows}, figure)
    ok = CERTIFIED in statuses and NOT_CERTIFIED not in statuses
    deliver(_Shown(f"Sweep of {name}: {size_in_words(loaded.network)}", rows, ok), as_json, None, lambda: rows, dict)


def _varied(given: list[str], choice: Choice) -> tuple[str, Any, list[float]]:
    """The field of ``Choice``, its type and its values. A field that holds text may spell a number."""
    if len(given) > 1:
        raise InputError("--vary is given more than once. Vary one flag at a time.")
    flag, equals, text = given[0].partition("=")
    name = flag.strip().lstrip("-").replace("-", "_")
    kinds = {field: get_args(hint)[0] for field, hint in get_type_hints(Choice).items() if field != "model"}
    if not equals or kinds.get(name) not in (float, str):
        raise InputError(
            f"--vary is {quote(given[0])}. Give a flag of the model that takes a number, and its values, "
            "such as alpha=0,1,inf or floor=0,2,4."
        )
    if getattr(choice, name) is not None:
        raise InputError(f"--{name.replace('_', '-')} is both given and varied. Leave it to --vary.")
    try:
        values = [float(word) for word in words([text])]
    except ValueError:
        values = []
    if not values or any(map(math.isnan, values)):
        raise InputError(f"--vary has the values {quote(text)}. Give numbers, with commas between.")
    return name, kinds[name], values
