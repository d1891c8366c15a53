"""From a file to a network."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypedDict, Unpack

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
from pfopt.files.source import FilePath, Source, open_source
from pfopt.network import Network, size_in_words
from pfopt.solution import Solution
from pfopt.typing import NumberOrNumbers, Numbers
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
SurveyValues = Literal["snr", "rssi", "linear-snr", "unsigned-rssi", "SNR", "RSSI", "LINEAR-SNR", "UNSIGNED-RSSI"]
# Rows or columns of a table: by name, by glob, or by position from 1.
Selection = str | int | Iterable[str | int]


class Reading(NamedTuple):
    """A file's network; its SNRs if it is a survey, and its solution if it is a saved result."""

    network: Network
    snr: Floats | None
    saved: Solution | None


class ReadOptions(TypedDict, total=False):
    """The arguments of ``read`` that ``read_survey`` passes on."""

    users: Selection | None
    channels: Selection | None
    weights: Numbers | FilePath | None
    supply: NumberOrNumbers | FilePath | None
    noise_floor: float
    rate_table: RateTable | FilePath | None
    missing: str | float | Iterable[str | float] | None
    transpose: bool
    columns: Selection | None
    where: Mapping[Any, object] | str | Iterable[str] | None
    header: bool | None
    labels: bool | None
    sheet: str | int | None
    variable: str | None
    delimiter: str | None
    decimal: Literal[".", ","] | None
    encoding: str | None
    skip: int
    skip_last: int


def read(
    path: FilePath,
    *,
    values: Literal["rate", "RATE"] | SurveyValues = "rate",
    users: Selection | None = None,
    channels: Selection | None = None,
    weights: Numbers | FilePath | None = None,
    supply: NumberOrNumbers | FilePath | None = None,
    noise_floor: float = -95.0,
    rate_table: RateTable | FilePath | None = None,
    missing: str | float | Iterable[str | float] | None = None,
    transpose: bool = False,
    columns: Selection | None = None,
    where: Mapping[Any, object] | str | Iterable[str] | None = None,
    header: bool | None = None,
    labels: bool | None = None,
    sheet: str | int | None = None,
    variable: str | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    skip: int = 0,
    skip_last: int = 0,
) -> Network:
    r"""Read a network from a file of rates or of signal strengths.

    The file may be delimited text, Excel, JSON, Parquet, NumPy, MATLAB, Octave or MatrixMarket, and may be compressed
    with gzip, bzip2 or xz. A *wide* table has a row for each user and a column for each channel. A *long* table has a
    row for each link. The format and the layout are detected, as :doc:`/files` describes. The logger ``"pfopt"`` says
    how the file was understood, in one line at the level INFO, and gives any doubts at the level WARNING.

    Parameters
    ----------
    path : str or path-like
        The file, or ``"-"`` for standard input.
    values : {"rate", "snr", "linear-snr", "rssi", "unsigned-rssi"}, default "rate"
        What the table holds: rates, SNR in dB or as a ratio, or RSSI in dBm with or without its minus sign. An RSSI
        of 100 means "not heard". Signal strengths are turned into rates by ``rate_table``.
    users : str, int or list, optional
        The users to keep: names, globs such as ``"sta*"``, or positions from 1 such as ``"1-7"``.
    channels : str, int or list, optional
        The channels to keep, given in the same ways.
    weights : Numbers, str or path-like, optional
        Each user's weight, or the name of a column or of a file that holds them. By default, a column named weight,
        cost or budget is used if there is one.
    supply : NumberOrNumbers, str or path-like, optional
        Each channel's units of airtime, or a file that holds them. By default, a row named supply is used if there is
        one.
    noise_floor : float, default -95
        The noise in dBm. The SNR is the RSSI less this.
    rate_table : pfopt.wlan.RateTable, str or path-like, optional
        The rate for each SNR, or a file with the columns snr and rate. By default it is the paper's Table I.
    missing : str, float or list, optional
        More values that stand for no link, beside an empty cell, ``NA``, ``-`` and the like.
    transpose : bool, default False
        Whether the rows are the channels, and the columns the users.
    columns : str or list, optional
        The user, channel and value columns of a long table, by name or position. ``"cell+rnti"`` joins two columns.
    where : dict, str or list of str, optional
        The rows to keep, as ``{"direction": "DL"}`` or ``"direction=DL"``. In a dict, a list allows several values.
    header : bool, optional
        Whether the first row holds names. By default this is detected.
    labels : bool, optional
        Whether the first column holds names. By default this is detected.
    sheet : str or int, optional
        The sheet of a workbook, by name or by number from 1.
    variable : str, optional
        The matrix to read, in a file that has several. Dots lead into structs and JSON, as in ``"survey.rates"``.
    delimiter : str, optional
        The character between the cells of a text file, or ``"tab"`` or ``"space"``. By default it is detected.
    decimal : {".", ","}, optional
        The decimal mark. By default it is detected.
    encoding : str, optional
        The encoding of a text file, such as ``"cp1250"``. By default it is detected.
    skip : int, default 0
        The number of lines to ignore at the start.
    skip_last : int, default 0
        The number of lines to ignore at the end, not counting empty ones.

    Returns
    -------
    Network
        With the file's labels, if it has any.

    Raises
    ------
    InputError
        If the file is missing, damaged, too large or ambiguous, or an option is bad. A message names these arguments
        by their command-line flags: ``--no-header`` stands for ``header=False``.

    See Also
    --------
    read_survey : Keep each link's SNR too.
    load : Read a saved solution.

    Examples
    --------
    >>> import pathlib, tempfile, pfopt
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "rates.csv")
    ...     _ = path.write_text("user,north,south\nlaptop,54,6\nphone,,24\n")
    ...     network = pfopt.read(path)
    >>> network.users, network.rates.tolist()
    (('laptop', 'phone'), [[54.0, 6.0], [0.0, 24.0]])
    """
    options = dict(locals())
    return read_all(**options).network


def read_survey(path: FilePath, *, values: SurveyValues = "rssi", **options: Unpack[ReadOptions]) -> Site:
    r"""Read a survey of signal strengths, and keep each link's SNR beside its rate.

    :func:`associate` and the schemes of :mod:`pfopt.wlan` need the SNRs to find each station's strongest AP.

    Parameters
    ----------
    path : str or path-like
        The file, or ``"-"`` for standard input.
    values : {"rssi", "unsigned-rssi", "snr", "linear-snr"}, default "rssi"
        What the table holds, as for :func:`read`.
    **options
        Any other argument of :func:`read`, such as ``noise_floor``.

    Returns
    -------
    pfopt.wlan.Site
        The network and its SNRs. It has no positions.

    Raises
    ------
    InputError
        As for :func:`read`, and if ``values`` is ``"rate"``.

    Examples
    --------
    >>> import pathlib, tempfile, pfopt
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "survey.csv")
    ...     _ = path.write_text("station,lab,hall\nlaptop,-60,-85\nphone,,-75\n")
    ...     site = pfopt.read_survey(path)
    >>> site.snr.tolist(), site.network.rates.tolist()
    ([35.0, 10.0, 20.0], [[54.0, 6.0], [0.0, 36.0]])
    """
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
