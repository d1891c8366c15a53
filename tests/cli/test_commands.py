import csv
import io
import json
import os
import sys

import pytest

import pfopt
from pfopt.views import terminal
from tests.helpers import SURVEYS, close

TWO = ("--example", "two-by-two")
RATES = "user,x,y\na,1,2\nb,1,3\n"


def test_solve_prints_the_documented_json(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(RATES.encode())))
    run = cli("solve", "-", "--json")
    answer = json.loads(run.out)
    assert (answer["format"], answer["users"], answer["channels"], answer["unserved"]) == (
        1,
        ["a", "b"],
        ["x", "y"],
        [],
    )
    close(answer["throughput"] + answer["prices"] + answer["equivalent_airtime"], [1.5, 2.25, 2 / 3, 4 / 3, 1, 1])
    assert answer["airtime"][2] == {"user": "b", "channel": "y", "share": 0.75} and answer["certificate"]["ok"]
    assert "Read standard input: UTF-8; commas; a wide table" in run.err


@pytest.mark.parametrize(
    ("flags", "throughput"),
    [
        (["--method", "SCS"], [1.5, 2.25]),
        (["--model", "individual"], [1.5, 2]),
        (["--weights", "3,1"], [2.25, 1.125]),
        (["--alpha", "inf"], [1.8, 1.8]),
        (["--floor", "2,0"], [2, 1.5]),
        (["--cap", "1.5"], [1.5, 1.5]),
        (["--supply", "2"], [3, 4.5]),
        (["--exact", "--floor", "2,0"], [2, 1.5]),
        # The first user has channel 1 and a share s of channel 2, and 1 + 2s = 2 (3 - 3s).
        (["--alpha", "inf", "--priority", "2,1"], [2.25, 1.125]),
        # With a share s of channel 2, T = (1 + s, 3 - 2s), which is best at s = 1/4.
        (["--one-radio"], [1.25, 2.5]),
    ],
)
def test_the_flags_of_solve(cli, flags, throughput):
    close(json.loads(cli("solve", *TWO, "--json", *flags).out)["throughput"], throughput)


def test_exact(cli):
    assert all(fraction in cli("solve", *TWO, "--exact").out for fraction in ("1/4", "3/4", "2/3", "4/3"))
    assert json.loads(cli("solve", *TWO, "--exact", "--json").out)["exact"]["prices"] == ["2/3", "4/3"]


def test_the_uji_survey_on_one_screen(cli, data):
    run = cli("solve", data / "uji-indoorloc.csv", "--values", "rssi", "--channels", "WAP*")
    assert run.status == 0 and len(run.out.splitlines()) <= 30
    assert all(
        part in run.out for part in ("Certified", f"{SURVEYS['uji-indoorloc.csv'][3]:.6f}", "12963.876", "1,109")
    )


@pytest.mark.parametrize("ending", ["json", "csv", "xlsx"])
@pytest.mark.parametrize("flags", [[], ["--method", "scs"], ["--exact"], ["--alpha", "2"], ["--model", "individual"]])
def test_verify_reads_whatever_solve_wrote(cli, ending, flags):
    assert cli("solve", "--example", "office", *flags, "-o", f"out.{ending}").status == 0
    run = cli("verify", "--example", "office", "--allocation", f"out.{ending}")
    assert run.status == 0 and ("does not cover" in run.out) == ("--alpha" in flags or "--model" in flags)


def test_a_wrong_allocation_gives_status_1_and_a_witness(cli, file):
    arguments = "verify", file(RATES), "--allocation", file("0,1\n1,0\n", "wrong.csv")
    run = cli(*arguments)
    assert run.status == 1 and 'User "a" holds 1 of channel "y"' in run.out
    claims = {claim["name"]: claim for claim in json.loads(cli(*arguments, "--json").out)["claims"]}
    assert claims["Theorem 2(a)"]["witness"]["airtime"][0].keys() == {"user", "channel", "share"}


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["solve"], 2, "either a FILE or --example"),
        (["solve", "none.csv"], 2, "Cannot read none.csv"),
        (["solve", "."], 2, "Cannot read"),
        (["solve", "--example", "none"], 2, "two-by-two, office, campus or gpus"),
        (["solve", *TWO, "--values", "rssi"], 2, "built in"),
        (["solve", *TWO, "--tol", "x"], 2, "--tol"),
        (["solve", "--example", "gpus", "--exact", "--alpha", "2"], 2, "250 links"),
        (["solve", *TWO, "--alpha", "2", "--method", "parallel"], 2, "joint-channel PF only"),
        (["solve", *TWO, "-o", "out.txt"], 2, "ending"),
        (["solve", *TWO, "-o", "no/out.csv"], 2, "folder does not exist"),
        (["solve", *TWO, "--floor", "5"], 1, "cannot carry"),
        (["solve", "--example", "office", "--method", "clarabel", "--max-iter", "2"], 1, "No certified answer"),
        (["compare", *TWO, "--suite"], 2, "own networks"),
        (["compare", *TWO, "--solver", "none.py:f"], 2, "cannot be loaded"),
        (["study", "sideways"], 2, "uniform or hotspot"),
        (["study", "hotspot", "--loads", "80"], 2, "from 0 to 1"),
        (["study", "uniform", "--stations", "many"], 2, "whole numbers"),
        (["study", "uniform", "--trials", "99999999999"], 2, "trials"),
        (["study", "uniform", "--stations", "99999999999"], 2, "stations"),
        (["compare", "--suite", "--trials", "99999999999"], 2, "trials"),
        (["associate", *TWO, "--supply", "2,1"], 2, "takes no supply"),
        (["solve", *TWO, "--supply", "2,0"], 2, "the supply is 0"),
        (["solve", *TWO, "--priority", "2,1"], 2, "max-min"),
        (["report", *TWO, "-o", "page.pdf"], 2, ".html"),
    ],
)
def test_errors_are_messages_on_stderr(cli, tmp_path, arguments, status, message):
    run = cli(*arguments)
    assert (run.status, run.out) == (status, "") and message in run.err and not list(tmp_path.iterdir())


