import dataclasses
from fractions import Fraction as F

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import pfopt
from pfopt import InputError, Network, find_counterexample, prove
from pfopt.methods.precise.market import Market
from pfopt.model import as_model
from pfopt.validation.families import FAMILIES, instance
from tests.helpers import PAPER, SURVEYS, close, exact_data, networks


def test_the_papers_example_and_decimals_as_they_are_spelled():
    for rates in (PAPER, [[0.1, 0.2], [0.1, 0.3]]):
        proof = prove(rates)
        assert proof.airtime.tolist() == [[1, F(1, 4)], [0, F(3, 4)]] and list(proof.prices) == [F(2, 3), F(4, 3)]
    assert list(proof.throughput) == [F(3, 20), F(9, 40)]
    assert list(prove(Network([[8, 4, 2], [2, 6, 5]], [60, 40])).prices) == [F(1200, 23), F(600, 23), F(500, 23)]


def test_a_difference_below_rounding_is_finished_exactly():
    # In floats every allocation ties; exactly, each user prefers the other's first choice.
    proof = prove([[1, 1.0000000000000002], [1.0000000000000002, 1]])
    assert proof.shares == {(0, 1): 1, (1, 0): 1}


@given(networks())
def test_the_exact_method_reaches_the_optimum_from_a_poor_start(network):
    data = exact_data(as_model(network))
    market = Market(data, dict.fromkeys(dict(list(data.rates)).items(), 1.0))
    market.optimise()
    close([market.price.get(~k, 0) for k in range(network.shape[1])], pfopt.solve(network).prices, 1e-12)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_is_proved(family):
    proof = prove(instance(family, 0, 0))
    assert proof.check() and proof.to_solution().certificate.ok


@pytest.mark.parametrize(
    "change",
    [
        {"prices": [F(2, 3), F(4, 3) + F(1, 10**40)]},
        {"throughput": [F(3, 2), F(2)]},
        {"shares": {(0, 0): F(1), (1, 1): F(1)}, "throughput": [F(1), F(3)], "prices": [F(1), F(1)]},
        {
            "shares": {(0, 0): F(1, 2), (0, 1): F(1, 8), (1, 1): F(3, 8)},
            "throughput": [F(3, 4), F(9, 8)],
            "prices": [F(4, 3), F(8, 3)],
        },
    ],
)
def test_the_check_says_no(change):
    assert not dataclasses.replace(prove(PAPER), **change).check()


def test_the_uji_survey(data):
    proof = prove(pfopt.read(data / "uji-indoorloc.csv", values="rssi"))
    close(sum(proof.throughput), SURVEYS["uji-indoorloc.csv"][4], 1e-12)


def test_fractions_of_thousands_of_digits_can_be_printed():
    rates = (np.eye(400, 401) + np.eye(400, 401, 1)) * np.random.default_rng(0).uniform(1, 1.0001, (400, 401))
    assert "digits)" in str(prove(rates))


def beats_individual(network, proof):
    rates = network.rates.astype(int)
    alone = [sum(F(int(b), int(n)) for b, n in zip(row, (rates > 0).sum(axis=0), strict=True)) for row in rates]
    return all(proof.throughput >= alone)


def test_the_search_finds_and_shrinks_the_failure_of_theorem_2b_with_zero_rates():
    found = find_counterexample(beats_individual)
    assert sorted(found.network.rates.ravel()) == [0, 1, 1, 1] and found.proof.check()
    assert (find_counterexample(beats_individual).network.rates == found.network.rates).all()


def test_the_search_finds_nothing_against_the_theorems_as_stated():
    def theorems(network, proof):
        forest = nx.is_forest(nx.Graph((i, ~k) for i, k in proof.shares))
        efficient = pfopt.verify(network, proof.to_solution())["Theorem 2(a)"].status == "holds"
        return forest and efficient and list(proof.airtime @ proof.prices) == list(network.weights)

    assert find_counterexample(theorems, trials=300, max_weight=3) is None
    assert find_counterexample(beats_individual, min_rate=1) is None
    with pytest.raises(InputError, match="returned None"):
        find_counterexample(lambda network, proof: None)
