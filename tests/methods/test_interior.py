import itertools
import os

import numpy as np
import pytest
from scipy import sparse

import pfopt
from pfopt import limits
from pfopt.methods.interior import algebra, newton
from pfopt.methods.interior.method import interior
from pfopt.methods.interior.presolve import Presolved
from pfopt.methods.settings import Settings
from pfopt.problem.problem import Problem
from tests.helpers import PAPER, PAPER_AIRTIME, SURVEYS, close, seeds
from tests.models import small_model

ALPHAS = (0.1, 0.25, 0.5, 1, 1, 1, 2, 5, 10, 20, 50)


def limited_model(seed, alphas=ALPHAS):
    """A small model with a mix of all the limits. Bounds are whole or halves, so that ties and zeros are common."""
    plain, rng = small_model(seed, alphas), np.random.default_rng([seed, 1])
    network, criterion = plain.network, plain.criterion
    (users, channels), links = network.shape, len(network.links.rate)

    def some(count):
        return rng.choice(count, rng.integers(1, count + 1), replace=False).tolist()

    amount = rng.integers(1, 5) / 2
    sides = [{"at_least": amount}, {"at_most": amount}, {"at_least": amount, "at_most": amount + rng.integers(2)}]
    every = [
        limits.backhaul(rng.choice([0, 0.5, 1, 2, 3, np.inf], channels, p=[0.05, 0.15, 0.2, 0.2, 0.2, 0.2])),
        limits.backhaul(rng.uniform(0.5, 5), groups={"switch": some(channels)}, name="switch"),
        limits.conflicts([pair for pair in itertools.combinations(range(channels), 2) if rng.random() < 0.4]),
        limits.total("tenant", users=some(users), of=str(rng.choice(["throughput", "airtime"])), **rng.choice(sides)),
        limits.linear("own", rng.integers(-1, 3, (2, links)) * (rng.random((2, links)) < 0.4), rng.integers(0, 3, 2)),
    ]
    return pfopt.joint(
        network,
        alpha=criterion.alpha,
        floor=criterion.floor,
        cap=criterion.cap,
        one_radio=[False, False, True, rng.random(users) < 0.5][rng.integers(4)],
        limits=[limit for limit in every if rng.random() < 0.4],
    )


def solve(rates, **options):
    return pfopt.joint(rates, **options).solve(method="interior")


def problem_of(rates, **options):
    model = pfopt.joint(rates, **options)
    return Problem(model.network, model.criterion)


def exactly(actual, expected):
    """To rounding, and with no allowance at all where 0 is expected."""
    close(actual, expected, 1e-12, 0)


def office(stations, side):
    return pfopt.wlan.generate(stations, pfopt.wlan.Layout.grid(side, side), seed=0).network


def test_the_papers_example_has_its_unused_link_at_zero():
    solution = solve(PAPER)
    exactly(solution.airtime, PAPER_AIRTIME)
    assert solution.certificate.error_bound < 1e-6


def test_auto_uses_it_under_limits_and_a_slack_row_has_no_price():
    solution = pfopt.joint([[6, 4], [4, 2]], limits=[limits.backhaul([5.9, 3])]).solve()
    assert [attempt.method for attempt in solution.attempts] == ["interior"]
    exactly(solution.throughput, [19 / 4, 19 / 6])
    exactly(solution.prices, [24 / 19, 8 / 19])
    exactly(solution.duals["backhaul"], [0, 2 / 19])


def test_flows_on_a_line_pay_for_edges_and_not_for_their_implied_supplies():
    rates, edges = np.eye(3), [limits.linear("edges", [[1, 1, 0], [1, 0, 1]], 1)]
    assert Presolved(problem_of(rates, limits=edges)).program.rows == 2
    solution = solve(rates, limits=edges)
    exactly(solution.throughput, [1 / 3, 2 / 3, 2 / 3])
    exactly(solution.duals["edges"], [1.5, 1.5])
    assert not solution.prices.any()


def test_a_row_that_misses_a_link_of_the_channel_does_not_replace_its_supply():
    exactly(solve([[1], [1]], limits=[limits.linear("first", [4, 0], 1)]).throughput, [0.25, 0.75])


@pytest.mark.parametrize(("held_at", "duals"), [(0.75, [4 - 4 / 3, 0]), (0.25, [0, 4 - 4 / 3])])
def test_of_two_opposite_rows_only_one_has_a_multiplier(held_at, duals):
    tenant = solve([[1], [1]], limits=[limits.total("tenant", users=[0], at_least=held_at, at_most=held_at)])
    exactly(tenant.duals["tenant"], duals)
    found = interior(problem_of([[1], [1]], floor=[held_at, 0], cap=[held_at, np.inf]), Settings())
    exactly([found.multipliers["floor"][0], found.multipliers["cap"][0]], duals)


def test_rows_with_the_bound_zero_close_links_in_turn():
    # The second link may have no more than the first, which may have nothing.
    solution = solve([[5, 3, 1]], limits=[limits.linear("closed", [[1, 0, 0], [-1, 1, 0]], 0)])
    exactly(solution.airtime, [[0, 0, 1]])
    exactly(solution.duals["closed"], [8, 3])


def test_below_alpha_one_a_user_may_be_shut_out():
    exactly(solve([[1, 0], [1, 2]], alpha=0.5, limits=[limits.backhaul([0, 1])]).throughput, [0, 1])
    exactly(solve([[1, 0], [1, 2]], alpha=0.5, limits=[limits.backhaul(0)]).throughput, [0, 0])


