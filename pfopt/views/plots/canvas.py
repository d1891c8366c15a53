"""What the plots share: colours, labels that stay text, and ways out to a file or a page."""

from __future__ import annotations

import io
import re
import threading
from collections.abc import Callable, Iterable
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pfopt._util.text import shorten
from pfopt.errors import InputError
from pfopt.network import as_network
from pfopt.problem.allocation import Allocation, as_allocation
from pfopt.solution import Solution

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, VERMILLION, GREEN, ORANGE, GREY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#777777"
COLOURS = (BLUE, VERMILLION, GREEN, ORANGE, "#CC79A7", "#56B4E9")
SIZE = (5.0, 3.9)
# Without these, Matplotlib reads a label between dollar signs as mathematics.
AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}
# Matplotlib has one set of rcParams and one parser of formulas for all threads, and every logarithmic axis uses that
# parser. So threads take turns to render. Building separate figures needs no lock.
_RENDERING = threading.RLock()


def axes(ax: Axes | None) -> Axes:
    """The caller's axes, or new ones that ``pyplot.show`` will find. Threads share pyplot, so they bring their own."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=SIZE, layout="constrained").add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def title(ax: Axes, text: str) -> None:
    ax.set_title(text, fontsize="medium", **AS_TYPED)


def short(labels: Iterable[object]) -> list[str]:
    return [shorten(label, 26) for label in labels]


def legend_as_typed(owner: Axes | Figure, handles: list[Any], labels: Iterable[object], **style: Any) -> None:
    """The labels are set afterwards, because Matplotlib would leave out one that starts with an underscore."""
    legend = owner.legend(handles, [""] * len(handles), frameon=False, **style)
    for text, label in zip(legend.get_texts(), short(labels), strict=True):
        text.set(text=label, **AS_TYPED)


def check_solution(solution: Any) -> Solution:
    if not isinstance(solution, Solution):
        raise InputError(f"The plot got a {type(solution).__name__}. Give the Solution that pfopt.solve returns.")
    return solution


def allocation_of(subject: Any, airtime: Any) -> Allocation:
    """The shares that matter, of a solution or an association, or of a network and its airtime."""
    if airtime is None and not hasattr(subject, "allocation"):
        raise InputError("The plot has no airtime. Give a Solution, or a network and its airtime.")
    allocation = subject.allocation if airtime is None else as_allocation(as_network(subject), airtime)
    return allocation.without_noise(1e-6)


def to_bytes(figure: Figure, kind: str, *, dpi: int = 150, crop: bool = False) -> bytes:
    data = io.BytesIO()
    with _RENDERING:
        figure.savefig(data, format=kind, dpi=dpi, bbox_inches="tight" if crop else None)
    return data.getvalue()


def inline_svg(draw: Callable[[Axes], object], salt: str) -> str:
    """An ``<svg>`` element whose text is real text. ``salt`` keeps its ids apart from others on the page."""
    with _RENDERING, mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": salt, "svg.image_inline": True}):
        figure = Figure(SIZE, layout="constrained")
        draw(figure.add_subplot())
        svg = to_bytes(figure, "svg").decode()
    svg = re.sub(r"<metadata>.*?</metadata>", "", svg[svg.index("<svg") :], count=1, flags=re.DOTALL)
    svg = re.sub(r' xmlns(:\w+)?="[^"]*"', "", svg, count=2)
    return re.sub(r'<g id="[^"]*"', "<g", svg)
