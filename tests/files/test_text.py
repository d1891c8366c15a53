import logging

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfopt import InputError, read, wlan
from tests.helpers import dense

CLEAN = "user,north,south,east\nZoë,54,1.5,0\n007,6,24,12\nbo b,0,9,36\n"
RATES, USERS, CHANNELS = [[54, 1.5, 0], [6, 24, 12], [0, 9, 36]], ("Zoë", "007", "bo b"), ("north", "south", "east")
BODY, MATRIX = CLEAN.split("\n", 1)[1], "54,1.5,0\n6,24,12\n0,9,36\n"
LINKS = [(u, c, r) for u, row in zip(USERS, RATES, strict=True) for c, r in zip(CHANNELS, row, strict=True)]
LONG = "".join(f"{u},{c},{r}\n" for u, c, r in LINKS)

FORMS = {
    "clean": CLEAN,
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("1.5", '"1,5"'),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace("bo b", '"bo b"').replace(",", "   "),
    "spaces without a corner": CLEAN.replace("bo b", '"bo b"').replace("user", "").replace(",", "  "),
    "spaces and units": (
        'user north south east\nZoë 54 Mbps 1,5 Mbps -\n007 6 Mbps 24 Mbps 12 Mbps\n"bo b" - 9 Mbps 36 Mbps'
    ),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "title": "Rates on floor 2\n" + CLEAN,
    "padded title": "Rates,,,\nFloor,2,,\n,,,\n" + CLEAN,
    "title as wide as the table": "Rates, by hand, at noon, in the lab\n\n" + CLEAN,
    "comments": "# one, two, three, four\n# 2 3\n" + CLEAN + "# the end\n",
    "commented header": "# " + CLEAN,
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n\n,,,\n"),
    "empty margin": "".join(f",,{line},\n" for line in CLEAN.splitlines()),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", "\u00a0\n"),
    "all quoted": "".join(",".join(f'"{c}"' for c in line.split(",")) + "\n" for line in CLEAN.splitlines()),
    "capitals": CLEAN.replace("user", "STATION"),
    "empty corner": CLEAN.replace("user", ""),
    "no corner": CLEAN.replace("user,", ""),
    "no link": CLEAN.replace(",0\n", ",NA\n").replace(",0,", ",-,"),
    "empty cells": CLEAN.replace(",0\n", ",\n").replace(",0,", ",,"),
    "units": CLEAN.replace("54", "54 Mbps").replace("24", "24Mbit/s"),
    "mixed units": (
        "user,north,south,east\nZoë,54 Mbps,1500 kbps,0\n007,6 Mbps,3 MB/s,12e6 bit/s\nbo b,,9 Mbps,36 Mbps\n"
    ),
    "totals": CLEAN + "Total,60,34.5,48\n",
    "a column of notes": CLEAN.replace("\n", ",ok\n").replace("east,ok", "east,note"),
    "an index before the labels": "".join(f"{n or '#'},{line}\n" for n, line in enumerate(CLEAN.splitlines())),
    "long": "user,channel,rate\n" + LONG,
    "long, other names": "Client MAC,BSSID,Data Rate (Mbps)\n" + LONG,
    "long, no header": LONG,
    "long, other order": "RATE;time;AP;Station\n" + "".join(f"{r};12:00;{c};{u}\n" for u, c, r in LINKS),
}


def same(network, users=USERS, channels=CHANNELS):
    assert (dense(network.rates).tolist(), network.users, network.channels) == (RATES, users, channels)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_files_network(file, form):
    same(read(file(FORMS[form])))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (",Zoë,007,bo b\nnorth,54,6,0\nsouth,1.5,24,9\neast,0,12,36\n", {"transpose": True}),
        (CLEAN.replace(",0", ",-1").replace("-107", "007"), {"missing": -1}),
        (CLEAN.replace(",0\n", ",?\n").replace(",0,", ",NaN,"), {"missing": ["?", "nan"]}),
        ("wer,wo,wie,was\n" + LONG.replace("\n", ",1\n"), {"columns": "wer,wo,wie"}),
        ("a,b,c,d\n" + LONG.replace("\n", ",1\n"), {"columns": [1, 2, 3]}),
        (CLEAN.replace("\n", ",5\n").replace("east,5", "east,west"), {"channels": "1-3"}),
        (CLEAN.replace("\n", ",5\n").replace("east,5", "east,west"), {"channels": ["*th", "EAST"]}),
        (CLEAN.replace("1.5", '"1,500"'), {"decimal": ","}),
    ],
)
def test_each_option_gives_the_clean_files_network(file, content, options):
    same(read(file(content), **options))


