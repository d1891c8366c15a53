"""A label that is a number must not read as one of the figures beside it."""

import re

import networkx as nx
import numpy as np
import pytest

import pfopt
from pfopt import limits
from pfopt.fading.contest import contest
from pfopt.fading.trace import as_trace

RATES = [[1, 2], [1, 3], [0, 0]]


def words(result):
    return re.sub(" +", " ", str(result))


@pytest.mark.parametrize(
    ("channels", "first", "second"),
    [
        (None, "channel 0", "channel 1"),
        ([36, 40], "channel 36", "channel 40"),
        (["36", "2.4"], "channel 36", "channel 2.4"),
        ([1e-9, (0, 1)], "channel 1e-09", "channel (0, 1)"),
        (["north", 7], "north", "channel 7"),
        (["AP1", "AP2"], "AP1", "AP2"),
    ],
)
def test_shares_name_a_numeric_channel(channels, first, second):
    network = pfopt.Network(RATES, channels=channels)
    solution = pfopt.solve(network)
    assert f"1 of {first}, 0.25 of {second}" in str(solution)
    assert f"1 of {first}, 0.25 of {second}" in solution._repr_html_()
    assert f"1 of {first}, 1/4 of {second}" in str(pfopt.prove(network))
    assert list(solution.to_frame("channel").index) == list(network.channels) == (channels or [0, 1])


def test_sentences_name_numeric_labels():
    solution = pfopt.solve(RATES)
    assert "Served 2 users; no usable channel for user 2" in str(solution)
    assert "User 0 gets 1.5 from channels 0, 1." in str(pfopt.explain(solution, 0))
    assert "On channel 0 it bids 0.444444" in str(pfopt.explain(solution, 1))
    assert "\n1 AP 1 1 3\n" in words(pfopt.associate(RATES))
    levels = pfopt.joint([[1, 0], [1, 0], [1, 9]], alpha=np.inf).solve()
    assert "0.5 2 channel 0" in words(levels)
    assert "It shares channel 1 at the level 9." in str(pfopt.explain(levels, 2))
    found = pfopt.find_counterexample(lambda network, proof: len(proof.shares) == len(network.users))
    assert "1 of channel 0, 1 of channel 1" in str(found)


def test_rows_of_limits_name_numeric_labels():
    model = pfopt.joint(RATES, floor=[1.2, 0, 0], limits=[limits.backhaul(9), limits.conflicts([(0, 1)])])
    solution, proof = words(model.solve()), words(pfopt.prove(model))
    assert "backhaul channel 1 " in solution and "conflicts channels 0, 1 1 1 " in solution
    assert "floor user 0 " in proof and "conflicts channels 0, 1 " in proof
    assert "Airtime on channel 1 costs" in str(pfopt.explain(model.solve(), 0))


def test_routes_name_numeric_nodes():
    graph = nx.cycle_graph(3)
    graph.add_node(3)
    nx.set_edge_attributes(graph, 1, "capacity")
    graph.edges[0, 2]["capacity"] = 2
    model = pfopt.routes(graph, {0: (0, 2), 1: (0, 3)}, paths=2)
    solution = model.solve()
    assert "2 on path 0 - 2, +1 more" in str(solution) and "no path for flow 1" in str(solution)
    assert "0.333333 for edge 0 - 2" in str(pfopt.explain(solution, 0))
    assert "1 on path 0 - 1 - 2" in str(pfopt.prove(model)) and "edges nodes 0, 2 1/3" in words(pfopt.prove(model))


def test_traces_name_numeric_users():
    rates = [[2, 1, 1, 0], [3, 2, 1, 0]]
    assert "Starved: users 1, 2." in str(pfopt.fading.audit(rates, [0, 0]))
    text = str(contest(as_trace(rates, None, 1.0), 2, None))
    assert "Never any rate for user 3" in text and "Starved by maximum rate: users 1, 2." in text
    assert "user 1, with 0.0% of its optimum" in text
