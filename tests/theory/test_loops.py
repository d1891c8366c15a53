from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import pfopt
from pfopt import InputError, Network, multi_channel_users, remove_loops, shared_channels, sharing_graph, wlan
from pfopt.theory.graph import find_loop
from tests.helpers import PAPER, PAPER_AIRTIME, SOLVERS, close, networks, random_airtime


def subsets(size):
    return (list(chosen) for length in range(1, size + 1) for chosen in combinations(range(size), length))


@given(networks(), st.integers(0, 999))
def test_the_forest_criterion_equals_brute_force_over_all_subsets(network, seed):
    used = random_airtime(network, seed) > 0.2
    graph = sharing_graph(network, used * 0.2)
    for side, count, kind in ((used, shared_channels, 0), (used.T, multi_channel_users, 1)):
        counts = [(len(chosen), np.flatnonzero(side[chosen].sum(axis=0) > 1)) for chosen in subsets(len(side))]
        assert [tuple(found) for _, found in counts] == [count(graph, c) for c in subsets(network.shape[kind])]
        assert all(len(found) < size for size, found in counts) == nx.is_forest(graph) == (find_loop(graph) is None)
    if loop := find_loop(graph):
        assert used[loop.users, loop.channels].all() and used[np.roll(loop.users, -1), loop.channels].all()


@given(networks(), st.integers(0, 999))
def test_any_feasible_allocation_becomes_a_forest_and_nobody_loses(network, seed):
    before = random_airtime(network, seed)
    after, usable = remove_loops(network, before), network.rates.any(axis=0)
    assert nx.is_forest(sharing_graph(network, after, tol=0)) and after.min() >= 0
    assert ((after - before) * network.rates).sum(axis=1).min() >= -1e-12
    close(after.sum(axis=0)[usable], before.sum(axis=0)[usable], 1e-12)


@pytest.mark.parametrize("method", SOLVERS)
def test_a_solvers_noisy_optimum_stays_certified(method):
    for seed in range(15):
        solution = pfopt.solve(wlan.generate(seed=seed).network, method=method)
        tidy = remove_loops(solution.network, solution.airtime)
        assert pfopt.certify(solution.network, tidy).ok and np.count_nonzero(tidy) < 64 + 16


def test_steps_sparse_input_and_refusals():
    rates, even = sparse.csr_array(np.ones((3, 3))), np.full((3, 3), 1 / 3)
    edges = [remove_loops(rates, even, max_steps=steps).nnz for steps in (0, 1, None)]
    assert edges[0] == 9 > edges[1] > edges[2] <= 5
    with pytest.raises(InputError, match="not feasible"):
        remove_loops(PAPER, np.ones((2, 2)))


def test_the_graph_keeps_users_and_channels_of_one_name_apart():
    graph = sharing_graph(Network(PAPER, users=["a", "b"], channels=["a", "b"]), PAPER_AIRTIME)
    assert len(graph) == 4 and graph.edges[("user", "a"), ("channel", "b")]["share"] == 0.25
    with pytest.raises(InputError, match='no user "z"'):
        shared_channels(graph, ["z"])
