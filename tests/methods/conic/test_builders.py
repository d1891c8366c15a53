import tracemalloc

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

import pfopt
from pfopt import InputError, wlan
from pfopt.validation.families import instance
from tests.helpers import PAPER, PAPER_AIRTIME, SOLVERS, close, networks


def test_the_problem_can_be_solved_by_hand_in_the_callers_units():
    model = pfopt.joint(np.array([[1, 0, 2], [0, 0, 0], [1, 0, 3]]) * 1e6)
    assert isinstance(model.problem, cp.Problem) and model.problem.variables()[0].size == 4
    model.problem.solve()
    close(model.airtime.value[::2, ::2], PAPER_AIRTIME, 1e-3)
    close(model.throughput.value, [1.5e6, 0, 2.25e6], 1e-3)


@pytest.mark.parametrize("method", ["forest", *SOLVERS])
@given(network=networks(4))
def test_individual_matches_its_closed_form(method, network):
    claims = (network.rates > 0) * network.weights[:, None]
    solution = pfopt.individual(network).solve(method=method)
    close(solution.airtime, claims / np.maximum(claims.sum(axis=0), 1))
    close(solution.prices, claims.sum(axis=0))


@pytest.mark.parametrize("method", SOLVERS)
@pytest.mark.parametrize("family", ["wlan", "wide", "tall", "ties", "rank-one", "spread-rates"])
def test_each_solver_gives_the_prices_as_its_duals(method, family):
    network = instance(family, 1, 0)
    close(pfopt.solve(network, method=method).prices, pfopt.solve(network).prices, 1e-4)


def test_a_failure_leaves_nothing_behind_in_the_model():
    model = pfopt.joint(wlan.generate().network)
    good = model.solve(method="clarabel")
    with pytest.raises(pfopt.NotCertifiedError):
        model.solve(method="clarabel", max_iter=2)
    assert (model.solve(method="clarabel").airtime == good.airtime).all()


def test_memory_follows_the_links():
    rates = sparse.eye_array(20_000, format="csr")
    tracemalloc.start()
    solution = pfopt.solve(rates, method="clarabel")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # One byte for each user and channel would be 400 MB.
    assert peak < 100e6 and solution.airtime.nnz == 20_000


@pytest.mark.parametrize("method", ["parallel", "two-user", "two-channel"])
def test_the_papers_algorithms_refuse_other_models(method):
    for model in (pfopt.individual(PAPER), pfopt.joint(PAPER, alpha=2), pfopt.joint(PAPER, floor=1)):
        with pytest.raises(InputError, match="joint-channel PF only"):
            model.solve(method=method)


def test_after_a_solve_the_expressions_hold_the_answer():
    for method in ("auto", "clarabel"):
        model = pfopt.joint(PAPER)
        model.solve(method=method)
        close(model.airtime.value, PAPER_AIRTIME)
        model.solve(constraints={"mine": model.throughput[0] >= 2})
        close(model.throughput.value, [2, 1.5])


def test_a_model_goes_everywhere_and_a_misplaced_option_says_what_to_type(tmp_path):
    model = pfopt.joint(PAPER, floor=[2, 0])
    solution = pfopt.solve(model)
    close(solution.throughput, [2, 1.5])
    assert pfopt.certify(model, solution).ok and not pfopt.certify(PAPER, solution).ok
    assert pfopt.verify(model).ok and pfopt.verify(solution).ok and not pfopt.verify(model, PAPER_AIRTIME).ok
    assert pfopt.cross_check(model).ok and not pfopt.cross_check(model, methods=["forest", lambda _: PAPER_AIRTIME]).ok
    pfopt.report(model.solve(constraints={"<b>": model.throughput[1] <= 1}), tmp_path / "page.html")
    assert "&lt;b&gt;" in (page := (tmp_path / "page.html").read_text()) and "<b>" not in page
    for option, cure in (({"alpha": 2}, r"joint\(rates, alpha=2\)"), ({"solver": "ECOS"}, 'method="ecos"')):
        with pytest.raises(InputError, match=cure):
            pfopt.solve(PAPER, **option)
