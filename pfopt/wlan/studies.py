"""Section V's Monte Carlo studies."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from pfopt._util import workers
from pfopt._util.arrays import Floats, frozen
from pfopt._util.checks import check_finite, check_whole
from pfopt._util.text import Block, Printable, Table, count, plain, quote
from pfopt.errors import InputError
from pfopt.network import Network
from pfopt.problem.allocation import Allocation
from pfopt.wlan.layout import Layout, check_load
from pfopt.wlan.radio import Radio
from pfopt.wlan.schemes import jain, outage, with_extra
from pfopt.wlan.site import MOST_STATIONS, Site, draw

STATIONS = (4, 8, 16, 32, 48, 64, 96, 128)
LOADS = (0.0625, 0.25, 0.5, 0.625, 0.75, 0.875, 1.0)
MEASURES = ("throughput", "jain", "outage")
MOST_DRAWS = 10**10
STATIONS_A_TASK = 16_000


class Point(NamedTuple):
    stations: int
    load: float | None


class Setup(NamedTuple):
    layout: Layout
    radio: Radio
    hot_ap: int
    threshold: float
    seed: int
    schemes: Mapping[str, Callable[[Site], Allocation]]


@dataclass(frozen=True, repr=False)
class Study(Printable):
    """Tidy results: ``rows`` has a dict for each point and scheme.

    Its keys are ``scheme``, ``stations``, ``load`` for a hot spot, ``trials``, the means ``throughput``, ``jain``
    and ``outage``, and for each mean a key such as ``jain_ci``: half the width of its 95% confidence interval.
    """

    rows: tuple[dict[str, Any], ...]
    threshold: float = 1.0

    @property
    def schemes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(row["scheme"] for row in self.rows))

    def to_frame(self) -> Any:
        import pandas as pd

        return pd.DataFrame(self.rows)

    def blocks(self) -> list[Block]:
        keys = [key for key in ("stations", "load") if key in self.rows[0]]
        schemes = [plain(scheme) for scheme in self.schemes]
        points = [self.rows[first : first + len(schemes)] for first in range(0, len(self.rows), len(schemes))]
        titles = ("Total throughput (Mbit/s)", "Jain's index", f"Outage (below {self.threshold:g} Mbit/s)")
        blocks: list[Block] = [f"Means of {count(self.rows[0]['trials'], 'trial')}, with 95% confidence intervals"]
        for measure, title, digits in zip(MEASURES, titles, (1, 3, 3), strict=True):
            body = [
                (*(rows[0][key] for key in keys), *(_interval(row, measure, digits) for row in rows)) for rows in points
            ]
            blocks.append(Table(title, (*keys, *schemes), "r" * len(body[0]), body))
        return blocks


def _interval(row: dict[str, Any], measure: str, digits: int) -> str:
    mean, half = row[measure], row[f"{measure}_ci"]
    return f"{mean:.{digits}f}" if math.isnan(half) else f"{mean:.{digits}f} +-{half:.{digits}f}"


def study(
    stations: int | Sequence[int] = STATIONS,
    loads: float | Sequence[float] | None = None,
    *,
    trials: int = 200,
    seed: int = 0,
    layout: Layout | None = None,
    radio: Radio | None = None,
    hot_ap: int = 0,
    threshold: float = 1.0,
    extra: Mapping[str, Callable[[Site], Any]] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: workers.Progress | None = None,
) -> Study:
    """Compare the four schemes on the same random sites, at each number of stations and each hot-spot load.

    Without ``loads`` the stations are uniform. A load is the fraction of them in the cell of ``hot_ap``.
    ``threshold`` is the throughput below which a station is in outage. ``jobs`` is the number of local processes,
    by default one a core; ``scheduler`` is the address of a Dask scheduler to use in their place. ``progress`` is
    called with the work done and the total. Each trial has its own random stream, so that a point's result
    depends on neither the workers nor the other points.

    ``extra`` adds schemes of your own by name. Each takes a ``Site`` and returns airtime, stations x APs.

    Raises:
        InputError: for a bad argument, a scheduler that does not answer, or a scheme of yours that raises an error
            or returns airtime that is not feasible.

    >>> study(32, trials=20, jobs=1).to_frame().set_index("scheme").jain.idxmax()
    'PF'
    """
    check_whole("trials", trials, most=workers.MOST_TRIALS)
    check_whole("seed", seed, least=0)
    check_finite("threshold", threshold)
    points = _points(stations, loads)
    if (total := trials * sum(point.stations for point in points)) > MOST_DRAWS:
        raise InputError(
            f"trials times stations is {total:,}, which would take weeks. Give at most {MOST_DRAWS:,} in one study."
        )
    setup = Setup(layout or Layout.grid(), radio or Radio(), hot_ap, threshold, seed, with_extra(extra))
    tasks = [
        (point, range(first, min(first + batch, trials)))
        for point in points
        for batch in [max(1, min(250, STATIONS_A_TASK // point.stations))]
        for first in range(0, trials, batch)
    ]
    results = workers.run(partial(_trials, setup), tasks, jobs, scheduler, progress)
    rows = []
    for point in points:
        samples = np.concatenate([result for task, result in zip(tasks, results, strict=True) if task[0] == point])
        rows += [_row(point, scheme, samples[:, s]) for s, scheme in enumerate(setup.schemes)]
    return Study(tuple(rows), threshold)


def _as_list(values: Any) -> list[Any]:
    return [values] if isinstance(values, Real | str | None) else list(values)


def _points(stations: Any, loads: Any) -> list[Point]:
    sizes, fractions = _as_list(stations), _as_list(loads)
    if not sizes or not fractions:
        raise InputError("The study has no points. Give at least one number of stations, and one load if any.")
    for size in sizes:
        check_whole("stations", size, most=MOST_STATIONS)
    for load in fractions if loads is not None else ():
        check_load(load)
    points = (Point(int(size), None if load is None else float(load)) for size in sizes for load in fractions)
    return list(dict.fromkeys(points))


def _trials(setup: Setup, task: tuple[Point, range]) -> Floats:
    """Trials x schemes x measures."""
    (stations, load), numbers = task
    hot = 0 if load is None else 1 + round(load * stations)
    throughputs = np.zeros((len(numbers), len(setup.schemes), stations))
    for row, trial in enumerate(numbers):
        seed = [trial, stations, hot, setup.seed]
        positions, rates, snr = draw(stations, setup.layout, setup.radio, load, setup.hot_ap, seed)
        if len(snr):
            site = Site(Network(rates), frozen(snr), frozen(positions), setup.layout)
            for column, (name, allocate) in enumerate(setup.schemes.items()):
                try:
                    throughputs[row, column] = allocate(site).throughput()
                except InputError as error:
                    hot_spot = "" if load is None else f", load={load!r}, hot_ap={setup.hot_ap}"
                    raise InputError(
                        f"The scheme {quote(name)} fails on trial {trial}. {error} To get that site, call "
                        f"wlan.generate({stations}, layout, radio{hot_spot}, seed={seed})."
                    ) from error
    return np.stack([throughputs.sum(axis=-1), jain(throughputs), outage(throughputs, setup.threshold)], axis=-1)


def _row(point: Point, scheme: str, samples: Floats) -> dict[str, Any]:
    """Student's t interval for each mean. A trial in which nobody hears an AP has no Jain's index."""
    from scipy.special import stdtrit

    row: dict[str, Any] = {"scheme": scheme, "stations": point.stations}
    if point.load is not None:
        row["load"] = point.load
    row["trials"] = len(samples)
    for measure, column in zip(MEASURES, samples.T, strict=True):
        values = column[~np.isnan(column)]
        size = len(values)
        row[measure] = float(values.mean()) if size else math.nan
        half = stdtrit(size - 1, 0.975) * values.std(ddof=1) / math.sqrt(size) if size > 1 else math.nan
        row[f"{measure}_ci"] = float(half)
    return row
