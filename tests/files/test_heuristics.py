"""Tables as tools write them: each is read rightly, or gets a word that names the cause."""

import gzip
import io
import json
import logging
import unicodedata
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import io as matlab
from scipy import sparse

import pfopt
from pfopt import InputError, Network, read
from pfopt.files import limits
from tests.helpers import PAPER, close, dense

CASES = Path(__file__).with_name("cases")
W = [[54, 6.5, 12], [24, 36, 0], [1.5, 48, 18], [9, 11, 2]]
USERS, CHANNELS = ["laptop", "phone", "tablet", "sensor"], ["Lobby", "Kitchen", "Office"]
FRAME = pd.DataFrame(W, pd.Index(USERS, name="station"), CHANNELS)
LONG = FRAME.rename_axis(index="user", columns="channel").stack().reset_index(name="rate")
RSSI = {"values": "rssi"}


@pytest.fixture
def heard(caplog):
    """Reads a file, and returns its network and its notices."""

    def run(path, **options):
        caplog.clear()
        network = read(path, **options)
        return network, " ".join(record.message for record in caplog.records if record.levelno == logging.WARNING)

    return run


@pytest.mark.parametrize(
    ("name", "options", "rates", "notice"),
    [
        *((name, {}, W, "") for name in ("sparse.mtx", "dense.mtx", "octave-sparse.txt", "pandas.md")),
        *((name, {}, W, "") for name in ("pandas-long.json", "pandas-split.json", "pandas.jsonl")),
        *((name, {}, W, "numbers the rows") for name in ("pandas-index.csv", "r-table.txt")),
        *((name, {}, W, '"Total"') for name in ("total-first.csv", "total-and-average.csv", "total-long.csv")),
        *((name, {}, PAPER, "") for name in ("octave-two-columns.txt", "version-4.mat", "string-object.mat")),
        ("pandas-margins.csv", {}, W, '"All": the sum'),
        ("epoch.json", {}, W, '"seen": a time'),
        ("two-headers.csv", {}, W, 'left out "channel"'),
        ("pandas-columns.json", {}, np.transpose(W), '"Lobby", "Kitchen", "Office") for the users'),
        ("pandas-columns.json", {"transpose": True}, W, ""),
        ("triples-named.csv", {}, [[54, 6], [24, 36]], ""),
        ("triples-numpy.txt", {}, None, "--columns 1,2,3"),
        ("triples-numpy.txt", {"columns": "1,2,3"}, W, ""),
        ("octave-two-variables.txt", {"variable": "R"}, W, ""),
        ("thousands.tsv", {}, None, '--decimal ","'),
        ("thousands.tsv", {"decimal": ","}, [[1200, 54], [2400, 866]], ""),
        ("mac-spellings.csv", {}, None, "kept apart"),
        ("workspace.mat", {}, [[4, 2], [1, 5]], ""),
        ("workspace.mat", {"variable": "survey.rates"}, [[4, 2], [1, 5]], ""),
        ("two-headers-long.csv", RSSI, [[54, 18], [36, 54], [0, 36]], ""),
        ("percent.csv", {}, [[50, 25], [10, 80]], ""),
        ("pairs.csv", RSSI, [[54, 18, 0], [36, 54, 36]], ""),
        ("size-line.txt", {"skip": 1, "skip_last": 1}, [[500, 300, 200], [100, 300, 600]], ""),
    ],
)
def test_the_cases(heard, name, options, rates, notice):
    network, said = heard(CASES / name, **options)
    assert notice in said and bool(notice) == bool(said)
    assert rates is None or np.array_equal(dense(network.rates), rates)


@pytest.mark.parametrize(
    ("name", "values", "throughput"),
    [
        ("airodump.csv", "rssi", [27, 9, 0, 36, 0]),
        ("wigle.csv", "rssi", [27, 54, 18]),
        ("ns3-uplink.txt", "snr", [9, 18, 1]),
        ("ns3-uplink.txt", "linear-snr", [9, 18, 1]),
        ("unsigned-rssi.csv", "unsigned-rssi", [30, 30, 45]),
        ("unifi.json", "rssi", [54, 12, 27]),
    ],
)
def test_the_exports(name, values, throughput):
    close(pfopt.solve(read(CASES / name, values=values)).throughput, throughput)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("octave-two-variables.txt", {}, '--variable: "R", "S"'),
        ("error-cell.xls", {}, 'cell C3 holds "#DIV/0!"'),
        ("unsigned-rssi.csv", {}, "sign is missing.*unsigned-rssi"),
        ("unsigned-rssi.csv", RSSI, "sign is missing.*unsigned-rssi"),
        ("size-line.txt", {}, "size of a 2 x 3 matrix.*--skip 1 --skip-last 1"),
        ("workspace.mat", {"variable": "survey"}, "Name a field"),
        ("sparse.mtx", {"skip": 1}, "Leave out --skip"),
    ],
)
def test_the_cases_that_are_refused(name, options, message):
    with pytest.raises(InputError, match=message):
        read(CASES / name, **options)


