import math

import numpy as np
import pandas as pd
import pytest
from scipy.special import j0

import pfopt
from pfopt import fading
from pfopt.fading.online import round_robin
from pfopt.fading.radio import CQI_TABLES
from pfopt.fading.trace import as_trace
from tests.helpers import close

MEANS_DB = np.arange(0, 24, 3)
HARMONIC = sum(1 / n for n in range(1, 9))


@pytest.fixture(scope="module")
def rates():
    return 10 ** (fading.rayleigh(MEANS_DB, slots=100_000) / 10)


def test_the_closed_form_of_independent_rayleigh_fading(rates):
    best = fading.optimum(rates)
    close(best.throughput, 10 ** (MEANS_DB / 10) * HARMONIC / 8, 0.02, 0)
    assert best.certificate.ok
    assert fading.audit(rates, (rates * best.policy[:, None]).argmax(axis=1)).efficiency > 1 - 1e-6


def test_efficiency_rises_with_the_window(rates):
    found = [fading.audit(rates, fading.schedule(rates, window=w).grants).efficiency for w in (10, 50, 100, 1000)]
    assert found == sorted(found) and 0.995 < found[-1] <= 1
    close(fading.audit(rates, np.arange(100_000) % 8).efficiency, 1 / HARMONIC, 0.02, 0)


@pytest.mark.parametrize("alpha", [0, 0.5, 1, 3, math.inf])
def test_a_constant_trace_gives_the_answer_of_solve(alpha):
    table, weights = np.array([[1, 2, 0], [1, 3, 5], [4, 1, 1], [0, 0, 0]]), None if alpha == math.inf else [1, 2, 3, 1]
    solution = pfopt.joint(pfopt.Network(table, weights), alpha=alpha).solve()
    best = fading.optimum([table] * 7, weights=weights, alpha=alpha)
    close([*best.throughput, best.utility], [*solution.throughput, solution.utility], 1e-9)
    close((table * best.policy[:, None]).max(axis=0), solution.prices, 1e-9)
    online = fading.schedule([table] * 4000, window=math.inf, weights=weights, alpha=alpha)
    assert online.throughput[3] == 0
    if alpha < math.inf:
        close(online.throughput, solution.throughput, 0.01)


def test_the_scheduler_by_hand():
    # With a window of 2 the averages after each slot are (0, 2), (1, 1), (2, 1/2), (1, 1/4), (1/2, 5/8).
    trace = [[2, 4], [2, 9], [3, 3], [0, 0], [3, 1], [1, 1]]
    found = fading.schedule(trace, window=2)
    assert found.grants.tolist() == [1, 0, 0, -1, 1, 0]
    close(found.throughput, [1, 5 / 6])
    assert fading.schedule([[[1, 5], [2, 1]], [[1, 1], [1, 1]]], weights=[1, 2]).grants.tolist() == [[1, 0], [1, 1]]


@pytest.mark.parametrize("alpha", [0, 0.5, 1, 4])
def test_the_scheduler_against_its_definition(alpha):
    rng = np.random.default_rng(0)
    trace, weights, average = (
        rng.random((300, 5, 3)) * (rng.random((300, 5, 3)) < 0.5),
        rng.uniform(1, 3, 5),
        np.zeros(5),
    )
    for rate, grants in zip(trace, fading.schedule(trace, window=7, weights=weights, alpha=alpha).grants, strict=True):
        bids = (weights / np.maximum(average, 1e-60) ** alpha)[:, None] * rate
        assert grants.tolist() == np.where(rate.any(axis=0), bids.argmax(axis=0), -1).tolist()
        average += ((rate * (grants == np.arange(5)[:, None])).sum(axis=1) - average) / 7


def test_round_robin_passes_over_a_user_without_a_rate():
    trace = as_trace([[1, 1, 1]] * 4 + [[1, 0, 1]] * 2, None, 1)
    assert round_robin(trace).ravel().tolist() == [0, 1, 2, 0, 2, 0]


