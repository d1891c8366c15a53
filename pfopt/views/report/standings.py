"""Who is worst off, and the figures that sum up the throughputs."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pfopt._util.arrays import Floats
from pfopt._util.text import count, listing, plural, quote
from pfopt.network import pick
from pfopt.solution.summary import bottleneck_in_words
from pfopt.views.report.findings import Findings
from pfopt.views.report.phrases import MOST_NAMED, all_tie, figure, group, ties
from pfopt.wlan.schemes import jain

# An interior-point solver leaves a user who should get nothing less than this part of the highest throughput.
NEXT_TO_NOTHING = 1e-8


def worst_off(findings: Findings) -> Iterator[str]:
    solution, noun = findings.solution, findings.user_noun
    network, throughput = solution.network, solution.throughput
    if unserved := solution.unserved:
        yield _unserved(findings)
    if not np.isfinite(throughput).all():
        yield "Some throughputs are not finite, so they cannot be ranked."
        return
    yield _lowest(findings, throughput, "throughput", "Among the served, the" if unserved else "The")
    if not all_tie(served := throughput[network.served]):
        yield f"The highest is {figure(served.max())}."
    if findings.weighted:
        yield _lowest(findings, throughput / network.weights, "ratio of throughput to weight")
    if solution.criterion.priority is not None:
        yield _lowest(findings, solution.criterion.standing(throughput), "ratio of throughput to priority")
    if findings.max_min and findings.optimal:
        yield from _levels(findings)
    if solution.criterion.alpha == 0 and findings.optimal:
        yield f"Another optimum may treat the {plural(noun)} differently."


def _unserved(findings: Findings) -> str:
    labels, noun = findings.solution.unserved, findings.user_noun
    cause = f"since no {'path' if findings.edges else 'channel'} reaches"
    if len(labels) == 1:
        said, pronoun = f"{noun.capitalize()} {quote(labels[0])} gets nothing, {cause} it.", "it"
    else:
        said, pronoun = f"{count(len(labels), noun)} get nothing, {cause} them: {listing(labels, MOST_NAMED)}.", "them"
    return said if findings.own_objective else f"{said} The objective leaves {pronoun} out."


def _lowest(findings: Findings, values: Floats, measure: str, start: str = "The") -> str:
    network = findings.solution.network
    served = np.flatnonzero(network.served)
    values = values[served]
    lowest, value = ties(values, values.min()), figure(values.min())
    if findings.solution.criterion.alpha == 0 and values.min() >= 0:
        starved = np.flatnonzero(values <= NEXT_TO_NOTHING * values.max())
        if len(starved) > len(lowest):
            lowest, value = starved, f"next to 0 (under {10 * values[starved].max():.0e})"

    def name(at: int) -> str:
        return quote(pick(network.user_labels, [served[at]])[0])

    if len(lowest) == len(values) > 1:
        return f"{start} {measure} is {value} for {group(lowest, len(values), findings.user_noun, name)}."
    return f"{start} lowest {measure} is {value}, for {group(lowest, len(values), findings.user_noun, name)}."


def _levels(findings: Findings) -> Iterator[str]:
    problem, levels = findings.solution.formulation, findings.solution.levels
    if len(levels) > 1:
        values = "throughputs" if problem.criterion.priority is None else "ratios"
        yield f"The {values} fall into {count(len(levels), 'level')}."
    # The caller's own constraints may hold a level too, and are not among its rows.
    if (bottleneck := bottleneck_in_words(problem, levels[0])) and not findings.own_constraints:
        if not problem.limits:
            full = levels[0].channels
            bottleneck = group(np.arange(len(full)), problem.network.shape[1], "channel", lambda at: quote(full[at]))
        yield f"{'The lowest' if len(levels) > 1 else 'That'} level is held down by {bottleneck}."


@np.errstate(all="ignore")
def headline_figures(findings: Findings) -> dict[str, str]:
    solution = findings.solution
    served, index = solution.throughput[solution.network.served], jain(solution.throughput)
    of_served, of_all = (" of the served", ", unserved included") if solution.unserved else ("", "")
    figures = {
        "Total throughput": f"{served.sum():,.7g}",
        f"Lowest{of_served}": figure(served.min()),
        f"Median{of_served}": figure(np.median(served)),
        f"Jain's index{of_all}": f"{index:.3f}" if np.isfinite(index) else "none",
    }
    if findings.own_objective:
        name = "Your objective"
    elif findings.max_min:
        name = "Lowest level"
    elif solution.criterion.individual:
        name = "Utility by the joint program"
    else:
        name = f"Utility{of_served}"
    return figures | {name: f"{solution.utility:.10g}"}
