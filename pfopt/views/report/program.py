"""What was solved: a heading, a few sentences, and the program in plain text."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pfopt._util.text import Table, count, listing, plural, value_range
from pfopt.problem.rows import Rows
from pfopt.views.report.findings import Findings


def heading(findings: Findings) -> str:
    criterion = findings.solution.criterion
    if findings.own_objective:
        return "Your own objective"
    if findings.max_min:
        return "Max-min fairness" + " with priorities" * (criterion.priority is not None)
    weighted = "weighted " * findings.weighted
    names = {0.0: f"maximum {weighted}throughput", 1.0: f"{weighted}proportional fairness"}
    name = names.get(criterion.alpha, f"{weighted}alpha-fairness at alpha {criterion.alpha:g}")
    return name.capitalize() + " on each channel alone" * criterion.individual


def problem_in_words(findings: Findings) -> list[str]:
    network = findings.solution.network
    users = count(network.shape[0], findings.user_noun)
    if findings.edges:
        shared = f"the capacity of {count(len(findings.edges.bound), 'edge')}"
    else:
        shared = f"the airtime of {count(network.shape[1], 'channel')}"
    return [f"The task is to allot {shared} to {users}, so as to {_aim(findings)}.", *_constraints(findings)]


def _aim(findings: Findings) -> str:
    criterion, network = findings.solution.criterion, findings.solution.network
    if findings.own_objective:
        return "maximise an objective of your own"
    if findings.max_min:
        level = "throughput" if criterion.priority is None else "ratio of throughput to priority"
        return f"raise the lowest {level} as far as it can go, then the next lowest, and so on"
    weighted = "weighted " * bool((network.weights[network.served] != 1).any())
    if criterion.individual:
        return f"maximise, on each channel separately, the {weighted}sum of the logarithms of its users' shares"
    if criterion.alpha == 0:
        return f"maximise the {weighted}sum of the throughputs"
    if criterion.alpha == 1:
        return f"maximise the {weighted}sum of the logarithms of the throughputs"
    power, leaning = f"{1 - criterion.alpha:g}", "more" if criterion.alpha > 1 else "less"
    return (
        f"maximise the {weighted}sum of T^({power}) / ({power}) over the throughputs T. "
        f"That favours low throughputs {leaning} than proportional fairness does"
    )


def _constraints(findings: Findings) -> Iterator[str]:
    problem, noun = findings.solution.formulation, findings.user_noun
    network = problem.network
    if network.has_supply and not findings.edges:
        low, high = network.supply.min(), network.supply.max()
        amount = f"{low:g}" if low == high else f"from {low:g} to {high:g}"
        yield f"A channel's supply of airtime is {amount}."
    meanings = {
        "floor": "a floor, which is a guaranteed throughput",
        "cap": "a cap, which is a greatest throughput",
        "one_radio": "one radio, and so at most 1 unit of airtime on all channels together",
    }
    for rows in problem.rows[1:]:
        if rows not in problem.limits and (number := np.count_nonzero(rows.bound < np.inf)):
            who = f"{number:,} of the {plural(noun)} {'has' if number == 1 else 'have'}"
            yield f"{f'Each {noun} has' if number == network.shape[0] else who} {meanings[rows.name]}."
    limits = [rows.name for rows in problem.limits if rows is not findings.edges]
    for names, kind in ((limits, "the limit"), (findings.own_constraints, "your CVXPY constraint")):
        if names:
            yield f"The answer must meet {kind if len(names) == 1 else plural(kind)} {listing(names)}."
    if findings.max_min and np.ptp(network.weights):
        yield "Max-min ignores the weights."


def _limit_in_words(limit: Rows) -> tuple[str, str, str]:
    """A total may count only some users or channels, which its formula does not say."""
    name, formula, data = limit.in_words()
    counted, links = len(np.unique(limit.matrix.indices)), limit.matrix.shape[1]
    return name, formula + f", on {counted:,} of the {links:,} links" * (counted < links), data


def program_table(findings: Findings) -> Table:
    """With the rates b, the weights c, the shares P and the throughputs T."""
    problem, edges = findings.solution.formulation, findings.edges
    routed = edges is not None
    rows = [
        ("maximise", *problem.utility.in_words()),
        ("where", f"T[i] = Σₖ {'' if routed else 'b[i,k] '}P[i,k], P ≥ 0", ""),
        # The edges imply the supplies of the paths, and so stand in their place.
        (*edges.in_words()[:2], value_range("capacity", edges.bound)) if edges else problem.supplies.in_words(),
        *(block.in_words() for block in problem.rows[1:] if block not in problem.limits),
        *(_limit_in_words(block) for block in problem.limits if block is not edges),
        *((name, "a constraint of your own", "") for name in findings.own_constraints),
    ]
    title = (
        "Flow i sends P[i,k] on its path k"
        if routed
        else "User i has the rate b[i,k] and the share P[i,k] on channel k"
    )
    weight = "" if findings.max_min or findings.own_objective else ", and its weight is c[i]"
    return Table(title + weight, ("part", "formula", "data"), "lll", rows)
