from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import linear_sum_assignment
from scipy.special import xlogy

import pfopt
from pfopt import InputError, NotCertifiedError, associate, wlan
from pfopt.wlan import assignment
from tests.helpers import PAPER, SURVEYS, close, networks


def utility(network, channels):
    served, weights = np.flatnonzero(network.served), network.weights[network.served]
    share = weights / np.bincount(channels, weights)[channels]
    return weights @ np.log(network.rates[served, channels] * share)


def options(network):
    return [np.flatnonzero(row) for row in network.rates[network.served]]


@given(networks(weighted=False))
def test_equal_weights_match_brute_force(network):
    plan = associate(network)
    close(plan.utility, max(utility(network, np.array(choice)) for choice in product(*options(network))), 1e-9)
    assert plan.optimal and plan.utility <= plan.bound + 1e-9 and ((plan.channel == -1) == ~network.served).all()


@given(networks())
def test_other_weights_end_where_no_single_move_gains(network):
    plan = associate(network)
    chosen = plan.channel[network.served]
    close(plan.utility, utility(network, chosen), 1e-9)
    for user, channels in enumerate(options(network)):
        for channel in channels:
            assert utility(network, np.where(np.arange(len(chosen)) == user, channel, chosen)) <= plan.utility + 1e-8
    assert plan.optimal != ("heuristic" in str(plan)) and plan.optimal == (np.ptp(network.weights[network.served]) == 0)


@pytest.mark.parametrize("seed", range(10))
def test_equal_weights_match_an_assignment_of_stations_to_places(seed):
    rng = np.random.default_rng(seed)
    stations, aps = rng.integers(10, 60), rng.integers(2, 30)
    rates = rng.lognormal(0, rng.choice([0.05, 1]), (stations, aps)) * rng.lognormal(0, 1, aps)
    place = np.diff(xlogy(np.arange(stations + 1), np.arange(stations + 1)))
    gain = (np.log(rates)[:, :, None] - place).reshape(stations, -1)
    best = gain[linear_sum_assignment(gain, maximize=True)].sum()
    close(associate(pfopt.Network(rates, np.full(stations, 3))).utility, 3 * best, 1e-9)


def test_links_that_the_first_flow_lacks_are_added():
    right = pfopt.solve(wlan.generate(200, wlan.Layout.grid(4, 4)).network)
    misled = replace(right, prices=right.prices * np.random.default_rng(0).lognormal(0, 1, 16))
    link, toll = assignment.by_min_cost_flow(misled)
    best = associate(right.network).utility
    close([utility(right.network, right.network.links.channel[link]), assignment.dual_bound(right.network, toll)], best)


def test_a_wrong_flow_fails_its_dual_bound(monkeypatch):
    monkeypatch.setattr(assignment, "by_min_cost_flow", lambda fractional: (np.array([1, 2]), np.zeros(2)))
    with pytest.raises(NotCertifiedError, match="dual bound"):
        associate(PAPER)


@pytest.mark.parametrize("name", SURVEYS)
def test_the_surveys(data, name):
    plan = associate(pfopt.read_survey(data / name))
    close(plan.bound, SURVEYS[name][3], 1e-9)
    assert plan.optimal and plan.strongest.utility < plan.utility <= plan.bound


def test_footnote_one_both_ways():
    airtime = pfopt.solve(PAPER).airtime
    close(wlan.shares_from_ratios(wlan.ratios_from_shares(airtime, busy=0.9)), 0.9 * airtime, 1e-12)
    close(wlan.ratios_from_shares([0.25, 0.5]), [1, 2], 1e-12)
    with pytest.raises(InputError, match="busy"):
        wlan.ratios_from_shares([0.25, 0.75])
