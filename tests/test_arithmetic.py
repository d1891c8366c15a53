import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfopt._util.arithmetic import parse
from pfopt.errors import InputError

LOG2 = math.log(2)


@pytest.mark.parametrize(
    ("value", "texts"),
    [
        ("27/5", ["5.4", "5,4", " 05.40 ", "5.4 Mbit/s", "5.4Mbps", "T=5.4", "T_1* = 27/5 Mb/s", "=54e-1", "540 %"]),
        ("2/3", ["2/3", "1 - 1/3", "(3/2)^-1", "2*3**-1", "2(1/3)", "(4)(1/6)", "4/2/3", "--2/3", "P[1,2] = 2/3"]),
        ("-4", ["-2^2", "\N{MINUS SIGN}4", "1-2-3", "2*-2", "-4."]),
        ("512", ["2^3^2", "5_12"]),
        ("3/10", [".1+.2"]),
    ],
)
def test_rationals_stay_exact(value, texts):
    for text in texts:
        assert type(parse(text).value) is Fraction and parse(text).value == Fraction(value), text


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2log(2)", 2 * LOG2),
        ("2 LN 2 - log2", LOG2),
        ("1/2 log(2)", LOG2 / 2),
        ("log 2/3", LOG2 / 3),
        ("log(2)^2", LOG2**2),
        ("exp(1) - 2e", -math.e),
        ("sqrt(4)pi", 2 * math.pi),
        ("4^0.5", 2),
        ("1.0001^10000", 2.718145927),
        ("-inf", -math.inf),
    ],
)
def test_functions_and_constants(text, value):
    assert parse(text).value == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    [
        *("", "=", "Mbps", "two", "1 1/2", "1 000", "1,000.5", "2\N{SUPERSCRIPT TWO}", "5.4 kbit/s", "log2(8)", "1=2"),
        *("(1", "1)", "1+", "5%2", "1//2", "print(1)", "__import__('os')", "1/0", "0^-1", "log(0)", "(-1)^0.5"),
        *("9**9**9", "1e999999999", "1e400", "exp(1000)", "(" * 300, "(" * 400 + "1" + ")" * 400, "1^" * 400 + "1"),
        "1" * 5000,
    ],
    ids=lambda text: text[:20],
)
def test_anything_else_is_refused(text):
    with pytest.raises(InputError, match="no number"):
        parse(text)


@pytest.mark.parametrize(
    ("text", "expected", "digits", "rounds"),
    [
        ("0.44", 4 / 9, 2, True),
        ("-0.444", -4 / 9, 3, True),
        ("44%", 4 / 9, 2, True),
        ("0.66", 2 / 3, 2, False),
        ("0.50", 0.51, 2, False),
        ("0.062", Fraction(1, 16), 2, True),
        ("0.063", Fraction(1, 16), 2, True),
        ("0", 0.1, 0, False),
        ("44/100", 4 / 9, 0, False),
        ("1", math.inf, 1, False),
    ],
)
def test_rounding(text, expected, digits, rounds):
    assert (parse(text).digits, parse(text).is_rounding_of(expected)) == (digits, rounds)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([*"0199.,e+-*/^()% =_x", "log", "exp", "inf", "nan"]), max_size=12).map("".join))
def test_any_text_gives_a_real_number_or_the_one_error(text):
    try:
        value = parse(text).value
    except InputError as error:
        assert "no number" in str(error)
    else:
        assert type(value) in (Fraction, float)
