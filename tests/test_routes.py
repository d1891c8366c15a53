import itertools
import json
import math
import pickle
import subprocess
import sys
from fractions import Fraction

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import pfopt
from pfopt import InputError, limits, routes
from tests.helpers import backbone, close, random_flows, seeds


def graph_of(edges, kind=nx.Graph):
    return kind([(one, other, {"capacity": capacity}) for one, other, capacity in edges])


def line(n, **options):
    """One flow over all n edges, and one on each."""
    graph = graph_of((k, k + 1, 1) for k in range(n))
    return routes(graph, {"long": (0, n)} | {k: (k, k + 1) for k in range(n)}, **options)


def detour(**options):
    """The flow "far" can go straight or through c, where "near" is. Nothing reaches z."""
    graph = graph_of([("a", "b", 4), ("a", "c", 9), ("c", "b", 2)])
    graph.add_node("z")
    return routes(graph, {"far": ("a", "b"), "near": ("c", "b"), "lost": ("a", "z")}, paths=2, **options)


def random_model(seed, **options):
    rng, graph = np.random.default_rng(seed), nx.gnp_random_graph(7, 0.5, seed, directed=seed % 2 == 1)
    nx.add_cycle(graph, range(7))
    nx.set_edge_attributes(graph, {edge: int(rng.integers(1, 9)) for edge in graph.edges}, "capacity")
    flows = random_flows(graph, 6, seed)
    return graph, flows, routes(graph, flows, paths=3, **options)


def test_kellys_line_of_two_edges():
    solution = line(2).solve()
    close(solution.throughput, [1 / 3, 2 / 3, 2 / 3])
    close(solution.duals["edges"], [1.5, 1.5])
    close(solution.to_frame("flow").price, [3, 1.5, 1.5])
    close(solution.to_frame("edge").load, [1, 1])
    assert not solution.prices.any() and solution.to_frame("path").path.tolist() == [(0, 1, 2), (0, 1), (1, 2)]
    proof = pfopt.prove(line(2))
    assert list(proof.throughput) == [Fraction(1, 3), Fraction(2, 3), Fraction(2, 3)] and "3 flows" in str(proof)


@pytest.mark.parametrize("alpha", [0, 0.25, 0.5, 1, 2, 5, 20, math.inf])
@pytest.mark.parametrize("n", [2, 5, 40])
def test_a_line_matches_its_closed_form(n, alpha):
    long = 1 / (1 + n ** (1 / alpha)) if alpha else 0
    solution = line(n, alpha=alpha).solve()
    close(solution.throughput, [long] + [1 - long] * n, 1e-5, 1e-7)
    if 0 < alpha < math.inf:
        close(solution.duals["edges"], (1 - long) ** -alpha, 1e-4)


def test_weights_floors_caps_priorities_and_other_limits():
    close(line(2, weights={"long": 2, 0: 1, 1: 1}).solve().throughput, [0.5, 0.5, 0.5])
    close(line(2, floor={"long": 0.6}).solve().throughput, [0.6, 0.4, 0.4])
    close(line(2, cap={0: 0.1}).solve().throughput, [0.5, 0.1, 0.5])
    close(line(2, alpha=math.inf, priority={0: 3}).solve().throughput, [0.25, 0.75, 0.75])
    close(line(2, limits=[limits.total("quota", users="long", at_most=0.1)]).solve().throughput, [0.1, 0.9, 0.9])
    with pytest.raises(pfopt.InfeasibleError, match=r'"edges" of edge .* At most 0\.625 '):
        line(2, floor=0.8).solve()


@pytest.mark.parametrize("unit", [1e-9, 1e12])
@pytest.mark.parametrize("alpha", [0, 1, math.inf])
def test_the_unit_of_the_capacities_does_not_matter(alpha, unit):
    graph, flows, model = random_model(2, alpha=alpha, cap=3)
    for *_, attributes in graph.edges(data=True):
        attributes["capacity"] *= unit
    solution = routes(graph, flows, paths=3, alpha=alpha, cap=3 * unit).solve(
        method="auto" if alpha == 1 else "simplex"
    )
    close(solution.throughput.sum() / unit, model.solve().throughput.sum())


