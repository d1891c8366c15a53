"""The proved error bound, and the checks that follow a pass of the KKT conditions."""

import json
import math

import cvxpy as cp
import numpy as np
import pytest

import pfopt
from pfopt import InfeasibleError, InputError, Network, NotCertifiedError, certify, joint, limits
from pfopt.certificate.farkas import balance
from pfopt.methods import linear
from pfopt.methods.settings import Settings
from pfopt.problem.allocation import as_allocation
from pfopt.problem.builtin import SUPPLY
from pfopt.problem.candidate import Candidate
from pfopt.solving.confirming import ESTIMATED, SETTLED, SKIPPED, confirm
from tests.helpers import PAPER, PAPER_AIRTIME, SURVEYS, close, experiment, seeds


def test_the_bound_is_never_below_the_true_error():
    found = np.array([each for seed in seeds(40, 2000) for each in experiment("error_bounds").trial(seed)])
    _, bound, error = found.T
    assert (bound >= error).all() and (bound < 1e-3).sum() > len(found) / 4


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_bound_of_the_halves_is_the_one_worked_by_hand(unit):
    # T = (3/2, 2) at the prices (2/3, 3/2), so r = (2/3, 1/2), w = T and G = 1/6. Each user spends 1, so g = 1/6.
    bound = certify(np.multiply(PAPER, unit), [[0.5, 0.5], [0.5, 0.5]]).error_bound
    assert bound == pytest.approx(math.sqrt(1 / 6) + 2 / 6) and bound > 2.25 / 2 - 1


@pytest.mark.parametrize("name", SURVEYS)
def test_the_surveys_are_proved_to_four_digits(data, name):
    network = pfopt.read(data / name, values="rssi")
    assert pfopt.solve(network).certificate.error_bound < 1e-4


def test_the_verdict_says_what_is_confirmed():
    assert "Proved: each throughput is within 2e-07" in str(pfopt.solve(PAPER))
    assert "lower bounds are relaxed by" in str(joint(PAPER, floor=[2, 0]).solve())
    for alpha, confirmed in ((0, "objective's value"), (math.inf, "optimality conditions")):
        solution = joint(PAPER, alpha=alpha).solve()
        assert f"Only the {confirmed}" in str(solution) and solution.certificate.error_bound == math.inf
    assert "Only the optimality conditions" in str(pfopt.solve(PAPER, weights=[1, 1e-30]))
    # The plain optimum is optimal for a lower floor, and 25% from the optimum for this one.
    assert certify(joint(PAPER, floor=[2, 0]), PAPER_AIRTIME).error_bound == math.inf


def test_a_negative_share_hides_nothing():
    network = Network([[1, 0], [0, 1], [1, 0]], [1, 1, 1e-9])
    certificate = certify(network, [[1 - 5e-7, 0], [0, 1], [5e-7, -4.9900025e-7]])
    assert not certificate.ok and certificate.error_bound > 499
    on_a_link = Network([[1, 0], [0, 1], [1, 1e-3]], [1, 1, 1e-9])
    assert not certify(on_a_link, [[1 - 1e-9, 0], [0, 1], [1e-9, -5e-7]]).ok


@pytest.mark.parametrize(
    ("loss", "rates", "target", "right"),
    [
        (cp.sum_squares, [1e5, 1], [2e5, 2], 1),
        (cp.norm, [1e5, 1], [2e5, 2], 1),
        (cp.sum_squares, [1200, 54], [5000, 0.064], 0.064),
        (cp.norm, [1200, 54], [5000, 0.064], 0.064),
        (cp.sum_squares, [12, 54], [50, 6.4], 6.4),
        (cp.norm, [12, 54], [50, 6.4], 6.4),
    ],
)
def test_a_small_term_of_an_own_objective_is_right_or_refused(loss, rates, target, right):
    model = joint(np.diag(rates))
    try:
        close(model.solve(objective=-loss(model.throughput - target)).throughput[1], right, 1e-3, 0)
    except NotCertifiedError:
        assert rates[0] > 1000


