"""``pfopt solve``."""

from __future__ import annotations

from typing import Annotated, Any

from typer import Option

from pfopt.cli.flags import Json, Method, Output, Tol, check_output, deliver
from pfopt.cli.inputs import Input, takes_input
from pfopt.errors import InputError
from pfopt.text import quote


@takes_input
def solve(
    source: Input,
    model: Annotated[str, Option(help="joint, or individual for each channel alone.")] = "joint",
    method: Method = "auto",
    exact: Annotated[bool, Option("--exact", help="Give fractions, checked in exact arithmetic.")] = False,
    as_json: Json = False,
    output: Output = None,
    alpha: Annotated[float, Option(help="Fairness: 0 for most throughput, 1 for PF, inf for max-min.")] = 1.0,
    floor: Annotated[str | None, Option(help="A guaranteed throughput: a number, one a user, or a file.")] = None,
    cap: Annotated[str | None, Option(help="A greatest throughput, given as --floor is.")] = None,
    one_radio: Annotated[bool, Option("--one-radio", help="A user's airtime adds up to at most 1.")] = False,
    tol: Tol = 1e-6,
    max_iter: Annotated[int | None, Option(help="A limit on each method's iterations.")] = None,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="A limit for all methods together.")] = None,
    zeta: Annotated[float | None, Option(help="A fixed step limit for the parallel method.")] = None,
    threads: Annotated[int | None, Option(help="The most threads for the parallel method.")] = None,
) -> None:
    """Find who gets what, the prices and the certificate."""
    import pfopt
    from pfopt.files import results
    from pfopt.options import Settings
    from pfopt.solving import Job, run

    extended = alpha != 1 or floor is not None or cap is not None or one_radio
    if model not in ("joint", "individual"):
        raise InputError(f"--model is {quote(model)}. Give joint or individual.")
    if model == "individual" and extended:
        raise InputError("--alpha, --floor, --cap and --one-radio extend the joint model. Leave out --model.")
    if exact and (extended or model != "joint" or method not in ("auto", "forest") or max_iter or time_limit):
        raise InputError("--exact solves joint-channel PF its own way. Leave out the flags for models and methods.")
    settings = Settings(tol, max_iter, time_limit, zeta=zeta, threads=threads)
    check_output(output, [*source.paths, floor, cap])
    network, _ = source.load()

    proof = pfopt.prove(network) if exact else None
    if proof is not None:
        solution = proof.to_solution()
    else:
        limits = {name: _limit(name, text, network.users) for name, text in (("floor", floor), ("cap", cap))}
        built = (
            pfopt.joint(network, alpha=alpha, one_radio=one_radio, **limits)
            if model == "joint"
            else pfopt.individual(network)
        )
        solution = run(Job(network, built.criterion, lambda: (built._program, [])), method, settings)

    deliver(
        proof or solution,
        as_json,
        output,
        lambda: results.to_document(solution, proof),
        lambda: results.to_sheets(solution, proof),
    )


def _limit(name: str, text: str | None, users: Any) -> Any:
    if text is None:
        return None
    from pfopt.files.reading import by_label, per_user_option

    given = per_user_option(text, name)
    if given is None:
        raise InputError(f"--{name} {quote(text)} is no number, no list of numbers and no file. Give one of them.")
    return given[0] if isinstance(given, list) and len(given) == 1 else by_label(users, given)
