import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pfopt
from pfopt import InputError, Network, certify
from pfopt.allocation import as_allocation
from pfopt.certificate import check_individual, with_duals
from pfopt.lagrangian import check_extended
from tests.helpers import PAPER, PAPER_AIRTIME, close, networks, random_airtime


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_figures_worked_by_hand_are_free_of_units(unit):
    # T = (3/2, 2), so the prices are (2/3, 3/2) and both equivalent airtimes are 13/12.
    certificate = certify(np.array(PAPER) * unit, [[0.5, 0.5], [0.5, 0.5]])
    close([certificate.residual, certificate.gap, certificate.infeasibility], [1 / 12, 1 / 12, 0], 1e-12)
    assert not certificate.ok and certify(np.array(PAPER) * unit, PAPER_AIRTIME).ok


@pytest.mark.parametrize(
    "airtime",
    [
        [[0, 1], [1, 0]],
        [[1, 1], [0, 0]],
        np.array(PAPER_AIRTIME) * 1.001,
        np.array(PAPER_AIRTIME) * 0.999,
        [[1.5, 0], [-0.5, 1]],
        [[1, np.nan], [0, 0.75]],
        [[1, np.inf], [0, 0.75]],
        np.zeros((2, 2)),
    ],
)
def test_wrong_over_booked_and_wasteful_allocations_are_rejected(airtime):
    assert not certify(PAPER, airtime).ok


def test_errors_that_the_gap_hides_are_rejected():
    tiny = Network([[1, 0, 0], [0, 1, 1]], [1, 1e-12])
    wasteful = certify(tiny, [[1, 0, 0], [0, 0.5, 0.5]])
    assert abs(wasteful.gap) < 1e-9 and not wasteful.ok
    unfair = certify(Network([[1], [1]], [1, 1e-12]), [[1 - 2e-12], [2e-12]])
    assert abs(unfair.gap) < 1e-9 and not unfair.ok


@given(networks(), st.integers(0, 99))
def test_the_gap_bounds_the_loss_of_utility(network, seed):
    airtime = random_airtime(network, seed)
    throughput = (airtime * network.rates).sum(axis=1)[network.served]
    weights, certificate = network.weights[network.served], certify(network, airtime)
    if throughput.min() == 0:
        assert not certificate.ok
    else:
        assert pfopt.solve(network).utility - weights @ np.log(throughput) <= certificate.gap * weights.sum() + 1e-9


def test_labelled_airtime_is_matched_by_label_and_a_wrong_shape_is_refused():
    frame = pd.DataFrame(PAPER, ["a", "b"], ["x", "y"])
    assert certify(frame, {"b": {"y": 0.75}, "a": {"y": 0.25, "x": 1}}).ok
    with pytest.raises(InputError, match="1 x 2"):
        certify(PAPER, [[1, 1]])


def test_the_other_checkers_say_no():
    network = Network(PAPER)
    joint = as_allocation(network, PAPER_AIRTIME)
    assert not check_individual(joint, 1e-6)[0].ok
    assert not check_individual(as_allocation(network, [[0.4, 0.5], [0.6, 0.5]]), 1e-6)[0].ok
    assert not with_duals(certify(network, joint), np.array([1.0, 1.0]), np.array([2 / 3, 4 / 3]), 2).ok

    # With a floor of 2, T = (2, 3/2); channel 2 is shared, so (1/2 + mu) 2 = 3 / (3/2) and mu = 1/2.
    floored, best = pfopt.joint(network, floor=[2, 0]).criterion, as_allocation(network, [[1, 0.5], [0, 0.5]])
    assert check_extended(best, floored, {"floor": np.array([0.5, 0])}, 1e-9)[0].ok
    assert not check_extended(best, floored, {"floor": np.array([0.4, 0])}, 1e-6)[0].ok
    assert check_extended(joint, floored, {"floor": np.zeros(2)}, 1e-6)[0].infeasibility == 0.25
    assert not check_extended(joint, pfopt.joint(network, alpha=2).criterion, {}, 1e-6)[0].ok
    assert not check_extended(joint, pfopt.joint(network, one_radio=True).criterion, {"one_radio": np.zeros(2)}, 1e-6)[
        0
    ]
