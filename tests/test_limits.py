"""Backhaul, conflicts, totals and linear rows, wherever a model goes."""

import json
import math
import tracemalloc
from fractions import Fraction

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import pfopt
from pfopt import InfeasibleError, InputError, Network, joint, limits
from tests.helpers import PAPER, SOLVERS, close, experiment, seeds

NETWORK = Network([[6, 4], [4, 2]], users=["ann", "bo"], channels=["north", "south"])
WIRED = joint(NETWORK, limits=[limits.backhaul({"south": 3})])
RATES = "user,north,south,east\nann,6,4,1\nbo,4,2,0\ncy,1,5,9\n"


@pytest.mark.parametrize("method", ["auto", "interior", "precise", *SOLVERS])
def test_a_backhaul_that_needs_a_loop(method):
    solution = WIRED.solve(method=method)
    close(
        [*solution.throughput, *solution.prices, *solution.duals["backhaul"]],
        np.array([361 / 4, 361 / 6, 24, 8, 0, 2]) / 19,
    )
    assert solution.to_frame("limit").round(4).to_numpy().tolist() == [["backhaul", "south", 3, 3, 0.1053]]
    report = pfopt.verify(solution)
    assert report.ok and report["Link count"].status == "holds" and str(report).endswith("5 of 11 claims were checked.")
    assert "false of this answer" in report["Theorem 3"].detail and report["Theorem 4"].witness
    close(pfopt.remove_loops(NETWORK, solution), [[11 / 24, 1 / 2], [13 / 24, 1 / 2]])


def test_loops_are_removed_as_far_as_the_limits_allow():
    model = joint(
        np.ones((4, 4)),
        limits=[limits.total("first", users=[0], channels=[0], of="airtime", at_least=0.2, at_most=0.3)],
    )
    spread = model.solve(method="clarabel")
    tidy = pfopt.remove_loops(model, spread)
    assert (spread.airtime > 1e-6).sum() == 16 and (tidy > 1e-9).sum() <= 8 and pfopt.certify(model, tidy).ok
    assert pfopt.verify(spread)["Link count"].numbers["links_after"] <= 8
    assert pfopt.verify(model, np.full((4, 4), 0.22))["Link count"].status == "fails"


def test_seeded_models_with_every_limit_agree_with_their_proofs_and_with_finite_differences():
    events = [(event, seed) for seed in seeds(60, 5000) for event in experiment("mixed_limits").trial(seed)]
    assert not [each for each in events if each[0].startswith(("no", "wrong"))]
    assert {"infeasible", "certified", "two-sided price"} == {event for event, _ in events}


def test_a_bound_of_nothing_holds_max_min_at_zero():
    ban = limits.total("ban", users=["bo"], of="airtime", at_most=0)
    for alpha in (0, 0.5, math.inf):
        close(joint(NETWORK, alpha=alpha, limits=[ban]).solve().throughput, [10, 0])
    with pytest.raises(InfeasibleError, match=r'Nothing is left for 1 user .*"bo".* "ban"'):
        joint(NETWORK, limits=[ban]).solve()


def test_each_kind_against_a_closed_form():
    one_each = Network(np.diag([6, 4, 2]), channels=list("abc"))
    close(joint(one_each, limits=[limits.backhaul(3, groups={"switch": ["a", "b"]})]).solve().throughput, [1.5, 1.5, 2])
    line = joint(one_each, limits=[limits.conflicts(nx.path_graph("abc"))]).solve()
    close([*line.throughput, *line.duals["conflicts"]], [4, 4 / 3, 4 / 3, 1.5, 1.5])
    assert list(line.to_frame("limit").row) == [("a", "b"), ("b", "c")] and "upper bound" not in str(line)
    tenant = joint([[4], [4], [4]], limits=[limits.total("lab", users=[0, 1], at_least=3, at_most=3.5)]).solve()
    close([*tenant.throughput, *tenant.duals["lab"], *tenant.to_frame("limit").bound], [1.5, 1.5, 1, 1 / 3, 0, 3, 3.5])
    close(joint([[1], [1]], limits=[limits.linear("half", [1, -3], -0.2)]).solve().throughput, [0.5, 0.5])
    close(joint([[1], [1]], limits=[limits.linear("half", [[3, -1]], 0)]).solve().throughput, [0.25, 0.75])


