"""The plots that say something about this answer, each with a caption that is true of it."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup

from pfopt import plot
from pfopt.errors import NotCertifiedError
from pfopt.network import pick
from pfopt.solution import Solution
from pfopt.solving import solve
from pfopt.theory.graph import graph_of
from pfopt.views.plots.canvas import inline_svg
from pfopt.views.plots.floor import MOST_STATIONS
from pfopt.views.plots.ranked import ranked
from pfopt.views.plots.region import traders
from pfopt.views.plots.routed import MOST_NODES_BY_DISTANCE
from pfopt.views.plots.shares import MOST_CELLS
from pfopt.views.plots.sharing import fits
from pfopt.views.report.findings import Findings
from pfopt.views.report.phrases import all_tie
from pfopt.views.report.tables import charged_by

# Two numbers are read faster in the opening sentences than in a plot.
FEWEST_RANKED = 3
# Among more users than this, what two of them could trade says little about the answer.
MOST_USERS_FOR_REGION = 100
# The paper's algorithm runs only for its plot. On more links it would not come near the optimum in these steps.
MOST_LINKS_FOR_BOUNDS, BOUNDS_ITERATIONS, BOUNDS_SECONDS = 500, 2000, 2.0
# A graph with more edges than this for each node is drawn as a tangle, unless it is small.
MOST_EDGES_A_NODE, SMALL_GRAPH = 3, 30


class Choice(NamedTuple):
    """``draw`` takes the axes as ``ax``."""

    name: str
    caption: str
    draw: Callable[..., Any]


class Figure(NamedTuple):
    name: str
    caption: str
    svg: Markup


def figures(findings: Findings) -> list[Figure]:
    solution = findings.solution
    if not (np.isfinite(solution.allocation.share).all() and np.isfinite(solution.prices).all()):
        return []
    kinds = (_edges, _throughputs) if findings.edges else _OF_CHANNELS
    with warnings.catch_warnings():
        # The browser draws the text, with fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        return [_drawn(choice) for kind in kinds for choice in kind(findings)]


def _drawn(choice: Choice) -> Figure:
    return Figure(choice.name, choice.caption, Markup(inline_svg(lambda ax: choice.draw(ax=ax), choice.name)))


def _throughputs(findings: Findings) -> Iterator[Choice]:
    solution, noun = findings.solution, findings.user_noun
    served = np.flatnonzero(solution.network.served)
    if len(served) >= FEWEST_RANKED and not all_tie(values := solution.throughput[served]):
        whose = f"each {'served ' * bool(solution.unserved)}{noun}"
        draw = partial(ranked, values, pick(solution.network.user_labels, served), noun, "throughput")
        yield Choice("throughputs", f"The throughput of {whose}, from the lowest to the highest.", draw)


def _prices(findings: Findings) -> Iterator[Choice]:
    solution, prices = findings.solution, findings.solution.prices
    if findings.optimal and np.count_nonzero(prices) >= FEWEST_RANKED and not all_tie(prices):
        draw = partial(ranked, prices, solution.network.channels, "channel", "price")
        yield Choice("channel-prices", f"The price of each channel's airtime{_price_scope(findings)}.", draw)


def _price_scope(findings: Findings) -> str:
    return ", for the lowest level" if findings.max_min else ""


def _airtime(findings: Findings) -> Iterator[Choice]:
    """With more channels than columns, the matrix would be a thin diagonal."""
    if len(findings.used.share) > 1 and len(np.unique(findings.used.channel)) <= MOST_CELLS:
        grouped = " Each row stands for one or more users." * (findings.solution.network.shape[0] > MOST_CELLS)
        caption = f"The users' shares of each channel. White is no airtime.{grouped}"
        yield Choice("airtime", caption, partial(plot.airtime, findings.solution))


def _equivalent_airtime(findings: Findings) -> Iterator[Choice]:
    solution = findings.solution
    if findings.spends_weights and solution.network.served.sum() > 1:
        caption = f"Valued at the prices of {charged_by(findings)}, each served user's airtime equals its weight"
        exceptions = [f"a {rows.name} holds it" for rows in solution.formulation.throughput_bounds]
        if exceptions:
            caption += f", unless {' or '.join(exceptions)}"
        caption += (
            ". That extends Theorem 1." if solution.criterion.extensions() or findings.weighted else " (Theorem 1)."
        )
        yield Choice("equivalent-airtime", caption, partial(plot.equivalent_airtime, solution))


def _sharing_graph(findings: Findings) -> Iterator[Choice]:
    """Under individual-channel PF it would only repeat the links."""
    solution, used = findings.solution, findings.used
    if not solution.criterion.individual and np.bincount(used.user, minlength=1).max() > 1 and fits(graph_of(used)):
        caption = "A line joins a user to a channel that it uses."
        if not (solution.formulation.coupling or solution.criterion.constraints):
            caption += " Some optimum has no loops (Theorems 3 and 4)."
        yield Choice("sharing-graph", caption, partial(plot.sharing_graph, solution))


def _region(findings: Findings) -> Iterator[Choice]:
    solution, used = findings.solution, findings.used
    network = solution.network
    if (
        solution.criterion.extensions()
        or not findings.optimal
        or not 2 <= network.served.sum() <= MOST_USERS_FOR_REGION
    ):
        return
    pair, links = traders(used), network.links
    both_hear = np.intersect1d(*(links.channel[links.user == user] for user in pair))
    if np.isin(used.channel[np.isin(used.user, pair)], both_hear).any():
        caption = "What two users can reach with the airtime that they hold. "
        caption += "The price line touches their Pareto frontier at the optimum."
        draw = partial(plot.throughput_region, solution, pick(network.user_labels, pair))
        yield Choice("throughput-region", caption, draw)


def _bounds(findings: Findings) -> Iterator[Choice]:
    if findings.solution.path is None:
        run, whose = _parallel_run(findings), "A separate run of the paper's parallel algorithm."
    else:
        run, whose = findings.solution, "The run of the paper's parallel algorithm that gave this answer."
    if run is not None and run.path is not None and len(run.path.gap) > 2:
        yield Choice("bounds", f"{whose} The optimal utility lies between the two curves.", partial(plot.bounds, run))


def _parallel_run(findings: Findings) -> Solution | None:
    """For a small model of plain PF. The bounds hold at every iteration, so the run need not end certified."""
    network, criterion = findings.solution.network, findings.solution.criterion
    if not findings.optimal or criterion.extensions() or len(network.links.rate) > MOST_LINKS_FOR_BOUNDS:
        return None
    try:
        return solve(network, method="parallel", record=True, max_iter=BOUNDS_ITERATIONS, time_limit=BOUNDS_SECONDS)
    except NotCertifiedError as error:
        return error.solution


def _floor_plan(findings: Findings) -> Iterator[Choice]:
    solution, site = findings.solution, findings.site
    if site is None or site.layout is None or site.stations is None:
        return
    if not solution.prices.any():
        caption = "An AP's colour is the airtime that it gives out, since every AP has the price 0."
    elif findings.optimal:
        caption = f"An AP's colour is the price of its airtime{_price_scope(findings)}."
    else:
        caption = "An AP's colour is its price in this answer, which failed its check."
    lines = " A line joins a station to an AP that it uses." * (len(site.stations) <= MOST_STATIONS)
    yield Choice("floor-plan", caption + lines, partial(plot.floor_plan, site, solution))


def _edges(findings: Findings) -> Iterator[Choice]:
    assert findings.edges
    pairs = {frozenset(ends) for ends in findings.edges.labels}
    nodes = len(frozenset().union(*pairs))
    if nodes <= MOST_NODES_BY_DISTANCE and len(pairs) <= max(MOST_EDGES_A_NODE * nodes, SMALL_GRAPH):
        caption = (
            f"The wider an edge, the more it carries. A coloured edge is full and has a price{_price_scope(findings)}."
        )
        yield Choice("edges", caption, partial(plot.edges, findings.solution))


_OF_CHANNELS = (_throughputs, _prices, _airtime, _floor_plan, _equivalent_airtime, _sharing_graph, _region, _bounds)
