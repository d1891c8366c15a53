"""Several schedulers on one trace, beside its optimum."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from pfopt._util.text import Block, Printable, Table, mention, shorten, with_noun
from pfopt.fading.auditing import Audit, audit_of
from pfopt.fading.hindsight import Optimum, optimum_of
from pfopt.fading.online import grants_of, maximum_rate, round_robin
from pfopt.fading.trace import Grants, Trace
from pfopt.problem.criterion import Criterion
from pfopt.solution.summary import ROWS, extremes, model_name

ONLINE, YOURS = "online", "your grants"


@dataclass(frozen=True, eq=False, repr=False)
class Contest(Printable):
    trace: Trace
    window: float
    optimum: Optimum
    grants: Mapping[str, Grants]
    audits: Mapping[str, Audit]

    def efficiency_at(self, window: float) -> float:
        return audit_of(grants_of(self.trace, window)[1], self.optimum, self.trace.alpha).efficiency

    def schedulers(self) -> list[dict[str, Any]]:
        rows = []
        for name, audit in self.audits.items():
            losers, parts = audit._losers()
            row = {"scheduler": name, "efficiency": audit.efficiency, "total": audit.throughput.sum()}
            rows.append(row | {"lost_most": self.trace.people.users[losers[0]], "its_part": parts[0]})
        return rows

    def users(self) -> list[dict[str, Any]]:
        people, best = self.trace.people, self.optimum
        return [
            {"user": label, "weight": people.weights[i], "policy": best.policy[i], "optimum": best.throughput[i]}
            | {name: audit.throughput[i] for name, audit in self.audits.items()}
            for i, label in enumerate(people.users)
        ]

    def document(self) -> dict[str, Any]:
        best, (slots, _, channels) = self.optimum, self.trace.rates.shape
        more = ({"throughput": audit.throughput, "starved": audit.starved} for audit in self.audits.values())
        figures = {"ok": best.certificate.ok} | asdict(best.certificate)
        return {
            "users": self.trace.people.users,
            "weights": self.trace.people.weights,
            "slots": slots,
            "channels": channels,
            "alpha": self.trace.alpha,
            "window": self.window,
            "optimum": {
                "throughput": best.throughput,
                "utility": best.utility,
                "policy": best.policy,
                "certificate": figures,
            },
            "schedulers": [row | extra for row, extra in zip(self.schedulers(), more, strict=True)],
        }

    def blocks(self) -> list[Block]:
        best, labels, alpha = self.optimum, self.trace.people.users, self.trace.alpha
        rows: list[Any] = [("optimum", "1.0000", best.throughput.sum(), "")]
        for name, efficiency, total, loser, part in (row.values() for row in self.schedulers()):
            shown = f"{name}, window {self.window:g}" if name == ONLINE else name
            lost_most = f"{with_noun('user', loser, 24)}, with {part:.1%} of its optimum"
            rows.append((shown, f"{efficiency:.4f}", total, lost_most))
        users, title = extremes(best.throughput, np.flatnonzero(best.served), ROWS, "user", "optimum")
        means = [
            (shorten(labels[i], 32), best.throughput[i], *(audit.throughput[i] for audit in self.audits.values()))
            for i in users
        ]
        absent = [labels[i] for i in np.flatnonzero(~best.served)]
        return [
            f"{'PF' if alpha == 1 else model_name(Criterion(alpha))} over a trace: {self.trace.size_in_words()}",
            str(best.certificate),
            *([f"Never any rate for {mention('user', absent, 4)}"] if absent else []),
            Table("Schedulers", ("scheduler", "efficiency", "total throughput", "lost most"), "lrrl", rows),
            Table(f"{title}: mean throughput", ("user", "optimum", *self.audits), "l" + "r" * len(rows), means),
            *(
                f"Starved by {name}: {mention('user', audit.starved)}."
                for name, audit in self.audits.items()
                if audit.starved
            ),
        ]


def contest(trace: Trace, window: float, yours: Grants | None) -> Contest:
    grants = {
        ONLINE: grants_of(trace, window)[0],
        "round robin": round_robin(trace),
        "maximum rate": maximum_rate(trace),
    }
    grants |= {} if yours is None else {YOURS: yours}
    best = optimum_of(trace)
    audits = {name: audit_of(trace.throughput(each), best, trace.alpha) for name, each in grants.items()}
    return Contest(trace, window, best, grants, audits)
