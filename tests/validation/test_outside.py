import itertools
import json
import math
import pickle
import shlex
import time

import numpy as np
import pytest
from matplotlib.figure import Figure

import pfopt
from pfopt import InputError, cross_check, cross_check_suite, limits, plot
from pfopt.validation import outside, referee
from pfopt.validation.faults import draft_of
from tests.helpers import PAPER, PAPER_AIRTIME, close

RATES = np.random.default_rng(25).uniform(1, 9, (5, 3))
MODELS = {
    "plain": pfopt.joint(RATES),
    "floors": pfopt.joint(RATES, alpha=2, floor=[5, 0, 0, 0, 0]),
    "limits": pfopt.joint(RATES, limits=[limits.backhaul(5), limits.conflicts([(0, 1)])]),
    "max-min": pfopt.joint(RATES, alpha=math.inf),
}
OURS = ["clarabel", "scs"]


def right(network, model):
    return model.solve().airtime


def priced(network, model):
    """In the standard form, with a multiplier for each row."""
    solution = model.solve()
    duals = {"supply": solution.prices, **solution.duals}
    rows = [duals[name][0 if isinstance(label, tuple) else label] for name, label in model.standard_form().rows]
    return solution.airtime[network.links.user, network.links.channel], rows


def mispriced(network, model):
    shares, rows = priced(network, model)
    return shares, 1.1 * np.array(rows)


def subtle(network, model):
    """The last user leaves a little of its airtime idle."""
    return right(network, model) * [[1], [1], [1], [1], [0.9999]]


def infeasible(network, model):
    return 1.01 * right(network, model)


def crashing(network, model):
    return 1 / 0


def slow(network, model):
    while True:
        time.sleep(0.01)
        yield 0.5 * right(network, model)


def response(network):
    bids = (network.rates > 0) * 1.0
    while True:
        airtime = bids / bids.sum(axis=0)
        yield airtime
        gains = airtime * network.rates
        bids = gains * (network.weights / gains.sum(axis=1))[:, None]


@pytest.mark.parametrize("name", MODELS)
def test_each_kind_of_solver_gets_its_row_and_its_verdict(name, monkeypatch):
    monkeypatch.setattr(outside, "GENERATOR_SECONDS", 0.05)
    kinds = {
        right: "",
        priced: "",
        mispriced: "wrong prices",
        subtle: "not optimal",
        infeasible: "infeasible",
        crashing: "failed",
        slow: "time limit",
    }
    failing = tuple(solver.__name__ for solver, kind in kinds.items() if kind)
    for strict in (False, True):
        check = cross_check(MODELS[name], methods="clarabel", extra=list(kinds), strict=strict)
        rows, verdict = {row.method: row for row in check}, str(check).splitlines()[-1]
        assert [row.reason.partition(":")[0] for row in check] == ["", *kinds.values()]
        assert check.ok != strict and check.failed_solvers == failing
        assert verdict.startswith("FAILED" if strict else "Passed") and all(f'"{each}"' in verdict for each in failing)
        assert all(rows[each].reason in str(check) for each in failing) and '"right"' not in verdict
    assert 1e-4 <= rows["subtle"].error_bound < 0.3 or name == "max-min"
    assert cross_check(MODELS[name], methods="clarabel", extra=[right, priced], strict=True).ok


def test_under_a_time_limit_slow_solvers_are_stopped_and_iterates_come_back():
    extra = {"hangs": lambda n: time.sleep(600), "slow": slow, "wrapped": lambda n: response(n), "priced": priced}
    check = cross_check(PAPER, methods="forest", extra=extra, time_limit=1.5, strict=True)
    assert [row.status for row in check][1:] == ["time limit", "time limit", "reached tol", "returned"]
    assert check.failed_solvers == ("hangs", "slow") and not check.ok
    assert set(check.convergence.method) == {"forest", "slow", "wrapped", "priced"}


def test_a_solver_that_cannot_see_the_model_is_told_so():
    check = cross_check(pfopt.joint(PAPER, floor=[2, 0]), methods=OURS, extra={"blind": lambda n: PAPER_AIRTIME})
    assert (
        check.ok
        and check.rows[2].reason.startswith("infeasible: User 0")
        and "cannot see floor" in check.rows[2].reason
    )


