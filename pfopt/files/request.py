"""What the caller says about a file, and what the reader has to say back."""

from __future__ import annotations

import logging
from dataclasses import dataclass, field

from pfopt._util.checks import check_positive, check_whole
from pfopt._util.text import plain, quote
from pfopt.errors import InputError

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "spaces": " "}
WANTED = "Give a table with one row a user and one column a channel."


@dataclass
class Request:
    """The options of ``read``, checked. ``facts`` and ``notices`` collect how the file was understood."""

    values: str = "rate"
    form: str | None = None  # "linear" for an SNR that is not in dB, "unsigned" for an RSSI without its minus
    users: tuple[str, ...] | None = None
    channels: tuple[str, ...] | None = None
    weights: str | None = None
    columns: tuple[str, ...] | None = None
    where: tuple[tuple[str, str], ...] = ()  # a column's name and a value, for each condition
    missing: tuple[str, ...] = ()
    transpose: bool = False
    header: bool | None = None
    labels: bool | None = None
    sheet: str | None = None
    variable: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    trace: bool = False  # whether the rates vary from slot to slot
    slot: float | None = None
    date_order: str | None = None
    fractions: bool | None = None  # whether 5/3 is a number, or a date or name; None until the table was looked at
    beyond_floats: bool = False  # set once a value was read that its float may not spell
    companion: str | None = None  # for a file of weights, limits or the like: the sentence that says what to give
    skip: int = 0
    skip_last: int = 0
    facts: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        check_whole("--skip", self.skip, least=0)
        check_whole("--skip-last", self.skip_last, least=0)
        if self.delimiter is not None:
            self.delimiter = _DELIMITERS.get(self.delimiter.lower(), self.delimiter)
            if len(self.delimiter) != 1 or self.delimiter in '"\r\n':
                raise InputError(f"--delimiter is {quote(self.delimiter)}. Give one character, tab or space.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f'--decimal is {quote(self.decimal)}. Give "." or ",".')
        if self.slot is not None:
            check_positive("--slot", self.slot)
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise InputError(f"--date-order is {quote(self.date_order)}. Give dmy, mdy or ymd.")

    @property
    def wanted(self) -> str:
        """The cure for a file that holds no table."""
        if self.companion:
            return self.companion
        if self.values == "grant":
            return "Give a row for each grant, with its time and its user."
        return "Give rows of time, user and value, or one row a slot and one column a user." if self.trace else WANTED

    def cure(self, with_flags: str, without_flags: str) -> str:
        """Flags such as ``--missing`` apply only to the main file, so a companion file is never offered one."""
        return without_flags if self.companion else with_flags

    @property
    def survey(self) -> bool:
        return self.values in ("rssi", "snr")

    def for_counts(self) -> Request:
        """For the numbers beside the values, such as weights."""
        return Request(decimal=self.decimal, delimiter=self.delimiter, notices=self.notices)

    def report(self, name: str) -> None:
        log = logging.getLogger("pfopt")
        log.info(plain(f"Read {name}: {'; '.join(dict.fromkeys(self.facts))}."))
        for notice in dict.fromkeys(self.notices):
            log.warning(plain(f"{name}: {notice}"))
