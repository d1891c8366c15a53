"""Cellular logs as simulators and phones write them."""

import bz2
import logging
import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

import pfopt
from pfopt import InputError, read
from pfopt.cli.schedule import TraceInput
from tests.files.helpers import result
from tests.helpers import close, dense

CASES = Path(__file__).with_name("cases")
SHANNON = "--values snr --rate-table shannon"
RATES = np.random.default_rng(0).integers(1, 16, (8, 2)).astype(float)


@pytest.fixture
def load(file, caplog):
    """Reads a trace. Returns its rates, its grants and its notices."""

    def run(content, grants=None, weights=None, **options):
        caplog.clear()
        trace, granted = replace(TraceInput(str(file(content))), **options).load(1.0, grants, weights)
        said = " ".join(record.message for record in caplog.records if record.levelno == logging.WARNING)
        return trace, granted, said

    return run


def log(times, header="time", rates=RATES):
    """A long table with one time, or several joined by commas, for each slot."""
    rows = (f"{time},u{i},{rate:g}\n" for time, row in zip(times, rates, strict=False) for i, rate in enumerate(row))
    return f"{header},ue,rate\n{''.join(rows)}"


@pytest.mark.parametrize(
    ("command", "slots", "total", "said"),
    [
        (f"slot-in-frame.txt {SHANNON}", 4, 6.41337, 'times in "Time"'),
        ("two-frames.csv --values cqi", 4, 4.7739, 'times in "sfn+slot"'),
        ("midnight.csv --slot 1", 4, 7.5, "pass midnight"),
        ("rounded-clock.csv --slot 0.001", 4, 9, ""),
        ("excel-dates.csv", 2, 8.5, ""),
        ("hour-one-digit.csv", 2, 8.5, ""),
        ("dotted-time.csv --values cqi", 2, (2.4063 + 3.9023) / 2, "64QAM table"),
        ("dotted-time.csv --values cqi --rate-table 256QAM", 2, (3.9023 + 5.5547) / 2, "256QAM table"),
        ("trace-weight.csv", 2, 9, 'weights from column "weight"'),
        ("wide-two-measures.csv --values cqi", 2, (1.4766 + 3.9023) / 2, "2 users"),
        (f"c-rnti.csv {SHANNON}", 3, 6.54928, 'users in "C-RNTI"'),
        (f"two-directions.csv {SHANNON} --where direction=DL", 2, 7.81335, "4 of 8 rows"),
        ("trace-case.csv", 3, None, '"ann", "Ann" were kept apart'),
        (f"unavailable.csv {SHANNON}", 4, 3.06757, '"unavailable"'),
        ("mean-cqi.csv --values cqi", 2, (2.7305 * 0.6 + 3.3223 * 0.4 + 3.9023 * 2 / 3 + 4.5234 / 3) / 2, "interpol"),
        ("ns3-trailing-tab.txt --columns start,IMSI,RxBytes", 2, 850, "2 users"),
        ("prb-grants.csv --values cqi", 2, (1.4766 + 5.5547) / 2, "1 channel"),
    ],
)
def test_the_logs(cli, command, slots, total, said):
    name, *flags = command.split()
    found, err = result(cli, CASES / name, *flags)
    assert found["slots"] == slots and said in err
    if total is not None:
        close(sum(found["optimum"]["throughput"]), total)


def test_the_order_the_weights_and_the_grants_of_the_logs(cli):
    for name in ("frame-wrap.csv", "frame-wrap-in-order.csv"):
        close(result(cli, CASES / name, "--values", "cqi", "--window", 2)[0]["schedulers"][0]["total"], 3.6455)
    close(result(cli, CASES / "trace-weight.csv")[0]["optimum"]["throughput"], [6.75, 2.25])
    for name, flags in (
        ("two-frames.csv", ["--values", "cqi", "--grants", "granted"]),
        ("ns3-sinr.txt", [*SHANNON.split(), "--grants", CASES / "ns3-grants.txt"]),
    ):
        close(result(cli, CASES / name, *flags)[0]["schedulers"][-1]["efficiency"], 1)
    yours = result(cli, CASES / "prb-grants.csv", "--values", "cqi", "--grants", "prbs", "-o", "a.svg")[0]
    close(yours["schedulers"][-1]["throughput"], [1.4766 * 0.6 / 2, (2.4063 * 0.4 + 5.5547) / 2])


