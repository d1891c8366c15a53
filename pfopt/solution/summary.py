"""A solution in one screen of sentences and tables, however large the network."""

from __future__ import annotations

import math
from collections.abc import Hashable
from itertools import zip_longest
from typing import Any

import numpy as np

from pfopt._util.arrays import Floats, Indices
from pfopt._util.text import Block, Table, count, is_numeric, mention, plural, shorten, with_noun
from pfopt.network import Network, pick, size_in_words
from pfopt.problem.allocation import Allocation
from pfopt.problem.criterion import OBJECTIVE, Criterion
from pfopt.problem.edges import EDGES, edges_among
from pfopt.problem.problem import Problem
from pfopt.solution.levels import Level
from pfopt.solution.limit_rows import limit_rows
from pfopt.solution.routed import Traffic
from pfopt.solution.spending import built_in_spending

ROWS = 8


def describe(solution: Any, rows: int = ROWS) -> list[Block]:
    """The headline, who gets what, the prices, and the constraints that bind."""
    used = solution.allocation.without_noise(solution.certificate.tol)
    return [
        *headline(solution),
        user_table(solution, used, rows),
        channel_table(solution, used, rows),
        *level_table(solution, rows),
        *constraint_table(solution),
        *limit_table(solution, rows),
    ]


def names_another_model(text: str) -> bool:
    """Whether ``model_name`` could have given this text for a model other than the paper's."""
    return text.startswith(
        (
            "Individual-",
            "Maximum throughput",
            "Lexicographic",
            "Alpha-fair",
            "Your own objective",
            "Joint-channel PF with",
            "PF on routes",
        )
    )


def model_name(criterion: Criterion) -> str:
    if criterion.individual:
        return "Individual-channel PF"
    names = {0.0: "Maximum throughput", 1.0: "Joint-channel PF", math.inf: "Lexicographic max-min"}
    name = names.get(criterion.alpha, f"Alpha-fair (alpha={criterion.alpha:g})")
    extras = criterion.extensions()[criterion.alpha != 1 :]
    if OBJECTIVE in criterion.constraints:
        name, extras = OBJECTIVE.capitalize(), [each for each in criterion.extensions() if each != OBJECTIVE]
    if edges_among(criterion.limits):
        name, extras = f"{name.removeprefix('Joint-channel ')} on routes", [each for each in extras if each != EDGES]
    return f"{name} with {', '.join(extras)}" if extras else name


def model_size(network: Network, criterion: Criterion) -> str:
    edges = edges_among(criterion.limits)
    return edges.size_in_words() if edges else size_in_words(network)


def traffic_of(solution: Any) -> Traffic:
    """For the solution of a routed model."""
    edges = edges_among(solution.formulation.limits)
    assert edges is not None
    return Traffic(edges, solution.allocation, solution.duals, solution.certificate.tol)


def headline(solution: Any) -> list[Block]:
    network, certificate = solution.network, solution.certificate
    served = solution.throughput[network.served]
    lines: list[Block] = [
        f"{model_name(solution.criterion)} by {solution.method}: {model_size(network, solution.criterion)}",
        certificate.figures_in_words(),
        *filter(None, [certificate.accuracy_in_words()]),
    ]
    if certificate.trusted:
        lines.append(f"Checked: {'; '.join(certificate.checked)}.")
        lines.append(f"Taken on trust: {'; '.join(certificate.trusted)}.")
    lines.append(f"Utility {solution.utility:.10g}; total throughput {served.sum():.10g}; lowest {served.min():.6g}")
    lines += [rows.wording.note for rows in solution.formulation.limits if rows.wording.note]
    if solution.unserved:
        kind, lack = ("flow", "path") if edges_among(solution.criterion.limits) else ("user", "usable channel")
        lines.append(f"Served {count(len(served), kind)}; no {lack} for {mention(kind, solution.unserved, 4)}")
    if earlier := [a.method for a in solution.attempts if a.method != solution.method]:
        lines.append(f"Also tried, without a certified answer: {', '.join(earlier)}")
    return lines


