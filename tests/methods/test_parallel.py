import numpy as np
import pytest
from hypothesis import given

import pfopt
from pfopt import NotCertifiedError, solve, wlan
from tests.helpers import PAPER, SURVEYS, close, networks


def test_two_hundred_offices_are_certified():
    for seed in range(200):
        network = wlan.generate(seed=seed).network
        close(solve(network, method="parallel").throughput, solve(network).throughput, 1e-4)


@given(networks())
def test_weights_zeros_and_ties(network):
    close(solve(network, method="parallel").throughput, pfopt.prove(network).throughput.astype(float), 1e-4)


def test_one_step_worked_by_hand():
    # From P = 1/2, T = (3/2, 2): the deltas are +-1/12 on channel 1 and -+1/12 on channel 2.
    with pytest.raises(NotCertifiedError, match="not converged") as caught:
        solve(PAPER, method="parallel", zeta=0.6, max_iter=1)
    close(caught.value.solution.airtime, [[0.55, 0.45], [0.45, 0.55]], 1e-12)


def test_the_answer_is_the_same_on_any_number_of_threads():
    network = wlan.generate(5000, wlan.Layout.grid(20, 20)).network
    one, two, many = (solve(network, method="parallel", tol=1e-2, threads=n).airtime for n in (1, 2, 64))
    assert (one != two).nnz == (one != many).nnz == 0


def test_a_fixed_zeta_converges_if_small_and_says_so_if_not():
    office = wlan.generate().network
    assert solve(office, method="parallel", zeta=0.01).certificate.ok
    with pytest.raises(NotCertifiedError, match=r"diverged|not converged"):
        solve(office, method="parallel", zeta=0.1, max_iter=20_000)


def test_the_path_rises_to_the_optimum_between_valid_bounds():
    office = wlan.generate().network
    solution, best = solve(office, method="parallel", record=True), solve(office).utility
    utility, gap = solution.path
    assert len(utility) == solution.attempts[0].iterations + 1 and (np.diff(utility) >= -1e-10).all()
    assert (utility <= best + 1e-9).all() and (utility + gap * office.served.sum() >= best - 1e-9).all()
    assert (solution.airtime == solve(office, method="parallel").airtime).all()


def test_the_uci_survey_is_certified(data):
    solution = solve(pfopt.read(data / "uci-wireless.txt", values="rssi"), method="parallel")
    close(solution.utility, SURVEYS["uci-wireless.txt"][3], 1e-8)
