"""How an answer moves while its forest stays the same. Every change here is relative: that of a logarithm.

The rates on a tree fix its values and prices up to one factor. So node n moves by ``a[n] + t``, where the potential
``a`` adds up the rates' changes on the way from the root. A free user's throughput then moves by its weight's change
less its value's, over alpha. ``t`` is what keeps the tree's spending equal to its revenue.
"""

from __future__ import annotations

import numpy as np

from pfopt._util.arrays import Floats
from pfopt.duality.basis import Basis


def _terms(basis: Basis) -> tuple[Floats, Floats, Floats]:
    """For each node: its throughput's elasticity, its spending (negative for a channel), and 1 over its tree's slope.

    A tree's slope is the rate at which its excess demand, valued at the present prices, falls as they all rise
    together.
    """
    money, users = basis.money(), len(basis.value)
    elasticity = np.append(basis.free / basis.criterion.alpha, np.zeros(len(basis.prices)))
    slope = basis.trees.totals(elasticity * money)
    money[users:] *= -1
    return elasticity, money, np.divide(1, slope, out=np.zeros(len(slope)), where=slope > 0)


def forwards(basis: Basis, rates: Floats, weights: Floats, supply: Floats) -> tuple[Floats, Floats]:
    """The changes of the throughputs and of the prices, from those of the links' rates, weights and supplies."""
    (elasticity, money, inverse_slope), trees, users = _terms(basis), basis.trees, len(weights)
    moved = trees.potentials(rates[trees.link])
    pushed = np.append(elasticity[:users] * weights, supply)
    moved += inverse_slope * trees.totals(money * ((1 - elasticity) * moved + pushed))
    return (pushed - elasticity * moved)[:users], moved[users:]


def backwards(basis: Basis, throughput: Floats, prices: Floats) -> tuple[Floats, Floats, Floats]:
    """The adjoint of ``forwards``. The figures for the rates are those of the forest's links; the others are 0."""
    (elasticity, money, inverse_slope), trees, users = _terms(basis), basis.trees, len(throughput)
    moved = np.append(-elasticity[:users] * throughput, prices)
    through_factor = money * inverse_slope * trees.totals(moved)
    rates = trees.flows(moved + (1 - elasticity) * through_factor)
    return rates, elasticity[:users] * (throughput + through_factor[:users]), through_factor[users:]
