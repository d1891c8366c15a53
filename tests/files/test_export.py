import json

import cvxpy as cp
import numpy as np
import pytest

import pfopt
from pfopt.validation.cases import MODELS
from tests.helpers import close


def solve_cbf(path):
    """A reader written from the format's specification alone."""
    text = "\n".join(line for line in path.read_text().splitlines() if not line.startswith("#"))
    parts = {name: [line.split() for line in body] for name, *body in map(str.splitlines, text.split("\n\n"))}
    # Version 2 brought the exponential cone, and version 3 the power cones.
    assert parts["VER"] == [[str(max({"EXP": 2, "@0:POW": 3}.get(cone, 1) for cone, _ in parts["CON"][1:]))]]
    assert parts["OBJSENSE"] == [["MAX"]]
    width, height = int(parts["VAR"][0][0]), int(parts["CON"][0][0])
    c, a, b, x = np.zeros(width), np.zeros((height, width)), np.zeros(height), cp.Variable(width)
    for name, array in (("OBJACOORD", c), ("ACOORD", a), ("BCOORD", b)):
        assert int(parts[name][0][0]) == len(parts[name]) - 1
        for *index, value in parts[name][1:]:
            array[tuple(map(int, index))] = float(value)
    powers, constraints = [float(line[0]) for line in parts.get("POWCONES", [])[2:]], []
    cones = {
        "L+": lambda v: v >= 0,
        "Q": lambda v: cp.SOC(v[0], v[1:]),
        # x1 >= x2 exp(x3 / x2)
        "EXP": lambda v: v[2] <= -cp.rel_entr(v[1], v[0]),
        "@0:POW": lambda v: cp.PowCone3D(v[0], v[1], v[2], powers[0] / sum(powers)),
    }
    for name, vector in (("VAR", x), ("CON", a @ x + b)):
        at = 0
        assert int(parts[name][0][1]) == len(parts[name]) - 1
        for cone, size in parts[name][1:]:
            constraints += [] if cone == "F" else [cones[cone](vector[at : at + int(size)])]
            at += int(size)
        assert at == vector.size
    return cp.Problem(cp.Maximize(c @ x), constraints).solve("CLARABEL"), x.value


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--alpha 0",
        "--alpha 0.3 --weights 1,2,3,1",
        "--alpha 3 --cap 1.4",
        "--alpha inf --priority 1,2,1,1",
        "--floor 2,0,0,0 --supply 1,2,1",
        "--one-radio --supply 3,2,1",
        "--model individual",
    ],
)
def test_a_model_solves_to_its_reference_and_the_answer_comes_back(cli, file, tmp_path, flags):
    rates = file("user,a,b,c\nann,1,2,0\nbo,1,3,0\ncy,2,1,0\ndi,0,0,0\n")
    assert cli("export", rates, *flags.split(), "-o", "m.cbf").status == 0
    reference, (value, variables) = json.loads((tmp_path / "m.json").read_text()), solve_cbf(tmp_path / "m.cbf")
    close(value, reference["objective"], 1e-6)
    assert (reference["objective"] == reference["utility"]) == ("individual" not in flags)
    assert bool(reference["exact"]) == (flags[:11] in ("", "--alpha inf", "--floor 2,0"))
    assert pfopt.load(tmp_path / "m.json").certificate.ok
    for factor, status in ((1, 0), (0.9, 1)):
        np.savetxt(tmp_path / "x.txt", factor * variables)
        assert cli("verify", "m.json", "--allocation", "x.txt", "--tol", 2e-3).status == status


def test_a_near_miss_is_told_the_tolerance_at_which_it_passes(cli, file):
    assert cli("export", file("user,north,south\nann,54,6\nbo,12,24\ncy,36,18\n"), "-o", "m.cbf").status == 0
    # Clarabel's shares at its default tolerances.
    near = file("0.500038051\n6.2e-09\n2.5e-09\n0.999964376\n0.499961943\n3.5612e-05\n", "near.txt")
    check = ("verify", "m.json", "--allocation", near)
    run = cli(*check)
    assert run.status == 1 and "not an optimum" in run.out and run.out.endswith("It passes at --tol 1e-3.\n")
    assert json.loads(cli(*check, "--json").out)["passes_at"] == 1e-3
    assert [cli(*check, "--tol", tol).status for tol in (1e-3, 1e-4)] == [0, 1]
    assert "passes at" not in cli(*check, "--tol", 1e-3).out
    assert "passes at" not in cli(*check[:-1], file("1\n0\n0\n1\n0\n0\n", "far.txt")).out


def test_the_suite_is_exported(cli, tmp_path):
    assert cli("export", "--suite", "--families", "planted", "--models", "all", "--trials", 1, "-o", "set").status == 0
    paths = sorted((tmp_path / "set").glob("*.cbf"))
    assert len(paths) == len(MODELS)
    for path in paths:
        close(solve_cbf(path)[0], json.loads(path.with_suffix(".json").read_text())["objective"], 1e-5)


def test_an_input_is_never_replaced(cli, file):
    rates = file("[[1, 2], [1, 3]]", "rates.json")
    run = cli("export", rates, "-o", "rates.cbf")
    assert run.status == 2 and "is an input" in run.err and not rates.with_suffix(".cbf").exists()
    assert cli("export", rates, "-o", "rates.lp").status == cli("export", "--suite", "-o", rates).status == 2
