import dataclasses

import numpy as np
import pytest
from hypothesis import given

import pfopt
from pfopt import Network, verify
from pfopt.validation.families import FAMILIES, instance
from tests.helpers import PAPER, SURVEYS, close, networks

LOOPED = np.full((2, 2), 0.5)


@given(networks())
def test_no_claim_fails_on_an_optimum(network):
    assert verify(network).ok and verify(network, method="clarabel").ok


@pytest.mark.parametrize("family", FAMILIES)
def test_no_claim_fails_on_any_family(family):
    assert all(verify(instance(family, 0, number)).ok for number in range(5))


@pytest.mark.parametrize("name", SURVEYS)
def test_the_surveys_pass_from_an_optimum_with_loops(data, cli, name):
    run = cli("verify", data / name, "--values", "rssi", "--method", "clarabel")
    assert run.status == 0 and "loops lowers no throughput" in run.out and "before loop removal" in run.out


@pytest.mark.parametrize(
    ("claim", "airtime"),
    [
        ("Feasibility", [[1, 1], [0, 1]]),
        ("Feasibility", [[1.1, 0], [-0.1, 1]]),
        ("Feasibility", [[1, np.nan], [0, 1]]),
        ("KKT conditions", [[0.5, 0.125], [0, 0.375]]),
        ("KKT conditions", [[1, 1], [0, 0]]),
        ("Theorem 2(b)", [[1, 0], [0, 1]]),
        *((name, LOOPED) for name in ("KKT conditions", "Theorem 1", "Theorem 1, extension", "Theorem 2(a)")),
        *((name, LOOPED) for name in ("Theorem 3", "Theorem 4", "Corollary 1", "Corollary 2")),
    ],
)
def test_each_claim_can_fail_with_a_witness(claim, airtime):
    report = verify(PAPER, airtime)
    assert not report.ok and report[claim].status == "fails" and report[claim].witness


def test_the_witnesses_are_real():
    report = verify(Network(PAPER, users=["a", "b"], channels=["x", "y"]), LOOPED)
    assert report["KKT conditions"].witness in (
        {"channel": "x", "holder": "b", "higher_bidder": "a"},
        {"channel": "y", "holder": "a", "higher_bidder": "b"},
    )
    better = report["Theorem 2(a)"].witness["airtime"]
    gains = (better * PAPER).sum(axis=1) - [1.5, 2]
    assert better.sum(axis=0).max() <= 1 + 1e-9 and gains.min() >= -1e-9 and gains.max() > 0.1
    assert set(report["Theorem 3"].witness["users"]) == {"a", "b"}


def test_an_efficient_allocation_need_not_be_fair():
    report = verify(PAPER, [[1, 0], [0, 1]])
    assert (report["Theorem 2(a)"].status, report["KKT conditions"].status) == ("holds", "fails")


def test_an_optimum_with_loops_refutes_nothing():
    report = verify(np.ones((2, 2)), LOOPED)
    assert report.ok and report["Theorem 3"].numbers == {"loops_before": 1, "loops_after": 0}
    assert report["Corollary 1"].numbers == {"shared_channels_before": 2, "shared_channels_after": 0, "bound": 1}


def test_hypotheses_that_are_not_met():
    claim = verify([[1, 1], [0, 1]])["Theorem 2(b)"]
    assert claim.status == "hypothesis not met"
    close(claim.numbers["lowest_ratio"], 1 / 1.5)
    report = verify(Network(PAPER, [1, 2]))
    assert (report["Theorem 1"].status, report["Theorem 1, extension"].status) == ("hypothesis not met", "holds")


def test_other_models_refute_no_theorem_but_are_still_checked():
    for model in (pfopt.individual(PAPER), pfopt.joint(PAPER, floor=[2, 0]), pfopt.joint(PAPER, alpha=np.inf)):
        report = verify(PAPER, model.solve())
        assert report.ok and report["Theorem 1"].status == "hypothesis not met"
        assert report["Theorem 3"].status == ("hypothesis not met" if model.criterion.individual else "holds")
    wrong = dataclasses.replace(pfopt.joint(PAPER, alpha=2).solve(), allocation=pfopt.solve(PAPER).allocation)
    assert verify(PAPER, wrong)["KKT conditions"].status == "fails"


def test_an_ill_conditioned_allocation_still_gets_its_report():
    network = pfopt.wlan.generate(256, pfopt.wlan.Layout.grid(12, 12)).network
    report = pfopt.verify(network, pfopt.joint(network, alpha=float("inf")).solve().airtime)
    assert report["KKT conditions"].status == "fails" and report["Theorem 2(a)"].status != "fails"


def test_a_lower_bidder_is_the_witness_before_a_last_digit_of_idle_time():
    claim = verify([[6, 4], [4, 2]], [[11 / 24, 0.5], [13 / 24, 0.5 - 1e-12]])["KKT conditions"]
    assert claim.witness == {"channel": 1, "holder": 1, "higher_bidder": 0}
