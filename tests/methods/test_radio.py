import contextlib
import json
import math
from pathlib import Path

import numpy as np
import pytest

import pfopt
from pfopt import InfeasibleError, Network, NotCertifiedError, joint
from pfopt.problem.allocation import as_allocation
from pfopt.problem.builtin import SUPPLY
from pfopt.problem.candidate import Candidate
from pfopt.solving import confirming
from pfopt.solving.confirming import confirm
from pfopt.validation.truth import distance
from tests.helpers import close, seeds
from tests.models import ALPHAS, small_model

# Instances that once went wrong. Their throughputs are planted: the data were made from the KKT conditions.
STORED = json.loads(Path(__file__).with_name("radio_instances.json").read_text())


def stored(name):
    """The model and its optimal throughputs. A cap of null is no cap."""
    case = STORED[name]
    network = Network(case["rates"], case["weights"], supply=case["supply"])
    cap = [math.inf if cap is None else cap for cap in case["cap"]] if "cap" in case else None
    model = joint(network, alpha=case["alpha"], floor=case.get("floor"), cap=cap, one_radio=True)
    return model, np.array(case.get("throughput", []))


def cluster(jobs, distinct=None):
    rng = np.random.default_rng(0)
    rates = rng.uniform([0.1, 0.1, 0.3, 0.6], [0.3, 0.5, 0.8, 1], (distinct or jobs, 4))
    supply = jobs * np.array([0.8, 0.1, 0.01, 0.001])
    return joint(Network(np.resize(rates, (jobs, 4)), supply=supply), one_radio=True)


def test_a_job_runs_on_one_gpu_at_a_time():
    solution = joint(Network([[10, 1], [8, 2], [3, 3]], supply=[2, 2]), one_radio=True).solve()
    close(solution.throughput, [10, 8, 3], 1e-8)
    assert solution.method == "one-radio"


@pytest.mark.parametrize(("alpha", "method"), [(1, "one-radio"), (math.inf, "simplex")])
def test_the_uji_survey(data, alpha, method):
    solution = joint(pfopt.read(data / "uji-indoorloc.csv", values="rssi"), alpha=alpha, one_radio=True).solve()
    assert [attempt.method for attempt in solution.attempts] == [method]
    close(solution.utility, 2550.77481 if alpha == 1 else 1, 1e-8)


def slopes(model, solution, step=1e-4):
    """The left and right derivatives of the utility in the first supply and in the first user's radio, floor and cap.

    A radio with the limit t is a radio with the limit 1, on rates times t, and using t times as much of each channel.
    So all the radios are moved at once, through the supplies and the rates.
    """
    network, criterion = model.network, model.criterion
    first_channel, first_user = np.arange(network.shape[1]) == 0, np.arange(network.shape[0]) == 0

    def utility(price=0.0, one_radio=0.0, floor=0.0, cap=0.0):
        supply = (network.supply + price * first_channel) / (1 + one_radio)
        _, floors, caps = criterion.bounds(network.shape[0])
        limits = {"floor": floors - floor * first_user, "cap": caps + cap * first_user}
        moved = Network(network.rates * (1 + one_radio), network.weights, supply=supply)
        return joint(moved, alpha=criterion.alpha, one_radio=True, **limits).solve(tol=1e-8).utility

    duals = {name: dual[0] for name, dual in solution.duals.items()}
    for name, dual in (duals | {"price": solution.prices[0], "one_radio": solution.duals["one_radio"].sum()}).items():
        try:
            low, middle, high = (utility(**{name: change}) for change in (-step, 0.0, step))
        except pfopt.PfoptError:
            continue
        yield dual, (middle - low) / step, (high - middle) / step


def test_seeded_models_are_certified_and_their_duals_are_slopes(monkeypatch):
    # A slope needs only the utility, and the many solves would be slow to settle in more digits.
    monkeypatch.setattr(confirming, "LINKS_TO_SETTLE", 0)
    by_method = feasible = two_sided = 0
    for seed in seeds(120, 2000):
        model = small_model(seed, [alpha for alpha in ALPHAS if 0 < alpha < math.inf], one_radio=True)
        try:
            solution = model.solve()
        except InfeasibleError:
            continue
        feasible, by_method = feasible + 1, by_method + (solution.method == "one-radio")
        noise = 1e-4 * max(abs(solution.utility), solution.prices @ model.network.supply)
        for dual, left, right in slopes(model, solution):
            if abs(left - right) <= 1e-2 * abs(left) + noise / 10:
                two_sided += 1
                assert abs(dual - (left + right) / 2) <= 1e-2 * abs(left) + noise, seed
    print(f"{by_method} of {feasible} by the method; {two_sided} two-sided duals")
    assert by_method >= 0.99 * feasible and two_sided > feasible


@pytest.mark.parametrize("distinct", [None, 26])
def test_any_number_of_threads_gives_the_same_clean_answer(distinct):
    one, two, five = (cluster(40_000, distinct).solve(method="one-radio", threads=n) for n in (1, 2, 5))
    assert np.array_equal(one.airtime, two.airtime) and np.array_equal(one.airtime, five.airtime)
    assert one.airtime[one.airtime > 0].min() > 1e-7


