"""``pfopt study``."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Annotated, Any

from typer import Argument, Option

from pfopt._util.text import quote
from pfopt.cli.flags import Jobs, Json, Outputs, Scheduler, Seed, check_outputs, deliver, words, write_outputs
from pfopt.errors import InputError
from pfopt.views.terminal import progress_bar


def study(
    kind: Annotated[str, Argument(metavar="uniform|hotspot", help="Where the stations stand.")],
    stations: Annotated[list[str] | None, Option(help="Numbers of stations, such as 32,48,64.")] = None,
    loads: Annotated[list[str] | None, Option(help="Parts of the stations in the hot spot: 0.25,0.5 or 25%.")] = None,
    trials: Annotated[int, Option(help="Random sites at each point.")] = 200,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    output: Outputs = None,
    grid: Annotated[str, Option(metavar="ROWSxCOLUMNS", help="The APs.")] = "4x4",
    spacing: Annotated[float, Option(help="Metres between APs.")] = 20.0,
    wrap: Annotated[bool, Option(help="Whether opposite edges meet.")] = True,
    hot_ap: Annotated[int, Option(help="The hot spot's AP, row by row from 0.")] = 0,
    exponent: Annotated[float, Option(help="The path-loss exponent.")] = 3.0,
    shadowing: Annotated[float, Option(help="The shadowing's standard deviation, in dB.")] = 6.0,
    edge_snr: Annotated[float, Option(help="The mean SNR at --edge-distance, in dB.")] = 10.0,
    edge_distance: Annotated[float | None, Option(help="In metres. By default 14.14, a 20 m cell's corner.")] = None,
    rate_table: Annotated[str | None, Option(metavar="FILE", help="Columns snr and rate, in place of Table I.")] = None,
    threshold: Annotated[float, Option(help="Outage is a throughput below this, in Mbit/s.")] = 1.0,
) -> None:
    """Rerun the paper's Wi-Fi study of PF, MT, SS-TF and SS-AF. -o may be repeated."""
    from pfopt import wlan
    from pfopt.files.companions import read_rate_table
    from pfopt.wlan.studies import LOADS, STATIONS

    if kind not in ("uniform", "hotspot"):
        raise InputError(f"There is no study {quote(kind)}. Choose uniform or hotspot.")
    if kind == "uniform" and (loads or hot_ap):
        raise InputError("--loads and --hot-ap describe a hot spot. Run pfopt study hotspot.")
    if not (shape := re.fullmatch(r"(\d{1,4})[xX](\d{1,4})", grid)):
        raise InputError(f"--grid is {quote(grid)}. Give rows and columns, such as 4x4.")
    targets = check_outputs(output, [rate_table])
    table = wlan.RateTable() if rate_table is None else read_rate_table(rate_table)
    distance = wlan.Radio.edge_distance if edge_distance is None else edge_distance
    with progress_bar("Simulating") as progress:
        results = wlan.study(
            _numbers("--stations", stations, int) or (STATIONS if kind == "uniform" else 64),
            None if kind == "uniform" else _numbers("--loads", loads, _fraction) or LOADS,
            trials=trials,
            seed=seed,
            layout=wlan.Layout.grid(int(shape[1]), int(shape[2]), spacing=spacing, wrap=wrap),
            radio=wlan.Radio(exponent, shadowing, edge_snr, distance, table),
            hot_ap=hot_ap,
            threshold=threshold,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )

    def figure() -> object:
        from pfopt.views.plots.curves import study_figure

        return study_figure(results)

    write_outputs(targets, lambda: results.rows, lambda: {"study": results.rows}, figure)
    deliver(results, as_json, None, lambda: results.rows, dict)


def _fraction(word: str) -> float:
    return float(word[:-1]) / 100 if word.endswith("%") else float(word)


def _numbers(flag: str, values: list[str] | None, parse: Callable[[str], Any]) -> list[Any]:
    try:
        return [parse(word) for word in words(values)]
    except ValueError:
        kind = "whole numbers" if parse is int else "fractions or percentages"
        raise InputError(f"{flag} is {quote(','.join(values or ()))}. Give {kind}, with commas between.") from None
