"""What only large models reach: merged users, reduced problems and sparse equations."""

import math

import numpy as np
import pytest

import pfopt
from pfopt import InfeasibleError, Network, joint
from pfopt.methods.radio import search
from pfopt.methods.radio.channels import CHANNEL
from pfopt.methods.radio.newton import STEPS_BETWEEN_ORDERINGS, Equations, Slopes
from pfopt.methods.radio.population import Population
from pfopt.methods.scalars import INDEX
from pfopt.validation.truth import distance
from tests.helpers import close, seeds
from tests.models import small_model


def copied(model, kind):
    """Each user stands as often as the others, and the supplies grow as much. So its throughput stays."""
    network, criterion = model.network, model.criterion
    limits = {name: limit[kind] for name in ("floor", "cap") if (limit := getattr(criterion, name)) is not None}
    many = Network(network.rates[kind], network.weights[kind], supply=network.supply * len(kind) / network.shape[0])
    return joint(many, alpha=criterion.alpha, one_radio=True, **limits)


def test_copies_of_a_user_get_what_it_got_alone():
    solved = 0
    for seed in seeds(30, 300):
        model = small_model(seed, [0.5, 1, 2], one_radio=True)
        kind = np.random.default_rng(seed).permutation(np.arange(model.network.shape[0]).repeat(5000))
        many = copied(model, kind)
        try:
            alone = model.solve()
        except InfeasibleError:
            with pytest.raises(InfeasibleError):
                many.solve()
            continue
        assert Population.of(many.network, many.criterion).merged()
        throughput = many.solve(method="one-radio").throughput
        assert distance(many.formulation, throughput, alone.throughput[kind]) < 1e-4, seed
        solved += 1
    assert solved > 20


def test_users_that_differ_in_any_one_number_are_not_merged():
    rates = [[1, 2, 0]] * 4 + [[1, 0, 2], [2, 1, 0], [1, np.nextafter(2, 3), 0], [1, 2, 2], [0, 0, 0]]
    only = np.eye(9)
    model = joint(Network(rates, 1 + only[1]), floor=only[2] / 10, cap=2 - only[3], one_radio=True)
    many = copied(model, given := np.arange(9000) % 9)
    kinds, kind = Population.of(many.network, many.criterion).merged()
    assert kinds.copies.tolist() == [1000] * 9 and len(set(zip(given, kind, strict=True))) == 9


@pytest.mark.parametrize("options", [{}, {"alpha": 0.5}, {"alpha": 3, "cap": 0.5}, {"floor": 0.09}])
def test_the_reduced_problem_saves_steps_and_changes_no_throughput(options, monkeypatch):
    rng = np.random.default_rng(1)
    rates = rng.uniform([0.1, 0.1, 0.3, 0.6], [0.3, 0.5, 0.8, 1], (20_000, 4))
    model = joint(Network(rates, rng.uniform(1, 2, 20_000), supply=[16_000, 2000, 200, 20]), one_radio=True, **options)
    reduced = model.solve(method="one-radio")
    monkeypatch.setattr(search, "USERS_PER_NEAR_USER", math.inf)
    plain = model.solve(method="one-radio")
    assert reduced.attempts[0].iterations < plain.attempts[0].iterations
    close(reduced.throughput, plain.throughput, 1e-4)


def test_the_sparse_equations_follow_pairs_that_come_repeat_and_go():
    rng, size = np.random.default_rng(0), 150
    channel, equations = np.zeros(size, CHANNEL), Equations(size)
    for _ in range(8):
        row = rng.integers(size, size=(2, 60), dtype=np.int32).astype(INDEX)
        column, value = (row + rng.integers(1, 3, (2, 60), INDEX)) % size, -rng.random((2, 60))
        half = np.zeros((size, size))
        np.add.at(half, (row, column), value)
        diagonal = 0.1 - half.sum(axis=0) - half.sum(axis=1)
        free = rng.random(size) < 0.9
        channel["gradient"], channel["scale"] = rng.normal(size=size), free / np.sqrt(diagonal)
        for _ in range(STEPS_BETWEEN_ORDERINGS):
            equations.solve(channel, Slopes(row, column, value, np.array([60, 60])))
            assert channel["step"] @ channel["gradient"] < 0
        matrix = (half + half.T + np.diag(diagonal))[np.ix_(free, free)]
        close(channel["step"][free], np.linalg.solve(matrix, -channel["gradient"][free]), 1e-9)
        assert not channel["step"][~free].any()


@pytest.mark.parametrize("alpha", [0.5, 1, 2])
def test_a_wlan_where_many_radios_bind_agrees_with_cvxpy(alpha):
    model = joint(pfopt.wlan.generate(160, pfopt.wlan.Layout.grid(12, 12)).network, alpha=alpha, one_radio=True)
    solution = model.solve(method="one-radio")
    assert np.count_nonzero(solution.duals["one_radio"]) > 30
    close(solution.throughput, model.solve(method="clarabel").throughput, 1e-3)


@pytest.mark.parametrize("alpha", [0.5, 1, 2])
def test_many_users_reach_a_fine_tolerance(alpha):
    rates = np.random.default_rng(2).uniform([0.1, 0.1, 0.3, 0.6], [0.3, 0.5, 0.8, 1], (8000, 4))
    model = joint(Network(rates, supply=[6400, 800, 80, 8]), one_radio=True, alpha=alpha)
    assert model.solve(method="one-radio", tol=1e-11).attempts[0].status == "optimal"


@pytest.mark.parametrize("limit", [{"cap": 3}, {"floor": 2}, {"floor": 1, "cap": 2}], ids=str)
def test_a_floor_or_cap_may_be_one_of_the_rates(limit):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        rates = rng.integers(0, 7, (2000, 4))
        rates[:, 0] = np.maximum(rates[:, 0], 2)
        network = Network(rates, rng.lognormal(size=2000), supply=[2000, *rng.uniform(20, 300, 3)])
        assert joint(network, one_radio=True, **limit).solve(method="one-radio").attempts[0].status == "optimal"


@pytest.mark.parametrize("couplings", [[-1.0], [-0.5, -1.0]], ids=["first", "update"])
def test_a_zero_pivot_gives_the_step_of_the_diagonal(couplings):
    channel, equations = np.zeros(2, CHANNEL), Equations(2)
    channel["gradient"], channel["scale"] = [1, 2], 1
    for coupling in couplings:
        row, column = np.array([[[1]], [[0]]], INDEX)
        equations.solve(channel, Slopes(row, column, np.array([[coupling]]), np.array([1])))
    assert channel["step"].tolist() == [-1, -2]