def test_a_ring_of_five_is_only_an_upper_bound(tmp_path):
    for size, doubtful in ((5, True), (6, False), (41, True)):
        pfopt.save(joint(np.eye(size), limits=[limits.conflicts(nx.cycle_graph(size))]).solve(), tmp_path / "ring.json")
        assert ("only an upper bound" in str(pfopt.load(tmp_path / "ring.json"))) == doubtful


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: [limits.backhaul({"west": 1})], '"backhaul" names the channel "west"'),
        (lambda: [limits.backhaul([1, 2, 3])], "3 capacities for 2 channels"),
        (lambda: [limits.backhaul(-1)], "0 or more"),
        (lambda: [limits.backhaul(math.nan)], "nan"),
        (lambda: [limits.backhaul(1), limits.backhaul(2)], "Two limits are named"),
        (lambda: [limits.backhaul(1, name="floor")], "cannot be named"),
        (lambda: [limits.conflicts([("north", "west")])], '"west"'),
        (lambda: [limits.conflicts(["no", "so"])], "pairs of channels"),
        (lambda: [limits.conflicts(nx.turan_graph(60, 20))], "over 50,000 maximal cliques"),
        (lambda: [limits.total("t", users=["cy"], at_most=1)], 'the user "cy"'),
        (lambda: [limits.total("t", users=[True, False], at_most=1)], "by its label"),
        (lambda: [limits.total("t")], "no bound"),
        (lambda: [limits.total("t", at_least=2, at_most=1)], "up to at_most"),
        (lambda: [limits.total("t", of="time", at_most=1)], '"airtime"'),
        (lambda: [limits.linear("own", [1, 2], 1)], "2 columns for 4 links"),
        (lambda: [limits.linear("own", [1, 2, 3, math.inf], 1)], "finite"),
        (lambda: [WIRED.throughput[0] <= 1], "subject_to"),
    ],
)
def test_a_bad_limit_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        joint(NETWORK, limits=build())


@pytest.mark.parametrize("alpha", [0, 1, 3, math.inf])
def test_limits_that_cannot_be_met_together_are_named(alpha):
    every = [limits.backhaul(2), limits.total("lab", at_least=5), limits.total("loose", at_most=99)]
    for solve in (pfopt.solve, pfopt.prove):
        with pytest.raises(
            InfeasibleError, match=r'"backhaul" of channel "north", "south"; "lab"\. At most 0\.8 '
        ) as caught:
            solve(joint(NETWORK, alpha=alpha, limits=every))
        assert caught.value.limits == ("backhaul", "lab")


def test_what_cannot_handle_a_limit_refuses_it_by_name(cli):
    with pytest.raises(InputError, match="not backhaul"):
        pfopt.sensitivity(WIRED.solve())
    assert "backhaul" in cli("associate", "--example", "campus").err
    assert cli("solve", "--example", "two-by-two", "--backhaul", 1, "--model", "individual").status == 2


@pytest.mark.parametrize("alpha", [0, 1, math.inf])
def test_a_saved_result_is_rechecked_with_its_limits(alpha, tmp_path):
    every = [limits.backhaul({"south": 3}), limits.total("lab", users="bo", at_least=3.5), limits.conflicts([])]
    solution = joint(NETWORK, alpha=alpha, one_radio={"ann": True}, limits=every).solve()
    pfopt.save(solution, path := tmp_path / "result.json")
    document, loaded = json.loads(path.read_text()), pfopt.load(path)
    assert document["format"] == 3 and str(loaded) == str(solution) and pfopt.verify(loaded).ok
    pfopt.save(loaded, tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == path.read_text()
    for bound in (1, 30):
        document["model"]["limits"][0]["bound"][1] = bound
        path.write_text(json.dumps(document))
        assert not pfopt.load(path).certificate.ok
    document["model"]["limits"][0]["matrix"]["link"][0] = 99
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match="damaged"):
        pfopt.load(path)


