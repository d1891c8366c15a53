"""Each topic's key and grader, against solvers, linear programs and brute force."""

import hashlib
import itertools
import math
from collections import Counter
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

import pfopt
from pfopt.errors import InputError, NotCertifiedError
from pfopt.homework import TOPICS, problem
from pfopt.homework.exercise import draw
from pfopt.homework.topics.kelly import Kelly
from pfopt.homework.topics.ranges import Ranges
from tests.helpers import close, dense, seeds

SEEDS = seeds(2, 200)
each_topic = pytest.mark.parametrize("topic", TOPICS)
made = cache(problem)


def exact(value):
    return np.array(value, dtype=object)


def rounded(value, digits=3):
    return np.vectorize(lambda each: f"{float(each):.{digits}g}", otypes=[object])(exact(value))


def rates_of(exercise):
    return dense(exercise.model.network.rates)


@each_topic
def test_the_key_is_right_in_fractions_floats_text_and_three_digits(topic):
    for seed in SEEDS:
        exercise = made(topic, seed)
        for form in (
            lambda value: value,
            lambda value: np.array(value, float),
            lambda v: exact(v).astype(str),
            rounded,
        ):
            grade = exercise.grade(**{name: form(value) for name, value in exercise.key.items()})
            assert grade.ok and "fails" not in grade.feedback, (seed, grade)


@each_topic
def test_each_spoilt_number_loses_its_own_mark_and_breaks_a_named_condition(topic):
    spoilers = (
        lambda x: x + Fraction(1, 10**9),
        lambda x: x - 1,
        lambda x: float(x) * 1.011 or 1e-4,
        lambda x: -x or 1,
    )
    for seed in SEEDS:
        exercise = made(topic, seed)
        for name, value in exercise.key.items():
            for at, spoil in itertools.product(np.ndindex(exact(value).shape), spoilers):
                spoilt = exact(value)
                spoilt[at] = spoil(spoilt[at])
                grade = exercise.grade(**exercise.key | {name: spoilt})
                assert grade.marks == {each: each != name for each in exercise.key}, (seed, name, at)
                assert not grade.ok and (" fails: " in grade.feedback or "close" in grade.feedback)


@each_topic
def test_an_outside_solver_is_graded_right(topic):
    for seed in seeds(1, 200):
        exercise = made(topic, seed)
        solution = exercise.model.solve(method="clarabel")
        found = {"throughput": solution.throughput, "prices": solution.prices, "price": solution.prices[0]}
        found |= {f"{name}_price": max(duals) for name, duals in solution.duals.items()}
        if topic == "kelly":
            found["prices"] = solution.duals["edges"]
        elif topic == "loops":
            found["shares"] = pfopt.remove_loops(exercise.model.network, solution.airtime)
        else:
            found["shares"] = solution.airtime
        answers = {name: np.round(value, 5) for name, value in found.items() if name in exercise.key}
        grade = exercise.grade(**answers)
        assert answers and all(grade.marks[name] for name in answers), (seed, grade)


def test_every_optimal_price_of_kellys_line_is_right():
    crosses = np.array([[1, 1, 1, 1], [1, 1, 0, 0], [0, 0, 1, 1]])
    for seed in SEEDS:
        exercise, data = made("kelly", seed), draw("kelly", seed)
        capacity, weight = np.array(data.capacities, float), np.array(data.weights, float)
        # Stationarity, and no duality gap.
        face = {"A_eq": [*crosses, capacity], "b_eq": [*weight / np.array(data.throughput, float), weight.sum()]}
        found = (linprog(sign * goal, **face).x for goal in np.eye(4) for sign in (1, -1))
        one, other = map(exact, {tuple(Fraction(x).limit_denominator(1000) for x in each) for each in found})
        for part in (0, 1, Fraction(1, 7), Fraction(999, 1000)):
            prices = one + part * (other - one)
            assert tuple(prices) != exercise.key["prices"]
            assert exercise.grade(prices=prices).marks["prices"]
            assert exercise.grade(prices=np.array(rounded(prices), float)).marks["prices"]
        beyond = exercise.grade(prices=one + Fraction(11, 10) * (other - one))
        assert not beyond.marks["prices"] and "Dual feasibility fails" in beyond.feedback
        a, b, c = data.quadratic
        assert a * data.throughput[0] ** 2 - b * data.throughput[0] + c == 0


