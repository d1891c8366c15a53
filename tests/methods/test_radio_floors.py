"""Floors that the radios of many users cannot carry."""

import math

import numpy as np
import pytest

from pfopt import InfeasibleError, Network, NotCertifiedError, joint
from pfopt.certificate.farkas import balance
from pfopt.methods import feasibility
from pfopt.methods.radio.floors import Floors
from pfopt.methods.radio.method import one_radio
from pfopt.methods.radio.population import Population
from pfopt.methods.settings import Settings
from pfopt.problem.problem import Problem
from pfopt.solving import driver
from tests.helpers import seeds


def cluster(floor):
    """A job needs (floor - 1) / 2 of a fast GPU. There are 1,000 of those for 20,000 jobs, so 1.1 can be met."""
    rates = np.tile([1.0, 3.0, 0.0], (20_010, 1))
    rates[20_000:] = [0, 0, 5]
    return joint(Network(rates, supply=[30_000, 1000, 10]), one_radio=True, floor=floor)


def test_many_users_learn_the_part_that_can_be_met_without_the_whole_program(monkeypatch):
    monkeypatch.delattr(feasibility, "_greatest")
    with pytest.raises(InfeasibleError, match=r"2 channels .* 20,000 users .* one radio each") as caught:
        cluster(2).solve()
    assert caught.value.fraction == pytest.approx(0.55, rel=1e-9)
    assert cluster(2 * caught.value.fraction).solve().throughput.min() == pytest.approx(1.1)


@pytest.mark.parametrize("floor, status", [(1.1, "optimal"), (1.101, "infeasible")])
def test_the_prices_soon_refute_such_floors_and_no_others(floor, status):
    model = cluster(floor)
    outcome = one_radio(model.network, Settings(), model.criterion)
    assert outcome.status == status and outcome.iterations <= 100


def test_the_decomposition_agrees_with_the_whole_program():
    for seed in seeds(20, 2000):
        rng = np.random.default_rng(seed)
        users, channels = rng.integers(1, [60, 6])
        rates = rng.integers(0, 5, (users, channels)) * (1.0 if seed % 2 else rng.lognormal(size=(users, channels)))
        rates[:, 0] += ~rates.any(axis=1)
        floor = rates.max(axis=1) * np.append(0.5, rng.choice([0, 0.25, 1, 1.5], users - 1))
        network = Network(rates, supply=rng.integers(1, 5, channels) * users * rng.choice([1e-6, 0.1, 1]))
        criterion = joint(network, one_radio=True, floor=floor).criterion
        part, multipliers = Floors(Population.of(network, criterion)).greatest_part(math.inf)
        assert balance(Problem(network, criterion), multipliers).fraction == pytest.approx(part, rel=1e-5), seed
        for wish in (floor, floor * (multipliers["floor"] > 0)):
            whole, _ = feasibility._greatest(joint(network, one_radio=True, floor=wish).formulation, None, math.inf)
            assert part == pytest.approx(whole, rel=1e-6), seed


def test_the_search_for_blame_stops_at_the_time_limit(monkeypatch):
    monkeypatch.setattr(driver, "_SECONDS_TO_REFUTE", 0.0)
    with pytest.raises(NotCertifiedError, match="time limit"):
        cluster(1.5).solve(time_limit=1e-9)
