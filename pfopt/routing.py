"""Kelly's rate control: flows on the paths of a graph whose edges have capacities."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from decimal import Decimal
from itertools import pairwise
from numbers import Real
from typing import TYPE_CHECKING, Any, Never, SupportsFloat

import numpy as np

from pfopt._util.arrays import Entries, group_min
from pfopt._util.checks import as_float, check_whole
from pfopt._util.paths import shortest_paths
from pfopt._util.text import listing, quote, shorten
from pfopt.errors import InputError
from pfopt.limits import Limits, as_rows
from pfopt.model import Model, joint
from pfopt.network import Network
from pfopt.problem.edges import Edges, Nodes, crossings, row_of_step
from pfopt.typing import NumberOrNumbers, Numbers

if TYPE_CHECKING:
    import networkx as nx

OPTIONS = ("alpha", "weights", "floor", "cap", "priority", "limits")
# A path's supply is this many times its narrowest edge, so that only the edges bind and have prices.
SPARE_SUPPLY = 2.0
# Yen's algorithm sets aside memory for every path that it is asked for.
MOST_PATHS = 1000
_FORMS = 'Give (source, target), or a list of paths such as [["a", "b", "c"]].'


def routes(
    graph: nx.Graph[Any],
    flows: Mapping[Any, Any],
    *,
    paths: int = 1,
    capacity: str = "capacity",
    alpha: SupportsFloat = 1.0,
    weights: Numbers | None = None,
    floor: NumberOrNumbers | None = None,
    cap: NumberOrNumbers | None = None,
    priority: NumberOrNumbers | None = None,
    limits: Limits | None = (),
    **others: Never,
) -> Model:
    r"""Build Kelly's model of rate control, in which flows share the edges of a graph.

    A flow sends the traffic :math:`x_p \ge 0` on each of its paths, and each edge :math:`e` has a capacity :math:`C_e`:

    .. math::

        \text{maximise} \sum_i c_i \log \sum_{p \text{ of flow } i} x_p
        \quad \text{subject to} \quad \sum_{p \text{ through } e} x_p \le C_e .

    The flows are the model's users, and the paths are its channels. A flow without a path is unserved.

    Parameters
    ----------
    graph : networkx.Graph or networkx.DiGraph
        In a ``Graph``, both directions share an edge's capacity.
    flows : dict
        ``{name: (source, target)}``, or ``{name: [path, ...]}`` with each path a list of nodes. The forms may be mixed.
    paths : int, default 1
        How many paths a ``(source, target)`` may use, up to 1,000. They are those with the fewest edges.
    capacity : str, default "capacity"
        The edges' attribute that holds it. An edge of capacity 0 is down, and no path crosses it.
    alpha : float, default 1
        The degree of fairness, as for :func:`joint`.
    weights : Numbers, optional
        A weight for every flow, in order or by name.
    floor, cap, priority : NumberOrNumbers, optional
        As for :func:`joint`, by flow. A cap is a flow's demand.
    limits : list of Limit, optional
        Further constraints from :mod:`pfopt.limits`. The name ``"edges"`` is taken.

    Returns
    -------
    Model
        A solution's ``duals["edges"]`` has each edge's price, in the order of ``graph.edges``. Its ``to_frame`` takes
        ``"flow"``, ``"path"`` and ``"edge"``.

    Raises
    ------
    InputError
        If the graph is a multigraph, or a capacity is missing or negative; if a flow names an unknown node or a path
        that is not in the graph; if no flow has a path, or a path has no finite capacity; or if an option is bad.

    Examples
    --------
    The long flow pays for two edges, and so gets half as much as the others:

    >>> import networkx as nx, pfopt
    >>> line = nx.Graph([("a", "b", {"capacity": 1}), ("b", "c", {"capacity": 1})])
    >>> solution = pfopt.routes(line, {"long": ("a", "c"), "left": ("a", "b"), "right": ("b", "c")}).solve()
    >>> solution.throughput.round(4).tolist(), solution.duals["edges"].round(3).tolist()
    ([0.3333, 0.6667, 0.6667], [1.5, 1.5])
    """
    if others:
        raise InputError(f"routes has no option {listing(others)}. Its options are {', '.join(OPTIONS)}.")
    check_whole("paths", paths)
    if paths > MOST_PATHS:
        raise InputError(f"paths is {quote(paths)}. Give at most {MOST_PATHS:,}, or list each flow's paths yourself.")
    capacities = _capacities(graph, capacity)
    ends, directed = list(capacities), graph.is_directed()
    by_flow = _paths_by_flow(graph, flows, int(paths), [pair for pair in ends if capacities[pair] > 0])
    labels = [(flow, nodes) for flow, own in by_flow.items() for nodes in own]
    if not labels:
        raise InputError("No flow has a path. Check the direction of the edges, and that their capacities are not 0.")
    matrix = crossings([nodes for _, nodes in labels], ends, directed)
    entry = matrix.tocoo()
    narrowest = group_min(entry.col, np.array(list(capacities.values()), np.float64)[entry.row], len(labels))
    if SPARE_SUPPLY * float(narrowest.max()) == math.inf:
        flow, nodes = labels[narrowest.argmax()]
        raise InputError(
            f"Flow {quote(flow)}: nothing limits the path {_spelled(nodes)}. Give one of its edges a finite capacity."
        )
    user = np.arange(len(by_flow)).repeat([len(own) for own in by_flow.values()])
    links = Entries((len(by_flow), len(labels)), user, np.arange(len(labels)), np.ones(len(labels)), True)
    network = Network(links, weights, users=by_flow, channels=labels, supply=SPARE_SUPPLY * narrowest)
    edges = Edges(network, matrix, list(capacities.values()), ends, directed)
    rows = [edges, *as_rows(network, () if limits is None else limits)]
    return joint(network, alpha=alpha, floor=floor, cap=cap, priority=priority, limits=rows)


def _capacities(graph: Any, attribute: Hashable) -> dict[Nodes, Any]:
    """By edge. Each is kept as it was given, so that a ``Fraction`` stays exact."""
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise InputError(f"routes got a {type(graph).__name__} as its graph. Give a networkx Graph or DiGraph.")
    if graph.is_multigraph():
        raise InputError(
            "In a multigraph a list of nodes does not say which edge it takes. "
            "Give a Graph or DiGraph, with the capacities of parallel edges added up."
        )
    if not isinstance(attribute, str):
        raise InputError(
            f"capacity is {quote(attribute)}, but must name an attribute of the edges. "
            'To give all edges one capacity, call networkx.set_edge_attributes(graph, 10, "capacity").'
        )
    found: dict[Nodes, Any] = {}
    for one, other, attributes in graph.edges(data=True):
        if attribute not in attributes:
            has = f", only {listing(attributes)}" if attributes else ""
            raise InputError(
                f"The edge {_spelled((one, other))} has no {quote(attribute)}{has}. "
                "Give every edge its capacity, or name the attribute that holds it with capacity=."
            )
        value = attributes[attribute]
        if isinstance(value, bool) or not isinstance(value, Real | Decimal) or not as_float(value) >= 0:
            raise InputError(
                f"The edge {_spelled((one, other))} has the capacity {quote(value)}. Give a number, 0 or more."
            )
        found[one, other] = value
    return found


def _paths_by_flow(graph: Any, flows: Any, most: int, working: list[Nodes]) -> dict[Hashable, list[Nodes]]:
    """Each flow's paths that cross only ``working`` edges."""
    if not isinstance(flows, Mapping) or not flows:
        raise InputError('routes needs its flows by name. Give a dict, such as {"video": ("a", "c")}.')
    flows = {flow: list(given) if isinstance(given, Iterator) else given for flow, given in flows.items()}
    steps = row_of_step(working, graph.is_directed())
    pairs = {flow: _ends(graph, flow, given) for flow, given in flows.items() if _is_pair(graph, given)}
    shortest = dict(shortest_paths(list(graph), steps, pairs.values(), most))
    return {
        flow: shortest[pairs[flow]] if flow in pairs else _given_paths(graph, flow, given, steps)
        for flow, given in flows.items()
    }


