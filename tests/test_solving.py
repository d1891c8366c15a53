import gc
import weakref

import numpy as np
import pytest
from scipy import sparse

import pfopt
from pfopt import InputError, Network, NotCertifiedError, solve, wlan
from pfopt.methods.conic import solvers
from pfopt.methods.forest import method as forest_method
from pfopt.methods.jit import CompileError
from pfopt.methods.outcome import Outcome
from pfopt.solving import driver
from tests.helpers import PAPER, PAPER_AIRTIME, SOLVERS, SURVEYS, close

METHODS = ["forest", "two-user", "two-channel", "parallel", *SOLVERS]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("units", [1, 1e-9, 1e6, 1e9, [[1e-6], [1e9]]])
def test_the_papers_example_in_any_units(method, units):
    solution = solve(np.array(PAPER) * units, method=method)
    close(solution.airtime, PAPER_AIRTIME, 1e-6)
    close(solution.prices, [2 / 3, 4 / 3], 1e-6)
    close(solution.equivalent_airtime, [1, 1], 1e-6)
    assert [attempt.method for attempt in solution.attempts] == [solution.method] == [method]


@pytest.mark.parametrize("method", [m for m in METHODS if m != "two-channel"])
def test_subscription_costs(method):
    solution = pfopt.weighted([[8, 4, 2], [2, 6, 5]], [60, 40]).solve(method=method)
    close(solution.prices, np.array([1200, 600, 500]) / 23)
    close(solution.throughput, [9.2, 9.2])
    close(solution.equivalent_airtime, [60, 40])


@pytest.mark.parametrize("method", METHODS)
def test_unserved_users_and_idle_channels_are_ordinary(method):
    solution = solve(Network([[1, 0, 2], [0, 0, 0], [1, 0, 3]], users=["a", "b", "c"]), method=method)
    close(solution.throughput, [1.5, 0, 2.25])
    close(solution.prices, [2 / 3, 0, 4 / 3])
    close(solution.utility, np.log(1.5 * 2.25))
    assert solution.unserved == ("b",)


def test_auto_certifies_a_thousand_offices_without_fallback():
    solutions = [solve(wlan.generate(seed=seed).network) for seed in range(1000)]
    assert all(pfopt.certify(s.network, s.airtime, tol=1e-9).ok and len(s.attempts) == 1 for s in solutions)


@pytest.mark.parametrize("name", SURVEYS)
def test_the_surveys(data, name):
    stations, served, links, *figures = SURVEYS[name]
    solution = solve(pfopt.read(data / name, values="rssi"), tol=1e-9)
    network, throughput = solution.network, solution.throughput[solution.network.served]
    assert (len(network.users), len(throughput), len(network.links.rate)) == (stations, served, links)
    close([solution.utility, throughput.sum(), throughput.min()], figures, 1e-9, 1e-8)
    assert len(solution.attempts) == 1


@pytest.mark.parametrize("method", ["forest", "parallel", *SOLVERS])
@pytest.mark.parametrize("limit", [{"max_iter": 2}, {"time_limit": 1e-9}])
def test_a_method_that_is_cut_off_raises(method, limit):
    if method == "ecos" and "time_limit" in limit:
        with pytest.warns(UserWarning, match="ecos cannot honour time_limit"):
            assert solve(PAPER, method=method, **limit).certificate.ok
        return
    # A chain needs many pivots and many iterations.
    chain = sparse.diags_array(
        np.random.default_rng(0).uniform(1, 1.001, (2, 20_000)), offsets=[0, 1], shape=(20_000, 20_001)
    )
    with pytest.raises(NotCertifiedError) as caught:
        solve(chain if method in ("forest", "parallel") else wlan.generate().network, method=method, **limit)
    assert [attempt.method for attempt in caught.value.attempts] == [method]
    assert caught.value.solution is None or not caught.value.solution.certificate.ok


def test_only_auto_falls_back_and_it_says_so(monkeypatch):
    monkeypatch.setattr(forest_method, "forest", lambda *_: Outcome(np.arange(4), np.full(4, 0.5)))
    solution = solve(PAPER)
    assert [(a.method, a.certificate.ok) for a in solution.attempts] == [("forest", False), ("interior", True)]
    assert "Also tried" in str(solution)
    with pytest.raises(NotCertifiedError, match="forest"):
        solve(PAPER, method="forest")


def test_a_missing_solver_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(solvers, "installed", lambda name: name != "ecos")
    with pytest.raises(InputError, match="pip install ecos"):
        solve(PAPER, method="ecos")


@pytest.mark.parametrize(
    "options",
    [{"method": "simplex"}, {"tol": 0}, {"tol": np.nan}, {"max_iter": 0}, {"time_limit": -1}, {"method": "two-user"}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        solve(np.ones((3, 3)), **options)


def test_a_solution_fits_one_screen_and_keeps_labels_inert():
    assert len(str(solve(wlan.generate(5000, wlan.Layout.grid(20, 20)).network)).splitlines()) <= 30
    solution = solve(Network(PAPER, users=["<b>a</b>", "\x1b[31mb"]))
    assert "\x1b" not in str(solution) and "&lt;b&gt;a" in solution._repr_html_()
    assert solution.to_frame().loc["<b>a</b>", "throughput"] == 1.5
    assert solution.to_frame("link").share.round(9).tolist() == [1, 0.25, 0.75]


def test_auto_says_once_that_compiling_failed_and_goes_on(monkeypatch, caplog):
    def broken(*_):
        raise CompileError("Numba cannot compile it.")

    monkeypatch.setattr(forest_method, "forest", broken)
    monkeypatch.setattr(driver, "_said", set())
    for _ in range(2):
        close(solve(PAPER).throughput, [1.5, 2.25])
    assert caplog.text.count("cannot compile") == 1
    with pytest.raises(CompileError):
        solve(PAPER, method="forest")


@pytest.mark.parametrize("method", ["forest", "parallel", "interior"])
def test_a_solve_leaves_no_array_for_the_garbage_collector(method):
    """A reference cycle would keep a large solve's arrays until some later collection."""
    solve(PAPER, method=method)
    gc.disable()
    try:
        network = Network(PAPER)
        rates = weakref.ref(network.links.rate)
        solve(network, method=method)
        del network
        assert rates() is None
    finally:
        gc.enable()
