import math
import threading
import warnings

import cvxpy as cp
import numpy as np
import pytest

import pfopt
from pfopt import InputError, Network, NotCertifiedError, joint, wlan
from tests.helpers import PAPER, close, seeds

R = np.array([[54, 24], [12, 54], [6, 36.0]])


def solved(rates, constraints, **options):
    model = joint(rates, **options)
    return model.solve(constraints=constraints(model.throughput, model.airtime))


def test_a_variable_of_ones_own():
    z = cp.Variable(2)
    solution = solved([[54, 24], [12, 6], [6, 36]], lambda T, _: {"each": T[:2] <= z, "all": cp.sum(z) <= 0.1})
    close([solution.utility, *solution.throughput], [-2.2545227, 0.0500116, 0.0499884, 41.96945], 2e-6)
    close(z.value, solution.throughput[:2])


def test_the_dual_at_a_kink():
    close(solved(R, lambda T, _: {"low": cp.max(T[:2]) <= 0.01}).duals["low"], 199.985)


def test_spread_weights_get_the_plain_answer_or_a_refusal():
    network, z = Network(wlan.generate().network, np.logspace(-6, 6, 64)), cp.Variable(64)
    try:
        solution = solved(network, lambda T, _: {"above": z <= T, "positive": z >= 0})
    except NotCertifiedError as error:
        assert not error.solution.certificate.ok
    else:
        close(solution.throughput, pfopt.solve(network).throughput, 1e-3, 0)


@pytest.mark.parametrize(
    "sides", [lambda T, P: (2, T[0]), lambda T, P: (T[0], 2), lambda T, P: (np.array([1, 2]) @ P[0], 2 * T[1])]
)
def test_the_sign_rule_for_equalities(sides):
    model = joint(PAPER)
    left, right = sides(model.throughput, model.airtime)

    def gain(constraint):
        first, second = constraint.args
        ends = [model.solve(constraints={"c": first - second - step == 0}).utility for step in (-1e-3, 1e-3)]
        return (ends[1] - ends[0]) / 2e-3

    for constraint in (left == right, right == left, left - right == 0):
        close(model.solve(constraints={"c": constraint}).duals["c"], gain(constraint), 1e-3)
    assert (left - right == 0).args[1].value == 0


@pytest.mark.parametrize("method", ["forest", "clarabel"])
def test_a_floor_is_netted_against_an_equal_cap(method):
    duals = joint(PAPER, floor=[2, 0], cap=[2, np.inf]).solve(method=method).duals
    close([duals["floor"], duals["cap"]], [[0.5, 0], [0, 0]])


def test_a_cone_is_worth_what_its_norm_is(tmp_path):
    solution = solved(PAPER, lambda T, _: {"ball": cp.SOC(cp.Constant(2.0), T)})
    pfopt.save(solution, tmp_path / "ball.json")
    for each in (solution, pfopt.load(tmp_path / "ball.json")):
        assert each.certificate.ok
        close(float(str(each).splitlines()[-1].split()[2]), 1)


def test_every_kind_of_constraint_is_solved_or_refused_by_name():
    close(solved(R, lambda T, _: {"c": cp.NonNeg(10 - T[0])}).throughput[0], 10)
    close(solved(R, lambda T, _: {"c": cp.cummax(T) <= 30}).throughput, joint(R, cap=30).solve().throughput)
    with pytest.raises(InputError, match='"few"'):
        solved(R, lambda T, _: {"few": cp.FiniteSet(T[0], [1, 2])})


# Each says that the first user has at most 10, in a way of its own.
@pytest.mark.parametrize(
    "at_most_ten",
    [
        lambda t: cp.ExpCone(t, 1, math.exp(10)),
        lambda t: cp.PowCone3D(100, 1, t, 0.5),
        lambda t: cp.PowConeND(np.array([100, 1]), t, np.array([0.5, 0.5])),
        lambda t: cp.bmat([[10, t], [t, 10]]) >> 0,
        lambda t: cp.lambda_max(cp.diag(cp.hstack([t, 1]))) <= 10,
        lambda t: cp.Zero(t - 10),
        lambda t: cp.log(20 - t) >= math.log(10),
        lambda t: cp.inv_pos(20 - t) <= 0.1,
        lambda t: t**3 <= 1000,
        lambda t: cp.huber(t, 1) <= 19,
        lambda t: cp.geo_mean(cp.hstack([20 - t, 10])) >= 10,
        lambda t: cp.log_sum_exp(cp.hstack([t, 10])) <= 10 + math.log(2),
        lambda t: cp.entr(t) >= -10 * math.log(10),
        lambda t: cp.quad_form(cp.hstack([t, 0]), np.eye(2)) <= 100,
        lambda t: cp.sum_largest(cp.hstack([t, 1, 2]), 2) <= 12,
        lambda t: t <= cp.Parameter(value=10),
        lambda t: t + cp.Variable(nonneg=True) == 10,
        lambda t: t <= cp.Variable(bounds=[0, 10]),
    ],
)
def test_cones_and_atoms(at_most_ten):
    close(solved(R, lambda T, _: {"c": at_most_ten(T[0])}).throughput, joint(R, cap={0: 10}).solve().throughput, 1e-4)