def extremes(values: Floats, among: Indices, rows: int, kind: str, measure: str) -> tuple[Indices, str]:
    """Every row if they fit, or else those with the lowest and highest values; and a title that says so."""
    if len(values) <= rows:
        return np.arange(len(values)), f"{kind.capitalize()}s"
    order = among[np.argsort(values[among], kind="stable")]
    if len(order) <= rows:
        return among, f"{kind.capitalize()}s: the {len(among)} of {len(values):,} that have a link"
    half = rows // 2
    title = f"{kind.capitalize()}s: the {half} lowest and {half} highest of {len(values):,}, by {measure}"
    return np.concatenate([order[:half], order[-half:]]), title


def _shares(used: Allocation, user: int) -> str:
    mine = np.flatnonzero(used.user == user)
    mine = mine[np.lexsort((used.channel[mine], -used.share[mine]))]
    labels = pick(used.network.channel_labels, used.channel[mine[:2]])
    shown = [f"{used.share[j]:.4g} of {with_noun('channel', k, 20)}" for j, k in zip(mine, labels, strict=False)]
    return ", ".join([*shown, f"+{len(mine) - 2} more"] if len(mine) > 2 else shown) or "none"


def user_table(solution: Any, used: Allocation, rows: int) -> Table:
    """Each user's throughput and shares, and what those shares cost. For a routed model, the flows.

    The cost is the equivalent airtime, which counts the channels' prices. Where limits or radios charge for
    airtime too, it is the spending, which adds their charges. Under PF either equals the user's weight, unless a
    floor or a cap binds.
    """
    network: Network = solution.network
    kind = "flow" if edges_among(solution.criterion.limits) else "user"
    shown, title = extremes(solution.throughput, np.flatnonzero(network.served), rows, kind, "throughput")
    if kind == "flow":
        return traffic_of(solution).flow_table(shown, title)
    figures = {"throughput": solution.throughput} | _cost_column(solution)
    body = [
        (shorten(label, 32), *(values[i] for values in figures.values()), _shares(used, i))
        for i, label in zip(shown, pick(network.user_labels, shown), strict=True)
    ]
    title += " (spending: airtime at the prices of channels, radios and limits)" * ("spending" in figures)
    return Table(title, ("user", *figures, "airtime"), f"l{'r' * len(figures)}l", body)


def _cost_column(solution: Any) -> dict[str, Floats]:
    """The heading and values of each user's cost. Nothing under CVXPY constraints, whose charges no file keeps."""
    if any(name != OBJECTIVE for name in solution.criterion.constraints):
        return {}
    if not solution.formulation.coupling:
        return {"equiv. airtime": solution.equivalent_airtime}
    return {"spending": built_in_spending(solution)}


def channel_table(solution: Any, used: Allocation, rows: int) -> Table:
    """For a routed model, the edges."""
    if edges_among(solution.criterion.limits):
        return traffic_of(solution).edge_table(rows)
    network: Network = solution.network
    usable = np.flatnonzero(np.bincount(network.links.channel))
    shown, title = extremes(solution.prices, usable, rows, "channel", "price")
    if len(shown) < network.shape[1] and (idle := network.shape[1] - len(usable)):
        title += f" ({idle:,} idle)"
    users, load = np.bincount(used.channel, minlength=network.shape[1]), used.load()
    body = [
        (shorten(label, 32), solution.prices[k], users[k], round(load[k], 4))
        for k, label in zip(shown, pick(network.channel_labels, shown), strict=True)
    ]
    if network.has_supply:
        supplied = [(*row, network.supply[k]) for row, k in zip(body, shown, strict=True)]
        return Table(title, ("channel", "price", "users", "load", "supply"), "lrrrr", supplied)
    return Table(title, ("channel", "price", "users", "load"), "lrrr", body)


def level_table(solution: Any, rows: int) -> list[Table]:
    if not (levels := solution.levels):
        return []
    title = "Levels" if len(levels) <= rows else f"Levels: the {rows} lowest of {len(levels):,}"
    problem = solution.formulation
    body = [
        (level.value, len(level.users), bottleneck_in_words(problem, level) or "none: other constraints bind")
        for level in levels[:rows]
    ]
    measure = "throughput" if solution.criterion.priority is None else "throughput / priority"
    who = "flows" if edges_among(problem.limits) else "users"
    return [Table(title, (measure, who, "bottleneck" if problem.limits else "bottleneck channels"), "rrl", body)]