def test_no_input_is_ever_overwritten(cli, file):
    rates, weights = file(RATES), file("1\n2\n", "weights.csv")
    os.symlink(rates, "link.csv")
    for target in (rates.name, "link.csv", weights):
        assert cli("solve", rates, "--weights", weights, "-o", target).status == 2
    assert (rates.read_text(), weights.read_text()) == (RATES, "1\n2\n")


@pytest.mark.parametrize("is_terminal", [False, True])
def test_markup_and_escape_codes_stay_text(cli, file, monkeypatch, is_terminal):
    monkeypatch.setattr(terminal.sys.stdout, "isatty", lambda: is_terminal)
    path = file("user,[/x],:smile:\n[bold]a,1,2\n\x1b]0;b\x07,1,3\n")
    for command in ("solve", "associate"):
        out = cli(command, path).out
        assert all(label in out for label in ("[bold]a", "[/x]", ":smile:", r"\x1b]0;b\x07")) and "\x1b]" not in out


def test_compare_with_ones_own_solver(cli, file):
    solver = file("def mine(network):\n    return [[1, 0.25], [0, 0.75]]\n", "own.py")
    run = cli("compare", *TWO, "--methods", "forest", "--solver", f"{solver}:mine", "--json")
    assert run.status == 0 and [row["method"] for row in json.loads(run.out)["rows"]] == ["forest", "mine"]
    assert cli("compare", *TWO, "--methods", "forest").status == 1


def test_the_suite_as_csv(cli, tmp_path):
    assert cli("compare", "--suite", "--families", "chain", "--trials", 1, "--jobs", 1, "-o", "suite.csv").status == 0
    rows = list(csv.DictReader((tmp_path / "suite.csv").read_text().splitlines()))
    assert (rows[0]["method"], rows[0]["success_rate"], rows[-1]["method"]) == ("forest", "1.0", "five-line")


def test_associate(cli, file):
    plan = json.loads(cli("associate", file("a,b\n-50,-60\n-50,-66\n"), "--values", "rssi", "--json").out)
    assert (
        sorted(plan["channel"]) == [0, 1] and plan["strongest"]["channel"] == [0, 0] and plan["throughput"] == [54, 54]
    )
    close([row["txop_cw"] for row in plan["airtime"]], [9, 9])


def test_study(cli, tmp_path):
    flags = "--stations", "8", "--loads", "0.5,100%", "--trials", 3, "--jobs", 1, "--grid", "2x3", "--no-wrap"
    rows = json.loads(cli("study", "hotspot", *flags, "--json", "-o", "a.csv", "-o", "a.png").out)
    assert [(row["scheme"], row["load"]) for row in rows[3:5]] == [("SS-AF", 0.5), ("PF", 1)]
    assert rows[0].keys() >= {"stations", "throughput", "jain", "outage", "jain_ci"}
    assert (tmp_path / "a.png").read_bytes()[1:4] == b"PNG" and len((tmp_path / "a.csv").read_text().splitlines()) == 9


def test_a_saved_result_brings_its_model_and_flags_override_it(cli, tmp_path):
    assert "386.94" in cli("solve", "--example", "office", "--alpha", 2, "-o", "a.json").out
    for command in (["verify"], ["compare", "--methods", "forest,clarabel"], ["report"]):
        run = cli(*command, "a.json")
        assert run.status == 0 and "Model: Alpha-fair (alpha=2), as saved." in run.err
    page = (tmp_path / "report.html").read_text()
    assert "386.94" in page and "T[i]^(-1)" in page and "457.03" not in page
    assert "Model: Alpha-fair (alpha=2) with cap, from the flags" in cli("verify", "a.json", "--cap", 9).err
    assert "Model: Joint-channel PF, from the flags" in cli("verify", "a.json", "--alpha", 1).err
    assert "flags alone" in cli("solve", "a.json").err


def test_a_saved_result_with_constraints_of_ones_own_is_not_solved_without_them(cli):
    model = pfopt.joint([[1, 2], [1, 3]])
    pfopt.save(model.solve(constraints={"mine": model.throughput[0] <= 1}), "a.json")
    assert "with mine" in cli("verify", "a.json").out and cli("report", "a.json").status == 0
    assert cli("compare", "a.json").status == 2 and cli("compare", "a.json", "--model", "joint").status == 0


def test_max_min_says_that_it_ignores_the_weights(cli, file):
    arguments = "solve", file("10\n10\n"), "--alpha", "inf", "--json"
    run = cli(*arguments, "--weights", "3,1")
    assert "ignores the weights" in run.err
    close(json.loads(run.out)["throughput"], [5, 5])
    close(json.loads(cli(*arguments, "--priority", "3,1").out)["throughput"], [7.5, 2.5])
