"""``pfopt explain``."""

from __future__ import annotations

from typing import Annotated, Any, cast

from typer import Option

from pfopt.cli.flags import Json, Method, Output, Tol, check_output, deliver
from pfopt.cli.inputs import Input, takes_input
from pfopt.cli.modelling import Choice


@takes_input
def explain(
    source: Input,
    choice: Choice,
    user: Annotated[str | None, Option(metavar="NAME", help="Say why this user gets what it gets.")] = None,
    method: Method = "auto",
    tol: Tol = 1e-6,
    as_json: Json = False,
    output: Output = None,
) -> None:
    """Show each link's bid, price and slack, and the ranges."""
    import pfopt

    check_output(output, [*source.paths, *choice.paths])
    solution = choice.build(source.load()).solve(method=cast("pfopt.typing.MethodName", method), tol=tol)
    explanation = pfopt.explain(solution, user)

    def links() -> Any:
        return {"links": explanation.to_frame().to_dict("records")}

    deliver(explanation, as_json, output, links, links)