def test_it_agrees_with_cvxpy_and_compare_lists_it():
    check = pfopt.cross_check(cluster(200))
    assert check.ok and {"one-radio", "clarabel"} <= {row.method for row in check if row.certified}


@pytest.mark.parametrize(("limit", "status"), [({"time_limit": 1e-3}, "time limit"), ({"max_iter": 2}, "iteration")])
def test_the_limits(limit, status):
    with pytest.raises(NotCertifiedError, match=status):
        cluster(4000).solve(method="one-radio", **limit)


def test_a_dear_radio_does_not_hide_a_wrong_choice_of_channel():
    # The first user's radio is worth 1e20 times any channel, and it likes both alike. The second needs the first.
    model = joint(Network([[1, 1], [100, 0]]), alpha=10, one_radio=True)
    close(model.solve().airtime, [[0, 1], [1, 0]])
    assert not pfopt.certify(model, [[0.5, 0.5], [0.5, 0]]).ok


def test_ties_that_leave_a_cheap_channel_open_give_the_planted_answer_or_none():
    rates = [
        [2.374031490669029, 0, 3.589844082865386, 2.0650123374704688, 2.90820796557112],
        [2372.2018082064396, 23.722018082064395, 2372.2018082064396, 2372.2018082064396, 2372.2018082064396],
        [0, 0.3029408051603198, 3.101726151920311, 1.9129066247281075, 2.5702955012100404],
        [20.300701059206624, 0.20300701059206624, 0, 0, 20.300701059206624],
    ]
    weights = [1.0339488075448499e-22, 6026556.4048182955, 8.703555061970162e16, 2.849782448836617e-49]
    supply = [0.019481067763231517, 1.1248442664213743, 0.2701629080056881, 0.750709535668256, 0.08547227085068465]
    model = joint(Network(rates, weights, supply=supply), alpha=50, one_radio=True)
    with contextlib.suppress(NotCertifiedError):
        close(model.solve(method="one-radio").throughput, [0.36974863, 2.96155795, 2.20926800, 0.20300701], 1e-4)


def test_ties_at_a_large_alpha_get_an_answer():
    # The first user's radio binds on two tied channels. The others share the third as rate^(1 / alpha - 1).
    rates = [[1, 1, 0], [0, 0, 2], [0, 0, 8]]
    solution = joint(Network(rates), alpha=50, one_radio=True).solve(method="one-radio")
    share = 1 / (1 + 4 ** (1 / 50 - 1))
    close(solution.throughput, [1, 2 * share, 8 * (1 - share)], 1e-6)


@pytest.mark.parametrize("one_radio", [False, True])
def test_an_error_too_small_for_a_capped_rich_user_is_not_passed_on_to_a_poor_one(one_radio):
    def certified(given):
        # The rich user makes up its cap by over-booking the dear channel, and the poor one takes what it gives up.
        allocation = as_allocation(network, [[0.5 + given * 1e-6, 0.25 - given], [0, 0.25 + given]])
        prices = np.array([0.1, 1e-7]) / (0.25 + given)
        return confirm(model.formulation, Candidate(allocation, {SUPPLY: prices}), 1e-6).certificate.ok

    network = Network([[1, 1e-6], [0, 1]], [1, 1e-7], supply=[0.5, 0.5])
    model = joint(network, cap=[0.5 + 0.25e-6, math.inf], one_radio=one_radio)
    assert certified(0)
    assert not certified(0.01)


@pytest.mark.parametrize("name", [name for name in STORED if name.startswith(("error passed on", "radio priced"))])
@pytest.mark.parametrize("links_to_settle", [0, 100], ids=["estimated", "in more digits"])
def test_small_errors_of_the_rich_do_not_move_the_poor(name, links_to_settle, monkeypatch):
    monkeypatch.setattr(confirming, "LINKS_TO_SETTLE", links_to_settle)
    model, right = stored(name)
    if name == "radio priced by rounding 3":
        # Rounding its numbers to floats broke a tie, and moved the optimum 14% from the planted answer.
        right = pfopt.prove(model, digits=5).throughput.astype(float)
    if links_to_settle:
        assert distance(model.formulation, model.solve().throughput, right) < 6e-4
    try:
        solution = model.solve(method="one-radio")
    except NotCertifiedError as error:
        assert name != "error passed on 1" and error.solution.certificate.worst > 1e-6
    else:
        assert distance(model.formulation, solution.throughput, right) < 6e-4


@pytest.mark.parametrize("name", [name for name in STORED if name.startswith("gains far apart")])
def test_most_throughput_with_gains_far_apart(name):
    model, right = stored(name)
    close(model.solve(method="simplex").utility, model.network.weights @ right)


def test_max_min_that_the_simplex_method_cannot_certify_is_not_passed_on_to_slower_solvers():
    model = joint(pfopt.wlan.generate(1024, pfopt.wlan.Layout.grid(16, 16)).network, alpha=math.inf, one_radio=True)
    with pytest.raises(NotCertifiedError) as caught:
        model.solve(max_iter=1)
    assert [attempt.status[:7] for attempt in caught.value.attempts] == ["iterati", *["skipped"] * 4]


def test_floors_that_break_the_method_down_are_still_called_infeasible():
    with pytest.raises(pfopt.InfeasibleError, match=r"At most 0\.945927 "):
        stored("infeasible floors")[0].solve()