@pytest.mark.parametrize(
    ("name", "options", "throughput"),
    [
        ("rnti-per-cell.txt", {"values": "snr"}, [27, 0.5, 0.5, 27]),
        ("joined.csv", {"values": "rssi"}, [54, 18, 27]),
        ("margin-rssi.csv", {"values": "snr"}, [54, 36]),
        ("ratings.csv", {"columns": "1,2,3"}, [4, 5, 4]),
        ("ratings-bare.tsv", {"columns": "1,2,3"}, [4, 4, 5]),
    ],
)
def test_the_networks(name, options, throughput):
    close(pfopt.solve(read(CASES / name, **options)).throughput, throughput)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"schedule two-directions.csv {SHANNON}", "--where direction=DL"),
        ("solve kismet.csv --values rssi", "lists no stations"),
        ("solve ratings.csv", "--columns 1,2,3"),
        ("solve ratings-bare.tsv", "--columns 1,2,3"),
        ("solve margin-rssi.csv --values rssi", "unsigned-rssi.*--values snr"),
        ("solve margin-rssi.csv", "unsigned-rssi.*--values snr"),
    ],
)
def test_the_files_that_need_a_flag(cli, command, message):
    verb, name, *flags = command.split()
    said = cli(verb, CASES / name, *flags).err
    assert re.search(message, said) and "--no-labels" not in said


@pytest.mark.parametrize(
    "layout",
    [
        "%Y-%m-%dT%H:%M:%S+02:00",
        "%Y/%m/%d %H:%M:%S",
        "%Y.%m.%d_%H.%M.%S",
        "%Y-%m-%d_%H-%M-%S",
        "%Y%m%dT%H%M%S",
        '"%Y-%m-%d %H:%M:%S,%f"',
        "%d.%m.%Y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%d-%b-%Y %H:%M:%S",
        "%a %b %d %H:%M:%S %Y",
        "%b %d %H:%M:%S",
        "%m-%d %H:%M:%S.000",
        "%H:%M:%S",
        "%I:%M:%S %p",
    ],
)
def test_the_spellings_of_a_time(load, layout):
    times = pd.date_range("2024-05-31 23:59:56", periods=8, freq="s").strftime(layout)
    assert load(log(times), slot=1)[0].rates[:, :, 0].tolist() == RATES.tolist()


def test_day_and_month_are_asked_for_only_where_they_matter(load):
    same_order, other_order = log(["1/2/2024", "1/3/2024"]), log(["1/2/2024", "2/1/2024"])
    assert len(load(same_order)[0].rates) == 2
    for content, options in ((same_order, {"slot": 86400}), (other_order, {})):
        with pytest.raises(InputError, match=r'line 2.*"1/2/2024".*--date-order dmy.*--date-order mdy'):
            load(content, **options)
    assert len(load(same_order, slot=86400, date_order="dmy")[0].rates) == 30
    assert load(other_order, date_order="dmy")[0].rates[:, :, 0].tolist() == RATES[[1, 0]].tolist()
    for text in ("now", "31/31/2024", "may", "13/13/2024 1:00 PM"):
        with pytest.raises(InputError, match=r"line 6.*is no time"):
            load(log(["2024-01-01", "2024-01-02", text]))


