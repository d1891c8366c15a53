"""Numbers that no float spells reach the network as they were written, and dates never pass for them."""

import pickle
from fractions import Fraction as F

import pytest

from pfopt import InputError, read
from pfopt.files import exact
from pfopt.files.reading import one_or_each, weights_of

RATES = [F(5, 3), 2, 1, F(1, 7)]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("5/3,2\n1,1/7\n", {}),
        ("5/3 2/1\n1/1 1/7\n", {}),
        ("user;a;b\nann;5/3;2\nbo;1,0;1/7\n", {}),
        ("user,a,b\nann,5/3,2\nskipped,9/7,4\nbo,1,1/7\n", {"users": "ann,bo"}),
        ("ap,ann,bo\na,5/3,1\nb,2,1/7\n", {"transpose": True}),
        ("user,ap,rate\nann,a,5/3\nbo,b,1/7\nbo,c,0\nbo,a,1\nann,b,2\n", {}),
        ("user,ap,rate\nann,a,4/3\nann,a,2\nbo,b,1/7\nbo,b,1/9\nbo,b,3\nbo,a,1\nann,b,2\n", {}),
        ("user,a (kbps),b (Mbps)\nann,5000/3,2\nbo,1000,1/7\n", {}),
        ('{"ann": {"a": "5/3", "b": 2}, "bo": {"a": 1, "b": "1/7"}}', {}),
        ('[["5/3", 2], [1, "1/7"]]', {}),
    ],
)
def test_fractions_as_rates(file, content, options):
    network = read(file(content, "table"), **options)
    assert network.exact_rates() == RATES and network.links.rate.tolist() == pytest.approx(RATES, rel=1e-15)


@pytest.mark.parametrize("at_once", [0, 100])
def test_two_cells_with_one_float_stay_apart(file, monkeypatch, at_once):
    monkeypatch.setattr(exact, "_AT_ONCE", at_once)
    cells = ["9007199254740993", "9007199254740992", "1.00000000000000000001", "1", "5/3", "1.6666666666666667"]
    network = read(file("user,ap,rate\n" + "".join(f"u{n},a,{cell}\n" for n, cell in enumerate(cells))))
    assert pickle.loads(pickle.dumps(network)).exact_rates() == list(map(F, cells))
    assert set(network.exact["rate"]) == {(0, 0), (2, 0), (4, 0)}


def test_plain_floats_leave_nothing_beside_them(file):
    assert read(file("a,b,weight\n0.1,1.6666666666666667,2\n1/4,3,1/2\n")).exact == {}


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("user,a,weight\nann,1,1/3\nbo,2,2\nsupply,7/3,\n", {}),
        ("user,ap,rate,weight,supply\nann,a,1,1/3,7/3\nbo,a,2,2,\n", {}),
        ('{"rates": [[1], [2]], "weights": ["1/3", 2], "supply": ["7/3"]}', {}),
        ("user,a\nann,1\nbo,2\n", {"weights": "1/3,2", "supply": "7/3"}),
    ],
)
def test_fractions_as_weights_and_supplies(file, content, options):
    assert read(file(content, "table"), **options).exact == {"weight": {0: F(1, 3)}, "supply": {0: F(7, 3)}}


def test_fractions_in_flags_and_their_files(file):
    users = ["ann", "bo"]
    assert one_or_each("floor", "5/3,0", users) == [F(5, 3), 0]
    assert one_or_each("cap", "0.10000000000000000001, inf", users) == [F(1, 10) + F(1, 10**20), float("inf")]
    assert weights_of(str(file("bo,2/3\nann,1/3\n")), users) == {"ann": F(1, 3), "bo": F(2, 3)}
    assert weights_of(str(file("ann,1/3\nbo,2\n")), users) == {"ann": F(1, 3), "bo": 2}
    assert list(one_or_each("floor", file("5/3\n0\n"), users)) == [F(5, 3), 0]
    with pytest.raises(InputError, match="is no number"):
        one_or_each("floor", "5/0", users)


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        ("user,date,a,b\nann,3/12,1,2\nbo,3/13,1,3\n", '"date"'),
        ("user,when,a,b\nann,3/12,1,2\nbo,3/13,1,3\n", "If it holds fractions, add --channels"),
        ("user,when,a,b\nann,03/12,1,2\nbo,03/13,1,3\n", '"when"'),
        ("3/12,1,2\n3/13,1,3\n", "If it holds fractions, add --no-labels"),
        ("1/1,1/2\n1,2\n1,3\n", "If it holds fractions, add --no-header"),
        ("who,1/1,1/2\nann,1,2\nbo,1,3\n", "If it holds fractions, add --no-header"),
        ("user,1/1,1/2\n2/1,1,2\n2/2,1,3\n", ""),
    ],
)
def test_dates_and_names_are_no_fractions(file, caplog, content, notice):
    assert read(file(content)).rates.tolist() == [[1, 2], [1, 3]]
    said = " ".join(record.message for record in caplog.records if record.levelname == "WARNING")
    assert notice in said and bool(said) == bool(notice)


def test_the_advice_reads_them_as_fractions(file):
    assert read(file("user,a,b\nann,1/3,1\nbo,2/3,1\n"), channels="*").exact_rates() == [F(1, 3), 1, F(2, 3), 1]
    assert read(file("1/3,1\n2/3,1\n"), labels=False).exact_rates() == [F(1, 3), 1, F(2, 3), 1]
    assert read(file("1/3,2/3\n1,1\n"), header=False).exact_rates() == [F(1, 3), F(2, 3), 1, 1]
