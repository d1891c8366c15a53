"""``pfopt verify``."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated, Any, cast

from typer import Option

from pfopt._util.text import Block, Printable
from pfopt.cli.flags import Json, Method, Output, Tol, check_output, deliver
from pfopt.cli.inputs import Input, takes_input
from pfopt.cli.modelling import Choice
from pfopt.errors import InputError
from pfopt.views.terminal import progress_bar

# An allocation that fails is tried at these. Beyond the last, to pass would say little for it.
LOOSER = (1e-12, 1e-11, 1e-10, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2)


@dataclass(frozen=True, repr=False)
class _NearMiss(Printable):
    report: Printable
    passes_at: float
    ok = False

    def blocks(self) -> list[Block]:
        return [*self.report.blocks(), f"It passes at --tol 1e{math.log10(self.passes_at):.0f}."]


@takes_input
def verify(
    source: Input,
    choice: Choice,
    allocation: Annotated[str | None, Option(metavar="FILE", help="Judge these airtime shares, as given.")] = None,
    method: Method = "auto",
    tol: Tol = 1e-6,
    as_json: Json = False,
    output: Output = None,
) -> None:
    """Check the paper's theorems on a network."""
    import pfopt
    from pfopt.files.results.allocations import read_allocation
    from pfopt.files.results.document import airtime_rows
    from pfopt.problem.allocation import as_allocation

    if allocation is not None and method != "auto":
        raise InputError("--method finds an allocation, and --allocation gives one. Leave one out.")
    check_output(output, [*source.paths, *choice.paths, allocation])
    loaded = source.load()
    network = loaded.network
    airtime = allocation and read_allocation(allocation, network)
    # A saved allocation brings its own model, unless a flag or a saved FILE names another.
    as_given = isinstance(airtime, pfopt.Solution) and choice == Choice() and not loaded.saved
    subject = network if as_given else choice.subject(loaded)
    with progress_bar("Checking"):
        report = pfopt.verify(subject, airtime, method=cast("pfopt.typing.MethodName", method), tol=tol)
        passes_at = None
        for looser in reversed([each for each in LOOSER if each > tol and allocation and not report.ok]):
            if not pfopt.verify(subject, airtime, tol=looser).ok:
                break
            passes_at = looser
    rows = [{"name": claim.name, "status": claim.status, "detail": claim.detail} for claim in report]

    def witness(found: Any) -> Any:
        if found and "airtime" in found:
            return found | {"airtime": airtime_rows(as_allocation(network, found["airtime"]))}
        return found

    def document() -> Any:
        more = ({"numbers": claim.numbers, "witness": witness(claim.witness)} for claim in report)
        claims = [row | extra for row, extra in zip(rows, more, strict=True)]
        return {"ok": report.ok, "claims": claims} | ({"passes_at": passes_at} if passes_at else {})

    deliver(_NearMiss(report, passes_at) if passes_at else report, as_json, output, document, lambda: {"claims": rows})
