"""Numbers as people type them: decimal commas, grouped digits, a typographic minus, a unit."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pfopt._util.arrays import Floats
from pfopt._util.text import quote
from pfopt.errors import InputError
from pfopt.files.cells import Cells, flags, matches, text_array
from pfopt.files.request import Request
from pfopt.table_heuristics.names import UNIT

BLANK, NUMBER, TEXT = range(3)
NO_LINK = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "null", "none", "unknown", "<na>", "-", "--", "\u2013", "\u2014", "\u2212"}
    | {"unavailable"}
)
# Android writes the largest int or long for a measurement that it lacks, and apps divide the first by ten.
_UNAVAILABLE = (2.0**31 - 1, -(2.0**31), (2**31 - 1) / 10, 2.0**63)

_MINUS = "\u2212\u2013\u2014\u2010\u2011"
_GROUPING = " \u00a0\u202f\u2009'\u2019"
_NUMBER = re.compile(
    rf"(?P<sign>[-+{_MINUS}]?)\s?"
    rf"(?P<digits>[1-9]\d{{0,2}}(?P<group>[.,{_GROUPING}])\d{{3}}(?:(?P=group)\d{{3}})*(?:(?!(?P=group))[.,]\d+)?"
    r"|\d+(?:[.,]\d+|\.)?|[.,]\d+|nan|inf(?:inity)?|\u221e)"
    rf"(?P<exponent>e[-+{_MINUS}]?\d+)?\s*(?P<unit>{UNIT}|%)?",
    re.IGNORECASE,
)
# A date has leading zeros more often than not, and a fraction never.
FRACTION = re.compile(r"-?(?:0|[1-9][0-9]{0,299})/[1-9][0-9]{0,299}")
# A float spells every decimal with this many digits.
FLOAT_DIGITS = 15
_HEADER_UNIT = re.compile(rf"[\s(\[_]({UNIT})[)\]]?$", re.IGNORECASE)
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")

# The place in the file of the cell at an index.
Place = Callable[..., str]


def is_padded(text: str) -> bool:
    """Whether it is a whole number with a leading zero, such as the id 007."""
    return re.fullmatch(r"0\d+", text) is not None


def is_counting(numbers: Sequence[int]) -> bool:
    return all(b == a + 1 for a, b in pairwise(numbers))


def kind_of(text: str, request: Request) -> int:
    lower = text.casefold()
    if lower in NO_LINK or lower in request.missing:
        return BLANK
    return NUMBER if _NUMBER.fullmatch(text) or (request.fractions is not False and FRACTION.fullmatch(text)) else TEXT


def _plain(texts: Any, marks: str) -> np.ndarray:
    """The spellings that Arrow reads just as ``_NUMBER`` does. They are most of any large table."""
    return matches(texts, rf"^-?[0-9]+([{marks}][0-9]+)?([eE][-+]?[0-9]{{1,2}})?$")


def kinds_of(cells: Cells, request: Request) -> np.ndarray:
    codes, texts = cells.compact()
    kinds = np.full(len(texts), NUMBER, np.int8)
    others = np.flatnonzero(~_plain(texts, ".,") | flags(pc.is_in(texts, text_array(request.missing))))
    kinds[others] = [kind_of(text, request) for text in texts.take(others).to_pylist()]
    return kinds[codes]


def to_numbers(
    cells: Cells | Floats, names: Sequence[str], place: Place, request: Request, *, finite: bool = True
) -> Floats:
    """A rows x columns table as numbers, with NaN for no link. ``names`` may give each column's unit.

    Without ``finite``, the caller judges the cells that are infinite or NaN.
    """
    if isinstance(cells, Cells):
        values, blank = _parse(cells.compact(), names, place, request)
    else:
        values, blank = np.array(cells, dtype=np.float64), np.zeros(cells.shape, dtype=np.bool_)
    for text in request.missing:
        if match := _NUMBER.fullmatch(text):
            marker = _value(match, request.decimal or decimal_mark(match["digits"]) or ".")
            blank |= values == marker if marker == marker else np.isnan(values)
    if request.survey or request.values == "cqi":
        if (unavailable := np.isin(values, _UNAVAILABLE) & ~blank).any():
            marker, meaning = values[unavailable][0], "report" if request.trace else "link"
            request.notices.append(f'took {marker:.15g}, which Android writes for "unavailable", for no {meaning}.')
        blank |= np.isnan(values) | (values == -np.inf) | unavailable
    if finite and (bad := ~(np.isfinite(values) | blank)).any():
        index = tuple(np.argwhere(bad)[0])
        cure = request.cure(f"If it stands for no link, add --missing {values[index]}.", "Correct it.")
        raise InputError(f"{place(*index)}: {values[index]} is not a finite number. {cure}")
    values[blank] = np.nan
    return values


def _parse(cells: Cells, names: Sequence[str], place: Place, request: Request) -> tuple[Floats, np.ndarray]:
    def refuse(code: int, complaint: str) -> InputError:
        where = place(*np.argwhere(cells.codes == code)[0])
        return InputError(f"{where}: {quote(cells.texts[code].as_py())} {complaint}")

    texts = cells.texts
    decimal = request.decimal or _decimal(texts, refuse, request)
    if decimal == ",":
        request.facts.append("decimal commas")
    plain, values, units = _plain(texts, decimal), np.full(len(texts), np.nan), {}
    values[plain] = pc.replace_substring(texts.filter(plain), ",", ".").cast(pa.float64()).to_numpy()
    blank, others = np.zeros(len(texts), dtype=np.bool_), np.flatnonzero(~plain)
    fraction = None
    for code, text in zip(others.tolist(), texts.take(others).to_pylist(), strict=True):
        if (lower := text.casefold()) in NO_LINK or lower in request.missing:
            blank[code] = True
            continue
        if request.values in ("rate", "share") and FRACTION.fullmatch(text):
            values[code], fraction = Fraction(text), text
            continue
        if not (match := _NUMBER.fullmatch(text)):
            raise refuse(code, _not_a_number(text, request))
        if decimal_mark(match["digits"]) not in (None, decimal):
            cure = request.cure("Use one mark throughout, or add --decimal.", "Use one mark throughout.")
            raise refuse(code, f'does not fit the decimal mark "{decimal}". {cure}')
        values[code] = _value(match, decimal)
        if match["unit"]:
            units[code] = match["unit"]
            if complaint := unit_complaint(match["unit"], request):
                raise refuse(code, complaint)
    request.beyond_floats |= fraction is not None or pc.max(pc.binary_length(texts)).as_py() > FLOAT_DIGITS
    if fraction and request.fractions is False:
        request.notices.append(f"took {quote(fraction)} for a fraction. If it is a date, leave its column out.")
    if percent := [code for code, unit in units.items() if unit == "%"]:
        if len(bare := np.setdiff1d(np.flatnonzero(values > 0), percent)):
            raise refuse(bare[0], "stands among percentages. Give every value in one unit.")
        request.facts.append("values in %")
        values, units = values / (100 if request.values == "share" else 1), {}
    table = values[cells.codes]
    blank = blank[cells.codes] if blank[1:].any() else cells.codes == 0
    return table if request.survey else _in_one_unit(table, cells, units, names, place, request), blank


def _not_a_number(text: str, request: Request) -> str:
    if re.fullmatch(r"#[A-Z/0]+[!?]", text):
        return "is a spreadsheet's error. Correct its formula, and save the file again."
    if request.companion:
        return f"is not a number. {request.companion}"
    return (
        "is not a number. Correct it; or add --missing if it stands for no link, --header if its line "
        f"holds names, or --{'users' if request.trace else 'channels'} to leave its column out."
    )


def decimal_mark(digits: str) -> str | None:
    """The decimal mark that a spelling proves, if any. 1,234 proves none."""
    marks = [c for c in digits if c in ".,"] if "," in digits or "." in digits else None
    if not marks or _EITHER.fullmatch(digits):
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]


def _decimal(texts: Any, refuse: Callable[[int, str], InputError], request: Request) -> str:
    """The first mark that any spelling proves."""

    def marked(among: np.ndarray) -> Iterator[tuple[int, str]]:
        for code in np.flatnonzero(among):
            text = texts[code].as_py()
            if text.casefold() not in request.missing and (match := _NUMBER.fullmatch(text)):
                yield int(code), match["digits"]

    points, commas = (flags(pc.match_substring(texts, mark)) for mark in ".,")
    for _, digits in marked((points | commas) & ~matches(texts, f"^-?{_EITHER.pattern}$")):
        if mark := decimal_mark(digits):
            return mark
    # Semicolons are the delimiter of the places where 1.234 is a thousand and more.
    for code, _ in marked(commas | (points & (request.delimiter == ";"))):
        cure = request.cure('Add --decimal "," or --decimal ".".', "Write it as 1500 or as 1.5, for example.")
        raise refuse(code, f"may have three decimals or be in the thousands. {cure}")
    if not request.survey and (dotted := next(marked(points), None)) and matches(texts, "^[1-9][0-9]*( |$)").any():
        cure = request.cure('add --decimal ","', "write it without the point")
        request.notices.append(f"took {dotted[1]} to have three decimals. If it is thousands, {cure}.")
    return "."


def exact_value(text: str, decimal: str | None) -> Fraction:
    """The number in a cell that ``to_numbers`` has accepted, without its unit."""
    if match := _NUMBER.fullmatch(text):
        spelling = _as_python_spells(match, decimal or decimal_mark(match["digits"]) or ".")
        # A number too small for a float, such as 1e-999999, counts as 0 and is never built.
        return Fraction(Decimal(spelling) if float(spelling) else 0)
    return Fraction(text)


def _value(match: re.Match[str], decimal: str) -> float:
    return float(_as_python_spells(match, decimal))


def _as_python_spells(match: re.Match[str], decimal: str) -> str:
    digits = match["digits"]
    if match["group"] or "," in digits:
        digits = "".join(c for c in digits if c.isdigit() or c == decimal).replace(",", ".")
    exponent = (
        re.sub(f"[{_MINUS}]", "-", match["exponent"]) if match["exponent"] and digits[-1] in "0123456789." else ""
    )
    return "-" * (match["sign"] not in ("", "+")) + digits.replace("\u221e", "inf") + exponent


def header_unit(name: str) -> str | None:
    match = _HEADER_UNIT.search(name)
    return match[1] if match else None


def check_header_unit(source: str, title: str, request: Request) -> None:
    if (unit := header_unit(title)) and (complaint := unit_complaint(unit, request)):
        raise InputError(f"{source}: the column {quote(title)} {complaint}")


def unit_complaint(unit: str, request: Request) -> str | None:
    """Why a unit cannot belong to the kind of value that was asked for. People write dB for dBm too."""
    if unit == "%":
        return "is a percentage, which has no fixed value in dB. Convert it first." if request.survey else None
    kinds = {"dbm": ("rssi",), "db": ("snr", "rssi")}.get(unit.lower(), ("rate",))
    cure = request.cure(f"Add --values {kinds[0]}, or correct the unit.", "Correct the unit.")
    return None if request.values in kinds else f"is in {unit}. {cure}"


def _megabits(unit: str | None) -> float:
    if unit is None:
        return np.nan
    prefix = {"k": 1e-3, "m": 1.0, "g": 1e3}.get(unit[0].lower(), 1e-6)
    return prefix * (8 if re.fullmatch(r"[kKMG]?B(/s|ps)", unit) else 1)


def _in_one_unit(
    table: Floats, cells: Cells, units: dict[int, str], names: Sequence[str], place: Place, request: Request
) -> Floats:
    """Rates in one unit stay as they are. Rates in several are all turned into Mbit/s."""
    by_column = np.array([_megabits(header_unit(name)) for name in names])
    if len({*map(_megabits, set(units.values())), *by_column[by_column > 0]}) <= 1:
        return table
    by_text = np.array([_megabits(units.get(code)) for code in range(len(cells.texts))])[cells.codes]
    factor = np.where(by_text > 0, by_text, by_column)
    if (bare := np.isnan(factor) & (table > 0)).any():
        raise InputError(f"{place(*np.argwhere(bare)[0])}: no unit, in a table of mixed units. Add this rate's unit.")
    request.notices.append("the rates have mixed units, and were all turned into Mbit/s.")
    return np.where(table > 0, np.where(factor < 1, table / np.round(1 / factor, 6), table * factor), table)
