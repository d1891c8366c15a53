import json
import math
import shlex

import numpy as np
import pytest

import pfopt
from pfopt.certificate import kkt
from pfopt.validation.cases import MODELS, Recipe
from pfopt.validation.faults import shrunk
from pfopt.validation.planting import planted
from pfopt.validation.trial import Task
from pfopt.validation.truth import distance
from pfopt.views.plots.profiles import profile
from tests.helpers import close, seeds


def test_a_planted_answer_is_optimal_on_any_part_of_its_model():
    for seed in seeds(60, 3000):
        rng = np.random.default_rng(seed)
        draft = planted(Recipe(float(rng.choice([0, 0.5, 1, 5, math.inf])), *(rng.random(3) < 0.5)), rng)
        parts = [draft.case(np.arange(0, draft.shape[0], 2), np.arange(draft.shape[1]))]
        for model, _, airtime in (draft.whole(), *parts):
            close(
                model.formulation.utility.value((airtime * model.network.rates).sum(axis=1)),
                model.solve().utility,
                1e-8,
            )


LIMITED = ("backhaul", "conflicts", "totals", "mixed-limits")


@pytest.mark.parametrize("name", LIMITED)
def test_a_planted_answer_under_limits_is_optimal_and_the_limits_bind(name):
    priced = set()
    for seed in seeds(8, 500):
        rng = np.random.default_rng(seed)
        draft = planted(MODELS[name](rng), rng)
        part = draft.case(np.arange(0, draft.shape[0], 2), np.arange(draft.shape[1]))
        for model, _, airtime in (draft.whole(), part):
            solution = model.solve()
            close(solution.throughput, (airtime * model.network.rates).sum(axis=1), 1e-3, 0)
            priced |= {limit for limit, dual in solution.duals.items() if dual.max() > 1e-3}
    groups = {"totals": {"tenant", "guests"}, "mixed-limits": {"backhaul", "conflicts", "tenant", "guests"}}
    assert priced == groups.get(name, {name})


@pytest.mark.parametrize("name", LIMITED)
def test_a_familys_limits_can_be_met_and_cost_something(name):
    model = Task("wlan", name, 0, 0).draft().whole().model
    assert model.solve().utility < pfopt.joint(model.network, alpha=model.criterion.alpha).solve().utility - 1e-3


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_rounding_is_no_error_where_floors_leave_a_user_nothing(unit):
    network = pfopt.Network(unit * np.array([[1.0], [1], [1], [2], [2]]), supply=[1.5])
    right = unit * np.array([0, 0.25, 0.5, 0.75, 0.75])
    model = pfopt.joint(network, alpha=math.inf, floor=right, priority=[4, 1, 2, 3, 1])

    def apart(first):
        return distance(model.formulation, np.append(first * unit, right[1:]), right)

    assert distance(model.formulation, model.solve().throughput, right) < 1e-12
    assert apart(2e-16) == 0
    assert apart(1e-9) > 1
    assert not apart(math.nan) <= 1


def test_every_model_passes_on_planted_and_proved_instances(cli, tmp_path):
    options = ["--models", "all", "--families", "planted,ties", "--trials", 1, "--jobs", 1]
    run = cli(
        "compare", "--suite", *options, "--methods", "forest,one-radio,simplex,clarabel", "-o", "s.json", "-o", "s.png"
    )
    assert run.status == 0 and "Passed" in run.out and not (tmp_path / "suite-failures").exists()
    assert {row["model"] for row in json.loads((tmp_path / "s.json").read_text())} == {*MODELS, "all"}
    assert (tmp_path / "s.png").stat().st_size > 20_000
    assert cli("compare", "--suite", "--models", "odd").status == 2


def test_a_certificate_that_overlooks_the_well_off_fails_the_suite(cli, tmp_path, monkeypatch):
    # It measures each user's error against everyone's spending, and never looks for idle airtime.
    right = kkt._figures

    def faulty(allocation, load, values, pricing, least):
        gap = right(allocation, load, values, pricing, least)[1]
        return abs(gap), gap, 0.0

    steep, idle = pfopt.joint([[1, 0], [0, 54], [0, 54]], alpha=10), [[1, 0], [0, 0.42], [0, 0.42]]
    options = [
        "--models",
        "large-alpha",
        "--families",
        "planted",
        "--trials",
        6,
        "--jobs",
        1,
        "--methods",
        "forest,clarabel",
    ]
    assert cli("compare", "--suite", *options).status == 0
    monkeypatch.setattr(kkt, "_figures", faulty)
    monkeypatch.setattr(kkt, "_with_prices", lambda verdict, *_: verdict)
    assert pfopt.certify(steep, idle).ok
    run = cli("compare", "--suite", *options)
    assert run.status == 1 and "certified, but not the known answer: clarabel" in run.out
    path = min((tmp_path / "suite-failures").iterdir())
    saved = json.loads(path.read_text())
    assert saved["method"] == "planted" and len(saved["users"]) <= 4
    assert cli(*shlex.split(saved["repeat"][1])[1:], "--methods", "forest,clarabel").status == 1
    assert cli(*shlex.split(saved["repeat"][0])[1:], "--methods", "clarabel", "--jobs", 1).status == 1


def test_shrinking_keeps_only_what_fails():
    draft = planted(Recipe(supplies=True), np.random.default_rng(7), 30)
    top = draft.whole().model.network.rates.max()
    assert min(draft.shape) > 5
    assert max(shrunk(draft, lambda case: top in case.model.network.rates).model.network.shape) <= 2


def test_the_profile_counts_an_uncertified_answer_as_never():
    def even(network):
        return np.full(network.shape, 1 / network.shape[0])

    ratios = profile(pfopt.cross_check_suite(families="uniform", trials=2, methods=["forest", even], jobs=1))
    assert ratios["forest"].tolist() == [1, 1] and ratios["even"].tolist() == [math.inf] * 2


@pytest.mark.parametrize("models", [None, ["plain"]])
def test_the_plain_model_is_the_default_runs(models):
    suite = pfopt.cross_check_suite(families="wlan", models=models, trials=1, methods=["forest", "parallel"], jobs=1)
    assert suite.ok and ("model" in suite.rows[0]) == bool(models)
