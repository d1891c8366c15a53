import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import pfopt
from pfopt import InputError, Network
from tests.helpers import PAPER, PAPER_AIRTIME, close, dense


@pytest.mark.parametrize(
    "rates",
    [
        PAPER,
        np.array(PAPER, dtype=np.float32),
        np.asfortranarray(PAPER),
        sparse.csc_matrix(PAPER),
        sparse.coo_array(([1, 1, 1, 1, 3], ([0, 0, 0, 1, 1], [0, 1, 1, 0, 1]))),
        pd.DataFrame(PAPER),
        {"a": {"x": 1, "y": 2}, "b": {"y": 3, "x": 1}},
    ],
)
def test_every_form_of_rates_gives_the_same_answer(rates):
    solution = pfopt.solve(rates)
    assert sparse.issparse(solution.airtime) == sparse.issparse(rates)
    close(dense(solution.airtime), PAPER_AIRTIME)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rates": [[1, np.nan]], "users": ["ann"], "channels": ["x", "y"]}, 'User "ann", channel "y".*nan'),
        ({"rates": [[1], [np.inf]]}, "User 1, channel 0.*inf"),
        ({"rates": sparse.csr_array([[1, -61]])}, "channel 1.*negative"),
        ({"rates": [[1, 2], [1]]}, "ragged: user 1"),
        ({"rates": []}, "empty"),
        ({"rates": [1, 2]}, "1 dimension"),
        ({"rates": [[1, "fast"]]}, "channel 1.*not a real number"),
        ({"rates": [[1j]]}, "not a real number"),
        ({"rates": "rates.csv"}, "pfopt.read"),
        ({"rates": [[0, 0]]}, "Nobody can be served"),
        ({"rates": PAPER, "users": ["a", "a"]}, '"a" appears 2 times'),
        ({"rates": PAPER, "channels": ["a"]}, "1 channel label for 2"),
        ({"rates": PAPER, "weights": [1, 0]}, "User 1: the weight is 0"),
        ({"rates": PAPER, "weights": [1, np.nan]}, "User 1"),
        ({"rates": PAPER, "weights": [1]}, "1 weight for 2 users"),
        ({"rates": PAPER, "weights": {0: 1}}, "no weight for user 1"),
        ({"rates": PAPER, "weights": {0: 1, 1: 1, "cy": 2}}, '"cy"'),
    ],
)
def test_bad_input_names_its_place(arguments, message):
    with pytest.raises(InputError, match=message):
        Network(**arguments)


def test_weights_are_matched_by_label():
    network = Network(pd.DataFrame(PAPER, index=["a", "b"]), pd.Series({"b": 3, "a": 2}))
    assert network.weights.tolist() == [2, 3]


def test_the_callers_arrays_are_neither_changed_nor_shared():
    rates, weights, matrix = np.array(PAPER, dtype=float), np.ones(2), sparse.csr_array(np.array(PAPER, dtype=float))
    matrix.data[0] = 0
    network = Network(rates, weights)
    pfopt.solve(network), pfopt.solve(matrix)
    assert rates.tolist() == PAPER and matrix.nnz == 4
    rates[:], weights[:], matrix.data[:] = 9, 9, 9
    assert network.rates.tolist() == PAPER and network.weights.tolist() == [1, 1]


def test_networks_and_solutions_are_immutable_and_can_be_pickled():
    solution = pfopt.solve(Network(PAPER, users=["a", "b"]))
    with pytest.raises(AttributeError):
        solution.network.weights = None
    for array in (solution.network.rates, solution.airtime, solution.prices, solution.throughput):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
    copy = pickle.loads(pickle.dumps(solution))
    assert copy.network.users == ("a", "b") and (copy.airtime == solution.airtime).all()


@pytest.mark.parametrize("density", [0.001, 0.03, 0.5])
def test_the_links_of_a_large_dense_table(density):
    rates = (np.random.default_rng(0).random((301, 203)) < density) * 2.0
    rates[-1, -1] = 3
    links = Network(rates).links
    assert np.array_equal([links.user, links.channel], rates.nonzero()) and np.array_equal(links.rate, rates[rates > 0])
