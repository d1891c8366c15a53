"""What a format hands to a layout: rows of text, or a matrix whose margins are already known."""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import chain, count
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pfopt._util.arrays import Mask
from pfopt.errors import InputError

INVISIBLE = " \t\r\n\u00a0\u202f\u200b\ufeff"
_LONG, _ENDS = 100_000, 10


def spelled(value: object) -> str:
    """A typed cell as text that parses back to it."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    return "" if value is None else str(value).strip(INVISIBLE)


def text_array(texts: Sequence[str]) -> Any:
    try:
        return pa.array(texts, pa.string())
    except UnicodeError:
        return pa.array([text.encode(errors="backslashreplace").decode() for text in texts], pa.string())


def flags(array: Any) -> Mask:
    return array.to_numpy(zero_copy_only=False)


def matches(texts: Any, pattern: str) -> Mask:
    return flags(pc.match_substring_regex(texts, pattern))


class Cells(NamedTuple):
    """An array of cells, as indices into an Arrow array of texts, so that each spelling is judged once.

    The empty cell has the code 0. Within a column of the file, equal texts have equal codes.
    """

    codes: np.ndarray
    texts: Any

    @classmethod
    def of(cls, cells: Iterator[str] | Sequence[str]) -> Cells:
        index: dict[str, int] = defaultdict(count(1).__next__, {"": 0})
        return cls(np.fromiter(map(index.__getitem__, cells), np.int32), text_array(list(index)))

    @classmethod
    def of_columns(cls, columns: Sequence[Any]) -> Cells:
        """From chunked Arrow arrays of any type. Nulls are empty, and stray spaces go."""
        codes = np.empty((len(columns[0]), len(columns)), np.int32, order="F")
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            found = list(pool.map(_encoded, columns))
            starts = np.cumsum([1, *(len(texts) for _, _, texts in found)], dtype=np.int32)

            def fill(j: int) -> None:
                indices, merged, texts = found[j]
                code = np.where(flags(pc.equal(texts, "")), 0, np.arange(starts[j], starts[j + 1], dtype=np.int32))
                np.take(np.append(code[merged], np.int32(0)), indices, out=codes[:, j], mode="wrap")

            list(pool.map(fill, range(len(columns))))
        return cls(codes, pa.concat_arrays([text_array([""]), *(texts for _, _, texts in found)]))

    def at(self, *index: object) -> Cells:
        return Cells(self.codes[index], self.texts)  # type: ignore[index]

    def strings(self) -> list[str]:
        return self.texts.take(np.ascontiguousarray(self.codes)).to_pylist()

    def compact(self) -> Cells:
        """With only the texts that these cells use."""
        if self.codes.size < len(self.texts) // 16:
            used, codes = np.unique(np.append(0, self.codes), return_inverse=True)
            return Cells(codes[1:].reshape(self.codes.shape), self.texts.take(used))
        seen = np.zeros(len(self.texts), np.bool_)
        seen[0] = seen[self.codes] = True
        return Cells((np.cumsum(seen, dtype=np.int32) - 1)[self.codes], self.texts.filter(seen))


def _encoded(column: Any) -> tuple[np.ndarray, Any, Any]:
    """Each cell's index, -1 for a null; the text that each index becomes; and the distinct texts."""
    indices, raw = _by_runs(column) if _repeats(column) else _hashed(column)
    texts, merged = pc.utf8_trim(raw, INVISIBLE), slice(None)
    if not texts.equals(raw):
        merged, texts = _hashed(pa.chunked_array([texts]))
    return indices, merged, texts


def _is_long_text(column: Any) -> bool:
    return column.type == pa.string() and len(column) >= _LONG and not column.null_count


def _hashed(column: Any) -> tuple[Any, Any]:
    """Arrow hashes a number twice as fast as a text, so short texts are padded to the 8 bytes of one."""
    if _is_long_text(column) and pc.max(pc.binary_length(column)).as_py() <= 8:
        padded = pc.ascii_rpad(column, 8).cast(pa.binary()).cast(pa.binary(8))
        encoded = pa.chunked_array([chunk.view(pa.int64()) for chunk in padded.chunks]).dictionary_encode()
        encoded = encoded.combine_chunks()
        texts = encoded.dictionary.view(pa.binary(8)).cast(pa.binary()).view(pa.string())
        return encoded.indices.to_numpy(), pc.ascii_rtrim(texts, " ")
    encoded = column.dictionary_encode().combine_chunks()
    indices = encoded.indices.cast(pa.int32()).fill_null(-1) if encoded.indices.null_count else encoded.indices
    return indices.to_numpy(), encoded.dictionary.cast(pa.string()).fill_null("")


