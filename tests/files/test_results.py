import csv
import json
import math
import os
from pathlib import Path

import cvxpy as cp
import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import pfopt
from pfopt import InputError, Network, load, save
from pfopt.files.results.allocations import read_allocation
from pfopt.files.results.document import to_document
from pfopt.files.results.writing import to_json
from tests.helpers import PAPER, PAPER_AIRTIME, close, dense, networks

AWKWARD = [
    "007",
    "7",
    "=SUM(A1)",
    "-1",
    "'x",
    "NA",
    "a,b",
    'say "hi"',
    "two\nlines",
    "#1",
    "é",
    "名前",
    "1e3",
    "user",
    "a;b",
]


@st.composite
def labelled(draw, labels):
    network = draw(networks())
    users, channels = (draw(st.lists(labels, min_size=n, max_size=n, unique=True)) for n in network.shape)
    return Network(network, users=users, channels=channels)


def same_network(a, b):
    assert (a.users, a.channels, a.weights.tolist()) == (b.users, b.channels, b.weights.tolist())
    assert (dense(a.rates) == dense(b.rates)).all()


@given(labelled(st.sampled_from(AWKWARD) | st.text() | st.integers() | st.tuples(st.integers(), st.text())))
def test_json_keeps_any_label(tmp_path, network):
    solution = pfopt.solve(network)
    save(solution, tmp_path / "a.json")
    same_network(pfopt.read(tmp_path / "a.json"), network)
    assert (load(tmp_path / "a.json").airtime == solution.airtime).all()


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
@given(network=labelled(st.sampled_from(AWKWARD)))
def test_tables_read_back_with_awkward_labels(tmp_path, ending, network):
    solution = pfopt.solve(network)
    save(solution, tmp_path / f"a.{ending}")
    close(read_allocation(tmp_path / f"a.{ending}", network).matrix(), solution.airtime, 1e-15)