def with_row(label, values):
    return pd.concat([FRAME, pd.DataFrame([list(values)], [label], CHANNELS)])


@pytest.mark.parametrize(
    ("frame", "notice"),
    [
        (with_row("Grand Total", FRAME.sum()), "the sum"),
        (with_row("avg", FRAME.mean().round(1)), "the mean"),
        (pd.concat([with_row("mean", FRAME.mean()), FRAME.agg(["max", "min"])]), "statistic"),
        (pd.concat([FRAME[:2], FRAME[:2].agg(["sum"]).rename({"sum": "Floor 1 total"}), FRAME[2:]]), "the sum"),
        (FRAME.assign(Sum=FRAME.sum(axis=1))[["Sum", *CHANNELS]], "the sum"),
        (LONG.pivot_table("rate", "user", "channel", margins=True, sort=False), "the mean"),
        (FRAME.assign(t=1_709_287_200 + np.arange(4) * 7), "a time"),
        (FRAME.assign(time=[0, 0.1, 0.2, 0.3]), "a time"),
        (FRAME.assign(lat=[48.13743, 48.13751, 48.13702, 48.13799]), "a coordinate"),
        (FRAME.assign(battery=["85%", "20%", "5%", "100%"]), '"battery"'),
        (pd.concat([with_row("Freq (MHz)", [2412, 2437, 2462])[4:], FRAME]), "about the channels"),
    ],
)
def test_a_line_that_is_surely_something_else_is_left_out(heard, file, frame, notice):
    network, said = heard(file(frame.to_csv()))
    assert network.rates.tolist() == W and notice in said and "left out" in said


@pytest.mark.parametrize(
    ("frame", "notice"),
    [
        (with_row("Yhteensä", FRAME.sum()), "the sum"),
        (with_row("Keskiarvo", FRAME.mean()), "the mean"),
        (FRAME.assign(both=FRAME.sum(axis=1)), "the sum"),
        (with_row("All", [1, 2, 7]), "named as a total"),
        (FRAME.assign(seq=[1, 2, 3, 4]), "a counter"),
        (FRAME.assign(serial=[90417, 90288, 91003, 90001]), "ids"),
        (FRAME.assign(p=[11.57549, 11.57502, 11.57611, 11.57583]), "a coordinate"),
        (FRAME.assign(sent=[8e4, 9e5, 2e7, 3e4]), "far larger"),
        (FRAME.assign(x=[0.5, 3, 2, 7], y=[4, 1.5, 2, 2]), '"x", "y"'),
    ],
)
def test_a_line_that_may_be_something_else_stays_with_a_word(heard, file, frame, notice):
    network, said = heard(file(frame.to_csv()))
    assert network.shape == frame.shape and notice in said and "took" in said
    with pytest.warns(UserWarning, match=r"add \.drop\("):
        assert Network(frame).shape == frame.shape


@pytest.mark.parametrize("rates", [W, PAPER, np.ones((5, 5)), np.eye(4), np.multiply(W, 1e8), [[6], [12], [18]]])
def test_a_clean_table_gets_no_word(heard, file, rates):
    frame = pd.DataFrame(rates).add_prefix("AP").rename(lambda at: ["Max", "Min", "Al", "Sam", "Eve"][at])
    assert heard(file(frame.to_csv()))[1] == ""


def test_the_flags_bring_a_line_back():
    assert read(CASES / "pandas-margins.csv", users="*", channels="*").shape == (5, 4)
    assert read(CASES / "pandas-margins.csv", users=["phone", "3"]).users == ("phone", "tablet")


def test_the_surveys_get_no_notice_but_for_their_context(heard, data):
    for name, notices in (("uji-indoorloc.csv", 1), ("tampere.csv", 0), ("uci-wireless.txt", 1)):
        said = heard(data / name, **RSSI)[1]
        assert said.count(name) == said.count("cannot be signal strengths") == notices


