"""Who is in the class, and when two spellings of a name are one student."""

from __future__ import annotations

import re
import unicodedata

from pfopt._util.text import listing, quote
from pfopt.errors import InputError
from pfopt.files.cells import Row
from pfopt.homework.dice import digest
from pfopt.homework.tables import Reading, Table, name_columns, name_in, read_table

LONGEST_NAME = 100
# At four bytes a letter, a file's name stays within the 255 that file systems allow.
LETTERS_IN_FILE_NAME = 40
_WANTED = 'Give one name a line, or a table with a column headed "name".'
# A comma that a space follows is part of a name, as in "Noether, Emmy".
_SEVERAL_CELLS = re.compile(r"[\t;]|,(?! )")


def identity(name: str) -> str:
    """Equal for names that differ only by case, spacing, Unicode form, or what a spreadsheet does to a cell.

    A student's problems are drawn from this, so it must not change.
    """
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold()).replace("\u2019", "'")
    visible = "".join(character for character in folded if unicodedata.category(character) != "Cf")
    # A spreadsheet drops a leading apostrophe, and the zeros before a number.
    return re.sub(r"\A0+(?=[0-9]+\Z)", "", " ".join(visible.split()).lstrip("' "))


def code_of(name: str) -> str:
    return f"{digest(identity(name)):016x}"[:8]


def file_stem(name: str) -> str:
    """The name's letters and digits, and its code, which keeps it apart from like names and from reserved ones."""
    kept = "".join(each if unicodedata.category(each)[0] in "LMN" else " " for each in identity(name))
    return "-".join([*kept[:LETTERS_IN_FILE_NAME].split(), code_of(name)])


def read_students(path: str, reading: Reading) -> list[str]:
    table = read_table(path, reading, lambda cells: bool(name_columns(cells, reading)), _WANTED)
    if not table.rows:
        raise InputError(f"{table.name} names no student. {_WANTED}")
    columns = name_columns(table.headings, reading) or _only_column(table, reading)
    listed: dict[str, Row] = {}
    for row in table.rows:
        if table.headings:
            table.check_width(row)
        name = name_in(row, columns)
        if not identity(name) or len(name) > LONGEST_NAME:
            cause = f"a name of more than {LONGEST_NAME} characters" if identity(name) else "no name"
            raise InputError(f"{table.place(row)} has {cause}. Mend it, or delete the {table.unit}.")
        if (first := listed.setdefault(identity(name), row)) is not row:
            raise InputError(
                f"{table.place(row)}: {quote(name)} is also on {table.unit} {first.line}. Delete one. If they are two "
                "students, tell them apart in the file, or choose a column of ids with --column."
            )
    return [name_in(row, columns) for row in table.rows]


def _only_column(table: Table, reading: Reading) -> list[int]:
    """For a file without headings. Text then has one cell a line, and is a table if most lines hold a delimiter."""
    if reading.columns:
        raise InputError(f"{table.name} has no heading {listing(reading.columns)}. Check --column against the file.")
    filled = {at for row in table.rows for at, cell in enumerate(row.cells) if cell}
    delimited = sum(bool(_SEVERAL_CELLS.search(row.cells[0])) for row in table.rows)
    if len(filled) > 1 or 2 * delimited > len(table.rows):
        raise InputError(
            f"{table.name} has several columns, and no heading says which holds the names. "
            'Head that column "name", or give its heading with --column.'
        )
    return list(filled)
