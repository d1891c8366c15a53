import numpy as np
import pyarrow as pa
import pytest

from pfopt.files.cells import Cells

SORTED = [f"sta{number}" for number in range(30_000)]


def changed(at, text):
    return [*SORTED[:at], text, *SORTED[at + 1 :]]


@pytest.mark.parametrize(
    "labels",
    [
        ["station", *SORTED, "total"],
        sorted(SORTED),
        SORTED[::-1],
        changed(0, "sta20000"),
        changed(2, "sta29999"),
        changed(10, "sta3"),
        changed(20_000, "sta15"),
        changed(29_999, "sta15"),
        changed(29_999, " sta15"),
        changed(5, ""),
        ["a"] * 15_000 + ["b"] * 15_000,
    ],
)
def test_a_long_column_of_runs_has_one_code_for_each_label(labels):
    check(np.repeat(labels, 4).tolist())


@pytest.mark.parametrize(
    "odd", ["a ", " a", "a\0", "", " " * 8, "12345678", "123456789", "é" * 4, "é" * 5, "\u00a0a", None]
)
def test_a_long_column_of_short_texts_has_one_code_for_each(odd):
    check(["a", "é", odd, "1234567", "A", "1.5"] * 20_000)


def check(cells):
    chunks = [cells[first : first + 7001] for first in range(0, len(cells), 7001)]
    array = pa.chunked_array([[], *chunks, []], pa.string())[1:]
    column, expected = Cells.of_columns([array]).at(slice(None), 0), [(cell or "").strip() for cell in cells[1:]]
    assert column.strings() == expected
    assert len(set(column.codes.tolist())) == len(set(expected))
