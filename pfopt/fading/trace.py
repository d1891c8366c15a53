"""A trace and a scheduler's grants, checked."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Floats, Indices, group_sum
from pfopt._util.text import count
from pfopt.errors import InputError
from pfopt.network import Network
from pfopt.problem.criterion import make_criterion

IDLE = -1
# Slots x channels of users' indices, with IDLE for none; or slots x users x channels of shares.
Grants = np.ndarray


class Trace(NamedTuple):
    """``rates`` is slots x users x channels. ``people`` is a network that holds the users' labels and weights."""

    rates: Floats
    people: Network
    alpha: float
    flat: bool  # whether the rates came without an axis for the channels

    def size_in_words(self) -> str:
        return ", ".join(map(count, self.rates.shape, ("slot", "user", "channel")))

    def received(self, grants: Grants, user: int) -> Floats:
        """What one user gets in each slot."""
        return (self.rates[:, user] * (grants[:, user] if grants.ndim == 3 else grants == user)).sum(axis=1)

    def throughput(self, grants: Grants) -> Floats:
        slots, users, _ = self.rates.shape
        if grants.ndim == 3:
            return (self.rates * grants).sum(axis=(0, 2)) / slots
        delivered = np.take_along_axis(self.rates, grants[:, None, :], axis=1)[:, 0, :] * (grants != IDLE)
        return group_sum(np.maximum(grants, 0).ravel(), delivered.ravel(), users) / slots


def grants_among(grants: Grants, kept: list[int], users: int) -> Grants:
    """The grants to some of the users, numbered in the order of ``kept``. What the others got stays idle."""
    if grants.ndim == 3:
        return grants[:, kept]
    number = np.full(users + 1, IDLE)
    number[kept] = np.arange(len(kept))
    return number[grants]


def _numbers(given: Any, what: str) -> np.ndarray:
    try:
        array = np.asarray(given.filled(0 if what == "rates" else IDLE) if np.ma.isMaskedArray(given) else given)
        if array.dtype.kind not in "fiub":
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(f"The {what} are no array of real numbers. Give one with a row for each slot.") from None
    return array


def as_trace(rates: Any, weights: Any, alpha: Any, users: Any = None) -> Trace:
    """A DataFrame's columns name the users."""
    array = _numbers(rates, "rates")
    if array.ndim not in (2, 3) or array.size == 0:
        raise InputError(f"The rates have the shape {array.shape}. Give slots x users, or slots x users x channels.")
    whole = np.ascontiguousarray(array.reshape(*array.shape[:2], -1), dtype=np.float64)
    people = Network(np.ones((whole.shape[1], 1)), weights, users=getattr(rates, "columns", users))
    if not (whole.min() >= 0 and (top := whole.max()) < np.inf):
        at = np.unravel_index(np.argmin((whole >= 0) & (whole < np.inf)), whole.shape)
        place = f"Slot {at[0]}, user {at[1]}" + f", channel {at[2]}" * (array.ndim == 3)
        cure = "Turn an SNR in dB into a rate first." if whole[at] < 0 else "Give a finite number, or 0 for no link."
        raise InputError(f"{place}: the rate is {whole[at]:g}. {cure}")
    if top == 0:
        raise InputError("Nobody can be served: every rate is 0. Give at least one positive rate.")
    return Trace(whole, people, make_criterion(people, alpha, None, None, False).alpha, array.ndim == 2)


def as_grants(trace: Trace, grants: Any) -> Indices:
    """Slots x channels."""
    array, (slots, users, channels) = _numbers(getattr(grants, "grants", grants), "grants"), trace.rates.shape
    if array.shape != (slots, channels) and (array.shape != (slots,) or channels > 1):
        rates, wanted = ((slots, users), (slots,)) if trace.flat else (trace.rates.shape, (slots, channels))
        raise InputError(
            f"The grants have the shape {array.shape}, and the rates {rates}. "
            f"Give the shape {wanted}, with a user's index or -1 in each place."
        )
    array = array.reshape(slots, channels).astype(np.float64)
    if (bad := ~((array >= IDLE) & (array < users) & (array == np.floor(array)))).any():
        slot, channel = np.argwhere(bad)[0]
        raise InputError(
            f"Slot {slot}{f', channel {channel}' * (channels > 1)}: there is no user {array[slot, channel]:g}. "
            f"Give an index from 0 to {users - 1}, or -1 for no grant."
        )
    return array.astype(np.intp)
