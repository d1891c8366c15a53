import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from pfopt import joint, wlan
from tests.helpers import close, networks


def by_the_definition(rates, floor, cap, one_radio):
    """The k lowest throughputs have the greatest sum, for k = 1, 2, ... in turn. Returns them, sorted."""
    rates = rates[rates.any(axis=1)]
    users, channels = rates.shape
    gain, time = np.kron(np.eye(users), np.ones(channels)) * rates.ravel(), np.kron(np.eye(users), np.ones(channels))
    rows = np.vstack([np.tile(np.eye(channels), users), -gain, gain, time])
    limits = np.repeat([1, -floor, cap, 1 if one_radio else channels], [channels, users, users, users]).astype(float)
    sums = [0.0]
    for k in range(1, users + 1):
        # That sum is the most of k t - sum(d), where each d is at least 0 and at least t - T.
        shortfall = np.hstack([np.pad(-gain, ((0, 0), (0, rows.shape[1] - rates.size))), np.ones((users, 1))])
        rows = np.vstack([np.pad(rows, ((0, 0), (0, users + 1))), np.hstack([shortfall, -np.eye(users)])])
        cost = np.r_[np.zeros(rows.shape[1] - users - 1), -k, np.ones(users)]
        limits = np.r_[limits, np.zeros(users)]
        sums.append(-linprog(cost, rows, limits).fun)
        rows, limits = np.vstack([rows, cost]), np.r_[limits, 1e-10 - sums[-1]]
    return np.diff(sums)


@given(networks(weighted=False), st.sampled_from([0, 0.15]), st.sampled_from([100, 1, 3]), st.booleans())
def test_it_matches_the_definition(network, floor, cap, one_radio):
    solution = joint(network, alpha=math.inf, floor=floor, cap=cap, one_radio=one_radio).solve()
    close(np.sort(solution.throughput[network.served]), by_the_definition(network.rates, floor, cap, one_radio), 1e-4)


def test_a_floor_above_the_level_and_a_constraint_of_ones_own():
    model = joint([[4, 0], [4, 0], [4, 2], [0, 6]], alpha=math.inf, floor={0: 3})
    close(model.solve().throughput, [3, 1, 1.5, 1.5])
    close(model.solve(constraints={"mine": model.throughput[3] <= 1.2}).throughput, [3, 1, 1.6, 1.2])


@pytest.mark.parametrize("options", [{}, {"one_radio": True}, {"cap": 5}])
def test_many_levels_whose_duals_span_many_orders(options):
    stations, side = (128, 10) if "one_radio" in options else (256, 12)
    network = wlan.generate(stations, wlan.Layout.grid(side, side)).network
    solution = joint(network, alpha=math.inf, **options).solve()
    assert len(np.unique(solution.throughput.round(3))) > 5


def test_a_user_short_of_radio_time_makes_way():
    solution = joint([[2, 0, 4, 1], [1, 1, 1, 1], [0, 3, 1, 0]], alpha=math.inf, floor=0.15, one_radio=True).solve()
    close(solution.throughput, [4, 1, 3])