def _is_list(given: Any) -> bool:
    return isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim > 0)


def _is_pair(graph: Any, given: Any) -> bool:
    """A node may be a tuple, as in a grid, so the graph decides what is a node and what is a path."""
    return _is_list(given) and len(given) == 2 and any(each in graph or not _is_list(each) for each in given)


def _ends(graph: Any, flow: Hashable, given: Any) -> Nodes:
    _check_nodes(graph, flow, given)
    if given[0] == given[1]:
        raise InputError(f"Flow {quote(flow)} starts and ends at node {quote(given[0])}. Give two different nodes.")
    return tuple(given)


def _check_nodes(graph: Any, flow: Hashable, nodes: Iterable[Any]) -> None:
    for node in nodes:
        if node not in graph:
            raise InputError(
                f"Flow {quote(flow)}: the graph has no node {quote(node)}. Its nodes are {listing(graph)}; use those."
            )


def _given_paths(graph: Any, flow: Hashable, given: Any, steps: Mapping[Nodes, int]) -> list[Nodes]:
    if not _is_list(given) or not all(_is_list(path) and path not in graph for path in given):
        raise InputError(f"Flow {quote(flow)} is {shorten(repr(given), 60)}. {_FORMS}")
    paths = [tuple(path.tolist() if isinstance(path, np.ndarray) else path) for path in given]
    working = [nodes for nodes in paths if _works(graph, flow, nodes, steps)]
    if len(set(paths)) < len(paths):
        raise InputError(f"Flow {quote(flow)} has the same path twice. Give each path once.")
    return working


def _works(graph: Any, flow: Hashable, nodes: Nodes, steps: Mapping[Nodes, int]) -> bool:
    """Whether no edge of a path is down. Anything but a path of the graph is an error."""
    _check_nodes(graph, flow, nodes)
    if len(nodes) < 2 or len(set(nodes)) < len(nodes):
        raise InputError(f"Flow {quote(flow)} has the path {_spelled(nodes)}. Give two or more nodes, each once.")
    blocked = [step for step in pairwise(nodes) if step not in steps]
    for one, other in blocked:
        if not graph.has_edge(one, other):
            back = " (only one the other way)" * graph.has_edge(other, one)
            raise InputError(
                f"Flow {quote(flow)}: the path {_spelled(nodes)} is not in the graph, which has no edge from "
                f"{quote(one)} to {quote(other)}{back}. List every node on the way, or add the edge."
            )
    return not blocked


def _spelled(nodes: Nodes) -> str:
    return f"({listing(nodes, 8)})"
