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
    cells = np.repeat(labels, 4).tolist()
    chunks = [cells[first : first + 7001] for first in range(0, len(cells), 7001)]
    column = Cells.of_columns([pa.chunked_array([[], *chunks, []], pa.string())]).at(slice(None), 0)
    assert column.strings() == [cell.strip() for cell in cells]
    assert len(set(column.codes.tolist())) == len({label.strip() for label in labels})
