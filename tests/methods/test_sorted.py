"""The two-user and two-channel algorithms, and Properties 1 to 5."""

from fractions import Fraction

import numpy as np
import pytest

from pfopt import Network, prove, solve
from pfopt.methods.paper import two_channel, two_user
from tests.helpers import close


def seeded(method, seed):
    """Real or whole rates (so with zeros and ties), with or without weights."""
    rng = np.random.default_rng(seed)
    shape = (2, rng.integers(1, 30))
    rates = rng.random(shape) if seed % 2 else rng.integers(0, 5, shape)
    rates[0, 0] = 1
    rates = rates if method == "two-user" else rates.T
    return Network(rates, rng.uniform(0.1, 10, len(rates)) if seed % 3 else None)


@pytest.mark.parametrize("method", ["two-user", "two-channel"])
def test_a_thousand_networks_are_exact_and_agree_with_cvxpy(method):
    for seed in range(1000):
        network = seeded(method, seed)
        ours = solve(network, method=method, tol=1e-12)
        close(ours.throughput, solve(network, method="clarabel").throughput, 1e-4)


def sorted_pairs(seed):
    first, second = np.random.default_rng(seed).uniform(0.1, 1, (2, 2 + seed % 9))
    order = np.argsort(second / first)
    return first[order], second[order]


@pytest.mark.parametrize("seed", range(40))
def test_properties_1_and_2(seed):
    first, second = sorted_pairs(seed)
    ratio, share = first / second, solve([first, second], method="two-user").airtime[0]
    last = np.flatnonzero(share).max()
    assert (share[:last] == 1).all()
    exact = prove([first, second])
    split = float(exact.throughput[0] / exact.throughput[1])
    if share[last] < 1:
        close(split, ratio[last], 1e-12)
    else:
        assert ratio[last + 1] <= split <= ratio[last]
    for trial in range(len(ratio) - 1):
        tentative = first[: trial + 1].sum() / second[trial + 1 :].sum()
        assert not tentative > ratio[trial] or last <= trial
        assert not tentative < ratio[trial + 1] or last >= trial + 1
    assert two_user.find_boundary(first, second, 1, 1) == last + (share[last] == 1)


@pytest.mark.parametrize("seed", range(40))
def test_properties_3_to_5(seed):
    first, second = sorted_pairs(seed)
    users, ratio, rates = len(first), first / second, np.column_stack([first, second])
    airtime = solve(rates, method="two-channel").airtime
    last = np.flatnonzero(airtime[:, 0]).max()
    both, boundary = airtime[last, 1] > 0, last + 1
    assert not airtime[:last, 1].any() and len(set(airtime[: last + (not both), 0])) <= 1
    assert len(set(airtime[boundary:, 1])) <= 1
    if both:
        assert Fraction(boundary - 1, users - boundary + 1) < ratio[last]
        assert ratio[last] * (users - boundary) < boundary
        # Step 4's closed form.
        close(airtime[last, 0], (users - boundary + 1) / users - (boundary - 1) / users / ratio[last], 1e-12)
    else:
        assert ratio[last + 1] <= boundary / (users - boundary) <= ratio[last]
    for trial in range(1, users):
        assert not ratio[trial - 1] < trial / (users - trial) or boundary <= trial
        assert not ratio[trial] > trial / (users - trial) or boundary >= trial + 1
    assert two_channel.find_boundary(first, second, np.ones(users)) == last + (not both)
