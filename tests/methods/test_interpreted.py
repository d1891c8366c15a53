"""Kernels give the same bits as plain Python and as machine code."""

import math

import numpy as np
import pytest

import pfopt
from pfopt import InfeasibleError, Network, NotCertifiedError, joint
from pfopt.methods import jit
from pfopt.methods.forest import method as forest_method
from pfopt.methods.scalars import exp, log, scramble
from pfopt.validation.families import FAMILIES, instance
from tests.helpers import seeds
from tests.models import ALPHAS, small_model

pytestmark = pytest.mark.filterwarnings("error")


def bits(solve):
    try:
        solution = solve()
    except InfeasibleError as error:
        return str(error)
    except NotCertifiedError as error:
        solution = error.solution
    attempt = solution.attempts[0]
    arrays = solution.allocation.share, solution.throughput, solution.prices, *solution.duals.values()
    return attempt.status, repr(attempt.iterations), [array.tobytes() for array in arrays]


def agree(model, **options):
    results = []
    for compiled in (False, True):
        with jit.forced(compiled=compiled):
            results.append(bits(lambda: pfopt.solve(model, **options)))
    return results[0] == results[1]


def test_forest_under_every_model():
    for seed in seeds(150, 5000):
        assert agree(small_model(seed), method="forest"), seed


@pytest.mark.parametrize("family", FAMILIES)
def test_forest_on_hard_numbers(family):
    for number in seeds(1, 10):
        network = Network(instance(family, 0, number).rates[:25, :25])
        for alpha in (0.01, 1, 30, math.inf):
            assert agree(joint(network, alpha=alpha), method="forest"), (number, alpha)


@pytest.mark.parametrize("alpha", [1, 5, math.inf])
def test_pauses_of_the_forest_method_change_nothing(alpha, monkeypatch):
    monkeypatch.setattr(forest_method, "WORK_PER_PYTHON_CALL", 1)
    assert agree(joint(pfopt.wlan.generate(120, pfopt.wlan.Layout.grid(8, 8)).network, alpha=alpha), method="forest")


def test_one_radio():
    for seed in seeds(50, 2000):
        model = small_model(seed, [alpha for alpha in ALPHAS if 0 < alpha < math.inf], one_radio=True)
        assert agree(model, method="one-radio", max_iter=100), seed


def test_one_radio_with_merged_users():
    rates = np.tile([[1.0, 3.0], [2.0, 3.0], [1.0, 5.0]], (1700, 1))
    assert agree(joint(Network(rates, supply=[4000, 2000]), one_radio=True), method="one-radio")


@pytest.mark.parametrize("options", [{}, {"zeta": 0.05}, {"zeta": 50}], ids=str)
def test_parallel(options):
    for seed in seeds(10, 300):
        assert agree(small_model(seed).network, method="parallel", max_iter=200, **options), seed


@pytest.mark.parametrize("alpha", [0, 0.5, 1, math.inf])
def test_the_online_scheduler(alpha):
    rates, grants = np.random.default_rng(0).integers(0, 3, (40, 4, 2)), []
    for compiled in (False, True):
        with jit.forced(compiled=compiled):
            grants.append(pfopt.fading.schedule(rates, alpha=alpha, window=5).grants.tolist())
    assert grants[0] == grants[1]


@pytest.mark.parametrize("compiled", [False, True])
def test_arithmetic_at_its_edges(compiled):
    with jit.forced(compiled=compiled):
        results = [edges(x, -1) for x in (-1.0, 0.0, 710.0, math.inf, math.nan)]
    exponentials, logarithms, inverses, hashes = zip(*results, strict=True)
    np.testing.assert_equal(exponentials, (math.exp(-1), 1, math.inf, math.inf, math.nan))
    np.testing.assert_equal(logarithms, (math.nan, -math.inf, math.log(710), math.inf, math.nan))
    np.testing.assert_equal(inverses, (-1, math.inf, 1 / 710, 0, math.nan))
    assert set(hashes) == {0}


@jit.kernel
def edges(x, number):
    return exp(x), log(x), 1 / x, scramble(number)
