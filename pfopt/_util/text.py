"""Tables and sentences that show a result, with users' labels kept as inert text."""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Number, Real
from typing import Any


def plain(text: object) -> str:
    """Spell out control characters, so that a label cannot move the cursor or reorder a line."""
    # Python refuses to spell an integer of thousands of digits, but not the same Decimal.
    spelled = str(Decimal(text) if type(text) is int else text)
    if spelled.isprintable():
        return spelled
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in spelled)


def shorten(text: object, width: int) -> str:
    """Inert text of at most ``width`` characters. Both ends stay, since ids often differ at the end."""
    spelled = plain(text)
    if len(spelled) <= width:
        return spelled
    tail = (width - 3) // 2
    return f"{spelled[: width - 3 - tail]}...{spelled[-tail:]}"


def quote(label: object) -> str:
    """A label as it stands in a message."""
    return f'"{shorten(label, 60)}"' if isinstance(label, str) else shorten(label, 60)


def listing(labels: Iterable[object], most: int = 6) -> str:
    """The first few labels, and a count of the rest."""
    items = list(labels)
    shown = ", ".join(map(quote, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def is_numeric(label: object) -> bool:
    """Whether a reader could take a label for a figure: it is a number, or has no letter, as ``"36"`` or ``(0, 1)``."""
    if isinstance(label, tuple):
        return all(map(is_numeric, label))
    return isinstance(label, Number) or not any(character.isalpha() for character in plain(label))


def with_noun(noun: str, label: object, width: int) -> str:
    """A label that stands beside figures in a table's cell: ``north``, but ``channel 0``."""
    return f"{noun} " * is_numeric(label) + shorten(label, width)


def mention(noun: str, labels: Iterable[object], most: int = 6) -> str:
    """Labels in a sentence that does not say what they are: ``"north", "south"``, but ``channels 0, 1``."""
    items = list(labels)
    if not any(map(is_numeric, items[:most])):
        return listing(items, most)
    return f"{noun if len(items) == 1 else plural(noun)} {listing(items, most)}"


def plural(noun: str) -> str:
    return f"{noun[:-1]}ies" if noun.endswith(("ly", "ty")) else f"{noun}s"


def count(number: int, noun: str) -> str:
    """``1 user``, ``2 users``."""
    return f"{number:,} {noun if number == 1 else plural(noun)}"


def spell(value: Fraction) -> str:
    """``str(value)``, without Python's limit on the digits of an integer."""
    return "/".join(str(Decimal(part)) for part in value.as_integer_ratio()).removesuffix("/1")


def value_range(name: str, values: Any) -> str:
    """``supply = 1``, or ``supply from 1 to 4``."""
    if len(values) == 0:
        return ""
    low, high = values.min(), values.max()
    return f"{name} = {low:g}" if low == high else f"{name} from {low:g} to {high:g}"


def cell(value: object) -> str:
    """One table cell: six significant digits for a number, a dash for a missing value."""
    if value is None or value != value:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Real) and not isinstance(value, Integral):
        return f"{float(value):.6g}"
    return plain(value)


@dataclass(frozen=True)
class Table:
    """A titled table. ``align`` has an ``l`` or an ``r`` for each column."""

    title: str
    columns: Sequence[str]
    align: str
    rows: Sequence[Sequence[object]]

    def cells(self) -> list[list[str]]:
        return [[cell(value) for value in row] for row in self.rows]

    def to_text(self) -> str:
        rows = [list(self.columns), *self.cells()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        pad = {"l": str.ljust, "r": str.rjust}
        lines = (
            "  ".join(pad[a](c, w) for c, a, w in zip(row, self.align, widths, strict=True)).rstrip() for row in rows
        )
        return "\n".join([plain(self.title), *lines])

    def to_html(self) -> str:
        sides = ["left" if a == "l" else "right" for a in self.align]

        def line(tag: str, row: Sequence[str]) -> str:
            pairs = zip(sides, row, strict=True)
            inner = "".join(f'<{tag} style="text-align:{s}">{html.escape(c)}</{tag}>' for s, c in pairs)
            return f"<tr>{inner}</tr>"

        body = "".join(line("td", row) for row in self.cells())
        return (
            f'<div class="table tex2jax_ignore"><table><caption>{html.escape(plain(self.title))}</caption>'
            f"<thead>{line('th', self.columns)}</thead><tbody>{body}</tbody></table></div>"
        )


Block = str | Table


def to_text(blocks: Iterable[Block]) -> str:
    parts = (f"\n{b.to_text()}\n" if isinstance(b, Table) else plain(b) for b in blocks)
    return "\n".join(parts).replace("\n\n\n", "\n\n").strip("\n")


def to_html(blocks: Iterable[Block]) -> str:
    return "\n".join(
        b.to_html() if isinstance(b, Table) else f'<p class="tex2jax_ignore">{html.escape(plain(b))}</p>'
        for b in blocks
    )


class Printable:
    """A result that shows the same sentences and tables in a terminal and in a notebook."""

    def blocks(self) -> list[Block]:
        """The sentences and tables, in order.

        :meta private:
        """
        raise NotImplementedError

    def __repr__(self) -> str:
        return to_text(self.blocks())

    def _repr_html_(self) -> str:
        return to_html(self.blocks())
