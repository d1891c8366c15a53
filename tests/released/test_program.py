"""A program written against release 1d82221: every name in its ``docs/python.md``, and every command.

Never edit it to make a later release pass. Under that release, ``--save`` wrote the folder ``saved``.
"""

import contextlib
import inspect
import io
import json
import math
import sys
from fractions import Fraction
from importlib.metadata import entry_points
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import sparse

import pfopt
from pfopt import plot, wlan

SAVED = Path(__file__).parent / "saved"
RATES, SHARES, HALVES = [[1, 2], [1, 3]], [[1, 0.25], [0, 0.75]], [[0.5, 0.5], [0.5, 0.5]]
NETWORK = pfopt.Network(RATES, [1, 1], users=["ann", "bo"], channels=["north", "south"])
COMMANDS = ("solve", "verify", "compare", "associate", "study", "report")


def close(actual, expected):
    np.testing.assert_allclose(np.asarray(actual, dtype=float), expected, atol=1e-3)


def command(line, status=0):
    (script,) = entry_points(group="console_scripts", name="pfopt")
    with contextlib.redirect_stdout(io.StringIO()) as out, pytest.raises(SystemExit) as stop:
        script.load()(line.split())
    assert (stop.value.code or 0) == status, line
    return out.getvalue()


def surface():
    """Each function's arguments with their defaults, and each command's flags."""
    calls = {"Model.solve": pfopt.Model.solve, "Network": pfopt.Network, "Layout.grid": wlan.Layout.grid}
    calls |= {name: getattr(wlan, name) for name in ("Layout", "Radio", "RateTable", "Site")}
    for module in (pfopt, wlan, plot):
        names = [name for name in module.__all__ if name.islower()]
        calls |= {f"{module.__name__}.{name}": getattr(module, name) for name in names}
    found = {}
    for name, call in calls.items():
        arguments = enumerate(inspect.signature(call).parameters.values())
        found[name] = [
            f"{at if each.kind == each.POSITIONAL_OR_KEYWORD else '*'} {each.replace(annotation=each.empty)}"
            for at, each in arguments
        ]
    for name in COMMANDS:
        found[name] = sorted({word.strip(",.;") for word in command(f"{name} --help").split() if word[:2] == "--"})
    return found


def save():
    SAVED.mkdir()
    (SAVED / "surface.json").write_text(json.dumps(surface()) + "\n")
    model = pfopt.joint(NETWORK)
    solutions = {
        "recorded": pfopt.solve(NETWORK, method="parallel", record=True),
        "sparse": pfopt.solve(sparse.csr_array([[1, 2], [0, 0], [1, 3]]), weights=[2, 1, 1]),
        "limits": pfopt.joint(NETWORK, alpha=2, floor=[2, 0], cap=[5, 5]).solve(),
        "most": pfopt.joint(NETWORK, alpha=0).solve(),
        "max-min": pfopt.joint(NETWORK, alpha=math.inf).solve(),
        "radio": pfopt.joint(NETWORK, one_radio=True).solve(),
        "individual": pfopt.individual(NETWORK).solve(),
        "own": model.solve(constraints={"guest": model.throughput[1] <= 2}),
        "cone": model.solve(constraints={"norm": cp.SOC(cp.Constant(2), model.throughput)}),
    }
    for name, solution in solutions.items():
        pfopt.save(solution, SAVED / f"{name}.json")
    for name in ("exact.json", "plain.csv", "plain.xlsx"):
        command(f"solve --example two-by-two --exact -o {SAVED / name}")


def test_no_argument_or_flag_has_gone():
    today = surface()
    for name, released in json.loads((SAVED / "surface.json").read_text()).items():
        assert set(released) <= set(today[name]), name


@pytest.mark.parametrize(
    "name", ["recorded", "sparse", "limits", "most", "max-min", "radio", "individual", "own", "cone", "exact"]
)
def test_saved_results_open_whole(name, tmp_path):
    then, loaded = json.loads((SAVED / f"{name}.json").read_text()), pfopt.load(SAVED / f"{name}.json")
    # That release took a solver's word on cones, which is no certificate.
    assert loaded.certificate.ok or then["certificate"]["gap"] is None
    pfopt.save(loaded, tmp_path / "again.json")
    now = json.loads((tmp_path / "again.json").read_text())
    for key in ("format", "method", "users", "channels", "airtime", "unserved", "model", "path", "network"):
        assert now[key] == then[key], key
    for key in ("throughput", "prices", "equivalent_airtime", "utility"):
        close(now[key], then[key])
    assert now["duals"] == then["duals"]
    for attempt in (*now["attempts"], *then["attempts"]):
        del attempt["certificate"]["ok"]
    assert now["attempts"] == then["attempts"]