def test_both_directions_share_an_undirected_edge():
    flows, both_ways = {"there": ("a", "b"), "back": [["b", "a"]]}, [("a", "b", 6), ("b", "a", 6)]
    close(routes(graph_of(both_ways), flows).solve().throughput, [3, 3])
    close(routes(graph_of(both_ways, nx.DiGraph), flows).solve().throughput, [6, 6])


def test_a_flow_without_a_working_path_is_unserved():
    graph = graph_of([("a", "b", 0), ("a", "c", 2), ("c", "b", math.inf)], nx.DiGraph)
    solution = routes(graph, {"round": ("a", "b"), "down": [["a", "b"]], "against": ("b", "a"), "none": []}).solve()
    close(solution.throughput, [2, 0, 0, 0])
    assert solution.unserved == ("down", "against", "none") and 'no path for "down"' in str(solution)


def test_nodes_that_are_tuples_and_exact_capacities():
    grid = nx.grid_2d_graph(2, 2)
    nx.set_edge_attributes(grid, Fraction(1, 3), "width")
    model = routes(grid, {"across": ((0, 0), (1, 1)), "side": iter([[(0, 0), (0, 1)]])}, paths=5, capacity="width")
    assert list(pfopt.prove(model).throughput) == [Fraction(1, 3)] * 2


@pytest.mark.parametrize("seed", seeds(6, 200))
def test_the_paths_are_the_shortest_and_the_answer_is_that_of_a_model_written_by_hand(seed):
    graph, flows, model = random_model(seed)
    solution = model.solve()
    table = solution.to_frame("path")
    for flow, ends in flows.items():
        mine = table.path[table.flow == flow].tolist()
        assert list(map(len, mine)) == list(map(len, itertools.islice(nx.shortest_simple_paths(graph, *ends), 3)))
        assert len(set(mine)) == len(mine) and {(path[0], path[-1]) for path in mine} == {ends}
    x, same = cp.Variable(len(table), nonneg=True), tuple if graph.is_directed() else frozenset
    crosses = [[same(edge) in map(same, itertools.pairwise(path)) for path in table.path] for edge in graph.edges]
    rates = np.equal.outer(list(flows), table.flow.to_numpy()) @ x
    capacity = [value for *_, value in graph.edges(data="capacity")]
    cp.Problem(cp.Maximize(cp.sum(cp.log(rates))), [np.array(crosses) @ x <= capacity]).solve("CLARABEL")
    close(solution.throughput, rates.value, 1e-3)


GOOD = graph_of([("a", "b", 1), ("b", "c", 1)], nx.DiGraph)


