from itertools import product

import numpy as np
import pytest
from hypothesis import given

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


def test_a_wrong_flow_fails_its_dual_bound(monkeypatch):
    monkeypatch.setattr(assignment, "by_min_cost_flow", lambda network: (np.array([1, 2]), np.zeros(2)))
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
