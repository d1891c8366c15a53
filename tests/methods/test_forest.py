import _thread
import signal
import threading

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

import pfopt
from pfopt import Network, solve
from pfopt.methods import jit
from pfopt.validation.families import FAMILIES, instance
from tests.helpers import close, networks


@given(networks(6))
def test_it_agrees_with_cvxpy_and_with_the_proof(network):
    ours, exact = solve(network, method="forest", tol=1e-12), pfopt.prove(network)
    close(ours.throughput, exact.throughput.astype(float), 1e-12)
    close(ours.prices, exact.prices.astype(float), 1e-12)
    close(ours.throughput, solve(network, method="clarabel").throughput, 1e-4)
    assert nx.is_forest(pfopt.sharing_graph(network, ours, tol=0))


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_and_its_transpose_reach_nine_digits(family):
    for number in range(50):
        network = instance(family, 0, number)
        for case in (network, Network(network.rates.T)):
            solution = solve(case, tol=1e-9)
            assert solution.certificate.residual < 1e-9 and [a.method for a in solution.attempts] == ["forest"]


@pytest.mark.parametrize("shape", [(4, 50_001), (50_001, 4), (101, 103), (1, 1)])
def test_it_ends_on_ties(shape):
    close(solve(np.ones(shape), method="forest").throughput, np.full(shape[0], shape[1] / shape[0]), 1e-9)


@pytest.fixture
def interruptible():
    """A shell starts a background job with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_stops_a_long_solve(interruptible):
    with jit.forced(compiled=True):
        solve([[1]])
    size = 200_000
    near = np.random.default_rng(0).uniform(1, 1.0001, (2, size))
    chain = sparse.diags_array(list(near), offsets=[0, 1], shape=(size, size + 1))
    timer = threading.Timer(0.3, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        solve(chain, method="forest", time_limit=60)
    timer.join()