def test_the_read_line_shows_who_is_who(cli):
    assert 'users "Lobby", "Kitchen", "Office"; channels "laptop"' in cli("solve", CASES / "pandas-columns.json").err


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("job,a,b\nx,1,2\ny,1,3\nSupply,100,0.5\n", {}),
        ("gpu,x,y,supply\na,1,1,100\nb,2,3,0.5\n", {"transpose": True}),
        ("job,gpu,speed,supply\nx,a,1,100\nx,b,2,0.5\ny,a,1,100\ny,b,3,\n", {}),
        ('{"x": {"a": 1, "b": 2}, "y": {"a": 1, "b": 3}, "supply": {"b": 0.5, "a": 100}}', {}),
        ('{"rates": [[1, 2], [1, 3]], "supply": [100, 0.5]}', {}),
        ("job,a,b\nx,1,2\ny,1,3\nsupply,7,7\n", {"supply": "100,0.5"}),
        ("job,a,b\nx,1,2\ny,1,3\n", {"supply": "gpu,supply\nb,0.5\na,100\n"}),
    ],
)
def test_supplies(file, content, options):
    options = {key: file(text, "s.csv") if "\n" in str(text) else text for key, text in options.items()}
    network = read(file(content, "table"), **options)
    assert (dense(network.rates).tolist(), network.supply.tolist()) == (PAPER, [100, 0.5])


def test_a_column_of_supplies_asks_for_a_transpose(file):
    with pytest.raises(InputError, match="--transpose"):
        read(file("gpu,x,y,supply\na,1,1,100\nb,2,3,0.5\n"))


def test_an_address_wins_over_a_name_that_repeats_and_over_a_radio_channel(file):
    rows = "".join(f"iPhone,02:00:00:00:0b:0{n},6,02:00:00:00:0a:0{n},-60\n" for n in (1, 2))
    assert read(file("hostname,mac,channel,peer,signal\n" + rows), **RSSI).shape == (2, 2)


def test_linear_snr_and_unsigned_rssi(heard, file):
    assert read(file("a,b\n1000,20\n0,100\n"), values="linear-snr").rates.tolist() == [[54, 18], [0, 36]]
    assert "linear-snr" in heard(file("ue,cell,sinr\n1,1,1000\n2,1,20\n"), values="snr")[1]
    with pytest.raises(InputError, match=r"line 2.*negative.*--values rssi"):
        read(file("sta,ap,rssi\na,x,-60\n"), values="unsigned-rssi")


def test_skipping_lines(file, tmp_path):
    table = FRAME.to_csv()
    with pytest.raises(InputError, match="--skip-last 2"):
        read(file(table + "Printed on Monday\nPage 1\n"))
    assert read(file("7;8\n" * 9 + table + "Printed on Monday\n\n"), skip=9, skip_last=1).rates.tolist() == W
    with pytest.raises(InputError, match='line 4, column "Lobby"'):
        read(file("1\n" + table.replace("24.0", "-24")), skip=1)
    FRAME.to_excel(tmp_path / "a.xlsx")
    assert read(tmp_path / "a.xlsx", skip_last=1).shape == (3, 3)


def test_dotted_paths(file, tmp_path):
    document = {"site": {"name": "barn", "runs": [{"b": PAPER}, {"b": W, "by": {"v1.0": PAPER}}]}}
    path = file(json.dumps(document), "a.json")
    with pytest.raises(InputError, match="--variable"):
        read(path)
    assert read(path, variable="site.runs.1.b").rates.tolist() == W
    assert read(path, variable="site.runs.1.by.v1.0").rates.tolist() == PAPER
    records = [{"who": {"name": user}, "ap": channel, "link": {"mbps": rate}} for user, channel, rate in LONG.values]
    assert dense(read(file(json.dumps(records), "a.json"), columns="who.name,ap,link.mbps").rates).tolist() == W
    matlab.savemat(tmp_path / "a.mat", {"s": {"inner": {"b": W, "weights": [1, 2, 3, 4]}, "c": PAPER}, "note": "hi"})
    assert read(tmp_path / "a.mat", variable="s.inner.b").weights.tolist() == [1, 2, 3, 4]
    field = "# name: {}\n# type: matrix\n# rows: 2\n# columns: 2\n 1 2\n 1 {}\n\n\n"
    struct = "# name: s\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 1\n"
    assert read(file(struct + field.format("b", 3) + field.format("b", 4)), variable="s.b").rates.tolist() == PAPER


def test_a_large_sparse_logical_matrix(tmp_path):
    matlab.savemat(tmp_path / "a.mat", {"b": sparse.eye_array(12_000, dtype=bool, format="csc")})
    assert len(read(tmp_path / "a.mat").links.rate) == 12_000


