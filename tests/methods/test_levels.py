import logging
import math
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

import pfopt
from pfopt import InfeasibleError, NotCertifiedError, joint, limits
from pfopt.certificate.checking import check
from pfopt.methods import throughput, witness
from pfopt.methods.levels import raising
from pfopt.methods.linear import simplex
from pfopt.methods.settings import Settings
from pfopt.problem.allocation import as_allocation
from pfopt.solving.judging import judge
from tests.helpers import SOLVERS, backbone, close, random_flows, seeds

TOL = 1e-6


def gpus(jobs):
    """Three types, with room for 45% of the jobs."""
    rng = np.random.default_rng(0)
    speeds = 100 ** rng.random((jobs, 1)) * rng.uniform(1, 3, (jobs, 3)).cumprod(axis=1)
    return pfopt.Network(speeds, supply=0.15 * jobs)


def small(seed):
    """Ties, bounds of 0, rows with both signs, and levels of 0 are all common. Some are infeasible."""
    rng = np.random.default_rng(seed)
    users, channels = rng.integers(2, 7, 2)
    rates = (
        (10 ** rng.uniform(-2, 3, (users, channels))).round(2) if seed % 3 else rng.integers(1, 5, (users, channels))
    )
    rates = rates * (rng.random(rates.shape) < 0.7)
    rates[0, 0] = 1
    limit = [
        limits.backhaul(rng.integers(0, 5, channels)),
        limits.linear("signed", rng.integers(-1, 3, (2, np.count_nonzero(rates))), rng.integers(0, 3, 2)),
        limits.total("tenant", users=[0, 1], at_least=1, at_most=2),
    ][rng.integers(3)]
    options = {
        "floor": rng.integers(0, 3, users) / 4 * (rng.random(users) < 0.5),
        "cap": rng.choice([0.5, 1, 2, np.inf], users),
        "priority": rng.integers(1, 4, users),
        "one_radio": rng.random(users) < 0.6,
    }
    return joint(rates, alpha=math.inf, limits=[limit], **{k: v for k, v in options.items() if rng.random() < 0.5})


def with_exact_answers(numbers):
    for seed in numbers:
        try:
            yield (model := small(seed)), pfopt.prove(model).throughput.astype(float)
        except InfeasibleError:
            assert simplex(model.formulation, Settings()).status == "infeasible"


@pytest.fixture
def own_duals_only(monkeypatch):
    """The solver's own duals must be the witness."""
    monkeypatch.setattr(witness, "level_multipliers", None)


def test_the_simplex_method_finds_the_exact_levels_and_its_own_witness():
    for model, exact in with_exact_answers(seeds(60, 3000)):
        found = simplex(model.formulation, Settings())
        close(found.allocation.throughput(), exact, 1e-7)
        assert check(model.formulation, found, TOL).certificate.ok


def test_no_witness_certifies_other_throughputs():
    refused = 0
    for model, exact in with_exact_answers(seeds(30, 3000)):
        problem, right = model.formulation, simplex(model.formulation, Settings())
        tilted = problem.bounds()[0] * np.where(np.arange(len(exact)) % 2, 1.01, 1)
        other = pfopt.Model(model.network, replace(model.criterion, priority=tilted)).formulation
        for wrong in (*(simplex(problem, Settings(max_iter=levels)) for levels in (1, 2)), simplex(other, Settings())):
            if np.allclose(wrong.allocation.throughput(), exact, 1e-3, 1e-9):
                continue
            searched = witness.level_multipliers(problem, wrong.allocation, TOL)
            for multipliers in (right.level_multipliers, wrong.level_multipliers, searched):
                verdict = check(problem, wrong._replace(multipliers={}, level_multipliers=multipliers), TOL)
                assert not verdict.certificate.ok
            refused += 1
    assert refused > 20


def test_a_witness_that_skips_a_level_fails_and_the_search_mends_it():
    problem = joint([[2, 0], [2, 0], [0, 3], [0, 4]], alpha=math.inf, limits=[limits.backhaul(3)]).formulation
    found = simplex(problem, Settings())
    for rest in (found.level_multipliers[1:], found.level_multipliers[:-1], found.level_multipliers[::-1]):
        assert not check(problem, found._replace(level_multipliers=rest), TOL).certificate.ok
        mended = witness.level_multipliers(problem, found.allocation, TOL, rest)
        assert check(problem, found._replace(level_multipliers=mended), TOL).certificate.ok


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_cvxpy_solvers_find_the_same_levels(solver):
    answers = 0
    for model, exact in with_exact_answers(range(0, 30, 3)):
        try:
            close(model.solve(method=solver).throughput, exact, 1e-4)
            answers += 1
        except NotCertifiedError:
            continue
    assert answers >= 6


def test_constraints_of_ones_own_with_priorities_far_apart_are_right_or_refused():
    answers = 0
    for seed in seeds(12, 200):
        rng = np.random.default_rng(seed)
        rates = rng.integers(1, 55, rng.integers(2, 5, 2))
        orders = 3 + seed % 4
        priority = 10.0 ** np.append([0, orders], rng.uniform(0, orders, len(rates) - 2))
        cable, most = rng.integers(1, 10, rates.shape), int(rng.integers(1, 9))
        model, as_row = joint(rates, alpha=math.inf, priority=priority), limits.linear("cable", cable.ravel(), most)
        exact = pfopt.prove(joint(rates, alpha=math.inf, priority=priority, limits=[as_row])).throughput.astype(float)
        own = {"cable": cp.sum(cp.multiply(cable, model.airtime)) <= most}
        try:
            close(model.solve(method="clarabel", constraints=own).throughput, exact, 1e-3, 0)
            answers += 1
        except NotCertifiedError:
            close(model.solve(constraints=own).throughput, exact, 1e-3, 0)
    assert answers


