"""What a lesson is made of. Each function works in marimo and in Jupyter, so that one source serves both."""

from __future__ import annotations

import base64
import html
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

from pfopt._util.text import listing, quote
from pfopt.errors import InputError
from pfopt.views import exercises

if TYPE_CHECKING:
    from marimo import Html
    from matplotlib.figure import Figure

__all__ = ["Control", "answer", "choice", "feedback", "show", "slider"]

_Value_co = TypeVar("_Value_co", covariant=True)
# A figure takes 100 pixels of the page for each inch, and is rendered twice as finely for dense screens.
_PIXELS_PER_INCH, _FINENESS = 100, 2


class Control(Protocol[_Value_co]):
    """Something that a student sets: what :func:`slider`, :func:`choice` and :func:`answer` return.

    Give it to :func:`show` in the cell that makes it, and read its ``value`` in later cells. marimo runs those cells
    again whenever the student changes it. In Jupyter the student edits the call, and runs the cells by hand.

    Examples
    --------
    >>> import pfopt.lessons
    >>> weight = pfopt.lessons.slider("weight", 1, 9, 1, value=3)
    >>> 2 * weight.value
    6
    """

    @property
    def value(self) -> _Value_co:
        """The number, the option or the text that is set now."""


class _Typed(NamedTuple):
    """A control in Jupyter, where its value is typed into the cell."""

    value: Any
    note: str


def _in_jupyter() -> bool:
    return "IPython" in sys.modules and sys.modules["IPython"].get_ipython() is not None


def _marimo() -> Any:
    try:
        import marimo
    except ImportError:
        raise InputError('The lessons need marimo. In pfopt\'s folder, run: pip install ".[lessons]"') from None
    return marimo


def slider(label: str, low: float, high: float, step: float, *, value: float) -> Control[float]:
    """Make a control for a number, which the student drags or types.

    Parameters
    ----------
    label : str
        What the number means, in Markdown. The range is shown after it.
    low, high : float
        The least and the greatest value.
    step : float
        The distance between two neighbouring values.
    value : float
        The value at the start.

    Returns
    -------
    Control
        Its ``value`` is the number.

    Raises
    ------
    InputError
        If ``value`` is not from ``low`` to ``high``, or if marimo is missing outside Jupyter.

    Examples
    --------
    >>> import pfopt.lessons
    >>> pfopt.lessons.slider("price", 0.2, 2.5, 0.01, value=1.5).value
    1.5
    """
    if not low <= value <= high:
        raise InputError(f"The value of {quote(label)} is {value}. Give one from {low} to {high}.")
    if _in_jupyter():
        return _Typed(
            value, f"{label}: **{value}**. Try a `value` from {low} to {high}, and run the cells below again."
        )
    # A bare number at the end of the track would read as the maximum, so the value is in a box of its own.
    label = f"{label}, from {low:g} to {high:g}"
    return _marimo().ui.slider(low, high, step, value, label=label, include_input=True, full_width=True, debounce=True)


def choice(label: str, options: Sequence[str], *, value: str) -> Control[str]:
    """Make a control for one of several options.

    Parameters
    ----------
    label : str
        What is being chosen, in Markdown.
    options : sequence of str
        The options, in the order in which they are shown.
    value : str
        The option that is chosen at the start.

    Returns
    -------
    Control
        Its ``value`` is the chosen option.

    Raises
    ------
    InputError
        If ``value`` is not among the options, or if marimo is missing outside Jupyter.

    Examples
    --------
    >>> import pfopt.lessons
    >>> pfopt.lessons.choice("solver", ["SCS", "CLARABEL"], value="SCS").value
    'SCS'
    """
    if value not in options:
        raise InputError(f"The value of {quote(label)} is {quote(value)}. Give one of {listing(options)}.")
    if _in_jupyter():
        return _Typed(
            value, f"{label}: **{value}**. Try a `value` among {', '.join(options)}, and run the cells below again."
        )
    return _marimo().ui.radio(list(options), value=value, label=label)


def answer(value: object = "", *, name: str | None = None) -> Control[str]:
    """Make a box for a student's answer.

    Parameters
    ----------
    value : object, optional
        The text in the box at the start. In Jupyter, the student types the answer here.
    name : str, optional
        A name that no other box of the lesson has, such as ``"answer1"``. marimo then keeps the answer under that name
        in the page's address, so that it survives a reload. Without a name, a reload empties the box.

    Returns
    -------
    Control
        Its ``value`` is the text, for :func:`feedback` to judge.

    Raises
    ------
    InputError
        If marimo is missing outside Jupyter.

    Examples
    --------
    >>> import pfopt.lessons
    >>> pfopt.lessons.answer("2/3", name="answer1").value
    '2/3'
    """
    if _in_jupyter():
        return _Typed(str(value), "")
    marimo = _marimo()
    if name is None or not marimo.running_in_notebook():
        return marimo.ui.text(str(value), placeholder="your answer")
    address = marimo.query_params()
    kept = address.get_all(name) or [str(value)]
    return marimo.ui.text(kept[-1], placeholder="your answer", on_change=lambda text: address.set(name, text))