def test_infinite_bounds_and_large_squares():
    bounded = solved(R, lambda T, _: {"c": np.array([np.inf, 20, 20]) >= T})
    close(bounded.throughput, joint(R, cap=[np.inf, 20, 20]).solve().throughput)
    square, norm = (
        solved(1000 * R, each)
        for each in (lambda T, _: {"c": cp.sum_squares(T[:2]) <= 1e8}, lambda T, _: {"c": cp.norm(T[:2]) <= 1e4})
    )
    close(square.throughput, norm.throughput)


def test_threads_that_build_and_solve_all_finish():
    def work(number):
        model = joint(R + number, one_radio=True)
        done.append(
            model.solve(constraints={"c": model.throughput[0] <= 20} if number % 2 else None, method="clarabel")
        )

    done, threads = [], [threading.Thread(target=work, args=(number,), daemon=True) for number in range(12)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(30)
    assert len(done) == 12


def _own_variable(T, P, level, more):
    z = cp.Variable(2)
    return {"c": cp.sum(z) <= level + more, "each": T[:2] <= z}


# In Mbit/s or in bit/s: ``level`` is a throughput below the plain optimum's, and ``more`` relaxes the constraint "c".
KINDS = [
    lambda T, P, level, more: {"c": T[0] + 2 * T[1] <= level + more},
    lambda T, P, level, more: {"c": cp.max(T[:3]) <= level + more},
    lambda T, P, level, more: {"c": cp.abs(T[0] - T[1]) <= level / 10 + more},
    lambda T, P, level, more: {"c": cp.norm(T[:3]) <= level + more},
    lambda T, P, level, more: {"c": cp.norm(T[:2] - level / 4, 1) <= level + more},
    lambda T, P, level, more: {"c": cp.SOC(cp.Constant(level + more), T[:2])},
    lambda T, P, level, more: {"c": T[0] - T[1] - more == 0},
    lambda T, P, level, more: {"c": level * cp.sum(P[:2, 0]) <= level / 10 + more},
    lambda T, P, level, more: {"c": cp.sum_squares(T[:2]) / level <= level + more},
    _own_variable,
]


def by_hand(rates, weights, alpha, kind, level, more):
    """The dense model, in Mbit/s."""
    P = cp.Variable(rates.shape, nonneg=True)
    T = cp.sum(cp.multiply(rates, P), axis=1)
    utility = weights @ (cp.log(T) if alpha == 1 else T ** (1 - alpha) / (1 - alpha))
    problem = cp.Problem(cp.Maximize(utility), [cp.sum(P, axis=0) <= 1, *kind(T, P, level, more).values()])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        problem.solve(solver="CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11, max_step_fraction=0.9)
    return problem.value, T.value


def test_seeded_models_agree_with_a_formulation_by_hand_and_with_finite_differences():
    trials, refused, smooth = seeds(60, 1000), 0, 0
    for seed in trials:
        rng, kind, unit = np.random.default_rng(seed), KINDS[seed % 10], 1e6 ** (seed // 10 % 2)
        shape, alpha = (rng.integers(3, 9), rng.integers(2, 6)), (1, 1, 2, 0.5)[rng.integers(4)]
        rates, weights = rng.choice([1.0, 6, 9, 12, 24, 36, 54], shape), rng.integers(1, 4, shape[0])
        level = rng.uniform(0.2, 1.5) * pfopt.solve(rates, weights=weights).throughput[:2].mean()
        model = pfopt.weighted(rates * unit, weights, alpha=alpha)
        try:
            solution = model.solve(constraints=kind(model.throughput, model.airtime, level * unit, 0.0))
        except NotCertifiedError:
            refused += 1
            continue
        step = 1e-4 * level
        (below, _), (utility, throughput), (above, _) = (
            by_hand(rates, weights, alpha, kind, level, more) for more in (-step, 0.0, step)
        )
        close(solution.throughput / unit, throughput, 1e-3)
        left, right = (utility - below) / step, (above - utility) / step
        if abs(left - right) <= 0.01 * abs(left) + 1e-6:
            dual, smooth = solution.duals["c"], smooth + 1
            close(np.sum(dual[0] if isinstance(dual, tuple) else dual) * unit**alpha, (left + right) / 2, 0.01, 1e-5)
    print(f"{len(trials) - refused} certified, {smooth} with a two-sided derivative")
    assert refused <= len(trials) / 100 and smooth > 0.8 * len(trials)
