"""One draw of stations and shadowing: a network with the positions and SNRs behind it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pfopt._util.arrays import Entries, Floats, Indices, frozen
from pfopt._util.checks import check_whole
from pfopt.errors import InputError
from pfopt.network import Network
from pfopt.wlan.layout import Layout, as_points, place_uniformly, place_with_hot_spot, search_tree
from pfopt.wlan.radio import Radio
from pfopt.wlan.rate_table import RateTable

# Up to this many APs every pair is drawn and the network is dense; beyond, it is sparse.
DENSE_APS = 64
# On a large site, a pair is not drawn if a link would need more than this many deviations of shadowing.
# With the paper's radio that loses about one link in 30,000.
DEVIATIONS = 4.5
STATIONS_A_BATCH = 2_000
MOST_STATIONS = 20_000_000

Seed = (
    int
    | np.integer[Any]
    | Sequence[int]
    | np.ndarray[Any, Any]
    | np.random.SeedSequence
    | np.random.BitGenerator
    | np.random.Generator
    | None
)

_PAPER_LAYOUT, _PAPER_RADIO = Layout.grid(), Radio()


@dataclass(frozen=True, eq=False)
class Site:
    """A network whose users are stations and whose channels are APs, with the SNRs behind its rates.

    :func:`generate`, :meth:`from_snr` and :func:`pfopt.read_survey` return one.

    Attributes
    ----------
    network : pfopt.Network
        The rates.
    snr : numpy.ndarray
        The SNR of each link in dB, in the order of ``network.links``.
    stations : numpy.ndarray or None
        The (x, y) position of each station in metres, if the site was generated.
    layout : Layout or None
        The APs' positions, if the site was generated.

    Examples
    --------
    >>> import pfopt
    >>> site = pfopt.wlan.generate(8)
    >>> site.network.shape, site.stations.shape
    ((8, 16), (8, 2))
    """

    network: Network
    snr: Floats
    stations: Floats | None = None
    layout: Layout | None = None

    @classmethod
    def from_snr(cls, snr: ArrayLike | list[Any], rate_table: RateTable | None = None) -> Site:
        """Build a site from a table of SNRs.

        Parameters
        ----------
        snr : array_like
            The SNRs in dB, stations x APs, with NaN where an AP is not heard. The labels of a DataFrame are not kept.
        rate_table : RateTable, optional
            The rate for each SNR. By default it is the paper's Table I.

        Returns
        -------
        Site
            It has no positions. A pair whose SNR is below the lowest threshold has no link.

        Raises
        ------
        InputError
            If ``snr`` is not a table of numbers, or no pair has a link.

        Examples
        --------
        >>> import pfopt
        >>> pfopt.wlan.Site.from_snr([[29, 3], [10, 20]]).network.rates.tolist()
        [[54.0, 0.0], [6.0, 36.0]]
        """
        try:
            matrix = np.array(snr, dtype=np.float64)
        except (TypeError, ValueError):
            raise InputError("The SNRs are not a table of numbers. Give one row a station, in dB.") from None
        network = Network((rate_table or RateTable()).rate(matrix))
        return cls(network, frozen(matrix[network.links.user, network.links.channel]))


def generate(
    stations: int | ArrayLike | list[Any] = 64,
    layout: Layout | None = None,
    radio: Radio | None = None,
    *,
    load: float | None = None,
    hot_ap: int = 0,
    seed: Seed = 0,
) -> Site:
    """Draw the stations and the shadowing of a random site.

    The defaults are those of the paper's section V: 64 stations on a torus of 16 APs. With more than 64 APs the rates
    are sparse, and a pair is left out if a link would need over 4.5 standard deviations of shadowing.

    Parameters
    ----------
    stations : int or array_like, default 64
        The number of stations to place uniformly at random, or their (x, y) positions in metres.
    layout : Layout, optional
        The APs. By default it is ``Layout.grid()``.
    radio : Radio, optional
        The radio model. By default it is the paper's.
    load : float, optional
        Make a hot spot: put this fraction of the stations in the cell of ``hot_ap``, and the rest in the other cells.
        A cell is the area that is nearer to its AP than to any other.
    hot_ap : int, default 0
        The index of the hot spot's AP.
    seed : int, default 0
        The seed, or anything else that :func:`numpy.random.default_rng` takes.

    Returns
    -------
    Site
        The network, its SNRs and the positions.

    Raises
    ------
    InputError
        If an argument is bad, a station is outside the area, both positions and ``load`` are given, or no station
        hears any AP.

    Examples
    --------
    >>> import pfopt
    >>> pfopt.wlan.generate(seed=1).network.shape
    (64, 16)
    """
    layout = layout or _PAPER_LAYOUT
    positions, table, snr = draw(stations, layout, radio or _PAPER_RADIO, load, hot_ap, seed)
    return Site(Network(table), frozen(snr), frozen(positions), layout)


def draw(
    stations: Any, layout: Layout, radio: Radio, load: float | None, hot_ap: int, seed: Any
) -> tuple[Floats, Entries, Floats]:
    """The stations' positions, the rates (perhaps none) and the SNR of each link."""
    try:
        rng = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"The seed {seed!r} cannot be used. Give a whole number, 0 or more.") from None
    positions = _positions(stations, layout, load, hot_ap, rng)
    sparse = len(layout.aps) > DENSE_APS
    # Batches of neighbours keep the search for nearby APs short.
    order = search_tree(layout, positions).indices if sparse else np.arange(len(positions))
    found = []
    for first in range(0, len(order), STATIONS_A_BATCH):
        batch = order[first : first + STATIONS_A_BATCH]
        station, ap, distance = _pairs(layout, radio, positions[batch], sparse)
        snr = radio.mean_snr(distance) + radio.shadowing * rng.standard_normal(len(distance))
        heard = np.flatnonzero(snr >= radio.rate_table.snr[0])
        found.append((batch[station[heard]], ap[heard], snr[heard]))
    station, ap, snr = map(np.concatenate, zip(*found, strict=True))
    if sparse:
        order = np.argsort(station * len(layout.aps) + ap)
        station, ap, snr = station[order], ap[order], snr[order]
    shape = (len(positions), len(layout.aps))
    return positions, Entries(shape, station, ap, radio.rate_table.rate(snr), sparse), snr


def _positions(stations: Any, layout: Layout, load: float | None, hot_ap: int, rng: np.random.Generator) -> Floats:
    if not isinstance(stations, Integral | float):
        if load is not None:
            raise InputError("Both station positions and a hot spot's load were given. Give one of them.")
        positions = as_points(stations, "station")
        layout._check_inside(positions, "Station")
        return positions
    check_whole("stations", stations, most=MOST_STATIONS)
    if load is None:
        return place_uniformly(layout, int(stations), rng)
    return place_with_hot_spot(layout, int(stations), load, hot_ap, rng)


def _pairs(layout: Layout, radio: Radio, positions: Floats, sparse: bool) -> tuple[Indices, Indices, Floats]:
    """The pairs that might be links, with their distances."""
    aps = len(layout.aps)
    if not sparse:
        station, ap = np.divmod(np.arange(len(positions) * aps), aps)
        return station, ap, layout._distances(positions).ravel()
    near = search_tree(layout, positions).sparse_distance_matrix(
        layout._tree, radio._reach(DEVIATIONS), output_type="ndarray"
    )
    return near["i"], near["j"], near["v"]
