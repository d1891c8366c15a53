"""Try methods, and check each answer. No answer leaves here as good without its certificate.

==============  ================================================================
module          job
==============  ================================================================
``driver``      runs the methods in turn, and names none of them
``confirming``  finds the witnesses that a check needs, and settles its doubts
``judging``     the certificate of airtime that came without multipliers
``refuting``    raises ``InfeasibleError``, and only on a checked certificate
==============  ================================================================
"""

from __future__ import annotations

from typing import Any

from pfopt._util.text import quote
from pfopt.errors import InputError
from pfopt.methods.settings import Settings
from pfopt.network import as_network
from pfopt.problem.problem import Problem, Solvable
from pfopt.solution import Solution
from pfopt.solving.driver import run


def solve(
    network: Any,
    *,
    weights: Any = None,
    method: str = "auto",
    tol: float = 1e-6,
    max_iter: int | None = None,
    time_limit: float | None = None,
    zeta: float | None = None,
    threads: int | None = None,
    record: bool = False,
    **others: Any,
) -> Solution:
    """Maximise sum_i c_i log T_i, the paper's program (1), and certify the answer.

    Args:
        network: a ``Network``, or anything that it takes as rates; or a ``Model``, to solve that in place of (1).
        weights: replaces the network's weights.
        method: ``"forest"``, ``"one-radio"``, ``"simplex"``, ``"interior"``, ``"precise"``, ``"two-user"``,
            ``"two-channel"``, ``"parallel"``, ``"clarabel"``, ``"ecos"``, ``"scs"`` or another CVXPY solver with
            exponential cones. A named method runs alone; ``"auto"`` tries those that apply until one is certified.
        tol: the certificate's tolerance.
        max_iter: a limit on each method's iterations.
        time_limit: a limit in seconds, for all methods together.
        zeta: a fixed step limit for ``"parallel"``, as in the paper, in place of backtracking.
        threads: the most threads that ``"one-radio"`` or ``"parallel"`` may use.
        record: whether ``"parallel"`` keeps its path.

    A method that cannot honour an option says so with a ``UserWarning``.

    Raises:
        InputError: for a bad network or option, or a method that is missing or does not apply.
        NotCertifiedError: if no answer passes the certificate.

    >>> solve([[1, 2], [1, 3]]).throughput.tolist()
    [1.5, 2.25]
    """
    settings = Settings(tol, max_iter, time_limit, zeta, threads, record)
    refuse_others(others)
    if isinstance(network, Solvable):
        if weights is not None:
            raise InputError("A Model has its weights already. Build it with pfopt.weighted(network, weights).")
        return network.solve_with(method, settings)
    return run(Problem(as_network(network, weights)), method, settings)


class OptionError(InputError, TypeError):
    """An argument that the function does not have, for which Python itself raises a ``TypeError``."""


def refuse_others(others: dict[str, Any]) -> None:
    """Say what to type in place of an argument that belongs elsewhere."""
    for name, value in others.items():
        shown = f"{name}={value}" if isinstance(value, int | float) else f"{name}=..."
        cure = "help(pfopt.solve) lists the arguments."
        if name in ("alpha", "floor", "cap", "one_radio", "priority", "limits"):
            cure = f"It belongs to the model: type pfopt.joint(rates, {shown}).solve()."
        elif name == "supply":
            cure = "It belongs to the network: type pfopt.solve(pfopt.Network(rates, supply=...))."
        elif name in ("constraints", "objective"):
            cure = f"Type model = pfopt.joint(rates), and then model.solve({name}=...)."
        elif name == "solver":
            cure = f"Type method={quote(str(value).lower())}."
        raise OptionError(f"solve has no argument {quote(name)}. {cure}")
