import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from pfopt import fading
from tests.files.helpers import result
from tests.helpers import close

RATES = np.random.default_rng(0).integers(1, 15, (12, 3, 2)).astype(float)
GRANTS = np.random.default_rng(1).integers(-1, 3, (12, 2))
USERS = np.array(["ann", "bo", "cy"])


def long(rates=RATES):
    slot, user, channel = np.indices(rates.shape).reshape(3, -1)
    return pd.DataFrame({"time": slot / 1000, "ue": USERS[user], "rb": channel, "rate": rates.ravel()})


def test_every_form_gives_the_same_optimum(cli):
    long().sample(frac=1, random_state=0).sort_values("ue", kind="stable").to_csv("long.csv")
    long().to_parquet("long.parquet")
    long().assign(time=pd.Timestamp("2024-05-31") + pd.to_timedelta(long().time, unit="s")).to_csv(
        "dates.csv", index=False
    )
    long().to_json("long.jsonl", orient="records", lines=True)
    np.save("cube.npy", RATES)
    savemat("cube.mat", {"rates": RATES})
    for arguments in (
        "long.csv",
        "long.parquet",
        "dates.csv",
        "dates.csv --slot 0.001",
        "long.jsonl",
        "cube.npy",
        "cube.mat",
    ):
        found, said = result(cli, *arguments.split())
        close(found["optimum"]["throughput"], fading.optimum(RATES).throughput, 1e-12)
        assert (found["slots"], found["channels"]) == (12, 2) and "missing" not in said


def test_a_row_for_each_slot_loses_its_clock_and_total(cli):
    wide = pd.DataFrame(RATES[:, :, 0], columns=USERS)
    wide.to_csv("index.csv")
    wide.assign(all=wide.sum(axis=1), clock=np.arange(12) * 0.5 + 3).to_csv("total.csv", index=False)
    wide.assign(slot=np.arange(12)).to_excel("slots.xlsx", index=False)
    np.savetxt("bare.txt", RATES[:, :, 0])
    np.save("bare.npy", RATES[:, :, 0])
    for name in ("index.csv", "total.csv", "slots.xlsx", "bare.txt", "bare.npy"):
        found, said = result(cli, name)
        close(found["optimum"]["throughput"], fading.optimum(RATES[:, :, 0]).throughput, 1e-12)
        assert ("left out" in said) == name.endswith(".csv")
    assert result(cli, "total.csv", "--users", "ann,all")[0]["users"] == ["ann", "all"]


def test_grants_in_every_form(cli):
    table, names = long(), np.append(USERS, "idle")[GRANTS]
    winner = np.repeat(names, 3, axis=0).ravel()
    table.assign(won=winner == table.ue, winner=winner, flag=1 * (winner == table.ue)).to_csv("log.csv", index=False)
    table[winner == table.ue].drop(columns="rate").to_csv("rows.csv", index=False)
    np.savetxt("indices.txt", GRANTS)
    np.save("indices.npy", GRANTS)
    pd.DataFrame(names).to_csv("names.csv")
    for grants in ("won", "winner", "flag", "rows.csv", "indices.txt", "indices.npy", "names.csv"):
        yours = result(cli, "log.csv", "--grants", grants)[0]["schedulers"][-1]
        close(yours["throughput"], fading.audit(RATES, GRANTS).throughput, 1e-12)
    pd.DataFrame(RATES[:, :, 0], columns=USERS).assign(got=names[:, 0]).to_csv("wide.csv", index=False)
    pd.Series(names[:, 0], name="grant").to_csv("one.csv", index=False)
    np.save("one.npy", GRANTS[:, 0])
    for grants in ("got", "one.csv", "one.npy"):
        yours = result(cli, "wide.csv", "--users", "1-3", "--grants", grants)[0]["schedulers"][-1]
        close(yours["efficiency"], fading.audit(RATES[:, :, 0], GRANTS[:, 0]).efficiency, 1e-12)


def test_missing_reports_and_clocks(cli, file):
    gap = file("time,user,rate\n0,a,2\n0,b,4\n1,a,2\n")
    found, said = result(cli, gap)
    assert found["optimum"]["throughput"] == [1, 2] and "25.0% of the reports are missing" in said
    assert result(cli, gap, "--hold")[0]["optimum"]["throughput"] == [1, 2]
    apart = file("time,user,rate\n0.1,a,2\n0.13,b,4\n0.2,a,2\n0.23,b,2\n0.26,b,6\n0.3,a,2\n0.33,b,4\n")
    refused = cli("schedule", apart)
    assert refused.status == 2 and "clocks do not line up" in refused.err
    found, said = result(cli, apart, "--slot", 0.1)
    close([found["slots"], *found["optimum"]["throughput"]], [3, 1, 2])
    assert "took the mean" in said and result(cli, apart, "--hold")[0]["slots"] == 7


def test_kinds_of_value(cli, file):
    for text, flags, rate in (
        ("cqi\n0,a,15\n1,a,0", "--values cqi", 5.5547 / 2),
        ("sinr\n0,a,19\n1,a,-3", "--values snr", 18),
        ("sinr\n0,a,0\n1,a,0", "--values snr --rate-table shannon", 1),
        ("sinr\n0,a,3\n1,a,0", "--values linear-snr --rate-table shannon", 1),
    ):
        close(result(cli, file(f"tti,rnti,{text}\n"), *flags.split())[0]["optimum"]["throughput"], [rate])


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("time,ue,cqi\n0,a,3\n1,a,4", "", "add --values cqi"),
        ("time,ue,cqi\n0,a,3\n1,a,16", "--values cqi", 'line 3, column "cqi": 16 is no 4-bit CQI'),
        ("time,ue,rate\n0,a,3\n1,a,-4", "", "add --values snr"),
        ("time,ue,rate\n0,a,3\n1,a,2\nsoon,a,4", "", 'line 4, column "time": "soon" is not a number'),
        ("user,channel,rate\na,b,3\nc,b,4", "", "--columns"),
        ("0,1,5\n0,2,3\n1,1,4\n1,2,7\n2,1,1\n2,2,2", "", "looks like a long table"),
        ("time,ue,rate\n0,a,3\n1,a,4", "--slot 1e-12", "the limit"),
        ("a,b,won\n1,2,a\n3,4,c\n1,1,b", "--grants won", 'line 3, slot 1: there is no user "c"'),
        ("time,ue,rate,won\n0,a,3,1\n0,b,4,1\n1,a,1,0\n1,b,1,1", "--grants won", "slot 0 is granted twice"),
        ("a,b\n1,2\n3,4", "--grants nowhere", "no file, and no single column"),
        ("a,b\n1,2\n3,4\n5,1", "--grants two.txt", "shape (2, 1), and the trace needs (3, 1)"),
        ("a,b\n1,2\n3,4", "--grants two.txt", 'slot 1: there is no user "7"'),
    ],
)
def test_bad_traces(cli, file, text, flags, message):
    file("0\n7\n", "two.txt")
    run = cli("schedule", file(text + "\n"), *flags.split())
    assert run.status == 2 and message in run.err


def test_outputs_keep_labels_as_text(cli, file, tmp_path):
    run = cli("schedule", file("=1+1,$\\foo$,_c\n1,2,3\n3,1,1\n2,2,9\n"), "-o", "a.svg", "-o", "a.csv", "-o", "a.xlsx")
    assert run.status == 0 and "'=1+1" in (tmp_path / "a.csv").read_text() and "round robin" in run.out
    np.save("cube.npy", RATES)
    assert "pfopt schedule" in cli("solve", "cube.npy").err
