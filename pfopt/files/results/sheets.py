"""A solution as tables."""

from __future__ import annotations

from typing import Any

import numpy as np

from pfopt._util.text import spell
from pfopt.files.results.document import airtime_rows
from pfopt.files.results.writing import Rows
from pfopt.problem.criterion import RESERVED_NAMES
from pfopt.problem.edges import EDGES, edges_among
from pfopt.solution import Solution
from pfopt.solution.limit_rows import limit_rows
from pfopt.solution.routed import FRAMES
from pfopt.solution.summary import model_name, traffic_of


def to_sheets(solution: Solution, proof: Any = None) -> dict[str, Rows]:
    """The first sheet stands alone as CSV, so it names the model and has a row for each user without airtime."""
    network, used = solution.network, solution.allocation.ordered()
    model = model_name(solution.criterion)
    airtime = [
        row
        | {
            "rate": rate,
            "weight": network.weights[i],
            "throughput": solution.throughput[i],
            "price": solution.prices[k],
            "model": model,
        }
        | ({"supply": network.supply[k]} if network.has_supply else {})
        for row, i, k, rate in zip(airtime_rows(used), used.user, used.channel, used.rate, strict=True)
    ]
    for row, ((i, k), share) in zip(airtime, proof.shares.items() if proof and proof.exact else (), strict=False):
        # The brackets keep a spreadsheet from reading 1/4 as a date.
        exact = {"share": share, "throughput": proof.throughput[i], "price": proof.prices[k]}
        row |= {f"exact_{name}": f"({spell(value)})" for name, value in exact.items()}
    for i in np.flatnonzero(solution.throughput == 0):
        airtime.append(
            {"user": network.users[i], "share": 0, "weight": network.weights[i], "throughput": 0, "model": model}
        )
    users, channels = (solution.to_frame(by).reset_index().to_dict("records") for by in ("user", "channel"))
    for row, *ends in zip(users, proof.low, proof.high, strict=True) if proof and not proof.exact else ():
        row |= {name: f"({spell(end)})" for name, end in zip(("proved_low", "proved_high"), ends, strict=True)}
    for name in sorted(solution.duals.keys() & set(RESERVED_NAMES)):
        for row, dual in zip(users, solution.duals[name], strict=True):
            row[f"{name}_dual"] = dual
    facts = {
        "model": model,
        "method": solution.method,
        "utility": solution.utility,
        "certificate": solution.certificate,
    }
    limits = [row._asdict() for row in limit_rows(solution.formulation, solution.allocation, solution.duals)]
    sheets = {"airtime": airtime, "users": users, "channels": channels, "limits": limits, "summary": [facts]}
    if edges_among(solution.criterion.limits):
        path_price = traffic_of(solution).path_price
        for row, path in zip(airtime, used.channel, strict=False):
            row["path_price"] = path_price[path]
        frames = {by: solution.to_frame(by).reset_index(drop=by == "path") for by in FRAMES}
        sheets = {"airtime": airtime} | {f"{by}s": frame.to_dict("records") for by, frame in frames.items()}
        sheets |= {"limits": [row for row in limits if row["limit"] != EDGES], "summary": [facts]}
    return {title: rows for title, rows in sheets.items() if rows}
