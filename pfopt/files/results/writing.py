"""JSON, CSV and Excel files, written whole or not at all, with every label kept as text."""

from __future__ import annotations

import csv
import io
import json
import math
import os
import re
import secrets
import shutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pfopt._util.text import plain, quote
from pfopt.errors import InputError

Rows = Sequence[Mapping[str, Any]]
TABLES = (".json", ".csv", ".xlsx")
EXCEL_ROWS, EXCEL_CHARACTERS = 1_048_575, 32_767

# Excel shows a number from this size on with an exponent, and keeps only 15 of its digits.
_LONG_INTEGER = 10**11
_FORMULA = re.compile(r"\s*[=+\-@']|[\t\r\n]")


def check_target(path: Any, endings: Sequence[str] = TABLES, inputs: Iterable[Any] = ()) -> Path:
    """Refuse, before any work is done, a path that cannot or must not be written."""
    target = Path(path).expanduser()
    name = plain(path)
    if target.suffix.lower() not in endings:
        raise InputError(f"Cannot write {name}: its ending decides the format. End it in {' or '.join(endings)}.")
    if os.path.isdir(target) or not os.path.isdir(target.parent):
        cause = "it is a folder" if os.path.isdir(target) else "its folder does not exist"
        raise InputError(f"Cannot write {name}: {cause}. Give a file's path in a folder that exists.")
    for source in inputs:
        try:
            same = os.path.samestat(os.fstat(0) if source == "-" else os.stat(source), os.stat(target))
        except (OSError, TypeError, ValueError):
            same = False
        if same:
            raise InputError(f"Cannot write {name}: it is an input, and would be lost. Give another path.")
    return target


def make_folder(path: Any) -> Path:
    folder = Path(path).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {plain(path)}: {error.strerror}. Give another.") from None
    return folder


def write_atomically(path: Path, data: bytes) -> None:
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".pfopt-{secrets.token_hex(6)}.tmp")
    try:
        try:
            with open(temporary, "xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            os.replace(temporary, target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {plain(path)}: {error.strerror}. Give another path.") from None


def write(path: Any, document: Callable[[], Any], sheets: Callable[[], Mapping[str, Rows]]) -> None:
    """JSON holds the document, Excel every sheet, and CSV the first sheet."""
    target = check_target(path)
    if target.suffix.lower() == ".json":
        data = to_json(document()).encode()
    elif target.suffix.lower() == ".csv":
        data = _to_csv(next(iter(sheets().values())))
    else:
        data = _to_excel(sheets())
    write_atomically(target, data)


def to_json(document: Any) -> str:
    """Strict JSON in ASCII: NaN is null, and an infinity is the string "inf" or "-inf"."""
    return json.dumps(_jsonable(document), allow_nan=False) + "\n"


def _jsonable(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None if value != value else str(float(value))
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if value.dtype.kind in "fiub" and np.isfinite(value).all() else _jsonable(value.tolist())
    if isinstance(value, Mapping):
        return {key: _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    raise InputError(f"JSON cannot hold {quote(value)}, a {type(value).__name__}. Use strings or numbers as labels.")


def as_text(label: str) -> str:
    """A spreadsheet runs a CSV cell that starts like a formula, unless an apostrophe comes first."""
    return f"'{label}" if _FORMULA.match(label) else label


def _cell(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return _jsonable(value)
    return value if value is None or isinstance(value, int | float) else str(value)


def _table(rows: Rows) -> list[list[Any]]:
    columns = list(dict.fromkeys(key for row in rows for key in row))
    return [columns, *([_cell(row.get(key)) for key in columns] for row in rows)]


def _to_csv(rows: Rows) -> bytes:
    text = io.StringIO(newline="")
    csv.writer(text).writerows([as_text(c) if isinstance(c, str) else c for c in row] for row in _table(rows))
    # Excel takes a file without a byte-order mark for the local code page.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig", "backslashreplace")


def _to_excel(sheets: Mapping[str, Rows]) -> bytes:
    import xlsxwriter

    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for title, rows in sheets.items():
            table = _table(rows)
            if len(rows) > EXCEL_ROWS or any(
                isinstance(c, str) and len(c) > EXCEL_CHARACTERS for r in table for c in r
            ):
                raise InputError(f"The table of {title} is larger than Excel allows. Write .csv or .json instead.")
            sheet = book.add_worksheet(title)
            for i, row in enumerate(table):
                for j, value in enumerate(row):
                    if isinstance(value, int) and abs(value) >= _LONG_INTEGER:
                        sheet.write_string(i, j, str(value))
                    elif value is not None:
                        put = sheet.write_string if isinstance(value, str) else sheet.write
                        put(i, j, value, bold if i == 0 else None)
            sheet.freeze_panes(1, 0)
            sheet.set_column(0, len(table[0]), 18)
    return data.getvalue()