@pytest.mark.parametrize(
    ("header", "times", "options", "notice"),
    [
        ("sfn,subframe", [f"{(1023 + n // 4) % 1024},{n % 4}" for n in range(8)], {"slot": 1}, "start again 1 time"),
        ("frame,sframe", [f"{1 + n // 4},{1 + n % 4}" for n in range(8)], {"slot": 1}, ""),
        ("tti", [(10236 + n) % 10240 for n in range(8)], {"slot": 1}, "start again 1 time"),
        ("slot", [n % 3 for n in range(8)], {}, "start again 2 times"),
        ("time,tti", [f"{n // 4},{(10236 + n) % 10240}" for n in range(8)], {}, "start again"),
        ("time,frame", [f"{n // 4},{n}" for n in range(8)], {}, ""),
        ("date,time", [f"2024-05-{1 + n // 2:02},{8 + n % 2}:00" for n in range(8)], {}, ""),
        ("sec,part", [f"{n // 4},{n % 4 * 250}" for n in range(8)], {"columns": "sec+part,ue,rate"}, ""),
        ("time", [f"{100 + n * 0.0125:.3f}" for n in range(8)], {"slot": 0.0125}, ""),
        # A column named "time" that measures something else does not unseat a sound slot number.
        ("slot,time", [f"{n},{7 * n % 5}" for n in range(8)], {}, ""),
    ],
)
def test_clocks(load, header, times, options, notice):
    trace, _, said = load(log(times, header), **options)
    assert trace.rates[:, :, 0].tolist() == RATES.tolist() and notice in said and bool(said) == bool(notice)


def test_rows_out_of_order_are_no_wrap(load):
    for order in (range(7, -1, -1), [4, 5, 6, 7, 0, 1, 2, 3], [3, 0, 6, 1, 7, 2, 5, 4]):
        trace, _, said = load(log(order, rates=RATES[list(order)]))
        assert trace.rates[:, :, 0].tolist() == RATES.tolist() and not said


def test_a_late_user_in_a_wrapped_file_that_is_sorted_by_user(load):
    rows = [(t, "a") for t in (1021, 1022, 1023, 0, 1)] + [(t, "b") for t in (0, 1)]
    trace = load("sfn,ue,rate\n" + "".join(f"{t},{u},{n + 1}\n" for n, (t, u) in enumerate(rows)))[0]
    assert trace.rates[:, :, 0].T.tolist() == [[1, 2, 3, 4, 5], [0, 0, 0, 6, 7]]


def doubled(column, values):
    """The log of ``RATES``, and beside each row one with another value in a further column."""
    header, *rows = log(range(8)).splitlines()
    return f"{header},{column}\n" + "".join(f"{row},{values[0]}\n{row}9,{values[1]}\n" for row in rows)


@pytest.mark.parametrize(
    ("column", "values"), [("link", ["downlink", "uplink"]), ("Richtung", ["ab", "auf"]), ("bwpId", [0, 1])]
)
def test_an_unused_key_stops_the_reading_and_its_advice_works(load, column, values):
    with pytest.raises(InputError, match=f'"{column}"') as error:
        load(doubled(column, values))
    where = shlex.split(re.search(r"--where (\S+?)\.?( |$)", str(error.value))[1])
    assert load(doubled(column, values), where=where)[0].rates[:, :, 0].tolist() == RATES.tolist()
    assert f'"{column}"' in load(doubled(column, values), columns="time,ue,rate")[2]


def test_a_key_with_a_known_name_joins_its_role(load):
    assert load(doubled("bssid", "xy"))[0].rates[:, :, 0].tolist() == RATES.tolist()
    cells = doubled("cellId", "12").replace("ue", "rnti")
    trace, _, said = load(cells)
    assert trace.people.users == ("1/u0", "2/u0", "1/u1", "2/u1") and "--where cellId=1" in said
    trace, _, said = load(cells, columns="time,cellId+rnti,cellId,rate")
    assert trace.rates[:, ::2, 0].tolist() == RATES.tolist() and not trace.rates[:, ::2, 1].any() and not said


