"""The files beside the table of rates. An error names that file, and offers no flag that applies only to the rates."""

import math

import pandas as pd
import pytest

import pfopt
from pfopt.files.companions import read_rate_table
from pfopt.files.limit_files import read_conflicts, read_totals
from pfopt.files.reading import one_or_each, weights_of

LABELS = ("a", "b")
FLAGS = ("backhaul", "supply", "floor", "cap", "priority")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rates.csv").write_text("user,a,b\na,1,2\nb,1,3\n")


def written(name, text):
    with open(name, "w", encoding="utf-8") as file:
        file.write(text)
    return name


def refusal(read, name):
    with pytest.raises(pfopt.InputError) as caught:
        read(name)
    message = str(caught.value)
    assert message.startswith(name) and "--" not in message and "no link" not in message, message
    return message


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("f.csv", "a,1\nb,lots\n", 'line 2, column 2: "lots" is not a number'),
        ("f.csv", "a,1\nb,\n", "line 2, column 2: the capacity is missing"),
        ("f.csv", "a,1\nb,nan\n", 'the capacity is "nan"'),
        ("f.csv", "a,1\nb,-2\n", 'the capacity is "-2". Give a number, 0 or more, or inf for no limit.'),
        ("f.csv", "a,1\nz,2\n", 'there is no channel "z"'),
        ("f.csv", "a,1\na,2\n", 'the channel label "a" appears twice'),
        ("f.csv", "1\n2\n3\n", "has 3 capacities for 2 channels"),
        ("f.csv", "a,1\nb,2,3\n", "line 2: 3 cells"),
        ("f.csv", 'a,"1,5"\nb,2.5\n', "decimal mark"),
        ("f.csv", 'a,"1,500"\nb,2\n', "thousands"),
        ("f.csv", "a,1\nb,2 dBm\n", "is in dBm"),
        ("f.csv", "limit\n1,5\n2,5\n", "may be two numbers"),
        ("f.csv", "x,y\n", "Give a label and its number"),
        ("f.json", '{"a": 1, "b": "x"}', 'channel "b": the capacity is "x"'),
        ("f.json", '{"a": 1, "b": [2]}', "the capacity is [2]"),
        ("f.json", "[1, null]", "item 2: the capacity is missing"),
        ("f.json", "[1, 2, 3]", "has 3 capacities"),
    ],
)
def test_a_bad_file_of_numbers(name, text, said):
    written(name, text)
    assert said in refusal(lambda path: one_or_each("backhaul", path, LABELS), name)
    for flag in FLAGS:
        refusal(lambda path, flag=flag: one_or_each(flag, path, LABELS), name)
    refusal(lambda path: weights_of(path, LABELS), name)
    refusal(lambda path: pfopt.read("rates.csv", weights=path), name)


def test_each_quantity_has_its_own_valid_values():
    unlimited, zero, short = written("i.csv", "a,1\nb,inf\n"), written("z.csv", "a,1\nb,0\n"), written("s.csv", "a,1\n")
    for name, expected, taken_by in (
        (unlimited, {"a": 1, "b": math.inf}, ("backhaul", "cap")),
        (zero, {"a": 1, "b": 0}, ("backhaul", "floor")),
        (short, {"a": 1}, ("backhaul", "floor", "cap", "priority")),
    ):
        for flag in FLAGS:
            if flag in taken_by:
                assert one_or_each(flag, name, LABELS) == expected
            else:
                refusal(lambda path, flag=flag: one_or_each(flag, path, LABELS), name)


def test_the_other_companions_are_offered_no_flag():
    network = pfopt.read("rates.csv")
    refusal(read_rate_table, written("t.csv", "snr,rate\n5,1\n9,fast\n12,3\n"))
    refusal(lambda path: read_totals(path, network), written("l.csv", "name,at_most\nx,1\ny,lots\n"))
    with pd.ExcelWriter("two.xlsx") as book:
        for sheet in ("one", "two"):
            pd.DataFrame([["a", "b"]]).to_excel(book, sheet_name=sheet, index=False, header=False)
    assert "has 2 sheets" in refusal(lambda path: read_conflicts(path, network), "two.xlsx")


def test_the_table_of_rates_is_still_offered_its_flags():
    with pytest.raises(pfopt.InputError, match="add --missing inf"):
        pfopt.read(written("r.csv", "user,a,b\na,1,inf\nb,1,3\n"))
