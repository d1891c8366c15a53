"""A model's options, as the caller gave them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from pfopt._util.arrays import Floats, frozen
from pfopt._util.text import quote
from pfopt.errors import InputError
from pfopt.network import Network, one_each

# The caller's own objective travels among its constraints under this name, with an alpha of 0.
OBJECTIVE = "your own objective"


@dataclass(frozen=True, eq=False)
class Criterion:
    """Which program is solved. The default is the paper's program (1), with weights.

    ``floor`` and ``cap`` have one entry a user: 0 and infinity where there is none.
    ``constraints`` names the caller's own constraints. ``priority`` belongs to max-min.
    """

    alpha: float = 1.0
    floor: Floats | None = None
    cap: Floats | None = None
    one_radio: bool = False
    individual: bool = False
    constraints: tuple[str, ...] = ()
    priority: Floats | None = None

    @property
    def limited(self) -> bool:
        """Whether anything but the channels' supplies limits the users."""
        return self.floor is not None or self.cap is not None or self.one_radio or bool(self.constraints)

    def standing(self, throughput: Floats) -> Floats:
        """What max-min raises: each user's throughput over its priority."""
        return throughput if self.priority is None else throughput / self.priority

    def bounds(self, users: int) -> tuple[Floats, Floats, Floats]:
        """Each user's priority, floor and cap."""
        given = (self.priority, 1.0), (self.floor, 0.0), (self.cap, math.inf)
        priority, floor, cap = (np.full(users, none) if each is None else each for each, none in given)
        return priority, floor, cap

    def extensions(self) -> list[str]:
        """What sets this program apart from the paper's joint one."""
        present = {
            "individual-channel PF": self.individual,
            f"alpha={self.alpha:g}": self.alpha != 1 and OBJECTIVE not in self.constraints,
            "priority": self.priority is not None,
            "floor": self.floor is not None,
            "cap": self.cap is not None,
            "one_radio": self.one_radio,
        }
        return [*(name for name, there in present.items() if there), *self.constraints]

    def utility(self, network: Network, throughput: Floats) -> float:
        """The sum of c_i U(T_i) over the served users; for max-min, the lowest of their standings."""
        weights, served = network.weights[network.served], throughput[network.served]
        if self.alpha == math.inf:
            return float(self.standing(throughput)[network.served].min())
        with np.errstate(all="ignore"):
            each = np.log(served) if self.alpha == 1 else served ** (1 - self.alpha) / (1 - self.alpha)
        return float((weights * each).sum())


PLAIN = Criterion()


def make_criterion(
    network: Network, alpha: Any, floor: Any, cap: Any, one_radio: bool, priority: Any = None
) -> Criterion:
    """Check a caller's model options."""
    if isinstance(alpha, bool) or not isinstance(alpha, Real) or not float(alpha) >= 0:
        raise InputError(f"alpha is {quote(alpha)}. Give 0 (most throughput), 1 (PF), inf (max-min) or between.")
    floors, caps = _limit(network, floor, "floor", 0.0), _limit(network, cap, "cap", math.inf)
    if floors is not None:
        _refuse(network, ~((floors >= 0) & (floors < math.inf)), floors, "floor", "Give 0 or more, finite.")
    if caps is not None:
        _refuse(network, ~(caps > 0), caps, "cap", "Give a positive cap, or inf for none.")
    if floors is not None and caps is not None:
        _refuse(network, floors > caps, floors, "floor", "That is above its cap; lower one or raise the other.")
    if (ranks := _limit(network, priority, "priority", 1.0)) is not None:
        if alpha != math.inf:
            raise InputError("A priority belongs to max-min. Set alpha to inf, or give weights in its place.")
        _refuse(network, ~((ranks > 0) & (ranks < math.inf)), ranks, "priority", "Give a positive, finite one.")
    return Criterion(float(alpha), floors, caps, bool(one_radio), priority=ranks)


@np.errstate(divide="ignore")
def check_range(alpha: float, throughput: Floats) -> None:
    """Refuse a finite alpha at which the utility and its prices do not fit in a float."""
    if 1 < alpha < math.inf and alpha * np.abs(np.log10([throughput.min(), throughput.max()])).max() > 290:
        raise InputError(
            f"With alpha={alpha:g} the utility of these rates is beyond the range of a float. "
            "Give the rates in units that bring the throughputs near 1, or use alpha=inf for max-min."
        )


def _limit(network: Network, given: Any, what: str, default: float) -> Floats | None:
    if given is None:
        return None
    if isinstance(given, Real) or getattr(given, "ndim", None) == 0:
        given = np.full(network.shape[0], given)
    return frozen(one_each(network, given, what, default))


def _refuse(network: Network, bad: np.ndarray, values: Floats, what: str, cure: str) -> None:
    if bad.any():
        user = int(np.argmax(bad))
        raise InputError(f"User {quote(network.users[user])}: the {what} is {values[user]:g}. {cure}")
