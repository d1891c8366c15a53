"""An allocation as labelled pandas tables."""

from __future__ import annotations

from typing import Any

import pandas as pd

from pfopt._util.arrays import Floats
from pfopt._util.text import quote
from pfopt.errors import InputError
from pfopt.network import pick
from pfopt.problem.allocation import Allocation
from pfopt.solution.limit_rows import LimitRow


def limit_frame(rows: list[LimitRow]) -> Any:
    return pd.DataFrame(rows, columns=LimitRow._fields)


def solution_frame(allocation: Allocation, prices: Floats, by: str) -> Any:
    network = allocation.network
    if by == "user":
        columns = {
            "weight": network.weights,
            "throughput": allocation.throughput(),
            "airtime": allocation.physical_airtime(),
            "equivalent_airtime": allocation.equivalent_airtime(prices),
        }
        return pd.DataFrame(columns, pd.Index(network.users, name="user", tupleize_cols=False))
    if by == "channel":
        index = pd.Index(network.channels, name="channel", tupleize_cols=False)
        supply = {"supply": network.supply} if network.has_supply else {}
        return pd.DataFrame({"price": prices, "load": allocation.load()} | supply, index)
    if by == "link":
        used = allocation.ordered()
        labels = {"user": pick(network.user_labels, used.user), "channel": pick(network.channel_labels, used.channel)}
        return pd.DataFrame(labels | {"share": used.share, "rate": used.rate})
    raise InputError(
        f'to_frame got by={quote(by)}. Give "user", "channel", "link" or "limit"; '
        'or for a model of pfopt.routes, "flow", "path" or "edge".'
    )
