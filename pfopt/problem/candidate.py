"""An answer that has not been checked yet, with the multipliers that are to show that it is optimal.

Multipliers are only a witness. Wrong ones can make a good answer fail its check, but cannot make a bad one pass.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, Indices, frozen
from pfopt.problem.allocation import Allocation

# One number for each row, by the name of the rows. A block that is left out has the multipliers 0.
Multipliers = Mapping[str, Floats]
NO_MULTIPLIERS: Multipliers = MappingProxyType({})


class Path(NamedTuple):
    """The progress of the method ``"parallel"``. It is ``Solution.path``, if the solve had ``record=True``.

    ``from pfopt import *`` leaves this class out, so that it cannot hide ``pathlib.Path``.

    Attributes
    ----------
    utility : numpy.ndarray
        The utility at the start, and after each iteration.
    gap : numpy.ndarray
        The relative duality gap at the same points.

    Examples
    --------
    >>> import pfopt
    >>> path = pfopt.solve([[1, 2], [1, 3]], method="parallel", record=True).path
    >>> bool(path.utility[0] < path.utility[-1]), bool(path.gap[-1] < 1e-6)
    (True, True)
    """

    utility: Floats
    gap: Floats


class Cut(NamedTuple):
    """Every airtime that meets the caller's own constraints has ``charge @ x <= bound``.

    ``idle`` and ``worth`` hold, for each part of those constraints, its priced slack and its priced size.
    ``gross`` is the size of the terms that add up to each link's charge, and ``least`` the worth of the smallest
    term inside any norm or sum of squares.
    """

    charge: Floats
    bound: float
    idle: Floats
    worth: Floats
    gross: Floats
    least: float


class Charges(NamedTuple):
    """What the caller's own constraints charge for a unit of airtime: a sparse row for each name, by link."""

    names: tuple[str, ...]
    matrix: Any


class OwnFigures(NamedTuple):
    """What CVXPY says of the caller's own constraints and objective, at a candidate's shares."""

    cut: Cut
    violation: float
    duals: Mapping[str, Any]
    cone_worth: Mapping[str, Any]  # of relaxing each cone, whose duals do not say it
    charges: Charges
    at: Callable[[Allocation], OwnFigures]  # the same dual point, beside other shares
    objective: float | None = None
    smallest_term: float = 0.0  # of the objective


class Round(NamedTuple):
    """The multipliers of the linear program that raised one level of max-min. ``worth`` has those of the users."""

    level: float
    worth: Floats
    multipliers: Multipliers
    cut: Cut | None = None


class LevelMultipliers(NamedTuple):
    """The multipliers that hold some users at one level of max-min, without those that are 0.

    ``which`` counts through the users, the supplies and the coupling rows. A user's multiplier is the worth of a unit
    of its throughput. The scale is free: errors on a link are measured against its largest term, or against 1.
    """

    which: Indices
    value: Floats


class Candidate(NamedTuple):
    """``allocation`` is ``None`` if a method gave no point. ``status`` is its own word, and proves nothing.

    With the status "infeasible", the multipliers are meant as a Farkas certificate.

    Under max-min the multipliers are those of the lowest level. The higher levels need one of three witnesses:
    ``heights``, one a channel, beside prices that count within one height; ``rounds``; or ``level_multipliers``.
    """

    allocation: Allocation | None
    multipliers: Multipliers = NO_MULTIPLIERS
    status: str = "optimal"
    iterations: int | None = None
    path: Path | None = None
    heights: Floats | None = None
    rounds: tuple[Round, ...] = ()
    level_multipliers: tuple[LevelMultipliers, ...] = ()
    own: OwnFigures | None = None
    # Whether the multipliers of the floors and caps came from outside, and are to be checked as well.
    stated_duals: bool = False


def netted(multipliers: Multipliers) -> Multipliers:
    """With each floor's multiplier netted against its cap's, so that only the one that holds the user has any."""
    if "floor" not in multipliers or "cap" not in multipliers:
        return multipliers
    both = np.minimum(multipliers["floor"], multipliers["cap"])
    return {**multipliers, **{name: frozen(multipliers[name] - both) for name in ("floor", "cap")}}
