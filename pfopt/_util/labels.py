"""When two labels are the same. Unicode can spell an accent in two ways, and a file spells a number as text."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any
from unicodedata import normalize

# A MAC address, in any of its usual spellings.
ADDRESS = r"[0-9a-f]{2}([:-][0-9a-f]{2}){5}|[0-9a-f]{4}(\.[0-9a-f]{4}){2}|[0-9a-f]{12}"


class PackedLabels(Sequence[str]):
    """Distinct labels in an Arrow array. A million Python strings cost as much as their file, so they wait."""

    def __init__(self, array: Any) -> None:
        self.array = array

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, index: Any) -> Any:
        return self.array[index].to_pylist() if isinstance(index, slice) else self.array[int(index)].as_py()

    def __iter__(self) -> Iterator[str]:
        return iter(self.array.to_numpy(zero_copy_only=False).tolist())


def composed(label: Any) -> Any:
    return normalize("NFC", label) if isinstance(label, str) else label


def respelled(labels: Iterable[Hashable], given: Iterable[Any], as_text: bool = False) -> list[Any]:
    """Each of ``given`` as it stands among ``labels``, or else as it is. ``as_text`` lets "7" stand for 7."""
    known, given = set(labels), list(given)
    if known.issuperset(given):
        return given
    spellings: dict[Any, list[Hashable]] = {}
    for label in known:
        spellings.setdefault(composed(str(label) if as_text else label), []).append(label)
    matches = ([each] if each in known else spellings.get(composed(each), []) for each in given)
    return [match[0] if len(match) == 1 else each for match, each in zip(matches, given, strict=True)]


def likeness(label: str) -> str:
    """Equal for labels that a person would take for one, such as an address in capitals or with hyphens."""
    folded = normalize("NFKC", label).casefold()
    return re.sub("[:.-]", "", folded) if re.fullmatch(ADDRESS, folded) else folded
