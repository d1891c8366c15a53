import importlib
import json
import os
import socket
import sys
from pathlib import Path

import networkx as nx
import numpy as np
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from pfopt import Network
from pfopt.methods.conic import solvers
from pfopt.methods.precise.forests import market_data
from pfopt.problem.exact import ExactProblem

ROOT = Path(__file__).resolve().parents[1]
PAPER = [[1, 2], [1, 3]]
PAPER_AIRTIME = [[1, 1 / 4], [0, 3 / 4]]
SOLVERS = [name for name in solvers.SOLVERS if solvers.installed(name)]
# Stations, served, links, utility, total and lowest throughput, on which four independent solvers agree.
SURVEYS = {
    "uji-indoorloc.csv": (1111, 1109, 15500, 2555.449555691, 12963.876504356, 0.156166667),
    "tampere.csv": (697, 694, 31444, 2407.646839811, 28875.436050751, 0.230769231),
    "uci-wireless.txt": (2000, 2000, 13718, -3472.690570466, 354.2265, 0.171),
}


def close(actual, expected, tol=1e-5, floor=None):
    np.testing.assert_allclose(
        np.asarray(actual, dtype=float), expected, rtol=tol, atol=tol if floor is None else floor
    )


def exact_data(model):
    return market_data(model.formulation, ExactProblem.of(model.formulation))


def experiment(name):
    """A script of ``experiments``, whose models the tests run in small numbers."""
    if (folder := str(ROOT / "experiments")) not in sys.path:
        sys.path.append(folder)
    return importlib.import_module(name)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def dense(matrix):
    return matrix.toarray() if hasattr(matrix, "toarray") else np.asarray(matrix)


@st.composite
def networks(draw, most=5, weighted=True):
    """Small whole numbers, so that zeros and ties are common."""
    shape = draw(st.integers(1, most)), draw(st.integers(1, most))
    rates = draw(arrays(np.int64, shape, elements=st.integers(0, 6), fill=st.nothing()).filter(np.any))
    return Network(rates, draw(arrays(np.int64, shape[0], elements=st.integers(1, 4))) if weighted else None)


def random_airtime(network, seed):
    """Feasible, with zeros, and with airtime on pairs that have no link."""
    rng = np.random.default_rng(seed)
    shares = rng.random(network.shape) * (rng.random(network.shape) < 0.7)
    return shares / np.maximum(shares.sum(axis=0), 1e-9)


def seeds(quick, full):
    """With PFOPT_FULL set, the seeded checks run at the size whose figures the manual gives."""
    return range(full if os.environ.get("PFOPT_FULL") else quick)


def backbone(path):
    return nx.DiGraph([(edge["source"], edge["target"], edge) for edge in json.loads(path.read_text())["links"]])


def random_flows(graph, flows, seed=0):
    rng, nodes = np.random.default_rng(seed), list(graph)
    return {flow: tuple(nodes[at] for at in rng.choice(len(nodes), 2, replace=False)) for flow in range(flows)}
