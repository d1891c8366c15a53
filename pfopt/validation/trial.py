"""One instance of the suite: drawn, judged, and cut down if a certified answer is wrong."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from pfopt._util import workers
from pfopt._util.arrays import Indices
from pfopt._util.checks import check_whole
from pfopt._util.text import listing
from pfopt.certificate.checking import unproven
from pfopt.errors import InputError, PfoptError
from pfopt.methods.settings import Settings
from pfopt.problem.allocation import on_links
from pfopt.solution import Solution
from pfopt.solving.judging import judge
from pfopt.validation.cases import MODELS, Case, Draft, crossed
from pfopt.validation.comparison import Row, compare
from pfopt.validation.contestants import Contestant, refusal
from pfopt.validation.families import FAMILIES, instance
from pfopt.validation.planting import planted
from pfopt.validation.truth import distance, known_answer

PLANTED = "planted"
# Shrinking stops after this many smaller models.
TRIES = 120


class Task(NamedTuple):
    """``model`` is ``None`` in the default run, which has plain PF and no known answers."""

    family: str
    model: str | None
    seed: int
    number: int

    def draft(self) -> Draft:
        """The same for the same task, whatever else is drawn."""
        rng = np.random.default_rng([self.seed, self.number, *f"{self.family} {self.model}".encode()])
        recipe = MODELS[self.model or "plain"](rng)
        if self.family == PLANTED:
            return planted(recipe, rng)
        return crossed(instance(self.family, self.seed, self.number), recipe, rng)

    @property
    def name(self) -> str:
        return "-".join(str(part) for part in (self.family, self.model or "plain", self.seed, self.number))


def draw(families: Iterable[str] | None, models: Iterable[str] | None, trials: int, seed: int) -> list[Task]:
    check_whole("trials", trials, most=workers.MOST_TRIALS)
    check_whole("seed", seed, least=0)
    kinds, names = _chosen(models, MODELS, "model"), _chosen(families, [*FAMILIES, PLANTED], "family")
    names = names or [*FAMILIES, *[PLANTED] * bool(kinds)]
    each: list[str | None] = [*kinds] or ["plain" if PLANTED in names else None]
    return [Task(family, model, seed, number) for model in each for family in names for number in range(trials)]


def _chosen(given: Iterable[str] | None, known: Iterable[str], what: str) -> list[str]:
    names = list(dict.fromkeys([given] if isinstance(given, str) else given or ()))
    if strangers := [name for name in names if name not in (*known, "all")]:
        raise InputError(f"There is no {what} {listing(strangers)}. Choose from {', '.join(known)}, or all.")
    return list(known) if "all" in names else names


class Fault(NamedTuple):
    """A failure, on the smallest model found that shows it. ``solution`` holds that, with its answer if it is known."""

    name: str
    reason: str
    command: str
    solution: Solution


class Finding(NamedTuple):
    rows: list[Row]
    wrong: list[str]  # certified, but off from the known answer
    dissenters: list[str]

    @property
    def reason(self) -> str | None:
        if self.wrong:
            return f"certified, but not the known answer: {', '.join(self.wrong)}"
        if self.dissenters:
            return f"certified, but apart from the others: {', '.join(self.dissenters)}"
        return None if any(row.certified for row in self.rows) else "no certified answer"


def _examine(case: Case, chosen: dict[str, Contestant], settings: Settings, with_truth: bool) -> Finding:
    problem, agreement = case.model.with_terms(case.constraints()), math.sqrt(settings.tol)
    chosen = {name: each for name, each in chosen.items() if refusal(problem, each) is None}
    check, results = compare(problem, chosen, settings, agreement)
    known, wrong = known_answer(case) if with_truth else None, []
    for name, result in results.items() if known else ():
        assert known
        if result.certificate and distance(problem, result.throughput, known.throughput()) > agreement:
            wrong.append(name)
    return Finding(list(check), wrong, check.dissenters())


def run_trial(chosen: dict[str, Contestant], settings: Settings, task: Task) -> tuple[Finding, Fault | None]:
    draft = task.draft()
    case = draft.whole()
    finding = _examine(case, chosen, settings, task.model is not None)
    if finding.reason is None or task.model is None or not finding.rows:
        return finding, None
    if finding.wrong or finding.dissenters:
        names = finding.wrong[:1] or [row.method for row in finding.rows if row.certified]

        def fails(smaller: Case) -> bool:
            again = _examine(smaller, {name: chosen[name] for name in names}, settings, True)
            return bool(again.wrong or again.dissenters)

        case = shrunk(draft, fails)
    options = f"--families {task.family} --models {task.model} --seed {task.seed} --trials {task.number + 1}"
    options += f" --tol {settings.tol:g}" * (settings.tol != Settings.tol)
    return finding, Fault(
        task.name, finding.reason, f"pfopt compare --suite {options}", _with_answer(case, settings.tol)
    )


def shrunk(draft: Draft, fails: Callable[[Case], bool]) -> Case:
    """Leave out ever smaller runs of users and of channels, as long as the model still fails."""
    kept: list[Indices] = [np.arange(size) for size in draft.shape]
    case, tries, size = draft.whole(), 0, max(draft.shape)
    while (size := size // 2) or tries == 0:
        for side in (0, 1):
            at = 0
            while at < len(kept[side]) and (tries := tries + 1) <= TRIES:
                fewer = [*kept]
                fewer[side] = np.delete(kept[side], slice(at, at + max(size, 1)))
                try:
                    smaller = draft.case(*fewer)
                    still = fails(smaller)
                except (PfoptError, ValueError):
                    still = False
                kept, case, at = (fewer, smaller, at) if still else (kept, case, at + max(size, 1))
    return case


def _with_answer(case: Case, tol: float) -> Solution:
    problem, known = case.model.with_terms(case.constraints()), known_answer(case)
    allocation = known or on_links(case.model.network, np.zeros(0, np.intp), np.zeros(0))
    certificate, prices, duals, *_ = (unproven if known is None or case.own else judge)(problem, allocation, tol)
    method = "none" if known is None else "exact" if case.planted is None else PLANTED
    return Solution(allocation, prices, certificate, method, (), problem.criterion, None, duals)