def test_with_or_without_header_and_labels(file):
    users, channels = ("user1", "user2", "user3"), ("channel1", "channel2", "channel3")
    for form in (MATRIX, "A title\n" + MATRIX, MATRIX.replace(",", " "), MATRIX.replace(",", " ").replace(".", ",")):
        same(read(file(form)), users, channels)
    same(read(file(BODY)), channels=channels)
    same(read(file("north,south,east\n" + MATRIX)), users)
    same(read(file("# north south east\n" + MATRIX.replace(",", " "))), users)
    same(read(file("id,1,6,11\n" + BODY)), channels=("1", "6", "11"))
    same(read(file(",0,1,2\n0,54,1.5,0\n1,6,24,12\n2,0,9,36\n")), ("0", "1", "2"), ("0", "1", "2"))
    same(read(file('"north" "south" "east"\n"1" 54 1.5 0\n"2" 6 24 12\n"3" 0 9 36\n')), ("1", "2", "3"))
    assert read(file("AP 1,AP 2\n1,2\n1,3\n")).rates.tolist() == [[1, 2], [1, 3]]
    assert read(file("rate\n54\n6\n")).rates.tolist() == [[54], [6]]
    assert read(file("user,a,b\n#1,,\n#2,1,2\n")).users == ("#1", "#2")


NAMES = st.lists(st.sampled_from(["hall", "lab 2", "big room", "3rd floor", "x-1", "n 7 b"]), min_size=1, unique=True)


@given(NAMES, NAMES, st.sampled_from([",.", ";,", ";.", "\t,", "\t.", "|,"]), st.booleans(), st.randoms())
def test_any_delimiter_with_any_decimal_mark(file, users, channels, marks, long, random):
    rates = [[random.choice([1.5, 24.25, 6]) for _ in channels] for _ in users]
    cells = [[str(rate).replace(".", marks[1]) for rate in row] for row in rates]
    rows = [["user", *channels], *([user, *row] for user, row in zip(users, cells, strict=True))]
    if long:
        links = ([row[0], *pair] for row in rows[1:] for pair in zip(channels, row[1:], strict=True))
        order = random.sample(range(3), 3)
        rows = [[row[j] for j in order] for row in (["station", "ap", "rate"], *links)]
    network = read(file("".join(marks[0].join(row) + "\n" for row in rows)))
    assert (dense(network.rates).tolist(), list(network.users), list(network.channels)) == (rates, users, channels)


def test_other_code_pages(file):
    users = ("Александр", "Наталья")
    assert read(file("user,a\n{},1\n{},2\n".format(*users).encode("cp1251"))).users == users
    assert read(file("user,a\nMałgorzata,1\n".encode("cp1250")), encoding="cp1250").users == ("Małgorzata",)


@pytest.mark.parametrize(
    ("content", "options", "notice"),
    [
        ("101,1,2\n102,1,3\n", {}, "add --labels"),
        ("who,a,b\n7,1,2\n9,1,3\n12,1,1\n", {}, "add --labels"),
        ("1,6,11\n54,6,9\n9,6,1\n", {}, "add --header"),
        ("007,1,2\n008,1,3\n", {}, "add --no-labels"),
        ("1,1,54\n1,2,6\n2,1,9\n2,2,24\n", {}, "--columns 1,2,3"),
        ("user,a,floor\nann,5,2\n", {}, 'took "floor"'),
        (
            "x,y,AP1,Room,time\n-3.5,-20,-60,4,12:00\n-2,-25,-70,5,12:01\n",
            {"values": "rssi"},
            '"x", "y", "Room", "time"',
        ),
        ("-60,-73.98571,1\n-70,-73.98512,2\n", {"values": "rssi"}, "strengths: 2, 3"),
        ("a,b\n100,20\n", {"values": "snr"}, "--missing 100"),
        ("sta,ap,rate\na,x,1\na,x,3\n", {}, "median"),
        ("sta,bssid,rate\na,0a:1b,1\nb,0A:1B,3\n", {}, '"0a:1b", "0A:1B" were kept apart'),
    ],
)
def test_a_doubtful_reading_gets_a_word(file, caplog, content, options, notice):
    read(file(content), **options)
    assert notice in " ".join(record.message for record in caplog.records if record.levelno == logging.WARNING)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("user,AP3\na,1\nb,-61\n", {}, r'line 3, column "AP3": -61 is negative.*--values rssi'),
        ("sta,ap,rate\na,x,1\nb,x,-2\nb,x,5\nb,x,6\n", {}, r'line 3, column "rate": -2 is negative'),
        ("a,b\n1,nan\n", {}, 'line 2, column "b": nan.*--missing'),
        ("a,b\n1,2\n1,inf\n", {}, "line 3.*inf"),
        ("a,b\n1,2\n1,2x\n", {}, 'line 3, column "b": "2x" is not a number'),
        ("1,x,3\n1,2,3\n", {}, "line 1, column 2"),
        ("a,b\n1,2\n1\n", {}, "line 3: 1 cell"),
        ("ann,1\nbo,1,2\ncy,1,2\n", {}, "line 2: 3 cells"),
        ("a,b\n1,2\n1,2,3\n1,2\n", {}, "line 3: 3 cells"),
        ('a,b\n1,2\n3,"4\n', {}, "line 3: a quote is never closed"),
        ("user,a\nann,1\nann,2\n", {}, 'line 3.*"ann" appears twice'),
        ("a,a\n1,2\n", {}, '"a" appears twice'),
        ("sta,ap,rate\na,x,1\n,y,2\n", {}, "line 3.*label is empty"),
        ("a,b\n", {}, "no numbers"),
        ("0,0\n0,0\n", {}, "Nobody can be served"),
        ("a;b\n1,234;5\n", {}, "--decimal"),
        ("a;b\n1.234;5\n", {}, "--decimal"),
        ("a;b\n1,5;2.5\n", {}, "decimal mark"),
        ("rate\n1,5\n2,5\n", {}, "--delimiter"),
        ("".join(f"{n},5,6\n" for n in range(1, 7)), {}, "--labels.*--no-labels"),
        ("a,b\n5 kbps,6\n1 Mbps,0\n", {}, "no unit"),
        ("a,b\n20 dB,6 dB\n", {}, "--values snr"),
        ("sta,ap,snr\na,x,20\n", {}, "--values snr"),
        ("a,b\n-60,0\n0,-70\n", {"values": "rssi"}, "--missing 0"),
        ("a\n-60\n61\n-70\n", {"values": "rssi"}, "line 3.*61"),
        ("a,b\n54,6\n", {"values": "rssi"}, "no column of rssi"),
        (CLEAN, {"channels": "west"}, '"west" matches none'),
        (CLEAN, {"weights": "price"}, '"price" matches none'),
        (CLEAN, {"weights": "1,2"}, "2 weights for 3 users"),
        (CLEAN, {"values": "watts"}, "rate, snr or rssi"),
        (CLEAN, {"sheet": 2}, "no sheets"),
    ],
)
def test_a_bad_or_ambiguous_file_names_the_place_and_the_cure(file, content, options, message):
    with pytest.raises(InputError, match=message):
        read(file(content), **options)


