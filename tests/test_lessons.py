import ast
import math
import re
import runpy
from types import SimpleNamespace

import nbclient
import nbformat
import pytest
from matplotlib import pyplot

from pfopt import lessons
from pfopt.lessons.course import NOTEBOOKS
from pfopt.views import exercises
from tests.helpers import ROOT, close

# Worked by hand.
ANSWERS = {
    "1_one_channel": [5.4, 27, 10],
    "2_the_dual": [math.log(6), 2, 2 / 3],
    "3_kkt": [4 / 9, 1.5, 24],
    "4_prices": [100, 12 / 23, 9.2],
    "5_sensitivity": [3 / 4, 2, 0.02 / 3],
    "6_many_optima": [12, 49, 15],
    "7_certificates": [1.5, 1 / 12, 1 / 12],
}
ENDS = {
    "1_one_channel": [{"slow": 1, "fast": 7}, {"slow": 54, "fast": 1}],
    "2_the_dual": [{"price1": 0.2, "price2": 2.5, "split": 0}, {"price1": 2.5, "price2": 0.2, "split": 0.95}],
    "3_kkt": [{"first": 0, "second": 0.05, "option": "max-min"}, {"first": 1, "second": 0.95, "option": "one radio"}],
    "4_prices": [{"paid": 5, "supply": 3, "promise": 13.5}, {"paid": 95, "supply": 0.2, "promise": 0}],
    "5_sensitivity": [{"weight": 0.05, "guess": 0}, {"weight": 2, "guess": 1}],
    "6_many_optima": [{"steps": 4}],
    "7_certificates": [{"power": 9, "digits": 1, "solver": "SCS"}, {"power": -9, "digits": 9, "solver": "CLARABEL"}],
}
PATHS = {path.stem: path for path in NOTEBOOKS}


def run(path, **values):
    app = runpy.run_path(str(path))["app"]
    outputs, _ = app.run(defs={key: SimpleNamespace(value=value) for key, value in values.items()})
    pyplot.close("all")
    return "".join(str(getattr(output, "text", "")) for output in outputs)


def test_every_lesson_is_listed_and_imports_public_names_only():
    assert list(PATHS) == list(ANSWERS)
    for path in NOTEBOOKS:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert node.module == "pfopt.lessons" and {alias.name for alias in node.names} <= {*lessons.__all__}


@pytest.mark.parametrize(("name", "values"), [(name, values) for name in ENDS for values in ENDS[name]])
def test_a_lesson_runs_at_the_ends_of_its_sliders_and_expects_the_right_answers(name, values, monkeypatch):
    expected = []
    monkeypatch.setattr(lessons, "feedback", lambda _, value, *texts: expected.append(value) or "")
    run(PATHS[name], **values)
    close(sorted(expected), sorted(ANSWERS[name]))


def test_the_formula_for_a_floor_holds_at_its_corner():
    page = run(PATHS["4_prices"], promise=12)
    worth, formula = re.search(r"time is worth <strong>([\d.]+)</strong>, and .*?= ([\d.]+)\|\|\)", page).groups()
    assert worth == formula and "has a corner here" in page


def test_a_copy_of_a_released_lesson_runs():
    assert "the gap is 1.5673" in run(ROOT / "tests" / "released" / "lesson.py")


def test_a_student_can_work_in_the_jupyter_notebooks(cli, tmp_path):
    assert cli("lessons", "--copy", "course", "--jupyter").status == 0
    # One kernel runs them all, and forgets its names in between.
    book = nbformat.v4.new_notebook()
    for name, answers in ANSWERS.items():
        cells, typed = nbformat.read(tmp_path / "course" / f"{name}.ipynb", as_version=4).cells, iter(answers)
        for cell in cells:
            cell.source = re.sub(r'answer\(""\)', lambda _, typed=typed: f'answer("{next(typed)}")', cell.source)
            cell.pop("id", None)
        book.cells += [*cells, nbformat.v4.new_code_cell("%reset -f")]
    book.cells.append(nbformat.v4.new_code_cell("import sys; assert 'marimo' not in sys.modules"))
    book.cells.insert(0, nbformat.v4.new_code_cell("%matplotlib inline"))
    nbclient.NotebookClient(book, kernel_name="python3").execute()
    shown = [[output.get("data", {}) for output in cell.get("outputs", ())] for cell in book.cells]
    assert sum("**Right.**" in data.get("text/markdown", "") for each in shown for data in each) == 3 * len(ANSWERS)
    for cell, each in zip(book.cells, shown, strict=True):
        pictures = [data["image/png"] for data in each if "image/png" in data]
        assert len(set(pictures)) == len(pictures) and not any("text/html" in data for data in each)
        assert pictures or not re.search(r"(?s)show\(.*figure", cell.source)
        assert each or not re.search(r"show\((?!answer)", cell.source)


def test_copies_never_replace_a_file(cli, tmp_path):
    assert cli("lessons", "--copy", "a/b").status == 0
    (tmp_path / "a/b/1_one_channel.py").unlink()
    (tmp_path / "a/b/3_kkt.py").write_text("mine")
    again = cli("lessons", "--copy", "a/b")
    assert again.status == 2 and "would be lost" in again.err and (tmp_path / "a/b/3_kkt.py").read_text() == "mine"
    assert cli("lessons", "--copy", "a/b/3_kkt.py").status == cli("lessons", "--jupyter").status == 2


@pytest.mark.parametrize(
    ("answer", "verdict"),
    [
        ("2/3", "Right"),
        (" 0,667 ", "Right"),
        ("log(6) / ln 216 * 2", "Right"),
        ("(4/9)^0.5", "Right"),
        ("66.7%", "Right"),
        ("9**9**9", "no number"),
        ("print(1)", "no number"),
        ("(" * 300, "no number"),
        ("0.6", "Not yet"),
        ("nan", "Not yet"),
        ("1/0", "no number"),
        ("", "Type"),
    ],
)
def test_feedback(answer, verdict):
    assert verdict in exercises.feedback(answer, 2 / 3, "hint", "reason")