def test_repeats_that_no_key_explains_are_averaged(load):
    rows = "".join(f"{n // 6},u{n % 2},{n % 6},{n},{n * 7 % 23}\n" for n in range(48))
    trace, _, said = load("time,ue,rate,seq,size\n" + rows)
    assert trace.rates[:, :, 0].tolist() == [[2, 3]] * 8 and said.endswith("16 times.")


def test_a_network_names_the_column_that_parts_its_repeats(file, caplog):
    rows = "".join(f"{user},ap,{band},{band * 10}\n" for user in "ab" for band in (2, 5))
    read(file("user,ap,band,rate\n" + rows))
    assert "--where band=2" in caplog.text and "--columns user,ap+band,rate" in caplog.text
    assert read(file("user,ap,band,rate\n" + rows), columns="user,ap+band,rate").channels == ("ap/2", "ap/5")
    caplog.clear()
    read(file("user,ap,run,rate\n" + rows))
    assert "median" in caplog.text and "--where" not in caplog.text
    with pytest.raises(InputError, match="--where way=DL"):
        read(file("user,ap,way,rate\na,x,UL,1\na,x,DL,9\n"))
    assert read(file("a,b,ap,rate\nx/y,z,k,1\nx,y/z,k,2\n"), columns="a+b,ap,rate").shape == (2, 1)


@pytest.mark.parametrize(
    ("content", "where"),
    [
        ("user,floor,a,b\nann,2,1,2\ncy,3,9,9\nbo,2.0,1,3\n", "floor=2,2.0"),
        ("user,floor,a,b\nann,2.0,1,2\ncy,3,9,9\nbo,2.0,1,3\n", {"floor": 2}),
        ("user,a,b\nann,1,2\ncy,9,9\nbo,1,3\n", {"user": ["ANN", "bo"]}),
        ("who,what,day,n\nann,a,Mo,1\nann,b,Mo,2\nann,a,Tu,9\nbo,a,Mo,1\nbo,b,Mo,3\n", ["day=Mo"]),
        ('{"rates": [[1, 2], [9, 9], [1, 3]], "users": ["ann", "cy", "bo"], "channels": ["a", "b"]}', "1=ann,bo"),
    ],
)
def test_where(file, content, where):
    network = read(file(content, "table"), where=where)
    assert (dense(network.rates).tolist(), network.users) == ([[1, 2], [1, 3]], ("ann", "bo"))


@pytest.mark.parametrize(
    ("where", "message"),
    [
        (["floor"], "Give COLUMN=VALUE"),
        (["floor!=2"], "Give COLUMN=VALUE"),
        (["room=2"], '"room" is no single column'),
        (["floor=7"], 'no row has "7".*one of "2", "3"'),
        (["floor=2", "user=cy"], "at once"),
        (["floor=3"], 'line 3, column "a": -9 is negative'),
    ],
)
def test_a_bad_where(cli, file, where, message):
    run = cli("verify", file("user,floor,a\nann,2,1\ncy,3,-9\n"), *(f"--where={each}" for each in where))
    assert run.status == 2 and re.search(message, run.err)


def test_traces_share_the_weights_the_totals_and_the_labels_of_networks(load):
    content = "time,ue,rate,paid\n0,a,1,3\n0,b,2,1\n0,Total,3,4\n1,a,4,3\n1,b,1,1\n1,Total,5,4\n"
    trace, _, said = load(content, weights="paid")
    assert trace.people.weights.tolist() == [3, 1] and 'left out "Total"' in said
    assert load(content.replace("paid", "weight"), users=["b", "a"])[0].people.weights.tolist() == [1, 3]
    trace, _, said = load("time,ue,rate,weight\n0,a,1,0.3\n1,a,4,0.2\n")
    assert trace.people.weights.tolist() == [1] and "took no weights" in said
    assert load("time,a_snr,a_power,b_snr\n0,20,3,30\n", values="snr")[0].people.users == ("a_snr", "b_snr")