def test_signal_strengths(file):
    survey = file("AP1,AP2,AP3\n\u221266 dBm,100,-89\n-85,-90,NaN\n")
    assert read(survey, values="rssi").rates.tolist() == [[54, 0, 1], [6, 0, 0]]
    assert read(survey, values="RSSI", noise_floor=-96).rates.tolist() == [[54, 0, 1], [9, 1, 0]]
    tables = "Rate (Mbps);Min SNR\n0;-inf\n2;5\n7;20\n", "MCS,modulation,SNR,rate\n0,BPSK,5,2\n1,QPSK,20,7\n"
    for table in (wlan.RateTable((5, 20), (2, 7)), *(file(text, f"{n}.txt") for n, text in enumerate(tables))):
        assert read(survey, values="rssi", rate_table=table).rates.tolist() == [[7, 0, 2], [2, 2, 0]]
    assert read(file("a,b\n100,29\n"), values="snr").rates.tolist() == [[54, 54]]
    assert read(file("a,b\n100,29\n")).rates.tolist() == [[100, 29]]
    repeats = file("station,bssid,channel,rssi\ns,b,6,-50\ns,b,6,-85\ns,b,6,-89\ns,b,6,100\n")
    assert dense(read(repeats, values="rssi").rates).tolist() == [[6]]


@pytest.mark.parametrize(
    "weights",
    [
        "user,weight\nbo b,3\n007,2\nZoë,1\n",
        "007;2\nbo b;3\nZoë;1",
        "Zoe\u0308,1\n007,2\nbo b,3\n",
        "1\n2\n3\n",
        "1,2,3\n",
        "cost\n1\n2\n3",
        '{"007": 2, "Zoë": 1, "bo b": 3}',
    ],
)
def test_weights_from_a_file(file, weights):
    assert read(file(CLEAN), weights=str(file(weights, "weights.txt"))).weights.tolist() == [1, 2, 3]


def test_weights_from_a_column(file):
    lines = CLEAN.splitlines()
    for title, option in (("Weight", None), ("paid", "paid")):
        network = read(file("".join(f"{line},{n or title}\n" for n, line in enumerate(lines))), weights=option)
        same(network)
        assert network.weights.tolist() == [1, 2, 3]
    assert np.array_equal(read(file("user,ap,rate,cost\na,x,1,5\nb,x,1,2\na,y,1,\n")).weights, [5, 2])
    with pytest.raises(InputError, match=r"line 3.*another weight"):
        read(file("user,ap,rate,cost\na,x,1,5\na,y,1,2\n"))


@pytest.mark.parametrize(
    ("content", "users", "channels"),
    [
        ("user,channel,rate\nuser,a,\nbo,007,\nbo,a,1\n", ("user", "bo"), ("a", "007")),
        ("user,channel,note,rate\nuser,a,b,1\nbo,007,1,2\nbo,008,2,3\n", ("user", "bo"), ("a", "007", "008")),
        ("user,007,5\nuser,008,3\nbo,007,2\n", ("user", "bo"), ("007", "008")),
        ("user,lab,5\nbo,007,2\nbo,008,2\n", ("user", "bo"), ("lab", "007", "008")),
    ],
)
def test_a_user_named_user_beside_padded_ids(file, content, users, channels):
    network = read(file(content))
    assert (network.users, network.channels) == (users, channels)


def test_a_delimiter_that_ends_only_the_rows(file):
    for rows in ("ann,1,2,\n", "ann,1,2,\nbo,1,3,\n"):
        assert read(file("who,a,b\n" + rows)).channels == ("a", "b")