def test_jobs_that_their_radios_hold_are_settled_many_at_a_time(own_duals_only):
    network = gpus(2000)
    solution = joint(network, alpha=math.inf, one_radio=True).solve()
    assert solution.method == "simplex" and solution.attempts[0].iterations < 40 < len(solution.levels)
    top = solution.throughput.max()
    assert solution.levels[-1].channels == (0, 1, 2) and not solution.levels[0].channels
    close(solution.throughput, np.minimum(network.rates.max(axis=1), top), 1e-9)


def test_so_are_jobs_that_their_caps_hold(own_duals_only):
    network = gpus(700)
    cap = 0.8 * network.rates.min(axis=1)
    solution = joint(network, alpha=math.inf, one_radio=True, cap=cap).solve()
    assert solution.method == "simplex" and solution.attempts[0].iterations < 40 < len(solution.levels)
    close(solution.throughput, np.minimum(cap, solution.throughput.max()), 1e-9)


@pytest.mark.parametrize("kind", ["distinct", "ties", "quota", "guarantee"])
def test_sifting_a_crowd_gives_the_most_throughput_of_the_whole_program(kind, monkeypatch):
    network = gpus(5000)
    if kind == "ties":
        network = pfopt.Network(np.ceil(network.rates / 40) * (network.rates > 3), supply=network.supply)
    bounds = {"quota": {"at_most": 20_000}, "guarantee": {"at_least": 100_000}}
    given = [limits.total(kind, users=range(1000), **bounds[kind])] if kind in bounds else []
    model = joint(network, alpha=0, one_radio=True, limits=given)
    sifted = model.solve(method="simplex")
    monkeypatch.setattr(throughput, "CROWD", math.inf)
    close(sifted.utility, model.solve(method="simplex").utility, 1e-9)


def test_parts_that_share_nothing_rise_in_one_program(own_duals_only):
    rates = np.kron(np.diag(np.arange(1, 201)), [[2, 1], [1, 2]])
    solution = joint(rates, alpha=math.inf, limits=[limits.backhaul(1000)]).solve()
    close(solution.throughput, 2 * np.arange(1, 201).repeat(2), 1e-9)
    assert solution.attempts[0].iterations <= 4


def test_levels_many_orders_apart():
    solution = joint(np.diag([1e-9, 1, 1e12]), alpha=math.inf, one_radio=True).solve(method="simplex")
    close(solution.throughput, [1e-9, 1, 1e12], 1e-9, 0)


def test_a_level_names_the_limit_that_holds_it_and_no_channel_that_is_only_full(tmp_path):
    quota = limits.total("quota", users=[0], at_most=3)
    solution = joint([[4, 2, 0], [0, 0, 8]], alpha=math.inf, limits=[quota]).solve()
    # The same throughputs, with all of the slow channel in use.
    full = as_allocation(solution.network, [[0.25, 1, 0], [0, 0, 1]])
    wasteful = replace(solution, allocation=full, bottlenecks=judge(solution.formulation, full, TOL).bottlenecks)
    pfopt.save(solution, tmp_path / "saved.json")
    proved = pfopt.prove(joint([[4, 2, 0], [0, 0, 8]], alpha=math.inf, limits=[quota])).to_solution()
    for each in (solution, pfopt.load(tmp_path / "saved.json"), proved, wasteful):
        assert [(level.channels, level.limits) for level in each.levels] == [((), {"quota": ("at_most",)}), ((2,), {})]
    value, users, channels = solution.levels[1]
    assert (round(value, 9), users, channels) == (8, (1,), (2,)) and "quota" in str(solution).split("Levels")[1]


def test_a_long_run_reports_its_progress(monkeypatch, caplog):
    monkeypatch.setattr(raising, "SECONDS_BETWEEN_NOTICES", 0.0)
    with caplog.at_level(logging.INFO, "pfopt"):
        joint(np.diag([1, 2]), alpha=math.inf, one_radio=True).solve()
    assert "Max-min: 1 of 2 users are settled." in caplog.messages


def test_limits_on_time_and_programs():
    model = joint(gpus(300), alpha=math.inf, one_radio=True)
    for option, status in (({"time_limit": 1e-9}, "time limit"), ({"max_iter": 2}, "iteration limit")):
        with pytest.raises(NotCertifiedError, match=status):
            model.solve(method="simplex", **option)


def test_a_survey_with_a_backhaul(data, own_duals_only):
    network = pfopt.read(data / "uji-indoorloc.csv", values="rssi")
    solution = joint(network, alpha=math.inf, limits=[limits.backhaul(30)]).solve()
    assert solution.method == "simplex" and all(level.channels or level.limits for level in solution.levels)
    # The lowest stations hear only slow links, so no backhaul holds them.
    close(solution.utility, joint(network, alpha=math.inf).solve().utility, 1e-9)


def test_a_backbone_with_several_paths(data, own_duals_only):
    graph = backbone(data / "us-carrier.json")
    solution = pfopt.routes(graph, random_flows(graph, 300), paths=4, alpha=math.inf).solve()
    assert solution.method == "simplex" and all(level.limits["edges"] for level in solution.levels)