@pytest.mark.parametrize(
    ("content", "options", "wanted", "unwanted"),
    [
        ("", {}, "time, user and value", "channel"),
        ("time,ue,rate\n", {}, "time, user and value", "channel"),
        ("a,a\n1,2\n", {}, 'line 1, column 2: the user label "a" appears twice', "--"),
        ("time,a_cqi,b_cqi\n0,1,2\n", {}, "--values cqi", "snr"),
        ("time,ue,cqi\n0,a,3\n1,a,255\n", {"values": "cqi"}, "--missing 255", "--values"),
        ("time,ue,cqi\n0,a,22\n1,a,27\n", {"values": "cqi"}, "from 0 to 15", "--missing"),
        ("time,ue,rate\n0,a,-71\n1,a,-80\n", {}, "--values rssi", "snr"),
        ("time,ue,rate\n0,a,5\n1,a,-999\n", {}, "--missing -999", "--values"),
        ("time,ue,rssi (dBm)\n0,a,71\n1,a,80\n", {"values": "rssi"}, "unsigned-rssi", "snr"),
        ("time,ue,rssi\n0,a,3\n1,a,6\n", {"values": "rssi"}, "--values snr", "unsigned"),
        ("time,speed,cqi\n0,30,3\n1,31,6\n", {"values": "cqi"}, "one user's log, add --users cqi", "speed."),
        ("time,ue,rate\n0,a,3\n", {"rate_table": "256qam"}, "--values cqi", "snr"),
        ("time,ue,cqi\n0,a,3\n", {"values": "cqi", "rate_table": "shannon"}, "64qam or 256qam", "snr"),
    ],
)
def test_advice_fits_the_data(load, content, options, wanted, unwanted):
    with pytest.raises(InputError) as error:
        load(content, **options)
    message = str(error.value).rpartition("table.csv")[2]
    assert wanted in message and unwanted not in message


def test_counts_of_resource_blocks(load, file):
    content = "tti,ue,rate,got\n0,a,1,15\n0,b,1,10\n1,a,1,0\n1,b,1,20\n"
    with pytest.raises(InputError, match="--resource-blocks"):
        load(content, "got")
    assert load(content, "got", resource_blocks=50)[1][:, :, 0].tolist() == [[0.3, 0.2], [0, 0.4]]
    with pytest.raises(InputError, match=r"line 2, slot 0.*25 or more"):
        load(content, "got", resource_blocks=24)
    counts = file("tti,ue,start_prb,nPRB\n0,a,0,15\n0,b,15,10\n1,b,0,20\n", "grants.csv")
    assert load(content, str(counts), users=["b"])[1][:, :, 0].tolist() == [[0.4], [0.8]]


def test_a_file_of_grants_has_the_clock_the_users_and_the_rows_of_its_trace(load, file):
    times = [f"{(1023 + n // 4) % 1024},{n % 4}" for n in range(8)]
    content = log(times, "sfn,slot").replace("\n", ",DL\n").replace("rate,DL", "rate,dir")
    grants = file("# by the MAC\nsfn;slot;dir;ue;granted\n0;1;DL;u1;1\n0;1;UL;u0;1\n0;2;DL;u1;0\n", "grants.csv")
    assert load(content, str(grants), where=["dir=DL"])[1][:, 0].tolist() == [-1] * 5 + [1, -1, -1]
    with pytest.raises(InputError, match="both directions"):
        load(content, str(grants))
    grants = file("time,ue\n10:00:01,u1\n10:00:00,u0\n", "grants.csv")
    assert load(log(["10:00:00", "10:00:01"]), str(grants))[1].tolist() == [[0], [1]]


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


def test_bzip2_at_every_level(file):
    for level in range(1, 10):
        assert read(file(bz2.compress(b"1,2\n1,3\n", level), "a.csv.bz2")).shape == (2, 2)
    assert read(file("BZh1,BZh9\n1,2\n")).channels == ("BZh1", "BZh9")


