"""Cellular logs as simulators and phones write them."""

import re
import shlex
from pathlib import Path

import pytest

import pfopt
from pfopt import InputError, read
from tests.files.helpers import RATES, log, result
from tests.helpers import close

CASES = Path(__file__).with_name("cases")
SHANNON = "--values snr --rate-table shannon"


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


def test_advice_on_the_users_keeps_the_better_clock(load):
    rows = "".join(f"{n // 4},{n // 2 % 2},{n % 2},7,1\n" for n in range(8))
    assert "--columns sfn+slot,rnti,rate" in load("sfn,slot,cell,rnti,rate\n" + rows)[2]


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
