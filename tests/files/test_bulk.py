"""The compiled reader of large long tables against the general one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfopt import InputError, read
from pfopt.files import bulk, scanner, tables

RNG = np.random.default_rng(0)
ROWS = [(f"station-{u:03}", f"{c:03}", RNG.uniform(1, 54)) for u, c in RNG.integers(0, (1500, 40), (4000, 2))]
IDS = ["7", "007", "7.0", "-7", "0", "-0", "00", "10", '"10"', " 10", "15000", "999999999", "1234567890123"]
TABLE = "user,channel,rate\n" + "".join(f"{u},{c},{r!r}\n" for u, c, r in ROWS)


@pytest.fixture
def both(file, monkeypatch):
    """Reads by each path; the last result says whether the scanner kept the file."""

    kept, original = [], bulk.from_columns
    monkeypatch.setattr(bulk, "from_columns", lambda *arguments: kept.append(1) or original(*arguments))
    monkeypatch.setattr(scanner, "BYTES_A_BLOCK", 5000)

    def run(content, **options):
        path, results = file(content), []
        for threshold in (10**9, 1):
            monkeypatch.setattr(tables, "BULK_BYTES", threshold)
            try:
                network = read(path, **options)
                results.append(
                    (network.users, network.channels, *(a.tolist() for a in (*network.links, network.weights)))
                )
            except InputError as error:
                results.append(str(error))
        assert results[0] == results[1]
        return results[0], bool(kept)

    return run


FORMS = {
    "plain": TABLE,
    "no header": TABLE.split("\n", 1)[1].replace(",0", ",ap0"),
    "title, BOM and CRLF": "\ufeffSurvey\n\n" + TABLE.replace("\n", "\r\n"),
    "CR": TABLE.replace("\n", "\r"),
    "UTF-16": TABLE.replace("station", "Gerät").encode("utf-16"),
    "decimal commas": TABLE.replace(",", ";").replace(".", ","),
    "spaces and quotes": TABLE + '\n,,\n  a , "b,c", 5 \nd,e,7',
    "no link and exponents": TABLE + "a,b,NA\na,c,\nb,c,1e-3\nalone,,\n",
    "ids in several spellings": TABLE + "".join(f"{a},{b},5\n" for a in IDS for b in IDS),
    "quoted decimal commas": "user,channel,rate\n"
    + "".join(f'{u},{c},"{r:.2f}"\n'.replace(".", ",") for u, c, r in ROWS),
    "odd numbers": TABLE
    + "".join(f"x,{n},{text}\n" for n, text in enumerate(["5.", ".5", "-0", "1" * 25, "0." + "1" * 25])),
    "units": TABLE + "a,b,5 Mbps\n",
    "weights": TABLE.replace("\n", ",2\n").replace("rate,2", "rate,weight"),
}


@pytest.mark.parametrize("form", FORMS)
def test_both_readers_agree(both, form):
    result, scanned = both(FORMS[form])
    assert scanned and not isinstance(result, str)


@pytest.mark.parametrize("tail", ['"say ""hi""",b,5\n', "# one, two, 3\n", "a\u00a0,b,5\n"])
def test_what_the_scanner_leaves_to_the_general_reader(both, tail):
    result, scanned = both(TABLE + tail)
    assert not scanned and not isinstance(result, str)


@pytest.mark.parametrize("tail", ["a,b\n", "a,b,1,2\n", "a,b,-5\n", "a,b,fast\n", "a,b,nan\n", ",b,5\n", 'a,b,"5'])
def test_both_readers_give_the_same_message(both, tail):
    assert "line 4003" in both(TABLE + "\n" + tail)[0]


def test_missing_markers(both):
    assert both(TABLE + "a,b,-1\na,c,?\n", missing=[-1, "?"])[1]


def test_plain_numbers_are_rounded_as_python_rounds_them():
    pairs = zip(RNG.integers(1, 10**18, 100_000).tolist(), RNG.integers(1, 21, 100_000).tolist(), strict=True)
    texts = ["9007199254740993", "-0.5", *(f"{n // 10**k}.{n % 10**k:0{k}}" for n, k in pairs)]
    column = scanner.scan("\n".join(texts).encode(), 0, 1, scanner.Marks(",", "."), {0: True})[0]
    assert column.number.tolist() == list(map(float, texts))


@given(st.lists(st.text('0123456789.,;-" \ta\r\n', max_size=12), min_size=3, max_size=6), st.sampled_from(",;"))
def test_both_readers_agree_on_any_last_lines(both, cells, delimiter):
    both((TABLE[: TABLE.index("\n", 10_000) + 1] + ",".join(cells)).replace(",", delimiter))
