"""The program that a model stands for, in plain text."""

from __future__ import annotations

import math

from pfopt._util.arrays import Floats
from pfopt._util.text import Table
from pfopt.network import Network
from pfopt.problem.criterion import OBJECTIVE, Criterion


def program_in_words(network: Network, criterion: Criterion) -> Table:
    """With the rates b, the weights c, the shares P and the throughputs T."""
    weighted = criterion.alpha < math.inf and OBJECTIVE not in criterion.constraints
    rows = [("maximise", _objective(criterion), _values("c", network.weights) if weighted else "")]
    if criterion.priority is not None:
        rows = [("maximise", rows[0][1], _values("priority", criterion.priority))]
    rows.append(("where", "T[i] = Σₖ b[i,k] P[i,k], P ≥ 0", ""))
    rows.append(("channels", "Σᵢ P[i,k] ≤ supply[k]", _values("supply", network.supply)))
    if criterion.floor is not None:
        rows.append(("floor", "T[i] ≥ floor[i]", _values("floor", criterion.floor)))
    if criterion.cap is not None:
        rows.append(("cap", "T[i] ≤ cap[i]", _values("cap", criterion.cap)))
    if criterion.one_radio:
        rows.append(("one_radio", "Σₖ P[i,k] ≤ 1", ""))
    rows += [(name, "a constraint of your own", "") for name in criterion.constraints if name != OBJECTIVE]
    return Table(
        "User i has the rate b[i,k] and the share P[i,k] on channel k", ("part", "formula", "data"), "lll", rows
    )


def _objective(criterion: Criterion) -> str:
    if OBJECTIVE in criterion.constraints:
        return OBJECTIVE
    if criterion.individual:
        return "Σᵢ c[i] log P[i,k], on each channel k alone"
    if criterion.alpha == math.inf:
        return f"the lowest T[i]{'' if criterion.priority is None else ' / priority[i]'}, then the next, and so on"
    power = 1 - criterion.alpha
    return {1.0: "Σᵢ c[i] T[i]", 0.0: "Σᵢ c[i] log T[i]"}.get(power, f"Σᵢ c[i] T[i]^({power:g}) / ({power:g})")


def _values(name: str, values: Floats) -> str:
    low, high = values.min(), values.max()
    return f"{name} = {low:g}" if low == high else f"{name} from {low:g} to {high:g}"
