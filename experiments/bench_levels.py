"""Max-min and the most throughput under limits: all levels against the first, and the growth with the size."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from harness import BESIDE, backbone, beside, duration, in_turns, publish, random_flows, ratio, section_v, survey
from scipy import sparse
from scipy.optimize import linprog

import pfopt
from pfopt.problem.standard_form import StandardForm


def gpus(jobs: int) -> pfopt.Network:
    """Three types, with room for 45% of the jobs. Each type is one to three times as fast as the one before."""
    rng = np.random.default_rng(0)
    speeds = 100 ** rng.random((jobs, 1)) * rng.uniform(1, 3, (jobs, 3)).cumprod(axis=1)
    return pfopt.Network(speeds, supply=0.15 * jobs)


def first_level(form: StandardForm) -> None:
    served = form.rates[np.diff(form.rates.indptr) > 0]
    rows = sparse.block_array([[form.matrix, None], [-served, np.ones((served.shape[0], 1))]])
    bound = np.append(form.bound, np.zeros(served.shape[0]))
    assert linprog(np.append(np.zeros(served.shape[1]), -1), rows, bound).success


def levels() -> Iterator[tuple[object, ...]]:
    max_min, carrier = partial(pfopt.joint, alpha=math.inf), backbone("us-carrier.json")
    on_carrier = partial(pfopt.routes, carrier, random_flows(carrier, 2000), alpha=math.inf)
    models = {
        "2,000 jobs, one GPU each": max_min(gpus(2000), one_radio=True),
        "700 jobs, capped at 0.8 of their slowest speed": max_min(
            gpus(700), one_radio=True, cap=0.8 * gpus(700).rates.min(axis=1)
        ),
        "UJI survey, backhaul 30": max_min(survey("uji-indoorloc.csv"), limits=[pfopt.limits.backhaul(30)]),
        "UsCarrier, 2,000 flows on one path": on_carrier(),
        "UsCarrier, 2,000 flows on up to 4 paths": on_carrier(paths=4),
    }
    for name, model in models.items():
        (attempt,) = (solution := model.solve()).attempts
        ours, first = in_turns(model.solve, partial(first_level, model.standard_form()), rounds=3)
        yield name, len(solution.levels), attempt.iterations, duration(ours), duration(first), ratio(ours / first)


def growth() -> Iterator[tuple[object, ...]]:
    few, many = (pfopt.joint(gpus(jobs), alpha=0, one_radio=True).solve for jobs in (2000, 20_000))
    small, large = in_turns(few, many, rounds=7)
    yield beside("alpha 0 on 20,000 jobs", large, "on 2,000", small)
    for name, sides in (("2,025 APs", (14, 45)), ("64 APs", (8, 8))):
        few, many = (
            partial(pfopt.associate, pfopt.Network(section_v(*size)))
            for size in zip((2000, 20_000), sides, strict=True)
        )
        small, large = in_turns(few, many, rounds=7)
        yield beside(f"`associate`, 20,000 stations on {name}", large, f"2,000 on {sides[0] ** 2}", small)


if __name__ == "__main__":
    columns = ("instance", "levels", "programs", "all levels, certified", "the first level alone", "ratio")
    publish("benchmarks.md", "levels", columns, levels())
    publish("benchmarks.md", "linear-growth", BESIDE, growth())
