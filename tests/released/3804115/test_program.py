"""A program written against release 3804115: the names in its ``docs/python.md``, and every command.

Never edit it to make a later release pass. Under that release, ``--save`` wrote the folder ``saved``.
"""

import contextlib
import importlib
import inspect
import io
import json
import math
import subprocess
import sys
from dataclasses import asdict
from fractions import Fraction
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import pfopt
from pfopt import fading, lessons, plot, wlan
from pfopt.cli import main

SAVED = Path(__file__).parent / "saved"
RATES = [[1, 2], [1, 3]]
NETWORK = pfopt.Network(RATES, users=["ann", "bo"], channels=["north", "south"])
SUPPLIED = pfopt.Network(NETWORK, supply={"north": 2, "south": 0.5})
COMMANDS = ("solve", "explain", "verify", "compare", "export", "schedule", "associate", "study", "report", "lessons")
RESULTS = ("supply", "priority", "objective", "radios", "individual", "steep", "sparse", "cone", "exact", "exported")


def close(actual, expected):
    np.testing.assert_allclose(np.asarray(actual, dtype=float), expected, atol=1e-3)


def command(line, status=0):
    with contextlib.redirect_stdout(io.StringIO()) as out, pytest.raises(SystemExit) as stop:
        main(line.split())
    assert (stop.value.code or 0) == status, line
    return out.getvalue()


def public():
    return {
        f"{m.__name__}.{name}": getattr(m, name) for m in (pfopt, wlan, plot, fading, lessons) for name in m.__all__
    }


def surface():
    """Each function's arguments with their defaults, and each command's flags."""
    calls = {name: call for name, call in public().items() if inspect.isfunction(call)}
    calls |= {"Network": pfopt.Network, "Model.solve": pfopt.Model.solve, "to_frame": pfopt.Solution.to_frame}
    calls |= {name: call for name, call in vars(pfopt.Sensitivity).items() if name[0] != "_" and callable(call)}
    found = {}
    for name, call in calls.items():
        arguments = list(enumerate(inspect.signature(call).parameters.values()))
        found[name] = [
            f"{at if each.kind == each.POSITIONAL_OR_KEYWORD else '*'} {each.name}" for at, each in arguments
        ]
        found[name] += [f"{each.name}={each.default!r}" for _, each in arguments if each.default is not each.empty]
    for name in COMMANDS:
        words = command(f"{name} --help").split()
        found[f"pfopt {name}"] = sorted({word.strip(",.;") for word in words if word[:2] == "--"})
    return found


def save():
    SAVED.mkdir()
    homes = {name: getattr(value, "__module__", name.rpartition(".")[0]) for name, value in public().items()}
    (SAVED / "surface.json").write_text(json.dumps({"calls": surface(), "homes": homes}) + "\n")
    model = pfopt.joint(SUPPLIED)
    solutions = {
        "supply": model.solve(),
        "priority": pfopt.joint(NETWORK, alpha=math.inf, priority=[2, 1], floor=[0, 1.5], cap=5).solve(),
        "objective": model.solve(objective=cp.sum(cp.log(model.throughput)) - 4 * cp.sum(model.airtime)),
        "radios": pfopt.joint(SUPPLIED, one_radio=True, alpha=math.inf).solve(),
        "individual": pfopt.individual(SUPPLIED).solve(),
        "steep": pfopt.joint(SUPPLIED, alpha=10, one_radio=True, floor=[1.2, 0]).solve(),
        "sparse": pfopt.solve(pfopt.Network(sparse.csr_array([[1, 2], [0, 0], [1, 3]]), [2, 1, 1], supply=3)),
        "cone": model.solve(constraints={"norm": cp.SOC(cp.Constant(2), model.throughput)}),
    }
    for name, solution in solutions.items():
        pfopt.save(solution, SAVED / f"{name}.json")
    for name in ("exact.json", "supplied.csv", "supplied.xlsx"):
        command(f"solve --example two-by-two --supply 2,0.5 --exact -o {SAVED / name}")
    command(f"export --example two-by-two --supply 2,0.5 --alpha 2 -o {SAVED / 'exported.cbf'}")


def test_no_name_argument_or_flag_has_gone():
    then, today = json.loads((SAVED / "surface.json").read_text()), surface()
    for name, released in then["calls"].items():
        assert set(released) <= set(today[name]), name
    for name, home in then["homes"].items():
        assert getattr(importlib.import_module(home), name.rpartition(".")[2]) is public()[name], name


@pytest.mark.parametrize("name", RESULTS)
def test_saved_results_open_whole(name, tmp_path):
    then, loaded = json.loads((SAVED / f"{name}.json").read_text()), pfopt.load(SAVED / f"{name}.json")
    assert then["format"] == 2 and loaded.certificate.ok
    pfopt.save(loaded, tmp_path / "again.json")
    now = json.loads((tmp_path / "again.json").read_text())
    for key in then.keys() - {"exact", "objective"}:
        assert now[key] == then[key], key