@pytest.mark.parametrize(
    ("solver", "reason"),
    [
        (lambda n: ((1, 0.25), (0, 0.75)), ""),
        (lambda n, model="fast": PAPER_AIRTIME if model == "fast" else None, ""),
        (lambda n, *, model: model.solve(), ""),
        (lambda n: [1, 0.25, 0, 0.75], ""),
        (lambda n: (PAPER_AIRTIME, {1: 4 / 3, 0: 2 / 3}), ""),
        (lambda n: (PAPER_AIRTIME, None), ""),
        (lambda n: (PAPER_AIRTIME, [4 / 3, 2 / 3]), "wrong prices"),
        (lambda n: (PAPER_AIRTIME, [-2 / 3, -4 / 3]), "wrong prices"),
        (lambda n: (PAPER_AIRTIME, [math.nan, 4 / 3]), "wrong prices"),
        (lambda n: (PAPER_AIRTIME, [1]), "failed: InputError: Got 1 price for 2 channels"),
        (lambda n: [1, 0.25, 0], "failed: InputError: Got 3 shares for 4 links"),
        (lambda n: [[1.1, 0.25], [-0.1, 0.75]], "infeasible: The share of user 1 on channel 0 is -0.1"),
        (lambda n: [[1, math.nan], [0, 0.75]], "infeasible: The share of user 0 on channel 1 is nan"),
        (lambda n: [[1, 1], [0, 0]], "not optimal: User 1 gets nothing"),
        (lambda n: None, "no answer"),
        (lambda n: iter([]), "no answer"),
        (lambda n: (np.eye(2) / step for step in (1, 2, None)), "failed: TypeError"),
    ],
)
def test_the_forms_of_an_answer(solver, reason):
    row = cross_check(PAPER, methods="forest", extra=solver).rows[1]
    assert row.reason.startswith(reason) and row.certified == (not reason) == (not row.reason)


def test_a_models_cvxpy_constraints_reach_a_solver_that_takes_the_model():
    plain = pfopt.joint(PAPER)
    model = plain.subject_to({"promise": plain.throughput[0] >= 2})
    extra = {"right": right, "ignores": lambda network, model: PAPER_AIRTIME, "blind": lambda n: PAPER_AIRTIME}
    extra["iterates"] = lambda network, model: iter([[[1, 0.6], [0, 0.4]], [[1, 0.5], [0, 0.5]]])
    check = cross_check(model, methods="clarabel", extra=extra, time_limit=30)
    assert [row.reason.partition(":")[0] for row in check] == ["", "", "infeasible", "does not apply", ""]
    with_prices = cross_check(model, methods=lambda network, model: (model.solve(), model.solve().prices))
    assert "cannot be checked" in with_prices.rows[0].reason
    close(check.convergence.query("method == 'iterates'").error, [0.2, 0])


def test_prices_alone_are_checked_under_floors_and_refused_under_limits():
    def scaled(factor):
        return lambda network, model: (model.solve().airtime, factor * model.solve().prices)

    extra = {"right": scaled(1), "wrong": scaled(1.01)}
    assert cross_check(MODELS["floors"], methods="forest", extra=extra).failed_solvers == ("wrong",)
    assert "each of the 7 rows" in cross_check(MODELS["limits"], methods=extra).rows[0].reason


def test_a_failure_that_only_the_waste_shows_is_named():
    # The second channel is nearly worthless, so half of it can stay idle with a tiny residual and gap.
    network = pfopt.Network([[1, 1e-7, 0], [0, 0, 1]], weights=[1, 1e-9])
    row = cross_check(network, methods=lambda n: [[1, 0.5, 0], [0, 0, 1]]).rows[0]
    assert row.certificate.residual < 1e-6 and row.reason.startswith("not optimal: The waste is")


def test_convergence_has_each_iterate_with_its_true_error(monkeypatch):
    judge = referee.Referee.judge
    monkeypatch.setattr(referee.Referee, "judge", lambda *given: time.sleep(0.004) or judge(*given))
    check = cross_check(PAPER, methods=["forest", "two-user", "parallel", "clarabel"], extra=response)
    frame = check.convergence
    assert list(frame) == ["method", "iteration", "seconds", "gap", "infeasibility", "error"]
    mine = frame[frame.method == "response"]
    shares = np.array([*itertools.islice(response(check.network), len(mine))])
    throughput = (shares * PAPER).sum(axis=2)
    assert mine.iteration.tolist() == list(range(1, len(mine) + 1)) and len(mine) > 20
    close(mine.error, np.abs(throughput / [1.5, 2.25] - 1).max(axis=1), 1e-12)
    close(mine.gap, (PAPER / throughput[:, :, None]).max(axis=1).sum(axis=1) / 2 - 1, 1e-9)
    assert [pfopt.certify(PAPER, each).ok for each in shares[-2:]] == [False, True]
    assert check.rows[-1].seconds == mine.seconds.max() < 0.004 * len(mine) / 2
    for method in ("parallel", "clarabel"):
        rows = frame[frame.method == method]
        assert (
            len(rows) > 3 and rows.seconds.is_monotonic_increasing and rows.error.iloc[-1] < 1e-3 < rows.error.iloc[0]
        )
    assert (frame.method == "two-user").sum() == 1
    assert pickle.loads(pickle.dumps(check)).convergence.equals(frame)

    ax = plot.convergence(check, "gap", ax=Figure().add_subplot())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [row.method for row in check]
    close(ax.lines[-1].get_xydata(), mine[["seconds", "gap"]], 1e-12)
    for wrong in ((check, "speed"), (frame,)):
        with pytest.raises(InputError):
            plot.convergence(*wrong)


