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

from typing import Any

from pfopt._util.checks import check_positive
from pfopt.certificate.checking import check
from pfopt.certificate.figures import Certificate
from pfopt.network import as_network
from pfopt.problem.allocation import as_allocation
from pfopt.problem.candidate import Candidate
from pfopt.problem.problem import Problem, Solvable

__all__ = ["Certificate", "certify"]


def certify(network: Any, airtime: Any, *, tol: float = 1e-6) -> Certificate:
    """Check whether ``airtime`` is a joint-channel PF optimum of a network, or an optimum of a ``Model``.

    With the implied prices lambda_k = max_i c_i b_ik / T_i and E_i = sum_k lambda_k P_ik, the residual is
    max_i |E_i / c_i - 1| and the gap is sum_k lambda_k / sum_i c_i - 1. The certificate's ``error_bound`` says how far
    any throughput can be from the optimum.

    Raises:
        InputError: if the network is bad, or the airtime does not have its shape.

    >>> certify([[1, 2], [1, 3]], [[1, 0.25], [0, 0.75]]).ok
    True
    >>> certify([[1, 2], [1, 3]], [[0.5, 0.5], [0.5, 0.5]]).ok
    False
    """
    check_positive("tol", tol)
    if isinstance(network, Solvable):
        return network.certificate_of(airtime, tol)
    network = as_network(network)
    return check(Problem(network), Candidate(as_allocation(network, airtime)), tol).certificate