def bottleneck_in_words(problem: Problem, level: Level) -> str:
    """The channels and the rows of limits that are a level's bottleneck; empty if there are none."""
    if not problem.limits:
        return mention("channel", level.channels, 3)
    edges, parts = edges_among(problem.limits), []
    for rows in (problem.supplies, *problem.limits):
        labels = level.channels if rows is problem.supplies else level.limits.get(rows.name, ())
        names = [edges.spell(label) if edges and rows is edges else row_name(label, 32) for label in labels[:3]]
        noun, more = rows.wording.noun, f" and {len(labels) - 3:,} more" * (len(labels) > 3)
        which = f"{noun if len(labels) == 1 else plural(noun)} {', '.join(names)}{more}"
        if labels and rows in (problem.supplies, edges):
            parts.append(which)
        elif labels:
            parts.append(shorten(rows.name, 24) + f" of {which}" * (len(rows.bound) > 1))
    return "; ".join(parts)


def constraint_table(solution: Any) -> list[Table]:
    """Without the edges of a routed model, which have a table of their own."""
    edges = edges_among(solution.formulation.limits)
    if not (duals := {name: dual for name, dual in solution.duals.items() if not (edges and name == EDGES)}):
        return []
    rows, blocks = [], {block.name: block for block in solution.formulation.rows}
    for name, dual in duals.items():
        worth = np.ravel(solution.cone_worth.get(name, dual[0] if isinstance(dual, tuple) else dual))
        binding = np.flatnonzero(worth)
        if len(binding) == 0:
            rows.append((name, "no", 0.0, ""))
            continue
        top = int(np.argmax(np.abs(worth)))
        where, most = f"yes, in {count(len(binding), 'row')}", f"row {top}"
        if name in blocks:
            noun = "flow" if edges and blocks[name].wording.noun == "user" else blocks[name].wording.noun
            where, label = f"yes, for {count(len(binding), noun)}", blocks[name].label(top)
            most = row_with_noun(noun, label, 20) if is_numeric(label) else f"{noun} {row_name(label, 20)}"
        elif len(worth) == 1:
            where, most = "yes", ""
        rows.append((name, where, float(worth.sum()), f"{most}: {worth[top]:.6g}" if most else ""))
    title = "Constraints, and the utility gained for each unit of relaxing them (at a kink, at most that)"
    return [Table(title, ("constraint", "binds", "worth", "most for"), "llrl", rows)]


def limit_table(solution: Any, rows: int) -> list[Table]:
    """The rows of the limits; if they are many, those of which one more unit is worth most."""
    every = limit_rows(solution.formulation, solution.allocation, solution.duals)
    if edges_among(solution.criterion.limits):
        every = [row for row in every if row.limit != EDGES]
    shown, title = every, "Limits, and the utility gained for each unit of relaxing them"
    if len(every) > rows:
        # Prices of different limits have different units, so the rows with each limit's highest prices come first.
        binding = sorted((row for row in every if row.price > 0), key=lambda row: -row.price)
        by_limit = [[row for row in binding if row.limit == name] for name in dict.fromkeys(row.limit for row in every)]
        in_turn = [row for turn in zip_longest(*by_limit) for row in turn if row]
        shown = [row for block in by_limit for row in block[:rows] if row in in_turn[:rows]]
        title = f"Limits: {len(binding):,} of {len(every):,} rows bind" + "; the highest prices of each" * (
            len(binding) > rows
        )
    nouns = {block.name: block.wording.noun for block in solution.formulation.limits}
    body = [(shorten(row.limit, 24), row_with_noun(nouns[row.limit], row.row, 32), *row[2:]) for row in shown]
    return [Table(title, ("limit", "row", "used", "bound", "price"), "llrrr", body)] if body else []


def row_name(label: Hashable, width: int) -> str:
    """A clique's label is a tuple of channels."""
    return shorten(", ".join(map(str, label)) if isinstance(label, tuple) else label, width)


def row_with_noun(noun: str, label: Hashable, width: int) -> str:
    """``row_name`` for a cell beside figures, where a numeric label needs a noun: ``channel 0``, ``channels 0, 1``."""
    members = {"clique": "channels", "edge": "nodes"}
    return f"{members.get(noun, noun)} " * is_numeric(label) + row_name(label, width)