def test_solving():
    for rates in (RATES, np.array(RATES), sparse.csr_array(RATES), pd.DataFrame(RATES), NETWORK):
        close(pfopt.solve(rates).throughput, [1.5, 2.25])
    assert (NETWORK.users, NETWORK.channels, NETWORK.shape) == (("ann", "bo"), ("north", "south"), (2, 2))
    close([*NETWORK.rates, NETWORK.weights, NETWORK.served], [*RATES, [1, 1], [1, 1]])
    close(NETWORK.links, [[0, 0, 1, 1], [0, 1, 0, 1], [1, 2, 1, 3]])
    for method in ("forest", "two-user", "two-channel", "parallel", "clarabel", "scs"):
        solution = pfopt.solve(NETWORK, method=method, tol=1e-6)
        close([*solution.airtime, solution.prices, solution.equivalent_airtime], [*SHARES, [2 / 3, 4 / 3], [1, 1]])
        close(solution.utility, math.log(1.5 * 2.25))
        assert solution.method == solution.attempts[0].method == method and solution.network.users == NETWORK.users
        assert solution.certificate.ok and solution.path is None and not solution.duals
    close(solution.to_frame().throughput, [1.5, 2.25])
    close(solution.to_frame("channel").price, [2 / 3, 4 / 3])
    assert pfopt.solve({"ann": {"north": 1}, "bo": {}}).unserved == ("bo",)


def test_models():
    model = pfopt.joint(NETWORK)
    assert isinstance(model, pfopt.Model) and isinstance(model.problem, cp.Problem) and model.airtime.shape == (2, 2)
    guest = model.solve(constraints={"guest": model.throughput[1] <= 1.5})
    close([*guest.throughput, guest.duals["guest"]], [2, 1.5, 1 / 3])
    close(pfopt.joint(NETWORK, floor={"ann": 2}).solve().duals["floor"], [0.5, 0])
    close(pfopt.joint(NETWORK, alpha=math.inf, cap=5).solve().throughput, [1.8, 1.8])
    close(pfopt.joint(NETWORK, one_radio=True).solve().throughput, [1.25, 2.5])
    close(pfopt.weighted(NETWORK, [2, 1]).solve().equivalent_airtime, [2, 1])
    close(pfopt.individual(NETWORK).solve().airtime, HALVES)


def test_checking():
    certificate = pfopt.certify(NETWORK, HALVES)
    assert isinstance(certificate, pfopt.Certificate) and not certificate.ok and certificate.residual > 0
    close([certificate.gap, certificate.infeasibility, certificate.price_error], [1 / 12, 0, 0])
    assert certificate.checked and not certificate.trusted and certificate.worst >= certificate.waste
    report = pfopt.verify(NETWORK, [[0, 1], [1, 0]])
    claim = report["KKT conditions"]
    assert isinstance(report, pfopt.TheoremReport) and not report.ok and pfopt.verify(NETWORK).ok
    assert claim.status == "fails" and claim.detail and claim.numbers and claim.witness["higher_bidder"] == "bo"
    proof = pfopt.prove(NETWORK)
    assert isinstance(proof, pfopt.Proof) and proof.check() and proof.to_solution().certificate.ok
    assert list(proof.prices) == [Fraction(2, 3), Fraction(4, 3)] and sum(proof.shares.values()) == 2
    close([*proof.airtime, proof.throughput], [*SHARES, [1.5, 2.25]])
    found = pfopt.find_counterexample(lambda network, proof: max(proof.throughput) < 3, trials=50)
    assert max(found.proof.throughput) >= 3 and found.network.rates.any()
    check = pfopt.cross_check(NETWORK, methods=["forest", "two-user"])
    assert isinstance(check, pfopt.CrossCheck) and check.ok and len(check.rows) == len(check.to_frame()) == 2
    suite = pfopt.cross_check_suite(families=["ties"], trials=1, methods=["forest", "parallel"], jobs=1)
    assert suite.ok and suite.rows[0]["certified"] == 1 and suite.failures == suite.unconfirmed == ()


def test_graphs():
    graph = pfopt.sharing_graph(NETWORK, SHARES)
    assert graph.has_edge(("user", "ann"), ("channel", "south")) and len(graph.edges) == 3
    assert pfopt.shared_channels(graph, ["ann", "bo"]) == ("south",)
    assert pfopt.multi_channel_users(graph, ["north", "south"]) == ("ann",)
    assert np.count_nonzero(pfopt.remove_loops([[1, 1], [1, 1]], HALVES)) < 4


