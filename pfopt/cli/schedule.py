"""``pfopt schedule``."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from pfopt._util.text import quote
from pfopt.cli.flags import Json, Outputs, check_outputs, deliver, write_outputs
from pfopt.cli.inputs import takes_input
from pfopt.errors import InputError

if TYPE_CHECKING:
    from pfopt.files.traces import Reading


@dataclass(frozen=True)
class TraceInput:
    file: Annotated[
        str | None, Argument(metavar="FILE", help="A long table, a row for each slot, or a 3-D array; - for stdin.")
    ] = None
    example: Annotated[str | None, Option(metavar="NAME", help="fading, in place of FILE.")] = None
    values: Annotated[str, Option(metavar="KIND", help="What FILE holds: rate, cqi, snr (dB), linear-snr or rssi.")] = (
        "rate"
    )
    rate_table: Annotated[
        str | None, Option(metavar="FILE", help="Columns snr and rate, or the word shannon. For CQIs, 64qam or 256qam.")
    ] = None
    noise_floor: Annotated[float, Option(metavar="DBM", help="The SNR is the RSSI less this.")] = -95.0
    slot: Annotated[float | None, Option(metavar="LENGTH", help="In the times' unit, or seconds for dates.")] = None
    date_order: Annotated[str | None, Option(metavar="dmy|mdy|ymd", help="For dates such as 3/12/2024.")] = None
    resource_blocks: Annotated[
        float | None, Option(metavar="COUNT", help="Those in one slot, where the grants are counts of them.")
    ] = None
    hold: Annotated[bool, Option("--hold", help="A user keeps its last report until the next.")] = False
    columns: Annotated[
        str | None, Option(metavar="TIME,USER,[CHANNEL,]VALUE", help="Those of a long table. A + joins several.")
    ] = None
    users: Annotated[list[str] | None, Option(help="Names, a glob such as 'UE*', or positions such as 1-7.")] = None
    where: Annotated[list[str] | None, Option(metavar="COLUMN=VALUE", help="Keep only such rows.")] = None
    missing: Annotated[list[str] | None, Option(metavar="VALUE", help="A value that stands for no report.")] = None
    header: Annotated[bool | None, Option(help="Whether the first row holds names.")] = None
    sheet: Annotated[str | None, Option(help="A workbook's sheet, by name or number.")] = None
    variable: Annotated[str | None, Option(help="One of a file's arrays.")] = None
    delimiter: Annotated[str | None, Option(help="One character, tab or space.")] = None
    decimal: Annotated[str | None, Option(help='The decimal mark: "." or ",".')] = None
    encoding: Annotated[str | None, Option(help="Such as cp1250.")] = None
    skip: Annotated[int, Option(metavar="LINES", help="Pass over this many lines at the start.")] = 0
    skip_last: Annotated[int, Option(metavar="LINES", help="Pass over this many lines at the end.")] = 0

    def load(self, alpha: float, grants: str | None, weights: str | None) -> Reading:
        from pfopt.files.traces import read_trace

        if (self.file is None) == (self.example is None):
            raise InputError("Give either a FILE or --example fading.")
        if self.example is None:
            options = {name: value for name, value in asdict(self).items() if name not in ("file", "example")}
            return read_trace(self.file, alpha, grants, weights, **options)
        if self.example != "fading":
            raise InputError(f"There is no trace {quote(self.example)}. Choose --example fading.")
        if self != TraceInput(example=self.example):
            raise InputError("The example is built in. Leave out the flags that describe a FILE.")
        return _example(alpha, grants, weights)


def _example(alpha: float, grants: str | None, weights: str | None) -> Reading:
    """Eight users from the cell's edge to its centre."""
    import numpy as np

    from pfopt.fading.radio import rayleigh, shannon
    from pfopt.fading.trace import as_trace
    from pfopt.files.grants import from_file
    from pfopt.files.reading import weights_of
    from pfopt.files.slots import Slots
    from pfopt.files.traces import Reading

    rates, users = shannon(rayleigh(np.arange(0, 24, 3), slots=10_000, doppler=0.05)), [f"ue{n}" for n in range(1, 9)]
    granted = None if grants is None else from_file(grants, Slots(np.arange(10_000.0)), users, ["channel1"])
    return Reading(as_trace(rates, None if weights is None else weights_of(weights, users), alpha, users), granted)


@takes_input
def schedule(
    source: TraceInput,
    grants: Annotated[str | None, Option(metavar="COLUMN|FILE", help="A scheduler's grants, to audit.")] = None,
    window: Annotated[float, Option(metavar="SLOTS", help="The online scheduler's memory.")] = 100,
    alpha: Annotated[float, Option(help="Fairness: 0 for most throughput, 1 for PF, inf for max-min.")] = 1.0,
    weights: Annotated[str | None, Option(help="A column's name, a file, or numbers such as 60,40.")] = None,
    as_json: Json = False,
    output: Outputs = None,
) -> None:
    """Compare schedulers with the optimum, on rates that vary. -o may be repeated."""
    from pfopt.fading.contest import contest
    from pfopt.fading.online import check_window

    check_window(window)
    targets = check_outputs(output, [source.file, source.rate_table, grants, weights])
    trace, granted = source.load(alpha, grants, weights)
    result = contest(trace, window, granted)

    def figure() -> object:
        from pfopt.views.plots.schedulers import contest_figure

        return contest_figure(result)

    write_outputs(
        targets, result.document, lambda: {"users": result.users(), "schedulers": result.schedulers()}, figure
    )
    deliver(result, as_json, None, result.document, dict)
