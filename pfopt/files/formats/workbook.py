"""One sheet of a workbook, as rows of cells."""

from __future__ import annotations

import io
import re
import zipfile
from typing import Any
from xml.etree import ElementTree

from pfopt._util.text import quote
from pfopt.errors import InputError
from pfopt.files import limits
from pfopt.files.cells import Row, Sheet, spelled
from pfopt.files.numbers import NUMBER, kind_of
from pfopt.files.request import Request
from pfopt.files.source import Source, choose, damage_reported

_FILLED = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
# Calamine reads both of these as empty, which would mean "no link".
_ERROR = re.compile(
    rb"""<(?:\w+:)?c(\s(?:[^>]*?\s)?t=["']e["'][^>]*)(?<!/)>(?:(?!</(?:\w+:)?c>).)*?<(?:\w+:)?v>(?!#N/A)([^<]*)""", re.S
)
_UNCALCULATED = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
# XlsxWriter stores 0 for a formula whose result it was not told, and asks for the workbook to be calculated anew.
_ZERO_RESULT = re.compile(rb'<c r="(\w+)"[^>]*><f[^>]*>[^<]*</f><v>0</v></c>')


def read_sheet(source: Source, request: Request) -> Sheet:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with damage_reported(source.name, source.kind):
        parts, stale = _sheet_parts(source) if source.kind == "xlsx" else ({}, False)
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        wanted = request.sheet or ("airtime" if request.values == "share" and "airtime" in book.sheet_names else None)
        if wanted is None:
            candidates = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        else:
            candidates = [choose(source.name, wanted, book.sheet_names, [], "sheet")]
        sheets = {}
        for title in candidates:
            _check_extent(f"{source.name}, sheet {quote(title)}", parts.get(title, b""))
            sheets[title] = _rows(book.get_sheet_by_name(title))
    likely = [t for t, rows in sheets.items() if any(kind_of(c, request) == NUMBER for r in rows for c in r.cells)]
    if request.companion and len(candidates) != 1 and len(likely) != 1:
        raise InputError(f"{source.name} has {len(candidates)} sheets. Save this table in a file of its own.")
    title = candidates[0] if len(candidates) == 1 else choose(source.name, None, book.sheet_names, likely, "sheet")
    name = f"{source.name}, sheet {quote(title)}"
    with damage_reported(source.name, source.kind):
        bad = _bad_cell(parts[title], stale) if source.kind == "xlsx" else _bad_cell_97(source, title)
    if bad:
        raise InputError(f"{name}, cell {bad[0]} holds {quote(bad[1])}. Mend it in a spreadsheet, and save.")
    if not sheets[title]:
        raise InputError(f"{name} is empty. {request.wanted}")
    request.facts.append(f"sheet {quote(title)}")
    last = sheets[title][-1].line - request.skip_last
    return Sheet.of(name, [row for row in sheets[title] if request.skip < row.line <= last], "row")


def _bad_cell(xml: bytes, stale: bool) -> tuple[str, str] | None:
    """The place and the content of the first cell that holds no value. #N/A is a value: no link."""
    if found := _ERROR.search(xml):
        place = re.search(rb"""\br=["'](\w+)""", found[1])
        return place[1].decode() if place else "without an address", found[2].decode(errors="replace")
    found = _UNCALCULATED.search(xml)
    found = found or (_ZERO_RESULT.search(xml) if stale else None)
    return found and (found[1].decode(), "a formula that was never calculated")


def _bad_cell_97(source: Source, title: str) -> tuple[str, str] | None:
    import xlrd

    book = xlrd.open_workbook(file_contents=source.data, on_demand=True, ragged_rows=True, logfile=io.StringIO())
    sheet = book.sheet_by_name(title)
    for i in range(sheet.nrows):
        for j, cell in enumerate(sheet.row(i)):
            if cell.ctype == xlrd.XL_CELL_ERROR and (error := xlrd.error_text_from_code[cell.value]) != "#N/A":
                return xlrd.cellname(i, j), error
    return None


def _sheet_parts(source: Source) -> tuple[dict[str, bytes], bool]:
    """Each sheet's XML, and whether the workbook asks to be calculated anew when it is opened."""
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        limits.check_archive(source.name, archive)
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{source.name} is not an .xlsx workbook. Save it as .xlsx or CSV.")
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
        parts, book = {}, ElementTree.fromstring(archive.read("xl/workbook.xml"))
        for sheet in book.iterfind(".//{*}sheet"):
            target = targets[next(value for key, value in sheet.attrib.items() if key.endswith("}id"))]
            parts[sheet.attrib["name"]] = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    return parts, any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr"))


def _check_extent(name: str, xml: bytes) -> None:
    """Calamine allocates the whole rectangle, so one stray cell in the far corner would take all memory."""
    rows, letters = 0, set()
    for cell in _FILLED.finditer(xml):
        rows = max(rows, int(cell[2]))
        letters.add(cell[1].upper())
    columns = max((sum((c - 64) * 26**i for i, c in enumerate(reversed(word))) for word in letters), default=0)
    limits.check_cells(name, rows * columns)


def _rows(sheet: Any) -> list[Row]:
    if sheet.start is None:
        return []
    top, left = sheet.start
    rows = (Row(line, [""] * left + list(map(spelled, cells))) for line, cells in enumerate(sheet.to_python(), top + 1))
    return [row for row in rows if any(row.cells)]