@pytest.mark.parametrize(
    ("graph", "flows", "options", "message"),
    [
        ([[1, 1]], {"f": ("a", "b")}, {}, "got a list as its graph"),
        (nx.MultiGraph(GOOD), {"f": ("a", "b")}, {}, "parallel edges"),
        (nx.Graph([("a", "b", {"speed": 1})]), {"f": ("a", "b")}, {}, r'"a", "b"\) has no "capacity", only "speed"'),
        *(
            (graph_of([("a", "b", bad)]), {"f": ("a", "b")}, {}, "has the capacity")
            for bad in (-1, "9", math.nan, None)
        ),
        (graph_of([("a", "b", math.inf)]), {"f": ("a", "b")}, {}, "nothing limits the path"),
        (GOOD, {"f": ("a", "b")}, {"capacity": 10}, "must name an attribute"),
        (GOOD, [("a", "b")], {}, "flows by name"),
        (GOOD, {}, {}, "flows by name"),
        (GOOD, {"f": ("a", "x")}, {}, 'Flow "f": the graph has no node "x"'),
        (GOOD, {"f": [["a", "x"]]}, {}, 'no node "x"'),
        (GOOD, {"f": ("a", "a")}, {}, "starts and ends"),
        (GOOD, {"f": ["a", "b", "c"]}, {}, "a list of paths"),
        (GOOD, {"f": "ab"}, {}, "a list of paths"),
        (GOOD, {"f": [["a", "c"]]}, {}, 'no edge from "a" to "c"'),
        (GOOD, {"f": [["b", "a"]]}, {}, "only one the other way"),
        (GOOD, {"f": [["a"]]}, {}, "two or more nodes"),
        (GOOD.to_undirected(), {"f": [["a", "b", "a"]]}, {}, "each once"),
        (GOOD, {"f": [["a", "b"], ["a", "b"]]}, {}, "same path twice"),
        (GOOD, {"f": ("c", "a")}, {}, "No flow has a path"),
        (GOOD, {"f": ("a", "b")}, {"paths": 0}, "paths"),
        (GOOD, {"f": ("a", "b")}, {"paths": 10**12}, "at most 1,000"),
        (GOOD, {"f": ("a", "b")}, {"one_radio": True}, 'no option "one_radio"'),
        (GOOD, {"f": ("a", "b")}, {"limits": [limits.total("edges", at_most=1)]}, "Two limits"),
    ],
)
def test_bad_input_is_refused(graph, flows, options, message):
    with pytest.raises(InputError, match=message):
        routes(graph, flows, **options)


def test_the_certificate_refuses_other_traffic():
    model = line(2)
    assert pfopt.certify(model, np.diag([1, 2, 2]) / 3).ok
    assert not pfopt.certify(model, np.diag([1, 1, 1]) / 2).ok
    assert pfopt.certify(model, np.diag([2, 2, 2]) / 3).infeasibility > 0.3


def test_explain_shows_that_a_flow_uses_only_its_cheapest_paths():
    solution = detour().solve()
    table = pfopt.explain(solution).to_frame()
    assert table.path.tolist() == [("a", "b"), ("a", "c", "b"), ("c", "b"), ("c", "a", "b")]
    close(solution.throughput, [3, 3, 0])
    close(table.price, 1 / 3)
    given = routes(graph_of([(0, 1, 4), (0, 2, 9), (2, 1, 2)]), {"f": [[0, 1], [0, 2, 1]], "g": [[2, 1]]}).solve()
    close(pfopt.explain(given, "f").to_frame()[["traffic", "price", "slack"]], [[4, 0.25, 0], [0, 0.5, 0.25]])
    assert "costs 0.5: 0.5 for edge 1 - 2. That is 0.25 above the cheapest" in str(pfopt.explain(given, "f"))
    assert "has no path" in str(pfopt.explain(solution, "lost"))
    with pytest.raises(InputError, match='no flow "x"'):
        pfopt.explain(solution, "x")


@pytest.mark.parametrize("alpha", [0, 0.5, 1, 3, math.inf])
def test_no_path_in_use_has_slack(alpha):
    for seed in seeds(3, 50):
        solution = random_model(seed, alpha=alpha, cap={0: 0.5}, floor={1: 0.4})[2].solve()
        table = pfopt.explain(solution).to_frame()
        assert not table.slack[table.traffic > 0].any() and "Flow 1 gets" in str(pfopt.explain(solution, 1))


def test_explain_counts_a_constraint_of_ones_own():
    model = line(2)
    solution = model.solve(constraints={"mine": model.throughput[0] <= 0.2})
    close(pfopt.explain(solution).to_frame().price, [5, 1.25, 1.25], 1e-4)
    assert "2.5 for the other constraints" in str(pfopt.explain(solution, "long"))


def test_max_min_names_the_edges_that_hold_each_level():
    graph = graph_of([("a", "b", 2), ("b", "c", 10)])
    solution = routes(graph, {"long": ("a", "c"), "left": ("a", "b"), "right": ("b", "c")}, alpha=math.inf).solve()
    assert [(round(level.value, 9), level.users, level.channels, level.limits) for level in solution.levels] == [
        (1, ("long", "left"), (), {"edges": (("a", "b"),)}),
        (9, ("right",), (), {"edges": (("b", "c"),)}),
    ]
    assert "level 9, whose bottleneck is edge b - c" in str(pfopt.explain(solution, "right"))


