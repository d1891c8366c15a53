"""The type of what a public plot returns: the caller's own axes, or new ones on a whole figure."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeVar, cast

from matplotlib.axes import Axes

from pfopt.views.plots.canvas import axes

if TYPE_CHECKING:
    # Type checkers know this module whether or not it is installed. Python has a default for a TypeVar from 3.13 on.
    import typing_extensions
    from matplotlib.figure import Figure

    class FigureAxes(Axes):
        """Axes that lie directly on a ``Figure``. Other axes may lie on a ``SubFigure``, which cannot be saved."""

        @property
        def figure(self) -> Figure: ...

    AxesT = typing_extensions.TypeVar("AxesT", bound=Axes, default=FigureAxes)
else:
    FigureAxes = Axes
    AxesT = TypeVar("AxesT", bound=Axes)


def given_or_new(ax: AxesT | None) -> AxesT:
    """Without ``ax``, a type checker takes ``AxesT`` for ``FigureAxes``, and new axes do lie on a new ``Figure``."""
    return cast("AxesT", axes(ax))
