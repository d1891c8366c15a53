"""Whether a table is long, and which of its columns are the user, the channel and the value."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from pfopt._util.labels import ADDRESS
from pfopt._util.text import listing, quote
from pfopt.errors import InputError
from pfopt.files.layouts import exports, picking
from pfopt.files.layouts.grid import Grid
from pfopt.files.numbers import NUMBER, TEXT, kinds_of
from pfopt.files.request import Request
from pfopt.table_heuristics import names

# What a column holds is told from this many rows.
SAMPLE = 1000


class Roles(NamedTuple):
    headed: bool
    titles: list[str]
    user: int
    channel: int
    value: int
    weight: int | None = None
    supply: int | None = None
    model: int | None = None


def titles_of(grid: Grid, request: Request) -> tuple[bool, list[str]]:
    """Whether the first row holds names; and those, or the columns' numbers."""
    first, headed = grid.cells.at(0).strings(), request.header
    if headed is None:
        headed = grid.headed or bool((kinds_of(grid.cells.at(0), request) == TEXT).all())
    return headed, first if headed else [str(j + 1) for j in range(len(first))]


def find_roles(grid: Grid, request: Request) -> Roles | None:
    """The columns of a long table, or ``None`` for a wide one."""
    headed, titles = titles_of(grid, request)
    if request.columns is not None:
        chosen = picking.select(grid.name, titles, request.columns, "--columns")
        if len(chosen) != 3:
            raise InputError(f"--columns picks {len(chosen)} columns. Give three: USER,CHANNEL,VALUE.")
    elif len(titles) < 3 or not (
        chosen := _by_name(grid, titles, request) or _by_content(grid, titles, int(headed), request)
    ):
        return None
    if request.values == "snr" and not request.form and exports.is_linear(titles, chosen[2]):
        request.form = "linear"
    weight = names.find(titles, names.WEIGHT, chosen)
    if request.weights is not None:
        weight = picking.select(grid.name, titles, [request.weights], "--weights")[0]
    roles = Roles(headed, titles, chosen[0], chosen[1], chosen[2])
    if request.values == "share":
        return roles._replace(model=titles.index("model") if "model" in titles else None)
    return roles._replace(weight=weight, supply=names.find(titles, names.SUPPLY, chosen))


def _sample(grid: Grid, j: int) -> list[str]:
    return grid.cells.at(slice(1, SAMPLE), j).strings()


def _holds_addresses(grid: Grid, j: int) -> bool:
    cells = [cell for cell in _sample(grid, j) if cell]
    return 2 * sum(bool(re.fullmatch(ADDRESS, cell, re.IGNORECASE)) and not cell.isdecimal() for cell in cells) > len(
        cells
    )


def _by_name(grid: Grid, titles: list[str], request: Request) -> list[int]:
    user, channel = exports.named_columns(titles)
    if channel is None:
        channel = names.find(titles, names.CHANNEL)
    if channel is None:
        return names.long_columns(titles, request.values)
    known_export = user is not None
    user = user if known_export else names.find(titles, names.LONG_USER, [channel])
    value = _value(grid, titles, [user, channel], request)
    known = [j for j in (user, channel, value) if j is not None]
    rest = [j for j, title in enumerate(titles) if j not in known and _may_be_users(title)]
    if user is not None and value is not None:
        return known if known_export else _with_addresses(grid, titles, [user, channel, value], request)
    if value is not None and len(rest) == 1:
        return [rest[0], channel, value]
    if value is not None:
        raise InputError(
            f"{grid.name} looks like a long table, but which of {listing(titles)} holds the users? "
            "Add --columns USER,CHANNEL,VALUE."
        )
    return []


def _may_be_users(title: str) -> bool:
    return bool(title) and not names.means(title, f"{names.WEIGHT} {names.SUPPLY}")


def _value(grid: Grid, titles: list[str], taken: list[int | None], request: Request) -> int | None:
    words = f"{names.VALUE[request.values]} value"
    if request.values == "rssi" and not request.form:
        # Some makers call the margin over the noise "rssi", and the signal something else.
        named = (j for j, title in enumerate(titles) if names.means(title, words))
        unsigned = [j for j in named if not any(cell[:1] in ("-", "\u2212") for cell in _sample(grid, j))]
        if (signed := names.find(titles, words, [*taken, *unsigned])) is not None:
            return signed
    if (value := names.find(titles, words, taken)) is None:
        for kind, words in names.VALUE.items():
            if kind != "share" != request.values and (other := names.find(titles, words)) is not None:
                raise InputError(f"{grid.name} has the column {quote(titles[other])}. To read it, add --values {kind}.")
    return value


def _with_addresses(grid: Grid, titles: list[str], chosen: list[int], request: Request) -> list[int]:
    """An address tells stations apart where their names do not, and APs where a radio channel's number does not."""
    user, channel, value = chosen
    others = [j for j in range(len(titles)) if j not in chosen and _holds_addresses(grid, j)]
    mine = [j for j in others if names.means(titles[j], names.USER)]
    if mine and not _holds_addresses(grid, user):
        pairs = np.unique(grid.cells.codes[1:, [user, mine[0]]], axis=0)
        if not pairs[:, 0].all() or len(np.unique(pairs[:, 0])) < len(pairs):
            user = mine[0]
    if names.means(titles[channel], f"{names.RADIO} ssid"):
        if theirs := [j for j in others if j not in mine]:
            channel = theirs[0]
        elif names.means(titles[user], "mac") and names.find(titles, "ssid essid") is not None:
            request.notices.append(
                f"took {quote(titles[user])} for the users. If it holds APs, as in a scan, add --columns."
            )
    return [user, channel, value]


def _by_content(grid: Grid, titles: list[str], first: int, request: Request) -> list[int]:
    """Two columns of words and one of numbers; or of ids that repeat, and one named as the values."""
    columns = list(range(len(titles)))[bool(first and len(titles) == 4 and not titles[0]) :]
    if len(columns) != 3:
        return []
    cells = grid.cells.at(slice(first, SAMPLE), columns)
    kinds = kinds_of(cells, request)
    wordy = (kinds == TEXT).sum(axis=0) > (kinds == NUMBER).sum(axis=0)
    if wordy.tolist() == [True, True, False]:
        return columns
    if not first or not names.means(titles[columns[2]], names.VALUE[request.values]):
        return []
    ids = all(wordy[j] or all(map(str.isdecimal, cells.at(slice(None), j).strings())) for j in (0, 1))
    once = len(np.unique(cells.codes[:, :2], axis=0)) == len(kinds) > len(np.unique(cells.codes[:, 0]))
    return columns if ids and once and all(_may_be_users(titles[j]) for j in columns) else []