@pytest.mark.parametrize(("others", "word"), [(1, SETTLED), (200, ESTIMATED), (3200, SKIPPED)], ids=str)
def test_a_doubtful_answer_is_refused_or_its_check_is_said_to_be_skipped(others, word):
    def certificate(given):
        # The rich user makes up its cap by over-booking the dear channel, and the poor one takes what it gives up.
        airtime = [[0.5 + given * 1e-6, 0.25 - given, 0], [0, 0.25 + given, 0], *[[0, 0, 1 / others]] * others]
        prices = np.array([0.1 / (0.25 + given), 1e-7 / (0.25 + given), others])
        return confirm(
            model.formulation, Candidate(as_allocation(network, airtime), {SUPPLY: prices}), 1e-6
        ).certificate

    network = Network([[1, 1e-6, 0], [0, 1, 0], *[[0, 0, 1]] * others], [1, 1e-7, *[1] * others], supply=[0.5, 0.5, 1])
    model = joint(network, cap={0: 0.5 + 0.25e-6})
    wrong = certificate(0.01)
    assert certificate(0).ok and word in wrong.checked + wrong.trusted
    assert ("skipped" in str(wrong) and wrong.error_bound > 0.04) if word == SKIPPED else not wrong.ok


@pytest.mark.parametrize(
    "options", [{"weights": [1e-8, 1]}, {"weights": [1e-14, 1]}, {"alpha": math.inf, "priority": [1e-8, 1]}]
)
def test_a_solvers_word_does_not_make_a_model_infeasible(options):
    model = joint(PAPER, **options)
    close(model.solve(constraints={"promise": model.throughput[0] >= 2}).throughput, [2, 1.5])
    for constraint in (model.throughput[0] >= 3.5, cp.norm(model.throughput - 9) <= 1):
        with pytest.raises(InfeasibleError, match=r"meets too\\x1b\[2Jmuch"):
            model.solve(constraints={"too\x1b[2Jmuch": constraint})


def test_a_model_that_highs_rejects_is_not_called_infeasible():
    model = joint([[1e16, 1], [1, 1], [1, 2]], alpha=math.inf, one_radio=True)
    assert linear.simplex(model.formulation, Settings()).status != "infeasible"
    close(model.solve().throughput, [2, 1, 2])


def test_only_a_true_farkas_certificate_passes():
    floors = {"floor": np.array([3.0, 2.0])}
    assert balance(joint(PAPER, floor=2).formulation, floors).fraction == pytest.approx(0.9)
    assert not balance(joint(PAPER, floor=1.8).formulation, floors).proves_infeasible
    assert not balance(joint(PAPER, floor=2).formulation, {"floor": np.array([1.0, -5.0])}).proves_infeasible
    tight = joint(PAPER, limits=[limits.total("all", at_least=4)], alpha=0).formulation
    assert not balance(tight, {"all": np.ones(1), SUPPLY: np.zeros(2)}).proves_infeasible


def test_an_edited_file_is_not_believed(tmp_path):
    def edited(change):
        pfopt.save(pfopt.solve(PAPER), path := tmp_path / "result.json")
        change(document := json.loads(path.read_text()))
        path.write_text(json.dumps(document))
        return pfopt.load(path)

    def overbooked(document, tol):
        document["certificate"]["tol"], document["airtime"][0]["share"] = tol, 5

    for tol in (1e9, 0.9):
        certificate = edited(lambda document, tol=tol: overbooked(document, tol)).certificate
        assert not certificate.ok and certificate.infeasibility == 4
    with pytest.raises(InputError, match="damaged"):
        edited(lambda document: document["attempts"][0].update(method=None))
    loose = pfopt.solve(pfopt.wlan.generate().network, method="parallel", tol=0.05)
    pfopt.save(loose, tmp_path / "loose.json")
    assert loose.certificate.worst > 1e-4 and pfopt.load(tmp_path / "loose.json").certificate == loose.certificate
