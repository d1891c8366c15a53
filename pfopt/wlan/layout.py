"""Where APs and stations stand."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pfopt._util.arrays import Floats, frozen
from pfopt._util.checks import check_finite, check_positive, check_whole
from pfopt.errors import InputError


def as_points(points: Any, what: str) -> Floats:
    try:
        array = np.array(points, dtype=np.float64)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != 2 or array.shape[1] != 2 or len(array) == 0 or not np.isfinite(array).all():
        raise InputError(f"The {what} positions cannot be used. Give a list of finite (x, y) pairs, in metres.")
    return frozen(array)


@dataclass(frozen=True, eq=False)
class Layout:
    """The positions of the APs in a rectangular area, which has a corner at (0, 0).

    Parameters
    ----------
    aps : array_like
        The (x, y) position of each AP, in metres. It is kept as a read-only array.
    size : tuple of float
        The area's width and height, in metres.
    wrap : bool, default False
        Whether opposite sides meet, so that the area is a torus and no AP is at an edge.

    Raises
    ------
    InputError
        If the positions are not finite pairs, a side is not positive, or an AP is outside the area.

    Examples
    --------
    >>> import pfopt
    >>> corridor = pfopt.wlan.Layout([(10, 2), (30, 2)], size=(40, 4))
    >>> pfopt.wlan.generate(5, corridor).network.shape
    (5, 2)
    """

    aps: Floats
    size: tuple[float, float]
    wrap: bool = False

    if TYPE_CHECKING:
        # The constructor takes any list of points, and the attribute is an array.
        def __init__(self, aps: ArrayLike | list[Any], size: ArrayLike, wrap: bool = False) -> None: ...

    def __post_init__(self) -> None:
        if np.shape(self.size) != (2,):
            raise InputError("The size cannot be used. Give (width, height), in metres.")
        for name, side in zip(("The width", "The height"), self.size, strict=True):
            check_positive(name, side)
        object.__setattr__(self, "aps", as_points(self.aps, "AP"))
        self._check_inside(self.aps, "AP")

    @classmethod
    def grid(cls, rows: int = 4, columns: int = 4, *, spacing: float = 20.0, wrap: bool = True) -> Layout:
        """Return a grid of square cells with an AP in the middle of each. The default is the paper's torus.

        Parameters
        ----------
        rows : int, default 4
            The number of rows of cells.
        columns : int, default 4
            The number of columns of cells.
        spacing : float, default 20
            The side of a cell, in metres.
        wrap : bool, default True
            Whether opposite sides meet.

        Returns
        -------
        Layout
            Its APs are numbered row by row.

        Raises
        ------
        InputError
            If ``rows`` or ``columns`` is not a positive whole number, or ``spacing`` is not positive.

        Examples
        --------
        >>> import pfopt
        >>> pfopt.wlan.Layout.grid(1, 2).aps.tolist()
        [[10.0, 10.0], [30.0, 10.0]]
        """
        check_whole("rows", rows)
        check_whole("columns", columns)
        check_positive("spacing", spacing)
        row, column = np.divmod(np.arange(rows * columns), columns)
        return cls((np.column_stack([column, row]) + 0.5) * spacing, (columns * spacing, rows * spacing), wrap)

    def _check_inside(self, points: Floats, what: str) -> None:
        if (outside := ((points < 0) | (points > self.size)).any(axis=1)).any():
            which = int(np.argmax(outside))
            raise InputError(
                f"{what} {which} at {tuple(points[which].tolist())} is outside the area of "
                f"{self.size[0]:g} x {self.size[1]:g} m. Move it, or enlarge the area."
            )

    @cached_property
    def _tree(self) -> Any:
        return search_tree(self, self.aps)

    def _distances(self, points: Floats) -> Floats:
        """Points x APs."""
        squares = np.zeros((len(points), len(self.aps)))
        for axis, side in enumerate(self.size):
            apart = np.abs(points[:, axis, None] - self.aps[:, axis])
            squares += (np.minimum(apart, side - apart) if self.wrap else apart) ** 2
        return np.sqrt(squares)


def place_uniformly(layout: Layout, stations: int, rng: np.random.Generator) -> Floats:
    return rng.random((stations, 2)) * layout.size


def check_load(load: float) -> None:
    check_finite("The hot spot's load", load)
    if not 0 <= load <= 1:
        raise InputError(f"The hot spot's load is {load:g}. Give a fraction of the stations, from 0 to 1.")


def place_with_hot_spot(layout: Layout, stations: int, load: float, hot_ap: int, rng: np.random.Generator) -> Floats:
    """Put the fraction ``load`` of the stations in one AP's cell, and the rest uniformly in the others.

    A cell is the area nearer to its AP than to any other.
    """
    check_load(load)
    check_whole("hot_ap", hot_ap, least=0)
    if hot_ap >= len(layout.aps):
        raise InputError(f"hot_ap is {hot_ap}. Give an AP's index, from 0 to {len(layout.aps) - 1}.")
    hot = round(load * stations)
    low, high = _cell_box(layout, hot_ap)
    inside = _reject(layout, hot, hot_ap, True, low, high, rng)
    outside = _reject(layout, stations - hot, hot_ap, False, np.zeros(2), np.array(layout.size), rng)
    return np.concatenate([inside, outside])


def _cell_box(layout: Layout, ap: int) -> tuple[Floats, Floats]:
    """A rectangle round an AP's cell: an AP in the same row or column cuts it off half way."""
    centre, size = layout.aps[ap], np.array(layout.size)
    offset = layout.aps - centre
    low, high = -centre, size - centre
    if layout.wrap:
        offset, low, high = (offset + size / 2) % size - size / 2, -size / 2, size / 2
    for axis in range(2):
        half = offset[offset[:, 1 - axis] == 0, axis] / 2
        low[axis], high[axis] = half[half < 0].max(initial=low[axis]), half[half > 0].min(initial=high[axis])
    return centre + low, centre + high


def _reject(
    layout: Layout, wanted: int, ap: int, inside: bool, low: Floats, high: Floats, rng: np.random.Generator
) -> Floats:
    """Draw from a rectangle until enough points fall inside, or outside, an AP's cell."""
    kept, have, drawn = [np.empty((0, 2))], 0, 0
    while have < wanted:
        if drawn > 1_000_000 and have == 0:
            raise InputError(
                f"There is no room {'in' if inside else 'outside'} the cell of AP {ap}. "
                "A hot spot needs at least two APs, at different positions."
            )
        batch = min(math.ceil(1.25 * (wanted - have) * (drawn + 1) / (have + 1)) + 4, 4_000_000)
        points = (low + rng.random((batch, 2)) * (high - low)) % layout.size
        kept.append(points[(_nearest(layout, points) == ap) == inside])
        have, drawn = have + len(kept[-1]), drawn + batch
    return np.concatenate(kept)[:wanted]


def _nearest(layout: Layout, points: Floats) -> Any:
    if len(points) * len(layout.aps) <= 100_000:
        return layout._distances(points).argmin(axis=1)
    return layout._tree.query(points)[1]


def search_tree(layout: Layout, points: Floats) -> Any:
    from scipy.spatial import KDTree

    return KDTree(points % layout.size, boxsize=layout.size) if layout.wrap else KDTree(points)
