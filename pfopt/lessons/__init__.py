"""What a lesson is made of. Each function works in marimo and in Jupyter, so that one source serves both."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

from pfopt._util.text import listing, quote
from pfopt.errors import InputError
from pfopt.views import exercises

__all__ = ["answer", "choice", "feedback", "show", "slider"]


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


def slider(label: str, low: float, high: float, step: float, *, value: float) -> Any:
    """A number to move, which is its ``value``."""
    if not low <= value <= high:
        raise InputError(f"The value of {quote(label)} is {value}. Give one from {low} to {high}.")
    if _in_jupyter():
        return _Typed(
            value, f"{label}: **{value}**. Try a `value` from {low} to {high}, and run the cells below again."
        )
    return _marimo().ui.slider(low, high, step, value, label=label, show_value=True, full_width=True, debounce=True)


def choice(label: str, options: Sequence[str], *, value: str) -> Any:
    """One of some words, which is its ``value``."""
    if value not in options:
        raise InputError(f"The value of {quote(label)} is {quote(value)}. Give one of {listing(options)}.")
    if _in_jupyter():
        return _Typed(value, f"{label}: **{value}**. Try another `value`, and run the cells below again.")
    return _marimo().ui.radio(list(options), value=value, label=label, inline=True)


def answer(value: object = "") -> Any:
    """A box for a student's answer, which is its ``value``."""
    return _Typed(str(value), "") if _in_jupyter() else _marimo().ui.text(str(value), placeholder="your answer")


def feedback(typed: str, expected: float, hint: str, reason: str) -> str:
    """Markdown that says whether a number, or an expression such as ``log(6)``, is right to three digits."""
    if _in_jupyter() and not typed.strip():
        return "*Type your answer between the quotes above. Then run that cell and this one.*"
    return exercises.feedback(typed, expected, hint, reason)


def show(*items: Any) -> Any:
    """Show Markdown, figures, controls and models, one under another. Make it a cell's last line."""
    if not _in_jupyter():
        marimo = _marimo()
        return marimo.vstack([marimo.md(item) if isinstance(item, str) else item for item in items])
    from IPython.display import Markdown, display
    from matplotlib import pyplot

    for item in (each.note if isinstance(each, _Typed) else each for each in items):
        if item != "":
            display(Markdown(item) if isinstance(item, str) else item)
        if isinstance(item, pyplot.Figure):
            # Jupyter would show an open figure once more at the end of the cell.
            pyplot.close(item)
    return None
