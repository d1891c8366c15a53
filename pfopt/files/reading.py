"""From a file to a network."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pfopt._util.arrays import Entries, Floats, frozen
from pfopt._util.checks import check_finite
from pfopt._util.exact import fractions_of
from pfopt._util.labels import respelled
from pfopt._util.text import listing, plain, quote, spell
from pfopt.errors import InputError
from pfopt.files import advice
from pfopt.files.cells import Cells
from pfopt.files.companions import QUANTITIES, read_per_user, read_rate_table
from pfopt.files.exact import exact_entries, typed_number
from pfopt.files.formats import cells_of, documents, shapes
from pfopt.files.layouts import measure
from pfopt.files.layouts.measured import Measured, from_triples
from pfopt.files.numbers import FRACTION
from pfopt.files.request import Request
from pfopt.files.results.document import from_document, is_saved
from pfopt.files.source import Source, open_source
from pfopt.network import Network, size_in_words
from pfopt.solution import Solution
from pfopt.wlan.rate_table import RateTable
from pfopt.wlan.site import Site

# Each kind of --values: what is measured, and its form if that is not the usual one.
VALUES = {
    "rate": ("rate", None),
    "snr": ("snr", None),
    "rssi": ("rssi", None),
    "linear-snr": ("snr", "linear"),
    "unsigned-rssi": ("rssi", "unsigned"),
}


class Reading(NamedTuple):
    """A file's network; its SNRs if it is a survey, and its solution if it is a saved result."""

    network: Network
    snr: Floats | None
    saved: Solution | None


def read(
    path: Any,
    *,
    values: str = "rate",
    users: Any = None,
    channels: Any = None,
    weights: Any = None,
    supply: Any = None,
    noise_floor: float = -95.0,
    rate_table: Any = None,
    missing: Any = None,
    transpose: bool = False,
    columns: Any = None,
    where: Any = None,
    header: bool | None = None,
    labels: bool | None = None,
    sheet: str | int | None = None,
    variable: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip: int = 0,
    skip_last: int = 0,
) -> Network:
    """Read text, Excel, JSON, Parquet, NumPy, MATLAB, Octave or MatrixMarket. ``"-"`` is standard input.

    How the file was understood goes to the logger ``"pfopt"``: one line at INFO, and any notices at WARNING.

    Args:
        values: ``"rate"``, ``"snr"`` in dB, or ``"rssi"`` in dBm, where 100 means "not heard"; or ``"linear-snr"``
            or ``"unsigned-rssi"``.
        users, channels: those to keep: names, globs, or positions from 1 such as ``"1-7"``.
        weights: a column's name, a file's path, numbers in the users' order, or a dict by label.
        supply: each channel's units of airtime: a file's path, numbers in the channels' order, or a dict by label.
        noise_floor: in dBm; the SNR is the RSSI less this.
        rate_table: a ``wlan.RateTable`` or a file's path, in place of the paper's Table I.
        missing: a value, or several, that stand for no link.
        transpose: whether the rows are channels and the columns users.
        columns: the user, channel and value columns of a long table, by name or position. ``"cell+rnti"`` joins two.
        where: the rows to keep: ``{"direction": "DL"}``, with a list for several values, or ``"direction=DL"``.
        header, labels: whether the first row, and the first column, hold names.
        sheet, variable: which table of a workbook, or of a file with several. Dots lead into structs and JSON.
        delimiter, decimal, encoding: for text, where the file leaves them open.
        skip, skip_last: how many lines to pass over at the start, and at the end. Empty lines at the end do not count.

    Raises:
        InputError: for a file that is missing, damaged, too large or ambiguous. A message's flags, such as
            ``--no-header``, stand for these arguments.
    """
    options = dict(locals())
    return read_all(**options).network


def read_survey(path: Any, *, values: str = "rssi", **options: Any) -> Site:
    """``read`` for RSSI or SNR, keeping each link's SNR for ``associate`` and the signal-strength schemes."""
    network, snr, _ = read_all(path, values=values, **options)
    if snr is None:
        raise InputError(f'A survey holds signal strengths, but values is {quote(values)}. Give "rssi" or "snr".')
    return Site(network, snr)