def feedback(typed: str, expected: float, hint: str, reason: str) -> str:
    """Judge a student's answer.

    The answer is read as arithmetic, and never run as code. It may have a name before it and the unit Mbit/s after it.
    It is right if it is within 0.5% of ``expected``, which three significant digits always are. It is close if it is
    ``expected`` with too few digits.

    Parameters
    ----------
    typed : str
        The answer, such as ``"2/3"``, ``"2log(2)"`` or ``"T = 5.4 Mbit/s"``.
    expected : float
        The right value.
    hint : str
        Markdown to show after a wrong answer.
    reason : str
        Markdown to show after a right answer.

    Returns
    -------
    str
        Markdown for :func:`show`. It never repeats what was typed.

    Examples
    --------
    >>> import pfopt.lessons
    >>> for typed in ("4/9", "0.44", "0.5"):
    ...     print(pfopt.lessons.feedback(typed, 4 / 9, "Divide by 9/4.", "That is the bid."))
    **Right.** That is the bid.
    **Close.** Give another digit: an answer needs three significant digits, or a fraction.
    **Not yet.** Divide by 9/4.
    """
    if _in_jupyter() and not typed.strip():
        return "*Type your answer between the empty quotes above. Then run that cell and this one.*"
    return exercises.feedback(typed, expected, hint, reason)


def show(*items: object) -> Html | None:
    """Show Markdown, figures, controls and models, one under another. Make this call the last line of its cell.

    Parameters
    ----------
    *items : str, matplotlib.figure.Figure, Control or Model
        Text is read as Markdown, with formulas between dollar signs. A figure's ``label`` describes it to those who
        cannot see it. Make figures with ``matplotlib.figure.Figure``, and give pfopt's plots their ``ax``: the open
        lessons run in threads of one process, and would share the figures of ``pyplot``.

    Returns
    -------
    marimo.Html or None
        What marimo shows as the cell's output. In Jupyter the items are displayed at once, and the result is None.

    Raises
    ------
    InputError
        If marimo is missing outside Jupyter.

    Examples
    --------
    >>> import pfopt.lessons
    >>> from matplotlib.figure import Figure
    >>> figure = Figure((4, 3), label="The airtime of two users")
    >>> ax = pfopt.plot.airtime(pfopt.solve([[1, 2], [1, 3]]), ax=figure.subplots())
    >>> page = pfopt.lessons.show("The **optimum**:", figure)
    """
    from matplotlib.figure import Figure

    if _in_jupyter():
        from IPython.display import Image, Markdown, display

        for item in (each.note if isinstance(each, _Typed) else each for each in items):
            if isinstance(item, Figure):
                png, width = _rendered(item)
                display(Image(png, width=width, alt=item.get_label() or None))
            elif not isinstance(item, str):
                display(item)
            elif item:
                display(Markdown(item))
        return None
    marimo = _marimo()
    items = tuple(marimo.Html(_image_element(item)) if isinstance(item, Figure) else item for item in items)
    return marimo.vstack([marimo.md(item) if isinstance(item, str) else item for item in items])


def _rendered(figure: Figure) -> tuple[bytes, int]:
    """The figure as a PNG, and its width on the page."""
    from pfopt.views.plots.canvas import to_bytes

    # Without a layout engine, labels may lie outside the figure.
    png = to_bytes(figure, "png", dpi=_PIXELS_PER_INCH * _FINENESS, crop=figure.get_layout_engine() is None)
    if figure.canvas.manager is not None:
        from matplotlib import pyplot

        # This figure came from pyplot, and Jupyter would show it once more at the end of the cell.
        pyplot.close(figure)
    return png, round(_PIXELS_PER_INCH * figure.get_figwidth())


def _image_element(figure: Figure) -> str:
    png, width = _rendered(figure)
    source, description = (
        f"data:image/png;base64,{base64.b64encode(png).decode()}",
        html.escape(str(figure.get_label())),
    )
    return f'<img src="{source}" alt="{description}" style="width: 100%; max-width: {width}px">'