def test_models_and_their_duals():
    close(pfopt.solve(SUPPLIED).throughput, [1.75, 1.75])
    ranked = pfopt.joint([[10, 0], [10, 0], [10, 8]], alpha=math.inf, priority=[3, 1, 1]).solve()
    assert [(round(value, 6), users, channels) for value, users, channels in ranked.levels] == [
        (2.5, (0, 1), (0,)),
        (8.0, (2,), (1,)),
    ]
    model = pfopt.joint(NETWORK, floor=[2, 0], one_radio=False)
    criterion = model.solve().criterion
    assert (criterion.alpha, list(criterion.floor), criterion.cap, criterion.one_radio) == (1, [2, 0], None, False)
    close([model.dual.solve(), *model.dual.var_dict["price"].value], [math.log(3), 1, 2])
    assert r"\mu_{1} (T_{1} - 2) = 0" in model.latex() and model.criterion.floor[0] == 2
    frugal = pfopt.joint(NETWORK)
    close(
        frugal.solve(objective=cp.sum(cp.log(frugal.throughput)) - 4 * cp.sum(frugal.airtime)).throughput, [0.5, 0.75]
    )
    close(frugal.airtime[:, 1].value, [0.25, 0.25])
    for method, options in (("one-radio", {}), ("simplex", {"alpha": 0})):
        assert pfopt.joint(NETWORK, one_radio=True, **options).solve(method=method).method == method
    with pytest.raises(pfopt.InfeasibleError) as caught:
        pfopt.joint(NETWORK, floor=2).solve()
    assert (caught.value.users, round(caught.value.fraction, 6)) == (("ann", "bo"), 0.9)


def test_checking_and_reading_the_dual():
    solution = pfopt.solve(NETWORK)
    assert json.loads(json.dumps(asdict(solution.certificate)))["trusted"] == []
    close(pfopt.explain(solution, "bo").to_frame()[["share", "bid", "price", "slack"]].slack, [2 / 9, 0])
    moves = pfopt.sensitivity(solution)
    close([moves.derivative(supply=[1, 0]).throughput, moves.supply_range("north")], [[0.5, 0.75], [0, 2]])
    assert moves.smooth and moves.gradient(throughput=[1, 0]).rates.shape == (2, 2)
    proof = pfopt.prove(pfopt.joint(NETWORK, floor=[2, 0]))
    assert (
        list(proof.throughput) == [2, Fraction(3, 2)]
        and pfopt.Proof(proof.network, proof.shares, proof.throughput, proof.prices, proof.criterion).check()
    )
    assert pfopt.find_counterexample(lambda n, p: np.log(n.rates.max()) < 1.5 or sum(p.prices) != len(n.users))
    assert pfopt.cross_check(pfopt.joint(NETWORK, alpha=2), extra={"mine": lambda network: network.rates * 0}).ok
    suite = pfopt.cross_check_suite(families=["planted"], models=["caps"], trials=1, methods=["forest"], jobs=1)
    assert suite.ok and not suite.faults


def test_rates_that_vary():
    trace = [[1, 1], [2, 3]]
    close(fading.optimum(trace).throughput, [0.75, 1.125])
    assert 0 < fading.audit(trace, fading.schedule(trace, window=2).grants).efficiency <= 1
    assert fading.rayleigh([10, 20], slots=5, seed=1).shape[:2] == (5, 2)


def test_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("supplied.csv", "supplied.xlsx", "exact.json"):
        command(f"verify --example two-by-two --supply 2,0.5 --allocation {SAVED / name}")
    command(f"verify {SAVED / 'priority.json'}")
    assert "bids" in command(f"explain {SAVED / 'supply.json'} --user bo")
    close(
        json.loads(command("solve --example two-by-two --alpha inf --priority 1,2 --json"))["throughput"],
        [9 / 7, 18 / 7],
    )
    command("export --example two-by-two --one-radio -o m.cbf")
    assert "EXP" in Path("m.cbf").read_text() and pfopt.load("m.json").certificate.ok
    Path("trace.csv").write_text("slot,ann,bo\n1,1,1\n2,2,3\n")
    assert "1.875" in command("schedule trace.csv")


def test_its_lesson_runs():
    lesson = Path(__file__).with_name("lesson.py")
    run = subprocess.run([sys.executable, lesson], capture_output=True, text=True, timeout=200)
    assert run.returncode == 0 and "Traceback" not in run.stderr, run.stderr


if __name__ == "__main__" and sys.argv[1:] == ["--save"]:
    save()
