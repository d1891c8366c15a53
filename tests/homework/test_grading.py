"""The rule for decimals, and the feedback, on problems whose answers were worked by hand."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from pfopt.errors import InputError
from pfopt.homework import Exercise
from pfopt.homework.numbers import are_small
from pfopt.homework.topics.backhaul import Backhaul
from pfopt.homework.topics.floor import Floor
from pfopt.homework.topics.two_users import TwoUsers


def numbers(text):
    return tuple(map(Fraction, text.split()))


# The paper's example: the throughputs are 3/2 and 9/4, and the prices 2/3 and 4/3.
PAPER = Exercise(TwoUsers((numbers("1 2"), numbers("1 3")), numbers("1 1"), (numbers("1 1/4"), numbers("0 3/4"))))
# The prices are 9/2 and 1/4.
FLOOR = Exercise(Floor(numbers("6 6 5"), numbers("1 2 1"), numbers("1/3 4/9 2/9"), 0))
# The prices are 19 and 1/5.
BACKHAUL = Exercise(Backhaul(numbers("30 5"), numbers("10 12"), numbers("2/5 3/5")))


@pytest.mark.parametrize(
    ("verdict", "answers"),
    [
        ("right", ["2/3", "4/6", "0.667", "0,666", "66.7%", "=1/1.5", 2 / 3, np.float32(2 / 3), Decimal("0.6667")]),
        ("close", ["0.7", 0.7]),
        ("wrong", ["667/1000", Fraction(6667, 10000), "0.66", "0.671", 1, 0, "-2/3", 1e308, Fraction(1, 10**400)]),
        ("not read", ["two", "9**9**9", "__import__('os')", "inf", float("nan"), True, 1j, {}, [1]]),
    ],
)
def test_one_number(verdict, answers):
    for answer in answers:
        grade = PAPER.grade(**PAPER.key | {"prices": [answer, "1 1/3"]})
        assert f"`prices`: {verdict}" in grade.feedback and grade.ok == bool(grade) == (verdict == "right"), answer


def test_a_solvers_noise_is_0_and_so_is_a_blank_among_numbers():
    for unused in (-3e-9, "", None):
        assert PAPER.grade(shares=[[1, 0.25], [unused, 0.75]]).marks["shares"]
    assert not PAPER.grade(shares=[[1, 0.25], [1e-3, 0.75]]).marks["shares"]


@pytest.mark.parametrize("shares", [1, [1, 2, 3], [[1, 0.25], [0.75]], [np.eye(2), np.ones((2, 3))], "1 0.25 0 0.75"])
def test_a_wrong_shape_is_explained(shares):
    assert "`shares`: not read. Give 2 rows of 2 numbers." in PAPER.grade(shares=shares).feedback


def test_no_answer_earns_nothing_and_an_unknown_name_is_refused():
    assert not any(PAPER.grade().marks.values()) and not any(PAPER.grade(shares=[], prices=["", ""]).marks.values())
    with pytest.raises(InputError, match="shares, throughput, prices"):
        PAPER.grade(price=1)


@pytest.mark.parametrize(
    ("exercise", "answers", "reason"),
    [
        (PAPER, {"shares": [[1, "1/2"], [0, "3/4"]]}, "Primal feasibility fails: the load on channel 2 is 5/4"),
        (PAPER, {"shares": [[1, 1], [0, 0]]}, "user 2 needs a positive throughput"),
        (PAPER, {"shares": [[1, 0], [0, 1]], "prices": [1, 1]}, "Dual feasibility fails: user 1 bids 2 for channel 2"),
        (
            PAPER,
            {"prices": [1, "4/3"]},
            "of a share fails: user 1 has time on channel 1, yet bids 2/3, below its price 1",
        ),
        (
            PAPER,
            {"shares": [[1, "1/4"], [0, "1/2"]]},
            "of a price fails: channel 2 has a price, yet its load is 3/4 of 1",
        ),
        (PAPER, {"throughput": [2, "9/4"]}, "the shares of user 1 carry 3/2, and you give 2"),
        (FLOOR, {"shares": ["1/4", "1/2", "1/4"]}, "the share of user 1 carries 3/2, below its floor 2"),
        (FLOOR, {"floor_price": "-1/4"}, "the floor has the negative price -1/4"),
        (FLOOR, {"shares": [0.33, 0.44, 0.22]}, "`shares`: close"),
        (BACKHAUL, {"shares": ["5/11", "6/11"]}, "the load on the backhaul is 180/11, which is more than 15"),
        (BACKHAUL, {"price": 22, "backhaul_price": 0}, "user 1 bids 25 for channel 1, above its price 22"),
    ],
)
def test_feedback_names_the_condition_with_the_students_numbers(exercise, answers, reason):
    assert reason in exercise.grade(**answers).feedback


def test_feedback_does_not_blame_rounding():
    grade = FLOOR.grade(shares=[0.333, 0.333, 0.333], throughput=[2, 2, 1.67], price=6, floor_price=0.5)
    assert "user 3 has time on channel 1, yet bids 3.003" in grade.feedback
    assert "load" not in grade.feedback and "definition" not in grade.feedback


def test_no_key_rounds_to_a_whole_number():
    assert (
        are_small(numbers("12 25/2 0 -1/24")) and not are_small(numbers("241/20")) and not are_small(numbers("247/2"))
    )
