import math

import numpy as np
import pytest

import pfopt
from tests.helpers import PAPER, close, seeds
from tests.models import small_model


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("one_radio", [False, True])
def test_the_dual_solves_to_the_utility_and_to_unique_prices(one_radio):
    compared = 0
    for seed in seeds(50, 1000):
        model = small_model(seed, (0, 0.5, 1, 1, 2, 3.5, math.inf), one_radio)
        try:
            solution = model.solve()
        except pfopt.InfeasibleError:
            continue
        model.dual.solve(solver="CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
        np.testing.assert_allclose(model.dual.value, solution.utility, 1e-5, 1e-6, err_msg=str(seed))
        if 0 < model.criterion.alpha < math.inf and not one_radio and pfopt.sensitivity(solution).smooth:
            close(model.dual.var_dict["price"].value, solution.prices, 1e-3, 1e-4 * solution.prices.max() + 1e-5)
            compared += 1
    assert one_radio or compared > 10


def test_the_dual_in_bits_a_second_and_of_each_channel_alone():
    dual = pfopt.joint(np.multiply(PAPER, 1e6)).dual
    close([dual.solve(), *dual.var_dict["price"].value], [math.log(1.5e6 * 2.25e6), 2 / 3, 4 / 3], 1e-3)
    dual = pfopt.individual(pfopt.Network(PAPER, [1, 3])).dual
    close([dual.solve(), *dual.var_dict["price"].value], [math.log(2 / 16 * (27 / 16) ** 3), 4, 4], 1e-3)


def test_a_problem_prints_in_a_few_lines():
    for options in ({}, {"alpha": 2, "floor": 0.1, "cap": 9, "one_radio": True}, {"alpha": math.inf}):
        model = pfopt.joint(np.random.default_rng(0).uniform(1, 5, (30, 7)), **options)
        for problem in (model.problem, model.dual):
            assert len(str(problem)) < 400 and "float64" not in str(problem)


def test_a_small_model_shows_its_numbers_and_a_large_one_its_letters():
    small = pfopt.joint(pfopt.Network(PAPER, [1, 5], users=["$a", r"\b"]), floor=[2, 0], one_radio=True).latex()
    for formula in (
        r"\log T_{1} + 5\, \log T_{2}",
        r"T_{2} = P_{21} + 3\, P_{22}",
        r"\lambda_{1} (1 - P_{11} - P_{21})",
        r"2\, (w_{1} + \mu_{1}) \le \lambda_{2} + \rho_{1}",
        r"- 2\, \mu_{1}",
        r"\mu_{1} (T_{1} - 2) = 0",
    ):
        assert formula in small
    assert "$" not in small and r"\mu_{2}" not in small
    large = pfopt.joint(np.ones((9, 9)), alpha=2, cap=3)
    assert r"b_{ik}\, (w_{i} - \nu_{i}) \le \lambda_{k}" in large.latex()
    assert "maximise" in large._repr_latex_() and "Lagrangian" not in large._repr_latex_()
