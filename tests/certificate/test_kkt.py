import math

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pfopt
from pfopt import InputError, Network, certify
from pfopt.certificate.checking import check
from pfopt.certificate.feasibility import own_scale
from pfopt.methods.conic.solvers import Runner
from pfopt.methods.conic.task import Task
from pfopt.methods.settings import Settings
from pfopt.problem.allocation import as_allocation
from pfopt.solving.judging import judge_stated
from tests.helpers import PAPER, PAPER_AIRTIME, close, networks, random_airtime, seeds
from tests.models import small_model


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
    alone = pfopt.individual(PAPER)
    assert certify(alone, [[0.5, 0.5], [0.5, 0.5]]).ok
    assert not certify(alone, PAPER_AIRTIME).ok and not certify(alone, [[0.4, 0.5], [0.6, 0.5]]).ok
    # With a floor of 2, T = (2, 3/2); channel 2 is shared, so (1/2 + mu) 2 = 3 / (3/2) and mu = 1/2.
    floored = pfopt.joint(PAPER, floor=[2, 0])
    best = as_allocation(floored.network, [[1, 0.5], [0, 0.5]])
    for dual in (0.5, 0.4):
        verdict = judge_stated(floored.formulation, best, 1e-9, np.array([1.0, 2.0]), {"floor": np.array([dual, 0])})
        assert verdict.certificate.ok == (dual == 0.5)
    assert certify(floored, PAPER_AIRTIME).infeasibility == 0.25
    for options in ({"alpha": 2}, {"one_radio": True}, {"alpha": math.inf}, {"alpha": 0}):
        assert not certify(pfopt.joint(PAPER, **options), PAPER_AIRTIME).ok


@pytest.mark.parametrize("method", ["auto", "clarabel"])
def test_idle_time_of_well_off_users_counts_under_a_large_alpha(method):
    model = pfopt.joint([[1, 0], [0, 54], [0, 54]], alpha=10)
    assert not certify(model, [[1, 0], [0, 0.42], [0, 0.42]]).ok
    try:
        close(model.solve(method=method).throughput, [1, 27, 27])
    except pfopt.NotCertifiedError:
        assert method == "clarabel"


@pytest.mark.parametrize("method", ["auto", "clarabel"])
def test_a_share_that_is_nearly_nothing_is_right_under_a_small_alpha(method):
    rates = np.array([0.21, 0.48, 2, 2.7, 5.4, 6.6, 14, 29, 42, 68, 84, 150, 4700, 4700])
    close(pfopt.joint(rates[:, None], alpha=0.25).solve(method=method).utility, 900.06095, 1e-7)


def spoilt(solution, rng):
    """Idle time on a channel, and time taken from or given to the poorest user and the richest."""
    airtime, rates = solution.airtime, solution.network.rates
    served = np.flatnonzero(solution.network.served)
    part = 10 ** rng.uniform(-2, -0.3)
    yield airtime * (1 - part * (np.arange(rates.shape[1]) == rng.integers(rates.shape[1])))
    for user in served[np.argsort(solution.throughput[served])[[0, -1]]]:
        channel = np.argmax(airtime[user] * rates[user])
        rivals = np.flatnonzero((rates[:, channel] > 0) & (np.arange(len(rates)) != user))
        for rival in rng.permutation(rivals)[:1]:
            for sign in (1, -1):
                shifted, amount = airtime.copy(), sign * part * airtime[user, channel]
                shifted[[user, rival], channel] += -amount, amount
                yield shifted


def has_moved(solution, allocation):
    problem = solution.formulation
    if problem.alpha == 0:
        return abs(problem.utility.value(allocation.throughput()) / solution.utility - 1) > 0.01
    scale = own_scale(problem, solution.throughput)
    return (np.abs(allocation.throughput() - solution.throughput) > 0.01 * scale).any()


def test_a_spoilt_answer_of_any_built_in_model_is_rejected():
    rejected = 0
    for seed in seeds(150, 3000):
        model, rng = small_model(seed, one_radio=seed % 5 == 0, most=6), np.random.default_rng(seed)
        model = pfopt.individual(model.network) if seed % 15 == 1 else model
        try:
            solution = model.solve()
        except (pfopt.InfeasibleError, pfopt.NotCertifiedError):
            continue
        right, criterion, duals = solution.allocation, solution.criterion, solution.duals
        assert judge_stated(model.formulation, right, 1e-6, solution.prices, duals).certificate.ok, seed
        for allocation in (as_allocation(model.network, airtime) for airtime in spoilt(solution, rng)):
            if has_moved(solution, allocation):
                rejected += 1
                assert not judge_stated(model.formulation, allocation, 1e-6, solution.prices, duals).certificate.ok, (
                    seed
                )
                assert not certify(model, allocation).ok, seed
        if not criterion.limited and criterion.alpha < math.inf:
            wrong = solution.prices * (1 + 0.01 * (solution.prices == solution.prices.max()))
            assert not judge_stated(model.formulation, right, 1e-6, wrong, duals).certificate.ok, seed
        for name in duals.keys() if criterion.alpha < math.inf else ():
            wrong = {**duals, name: duals[name] + model.network.served * (1 + solution.prices.sum() + duals[name])}
            marginal = model.network.weights * np.maximum(solution.throughput, 1e-3) ** -criterion.alpha
            wrong[name] = wrong[name] + marginal * model.network.served
            assert not judge_stated(model.formulation, right, 1e-6, solution.prices, wrong).certificate.ok, (seed, name)
    assert rejected > 300


@pytest.mark.parametrize("seed", range(12))
def test_a_spoilt_answer_under_ones_own_constraints_is_rejected(seed):
    rng = np.random.default_rng(seed)
    model, z = pfopt.joint(rng.uniform(1, 54, (5, 3)), alpha=(1, 2, 5)[seed % 3]), cp.Variable(2)
    T = model.throughput
    constraints = [{"c": cp.max(T[:2]) <= 5}, {"c": cp.norm(T[:3]) <= 12}, {"a": T[:2] <= z, "c": cp.sum(z) <= 9}][
        seed % 3
    ]
    solution, problem = model.solve(constraints=constraints), model.with_terms(constraints)
    task = Task(problem, Runner("clarabel", Settings()), solution.throughput)
    goal = task.program.quadratic_model(solution.throughput)
    task.maximise(goal.expression)
    found = task.candidate(goal.unit(solution.throughput))
    cut = found.own.cut

    def passes(allocation, cut):
        own = found.own.at(allocation)._replace(cut=cut)
        return check(problem, found._replace(allocation=allocation, own=own), 1e-5).certificate.ok

    assert passes(found.allocation, cut)
    assert not passes(found.allocation, cut._replace(charge=1.05 * cut.charge, bound=1.05 * cut.bound))
    for allocation in (as_allocation(model.network, airtime) for airtime in spoilt(solution, rng)):
        assert not (has_moved(solution, allocation) and passes(allocation, cut))
