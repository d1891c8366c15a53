import math

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import pfopt
from pfopt import InfeasibleError, Network, NotCertifiedError, joint
from pfopt.solving.refuting import raise_if_infeasible
from tests.helpers import PAPER, close, seeds
from tests.models import small_model


def test_seeded_models_are_certified_and_agree_with_cvxpy():
    compared = infeasible = 0
    for seed in seeds(200, 10_000):
        model = small_model(seed)
        network, criterion = model.network, model.criterion
        try:
            solution = model.solve(method="forest")
        except InfeasibleError as error:
            # A linear program must find the same fraction. At 1, the floors leave somebody nothing.
            with pytest.raises(InfeasibleError) as caught:
                raise_if_infeasible(joint(network, floor=criterion.floor * 2).formulation)
            close(2 * caught.value.fraction, error.fraction, 1e-7)
            infeasible += 1
            continue
        assert solution.certificate.worst < 1e-9 and nx.is_forest(pfopt.sharing_graph(network, solution)), seed
        try:
            other = model.solve(method="clarabel")
        except NotCertifiedError:
            continue
        compared += 1
        close(other.utility, solution.utility, 1e-4)
        if criterion.alpha > 0:
            close(other.throughput, solution.throughput, 1e-4)
        if not criterion.limited and criterion.alpha < math.inf:
            close(other.prices, solution.prices, 1e-3, 0)
    print(f"{compared} compared, {infeasible} infeasible")
    assert infeasible and compared > 0.85 * (seed + 1)


@pytest.mark.parametrize(
    ("name", "alpha", "total", "lowest", "levels"),
    [
        ("uji-indoorloc.csv", 5, 10328.213433, 1, 0),
        ("uji-indoorloc.csv", 20, 8304.822494, 1, 0),
        ("uji-indoorloc.csv", math.inf, 7001.610219, 1, 23),
        ("tampere.csv", 5, 23843.205993, 0.460314601, 0),
        ("tampere.csv", 20, 19227.960820, 0.495171624, 0),
        ("tampere.csv", math.inf, 17281.175562, 0.5, 29),
        ("uci-wireless.txt", 5, 351.388273, 0.174617395, 0),
        ("uci-wireless.txt", 20, 350.931619, 0.175202894, 0),
        ("uci-wireless.txt", math.inf, 350.784222, 0.175392111, 1),
    ],
)
def test_the_surveys(data, name, alpha, total, lowest, levels):
    solution = joint(pfopt.read(data / name, values="rssi"), alpha=alpha).solve()
    served = solution.throughput[solution.network.served]
    close([served.sum(), served.min()], [total, lowest], 3e-9)
    assert len(solution.attempts) == 1 and solution.certificate.worst < 1e-9 and len(solution.levels) == levels


@pytest.mark.parametrize("alpha", [1, 2, math.inf])
def test_a_long_chain_of_ties_takes_few_pivots(alpha):
    chain = sparse.eye_array(30_000, 30_001) + sparse.eye_array(30_000, 30_001, k=1)
    solution = joint(chain, alpha=alpha).solve(method="forest", max_iter=3000)
    close(solution.throughput, 30_001 / 30_000, 1e-9)


def test_the_levels_name_their_users_and_bottlenecks():
    rates = {"a": {"x": 1}, "b": {"x": 1}, "c": {"x": 1, "y": 5}, "d": {"z": 9}}
    solution = joint(rates, alpha=math.inf, cap={"d": 7}).solve()
    assert [level[1:] for level in solution.levels] == [(("a", "b"), ("x",)), (("c",), ("y",)), (("d",), ())]
    assert "bottleneck" in str(solution)


@pytest.mark.parametrize("one_radio", [False, True])
@pytest.mark.parametrize("alpha", [1, 2])
def test_floors_that_leave_only_a_rounding_error(alpha, one_radio):
    with pytest.raises(InfeasibleError, match="leave nothing for 1 user"):
        joint(Network([[1]] * 4, supply=[1.5]), alpha=alpha, floor=[0, 0.25, 0.5, 0.75], one_radio=one_radio).solve()


def test_a_tiny_weight_beside_a_floor_is_no_rounding_error():
    solution = joint(Network([[1]] * 3, [1e-15, 1, 1]), floor=[0, 0.75, 0]).solve()
    close(solution.throughput * [1e15, 1, 1], [0.25, 0.75, 0.25])


def test_floors_that_take_everything():
    with pytest.raises(InfeasibleError, match="leave nothing for 1 user"):
        joint([[2], [1]], floor=[2, 0]).solve()
    close(joint([[2], [1]], alpha=math.inf, floor=[2, 0]).solve().throughput, [2, 0])


@pytest.mark.parametrize("method", ["forest", "parallel", "two-user", "two-channel", "clarabel"])
def test_a_supply_is_that_many_copies_of_a_channel(method):
    solution, copies = (
        pfopt.solve(Network(PAPER, supply=[3, 1]), method=method),
        pfopt.solve([[1, 1, 1, 2], [1, 1, 1, 3]]),
    )
    close([*solution.throughput, *solution.prices], [*copies.throughput, *copies.prices[2:]])
    close(solution.airtime.sum(axis=0), [3, 1])
    assert pfopt.verify(solution).ok and not pfopt.certify(PAPER, solution).ok
    close(pfopt.individual(solution.network).solve().airtime, np.array([[1.5, 0.5]] * 2))


def test_individual_is_exact_with_weights_far_apart():
    for seed in seeds(100, 10_000):
        rng = np.random.default_rng(seed)
        rates = rng.integers(0, 3, rng.integers(1, 12, 2)) * 10.0 ** rng.integers(-3, 9)
        rates[0, 0] = 1
        weights, supply = 10 ** rng.uniform(-6, 6, len(rates)), rng.uniform(0.1, 9, rates.shape[1])
        solution = pfopt.individual(Network(rates, weights, supply=supply)).solve()
        claims = (rates > 0) * weights[:, None]
        prices = claims.sum(axis=0) / supply
        assert solution.method == "forest"
        np.testing.assert_allclose(solution.prices, prices, rtol=1e-9)
        np.testing.assert_allclose(solution.airtime * prices, claims, rtol=1e-9)