def test_explain_splits_the_cost_of_a_link():
    frame = pfopt.explain(WIRED.solve()).to_frame()
    close([frame.backhaul * 19, frame.cost * 19, frame.worth * 19], [[0, 8, 0, 4], [24, 16, 24, 12], [24, 16, 24, 12]])
    model = joint(Network([[6, 1, 0], [0, 4, 0], [0, 0, 2]], channels=list("abc")))
    busy = cp.sum(model.airtime, axis=0)
    text = str(pfopt.explain(model.solve(constraints={"ab": busy[0] + busy[1] <= 1, "bc": busy[1] + busy[2] <= 1}), 0))
    assert 'Airtime on "b" costs 3 (1.5 for "' in text and "worth only 0.25" in text and "bids -" not in text


def test_a_model_holds_cvxpy_constraints():
    model, spare = joint(NETWORK), cp.Variable()
    cables = [
        NETWORK.rates[:, k] @ model.airtime[:, label] <= most
        for k, (label, most) in enumerate([("north", 9), ("south", 3)])
    ]
    wired = model.subject_to({"cables": cables})
    close(wired.solve().duals["cables"], [0, 2 / 19])
    close(model.solve().throughput, [5, 10 / 3])
    both = wired.subject_to({"norm": cp.norm(model.throughput) <= spare, "spare": spare <= 5})
    close([*(solution := both.solve()).throughput, both.utility.value], [12.5**0.5, 12.5**0.5, math.log(12.5)])
    for held, right in ((wired, WIRED.solve()), (both, solution)):
        assert (
            pfopt.certify(held, right.airtime).ok
            and pfopt.verify(held, right.airtime).ok
            and pfopt.cross_check(held).ok
        )
        assert not pfopt.certify(held, right.airtime * 0.99).ok
        assert pfopt.verify(held, model.solve().airtime)["Feasibility"].status == "fails"
    for refuse in (lambda: both.dual, both.latex, both.standard_form, lambda: pfopt.prove(both)):
        with pytest.raises(InputError, match='"cables"'):
            refuse()
    with pytest.raises(InputError, match="already"):
        wired.solve(constraints={"cables": model.throughput <= 1})


@pytest.mark.parametrize("alpha", [0, 0.5, 1, 2, math.inf])
def test_the_utility_is_an_expression(alpha):
    model = joint([*PAPER, [0, 0]], alpha=alpha)
    solution = model.solve()
    close([model.utility.value, model.solve(objective=model.utility).utility], [solution.utility] * 2)


def test_the_airtime_takes_labels_and_memory_for_its_links_alone():
    model = joint(NETWORK)
    airtime = model.solve().airtime
    for key, positions in (
        (("bo", "north"), (1, 0)),
        ((["bo", "ann"], slice(None)), [1, 0]),
        ((-1, [1, 0]), (1, [1, 0])),
    ):
        close(model.airtime[key].value, airtime[positions])
    with pytest.raises(InputError, match='no channel "west"'):
        model.airtime[0, "west"]
    model = joint(sparse.eye_array(20_000))
    tracemalloc.start()
    held = model.subject_to({"first": model.airtime[0, 0] <= 0.5, "all": cp.sum(model.airtime, axis=1) <= 0.9})
    size = held.problem.get_problem_data("SCS")[0]["A"].nnz
    with pytest.raises(InputError, match=r"400,000,000 cells .* pfopt\.limits"):
        model.solve(constraints={"whole": model.airtime <= 0.5})
    assert tracemalloc.get_traced_memory()[1] < 2e8 and size < 1e6
    tracemalloc.stop()


