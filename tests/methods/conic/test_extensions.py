import math

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import linprog

import pfopt
from pfopt import InfeasibleError, InputError, Network, joint, wlan
from tests.helpers import PAPER, close

RATES = np.array([[54, 6, 0], [36, 24, 12], [6, 0, 9], [1, 1, 48.0]])
UNITS = pytest.mark.parametrize("unit", [1, 1e6], ids=["Mbit/s", "bit/s"])


def slope(utility, step):
    return (utility(step) - utility(-step)) / (2 * step)


def relative(actual, expected):
    assert abs(expected) > 0
    close(actual, expected, 2e-3, 0)


@UNITS
@pytest.mark.parametrize("alpha", [0.5, 1, 2])
@pytest.mark.parametrize(("name", "user", "level", "relax"), [("floor", 2, 9.5, -1), ("cap", 0, 3.0, 1)])
def test_floor_and_cap_duals_are_derivatives(unit, alpha, name, user, level, relax):
    def solved(change):
        limit = {name: {user: level * unit + relax * change}}
        return joint(Network(RATES * unit, [1, 2, 1, 3]), alpha=alpha, **limit).solve(tol=1e-7)

    duals = solved(0).duals[name]
    relative(duals[user], slope(lambda change: solved(change).utility, 0.01 * unit))
    assert np.count_nonzero(duals) == 1 and duals[user] > 0


@UNITS
def test_the_one_radio_dual_is_a_derivative(unit):
    model = joint(np.array([[3, 2, 2], [1, 0.2, 0.1]]) * unit)
    dual = joint(model.network, one_radio=True).solve().duals["one_radio"]

    def utility(change):
        return model.solve(constraints={"radio": cp.sum(model.airtime, axis=1) <= [1 + change, 1]}).utility

    relative(dual[0], slope(utility, 1e-3))


@UNITS
@pytest.mark.parametrize(
    "constraint",
    [
        lambda m, u, d: m.throughput[0] + m.throughput[1] <= 30 * u + d * u,
        lambda m, u, d: m.throughput[2] >= 8 * u - d * u,
        lambda m, u, d: m.throughput[0] == 40 * u + d * u,
        lambda m, u, d: m.throughput[0] == 10 * u + d * u,
        lambda m, u, d: cp.norm(m.throughput[:2]) <= 20 * u + d * u,
        lambda m, u, d: u * cp.sum(m.airtime[:, 0]) <= 0.5 * u + d * u,
    ],
)
def test_the_dual_of_ones_own_constraint_is_a_derivative(unit, constraint):
    model = joint(RATES * unit)

    def solved(change):
        return model.solve(constraints={"mine": constraint(model, unit, change)})

    relative(solved(0).duals["mine"] * unit, slope(lambda change: solved(change).utility, 5e-3))


@UNITS
@pytest.mark.parametrize("alpha", [0, 0.5, 1, 3, math.inf])
def test_a_price_is_a_derivative(unit, alpha):
    # More airtime on a channel is the same as higher rates on it.
    def solved(change):
        return joint(RATES * unit * [1 + change, 1, 1], alpha=alpha).solve(method="clarabel")

    relative(solved(0).prices[0], slope(lambda change: solved(change).utility, 1e-3))


@UNITS
@pytest.mark.parametrize("alpha", [0.5, 1, 2, 5])
def test_one_channel_matches_the_closed_form(unit, alpha):
    rates, weights = np.array([54, 6, 1, 24]) * unit, np.array([1, 2, 1, 0.5])
    claims = (weights * rates ** (1.0 - alpha)) ** (1 / alpha)
    close(pfopt.weighted(rates[:, None], weights, alpha=alpha).solve().airtime[:, 0], claims / claims.sum())


def test_alpha_zero_is_maximum_throughput():
    site = wlan.generate(seed=3)
    close(joint(site.network, alpha=0).solve().throughput.sum(), wlan.throughput(site, "MT").sum(), 1e-6)


@pytest.mark.parametrize(
    ("rates", "expected"),
    [
        ([[6], [3]], [2, 2]),
        (PAPER, [1.8, 1.8]),
        # Users 1 and 2 block each other at 1/2; then user 3 has channel 2 alone.
        ([[1, 0], [1, 0], [1, 5]], [0.5, 0.5, 5]),
        ([[1, 0, 0], [1, 0, 0], [0, 4, 0], [0, 4, 0], [9, 9, 7]], [0.5, 0.5, 2, 2, 7]),
    ],
)
def test_max_min_worked_by_hand(rates, expected):
    solution = joint(rates, alpha=math.inf).solve()
    close(solution.throughput, expected)
    assert solution.certificate.trusted == ()
    close([level.value for level in solution.levels], sorted(set(expected)))


