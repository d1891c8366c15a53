import csv
import json
import math
import os
import shutil
import subprocess

import numpy as np
import pytest
from matplotlib.figure import Figure

import pfopt
from pfopt import InputError, limits, plot, sweep
from pfopt.files.results.latex_table import to_latex
from tests.helpers import PAPER, close

TWO = ("sweep", "--example", "two-by-two")
FIGURES = ["total", "lowest", "geometric_mean", "jain", "price_of_fairness"]


def test_the_papers_example_over_alpha():
    table = sweep(lambda alpha: pfopt.joint(PAPER, alpha=alpha), [0, 1, math.inf])
    assert list(table) == [*FIGURES, "status"] and table.index.tolist() == [0, 1, math.inf]
    close(table.total, [4, 3.75, 3.6], 1e-12)
    close(table.price_of_fairness, [0, 1 / 16, 1 / 10], 1e-12)
    close(table.loc[1, FIGURES], [3.75, 1.5, (1.5 * 2.25) ** 0.5, 25 / 26, 1 / 16], 1e-12)
    ax = plot.trade_off(table, ax=Figure().add_subplot())
    close(ax.lines[0].get_xydata(), table[["jain", "total"]], 1e-12)
    assert {text.get_text() for text in ax.texts} == {"0", "1", "∞"}


def test_the_greatest_total_has_the_models_constraints_and_no_weights():
    plain = pfopt.joint(PAPER)
    models = {
        # All goes to the first user, for a total of 3.
        "weights": pfopt.weighted(PAPER, [10, 1], alpha=0),
        "individual": pfopt.individual(PAPER),
        "supply": pfopt.joint(pfopt.Network(PAPER, supply=[2, 2])),
        "backhaul": pfopt.joint(PAPER, limits=[limits.backhaul(1)]),
        # The throughputs are 9/7 and 18/7.
        "priority": pfopt.joint(PAPER, alpha=math.inf, priority=[1, 2]),
        "unserved": pfopt.joint([*PAPER, [0, 0]]),
        # The throughputs are 1.5 and 2.25, and the greatest total has 1.2 and 2.7.
        "constraint": plain.subject_to({"promise": plain.throughput[0] >= 1.2}),
    }
    table = sweep(models.get, models)
    close(table.price_of_fairness, [1 / 4, 1 / 8, 1 / 16, 0, 1 / 28, 1 / 16, 1 / 26])
    assert table.lowest["unserved"] == 1.5 and table.geometric_mean["weights"] == 0


def test_a_value_without_an_answer_is_a_row():
    table = sweep(lambda floor: pfopt.joint(PAPER, floor=floor, cap=5), [1, 2, 6, (2, 0), np.array([0, 2.5])])
    assert table.status.tolist() == ["certified", "infeasible", "infeasible", "certified", "certified"]
    assert table[FIGURES].iloc[1:3].isna().all(axis=None)
    assert "2 values without" in plot.trade_off(table, ax=Figure().add_subplot()).get_title()
    rates = np.random.default_rng(0).random((30, 15))
    assert sweep(pfopt.joint, [rates], method="scs", tol=1e-30, time_limit=0.01).status.tolist() == ["not certified"]


@pytest.mark.parametrize(
    "call",
    [
        lambda: sweep(lambda alpha: pfopt.joint(PAPER, alpha=alpha), [1, -1]),
        lambda: sweep(lambda _: pfopt.solve(PAPER), [1]),
        lambda: sweep(pfopt.joint(PAPER), [1]),
        lambda: sweep(pfopt.joint, []),
        lambda: sweep(pfopt.joint, 3),
        lambda: plot.trade_off([1]),
        lambda: plot.trade_off(sweep(pfopt.joint, [PAPER]), "speed"),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(InputError):
        call()


def test_the_command_writes_each_kind_of_file(cli, tmp_path):
    run = cli(*TWO, "--vary", "alpha=0,1,inf", "-o", "s.csv", "-o", "s.tex", "-o", "s.png")
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    assert run.status == 0 and [row["alpha"] for row in rows] == ["0.0", "1.0", "inf"] and "0.0625" in run.out
    close([row["total"] for row in rows], [4, 3.75, 3.6], 1e-12)
    assert r"$\infty$ & $3.6$ & $1.8$ & $1.8$ & $1$ & $0.1$ & certified \\" in (tmp_path / "s.tex").read_text()
    assert (tmp_path / "s.png").stat().st_size > 10_000


def test_a_flag_that_may_be_a_file_is_varied_too(cli, tmp_path):
    run = cli(*TWO, "--vary", "floor=0,1.7,2", "--json")
    rows = json.loads(run.out)
    assert run.status == 0 and [row["status"] for row in rows] == ["certified", "certified", "infeasible"]
    assert rows[2]["total"] is None and "At the value 2" in run.err
    close(
        [row["total"] for row in json.loads(cli(*TWO, "--vary", "cap=1e-7,1,inf", "--json").out)],
        [2e-7, 2, 3.75],
        1e-9,
        0,
    )
    assert cli(*TWO, "--vary", "floor=9", "-o", "s.png", "-o", "s.csv").status == 1
    assert [path.name for path in tmp_path.iterdir()] == ["s.csv"]


@pytest.mark.parametrize(
    "flags",
    [
        "alpha",
        "alpha=",
        "alpha=x",
        "alpha=nan",
        "alpha=1,-1",
        "model=1",
        "one-radio=1",
        "odd=1",
        "alpha=1 --alpha 2",
        "alpha=1 --vary cap=1",
    ],
)
def test_a_bad_vary_is_refused(cli, tmp_path, flags):
    assert cli(*TWO, "--vary", *flags.split(), "-o", "s.csv").status == 2 and not any(tmp_path.iterdir())


def test_the_latex_table_compiles_and_labels_stay_text(cli, tmp_path):
    if shutil.which("pdflatex") is None:
        (pytest.fail if os.environ.get("PFOPT_NEED_LATEX") else pytest.skip)("no pdflatex is on the PATH")
    marks = "".join(map(chr, range(128)))
    labels = [
        r"\typeout{RAN}",
        r"^^5ctypeout{RAN}",
        "[1cm]",
        "*",
        "a & b \\\\",
        "}",
        "%",
        "x" * 300_000,
        "Łódź ß 中 😀 \u202e",
    ]
    rows = [{"label": label, "$_#^": -math.inf, "n": 1e-9} for label in (*labels, marks[:20], marks[20:80], marks[80:])]
    (tmp_path / "labels.tex").write_bytes(to_latex(rows))
    assert cli(*TWO, "--vary", "floor=0,2", "-o", "sweep.tex").status == 0
    page = r"\documentclass{article}\begin{document}\input{labels}\par\input{sweep}\end{document}"
    (tmp_path / "page.tex").write_text(page)
    command = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "page.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0 and "RAN" not in run.stdout.split(), run.stdout
    assert "Missing character" not in (tmp_path / "page.log").read_text(errors="replace")
    assert rb"\L{}\'{o}d\'{z} \ss{} {[}U+4E2D]" in to_latex(rows)
