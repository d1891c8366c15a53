import ast
import math
import re
import runpy
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import matplotlib
import nbclient
import nbformat
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import pfopt
from pfopt import lessons
from pfopt.lessons.course import LESSONS, NOTEBOOKS
from pfopt.views import exercises
from pfopt.views.plots.canvas import inline_svg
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
    "8_kelly": [0.43, 1 / 5, 2 / 25],
}
ENDS = {
    "1_one_channel": [{"slow": 1, "fast": 7}, {"slow": 54, "fast": 1}],
    "2_the_dual": [
        {"price1": 0.2, "price2": 2.5, "split": 0},
        {"price1": 2.5, "price2": 0.2, "split": 0.95},
        {"price1": 0.2, "price2": 0.2, "split": 0.5},
    ],
    "3_kkt": [{"first": 0, "second": 0.05, "option": "max-min"}, {"first": 1, "second": 0.95, "option": "one radio"}],
    "4_prices": [{"paid": 5, "supply": 3, "promise": 13.5}, {"paid": 95, "supply": 0.2, "promise": 0}],
    "5_sensitivity": [{"weight": 0.05, "guess": 0}, {"weight": 2, "guess": 1}],
    "6_many_optima": [{"steps": 4}],
    "7_certificates": [{"power": 9, "digits": 1, "solver": "SCS"}, {"power": -9, "digits": 9, "solver": "CLARABEL"}],
    "8_kelly": [{"rounds": 0, "step_size": 0.005}, {"rounds": 40, "step_size": 0.08}],
}
PATHS = {path.stem: path for path in LESSONS}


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
                public = {"pfopt.lessons": lessons.__all__, "matplotlib.figure": ["Figure"]}[node.module]
                assert {alias.name for alias in node.names} <= {*public}


def test_the_links_join_the_front_page_and_the_lessons_in_order():
    names = [path.name for path in NOTEBOOKS]
    for at, path in enumerate(NOTEBOOKS):
        text = path.read_text(encoding="utf-8")
        wanted = [names[0], names[at - 1], names[(at + 1) % len(names)]] if at else names[1:]
        assert re.findall(r"\]\(\?file=(.*?)\)", text) == wanted
        assert re.search(r"(?m)^    # (.*)", text)[1] == re.search(r"app_title=.(.*).\)", text)[1]
        assert re.findall(r'answer\("", name="(.*)"\)', text) == ["answer1", "answer2", "answer3"] * bool(at)


@pytest.mark.parametrize(
    ("term", "definition"),
    [
        ("CVXPY", "CVXPY, a Python library"),
        ("dual value", "*dual value*:"),
        ("solver", "*solver*"),
        ("utility", "*utility*"),
        ("concave", "*concave* if"),
        ("multiplier", "*Lagrange multiplier*"),
        ("floor", "*floor* guarantees"),
        ("one radio", "*one radio*,"),
        ("max-min", "*Max-min* fairness"),
        ("forest", "*forest*"),
        ("certif", "*certificate* is"),
        ("residual", "**residual** is"),
    ],
)
def test_a_term_is_defined_where_it_first_appears(term, definition):
    course = "".join(path.read_text(encoding="utf-8") for path in LESSONS)
    prose = re.sub(r"\(\?file=.*?\)", "", "".join(re.findall(r'(?s)mo\.md\(r"""(.*?)"""', course)))
    assert 0 <= prose.lower().index(term.lower()) - prose.index(definition) < len(definition)


@pytest.fixture
def figures(monkeypatch):
    """The figures that a lesson shows. None may come from pyplot, which all open lessons would share."""
    shown = []
    monkeypatch.setattr(pyplot, "figure", lambda *_, **__: pytest.fail("The lesson uses pyplot."))
    monkeypatch.setattr(lessons, "_image_element", lambda figure: shown.append(figure) or "")
    return shown


def marks_outside(ax):
    """The dots and the like that lie outside the axes."""
    marks = [point for line in ax.lines if line.get_marker() != "None" for point in line.get_xydata()]
    low, high = np.sort([ax.get_xlim(), ax.get_ylim()]).T
    return [point for point in marks if (point < low).any() or (point > high).any()]


@pytest.mark.parametrize(("name", "values"), [(name, values) for name in ENDS for values in ENDS[name]])
def test_a_lesson_runs_at_the_ends_of_its_sliders_and_expects_the_right_answers(name, values, figures, monkeypatch):
    expected = []
    monkeypatch.setattr(lessons, "feedback", lambda _, value, *texts: expected.append(value) or "")
    run(PATHS[name], **values)
    close(sorted(expected), sorted(ANSWERS[name]))
    assert figures or name == "3_kkt"
    assert all(figure.get_label() for figure in figures)
    assert [mark for figure in figures for ax in figure.axes for mark in marks_outside(ax)] == []