@pytest.mark.parametrize("alpha", [0, 0.5, 1, 2, 60, math.inf])
def test_efficiency_is_the_common_factor(alpha):
    # Each user is best in its own slots, and gets half of them.
    found = fading.audit([[4, 0], [4, 0], [0, 2], [0, 2]], [0, -1, 1, 0], alpha=alpha)
    close([found.efficiency, *found.throughput, *found.optimum.throughput], [0.5, 1, 0.5, 2, 1], 1e-12)


def test_a_starved_user_is_named():
    trace = pd.DataFrame({"ann": [1, 2], "bo": [1, 1], "away": [0, 0]})
    found = fading.audit(trace, [0, 0])
    assert found.efficiency == 0 and found.starved == ("bo",) and 'Starved: user "bo"' in str(found)
    assert 0 < fading.audit(trace, [0, 0], alpha=0.5).efficiency < 1


@pytest.mark.parametrize("doppler", [0.0001, 0.01, 0.3])
def test_correlated_fading_follows_clarkes_model(doppler):
    power = 10 ** (fading.rayleigh([0], slots=600, channels=1500, doppler=doppler, seed=1)[:, 0] / 10)
    close([power.mean(), power.std()], 1, 0.1)
    for lag in (1, 20, 500):
        found = np.corrcoef(power[:-lag].ravel(), power[lag:].ravel())[0, 1]
        close(found, j0(2 * np.pi * doppler * lag) ** 2, 0, 0.04)


def test_fading_depends_on_its_seed_alone():
    one, same, other = (fading.rayleigh([3, 9], slots=5, doppler=0.1, seed=seed) for seed in (1, 1, 2))
    assert (one == same).all() and (one != other).all()
    close(np.ptp(fading.rayleigh(3, slots=50, doppler=0)), 0, 1e-9)


def test_the_table_of_cqi():
    """The efficiencies as TS 38.214 prints them, in Tables 5.2.2.1-2 and 5.2.2.1-3."""
    printed = {
        "64qam": "1523 2344 3770 6016 8770 11758 14766 19141 24063 27305 33223 39023 45234 51152 55547",
        "256qam": "1523 3770 8770 14766 19141 24063 27305 33223 39023 45234 51152 55547 62266 69141 74063",
    }
    for name, row in printed.items():
        assert CQI_TABLES[name].efficiency.tolist() == [0, *(int(cell) / 10_000 for cell in row.split())]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fading.audit([[1, 2]] * 3, [0, 1, 2]), "Slot 2: there is no user 2"),
        (lambda: fading.audit(np.ones((2, 2, 2)), [[0, 1], [0, 0.5]]), "Slot 1, channel 1: there is no user 0.5"),
        (lambda: fading.audit([[1, 2]] * 3, [0, 1]), r"shape \(2,\), and the rates \(3, 2\)"),
        (lambda: fading.audit(np.ones((3, 2, 4)), [0, 1, 0]), r"Give the shape \(3, 4\)"),
        (lambda: fading.audit([[1, 2]], ["ann"]), "no array of real numbers"),
        (lambda: fading.optimum([[1, 2], [1, -3]]), "Slot 1, user 1: the rate is -3"),
        (lambda: fading.schedule([[1, math.nan]]), "the rate is nan"),
        (lambda: fading.optimum([1, 2]), "slots x users"),
        (lambda: fading.optimum([[0, 0]]), "Nobody can be served"),
        (lambda: fading.schedule([[1, 2]], window=0.5), "window is 0.5"),
        (lambda: fading.schedule([[1, 2]], weights=[1]), "1 weight for 2 users"),
        (lambda: fading.rayleigh([1], slots=10**12), "slots is"),
        (lambda: fading.rayleigh([1], slots=9, doppler=70), "cycles a slot"),
        (lambda: pfopt.solve(np.ones((3, 2, 2))), "pfopt.fading.optimum"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pfopt.InputError, match=message):
        call()