@pytest.mark.parametrize("alpha", [1, math.inf])
def test_a_saved_result_is_still_routed(tmp_path, cli, alpha):
    solution, path = random_model(1, alpha=alpha)[2].solve(), tmp_path / "saved.json"
    pfopt.save(solution, path)
    for again in (pfopt.load(path), pickle.loads(pickle.dumps(solution))):
        assert again.certificate.ok and str(again) == str(solution) and "user" not in str(again)
        assert str(pfopt.explain(again, 0)) == str(pfopt.explain(solution, 0))
    for command in ("solve", "explain"):
        assert "on routes" in cli(command, path).out
    pfopt.save(solution, tmp_path / "saved.csv")
    assert cli("verify", path, "--allocation", "saved.csv").status == 0

    document = json.loads(path.read_text())
    document["model"]["limits"][0]["labels"].reverse()
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match="paths do not fit"):
        pfopt.load(path)


def test_the_plot_shows_loads_and_prices():
    ax = pfopt.plot.edges(line(2).solve(), {0: (0, 0), 1: (1, 0), 2: (1, 1)}, ax=Figure().add_subplot())
    assert [text.get_text() for text in ax.texts] == ["1 / 1\nprice 1.5"] * 2 + ["0", "1", "2"]
    close(ax.collections[0].get_segments(), [[[0, 0], [1, 0]], [[1, 0], [1, 1]]])
    large = pfopt.plot.edges(line(40).solve(), ax=Figure().add_subplot())
    assert not large.texts and large.figure.axes[1].get_ylabel() == "price" and "40 of 40" in large.get_title()
    for solution, pos in ((pfopt.solve([[1]]), None), (line(2).solve(), {0: (0, 0)})):
        with pytest.raises(InputError, match="Give"):
            pfopt.plot.edges(solution, pos)


def test_the_report_speaks_of_edges_and_keeps_labels_as_text(tmp_path):
    graph = graph_of([("<b>$x^$", "b", 1), ("c", "d", 2)])
    pfopt.report(routes(graph, {"<i>": ("<b>$x^$", "b"), "g": ("c", "d"), "h": ("b", "c")}), tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert 'id="edges"' in page and "3 flows, 2 paths, 2 edges" in page and "no path reaches" in page
    assert "<b>" not in page and "<i>" not in page and 'id="airtime"' not in page


def test_a_scripts_function_that_uses_pfopt_can_go_to_a_worker():
    code = (
        "import pfopt; from pfopt._util import workers; "
        "assert workers.run(lambda name: callable(getattr(pfopt, name)), ['routes', 'solve']) == [True, True]"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_max_min_on_a_backbone_gives_each_flow_a_bottleneck(data):
    """Bertsekas and Gallager's condition: each flow crosses a full edge on which no flow has more."""
    graph = backbone(data / "us-carrier.json")
    model = routes(graph, random_flows(graph, 2000), alpha=math.inf)
    solution, crosses = model.solve(), model.criterion.limits[0].matrix.toarray()
    edges = solution.to_frame("edge")
    largest = np.where(edges.load >= edges.capacity * (1 - 1e-9), (crosses * solution.throughput).max(axis=1), np.inf)
    assert ((crosses > 0) & (solution.throughput >= largest[:, None] * (1 - 1e-9))).any(axis=0).all()


@pytest.mark.parametrize("alpha", [1, 2])
def test_demands_that_bind_on_paths_without_a_price(data, alpha):
    graph = backbone(data / "us-carrier.json")
    solution = routes(graph, random_flows(graph, 500), paths=4, cap=30, alpha=alpha).solve(method="interior")
    close(solution.throughput.max(), 30)