def read_all(
    path: Any,
    weights: Any = None,
    supply: Any = None,
    noise_floor: float = -95.0,
    rate_table: Any = None,
    **options: Any,
) -> Reading:
    request = make_request(**options)
    check_finite("noise_floor", noise_floor)
    if rate_table is not None and not request.survey:
        raise InputError("A rate table turns signal strengths into rates. Add --values rssi or --values snr.")
    if rate_table is not None and not isinstance(rate_table, RateTable):
        rate_table = read_rate_table(rate_table)
    weights_option, weights = weights, given_weights(weights, request)

    source = open_source(path)
    found = measured_or_saved(source, request)
    saved = found if isinstance(found, Solution) else None
    measured = _from_saved(source.name, found.network, request) if isinstance(found, Solution) else found
    check_weights_found(measured.weights, request)
    table, snr = to_rates(measured, request, noise_floor, rate_table or RateTable())
    users, channels = measured.labels("user"), measured.labels("channel")
    if isinstance(supply, str | os.PathLike):
        supply = one_or_each("supply", supply, channels)
    check_file_fits(weights_option, "weight", weights, users)
    try:
        weights = by_label(users, measured.weights if weights is None else weights)
        supply = by_label(channels, measured.supply if supply is None else supply)
        network = Network(table, weights, users=users, channels=channels, supply=supply)
    except InputError as error:
        hint = " Check --values and --noise-floor." if request.survey and len(table.value) == 0 else ""
        raise InputError(f"{source.name}: {error}{hint}") from None
    kind = {"rate": "rates", "snr": "SNR", "rssi": f"RSSI over a noise floor of {noise_floor:g} dBm"}[request.values]
    request.facts += [f"{request.form} {kind}" if request.form else kind, size_in_words(network)]
    request.facts += [f"users {_first(users)}", f"channels {_first(channels)}"]
    request.report(source.name)
    return Reading(network, snr, saved)


def given_weights(weights: Any, request: Request) -> Any:
    """The weights that an option gives. Text that is no file and no numbers goes into the request, as a column."""
    if not isinstance(weights, str | os.PathLike):
        return weights
    if (given := per_user_option(weights)) is None:
        request.weights = str(weights)
    return given


def check_weights_found(found: Any, request: Request) -> None:
    if request.weights is not None and found is None:
        raise InputError(f"--weights {quote(request.weights)} is no file, no column and no list of numbers. Give one.")


def _first(labels: Sequence[Any]) -> str:
    return listing(labels[:3]) + (f" and {len(labels) - 3:,} more" if len(labels) > 3 else "")


def measured_or_saved(source: Source, request: Request) -> Measured | Solution:
    if source.kind != "json" or request.sheet or request.skip or request.skip_last:
        return measure(cells_of(source, request), request)
    document = documents.parse(source, request)
    if is_saved(document) and request.variable is None:
        return from_document(source.name, document)
    return measure(shapes.table_of(source, document, request), request)


def _names_a_file(option: Any) -> bool:
    return isinstance(option, os.PathLike) or (isinstance(option, str) and os.path.isfile(option))


def check_file_fits(option: Any, what: str, given: Any, labels: Sequence[Any]) -> None:
    """If the numbers came from a file, check their labels now, so that an error can name that file."""
    if _names_a_file(option):
        QUANTITIES[what].check_labels(plain(os.fspath(option)), by_label(labels, given), labels)


def per_user_option(given: str | os.PathLike[str], what: str = "weight") -> Any:
    """What a flag's text stands for: a file's content, a list of numbers, or ``None`` if it is neither."""
    if _names_a_file(given):
        return read_per_user(given, what)
    try:
        return [typed_number(part) for part in str(given).split(",")]
    except ValueError:
        return None


def one_or_each(flag: str, text: str | os.PathLike[str], labels: Sequence[Any]) -> Any:
    """A flag that takes one number for all, a list, or a file."""
    given = per_user_option(text, flag)
    if given is None:
        raise InputError(f"--{flag} {quote(text)} is no number, no list of numbers and no file. Give one of them.")
    if isinstance(given, list) and len(given) == 1:
        return given * len(labels)
    check_file_fits(text, flag, given, labels)
    return by_label(labels, given)


def weights_of(text: str, users: Sequence[Any]) -> Any:
    if (given := per_user_option(text)) is None:
        raise InputError(f"--weights {quote(text)} is no file and no list of numbers. Give one, such as 60,40.")
    check_file_fits(text, "weight", given, users)
    return by_label(users, given)


def by_label(labels: Iterable[Any], values: Any) -> Any:
    """A file spells every label as text, even a number. And JSON can hold a fraction only as text."""

    def number(value: Any) -> Any:
        return typed_number(value) if isinstance(value, str) and FRACTION.fullmatch(value) else value

    if not isinstance(values, Mapping):
        return list(map(number, values)) if isinstance(values, list) else values
    return dict(zip(respelled(labels, values, as_text=True), map(number, values.values()), strict=True))