def test_errors():
    with pytest.raises(pfopt.InputError) as bad:
        pfopt.solve([[-1]])
    with pytest.raises(pfopt.InfeasibleError) as floors:
        pfopt.joint(NETWORK, floor=2).solve()
    with pytest.raises(pfopt.NotCertifiedError) as early:
        pfopt.solve(NETWORK, method="parallel", max_iter=1)
    assert isinstance(bad.value, ValueError) and all(e.errisinstance(pfopt.PfoptError) for e in (bad, floors, early))
    assert (floors.value.users, floors.value.channels) == (NETWORK.users, NETWORK.channels)
    close(floors.value.fraction, 0.9)
    assert isinstance(early.value.solution, pfopt.Solution) and len(early.value.attempts) == 1


def test_wifi(tmp_path):
    (tmp_path / "survey.csv").write_text("station,AP1,AP2\ndesk,-52,-80\ndoor,-77,100\n")
    survey = pfopt.read_survey(tmp_path / "survey.csv")
    assert isinstance(survey, wlan.Site) and survey.snr.max() == 43
    close([pfopt.read(tmp_path / "survey.csv", values="rssi").rates, survey.network.rates], [[[54, 18], [24, 0]]] * 2)
    radio = wlan.Radio(exponent=3.5, rate_table=wlan.RateTable())
    site = wlan.generate(6, wlan.Layout([(10, 5), (30, 5)], size=(40, 10)), radio, seed=1)
    assert site.stations.shape == (6, 2) and list(wlan.SCHEMES) == ["PF", "MT", "SS-TF", "SS-AF"]
    for scheme in wlan.SCHEMES:
        close((wlan.airtime(site, scheme) * site.network.rates).sum(axis=1), wlan.throughput(site, scheme))
    close([wlan.jain([1, 0]), wlan.outage([2, 0])], [0.5, 0.5])
    close(wlan.shares_from_ratios(wlan.ratios_from_shares([0.25, 0.75], busy=0.8)), [0.2, 0.6])
    plan = pfopt.associate(NETWORK)
    assert isinstance(plan, pfopt.Association) and plan.optimal and list(plan.channel) == [0, 1]
    close([*plan.airtime, plan.throughput, np.exp([plan.utility, plan.bound])], [[1, 0], [0, 1], [1, 3], [3, 3.375]])
    assert pfopt.associate(site).strongest.utility <= pfopt.associate(site).utility + 1e-9


def test_plots():
    solution, site = pfopt.solve(NETWORK, method="parallel", record=True), wlan.generate(8)
    study = wlan.study([4, 8], trials=2, jobs=1)
    assert isinstance(study, wlan.Study) and len(study.rows) == len(study.to_frame()) == 8
    for draw, *arguments in (
        (plot.airtime, solution),
        (plot.airtime, NETWORK, HALVES),
        (plot.equivalent_airtime, solution),
        (plot.sharing_graph, NETWORK, HALVES),
        (plot.throughput_region, solution, ["ann", "bo"]),
        (plot.bounds, solution),
        (plot.floor_plan, site, pfopt.solve(site.network)),
        (plot.study, study, "jain"),
    ):
        axes = Figure().subplots()
        assert draw(*arguments, ax=axes) is axes and axes.has_data()


def test_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("rates.csv").write_text("user,north,south\nann,1,2\nbo,1,3\n")
    for name in ("exact.json", "plain.csv", "plain.xlsx"):
        Path(name).write_bytes((SAVED / name).read_bytes())
        command(f"verify --example two-by-two --allocation {name}")
    close(json.loads(command("solve exact.json --json"))["throughput"], [1.5, 2.25])
    close(json.loads(command("solve rates.csv --floor 2,0 --cap 5 --alpha 2 --json"))["throughput"], [2, 1.5])
    assert json.loads(command("solve rates.csv --exact --json"))["exact"]["prices"] == ["2/3", "4/3"]
    assert json.loads(command("verify rates.csv --json"))["ok"]
    assert json.loads(command("compare rates.csv --methods forest,clarabel --json"))["ok"]
    assert json.loads(command("compare --suite --families ties --trials 1 --methods forest,parallel --jobs 1 --json"))
    assert "Optimal" in command("associate rates.csv --busy 0.8 -o plan.csv") and len(pd.read_csv("plan.csv")) == 2
    assert len(json.loads(command("study hotspot --loads 50% --stations 8 --trials 2 --jobs 1 --json"))) == 4
    command("report rates.csv -o report.html")
    assert "ann" in Path("report.html").read_text()
    command("solve rates.csv --method parallel --max-iter 1", 1)
    command("solve missing.csv", 2)


if __name__ == "__main__" and sys.argv[1:] == ["--save"]:
    save()
