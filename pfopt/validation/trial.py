"""One instance of the suite: drawn, judged, and cut down if a certified answer is wrong."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pfopt._util import workers
from pfopt._util.checks import check_whole
from pfopt._util.text import listing
from pfopt.errors import InputError
from pfopt.methods.settings import Settings
from pfopt.validation.cases import MODELS, Case, Draft, crossed
from pfopt.validation.comparison import Row, compare
from pfopt.validation.contestants import Contestant, compile_for_timing, refusal, unseen
from pfopt.validation.families import FAMILIES, instance
from pfopt.validation.faults import PLANTED, Fault, flags, shrunk, with_answer
from pfopt.validation.outside import Outside
from pfopt.validation.planting import planted
from pfopt.validation.referee import Referee
from pfopt.validation.truth import distance, known_answer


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

    @property
    def command(self) -> str:
        """A run of the suite whose last instance is this one."""
        model = f" --models {self.model}" if self.model else ""
        return f"pfopt compare --suite --families {self.family}{model} --seed {self.seed} --trials {self.number + 1}"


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


class Finding(NamedTuple):
    rows: list[Row]
    wrong: list[str]  # certified, but off from the known answer
    dissenters: list[str]
    not_scored: list[str]  # the outside solvers that cannot see this model
    links: int

    @property
    def reason(self) -> str | None:
        if self.wrong:
            return f"certified, but not the known answer: {', '.join(self.wrong)}"
        if self.dissenters:
            return f"certified, but apart from the others: {', '.join(self.dissenters)}"
        return None if any(row.certified for row in self.rows) else "no certified answer"


def _examine(case: Case, chosen: dict[str, Contestant], settings: Settings, with_truth: bool) -> Finding:
    problem, agreement = case.model.with_terms(case.constraints()), math.sqrt(settings.tol)
    referee = Referee(case.model, problem, settings)
    not_scored = [name for name, each in chosen.items() if isinstance(each, Outside) and unseen(referee, each)]
    ours = {name: each for name, each in chosen.items() if isinstance(each, str) and not refusal(problem, each)}
    for method in ours.values():
        compile_for_timing(method)
    entered = {name: each for name, each in chosen.items() if name in ours or isinstance(each, Outside)}
    check, results = compare(referee, {name: entered[name] for name in entered if name not in not_scored}, agreement)
    known, rows, wrong = known_answer(case) if with_truth else None, [], []
    for row in check:
        error = distance(problem, results[row.method].throughput, known.throughput()) if known and row.certified else 0
        if error > agreement:
            wrong.append(row.method)
            row = replace(row, reason=f"disagrees: It is certified, but {error:.0e} from the known answer.")
        rows.append(row)
    return Finding(rows, wrong, check.dissenters(), not_scored, len(problem.network.links.rate))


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
    return finding, Fault(task.name, finding.reason, task.command + flags(settings), with_answer(case, settings.tol))
