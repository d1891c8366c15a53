"""Why a flow takes its paths: complementary slackness in Kelly's model."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from pfopt._util.arrays import Indices, group_min
from pfopt._util.labels import respelled
from pfopt._util.text import Block, Printable, Table, count, listing, quote, shorten
from pfopt.certificate.pricing import Pricing
from pfopt.errors import InputError
from pfopt.network import pick
from pfopt.problem.builtin import SUPPLY
from pfopt.problem.criterion import OBJECTIVE
from pfopt.problem.edges import Edges
from pfopt.problem.utility import AlphaFair
from pfopt.solution import Solution
from pfopt.solution.routed import nodes_with_noun
from pfopt.solution.summary import ROWS, bottleneck_in_words, headline, level_table, traffic_of

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("flow", "path", "traffic", "price", "cheapest", "slack")
MOST_PATHS, MOST_SENTENCES = 24, 4


class RoutedExplanation(Printable):
    """Why each path carries traffic or none. :func:`explain` returns it for a model from :func:`routes`.

    A path's price is the sum of its edges' prices, plus the charges of any other constraints. A flow uses only its
    cheapest paths. Print it to read the reasons, or use :meth:`to_frame` for the figures.

    Examples
    --------
    >>> import networkx, pfopt
    >>> graph = networkx.Graph([("a", "b", {"capacity": 2})])
    >>> print(pfopt.explain(pfopt.routes(graph, {"call": ("a", "b")}).solve(), "call"))
    PF on routes ...
    The path a - b costs 0.5: 0.5 for a - b. It carries 2.
    ...
    """

    @np.errstate(all="ignore")
    def __init__(self, solution: Solution, edges: Edges, flow: Hashable | None) -> None:
        network, tol = solution.network, solution.certificate.tol
        self._solution, self._edges, self._traffic = solution, edges, traffic_of(solution)
        self._flow, owner = None if flow is None else _place(solution, flow), network.links.user
        pricing = Pricing.of(solution.formulation, {**solution.duals, SUPPLY: solution.prices})
        own = solution.own_charges
        self._price = pricing.surcharge(network.links) + (0.0 if own is None else own.matrix.sum(axis=0))
        self._cheapest = group_min(owner, self._price, network.shape[0])
        self._marginal = AlphaFair(network, solution.criterion.alpha).marginal(solution.throughput)
        # A flow at its cap may pay nothing, so rounding is also measured against what its throughput is worth.
        on_average = 1 / solution.formulation.bounds()[0].sum()
        worth = self._marginal[owner] if solution.criterion.alpha < math.inf else on_average
        slack, size = (
            self._price - self._cheapest[owner],
            np.abs(self._price) + np.where(self._traffic.in_use, worth, 0),
        )
        self._slack = np.where(slack <= tol * size, 0.0, slack)

    def to_frame(self) -> pd.DataFrame:
        """Return each path's price and slack. If one flow was explained, the table has only that flow's paths.

        Returns
        -------
        pandas.DataFrame
            It has a row for each path, and the columns flow, path, traffic, price, cheapest and slack. ``cheapest`` is
            the lowest price among the flow's paths, and ``slack`` is the path's price less that.

        Examples
        --------
        >>> import networkx, pfopt
        >>> graph = networkx.Graph([("a", "b", {"capacity": 2})])
        >>> pfopt.explain(pfopt.routes(graph, {"call": ("a", "b")}).solve()).to_frame().round(4)
           flow    path  traffic  price  cheapest  slack
        0  call  (a, b)      2.0    0.5       0.5    0.0
        """
        import pandas as pd

        return pd.DataFrame(dict(zip(COLUMNS, self._columns(self._paths()), strict=True)))

    def _paths(self) -> Indices:
        owner = self._solution.network.links.user
        return np.arange(len(owner)) if self._flow is None else np.flatnonzero(owner == self._flow)

    def _columns(self, paths: Indices) -> tuple[Any, ...]:
        network, traffic = self._solution.network, self._traffic
        owner, carried = network.links.user[paths], (traffic.on_path * traffic.in_use)[paths]
        labels = pick(network.user_labels, owner), pick(self._edges.paths, paths)
        return *labels, carried, self._price[paths], self._cheapest[owner], self._slack[paths]

    def blocks(self) -> list[Block]:
        solution, paths = self._solution, self._paths()
        shown = paths[:MOST_PATHS]
        title = "Paths" if len(shown) == len(paths) else f"Paths: the first {MOST_PATHS} of {len(paths):,}"
        body = [
            (shorten(flow, 32), self._edges.spell(nodes), *figures)
            for flow, nodes, *figures in zip(*self._columns(shown), strict=True)
        ]
        opening, table = [*headline(solution)[:2], self._rule()], Table(title, COLUMNS, "llrrrr", body)
        if self._flow is None:
            return [*opening, table, self._traffic.edge_table(ROWS), *level_table(solution, ROWS)]
        return [*opening, *self._reasons(self._flow, paths), *([table] if body else [])]

    def _rule(self) -> str:
        criterion = self._solution.criterion
        others = [rows.name for rows in criterion.limits if rows.name != self._edges.name] + [*criterion.constraints]
        charges = f", and its charges for {listing(others)}" if others else ""
        return (
            f"A path's price is the sum of its edges' prices{charges}. "
            "Only a full edge has a price, and a flow uses only its cheapest paths: those without slack."
            + " Under max-min these are the prices of the lowest level."
            * (criterion.alpha == math.inf)
        )

    def _reasons(self, flow: int, paths: Indices) -> list[str]:
        solution, in_use = self._solution, self._traffic.in_use[paths]
        name = quote(pick(solution.network.user_labels, [flow])[0])
        if len(paths) == 0:
            return [f"Flow {name} has no path, so it gets nothing."]
        gets = f"{solution.throughput[flow]:.6g} on {count(int(in_use.sum()), 'path')}" if in_use.any() else "nothing"
        in_order = paths[np.lexsort((self._slack[paths], ~in_use))]
        return [f"Flow {name} gets {gets}.", *self._why_so_much(flow), *map(self._cost, in_order[:MOST_SENTENCES])]

    def _why_so_much(self, flow: int) -> list[str]:
        solution, (_, floor, cap) = self._solution, self._solution.formulation.bounds()
        throughput, tol = solution.throughput[flow], solution.certificate.tol
        at_cap, at_floor = (
            throughput >= cap[flow] * (1 - tol),
            floor[flow] > 0 and throughput <= floor[flow] * (1 + tol),
        )
        if OBJECTIVE in solution.criterion.constraints:
            return ["Its prices are net of what a unit of traffic adds to your objective."]
        if solution.criterion.alpha == math.inf:
            if at_cap:
                return ["It has all that its cap allows."]
            label = pick(solution.network.user_labels, [flow])[0]
            level = next(level for level in solution.levels if label in level.users)
            held = bottleneck_in_words(solution.formulation, level)
            return [f"It stands at the level {level.value:.6g}" + (f", whose bottleneck is {held}." if held else ".")]
        worth, price = self._marginal[flow], self._cheapest[flow]
        said = f"One more unit of throughput is worth {worth:.6g} to it, and costs {price:.6g} on its cheapest path."
        if at_cap and worth > price:
            return [said, "Its cap keeps it from taking more."]
        return [said, "Its floor keeps it from taking less."] if at_floor and worth < price else [said]

    def _cost(self, path: int) -> str:
        edges, price, slack = self._edges, self._traffic.price, self._slack[path]
        priced = [edge for edge in edges.crossed_by(path) if price[edge] > 0 and self._traffic.full[edge]]
        priced.sort(key=lambda edge: -price[edge])
        parts = [
            f"{price[edge]:.6g} for {nodes_with_noun('edge', edges, edges.labels[edge])}"
            for edge in priced[:MOST_SENTENCES]
        ]
        if rest := priced[MOST_SENTENCES:]:
            parts.append(f"{price[rest].sum():.6g} for {count(len(rest), 'more edge')}")
        if abs(other := self._price[path] - self._traffic.path_price[path]) > 0:
            parts.append(f"{other:.6g} for the other constraints")
        if self._traffic.in_use[path]:
            verdict = f"It carries {self._traffic.on_path[path]:.6g}."
        else:
            verdict = f"That is {slack:.6g} above the cheapest, so it is unused." if slack else "It is not needed."
        costs = f"costs {self._price[path]:.6g}: {', '.join(parts)}" if parts else "has no edge with a price"
        return f"The path {edges.spell(edges.paths[path])} {costs}. {verdict}"


def _place(solution: Solution, flow: Hashable) -> int:
    flows = solution.network.users
    try:
        return flows.index(respelled(flows, [flow], as_text=True)[0])
    except (ValueError, TypeError):
        raise InputError(f"There is no flow {quote(flow)}. The flows are {listing(flows)}.") from None
