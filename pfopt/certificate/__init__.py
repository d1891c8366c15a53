"""The check of an answer, by code that no solver shares. ``docs/certificate.md`` states the standard.

Prices and other multipliers may come from anywhere. They are a witness: a wrong one can only make a check fail.

===============  ==========================================================================
module           checks
===============  ==========================================================================
``feasibility``  the channels' supplies, and the floors, caps and radios
``bids``         every finite alpha: each user's bids against the prices
``drift``        how far one more step of Newton's method would move a throughput
``hidden``       whether ties leave open how much a dear radio takes of a cheap channel
``individual``   PF on each channel alone
``levels``       max-min, from a level and a price for each channel; and its lowest level
``rounds``       max-min with one radio or with the caller's own constraints, level by level
``cones``        the caller's own constraints, which a dual point turns into one linear cut
``objective``    the caller's own objective, from that cut
===============  ==========================================================================
"""

from __future__ import annotations

from typing import Any

from pfopt._util.checks import check_positive
from pfopt.certificate.bids import check_bids
from pfopt.certificate.figures import Certificate
from pfopt.network import as_network
from pfopt.problem.allocation import as_allocation
from pfopt.problem.criterion import PLAIN

__all__ = ["Certificate", "certify"]


def certify(network: Any, airtime: Any, *, tol: float = 1e-6) -> Certificate:
    """Check whether ``airtime`` is a joint-channel PF optimum of a network, or an optimum of a ``Model``.

    With the implied prices lambda_k = max_i c_i b_ik / T_i and E_i = sum_k lambda_k P_ik, the residual is
    max_i |E_i / c_i - 1| and the gap is sum_k lambda_k / sum_i c_i - 1.

    Raises:
        InputError: if the network is bad, or the airtime does not have its shape.

    >>> certify([[1, 2], [1, 3]], [[1, 0.25], [0, 0.75]]).ok
    True
    >>> certify([[1, 2], [1, 3]], [[0.5, 0.5], [0.5, 0.5]]).ok
    False
    """
    check_positive("tol", tol)
    if of_model := getattr(network, "_certify", None):
        return of_model(airtime, tol)
    return check_bids(as_allocation(as_network(network), airtime), PLAIN, tol).certificate
