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

from collections.abc import Mapping
from typing import Any, Never

from pfopt._util.text import quote
from pfopt.errors import InputError
from pfopt.methods.settings import Settings
from pfopt.network import as_network
from pfopt.problem.problem import Problem, Solvable
from pfopt.solution import Solution
from pfopt.solving.driver import run
from pfopt.typing import MethodName, NetworkLike, Numbers


def solve(
    network: NetworkLike | Solvable,
    *,
    weights: Numbers | None = None,
    method: MethodName = "auto",
    tol: float = 1e-6,
    max_iter: int | None = None,
    time_limit: float | None = None,
    zeta: float | None = None,
    threads: int | None = None,
    record: bool = False,
    **others: Never,
) -> Solution:
    r"""Find the proportional-fair airtime of a network, and certify it.

    With the rates :math:`b_{ik}`, the weights :math:`c_i` and the supplies :math:`s_k`, which are 1 by default, the
    airtime :math:`P \ge 0` solves the paper's program (1):

    .. math:: \text{maximise} \sum_i c_i \log \sum_k P_{ik} b_{ik} \quad \text{subject to} \quad \sum_i P_{ik} \le s_k .

    A user without a link is left out of the sum, and listed in ``Solution.unserved``.

    Parameters
    ----------
    network : NetworkLike or Model
        A network or its rates. A model is solved in place of program (1).
    weights : Numbers, optional
        A weight for every user, in place of the network's. A model has its weights already.
    method : MethodName, default "auto"
        ``"auto"`` tries the methods that apply, in turn, until one answer is certified. A named method runs alone.
        pfopt's own are ``"forest"``, ``"one-radio"``, ``"simplex"``, ``"interior"`` and ``"precise"``. The paper's are
        ``"two-user"``, ``"two-channel"`` and ``"parallel"``. ``"clarabel"``, ``"ecos"``, ``"scs"`` and any other
        installed solver with exponential cones run through CVXPY. See :doc:`/methods`.
    tol : float, default 1e-6
        The largest relative error that the certificate allows in each optimality condition.
    max_iter : int, optional
        The most iterations of each method.
    time_limit : float, optional
        The most seconds, for all methods together.
    zeta : float, optional
        A fixed step limit for ``"parallel"``, as in the paper. By default that method finds its own by backtracking.
    threads : int, optional
        The most threads that ``"one-radio"`` or ``"parallel"`` may use.
    record : bool, default False
        Whether ``"parallel"`` keeps the utility and the gap of each iteration, in ``Solution.path``.

    Returns
    -------
    Solution
        The airtime, the throughputs and the channels' prices. Its certificate has passed.

    Raises
    ------
    InputError
        If the network or an option is bad, or the method is unknown, is not installed or does not apply. For an
        argument that ``solve`` does not have, such as ``alpha``, the message says where it belongs.
    InfeasibleError
        If no allocation meets a model's constraints.
    NotCertifiedError
        If no answer passes the certificate.
    PfoptError
        If Numba cannot compile the named method.

    Warns
    -----
    UserWarning
        If the method cannot honour an option, and runs without it.

    See Also
    --------
    joint : Build a model with alpha-fairness, floors, caps or limits.
    certify : Check airtime that came from elsewhere.

    Examples
    --------
    >>> import pfopt
    >>> solution = pfopt.solve([[1, 2], [1, 3]])
    >>> solution.airtime.round(6).tolist(), solution.throughput.round(6).tolist()
    ([[1.0, 0.25], [0.0, 0.75]], [1.5, 2.25])
    >>> solution.prices.round(4).tolist(), solution.certificate.ok
    ([0.6667, 1.3333], True)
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


def refuse_others(others: Mapping[str, Any]) -> None:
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
