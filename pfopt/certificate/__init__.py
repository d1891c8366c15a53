"""The check of an answer, by code that no solver shares. ``docs/certificate.md`` states the standard.

Prices and other multipliers may come from anywhere. They are a witness: a wrong one can only make a check fail.

=================  ==========================================================================
module             job
=================  ==========================================================================
``checking``       ``check``, which chooses among the checks below
``figures``        what a check reports
``feasibility``    whether the rows are met
``pricing``        what multipliers make each link cost, and the bound of weak duality
``kkt``            every finite alpha: the KKT conditions, for each user and each row
``bound``          the proved bound on each throughput's error
``estimate``       when that bound is in doubt, and a Newton step to estimate the error
``hidden_prices``  a second estimate, for prices that far larger multipliers hide
``levels``         max-min under supplies, floors and caps; and any max-min's lowest level
``pattern``        max-min under any rows
``rounds``         max-min under the caller's own constraints
``cones``          those constraints, which a dual point turns into one linear cut
``objective``      the caller's own objective, from that cut
``farkas``         that the rows cannot be met
``violations``     why an answer fails, in words
=================  ==========================================================================
"""

from __future__ import annotations

from pfopt._util.checks import check_positive
from pfopt.certificate.checking import check
from pfopt.certificate.figures import Certificate
from pfopt.network import as_network
from pfopt.problem.allocation import HasAllocation, as_allocation
from pfopt.problem.candidate import Candidate
from pfopt.problem.problem import Problem, Solvable
from pfopt.typing import NetworkLike, TableLike

__all__ = ["Certificate", "certify"]


def certify(network: NetworkLike | Solvable, airtime: TableLike | HasAllocation, *, tol: float = 1e-6) -> Certificate:
    r"""Check whether some airtime is optimal, whoever computed it.

    For plain proportional fairness nothing is solved. The airtime :math:`P` gives the throughputs :math:`T`, and those
    imply a price :math:`\lambda_k` for each channel and an equivalent airtime :math:`E_i` for each user:

    .. math:: \lambda_k = \max_i \frac{c_i b_{ik}}{T_i}, \qquad E_i = \sum_k \lambda_k P_{ik} .

    A feasible :math:`P` is optimal exactly when each :math:`E_i = c_i` and every channel with a price is full.
    Where the airtime does not determine the multipliers, as under floors or limits, the model is solved to find some.
    Wrong multipliers could make good airtime fail, but not bad airtime pass. See :doc:`/certificate`.

    Parameters
    ----------
    network : NetworkLike or Model
        A network or its rates, for the paper's program (1); or a model, for its own program.
    airtime : TableLike or Solution
        Users x channels. A DataFrame or a dict of dicts is matched to the network by label, and any other table by
        position. A ``Solution``, a ``Proof`` or an ``Association`` stands for its airtime.
    tol : float, default 1e-6
        The largest relative error allowed in each optimality condition.

    Returns
    -------
    Certificate
        Its ``ok`` is the verdict. Airtime that is infeasible or not optimal raises no error.

    Raises
    ------
    InputError
        If the network or ``tol`` is bad, or the airtime is no table of numbers with the network's shape or labels.

    See Also
    --------
    verify : Check each theorem of the paper.
    prove : Solve a small model in exact arithmetic.

    Examples
    --------
    >>> import pfopt
    >>> pfopt.certify([[1, 2], [1, 3]], [[1, 0.25], [0, 0.75]]).ok
    True
    >>> halves = pfopt.certify([[1, 2], [1, 3]], [[0.5, 0.5], [0.5, 0.5]])
    >>> halves.ok, round(halves.gap, 4)
    (False, 0.0833)
    """
    check_positive("tol", tol)
    if isinstance(network, Solvable):
        return network.certificate_of(airtime, tol)
    network = as_network(network)
    return check(Problem(network), Candidate(as_allocation(network, airtime)), tol).certificate
