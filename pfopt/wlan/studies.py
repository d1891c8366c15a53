"""Section V's Monte Carlo studies."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pfopt._util import workers
from pfopt._util.arrays import Floats, frozen
from pfopt._util.checks import check_finite, check_whole
from pfopt._util.text import Block, Printable, Table, count, plain, quote
from pfopt.errors import InputError
from pfopt.network import Network
from pfopt.problem.allocation import Allocation, StandsForAirtime
from pfopt.typing import TableLike
from pfopt.wlan.layout import Layout, check_load
from pfopt.wlan.radio import Radio
from pfopt.wlan.schemes import jain, outage, with_extra
from pfopt.wlan.site import MOST_STATIONS, Site, draw

if TYPE_CHECKING:
    import pandas as pd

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
    """The mean results of each scheme over many random sites. :func:`study` returns it.

    Attributes
    ----------
    rows : tuple of dict
        One for each number of stations, load and scheme. The keys are ``scheme``, ``stations``, ``load`` if there is
        a hot spot, ``trials``, and the means ``throughput`` (the total of all stations), ``jain`` and ``outage``. Each
        mean has a key such as ``jain_ci`` for half the width of its 95% confidence interval, by Student's t.
    threshold : float
        The throughput below which a station counted as in outage.

    Examples
    --------
    >>> import pfopt
    >>> results = pfopt.wlan.study(8, trials=2, jobs=1)
    >>> results.schemes, results.rows[0]["stations"]
    (('PF', 'MT', 'SS-TF', 'SS-AF'), 8)
    """

    rows: tuple[dict[str, Any], ...]
    threshold: float = 1.0

    @property
    def schemes(self) -> tuple[str, ...]:
        """The names of the paper's four schemes, and then those of your own."""
        return tuple(dict.fromkeys(row["scheme"] for row in self.rows))

    def to_frame(self) -> pd.DataFrame:
        """Return the rows as a table.

        Returns
        -------
        pandas.DataFrame
            It has a column for each key of ``rows``.

        Examples
        --------
        >>> import pfopt
        >>> list(pfopt.wlan.study(8, trials=2, jobs=1).to_frame().columns)
        ['scheme', 'stations', 'trials', 'throughput', 'throughput_ci', 'jain', 'jain_ci', 'outage', 'outage_ci']
        """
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
    stations: int | Iterable[int] = STATIONS,
    loads: float | Iterable[float] | None = None,
    *,
    trials: int = 200,
    seed: int = 0,
    layout: Layout | None = None,
    radio: Radio | None = None,
    hot_ap: int = 0,
    threshold: float = 1.0,
    extra: Mapping[str, Callable[[Site], TableLike | StandsForAirtime]] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: workers.Progress | None = None,
) -> Study:
    """Compare the four schemes by Monte Carlo simulation, as the paper's section V does.

    For each number of stations and each load, every scheme runs on the same random sites. Each trial has its own
    random stream, so a result depends neither on the number of workers nor on the study's other points.

    Parameters
    ----------
    stations : int or list of int, default (4, 8, 16, 32, 48, 64, 96, 128)
        The numbers of stations.
    loads : float or list of float, optional
        The fractions of the stations in the cell of ``hot_ap``. By default the stations are placed uniformly.
    trials : int, default 200
        The number of sites for each number of stations and each load.
    seed : int, default 0
        The seed of the sites.
    layout : Layout, optional
        The APs. By default it is ``Layout.grid()``.
    radio : Radio, optional
        The radio model. By default it is the paper's.
    hot_ap : int, default 0
        The index of the hot spot's AP.
    threshold : float, default 1
        The throughput below which a station is in outage.
    extra : dict, optional
        Schemes of your own, by name. Each is a function that takes a :class:`Site` and returns airtime, stations x APs.
    jobs : int, optional
        The number of local processes. By default there is one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers run the trials in place of local processes.
    progress : callable, optional
        ``progress(done, total)`` is called after each batch of trials.

    Returns
    -------
    Study
        Each scheme's mean total throughput, Jain's index and outage, with confidence intervals.

    Raises
    ------
    InputError
        If an argument is bad, the scheduler does not answer, or a scheme of your own raises an error or returns
        airtime that is not feasible.
    NotCertifiedError
        If the answer of ``"PF"`` on a site is not certified.

    Examples
    --------
    >>> import pfopt
    >>> pfopt.wlan.study(32, trials=20, jobs=1).to_frame().set_index("scheme").jain.idxmax()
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
