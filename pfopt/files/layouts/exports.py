"""What particular tools write, where their names or their arrangement would mislead the general rules."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from pfopt._util.arrays import Entries
from pfopt._util.text import count
from pfopt.errors import InputError
from pfopt.files.cells import Cells, Matrix, Row, Sheet, fitted
from pfopt.files.request import Request

# What stands in an AP's column for a station that has none.
NOWHERE = ("(not associated)", "not associated", "unknown", "n/a", "00:00:00:00:00:00", "ff:ff:ff:ff:ff:ff")
# The titles that tell a tool, and its user and channel among them. A WiGLE row is an AP heard in one scan.
_TOOLS = {
    "WiGLE": ({"mac", "ssid", "authmode", "firstseen"}, "firstseen", "mac"),
    "ns-3": ({"cellid", "imsi", "rnti"}, "imsi", "cellid"),
}
_PAIR = re.compile(r"(\S+):([-+]?\d+(?:\.\d+)?)")


def named_columns(titles: list[str]) -> tuple[int | None, int | None]:
    """The user's and the channel's column in a tool's export."""
    lower = [title.casefold() for title in titles]
    for marks, user, channel in _TOOLS.values():
        if marks <= set(lower):
            return lower.index(user), lower.index(channel)
    return None, None


def is_linear(titles: list[str], j: int) -> bool:
    """ns-3's LTE traces give the SINR as a ratio, whether the title says so or not."""
    lower = [title.casefold() for title in titles]
    return "linear" in lower[j] or (lower[j] == "sinr" and _TOOLS["ns-3"][0] <= set(lower))


def rearranged(sheet: Sheet, request: Request) -> Sheet | Matrix:
    """The sheet, or the part or the matrix that its tool meant by it."""
    first = sheet.row(0).cells
    if first[:2] == ["BSSID", "First time seen"]:
        return _airodump_stations(sheet, request)
    if first[0].startswith("WigleWifi") and len(sheet) > 2:
        return _wigle_wifi(sheet, request)
    if all(_pairs(row) for row in sheet.rows(0, 20)) and (matrix := _from_pairs(sheet, request)):
        return matrix
    _check_size_line(sheet, request)
    return sheet


def _airodump_stations(sheet: Sheet, request: Request) -> Sheet:
    """The APs come first, and then the stations, each with any number of probed networks at its end."""
    rows = list(sheet.rows())
    start = next((at for at, row in enumerate(rows) if row.cells[0] == "Station MAC"), len(rows))
    if start >= len(rows) - 1:
        raise InputError(f"{sheet.name} lists no stations. Capture until airodump-ng has seen some.")
    request.facts.append("the stations of airodump-ng")
    width = len(rows[start].cells) - 1
    return Sheet.of(sheet.name, [Row(line, cells[:width]) for line, cells in rows[start:]], sheet.unit)


def _wigle_wifi(sheet: Sheet, request: Request) -> Sheet:
    header, *rows = sheet.rows(1)
    request.facts.append("WiGLE's scans, one for each time")
    if "Type" in header.cells:
        at = header.cells.index("Type")
        wifi = [row for row in rows if fitted(row.cells, at + 1)[at] in ("WIFI", "")]
        if len(wifi) < len(rows):
            request.notices.append(f"left out {count(len(rows) - len(wifi), 'row')} whose Type is not WIFI.")
        rows = wifi
    return Sheet.of(sheet.name, [header, *rows], sheet.unit)


def _pairs(row: Row) -> list[Any]:
    found = [_PAIR.fullmatch(word) for cell in row.cells for word in re.split(r"[;\s]+", cell) if word]
    return found if all(found) else []


def _from_pairs(sheet: Sheet, request: Request) -> Matrix | None:
    """A row a user, with ``channel:value`` for each channel that it hears."""
    rows = [_pairs(row) for row in sheet.rows()]
    if not all(rows):
        return None
    index: dict[str, int] = {}
    column = np.array([index.setdefault(pair[1], len(index)) for row in rows for pair in row])
    values: Any = Cells.of(pair[2] for row in rows for pair in row)
    row = np.arange(len(rows)).repeat(list(map(len, rows)))
    request.facts.append("a row a user, of channel:value pairs")
    users = [f"user{at + 1}" for at in range(len(rows))]
    return Matrix(sheet.name, Entries((len(rows), len(index)), row, column, values, True), users, list(index))


def _check_size_line(sheet: Sheet, request: Request) -> None:
    """Solvers' own input files start with the numbers of rows and columns."""
    line, first = sheet.row(0)
    if len(first) != 2 or len(sheet) < 3 or not all(re.fullmatch(r"\d{1,9}", cell) for cell in first):
        return
    (rows, columns), width = map(int, first), len(sheet.row(1).cells)
    if columns != width or rows >= len(sheet):
        return
    flags = f"--skip {line}" + (f" --skip-last {len(sheet) - 1 - rows}" if len(sheet) - 1 > rows else "")
    if width != 2:
        where = f"{sheet.name}, {sheet.unit} {line}"
        raise InputError(f"{where} gives the size of a {rows} x {columns} matrix. To read that, add {flags}.")
    if rows == len(sheet) - 1:
        request.notices.append(f"took {sheet.unit} {line} for a user. If it gives the matrix's size, add {flags}.")
