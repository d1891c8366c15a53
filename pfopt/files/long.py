"""Long tables: one row for each user, channel and value."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np

from pfopt.arrays import Entries, Floats, Indices
from pfopt.errors import InputError
from pfopt.files import names
from pfopt.files.grid import Grid
from pfopt.files.measured import Measured, from_triples
from pfopt.files.numbers import NUMBER, TEXT, Cells, header_unit, to_numbers, unit_complaint
from pfopt.files.request import Request
from pfopt.text import listing, quote


class Roles(NamedTuple):
    """Which column is which."""

    headed: bool
    titles: list[str]
    user: int
    channel: int
    value: int
    weight: int | None = None
    model: int | None = None


def find_roles(grid: Grid, request: Request) -> Roles | None:
    """The columns of a long table, or ``None`` for a wide one."""
    first = grid.cells.at(0).strings()
    headed = grid.headed or (grid.kinds[0] == TEXT).all() if request.header is None else request.header
    titles = first if headed else [str(j + 1) for j in range(len(first))]
    if request.columns is not None:
        chosen = names.select(grid.name, titles, request.columns, "--columns")
        if len(chosen) != 3:
            raise InputError(f"--columns picks {len(chosen)} columns. Give three: USER,CHANNEL,VALUE.")
    elif len(first) < 3 or not (chosen := _by_name(grid.name, titles, request) or _by_content(grid, int(headed))):
        return None
    weight = names.find(titles, names.WEIGHT, chosen)
    if request.weights is not None:
        weight = names.select(grid.name, titles, [request.weights], "--weights")[0]
    model = titles.index("model") if request.values == "share" and "model" in titles else None
    return Roles(bool(headed), titles, chosen[0], chosen[1], chosen[2], weight, model)


def _by_name(name: str, titles: list[str], request: Request) -> list[int]:
    channel = names.find(titles, names.CHANNEL)
    if channel is None:
        return []
    user = names.find(titles, names.USER, [channel])
    value = names.find(titles, f"{names.VALUE[request.values]} value", [user, channel])
    if value is None:
        for kind, words in names.VALUE.items():
            if kind != "share" != request.values and (other := names.find(titles, words)) is not None:
                raise InputError(f"{name} has the column {quote(titles[other])}. To read it, add --values {kind}.")
    known = [j for j in (user, channel, value) if j is not None]
    rest = [j for j, title in enumerate(titles) if j not in known and not names.means(title, names.WEIGHT)]
    if len(known) == 3:
        return known
    if value is not None and len(rest) == 1:
        return [rest[0], channel, value]
    if value is not None:
        raise InputError(
            f"{name} looks like a long table, but which of {listing(titles)} holds the users? "
            "Add --columns USER,CHANNEL,VALUE."
        )
    return []


def _by_content(grid: Grid, first: int) -> list[int]:
    """Two columns of words and one of numbers."""
    kinds = grid.kinds[first:]
    wordy = (kinds == TEXT).sum(axis=0) > (kinds == NUMBER).sum(axis=0)
    return [0, 1, 2] if wordy.tolist() == [True, True, False] else []


def from_grid(grid: Grid, roles: Roles, request: Request) -> Measured:
    body = slice(int(roles.headed), None)

    def place(row: int, j: int) -> str:
        return grid.place(roles.headed + row, j, roles.titles[j] if roles.headed else None)

    def numbers(j: int, request: Request) -> Floats:
        return to_numbers(grid.cells.at(body, [j]), [roles.titles[j]], lambda row, _: place(row, j), request)[:, 0]

    return from_columns(grid.name, roles, lambda j: _factorize(grid.cells.at(body, j)), numbers, place, request)


def from_columns(
    name: str,
    roles: Roles,
    labels: Callable[[int], tuple[Indices, Sequence[Any]]],
    numbers: Callable[[int, Request], Floats],
    place: Callable[[int, int], str],
    request: Request,
) -> Measured:
    """``labels`` gives a column as indices, -1 where it is empty, and their labels; ``numbers`` gives it parsed."""
    titles = [quote(roles.titles[j]) for j in (roles.user, roles.channel, roles.value)]
    request.facts.append("a long table with users in column {}, channels in {} and values in {}".format(*titles))
    if (unit := header_unit(roles.titles[roles.value])) and (complaint := unit_complaint(unit, request)):
        raise InputError(f"{name}: the column {titles[2]} {complaint}")
    if request.values == "rate" and "share" in roles.titles:
        request.notices.append("this looks like a result, which lists only the links that have airtime.")
    value = numbers(roles.value, request)
    (user, users), (channel, channels) = labels(roles.user), labels(roles.channel)
    # A row may name only a user or only a channel, to say that it has no link.
    for j, index in ((roles.user, user), (roles.channel, channel)):
        if index.min(initial=0) >= 0:
            continue
        if (nameless := (index < 0) & (np.nan_to_num(value) != 0)).any():
            raise InputError(f"{place(int(np.argmax(nameless)), j)}: the label is empty. Fill it in on every row.")
        value[index < 0] = np.nan
    for found in (users, channels):
        if twins := _twins(found):
            request.notices.append(f"{listing(twins)} were kept apart. If they are one, spell them alike.")
    weights = None
    if roles.weight is not None and request.values != "share":
        request.facts.append(f"weights from column {quote(roles.titles[roles.weight])}")
        each = numbers(roles.weight, Request(decimal=request.decimal, delimiter=request.delimiter))
        weights = _one_weight_each(user, users, each, lambda row: place(row, roles.weight or 0))
    table = Entries((len(users), len(channels)), user, channel, value, True, users, channels)
    measured = from_triples(name, table, lambda row: place(row, roles.value), request, weights)
    return measured if roles.model is None else measured._replace(model=next(iter(labels(roles.model)[1]), None))


def _twins(labels: Sequence[str]) -> tuple[str, str] | None:
    """Among the first 20,000 labels, two that a person would take for one, such as a BSSID in both cases."""
    seen: dict[str, str] = {}
    for label in labels[:20_000]:
        if (first := seen.setdefault(normalize("NFKC", label).casefold(), label)) != label:
            return first, label
    return None


def _factorize(column: Cells) -> tuple[Indices, Sequence[str]]:
    """Number the labels in order of first appearance, with -1 for an empty one."""
    first = np.full(len(column.texts), len(column.codes))
    first[column.codes[::-1]] = np.arange(len(column.codes))[::-1]
    if "" in column.texts:
        first[column.texts.index("")] = len(column.codes)
    order = np.argsort(first)[: np.count_nonzero(first < len(column.codes))]
    number = np.full(len(first), -1)
    number[order] = np.arange(len(order))
    return number[column.codes], [column.texts[code] for code in order.tolist()]


def _one_weight_each(
    user: Indices, users: Sequence[str], each: Floats, place: Callable[[int], str]
) -> dict[str, float]:
    given = np.flatnonzero((user >= 0) & ~np.isnan(each))
    weights = np.full(len(users), np.nan)
    weights[user[given[::-1]]] = each[given[::-1]]
    if len(clash := given[each[given] != weights[user[given]]]):
        raise InputError(f"{place(clash[0])}: user {quote(users[user[clash[0]]])} has another weight above. Give one.")
    return {label: weight for label, weight in zip(users, weights.tolist(), strict=True) if weight == weight}
