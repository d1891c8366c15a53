"""Which rows or columns a caller's words pick."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

from pfopt._util.labels import composed
from pfopt._util.text import listing, quote
from pfopt.errors import InputError


def matching(names: Sequence[str], word: str) -> list[int]:
    """The columns that a word picks: by name, by name in any case, by position (3, 1-7, 2-) or by glob."""
    exact = [j for j, name in enumerate(names) if name == word]
    names, word = [composed(name).casefold() for name in names], composed(word).casefold()
    if found := exact or [j for j, name in enumerate(names) if name == word]:
        return found
    if span := re.fullmatch(r"(\d{1,9})(?:([-:])(\d{0,9}))?", word):
        first, last = int(span[1]), int(span[3] or (len(names) if span[2] else span[1]))
        return list(range(first - 1, last)) if 1 <= first <= last <= len(names) else []
    return [j for j, name in enumerate(names) if fnmatchcase(name, word)]


def one(source: str, names: Sequence[str], word: str, flag: str) -> int:
    if len(found := matching(names, word)) != 1:
        raise InputError(f"{source}: {flag} {quote(word)} is no single column of {listing(names, 20)}. Name one.")
    return found[0]


def select_joined(source: str, names: Sequence[str], words: Sequence[str], flag: str) -> list[tuple[int, ...]]:
    """As ``select``, but a word such as ``frame+slot`` picks several columns for one place."""
    picked: list[tuple[int, ...]] = []
    for part in _parts(names, words):
        if "+" in part and not matching(names, part):
            picked.append(tuple(dict.fromkeys(one(source, names, each.strip(), flag) for each in part.split("+"))))
        else:
            picked += [(j,) for j in select(source, names, [part], flag)]
    return list(dict.fromkeys(picked))


def _parts(names: Sequence[str], words: Sequence[str]) -> list[str]:
    return [part for word in words for part in ([word] if word in names else map(str.strip, word.split(",")))]


def select(source: str, names: Sequence[str], words: Sequence[str], flag: str) -> list[int]:
    """The columns that the words pick, in the words' order. A word may be a list with commas."""
    picked: list[int] = []
    for part in _parts(names, words):
        if not (found := matching(names, part)):
            raise InputError(
                f"{source}: {flag} {quote(part)} matches none of {listing(names)}. "
                f"Give names, a glob such as 'AP*', or positions from 1 to {len(names)}."
            )
        picked += found
    return list(dict.fromkeys(picked))
