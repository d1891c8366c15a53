"""The start that the forest method gives to many users on few channels."""

import math

import numpy as np
import pytest

from pfopt import InfeasibleError, Network, NotCertifiedError, joint
from pfopt.methods.forest import many_users
from pfopt.validation.truth import distance
from tests.helpers import seeds
from tests.models import small_model

USERS = 20_000


def cluster(distinct=USERS):
    rates = np.random.default_rng(5).uniform([0.1, 0.1, 0.3, 0.6], [0.3, 0.5, 0.8, 1], (distinct, 4))
    return Network(rates[np.arange(USERS) % distinct], supply=[16_000, 2000, 200, 20])


def outcome(model):
    try:
        return model.solve(method="forest")
    except InfeasibleError as error:
        return error


def test_the_start_changes_no_answer(monkeypatch):
    monkeypatch.setattr(many_users, "MANY_USERS_PER_CHANNEL", 0)
    for seed in seeds(200, 10_000):
        model, both = small_model(seed), []
        for least in (0, math.inf):
            monkeypatch.setattr(many_users, "MANY_USERS", least)
            both.append(outcome(model))
        from_plain_pf, greedy = both
        if isinstance(greedy, InfeasibleError):
            assert from_plain_pf.fraction == pytest.approx(greedy.fraction), seed
        elif model.criterion.alpha == 0:
            assert from_plain_pf.utility == pytest.approx(greedy.utility), seed
        else:
            assert distance(model.formulation, from_plain_pf.throughput, greedy.throughput) < 1e-7, seed


@pytest.mark.parametrize("distinct", [26, USERS])
@pytest.mark.parametrize(
    "options",
    [{"floor": 0.2}, {"cap": 0.22}, {"alpha": 0.1, "floor": 0.1}, {"alpha": 20, "cap": 0.22}, {"alpha": 0}],
    ids=str,
)
def test_many_users_take_few_pivots(distinct, options):
    assert joint(cluster(distinct), **options).solve(method="forest").attempts[0].iterations < USERS / 50


def test_the_start_honours_the_time_limit():
    with pytest.raises(NotCertifiedError, match="time limit"):
        joint(cluster(), alpha=0, floor=0.1).solve(method="forest", time_limit=1e-9)