def _repeats(column: Any) -> bool:
    """Whether each text stays for some rows, as in a long table's first column."""
    return _is_long_text(column) and bool(flags(pc.equal(column[1:1000], column[:999])).mean() > 0.5)


def _by_runs(column: Any) -> tuple[Any, Any]:
    """Hashing is most of the time of reading. A run needs it once, and sorted runs not at all."""
    starts = np.append(True, flags(pc.not_equal(column[1:], column[:-1])))
    run, texts = np.cumsum(starts, dtype=np.int32) - 1, column.filter(starts)
    if _sorted_and_distinct(texts):
        return run, texts.combine_chunks()
    indices, texts = _hashed(texts)
    return indices.take(run), texts


def _sorted_and_distinct(texts: Any) -> bool:
    """Sorted as words or as numbers. A header and a total are not, so the texts at the ends are looked up."""
    if len(texts) < 3 * _ENDS:
        return False
    body, ends = texts[_ENDS:-_ENDS], pa.concat_arrays([*texts[:_ENDS].chunks, *texts[-_ENDS:].chunks])
    rises, grows = flags(pc.less(body[:-1], body[1:])), np.diff(pc.binary_length(body).to_numpy())
    if not (rises.all() or np.where(grows == 0, rises, grows > 0).all()):
        return False
    return len(ends.unique()) == len(ends) and not flags(pc.is_in(body, ends)).any()


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Sheet:
    """Rows without stray spaces, none of them empty. ``unit`` is what the file calls a row.

    ``cells`` has the usual width. A row of another width is cut or padded there, and stands whole in ``odd``.
    """

    name: str
    cells: Cells
    lines: np.ndarray
    odd: dict[int, list[str]] = field(default_factory=dict)
    unit: str = "line"

    @classmethod
    def of(cls, name: str, rows: Sequence[Row], unit: str = "line") -> Sheet:
        if not rows:
            raise InputError(f"{name} has only empty cells. Give a table with numbers in it.")
        width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
        odd = {at: row.cells for at, row in enumerate(rows) if len(row.cells) != width}
        codes, texts = Cells.of(chain.from_iterable(fitted(row.cells, width) for row in rows))
        return cls(name, Cells(codes.reshape(-1, width), texts), np.array([row.line for row in rows]), odd, unit)

    @classmethod
    def of_columns(cls, name: str, titles: list[str] | None, columns: Sequence[Any]) -> Sheet:
        """From typed Arrow arrays, under their titles if they have any."""
        codes, texts = Cells.of_columns(columns)
        if titles is not None:
            top = np.where([bool(title) for title in titles], len(texts) + np.arange(len(titles)), 0)
            codes, texts = np.vstack([top.astype(np.int32), codes]), pa.concat_arrays([texts, text_array(titles)])
        return cls(name, Cells(codes, texts), np.arange(len(codes)) + (titles is None), unit="row").filled()

    def filled(self) -> Sheet:
        """Without the empty rows."""
        kept = np.asarray(self.cells.codes.any(axis=1))
        kept[list(self.odd)] = True
        if kept.all():
            return self
        if not kept.any():
            return Sheet.of(self.name, [])
        moved = np.cumsum(kept) - 1
        odd = {int(moved[at]): cells for at, cells in self.odd.items()}
        return Sheet(self.name, self.cells.at(kept), self.lines[kept], odd, self.unit)

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, at: int) -> Row:
        return Row(int(self.lines[at]), self.odd.get(at) or self.cells.at(at).strings())

    def rows(self, first: int = 0, stop: int | None = None) -> Iterator[Row]:
        return map(self.row, range(len(self))[first:stop])


def fitted(cells: list[str], width: int) -> list[str]:
    return cells if len(cells) == width else cells[:width] + [""] * (width - len(cells))


class Matrix(NamedTuple):
    """``values`` is a 2-D array or ``Cells``; or ``Entries``, whose ``value`` may be ``Cells`` too."""

    name: str
    values: Any
    users: Sequence[Any] | None = None
    channels: Sequence[Any] | None = None
    weights: Any = None
    supply: Any = None
