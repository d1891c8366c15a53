"""``pfopt solve``."""

from __future__ import annotations

from typing import Annotated

from typer import Option

from pfopt.cli.flags import Json, Method, Output, Tol, check_output, deliver
from pfopt.cli.inputs import Input, takes_input
from pfopt.cli.modelling import Choice
from pfopt.errors import InputError
from pfopt.views.terminal import say


@takes_input
def solve(
    source: Input,
    choice: Choice,
    method: Method = "auto",
    exact: Annotated[bool, Option("--exact", help="Prove the answer: in fractions, or between bounds.")] = False,
    as_json: Json = False,
    output: Output = None,
    tol: Tol = 1e-6,
    max_iter: Annotated[int | None, Option(help="A limit on each method's iterations.")] = None,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="A limit for all methods together.")] = None,
    zeta: Annotated[float | None, Option(help="A fixed step limit for the parallel method.")] = None,
    threads: Annotated[int | None, Option(help="The most threads for a method that has them.")] = None,
) -> None:
    """Find who gets what, the prices and the certificate."""
    import pfopt
    from pfopt.files import results
    from pfopt.methods.settings import Settings
    from pfopt.problem.edges import edges_among
    from pfopt.solution.summary import model_name

    if exact and (method not in ("auto", "forest") or max_iter or time_limit):
        raise InputError("--exact solves the model its own way. Leave out the flags for methods.")
    settings = Settings(tol, max_iter, time_limit, zeta=zeta, threads=threads)
    check_output(output, [*source.paths, *choice.paths])
    loaded = source.load()
    # Without its edges, the network of a routed model means nothing.
    routed = loaded.saved and edges_among(loaded.saved.criterion.limits)
    if loaded.saved and loaded.saved.criterion.extensions() and not routed:
        say(f"solve takes its model from the flags alone. The file's was {model_name(loaded.saved.criterion)}.")
    model = choice.build(loaded if routed else loaded._replace(saved=None))
    proof = pfopt.prove(model) if exact else None
    solution = proof.to_solution() if proof else model.solve_with(method, settings)
    deliver(
        proof or solution,
        as_json,
        output,
        lambda: results.to_document(solution, proof),
        lambda: results.to_sheets(solution, proof),
    )
