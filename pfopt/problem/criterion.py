"""A model's options, as the caller gave them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from pfopt._util.arrays import Floats, Mask, frozen
from pfopt._util.checks import as_float
from pfopt._util.exact import beyond_float
from pfopt._util.text import quote
from pfopt.errors import InputError
from pfopt.network import Network, one_each
from pfopt.problem.rows import Rows

# The caller's own objective travels among its constraints under this name, with an alpha of 0.
OBJECTIVE = "your own objective"
# No limit or constraint of the caller's may have one of these names.
RESERVED_NAMES = ("floor", "cap", "one_radio", OBJECTIVE)


@dataclass(frozen=True, eq=False)
class Criterion:
    """The options of a model, as :func:`joint` checked them. Models and solutions hold them as ``criterion``.

    Attributes
    ----------
    alpha : float
        The degree of fairness: 1 for PF. It is 0 in the solution for an objective of your own.
    floor, cap : numpy.ndarray or None
        One entry a user, with 0 and infinity for a user who has none. ``None`` if the option was not given.
    one_radio : bool or numpy.ndarray
        Whether the users have one radio each, or a mask if only some do.
    priority : numpy.ndarray or None
        Each user's priority under max-min, if any were given.
    individual : bool
        Whether each channel is shared on its own, as by :func:`individual`.
    constraints : tuple of str
        The names of your own CVXPY constraints, and ``"your own objective"`` if there is one.

    Examples
    --------
    >>> import pfopt
    >>> criterion = pfopt.joint([[1, 2], [1, 3]], alpha=2, floor={0: 1.5}).criterion
    >>> criterion.alpha, criterion.floor.tolist(), criterion.cap
    (2.0, [1.5, 0.0], None)
    """

    alpha: float = 1.0
    floor: Floats | None = None
    cap: Floats | None = None
    one_radio: bool | Mask = False
    individual: bool = False
    constraints: tuple[str, ...] = ()
    priority: Floats | None = None
    limits: tuple[Rows, ...] = ()
    # By option and position, the given numbers that their floats do not spell.
    exact: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for array in (self.floor, self.cap, self.priority, self.one_radio):
            if isinstance(array, np.ndarray):
                frozen(array)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickling makes arrays writable, and the constructor makes them read-only again."""
        return Criterion, tuple(getattr(self, each.name) for each in fields(self))

    @property
    def limited(self) -> bool:
        """Whether anything but the channels' supplies limits the users.

        :meta private:
        """
        bounded = self.floor is not None or self.cap is not None
        return bounded or self.one_radio is not False or bool(self.limits or self.constraints)

    def standing(self, throughput: Floats) -> Floats:
        """What max-min raises: each user's throughput over its priority.

        :meta private:
        """
        return throughput if self.priority is None else throughput / self.priority

    def bounds(self, users: int) -> tuple[Floats, Floats, Floats]:
        """Each user's priority, floor and cap.

        :meta private:
        """
        given = (self.priority, 1.0), (self.floor, 0.0), (self.cap, math.inf)
        priority, floor, cap = (np.full(users, none) if each is None else each for each, none in given)
        return priority, floor, cap

    def extensions(self) -> list[str]:
        """What sets this program apart from the paper's joint one.

        :meta private:
        """
        present = {
            "individual-channel PF": self.individual,
            f"alpha={self.alpha:g}": self.alpha != 1 and OBJECTIVE not in self.constraints,
            "priority": self.priority is not None,
            "floor": self.floor is not None,
            "cap": self.cap is not None,
            "one_radio": self.one_radio is not False,
        }
        options = (name for name, there in present.items() if there)
        return [*options, *(rows.name for rows in self.limits), *self.constraints]


PLAIN = Criterion()


class FloorAboveCap(InputError):
    """Both numbers are valid, and no allocation meets them. To a sweep, that is an infeasible value."""


def make_criterion(
    network: Network, alpha: Any, floor: Any, cap: Any, one_radio: Any, priority: Any = None
) -> Criterion:
    """Check a caller's model options."""
    if isinstance(alpha, bool) or not isinstance(alpha, Real | Decimal) or not as_float(alpha) >= 0:
        raise InputError(f"alpha is {quote(alpha)}. Give 0 (most throughput), 1 (PF), inf (max-min) or between.")
    exact: dict[str, Any] = (
        {"alpha": fraction} if type(alpha) is not float and (fraction := beyond_float(alpha)) else {}
    )
    floors, caps = _limit(network, floor, "floor", 0.0, exact), _limit(network, cap, "cap", math.inf, exact)
    if floors is not None:
        _refuse(network, ~((floors >= 0) & (floors < math.inf)), floors, "floor", "Give 0 or more, finite.")
    if caps is not None:
        _refuse(network, ~(caps > 0), caps, "cap", "Give a positive cap, or inf for none.")
    if floors is not None and caps is not None:
        cure = "That is above its cap; lower one or raise the other."
        _refuse(network, floors > caps, floors, "floor", cure, FloorAboveCap)
    if (ranks := _limit(network, priority, "priority", 1.0, exact)) is not None:
        if alpha != math.inf:
            raise InputError("A priority belongs to max-min. Set alpha to inf, or give weights in its place.")
        _refuse(network, ~((ranks > 0) & (ranks < math.inf)), ranks, "priority", "Give a positive, finite one.")
    return Criterion(float(alpha), floors, caps, _radios(network, one_radio), priority=ranks, exact=exact)


def _limit(network: Network, given: Any, what: str, default: float, exact: dict[str, Any]) -> Floats | None:
    if given is None:
        return None
    if isinstance(given, Real | Decimal) or getattr(given, "ndim", None) == 0:
        given = np.full(network.shape[0], given)
    return frozen(one_each(network, given, what, default, exact=exact))


def _radios(network: Network, given: Any) -> Any:
    """``True``, ``False``, or a mask if some users have one radio and others do not."""
    if given is None or (isinstance(given, Real | np.bool_) and given in (0, 1)):
        return bool(given)
    if np.ndim(given) == 0 and not hasattr(given, "items"):
        raise InputError(f"one_radio is {quote(given)}. Give True, False, one of those a user, or a dict by label.")
    flags = one_each(network, given, "one_radio flag", 0.0)
    _refuse(network, (flags != 0) & (flags != 1), flags, "one_radio flag", "Give True or False.")
    return bool(flags[0]) if (flags == flags[0]).all() else flags == 1


def _refuse(
    network: Network, bad: np.ndarray, values: Floats, what: str, cure: str, error: type[InputError] = InputError
) -> None:
    if bad.any():
        user = int(np.argmax(bad))
        raise error(f"User {quote(network.users[user])}: the {what} is {values[user]:g}. {cure}")