def test_ties_repeated_rows_and_an_unserved_user():
    twice = [limits.backhaul(1), limits.backhaul(1, name="again"), limits.total("all", at_most=2)]
    exactly(solve([[2, 2], [0, 0], [2, 2], [2, 2]], limits=twice).throughput, [2 / 3, 0, 2 / 3, 2 / 3])


def test_floors_that_leave_no_interior():
    exactly(solve([[2], [4]], floor=[0.5, 3], alpha=2).throughput, [0.5, 3])


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_the_rates_does_not_matter(unit):
    solution = solve(np.array([[6, 4], [4, 2]]) * unit, alpha=20, limits=[limits.backhaul(unit)])
    exactly(solution.throughput, [unit, unit])


@pytest.mark.parametrize("alpha", [1, 5])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limits": [limits.total("tenant", users=[0], at_least=4)]}, "At most 0.5 of"),
        ({"floor": [1, 1], "limits": [limits.backhaul(1.5)]}, "At most 0.75 of"),
        ({"limits": [limits.total("tenant", users=[0], at_least=2)]}, "Nothing is left"),
        ({"limits": [limits.backhaul(0)]}, "Nothing is left"),
    ],
)
def test_rows_that_cannot_be_met_end_it_soon(options, message, alpha):
    found = interior(problem_of([[2], [2]], alpha=alpha, **options), Settings())
    assert (found.status, found.allocation) == ("infeasible", None) and found.iterations < 100
    with pytest.raises(pfopt.InfeasibleError, match=message):
        solve([[2], [2]], alpha=alpha, **options)


@pytest.mark.parametrize("alpha", [0, np.inf])
def test_it_refuses_a_utility_that_is_not_strictly_concave(alpha):
    with pytest.raises(pfopt.InputError, match="finite, positive alpha"):
        solve(PAPER, alpha=alpha)


@pytest.mark.parametrize(
    ("limit", "status"), [({"max_iter": 2}, "iteration limit"), ({"time_limit": 1e-9}, "time limit")]
)
def test_it_stops_at_a_limit(limit, status):
    with pytest.raises(pfopt.NotCertifiedError, match=status):
        pfopt.joint(office(64, 4), limits=[limits.backhaul(24)]).solve(method="interior", **limit)


def test_it_agrees_with_forest():
    for seed in seeds(60, 1000):
        model = small_model(seed, (0.5, 1, 2, 5))
        try:
            expected = model.solve(method="forest").throughput
        except pfopt.InfeasibleError:
            continue
        close(model.solve(method="interior").throughput, expected, 1e-7)


def test_nearly_every_mix_of_limits_is_certified():
    certified, failed = 0, []
    for seed in seeds(50, 5000):
        try:
            certified += limited_model(seed).solve(method="interior").certificate.ok
        except pfopt.NotCertifiedError:
            failed.append(seed)
        except pfopt.InfeasibleError:
            pass
    assert len(failed) < certified / 100, failed


def test_a_sparse_network_with_radios_conflicts_and_a_dense_row_agrees_with_clarabel():
    every = [
        limits.backhaul(24),
        limits.conflicts([(ap, ap + 2) for ap in range(0, 140, 3)]),
        limits.total("tenant", users=range(100), at_least=1200),
    ]
    model = pfopt.joint(sparse.csr_array(office(400, 12).rates), one_radio=True, floor=0.5, cap=20, limits=every)
    ours, theirs = model.solve(method="interior"), model.solve(method="clarabel")
    close(ours.throughput, theirs.throughput, 1e-4)
    close(ours.duals["tenant"], theirs.duals["tenant"], 1e-4, 0)
    assert ours.duals["tenant"][0] > 0 and ours.certificate.worst < 1e-11


@pytest.mark.parametrize(("alpha", "total"), [(1, 8627.046), (2, 8305.748), (5, 7542.316)])
def test_the_uji_survey_with_a_backhaul(data, alpha, total):
    network = pfopt.read(data / "uji-indoorloc.csv", values="rssi")
    close(solve(network, alpha=alpha, limits=[limits.backhaul(30)]).throughput.sum(), total, 1e-7)


@pytest.mark.parametrize("name", SURVEYS if os.environ.get("PFOPT_FULL") else ["uci-wireless.txt"])
@pytest.mark.parametrize("alpha", [0.5, 1, 2, 5])
def test_the_surveys_with_a_backhaul_are_certified(data, name, alpha):
    assert solve(pfopt.read(data / name, values="rssi"), alpha=alpha, limits=[limits.backhaul(30)]).certificate.ok


def test_an_overflow_on_the_path_ends_the_method_and_auto_goes_on(monkeypatch):
    def overflow(self):
        raise OverflowError

    monkeypatch.setattr("pfopt.methods.interior.path.Linearisation.step", overflow)
    solution = pfopt.joint([[6, 4], [4, 2]], limits=[pfopt.limits.backhaul([5.9, 3])]).solve()
    assert solution.attempts[0][:2] == ("interior", "stalled")
    assert solution.method == "clarabel"


def test_users_with_thousands_of_links_are_not_eliminated_into_a_dense_matrix(monkeypatch):
    """A backhaul below every rate fixes the total, which PF then splits equally."""
    entries = []
    monkeypatch.setattr(newton, "factor", lambda matrix: entries.append(matrix.nnz) or algebra.factor(matrix))
    rates = np.random.default_rng(0).uniform(1, 54, (3, 2000))
    close(pfopt.joint(rates).solve(method="interior").throughput, pfopt.joint(rates).solve(method="forest").throughput)
    close(pfopt.joint(rates, limits=[limits.backhaul(0.9)]).solve(method="interior").throughput, [600, 600, 600])
    assert 0 < max(entries) < 20 * rates.size