@pytest.mark.parametrize(
    ("name", "values", "text", "shown"),
    [
        ("2_the_dual", {"price1": 0.67, "price2": 1.33, "split": 0.25}, "You have closed", True),
        ("2_the_dual", {"price1": 0.67, "price2": 1.33, "split": 0.3}, "You have closed", False),
        ("3_kkt", {"first": 1, "second": 0.25}, "fails)", False),
        ("3_kkt", {"first": 1, "second": 0.3}, "laptop (fails)", True),
        ("5_sensitivity", {"weight": 0.33}, "this is a kink", True),
        ("5_sensitivity", {"guess": 0.67}, "Not valid", False),
        ("5_sensitivity", {"guess": 0.68}, "Not valid", True),
        ("8_kelly", {"rounds": 40, "step_size": 0.02}, "0.333, 0.167, 0.000", True),
        ("8_kelly", {"rounds": 40, "step_size": 0.045}, "have converged", True),
        ("8_kelly", {"rounds": 40, "step_size": 0.05}, "have converged", False),
    ],
)
def test_a_lesson_recognises_its_goal_as_the_sliders_round_it(name, values, text, shown, figures):
    assert (text in run(PATHS[name], **values)) == shown


def test_the_bars_of_lesson_4_show_what_each_user_pays(figures):
    run(PATHS["4_prices"], paid=60)
    worth = figures[0].axes[1]
    close(np.sum([bars.datavalues for bars in worth.containers], axis=0), [60, 40])
    assert [text.get_text() for text in worth.texts] == ["60.0", "40.0"]


def test_threads_take_turns_to_render(monkeypatch):
    """Matplotlib has one parser of formulas, and a report changes its settings while it draws."""
    seen, rendering = [], []

    def savefig(figure, file, format, **_):
        rendering.append(figure)
        time.sleep(0.02)
        seen.append((len(rendering), format, matplotlib.rcParams["svg.hashsalt"]))
        rendering.remove(figure)
        file.write(b"<svg/>")

    monkeypatch.setattr(Figure, "savefig", savefig)
    with ThreadPoolExecutor(8) as pool:
        for salt in "abcd":
            pool.submit(lessons.show, Figure())
            pool.submit(inline_svg, lambda ax: None, salt)
    assert sorted(seen) == [(1, "png", None)] * 4 + [(1, "svg", salt) for salt in "abcd"]


def test_a_plot_without_axes_is_still_the_current_figure_of_pyplot():
    ax = pfopt.plot.airtime(pfopt.solve([[1, 2], [1, 3]]))
    assert pyplot.gcf() is ax.figure
    assert "<img" in lessons.show(ax.figure).text and not pyplot.fignum_exists(ax.figure.number)


def test_the_formula_for_a_floor_holds_at_its_corner():
    page = run(PATHS["4_prices"], promise=12)
    worth, formula = re.search(r"time is worth <strong>([\d.]+)</strong>, and .*?= ([\d.]+)\|\|\)", page).groups()
    assert worth == formula and "has a corner here" in page


def test_a_copy_of_a_released_lesson_runs():
    assert "the gap is 1.5673" in run(ROOT / "tests" / "released" / "lesson.py")


def test_a_student_can_work_in_the_jupyter_notebooks(cli, tmp_path):
    assert cli("lessons", "--copy", "course", "--jupyter").status == 0
    for path in NOTEBOOKS:
        text = (tmp_path / "course" / f"{path.stem}.ipynb").read_text(encoding="utf-8")
        links = re.findall(r"\]\((.*?)\)", text)
        assert len(links) >= 3 and all((tmp_path / "course" / link).is_file() for link in links)
        assert "reload" not in text
    # One kernel runs them all, and forgets its names in between.
    book = nbformat.v4.new_notebook()
    for name, answers in ANSWERS.items():
        cells, typed = nbformat.read(tmp_path / "course" / f"{name}.ipynb", as_version=4).cells, iter(answers)
        for cell in cells:
            cell.source = re.sub(r'answer\(""', lambda _, typed=typed: f'answer("{next(typed)}"', cell.source)
            cell.pop("id", None)
        book.cells += [*cells, nbformat.v4.new_code_cell("%reset -f")]
    book.cells.append(nbformat.v4.new_code_cell("import sys; assert 'marimo' not in sys.modules"))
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
        ("0.67", "Right"),
        ("0.66", "Close"),
        ("0.7", "Close"),
        ("0.70", "Not yet"),
        ("7/10", "Not yet"),
        ("1", "Not yet"),
        ("-0.7", "Not yet"),
        ("nan", "Not yet"),
        ("1/0", "no number"),
        ("", "Type"),
    ],
)
def test_feedback(answer, verdict):
    assert verdict in exercises.feedback(answer, 2 / 3, "hint", "reason")


@pytest.mark.parametrize(
    ("answer", "expected", "verdict"),
    [
        ("5.4 Mbit/s", 5.4, "Right"),
        ("T=5.4", 5.4, "Right"),
        ("2log(2)", math.log(4), "Right"),
        ("0.444", 4 / 9, "Right"),
        ("0.44", 4 / 9, "another digit"),
        ("-0.44", -4 / 9, "another digit"),
        ("5", 5.4, "another digit"),
        ("0.45", 4 / 9, "Not yet"),
        ("5.3", 5.4 - 1e-9, "Not yet"),
        ("48", 49 - 1e-9, "Not yet"),
        ("5.4 kbit/s", 5.4, "no number"),
        ("0", 1e-9, "Right"),
    ],
)
def test_feedback_on_units_names_and_too_few_digits(answer, expected, verdict):
    assert verdict in lessons.feedback(answer, np.float64(expected), "hint", "reason")
