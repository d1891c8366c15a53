"""The flags that say where a network comes from, which every command on a network shares."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, get_type_hints

from typer import Argument, Option

from pfopt._util.text import quote
from pfopt.errors import InputError

if TYPE_CHECKING:
    from pfopt.network import Network
    from pfopt.solution import Solution
    from pfopt.wlan.site import Site


class Loaded(NamedTuple):
    """A network; its site if signal strengths or positions are known; and its solution if it is a saved result."""

    network: Network
    site: Site | None
    saved: Solution | None = None
    limits: tuple[Any, ...] = ()  # of an example


@dataclass(frozen=True)
class Input:
    file: Annotated[
        str | None, Argument(metavar="FILE", help="Text, Excel, JSON, Parquet or a matrix; - for standard input.")
    ] = None
    example: Annotated[
        str | None, Option(metavar="NAME", help="two-by-two, office, campus or gpus, in place of FILE.")
    ] = None
    weights: Annotated[str | None, Option(help="A column's name, a file, or numbers such as 60,40.")] = None
    supply: Annotated[
        str | None, Option(help="Each channel's units of airtime: a file, or numbers such as 64,16,8.")
    ] = None
    values: Annotated[
        str, Option(metavar="KIND", help="What FILE holds: rate, snr (dB), rssi (dBm), linear-snr or unsigned-rssi.")
    ] = "rate"
    noise_floor: Annotated[float, Option(metavar="DBM", help="The SNR is the RSSI less this.")] = -95.0
    rate_table: Annotated[str | None, Option(metavar="FILE", help="Columns snr and rate, in place of Table I.")] = None
    users: Annotated[list[str] | None, Option(help="The users to keep, given as --channels is.")] = None
    channels: Annotated[list[str] | None, Option(help="Names, a glob such as 'AP*', or positions such as 1-7.")] = None
    columns: Annotated[
        str | None, Option(metavar="USER,CHANNEL,VALUE", help="The columns of a long table. A + joins several.")
    ] = None
    where: Annotated[list[str] | None, Option(metavar="COLUMN=VALUE", help="Keep only such rows.")] = None
    missing: Annotated[list[str] | None, Option(metavar="VALUE", help="A value that stands for no link.")] = None
    transpose: Annotated[bool, Option("--transpose", help="Rows are channels and columns are users.")] = False
    header: Annotated[bool | None, Option(help="Whether the first row holds names.")] = None
    labels: Annotated[bool | None, Option(help="Whether the first column holds names.")] = None
    sheet: Annotated[str | None, Option(help="A workbook's sheet, by name or number.")] = None
    variable: Annotated[str | None, Option(help="One of a file's matrices. Dots lead into structs and JSON.")] = None
    delimiter: Annotated[str | None, Option(help="One character, tab or space.")] = None
    decimal: Annotated[str | None, Option(help='The decimal mark: "." or ",".')] = None
    encoding: Annotated[str | None, Option(help="Such as cp1250.")] = None
    skip: Annotated[int, Option(metavar="LINES", help="Pass over this many lines at the start.")] = 0
    skip_last: Annotated[int, Option(metavar="LINES", help="Pass over this many lines at the end.")] = 0

    @property
    def title(self) -> str:
        return self.example or ("standard input" if self.file == "-" else Path(self.file or "").name)

    @property
    def paths(self) -> list[str | None]:
        return [self.file, self.weights, self.supply, self.rate_table]

    def load(self) -> Loaded:
        if (self.file is None) == (self.example is None):
            raise InputError("Give either a FILE or --example NAME, such as --example two-by-two.")
        options = {field.name: getattr(self, field.name) for field in fields(self)[2:]}
        if self.example is not None:
            from pfopt.cli.examples import example, limits_of

            for field in fields(self)[4:]:
                if options[field.name] != field.default:
                    flag = field.name.replace("_", "-")
                    raise InputError(f"--{flag} describes a FILE, and {quote(self.example)} is built in. Leave it out.")
            return Loaded(*example(self.example, self.weights, self.supply), limits=limits_of(self.example))
        from pfopt.files.reading import read_all
        from pfopt.wlan.site import Site

        network, snr, saved = read_all(self.file, **options)
        return Loaded(network, None if snr is None else Site(network, snr), saved)


def takes_input(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass among a command's parameters. The first of those is an ``Input``."""
    keyword, declared = inspect.Parameter.KEYWORD_ONLY, inspect.signature(command, eval_str=True).parameters
    groups: dict[str, Any] = {name: p.annotation for name, p in declared.items() if is_dataclass(p.annotation)}

    def flags(group: Any) -> list[inspect.Parameter]:
        hints = get_type_hints(group, include_extras=True)
        return [inspect.Parameter(f.name, keyword, default=f.default, annotation=hints[f.name]) for f in fields(group)]

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        built = {name: group(**{f.name: given.pop(f.name) for f in fields(group)}) for name, group in groups.items()}
        command(**built, **given)

    shared, *others = map(flags, groups.values())
    own = [p.replace(kind=keyword) for name, p in declared.items() if name not in groups]
    parameters = [*shared[:2], *own, *(flag for group in others for flag in group), *shared[2:]]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper
