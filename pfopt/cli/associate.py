"""``pfopt associate``."""

from __future__ import annotations

from typing import Annotated, Any

from typer import Option

from pfopt._util.text import listing
from pfopt.cli.flags import Json, Output, check_output, deliver
from pfopt.cli.inputs import Input, takes_input
from pfopt.errors import InputError


@takes_input
def associate(
    source: Input,
    busy: Annotated[float, Option(help="The part of an AP's time that the written TXOP/CW ratios fill.")] = 0.9,
    as_json: Json = False,
    output: Output = None,
) -> None:
    """Give each station one AP."""
    import pfopt
    from pfopt.files.results.document import airtime_rows

    if not 0 < busy <= 0.999:
        raise InputError(f"--busy is {busy:g}. Give a fraction above 0 and up to 0.999; contention takes the rest.")
    check_output(output, source.paths)
    network, site, saved, limits = source.load()
    if names := [limit.name for limit in (saved.criterion.limits if saved else limits)]:
        raise InputError(f"associate cannot respect the limit {listing(names)}. Give it the table of rates alone.")
    plan = pfopt.associate(site or network)

    def rows() -> list[dict[str, Any]]:
        used = plan.allocation.ordered()
        # Every AP's shares add up to 1, so a share's ratio is that of a station alone, times the share.
        ratios = used.share * pfopt.wlan.ratios_from_shares([1.0], busy=busy)
        extras = zip(airtime_rows(used), plan.throughput[used.user].tolist(), ratios.tolist(), strict=True)
        return [row | {"throughput": throughput, "txop_cw": ratio} for row, throughput, ratio in extras]

    def figures(of: Any) -> dict[str, Any]:
        return {"channel": of.channel, "throughput": of.throughput, "utility": of.utility}

    summary = {"utility": plan.utility, "bound": plan.bound, "optimal": plan.optimal}
    labels = {"users": network.users, "channels": network.channels}
    unserved = [{"user": label, "share": 0, "throughput": 0} for label in plan.fractional.unserved]
    deliver(
        plan,
        as_json,
        output,
        lambda: (
            labels
            | figures(plan)
            | summary
            | {"airtime": rows(), "strongest": plan.strongest and figures(plan.strongest)}
        ),
        lambda: {"airtime": rows() + unserved, "summary": [summary]},
    )