def test_an_accent_has_one_meaning(file):
    one, other = (unicodedata.normalize(form, "Büro") for form in ("NFC", "NFD"))
    network = read(file(f"user,channel,rate\n{one},{one},1\n{other},b,2\nc,{other},3\n"), channels=other)
    assert (network.users, network.channels) == ((one, "c"), (one,))
    assert Network(network, {other: 2, "c": 1}).weights.tolist() == [2, 1]
    assert pfopt.certify(network, {other: {other: 0.5}, "c": {one: 0.5}}).ok


def test_a_dataframe_gets_the_care_of_a_file():
    assert dense(Network(LONG).rates).tolist() == W
    numeric = pd.DataFrame({"user": [1, 1, 2, 2], "channel": [1, 2, 1, 2], "rate": [1, 2, 1, 3]})
    assert dense(Network(numeric).rates).tolist() == PAPER and Network(numeric).users == (1, 2)
    with pytest.warns(UserWarning, match="long table"):
        Network(numeric.set_axis(list("abc"), axis=1))
    for frame, cure in (
        (FRAME.replace(0, np.nan), r"\.fillna\(0\)"),
        (FRAME.reset_index(), r"\.set_index\('station'\)"),
        (FRAME.assign(at=pd.Timestamp("2026-01-01")), r"\.drop\(columns='at'\)"),
        (pd.concat([LONG, LONG]), "groupby"),
    ):
        with pytest.raises(InputError, match=cure):
            Network(frame)


def test_an_error_cell_however_its_xml_is_spelled(file, tmp_path):
    FRAME.astype(object).replace(36, "#REF!").to_excel(tmp_path / "a.xlsx", engine="openpyxl")
    with zipfile.ZipFile(tmp_path / "a.xlsx") as old, zipfile.ZipFile(tmp_path / "b.xlsm", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'r="C3" t="e"', b"t='e' r='C3'"))
    with pytest.raises(InputError, match='cell C3 holds "#REF!"'):
        read(tmp_path / "b.xlsm")


def test_a_long_integer_label_is_written_as_text(tmp_path):
    pfopt.save(pfopt.solve(Network(PAPER, users=[262011234567890123, 7])), tmp_path / "a.xlsx")
    assert [cell.value for cell in openpyxl.load_workbook(tmp_path / "a.xlsx")["users"]["A"][1:]] == [
        "262011234567890123",
        7,
    ]


def saved(save, *arguments, **options):
    data = io.BytesIO()
    save(data, *arguments, **options)
    return data.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "limit"),
    [
        ("a.csv.gz", gzip.compress(b"1,2\n" * 10_000), "MAX_BYTES"),
        ("a.mat", saved(matlab.savemat, {"s": {"b": np.ones((100, 100))}}, do_compression=True), "MAX_BYTES"),
        (
            "a.parquet",
            pd.DataFrame({"a": ["x" * 20_000], "b": [1]}).to_parquet(compression="zstd", write_statistics=False),
            "MAX_BYTES",
        ),
        ("a.parquet", pd.DataFrame({"a": np.ones(10_000)}).to_parquet(), "MAX_CELLS"),
        ("a.mtx", "%%MatrixMarket matrix coordinate real general\n9000 2 1\n1 1 1\n", "MAX_SIDE"),
        ("a.mtx", "%%MatrixMarket matrix array real general\n100 100\n1\n", "MAX_CELLS"),
        ("a.txt", "# name: b\n# type: sparse matrix\n# nnz: 1\n# rows: 9000\n# columns: 1\n1 1 1\n", "MAX_SIDE"),
        ("a.jsonl", '{"a": 1, "b": 2}\n' * 4000, "MAX_CELLS"),
    ],
    ids=lambda value: value if len(value) < 12 else "",
)
def test_the_limits_hold_in_every_format(file, monkeypatch, name, content, limit):
    monkeypatch.setattr(limits, limit, 5000)
    with pytest.raises(InputError, match="unpacks to" if limit == "MAX_BYTES" else "the limit is"):
        read(file(content, name))


@pytest.mark.parametrize("name", ["sparse.mtx", "dense.mtx", "octave-sparse.txt", "version-4.mat", "workspace.mat"])
def test_a_file_that_is_cut_short_is_refused(file, name):
    data = (CASES / name).read_bytes()
    with pytest.raises(InputError):
        read(file(data[: len(data) * 7 // 8], name))
