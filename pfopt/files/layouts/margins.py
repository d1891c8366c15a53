"""Whether a wide table's first row and column hold names, even when the names are numbers."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from pfopt._util.text import listing, quote
from pfopt.errors import InputError
from pfopt.files.layouts.grid import Grid
from pfopt.files.numbers import NUMBER, TEXT, is_counting, is_padded
from pfopt.files.request import Request
from pfopt.table_heuristics import names

# This many consecutive numbers are no coincidence.
SURELY_COUNTING = 5


def _whole(texts: list[str]) -> list[int] | None:
    """Distinct whole numbers, as ids and channel numbers are."""
    if texts and all(re.fullmatch(r"\d{1,30}", text) for text in texts) and len(set(texts)) == len(texts):
        return list(map(int, texts))
    return None


def _names_the_users(corner: str) -> bool:
    return names.means(re.split(r"[/\\]", corner)[0], f"{names.USER} {names.INDEX}")


def has_header(grid: Grid, request: Request) -> bool:
    if request.header is not None:
        return request.header
    rows, width = grid.kinds.shape
    first, side = grid.cells.at(0).strings(), grid.cells.at(slice(1, None), 0).strings()
    if grid.headed or rows == 1 or width == 1:
        return grid.headed
    worded = bool((grid.kinds[1:, 0] == TEXT).any()) or any(map(is_padded, side))
    if _names_the_users(first[0]):
        return True
    if not first[0] and all(first[1:]) and all(side):
        ids = _whole(side)
        if worded or request.labels or (ids and len(ids) > 1 and is_counting(ids) and _whole(first[1:])):
            return True
        if ids and _whole(first[1:]) and len(ids) > 1:
            raise InputError(
                f"{grid.place(0, 0)} is empty, so the first row and column may be names or values. "
                "Add --header --labels, or --no-header --no-labels."
            )
    heads = first[1:] if worded or request.labels else first
    below = grid.cells.at(1).strings()[width - len(heads) :]
    return _numeric_names(grid, heads, below, "row", "channel names", "header", request)


def label_column(grid: Grid, titles: list[str] | None, request: Request) -> int | None:
    if request.labels is not None:
        return 0 if request.labels else None
    first = int(titles is not None)
    kinds = grid.kinds[first:]
    wordy = (kinds == TEXT).sum(axis=0) > (kinds == NUMBER).sum(axis=0)
    if titles is not None:
        for j in np.flatnonzero(wordy).tolist():
            if names.means(titles[j], names.USER) and len(set(grid.cells.at(slice(first, None), j).strings())) == len(
                kinds
            ):
                return j
        if not titles[0] or _names_the_users(titles[0]):
            return 0
        if names.means(titles[0], names.WEIGHT) or (request.survey and names.means(titles[0], names.CONTEXT)):
            return None
    if wordy[0] or kinds.shape[1] == 1:
        return 0 if wordy[0] else None
    # Among other words, a column that starts like its neighbour (AP1, AP2) is a channel.
    if titles is not None and re.sub(r"\d", "", titles[0]) == re.sub(r"\d", "", titles[1]):
        return None
    side, beside = (grid.cells.at(slice(first, None), j).strings() for j in (0, 1))
    return 0 if _numeric_names(grid, side, beside, "column", "user ids", "labels", request) else None


def _numeric_names(
    grid: Grid, texts: list[str], neighbours: list[str], line: str, what: str, flag: str, request: Request
) -> bool:
    """Decide if the numbers cannot be values, stop if they hardly can, and otherwise say that they might not be."""
    numbers = _whole(texts)
    if numbers is None or request.values == "share":
        return False
    shown = f"the first {line} ({listing(numbers, 4)})"
    beside_signals = request.values == "rssi" and any(n[:1] in "-\u2212" for n in neighbours)
    if any(map(is_padded, texts)) or (beside_signals and set(numbers) - {0, 100}):
        request.notices.append(f"{shown} was taken as {what}. If it is not, add --no-{flag}.")
        return True
    if len(numbers) >= SURELY_COUNTING and is_counting(numbers):
        raise InputError(
            f"{grid.name}: {shown} may be {what} or values. Add --{flag} if it is {what}, or --no-{flag} if not."
        )
    rising = all(a < b for a, b in pairwise(numbers))
    large = min(numbers) >= 100 and all(len(n.split(".")[0]) < len(min(texts, key=len)) for n in neighbours)
    if large or (rising and (len(numbers) > 2 or (len(numbers) == 2 and is_counting(numbers) and line == "column"))):
        request.notices.append(f"{shown} was taken as values. If it is {what}, add --{flag}.")
    return False


def cure_for_repeats(grid: Grid, titles: list[str] | None, label: int) -> str:
    """For a wide table whose users repeat. It may be a long one, if the next column holds ids that each have once."""
    first, (rows, width) = int(titles is not None), grid.kinds.shape
    if not grid.transposed and label + 2 < width and not (grid.kinds[first:, label + 2] == TEXT).any():
        pairs, ids = grid.cells.codes[first:, label : label + 2], grid.cells.at(slice(first, None), label + 1).strings()
        named = titles is not None and names.parts(titles[label + 1])[-1:] == ["id"]
        plain = not (grid.kinds[first:, label + 1] == NUMBER).any() or all(map(str.isdecimal, ids))
        if plain and len(np.unique(pairs, axis=0)) == rows - first and (named or len(set(ids)) < len(ids)):
            columns = f"{label + 1},{label + 2},{label + 3}"
            return f" If it is a long table of user, channel and value, add --columns {columns}."
    return " For repeated measurements, give a long table. To make each row a user, add --no-labels."


def checked_labels(
    grid: Grid, texts: list[str], kind: str, places: list[tuple[int, int]], cure: Callable[[], str] = str
) -> list[str]:
    seen: set[str] = set()
    for text, index in zip(texts, places, strict=True):
        if not text:
            raise InputError(f"{grid.place(*index)}: the {kind} has no label. Give it one, or remove it.")
        if text in seen:
            raise InputError(
                f"{grid.place(*index)}: the {kind} label {quote(text)} appears twice. Give each {kind} its own.{cure()}"
            )
        seen.add(text)
    return texts