def test_a_generator_far_faster_than_its_checks_still_ends(monkeypatch):
    monkeypatch.setattr(outside, "GENERATOR_SECONDS", 0.1)
    check = cross_check(PAPER, methods={"stuck": lambda n: itertools.repeat(np.eye(2))})
    assert check.rows[0].reason.startswith("time limit") and len(check.convergence) < check.convergence.iteration.max()


def test_the_suite_scores_a_solver_only_on_what_it_can_see():
    def blind(network):
        return pfopt.solve(network)

    options = {"families": "planted", "trials": 2, "methods": "clarabel", "jobs": 1, "strict": True}
    suite = cross_check_suite(models=["supplies", "floors", "backhaul", "own"], extra=[blind, right], **options)
    scored = {(row["method"], row["model"]): (row["certified"], row["not_scored"]) for row in suite.rows}
    assert suite.ok and not suite.faults and "not scored" in str(suite)
    assert [scored["blind", model] for model in ("supplies", "floors", "all")] == [(2, 0), (0, 2), (2, 6)]
    assert [scored["right", model] for model in ("backhaul", "own", "all")] == [(2, 0), (0, 2), (6, 2)]
    unseen = cross_check_suite(models="floors", extra=blind, **options)
    assert not unseen.ok and 'FAILED: your solver "blind" could be scored on none' in str(unseen)
    assert unseen.rows[1]["reason"].startswith("not scored")


SOLVER = """
def mine(network, model):
    print("thinking")
    return model.solve().airtime * (0.999 if network.shape[0] >= 3 else 1)
"""


@pytest.mark.parametrize(
    "subject",
    [
        "--example office --cap 20",
        "--suite --families uniform,ties --trials 1 --jobs 1",
        "--suite --families uniform --models caps --trials 1 --jobs 1",
    ],
)
def test_strict_saves_the_smallest_failure_with_commands_that_repeat_it(subject, cli, file, tmp_path):
    ours = ("--methods", "forest,clarabel")
    command = ("compare", *subject.split(), *ours, "--solver", f"{file(SOLVER, 'my solver.py')}:mine")
    run = cli(*command)
    assert run.status == 0 and 'But your solver "mine" failed' in run.out and not (tmp_path / "suite-failures").exists()
    run = cli(*command, "--strict", "--json")
    assert run.status == 1 and "not optimal" in str(json.loads(run.out))
    (path,) = (tmp_path / "suite-failures").iterdir()
    saved = json.loads(text := path.read_text())
    assert (len(saved["users"]), len(saved["channels"])) == (3, 1) and "not optimal" in saved["reason"]
    for again in saved["repeat"][::-1]:
        run = cli(*shlex.split(again)[1:], *ours)
        assert run.status == 1 and '"mine" failed' in run.out and path.read_text() == text


def test_two_solvers_of_one_name_both_run_and_a_plot_is_written(cli, file, tmp_path):
    old, new = (file(f"def f(n): return {shares}", name) for name, shares in (("a.py", None), ("b.py", PAPER_AIRTIME)))
    solvers = ("--solver", f"{old}:f", "--solver", f"{new}:f")
    run = cli("compare", "--example", "two-by-two", "--methods", "forest", *solvers, "--json", "-o", "c.png")
    assert json.loads(run.out)["failed_solvers"] == [f"{old}:f"] and (tmp_path / "c.png").stat().st_size > 10_000


def test_a_part_of_a_model_keeps_its_labels_and_limits():
    network = pfopt.Network([[6, 4], [1, 1], [4, 2]], users=[*"abc"], channels=["x", "y"])
    model = pfopt.joint(network, cap=[9, 1, 8], limits=[limits.backhaul({"y": 3})])
    part = draft_of(model).case(np.array([0, 2]), np.array([0, 1])).model
    assert part.network.users == ("a", "c") and part.criterion.cap.tolist() == [9, 8]
    close(part.solve().throughput, [4.75, 19 / 6], 1e-4)
