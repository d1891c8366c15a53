"""A seeded search for a small network on which a claim is false."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from pfopt._util.checks import check_whole
from pfopt._util.text import Block, Printable
from pfopt.errors import InfeasibleError, InputError
from pfopt.model import Model, as_model
from pfopt.network import Network
from pfopt.theory.proof import Proof, prove
from pfopt.theory.uncertain import surely_false

Case = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, repr=False)
class Counterexample(Printable):
    """A small network on which a claim is false. :func:`find_counterexample` returns it.

    Attributes
    ----------
    network : Network
        The network, after shrinking.
    proof : Proof
        The optimum of its model, on which the claim fails.
    trial : int
        The number, from 1, of the random trial that first failed.

    Examples
    --------
    >>> import pfopt
    >>> found = pfopt.find_counterexample(lambda network, proof: len(proof.shares) == len(network.users))
    >>> found.network.shape, found.proof.shares
    ((1, 2), {(0, 0): Fraction(1, 1), (0, 1): Fraction(1, 1)})
    """

    network: Network
    proof: Proof
    trial: int

    def blocks(self) -> list[Block]:
        rates, weights = (
            (each.astype(int) if (each % 1 == 0).all() else each).tolist()
            for each in (self.network.rates, self.network.weights)
        )
        return [f"Counterexample: rates {rates}, weights {weights}", *self.proof.blocks()]


def find_counterexample(
    claim: Callable[[Network, Proof], object],
    *,
    model: Callable[[Network], Model] | None = None,
    seed: int = 0,
    trials: int = 1000,
    max_users: int = 4,
    max_channels: int = 4,
    min_rate: int = 0,
    max_rate: int = 6,
    max_weight: int = 1,
) -> Counterexample | None:
    """Search small random networks for one on which a claim about the optimum is false.

    Each trial draws whole-number rates and weights, such that every user and every channel has a link, and solves
    the model with :func:`prove`. The first network that fails is shrunk: users and channels are removed, and numbers
    lowered, for as long as the claim stays false.

    A network is skipped if its model is infeasible. It is also skipped if the claim fails only through the rounding
    of a float, or through a comparison that the proof's bounds cannot decide. To find that out, the claim may be
    called many times on one network. Airtime and prices need not be unique, so a claim about them is tested on only
    one optimum.

    Parameters
    ----------
    claim : callable
        ``claim(network, proof)`` returns whether the claim holds for this :class:`Network` and its :class:`Proof`.
    model : callable, optional
        ``model(network)`` returns the :class:`Model` to solve. By default it is the paper's.
    seed : int, default 0
        The seed of the random networks.
    trials : int, default 1000
        The number of networks to try.
    max_users : int, default 4
        The most users in a network.
    max_channels : int, default 4
        The most channels in a network.
    min_rate : int, default 0
        The lowest rate. With 1, every user can use every channel.
    max_rate : int, default 6
        The highest rate.
    max_weight : int, default 1
        The highest weight. The lowest is 1.

    Returns
    -------
    Counterexample or None
        None means that no trial failed, which does not prove the claim.

    Raises
    ------
    InputError
        If an option is bad, ``claim`` returns None, or ``model`` returns something that :func:`prove` cannot take.
    NotCertifiedError
        If no proof is found for one of the networks.

    Examples
    --------
    Does every user stay on one channel?

    >>> import pfopt
    >>> def one_channel_each(network, proof):
    ...     return len(proof.shares) == len(network.users)
    >>> pfopt.find_counterexample(one_channel_each).network.rates.tolist()
    [[1.0, 1.0]]
    """
    sizes = {"trials": trials, "max_users": max_users, "max_channels": max_channels, "max_weight": max_weight}
    for name, value in sizes.items():
        check_whole(name, value)
    check_whole("seed", seed, least=0)
    check_whole("min_rate", min_rate, least=0)
    check_whole("max_rate", max_rate, least=max(1, min_rate))
    if not callable(claim):
        raise InputError("The claim is not a function. Give one that takes a network and its proof.")

    if model is not None and not callable(model):
        raise InputError("model is not a function. Give one from a network to a Model, such as pfopt.individual.")

    rng, refutation = np.random.default_rng(seed), partial(_refutation, claim, model or as_model)
    for trial in range(1, trials + 1):
        rates: np.ndarray = np.zeros((1, 1))
        while not _all_linked(rates):
            rates = rng.integers(min_rate, max_rate + 1, rng.integers(1, [max_users + 1, max_channels + 1]))
        case = rates, rng.integers(1, max_weight + 1, len(rates))
        if proof := refutation(case):
            proof = _shrink(refutation, case, proof, min_rate)
            return Counterexample(proof.network, proof, trial)
    return None


def _all_linked(rates: np.ndarray) -> bool:
    return bool(rates.size and rates.any(axis=0).all() and rates.any(axis=1).all())


def _refutation(
    claim: Callable[[Network, Proof], object], build: Callable[[Network], Model], case: Case
) -> Proof | None:
    if not isinstance(model := build(Network(*case)), Model):
        raise InputError(f"model returned a {type(model).__name__}. Return a Model, such as pfopt.joint(network).")
    try:
        proof = prove(model)
    except InfeasibleError:
        return None
    verdict = claim(proof.network, proof)
    if verdict is None:
        raise InputError("The claim returned None. Return True where it holds and False where it does not.")
    return None if verdict or not surely_false(partial(claim, proof.network), proof) else proof


def _shrink(refutation: Callable[[Case], Proof | None], case: Case, proof: Proof, min_rate: int) -> Proof:
    """Take the first simpler case that still fails, until there is none."""
    while True:
        for simpler in _simpler(*case, min_rate):
            if _all_linked(simpler[0]) and (found := refutation(simpler)):
                case, proof = simpler, found
                break
        else:
            return proof


def _simpler(rates: np.ndarray, weights: np.ndarray, min_rate: int) -> Iterator[Case]:
    """Without a user, without a channel, with a row or all rates lowered together, or with one smaller number."""
    for user in range(len(rates)):
        kept = np.delete(rates, user, axis=0)
        yield kept[:, kept.any(axis=0)], np.delete(weights, user)
    for channel in range(rates.shape[1]):
        kept = np.delete(rates, channel, axis=1)
        yield kept[kept.any(axis=1)], weights[kept.any(axis=1)]
    for rows in (slice(None), *range(len(rates))):
        lowered = rates.copy()
        lowered[rows] = np.minimum(rates[rows], max(1, min_rate))
        if (lowered != rates).any():
            yield lowered, weights
    yield from ((smaller, weights) for smaller in _one_smaller(rates, min_rate))
    yield from ((rates, smaller) for smaller in _one_smaller(weights, 1))


def _one_smaller(values: np.ndarray, least: int) -> Iterator[np.ndarray]:
    for place, value in np.ndenumerate(values):
        for lower in sorted({least, least + 1, value // 2, value - 1}):
            if least <= lower < value:
                smaller = values.copy()
                smaller[place] = lower
                yield smaller