def make_request(
    values: Any = "rate", missing: Any = None, sheet: Any = None, where: Any = None, **rest: Any
) -> Request:
    def words(given: Any) -> tuple[str, ...] | None:
        single = isinstance(given, str) or not isinstance(given, Iterable)
        return None if given is None else tuple(map(str, [given] if single else given))

    kinds = VALUES | ({"cqi": ("cqi", None)} if rest.get("trace") else {})
    if str(values).lower() not in kinds:
        usual = f"rate, {'cqi, ' * ('cqi' in kinds)}snr or rssi"
        raise InputError(f"--values is {quote(values)}. Give {usual}; or linear-snr or unsigned-rssi.")
    if isinstance(where, Mapping):
        conditions = [(str(column), value) for column in where for value in words(where[column]) or ("",)]
    else:
        conditions = [_condition(text) for text in words(where) or ()]
    markers = tuple(marker.strip().casefold() for marker in words(missing) or ())
    rest |= {name: words(rest.get(name)) for name in ("users", "channels", "columns")}
    rest |= {"missing": markers, "sheet": None if sheet is None else str(sheet), "where": tuple(conditions)}
    return Request(*kinds[values.lower()], **rest)


def _condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not equals or not column.strip() or column.endswith(("!", "<", ">")):
        raise InputError(f"--where is {quote(text)}. Give COLUMN=VALUE, such as direction=DL.")
    return column.strip(), value.strip()


def _from_saved(name: str, network: Network, request: Request) -> Measured:
    if request.survey or request.transpose:
        raise InputError(f"{name} is a saved result, whose network holds rates. Leave out --values and --transpose.")
    if request.where:
        raise InputError(f"{name} is a saved result, and has no columns to choose rows by. Use --users, not --where.")
    request.facts.append("the network of a saved result")
    table = Entries(network.shape, *network.links, network.is_sparse, network.users, network.channels)
    weights, supply = (
        fractions_of(floats, network.exact[what]) if what in network.exact else floats
        for what, floats in (("weight", network.weights), ("supply", network.supply))
    )
    cells = Cells.of(map(spell, network.exact_rates())) if network.exact.get("rate") else None
    measured = Measured(name, table, lambda _: name, weights, supply, cells=cells)
    return from_triples(measured, request).picked("user", request.users)


def to_rates(
    measured: Measured, request: Request, noise_floor: float, rate_table: RateTable
) -> tuple[Entries, Floats | None]:
    table, value = measured.table, measured.table.value

    def refuse(bad: np.ndarray, complaint: str) -> None:
        if bad.any():
            at = int(np.argmax(bad))
            raise InputError(f"{measured.place(at)}: {value[at]:g} {complaint}")

    if not request.survey:
        if (value < 0).any():
            refuse(value < 0, f"is negative. {advice.for_negative_rates(value, request)}")
    elif request.values == "rssi":
        advice.check_rssi_sign(value, [], measured.place, request)
        if (value > 0).any():
            cure = advice.for_marker(value[value > 0], request) or " Correct it, or check --values."
            refuse(value > 0, f"is too strong for dBm.{cure}")
        if np.count_nonzero(value == 0) > len(value) / 100:
            refuse(value == 0, 'dBm is too strong to be so common. If it means "not heard", add --missing 0.')
        if (value == 0).any():
            request.notices.append('took 0 for a signal of 0 dBm. If it means "not heard", add --missing 0.')
    elif request.form is None and (huge := value > advice.PLAUSIBLE["snr"][1]).any():
        cure = " If it is a ratio, add --values linear-snr." * bool(value.min() >= 0)
        request.notices.append(f"took {value.max():g} for an SNR in dB.{cure}{advice.for_marker(value[huge], request)}")
    elif request.form is None and (value == 100).any():
        request.notices.append('took 100 for an SNR of 100 dB. If it means "not heard", add --missing 100.')
    snr = value - noise_floor if request.values == "rssi" else value
    rate = rate_table.rate(snr) if request.survey else value
    link = slice(None) if rate.all() else rate > 0
    table = table._replace(row=table.row[link], column=table.column[link], value=rate[link])
    if request.survey:
        return table, frozen(snr[link])
    return table._replace(exact=exact_entries(table, measured.cells and measured.cells.at(link), request)), None