@pytest.mark.parametrize(
    "options",
    [{"alpha": 0}, {"alpha": 0.5}, {"alpha": 2}, {"alpha": math.inf}, {"floor": 0.3}, {"cap": 6}, {"one_radio": True}],
    ids=str,
)
def test_two_hundred_offices_are_certified(options):
    solved, seed = 0, 0
    while solved < 200:
        network, seed = wlan.generate(seed=seed).network, seed + 1
        try:
            solution = joint(network, **options).solve()
        except InfeasibleError:
            assert "floor" in options and seed < 250
            continue
        solved, served = solved + 1, solution.throughput[network.served]
        assert solution.certificate.ok
        assert options.get("floor", 0) - 1e-6 <= served.min() and served.max() <= options.get("cap", math.inf) + 1e-5


def test_the_uji_survey_with_one_radio_and_a_floor(data):
    solution = joint(pfopt.read(data / "uji-indoorloc.csv", values="rssi"), one_radio=True, floor=0.5).solve()
    close(solution.throughput[solution.network.served].min(), 0.5)
    assert solution.airtime.sum(axis=1).max() <= 1 + 1e-6 and "binds" in str(solution)


def test_floors_that_cannot_be_met_name_who_and_how_far():
    network = Network([[6, 0], [3, 0], [1, 50]], users=["a", "b", "c"], channels=["near", "far"])
    with pytest.raises(InfeasibleError, match=r"At most 0\.666666 ") as caught:
        joint(network, floor=3).solve()
    assert (caught.value.users, caught.value.channels) == (("a", "b"), ("near",))
    close(caught.value.fraction, 2 / 3, 1e-9)
    close(joint(network, floor=3 * 0.666666).solve().throughput[:2], [2, 2])


def test_one_radio_with_the_most_throughput_is_an_assignment():
    rates = np.random.default_rng(0).random((4, 4))
    sums = np.vstack([np.kron(np.eye(4), np.ones(4)), np.kron(np.ones(4), np.eye(4))])
    close(joint(rates, alpha=0, one_radio=True).solve().utility, -linprog(-rates.ravel(), sums, np.ones(8)).fun)


def test_bad_constraints_are_refused_by_name():
    model = joint(PAPER)
    for constraint in (cp.square(model.throughput[0]) >= 1, True, joint(PAPER).throughput[0] <= 1):
        with pytest.raises(InputError, match='"mine"'):
            model.solve(constraints={"mine": constraint})
    with pytest.raises(InfeasibleError, match="greedy"):
        model.solve(constraints={"greedy": model.throughput[0] >= 4})
    for options in ({"alpha": -1}, {"floor": -1}, {"cap": 0}, {"floor": 2, "cap": 1}, {"floor": [1, 2, 3]}):
        with pytest.raises(InputError):
            joint(PAPER, **options)


def test_the_certificate_says_what_it_took_on_trust():
    model = joint(PAPER)
    slack = model.solve(constraints={"loose": model.throughput <= 100})
    assert not slack.duals["loose"].any() and "rewriting into cones" in slack.certificate.trusted[0]
    cone = model.solve(constraints={"ball": cp.SOC(cp.Constant(2.0), model.throughput)})
    close(cone.throughput, [2**0.5] * 2, 1e-4)
    assert "conic dual" in cone.certificate.checked[-1] and abs(cone.certificate.gap) < 1e-6
    assert model.solve().duals == {}


@pytest.mark.parametrize("alpha", [0.5, 1, 2])
def test_what_becomes_of_theorem_1(alpha):
    rates, weights = np.array([[3, 2, 2, 2], [1, 0.2, 0.1, 0], [5, 6, 1, 0], [1, 0.5, 0, 0.1]]), np.array([4, 2, 1, 1])
    model = pfopt.weighted(rates, weights, alpha=alpha, floor={3: 0.97}, cap={2: 0.3}, one_radio=True)
    solution = model.solve(constraints={"mine": model.airtime[1, 0] <= 0.05})
    duals, throughput = solution.duals, solution.throughput
    assert all(np.any(dual) for dual in duals.values())
    expected = weights * throughput ** (1 - alpha) + (duals["floor"] - duals["cap"]) * throughput - duals["one_radio"]
    close(solution.equivalent_airtime, expected - [0, duals["mine"] * 0.05, 0, 0], 1e-4)


def test_under_max_min_only_the_lowest_level_has_equivalent_airtime():
    solution = joint([[1, 0], [3, 0], [0, 5]], alpha=math.inf).solve()
    close(solution.equivalent_airtime / solution.throughput, [0.75, 0.25, 0])