def test_a_formula_that_xlsxwriter_never_calculated(tmp_path):
    pd.DataFrame({"a": [1, "=1+2"], "b": [0, 3]}).to_excel(tmp_path / "a.xlsx", engine="xlsxwriter", index=False)
    with pytest.raises(InputError, match=r"cell A3.*never calculated"):
        read(tmp_path / "a.xlsx")
    with xlsxwriter.Workbook(tmp_path / "b.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, [0, 2])
        sheet.write_formula(0, 2, "=1+2", value=3)
    assert read(tmp_path / "b.xlsx").rates.tolist() == [[0, 2, 3]]


def clock_columns(kind, slots, start):
    tick = start + np.arange(slots)
    split = {"sfn": tick // 4, "slot": tick % 4}
    of_day = pd.to_datetime(86_400 - 12 + tick, unit="s")
    return {
        "plain": {"tti": tick},
        "split": split,
        "split and wrapped": {"sfn": (1021 + tick // 4) % 1024, "slot": tick % 4},
        "three parts": {"frame": tick // 6, "subF": tick // 2 % 3, "slot": tick % 2},
        "split and stamped": {"Time": 0.1 + tick / 1000, **split},
        "stamped and wrapped": {"Time": 0.1 + tick / 1000, "slot": tick % 4},
        "split under other names": {"Rahmen": tick // 4, "slot": tick % 4},
        "wrapped": {"tti": (10_228 + tick) % 10_240},
        "wrapped often": {"slot": tick % 5},
        "midnight": {"time": of_day.strftime("%H:%M:%S")},
        "date and time": {"date": of_day.strftime("%Y-%m-%d"), "time": of_day.strftime("%H:%M:%S")},
    }[kind]


CLOCKS = (
    "plain,split,split and wrapped,three parts,split and stamped,stamped and wrapped,split under other names,wrapped,"
    "wrapped often,midnight,date and time"
)
# A further key, its values, and the one that holds the trace.
EXTRAS = {"direction": ["DL", "UL"], "cellId": ["1", "2", "3"], "layer": ["0", "1"]}


@settings(max_examples=150)
@given(
    st.sampled_from(CLOCKS.split(",")),
    st.integers(6, 20),
    st.integers(0, 11),
    st.integers(1, 3),
    st.lists(st.sampled_from(list(EXTRAS)), unique=True),
    st.lists(st.sampled_from(["mcs", "rsrp", "Label", "size"]), unique=True),
    st.booleans(),
    st.integers(0, 99),
)
def test_any_version_of_a_trace_reads_back_or_names_the_cause(
    load, kind, slots, start, users, extras, more, by_user, seed
):
    rng, times = np.random.default_rng(seed), clock_columns(kind, slots, start)
    rates = rng.uniform(1, 50, (slots, users)).round(2)
    frame = pd.DataFrame(times).merge(pd.DataFrame({"rnti": 70 + np.arange(users)}), how="cross")
    frame["rate"] = rates.ravel()
    for name in extras:
        frame = frame.merge(pd.DataFrame({name: EXTRAS[name]}), how="cross")
        frame.loc[frame[name] != EXTRAS[name][0], "rate"] += 100
    frame = frame.assign(**{name: rng.integers(0, 1000, len(frame)) for name in more})
    frame = frame.sort_values("rnti", kind="stable") if by_user else frame
    content = frame[rng.permutation(frame.columns)].to_csv(index=False)

    def outcome(where):
        try:
            trace, _, said = load(content, where=[f"{name}={EXTRAS[name][0]}" for name in where])
        except InputError as error:
            return False, str(error)
        return np.array_equal(trace.rates, rates[:, :, None]), said

    if extras:
        right, said = outcome([])
        assert not right and any(name in said for name in (*extras, "Rahmen")), content
    right, said = outcome(extras)
    assert right or (kind == "split under other names" and "--columns Rahmen+slot,rnti,rate" in said), content
