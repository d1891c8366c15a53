import json

import cvxpy as cp
import numpy as np
import pytest

import pfopt
from pfopt.methods.conic import task
from tests.helpers import PAPER, close, seeds
from tests.models import small_model


def fair(model):
    served = model.network.served
    return model.network.weights[served] @ cp.log(model.throughput[served])


@pytest.mark.parametrize("unit", [1, 1e6])
def test_pf_as_an_own_objective_is_pf(unit):
    solved = 0
    for seed in seeds(20, 500):
        model = small_model(seed, (1,), one_radio=seed % 3 == 0)
        if unit != 1:
            model = pfopt.joint(pfopt.Network(model.network.rates * unit, model.network.weights))
        try:
            expected = model.solve()
        except pfopt.InfeasibleError:
            continue
        found = model.solve(objective=fair(model))
        close(found.throughput, expected.throughput, 1e-3, 0)
        close(found.utility, expected.utility, 1e-6)
        solved += 1
    assert solved > 12


def test_pf_less_an_energy_cost():
    # At 2 a unit each user buys half a unit. Both prefer the second channel, which is then just full.
    model = pfopt.joint(PAPER)
    dear = model.solve(objective=fair(model) - 4 * cp.sum(model.airtime))
    close(dear.airtime, [[0, 0.25], [0, 0.25]], 1e-4)
    close([*dear.prices, dear.utility], [0, 0, np.log(0.5 * 0.75) - 2], 1e-5)
    # While the channels are full, a cost on all airtime only comes off the prices.
    cheap = model.solve(objective=fair(model) - 0.5 * cp.sum(model.airtime))
    close([*cheap.throughput, *cheap.prices], [1.5, 2.25, 2 / 3 - 0.5, 4 / 3 - 0.5], 1e-4)
    assert "Your own objective by" in str(cheap) and "your own objective" in cheap.certificate.trusted[0]


def objectives(model, rng):
    throughput, airtime = model.throughput, model.airtime
    gain = rng.uniform(0.5, 2, throughput.size)
    return [
        fair(model) - cp.sum(cp.multiply(rng.uniform(0, 2, airtime.shape), airtime)),
        gain @ throughput - cp.sum_squares(throughput),
        gain @ cp.sqrt(throughput),
        cp.min(throughput[model.network.served]) + 0.1 * cp.sum(throughput),
        gain @ throughput,
        cp.sum(cp.log1p(throughput)) - cp.norm(throughput - 1),
    ]


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_seeded_objectives_reach_the_value_of_a_plain_cvxpy_problem():
    solved = 0
    for seed in seeds(36, 1200):
        model = small_model(seed, (1,), one_radio=seed % 5 == 0)
        objective = objectives(model, np.random.default_rng(seed))[seed % 6]
        try:
            model.solve()
        except pfopt.InfeasibleError:
            continue
        found = model.solve(objective=objective)
        close(objective.value, found.utility, 1e-9)
        close(found.utility, cp.Problem(cp.Maximize(objective), model.problem.constraints).solve("CLARABEL"), 1e-5)
        solved += 1
    assert solved > 24


def test_constraints_are_priced_in_the_objectives_units():
    model, spare = pfopt.joint(PAPER), cp.Variable()
    found = model.solve(
        objective=5 * spare, constraints={"a": model.throughput >= spare, "b": model.throughput[1] <= 1}
    )
    close([found.utility, spare.value, found.duals["b"]], [5, 1, 5])
    assert set(found.duals) == {"a", "b"}


@pytest.mark.parametrize("spoil", [[1, 1, 1, 0.98], [0.98, 1, 1, 1], [1, 0.94, 1, 1.02]])
def test_a_spoilt_answer_is_not_certified(monkeypatch, spoil):
    run = task.Task.maximise

    def spoilt(self, expression):
        done = run(self, expression)
        self.program.share.save_value(self.program.share.value * spoil)
        return done

    monkeypatch.setattr(task.Task, "maximise", spoilt)
    model = pfopt.joint(PAPER)
    with pytest.raises(pfopt.NotCertifiedError):
        model.solve(objective=fair(model), method="clarabel")


def test_a_light_user_is_right_or_the_answer_is_refused():
    for weight in (1e-3, 1e-6, 1e-9, 1e-12):
        model = pfopt.weighted([[1, 2], [1, 3], [2, 1]], [1, 1, weight])
        try:
            close(model.solve(objective=fair(model)).throughput, model.solve().throughput, 5e-3, 0)
        except pfopt.NotCertifiedError:
            assert weight < 1e-3


def test_it_is_saved_checked_and_reported(tmp_path):
    model = pfopt.joint(PAPER, alpha=2, floor=0.6)
    found = model.solve(objective=fair(model) - 4 * cp.sum(model.airtime))
    pfopt.save(found, tmp_path / "own.json")
    again = pfopt.load(tmp_path / "own.json")
    assert json.loads((tmp_path / "own.json").read_text())["format"] == 2
    assert again.utility == found.utility and again.certificate.ok and pfopt.verify(again).ok
    pfopt.report(found, tmp_path / "own.html")
    assert "Your own objective with floor" in (tmp_path / "own.html").read_text()


def test_bad_objectives_are_refused():
    model = pfopt.joint([[1, 2], [0, 0]])
    for objective, message in (
        (cp.sum_squares(model.throughput), "not concave"),
        (model.throughput, r"shape \(2,\)"),
        (cp.Minimize(model.throughput[0]), "is a Minimize"),
        (cp.Constant(1), "constant"),
        (cp.sum(pfopt.joint(PAPER).throughput), "another model"),
        (cp.sum(cp.log(model.throughput)), "no link"),
    ):
        with pytest.raises(pfopt.InputError, match=message):
            model.solve(objective=objective)
    with pytest.raises(pfopt.InputError, match="but not your own objective"):
        model.solve(objective=model.throughput[0], method="forest")
