"""A model's users, and two smaller populations that can stand for them: a sample, and one of each kind."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Entries, Floats, Indices, frozen
from pfopt.methods.by_channel import group_starts
from pfopt.methods.jit import kernel
from pfopt.methods.outcome import Outcome
from pfopt.methods.scalars import scramble
from pfopt.network import Network
from pfopt.problem.criterion import Criterion

# So many users are looked at to see whether many are equal.
USERS_TO_INSPECT = 1000
# If more than this part of those are distinct, merging will not pay, and the rest are not looked at.
MOSTLY_DISTINCT = 0.9
# A smaller population pays if it is this many times smaller.
REDUCTION = 10


class Population(NamedTuple):
    """A model in which each user may stand for several equal ones."""

    network: Network
    criterion: Criterion
    start: Indices  # user i has the links start[i] up to start[i + 1]
    copies: Floats  # how many equal users each stands for

    @classmethod
    def of(cls, network: Network, criterion: Criterion) -> Population:
        users = network.shape[0]
        return cls(network, criterion, group_starts(network.links.user, users), np.ones(users))

    def subset(self, who: Indices, supply: Floats) -> Population | None:
        """These users alone, unless they have no link."""
        sizes = self.start[who + 1] - self.start[who]
        start, user = np.append(0, np.cumsum(sizes)), np.arange(len(who)).repeat(sizes)
        if len(user) == 0:
            return None
        link, (_, channel, rate) = (self.start[who] - start[:-1])[user] + np.arange(len(user)), self.network.links
        table = Entries((len(who), len(supply)), user, channel[link], rate[link])
        floor, cap = (None if limit is None else limit[who] for limit in (self.criterion.floor, self.criterion.cap))
        network = Network(table, self.network.weights[who], supply=supply)
        return Population(network, replace(self.criterion, floor=floor, cap=cap), start, np.ones(len(who)))

    def stratified(self, apart: int) -> Indices:
        """One user at random from each run of so many."""
        runs = len(self.copies) // apart
        return np.arange(runs) * apart + np.random.default_rng(0).integers(apart, size=runs)

    def sample(self) -> Population | None:
        """A tenth of the users, with a tenth of the supplies."""
        return self.subset(self.stratified(REDUCTION), self.network.supply / REDUCTION)

    def keys(self, who: Indices) -> Indices:
        """Equal users have equal keys. Were two others ever to share one, the certificate would refuse the answer."""
        numbers = self.network.weights, self.criterion.floor, self.criterion.cap
        _, channel, rate = self.network.links
        keys = np.zeros(len(who), np.int64)
        for each in numbers:
            if each is not None:
                _hash_numbers(keys, each[who].view(np.int64))
        _hash_links(keys, who, self.start, channel, rate.view(np.int64))
        return keys

    def merged(self) -> tuple[Population, Indices] | None:
        """One user of each kind, and each user's kind; unless that leaves more than a tenth of the users."""
        users = len(self.copies)
        inspected = self.keys(self.stratified(max(users // USERS_TO_INSPECT, 1)))
        if len(np.unique(inspected)) > MOSTLY_DISTINCT * len(inspected):
            return None
        keys = self.keys(np.arange(users))
        if REDUCTION * len(distinct := np.unique(keys)) > users:
            return None
        kind, who = np.searchsorted(distinct, keys), np.empty(len(distinct), np.intp)
        who[kind] = np.arange(users)
        kinds = self.subset(who, self.network.supply)
        return kinds and (kinds._replace(copies=np.bincount(kind).astype(np.float64)), kind)

    def as_whole_users(self) -> Network:
        """Without radios, m copies of a user are one that has m times the weight and needs m times the airtime."""
        if self.copies.max() == 1:
            return self.network
        user, channel, rate = self.network.links
        table = Entries(self.network.shape, user, channel, rate / self.copies[user])
        return Network(table, self.network.weights * self.copies, supply=self.network.supply)

    def from_kinds(self, kinds: Population, kind: Indices, outcome: Outcome) -> Outcome:
        """Give each user the bundle of its kind."""
        of_kind, user = np.zeros(kinds.start[-1]), self.network.links.user
        of_kind[outcome.link] = outcome.share
        share = of_kind.take((kinds.start[kind] - self.start[:-1])[user] + np.arange(len(user)), mode="clip")
        used, duals = np.flatnonzero(share > 0), {name: frozen(dual[kind]) for name, dual in outcome.duals.items()}
        return outcome._replace(link=used, share=share[used], duals=duals)


@kernel
def _hash_numbers(keys: Indices, bits: Indices) -> None:
    for at in range(len(keys)):
        keys[at] = scramble(keys[at] ^ bits[at])


@kernel
def _hash_links(keys: Indices, who: Indices, start: Indices, channel: Indices, bits: Any) -> None:
    for at in range(len(keys)):
        for link in range(start[who[at]], start[who[at] + 1]):
            keys[at] = scramble(scramble(keys[at] ^ channel[link]) ^ bits[link])
