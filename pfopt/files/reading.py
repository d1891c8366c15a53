"""From a file to a network."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np

from pfopt.allocation import positions
from pfopt.arrays import Entries, Floats, frozen
from pfopt.errors import InputError
from pfopt.files import documents, results
from pfopt.files.companions import read_per_user, read_rate_table
from pfopt.files.measured import Measured, from_triples, numbered
from pfopt.files.request import Request
from pfopt.files.source import open_source
from pfopt.files.tables import measure
from pfopt.network import Network, size_in_words
from pfopt.options import check_finite
from pfopt.solution import Solution
from pfopt.text import quote
from pfopt.wlan.rate_table import RateTable
from pfopt.wlan.site import Site


class Reading(NamedTuple):
    """A file's network; its SNRs if it is a survey, and its solution if it is a saved result."""

    network: Network
    snr: Floats | None
    saved: Solution | None


def read(
    path: Any,
    *,
    values: str = "rate",
    channels: Any = None,
    weights: Any = None,
    supply: Any = None,
    noise_floor: float = -95.0,
    rate_table: Any = None,
    missing: Any = None,
    transpose: bool = False,
    columns: Any = None,
    header: bool | None = None,
    labels: bool | None = None,
    sheet: str | int | None = None,
    variable: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Network:
    """Read delimited text, an Excel workbook, JSON, ``.npy``, ``.npz`` or ``.mat``. ``"-"`` is standard input.

    How the file was understood goes to the logger ``"pfopt"``: one line at INFO, and any notices at WARNING.

    Args:
        values: ``"rate"``, ``"snr"`` in dB, or ``"rssi"`` in dBm, where 100 means "not heard".
        channels: the channels to keep: names, globs, or positions from 1 such as ``"1-7"``.
        weights: a column's name, a file's path, numbers in the users' order, or a dict by label.
        supply: each channel's units of airtime: a file's path, numbers in the channels' order, or a dict by label.
        noise_floor: in dBm; the SNR is the RSSI less this.
        rate_table: a ``wlan.RateTable`` or a file's path, in place of the paper's Table I.
        missing: a value, or several, that stand for no link.
        transpose: whether the rows are channels and the columns users.
        columns: the user, channel and value columns of a long table, by name or position.
        header, labels: whether the first row, and the first column, hold names.
        sheet, variable: which table of a workbook, or of a ``.npz`` or ``.mat`` file.
        delimiter, decimal, encoding: for text, where the file leaves them open.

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
    request = _request(**options)
    check_finite("noise_floor", noise_floor)
    if rate_table is not None and not request.survey:
        raise InputError("A rate table turns signal strengths into rates. Add --values rssi or --values snr.")
    if rate_table is not None and not isinstance(rate_table, RateTable):
        rate_table = read_rate_table(rate_table)
    if isinstance(weights, str | os.PathLike):
        given = weights
        if (weights := per_user_option(given)) is None:
            request.weights = str(given)

    source = open_source(path)
    document = documents.parse(source, request) if source.kind == "json" else None
    saved = results.from_document(source.name, document) if results.is_saved(document) else None
    if saved is not None:
        measured = _from_saved(source.name, saved.network, request)
    else:
        measured = measure(source, request, document)
    if request.weights is not None and measured.weights is None:
        raise InputError(f"--weights {quote(request.weights)} is no file, no column and no list of numbers. Give one.")
    table, snr = _rates(measured, request, noise_floor, rate_table or RateTable())
    users, channels = (
        table.rows or numbered("user", table.shape[0]),
        table.columns or numbered("channel", table.shape[1]),
    )
    if isinstance(supply, str | os.PathLike):
        supply = one_or_each("supply", supply, channels)
    elif supply is None and saved is not None:
        supply = saved.network.supply[positions(saved.network.channels, channels, "channel")]
    try:
        weights = by_label(users, measured.weights if weights is None else weights)
        network = Network(table, weights, users=users, channels=channels, supply=supply)
    except InputError as error:
        hint = " Check --values and --noise-floor." if request.survey and len(table.value) == 0 else ""
        raise InputError(f"{source.name}: {error}{hint}") from None
    kind = {"rate": "rates", "snr": "SNR", "rssi": f"RSSI over a noise floor of {noise_floor:g} dBm"}[request.values]
    request.facts += [kind, size_in_words(network)]
    request.report(source.name)
    return Reading(network, snr, saved)


def per_user_option(given: str | os.PathLike[str], *words: str) -> Any:
    """What a flag's text stands for: a file's content, a list of numbers, or ``None`` if it is neither."""
    if os.path.isfile(given) or not isinstance(given, str):
        return read_per_user(given, *words)
    try:
        return [float(part) for part in given.split(",")]
    except ValueError:
        return None


def one_or_each(flag: str, text: str | os.PathLike[str], labels: Sequence[Any]) -> Any:
    """A flag that takes one number for all, a list, or a file."""
    given = per_user_option(text, flag)
    if given is None:
        raise InputError(f"--{flag} {quote(text)} is no number, no list of numbers and no file. Give one of them.")
    return given * len(labels) if isinstance(given, list) and len(given) == 1 else by_label(labels, given)


def by_label(users: Iterable[Any], values: Any) -> Any:
    """A file spells every label as text, even a number, and may spell an accent as a character of its own."""
    if not isinstance(values, Mapping):
        return values
    spelled = {str(label): label for label in users}
    if not all(map(str.isascii, spelled)):
        spelled = {normalize(form, text): label for text, label in spelled.items() for form in ("NFC", "NFD")} | spelled
    return {spelled.get(key, key): value for key, value in values.items()}


def _request(
    values: Any = "rate", channels: Any = None, columns: Any = None, missing: Any = None, sheet: Any = None, **rest: Any
) -> Request:
    def words(given: Any) -> tuple[str, ...] | None:
        single = isinstance(given, str) or not isinstance(given, Iterable)
        return None if given is None else tuple(map(str, [given] if single else given))

    if str(values).lower() not in ("rate", "snr", "rssi"):
        raise InputError(f"--values is {quote(values)}. Give rate, snr or rssi.")
    markers = tuple(marker.strip().casefold() for marker in words(missing) or ())
    sheet = None if sheet is None else str(sheet)
    return Request(values.lower(), words(channels), None, words(columns), markers, sheet=sheet, **rest)


def _from_saved(name: str, network: Network, request: Request) -> Measured:
    if request.survey or request.transpose:
        raise InputError(f"{name} is a saved result, whose network holds rates. Leave out --values and --transpose.")
    request.facts.append("the network of a saved result")
    table = Entries(network.shape, *network.links, network._sparse, network.users, network.channels)
    return from_triples(name, table, lambda _: name, request, network.weights)


def _rates(
    measured: Measured, request: Request, noise_floor: float, rate_table: RateTable
) -> tuple[Entries, Floats | None]:
    table, value = measured.table, measured.table.value

    def refuse(bad: np.ndarray, complaint: str) -> None:
        if bad.any():
            at = int(np.argmax(bad))
            raise InputError(f"{measured.place(at)}: {value[at]:g} {complaint.format(f'{value[at]:g}')}")

    if not request.survey:
        refuse(value < 0, "is negative. If these are signal strengths in dBm, add --values rssi.")
    elif request.values == "rssi":
        refuse(value > 0, 'is too strong for dBm. If it means "not heard", add --missing {}; or check --values.')
        if np.count_nonzero(value == 0) > len(value) / 100:
            refuse(value == 0, 'dBm is too strong to be so common. If it means "not heard", add --missing 0.')
        if (value == 0).any():
            request.notices.append('took 0 for a signal of 0 dBm. If it means "not heard", add --missing 0.')
    elif (value == 100).any():
        request.notices.append('took 100 for an SNR of 100 dB. If it means "not heard", add --missing 100.')
    snr = value - noise_floor if request.values == "rssi" else value
    rate = rate_table.rate(snr) if request.survey else value
    link = slice(None) if rate.all() else rate > 0
    table = table._replace(row=table.row[link], column=table.column[link], value=rate[link])
    return table, frozen(snr[link]) if request.survey else None
