"""Plots. Each takes Matplotlib axes as ``ax``, or makes its own, and returns them.

Axes that a plot makes lie on a new figure, so ``pfopt.plot.airtime(solution).figure.savefig("airtime.png")`` saves it.
"""

from pfopt.views.plots.convergence import bounds
from pfopt.views.plots.curves import study
from pfopt.views.plots.floor import floor_plan
from pfopt.views.plots.iterates import convergence
from pfopt.views.plots.region import throughput_region
from pfopt.views.plots.routed import edges
from pfopt.views.plots.shares import airtime, equivalent_airtime
from pfopt.views.plots.sharing import sharing_graph
from pfopt.views.plots.trade_off import trade_off

__all__ = [
    "airtime",
    "bounds",
    "convergence",
    "edges",
    "equivalent_airtime",
    "floor_plan",
    "sharing_graph",
    "study",
    "throughput_region",
    "trade_off",
]