@pytest.mark.parametrize(
    "pairs",
    ["north,south\nsouth,east\n", "AP a;AP b\r\nsouth;north\r\n\r\neast;south\r\n", "north south {}\nsouth east {}"],
)
def test_the_flags(cli, file, pairs):
    flags = (
        "--backhaul",
        file("ap,backhaul\neast,2.5\nnorth,5\n", "cables.csv"),
        "--conflicts",
        file(pairs, "pairs.txt"),
    )
    totals = file(
        "Name,Users,Channels,Of,At least,At most\nstaff,ann bo,,,4.5,\nguests,c*,east;south,Airtime,,1/7\n",
        "totals.csv",
    )
    assert cli("solve", file(RATES), *flags, "--limits", totals, "--exact", "-o", "plan.json").status == 0
    every = [
        limits.backhaul({"north": 5, "east": 2.5}),
        limits.conflicts([("north", "south"), ("south", "east")]),
        limits.total("staff", users=["ann", "bo"], at_least=4.5),
        limits.total("guests", users="cy", channels=["east", "south"], of="airtime", at_most=Fraction(1, 7)),
    ]
    loaded, right = pfopt.load("plan.json"), joint(pfopt.read(file(RATES)), limits=every).solve()
    close(loaded.throughput, right.throughput)
    assert loaded.to_frame("limit").bound.tolist() == right.to_frame("limit").bound.tolist()
    assert "PF with staff, guests, backhaul," in cli("verify", "plan.json", "--conflicts", "none", "--backhaul", 9).err


@pytest.mark.parametrize(
    ("flag", "content", "message"),
    [
        ("--conflicts", "north,south\nsouth,west\n", 'line 2: there is no channel "west"'),
        ("--conflicts", "nroth,suoth\nsouth,east\n", "line 1: there is no channel"),
        ("--conflicts", "north,south,east\n", "3 cells"),
        ("--conflicts", "", "two channels"),
        ("--limits", "name,users,at_lest\nlab,ann,3\n", '"at_lest" is unknown'),
        ("--limits", "name,users,at_most\nlab,dee,3\n", 'line 2, column "users": there is no user "dee"'),
        ("--limits", "name,at_most\nlab,3\nlab,4\n", "line 3"),
        ("--limits", "name,at_most\nlab,lots\n", 'line 2, column "at_most"'),
        ("--limits", "name,users,at_most\nlab,ann,bo,3\nall,cy,4\n", "line 2"),
        ("--limits", "name,users,at_most\nlab,ann,\n", "no bound"),
        ("--backhaul", "ap,backhaul\nwest,3\n", '"west"'),
    ],
)
def test_a_bad_file_of_limits_is_refused(cli, file, flag, content, message):
    run = cli("solve", file(RATES), flag, file(content, "limit.csv"))
    assert run.status == 2 and message in run.err


def test_the_campus_goes_everywhere(cli):
    duals = json.loads(cli("solve", "--example", "campus", "--json").out)["duals"]
    assert list(duals) == ["backhaul", "conflicts", "lab", "guests"] and all(map(any, duals.values()))
    for command in (
        ["verify"],
        ["explain", "--user", "sta1"],
        ["export", "-o", "m.cbf"],
        ["sweep", "--vary", "backhaul=20,30"],
    ):
        assert cli(*command, "--example", "campus").status == 0
    assert pfopt.load("m.json").certificate.ok


@pytest.mark.parametrize("method", ["auto", "clarabel", "precise"])
def test_max_min_where_one_limit_holds_two_users_at_zero(method):
    closed = limits.total("closed", users=[2, 3], of="airtime", at_most=0)
    model = joint([[2, 3], [1, 1], [2, 3], [1, 4]], alpha=math.inf, limits=[closed])
    close(model.solve(method=method).throughput, [1.5, 1.5, 0, 0], 1e-5)
    assert pfopt.prove(model).throughput.tolist() == [1.5, 1.5, 0, 0]


@pytest.mark.parametrize("floor", [0.25, 1e-3, 1e-6])
def test_a_floor_that_takes_all_of_a_small_total_leaves_the_other_user_nothing(floor):
    def model(most):
        tenant = limits.total("tenant", users=[1, 2], at_most=most)
        rates = [[4, 4, 2, 4], [1, 1, 3, 1], [3, 2, 4, 1]]
        return joint(rates, alpha=5, floor=[0, floor, 0], limits=[tenant])

    with pytest.raises(InfeasibleError, match="Nothing is left for 1 user"):
        model(floor).solve()
    close(model(1.001 * floor).solve().throughput[2], 0.001 * floor, 1e-3, 0)