@given(labelled(st.sampled_from(AWKWARD)), st.sampled_from(",;\t"), st.booleans())
def test_networks_written_by_the_csv_module_read_back(tmp_path, network, delimiter, long):
    rates = network.rates.astype(int).tolist()
    rows = [["user", *network.channels], *([user, *row] for user, row in zip(network.users, rates, strict=True))]
    if long:
        rows = [
            ["user", "channel", "rate"],
            *([r[0], c, b] for r in rows[1:] for c, b in zip(rows[0][1:], r[1:], strict=True)),
        ]
    with open(tmp_path / "a.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)
    # A column called "user" is no channel unless --channels says so.
    channels = "*" if "user" in network.channels else None
    same_network(pfopt.read(tmp_path / "a.csv", weights=network.weights, channels=channels), network)


def solutions():
    model = pfopt.joint(PAPER, cap={1: 2})
    yield pfopt.solve(sparse.csr_array(PAPER), method="parallel", record=True)
    yield pfopt.individual(PAPER).solve()
    yield pfopt.joint(PAPER, alpha=math.inf, floor=1, one_radio=True).solve()
    yield model.solve(constraints={"one": model.throughput[0] <= 1, "ball": cp.SOC(cp.Constant(2.0), model.throughput)})


def test_every_kind_of_solution_loads_back_whole(tmp_path):
    for solution in solutions():
        save(solution, tmp_path / "a.json")
        loaded = load(tmp_path / "a.json")
        assert to_json(to_document(loaded)) == (tmp_path / "a.json").read_text() and str(loaded) == str(solution)
        assert type(loaded.airtime) is type(solution.airtime)


def test_a_file_of_format_1_opens():
    solution = load(Path(__file__).with_name("format-1.json"))
    close(solution.airtime, [[1, 0.5], [0, 0.5]])
    close([*solution.duals["floor"], *solution.prices], [0.5, 0, 1, 2])
    assert solution.certificate.ok and solution.criterion.floor.tolist() == [2, 0]


def test_an_edited_result_is_not_certified(tmp_path):
    document = json.loads(to_json(to_document(pfopt.solve(PAPER))))
    document["airtime"][1]["share"] = 0.2
    (tmp_path / "a.json").write_text(json.dumps(document))
    assert not load(tmp_path / "a.json").certificate.ok


def test_a_formula_stays_text(tmp_path):
    solution = pfopt.solve(Network(PAPER, users=["=SUM(A1)", "007"]))
    save(solution, tmp_path / "a.xlsx"), save(solution, tmp_path / "a.csv")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert [(c.value, c.data_type) for c in book["users"]["A"][1:]] == [("=SUM(A1)", "s"), ("007", "s")]
    assert (tmp_path / "a.csv").read_text().splitlines()[1].startswith("'=SUM(A1),")


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "a.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space"):
        save(pfopt.solve(PAPER), tmp_path / "a.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_other_peoples_allocations(file, tmp_path):
    network = Network(PAPER, users=["a", "b"], channels=["x", "y"])
    np.save(tmp_path / "p.npy", PAPER_AIRTIME)
    texts = ("1,0.25\n0,0.75\n", "user;y;x\nb;0,75;\na;0,25;1\n", "sta,ap,airtime\nb,y,.75\na,x,1\na,y,.25")
    texts += ("sta,ap,airtime,model\nb,y,.75,Z5\na,x,1,Z6\na,y,.25,Z6",)
    for path in (tmp_path / "p.npy", *(file(text, f"{n}.csv") for n, text in enumerate(texts))):
        close(read_allocation(path, network).matrix(), PAPER_AIRTIME)
    with pytest.raises(InputError, match='no user "z"'):
        read_allocation(file("user,x,y\nz,1,1\n"), network)


@pytest.mark.parametrize("options", [{"alpha": 0}, {"alpha": 2}, {"alpha": math.inf}, {"cap": 2}, None])
def test_a_table_remembers_that_it_solved_another_model(tmp_path, options):
    save((pfopt.joint(PAPER, **options) if options else pfopt.individual(PAPER)).solve(), tmp_path / "a.csv")
    assert read_allocation(tmp_path / "a.csv", Network(PAPER)).criterion.extensions()


@pytest.mark.parametrize(
    "options", [{}, {"alpha": 2}, {"alpha": float("inf")}, {"floor": [2, 0]}, {"one_radio": True}, None]
)
@pytest.mark.parametrize("edit", ["prices", "shares", "less", "throughput"])
def test_an_edited_result_opens_and_is_not_certified(tmp_path, options, edit):
    model, path = pfopt.joint([[1, 2], [1, 3]], **options or {}), tmp_path / "result.json"
    pfopt.save(model.solve(constraints={"mine": model.throughput[0] <= 1} if options is None else None), path)
    assert pfopt.load(path).certificate.ok
    document = json.loads(path.read_text())
    if edit in ("prices", "throughput"):
        document[edit] = [99, -5]
    for row in document["airtime"] if edit in ("shares", "less") else ():
        row["share"] = 5 if edit == "shares" else 0.9 * row["share"]
    path.write_text(json.dumps(document))
    assert not pfopt.load(path).certificate.ok


def test_only_supplies_and_priorities_need_format_2(tmp_path):
    path, rates = tmp_path / "result.json", [[1, 2], [1, 3]]
    for supply, priority, version in ((None, None, 1), (1, None, 1), ([2, 0.5], None, 2), (None, [2, 1], 2)):
        solution = pfopt.joint(pfopt.Network(rates, supply=supply), alpha=float("inf"), priority=priority).solve()
        pfopt.save(solution, path)
        document, loaded = json.loads(path.read_text()), pfopt.load(path)
        assert document["format"] == version and ("priority" in document["model"]) == (version == 2)
        assert loaded.certificate.ok and loaded.utility == solution.utility
        assert pfopt.read(path).supply.tolist() == solution.network.supply.tolist()
