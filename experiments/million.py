"""A million seeded small models through ``auto``, against answers that are planted, proved or in closed form.

``--thousands N`` runs fewer. The first failures of each kind are printed with their seeds. The whole run takes about
80 minutes of CPU time, so ``--keep DIR`` stores each thousand's events there, and a second run goes on from them.
"""

from __future__ import annotations

import functools
import json
import math
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from harness import publish
from scipy.optimize import linprog

import pfopt
from pfopt._util import workers
from pfopt.validation.cases import Recipe
from pfopt.validation.planting import planted
from pfopt.validation.truth import distance

# No seed from here on was used while the methods and the certificate were developed.
FIRST_SEED = 90_000_000
MILD, STEEP = (0.1, 0.25, 0.5, 1, 1, 1, 2, 5), (10, 20, 50)
# Each kind's seeds in a hundred, and its alphas. Those that go to a general solver take longer, and get fewer seeds.
KINDS = {
    "alpha 0.1 to 50": (52, MILD + STEEP),
    "alpha 0": (8, (0,)),
    "max-min": (20, (math.inf,)),
    "one radio, alpha 0.1 to 5": (13, MILD),
    "one radio, alpha 10 to 50": (4, STEEP),
    "one radio, alpha 0 or max-min": (2, (0, math.inf)),
    "individual": (1, (1,)),
}
KIND_OF = [kind for kind, (seeds, _) in KINDS.items() for _ in range(seeds)]


def with_ties(recipe: Recipe, rng: np.random.Generator) -> pfopt.Model:
    """Small whole numbers, so that rates, floors, caps and throughputs often tie. The floors may be infeasible."""
    users, channels = rng.integers(1, 8, 2)
    rates = rng.integers(0, rng.integers(2, 7), (users, channels))
    rates.flat[rng.integers(rates.size)] = 1
    weights, floor = rng.integers(1, 5, users), rng.integers(0, 4, users) / 4 * recipe.floors
    supply, max_min = rng.integers(1, 5, channels) / 2 if recipe.supplies else None, recipe.alpha == math.inf
    return pfopt.joint(
        pfopt.Network(rates, None if max_min else weights, supply=supply),
        alpha=recipe.alpha,
        floor=floor if recipe.floors else None,
        cap=np.maximum(rng.choice([0.5, 1, 1.5, 2, np.inf], users), floor) if recipe.caps else None,
        one_radio=recipe.one_radio,
        priority=weights if max_min else None,
    )


def has_room(model: pfopt.Model) -> bool:
    """Whether HiGHS can meet the floors, and where a utility needs it, leave each other user something."""
    network, criterion = model.network, model.criterion
    (user, channel, rate), served = network.links, np.flatnonzero(network.served)
    mine, needy = user == served[:, None], (criterion.floor[served] == 0) * (1 <= criterion.alpha < math.inf)
    rows = [np.c_[channel == np.arange(network.shape[1])[:, None], 0 * network.supply], np.c_[mine * -rate, needy]]
    limits = [network.supply, -criterion.floor[served]]
    if criterion.one_radio:
        rows, limits = [*rows, np.c_[mine, 0 * served]], [*limits, np.ones(len(served))]
    found = linprog(np.append(0 * rate, -1), np.vstack(rows), np.concatenate(limits), bounds=(0, 10))
    return bool(found.status == 0 and found.x[-1] > 1e-7)


def trial(seed: int) -> list[str]:
    """What happened to one instance."""
    rng, kind, known = np.random.default_rng(seed), KIND_OF[seed % 100], None
    alpha = float(rng.choice(KINDS[kind][1]))
    recipe = Recipe(alpha, *(rng.random(3) < 0.4).tolist(), one_radio=kind.startswith("one radio"))
    if kind == "individual":
        network = planted(Recipe(supplies=True), rng, 8).whole().model.network
        claims = (network.rates > 0) * network.weights[:, None]
        model, known = pfopt.individual(network), (claims / claims.sum(axis=0) * network.rates) @ network.supply
    elif rng.random() < 0.7:
        model, _, airtime = planted(recipe, rng, 8).whole()
        known = (airtime * model.network.rates).sum(axis=1)
    else:
        model = with_ties(recipe, rng)
    try:
        solution = model.solve()
    except pfopt.InfeasibleError:
        return ["failed" if known is not None or has_room(model) else "infeasible"]
    except pfopt.PfoptError:
        return ["failed" if known is not None or not recipe.floors or has_room(model) else "infeasible"]
    if known is None and (recipe.alpha in (0, math.inf) or (recipe.alpha == 1 and not recipe.one_radio)):
        try:
            known = pfopt.prove(model).throughput.astype(np.float64)
        except pfopt.InfeasibleError:
            return ["certified", "compared", "wrong"]
    if known is None:
        return ["certified"]
    if distance(model.formulation, solution.throughput, known) <= 1e-3:
        return ["certified", "compared"]
    # Rounding a planted model's numbers to floats breaks its ties, and at a large alpha that can move the optimum.
    try:
        proved = pfopt.prove(model, digits=6).throughput.astype(np.float64)
    except pfopt.InfeasibleError:
        return ["certified", "compared", "wrong"]
    return [
        "certified",
        "compared",
        "moved" if distance(model.formulation, solution.throughput, proved) <= 1e-3 else "wrong",
    ]


def events_of(seed: int) -> list[str]:
    """The trial's events. An exception that pfopt did not raise on purpose counts as a failure, and the run goes on."""
    try:
        return trial(seed)
    except Exception as error:
        print(f"seed {seed}: {error!r}", file=sys.stderr)
        return ["failed"]


def thousand(first: int, keep: Path | None = None) -> tuple[Counter[tuple[str, str]], list[tuple[str, str, int]]]:
    """The count of each event by kind of model, and the faults with their seeds."""
    seeds, kept = range(first, first + 1000), keep and keep / f"{first}.json"
    if kept and kept.exists():
        happened = json.loads(kept.read_text())
    else:
        happened = [events_of(seed) for seed in seeds]
        if kept:
            kept.write_text(json.dumps(happened))
    events = [(KIND_OF[seed % 100], event, seed) for seed, each in zip(seeds, happened, strict=True) for event in each]
    return Counter(event[:2] for event in events), [event for event in events if event[1] in ("failed", "wrong")]


def option(flag: str) -> str | None:
    return sys.argv[sys.argv.index(flag) + 1] if flag in sys.argv else None


def rows() -> Iterator[tuple[Any, ...]]:
    thousands, folder = int(option("--thousands") or 1000), option("--keep")
    keep = Path(folder) if folder else None
    if keep:
        keep.mkdir(parents=True, exist_ok=True)
    firsts = range(FIRST_SEED, FIRST_SEED + 1000 * thousands, 1000)
    results = workers.run(functools.partial(thousand, keep=keep), firsts)
    counts, faults = sum((each for each, _ in results), Counter()), [fault for _, each in results for fault in each]
    for kind, (seeds, _) in KINDS.items():
        events = ("infeasible", "failed", "certified", "compared", "moved", "wrong")
        yield kind, f"{10 * thousands * seeds:,}", *(f"{counts[kind, event]:,}" for event in events)
    for kind in KINDS:
        print(kind, [fault[1:] for fault in faults if fault[0] == kind][:40], file=sys.stderr)


if __name__ == "__main__":
    columns = (
        "model",
        "instances",
        "infeasible",
        "no answer",
        "certified",
        "with a known answer",
        "decided by a proof",
        "wrong",
    )
    publish("benchmarks.md", "million", columns, rows())