def test_both_optima_without_a_loop_are_right_and_none_between_them():
    for seed in SEEDS:
        exercise = made("loops", seed)
        carried = np.kron(np.eye(3), np.ones(3)) * rates_of(exercise).ravel()
        best = np.array(pfopt.prove(exercise.model).throughput, float)
        face = {"A_eq": [*carried, *np.tile(np.eye(3), 3)], "b_eq": [*best, 1, 1, 1]}
        found = (linprog(goal, **face).x for goal in np.eye(9))
        one, other = map(exact, {tuple(Fraction(x).limit_denominator(1000) for x in each) for each in found})
        for shares in (one, other, rounded(one), rounded(other)):
            assert exercise.grade(**exercise.key | {"shares": shares.reshape(3, 3)}).ok
        between = exercise.grade(shares=(one + other) / 2)
        assert not between.marks["shares"] and "have a loop through" in between.feedback


def test_the_dual_value_is_the_greatest_lagrangian():
    for seed in SEEDS:
        exercise, data = made("dual", seed), draw("dual", seed)
        rates, weights, prices = (np.array(each, float) for each in (data.rates, data.weights, data.trial))

        def loss(x, rates=rates, weights=weights, prices=prices):
            shares = x.reshape(2, 3)
            return prices @ (shares.sum(0) - 1) - weights @ np.log((rates * shares).sum(1))

        best = minimize(loss, np.ones(6), bounds=[(1e-12, None)] * 6, tol=1e-13)
        close(-best.fun, exercise.key["linear"] + math.log(exercise.key["product"]))
        close(exercise.key["demand"], (rates * best.x.reshape(2, 3)).sum(1), 1e-3)


def test_the_claim_breaks_the_keyed_condition_alone():
    seen = Counter()
    for seed in seeds(16, 200):
        data = draw("kkt", seed)
        rates, shares, prices = exact(data.rates), exact(data.claimed_shares), exact(data.claimed_prices)
        slacks = prices - (exact(data.weights) / (rates * shares).sum(1))[:, None] * rates
        spare = 1 - shares.sum(0)
        broken = [min(spare) < 0, slacks.min() < 0, shares[slacks > 0].any(), prices[spare > 0].any()]
        assert (slacks == data.key()["slacks"]).all() and shares.min() >= 0
        assert list(np.flatnonzero(broken) + 1) == [data.key()["condition"]]
        seen[data.key()["condition"]] += 1
    assert len(seen) == 4


def test_the_ranges_are_those_of_sensitivity():
    for seed in SEEDS:
        exercise, data = made("ranges", seed), draw("ranges", seed)
        moves = pfopt.sensitivity(exercise.model.solve())
        close(exercise.key["weight_range"], moves.weight_range(0))
        close(exercise.key["rate_limit"], moves.rate_range(0, data.unused)[1])


def test_a_key_that_the_proof_does_not_confirm_is_never_set(monkeypatch):
    other = made("kelly", 1).model
    monkeypatch.setattr(Kelly, "model", lambda self: other)
    monkeypatch.setattr(Ranges, "weight_for", lambda self, share: share + 100)
    monkeypatch.setattr(Ranges, "failures", lambda self, answers: iter(()))
    for topic in ("kelly", "ranges"):
        with pytest.raises(NotCertifiedError):
            problem(topic, 0)


@each_topic
def test_students_rarely_share_a_problem(topic):
    statements = {made(topic, seed).statement() for seed in SEEDS}
    assert len(statements) >= 0.98 * len(SEEDS)


def test_a_seed_gives_the_same_problems_in_every_release():
    keys = repr(
        [[str(number) for value in made(topic, 1).key.values() for number in exact(value).flat] for topic in TOPICS]
    )
    assert hashlib.sha256(keys.encode()).hexdigest()[:12] == "414dbce907f6"


@pytest.mark.parametrize(("topic", "seed"), [("Kelly", 1), (None, 1), ("kelly", -1), ("kelly", 1.5), ("kelly", "1")])
def test_a_bad_topic_or_seed_is_refused(topic, seed):
    with pytest.raises(InputError):
        problem(topic, seed)


def test_latex_has_no_markdown_and_other_markup_is_refused():
    exercise = made("floor", 1)
    assert r"\texttt{floor\_price}" in exercise.statement("latex") and "`" not in exercise.solution("latex")
    with pytest.raises(InputError, match="markdown"):
        exercise.statement("html")
