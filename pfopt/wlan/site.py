"""One draw of stations and shadowing: a network with the positions and SNRs behind it."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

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

_PAPER_LAYOUT, _PAPER_RADIO = Layout.grid(), Radio()


@dataclass(frozen=True, eq=False)
class Site:
    """A network whose users are stations and whose channels are APs.

    Attributes:
        snr: the SNR in dB of each link, in the order of ``network.links``.
        stations: the (x, y) position of each station; ``None`` for a survey.
        layout: the APs' positions; ``None`` for a survey.
    """

    network: Network
    snr: Floats
    stations: Floats | None = None
    layout: Layout | None = None

    @classmethod
    def from_snr(cls, snr: Any, rate_table: RateTable | None = None) -> Site:
        """A site from a stations x APs array of SNR in dB, with NaN where an AP is not heard."""
        try:
            matrix = np.array(snr, dtype=np.float64)
        except (TypeError, ValueError):
            raise InputError("The SNRs are not a table of numbers. Give one row a station, in dB.") from None
        network = Network((rate_table or RateTable()).rate(matrix))
        return cls(network, frozen(matrix[network.links.user, network.links.channel]))


def generate(
    stations: Any = 64,
    layout: Layout | None = None,
    radio: Radio | None = None,
    *,
    load: float | None = None,
    hot_ap: int = 0,
    seed: Any = 0,
) -> Site:
    """Draw a site. The defaults are section V's: 64 stations on a torus of 16 APs.

    ``stations`` is a number, or a list of (x, y) positions. With ``load``, that fraction of the stations
    stands in the cell of ``hot_ap``. ``seed`` is anything that ``numpy.random.default_rng`` takes.

    Raises:
        InputError: for a bad argument, or if no station hears any AP.

    >>> generate(seed=1).network.shape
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
