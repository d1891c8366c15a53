import math
import runpy
from types import SimpleNamespace

import pytest
from matplotlib import pyplot

from pfopt.views import exercises
from tests.helpers import ROOT, close

# Worked by hand.
ANSWERS = {
    "1_one_channel": [5.4, 27, 10],
    "2_the_dual": [math.log(6), 2, 2 / 3],
    "3_prices": [100, 12 / 23, 9.2],
    "4_many_optima": [12, 49, 15],
    "5_certificates": [1.5, 1 / 12, 1 / 12],
}
# For the cells that hold sliders: the ends of their ranges.
ENDS = {
    "1_one_channel": [{"slow": 1, "fast": 7}, {"slow": 54, "fast": 1}],
    "2_the_dual": [{"price1": 0.2, "price2": 2.5, "split": 0}, {"price1": 2.5, "price2": 0.2, "split": 0.95}],
    "3_prices": [{"paid": 5, "supply": 3, "promise": 13.5}, {"paid": 95, "supply": 0.2, "promise": 0}],
    "5_certificates": [{"power": 9, "digits": 1, "solver": "CLARABEL"}, {"power": -9, "digits": 9, "solver": "SCS"}],
}


def run(name, **values):
    app = runpy.run_path(str(ROOT / "docs" / "lessons" / f"{name}.py"))["app"]
    outputs, names = app.run(defs={key: SimpleNamespace(value=value) for key, value in values.items()})
    pyplot.close("all")
    return outputs, names


def test_every_lesson_is_listed():
    assert sorted(path.stem for path in (ROOT / "docs" / "lessons").glob("*.py")) == list(ANSWERS)


@pytest.mark.parametrize("name", ANSWERS)
def test_a_lesson_runs_to_its_end_and_expects_the_right_answers(name, monkeypatch):
    expected = []
    monkeypatch.setattr(exercises, "feedback", lambda _, value, *texts: expected.append(value) or "")
    run(name)
    close(sorted(expected), sorted(ANSWERS[name]))


@pytest.mark.parametrize(("name", "values"), [(name, values) for name in ENDS for values in ENDS[name]])
def test_a_lesson_runs_at_the_ends_of_its_sliders(name, values):
    assert "Type your answer" in run(name, **values)[0][-1].text


@pytest.mark.parametrize(
    ("answer", "verdict"),
    [
        ("2/3", "Right"),
        (" 0,667 ", "Right"),
        ("0.6", "Not yet"),
        ("nan", "Not yet"),
        ("1/0", "no number"),
        ("", "Type"),
    ],
)
def test_feedback(answer, verdict):
    assert verdict in exercises.feedback(answer, 2 / 3, "hint", "reason")
