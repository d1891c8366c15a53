import os
import time

import numpy as np
import pytest

import pfopt
from pfopt import InputError, cross_check, cross_check_suite
from tests.helpers import PAPER, PAPER_AIRTIME, SOLVERS, close


def test_every_method_that_applies_runs():
    check, general = cross_check(PAPER), ["interior", "parallel", *SOLVERS]
    assert check.ok and [row.method for row in check] == ["forest", "two-user", "two-channel", *general]
    assert list(cross_check(np.ones((3, 3))).to_frame().index) == ["forest", *general]


def test_a_wrong_or_broken_solver_is_a_row():
    extra = {"even": lambda n: np.full(n.shape, 0.5), "broken": lambda n: 1 / 0, "shape": lambda n: [[1]]}
    check = cross_check(PAPER, methods=["forest", lambda n: PAPER_AIRTIME], extra=extra)
    frame = check.to_frame()
    assert check.ok and frame.certified.tolist() == [True, True, False, False, False]
    close(frame.throughput_difference["even"], 1 - 2 / 2.25)
    assert "ZeroDivisionError" in frame.status["broken"]


def test_a_solver_that_hangs_or_crashes_is_a_row():
    extra = {
        "hangs": lambda n: time.sleep(600),
        "crashes": lambda n: os._exit(1),
        "right": lambda n: [[1, 0.25], [0, 0.75]],
    }
    check = cross_check(PAPER, methods="forest", extra=extra, time_limit=2)
    assert check.ok and [row.status.split(":")[0] for row in check] == ["optimal", "time limit", "failed", "returned"]


def test_the_check_says_no():
    assert not cross_check(np.ones((3, 3)), methods=["forest", "two-user"]).ok
    near = {"near": lambda n: [[1, 0.26], [0, 0.74]]}
    check = cross_check(PAPER, methods="forest", extra=near, tol=0.1, agreement=1e-3)
    assert all(row.certified for row in check) and not check.ok and '"near"' in str(check)
    for methods in (["forest", "forest"], ["auto", "forest"], ["nonesuch"], []):
        with pytest.raises(InputError):
            cross_check(PAPER, methods=methods)


def test_the_suite_counts_false_claims_and_depends_on_the_seed_alone():
    options = {"families": ["wlan", "spread-rates"], "trials": 3, "methods": ["forest", "clarabel", "five-line"]}
    one, two = (cross_check_suite(**options, jobs=jobs) for jobs in (1, 2))
    assert [row | {"seconds": 0} for row in one.rows] == [row | {"seconds": 0} for row in two.rows]
    total = {row["method"]: row for row in one.rows if row["family"] == "all"}
    assert one.ok and total["forest"]["success_rate"] == 1 and total["forest"]["false_optimal"] == 0
    assert total["five-line"]["false_optimal"] > 0 and "five-line (unscaled)" in str(one)


def test_the_suite_says_no():
    def even(network):
        return np.full(network.shape, 1 / network.shape[0])

    suite = cross_check_suite(families=["uniform", "ties"], trials=1, methods=[even], jobs=1)
    assert not suite.ok and suite.failures == (("uniform", 0),) and suite.unconfirmed == (("ties", 0),)
    with pytest.raises(InputError, match="no family"):
        pfopt.cross_check_suite(families=["odd"])
