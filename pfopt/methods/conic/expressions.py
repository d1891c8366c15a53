"""A model's airtime and throughput as CVXPY expressions in the caller's units."""

from __future__ import annotations

from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from pfopt.methods.conic.program import Program
from pfopt.network import Network
from pfopt.problem.rows import sums_by
from pfopt.problem.utility import named


def throughput(network: Network, program: Program) -> Any:
    user, _, rate = network.links
    return named("rate", sums_by(user, rate * program.units.share, network.shape[0])) @ program.share


def airtime(network: Network, program: Program) -> Any:
    """Users x channels. Column storage keeps its matrix at one entry a link."""
    (user, channel, _), (users, channels) = network.links, network.shape
    spread = sparse.csc_array(
        (program.units.share, channel * users + user, np.arange(len(user) + 1)), shape=(users * channels, len(user))
    )
    return cp.reshape(named("spread", spread) @ program.share, (users, channels), order="F")
