"""Table II, Figures 2 to 5 and each statement of section V, beside our results."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from harness import DOCS, duration, publish, seconds, section_v
from matplotlib.figure import Figure

import pfopt
from pfopt import plot, wlan

TRIALS = 1000
STATIONS = (2, 4, 8, 16, 32, 48, 64, 128, 256)
LOADS = (0.0625, 0.25, 0.5, 0.625, 0.75, 0.8125, 0.875, 1.0)
TABLE_II = {
    "PF": (0.759, 0.779, 0.797),
    "MT": (0.432, 0.291, 0.277),
    "SS-TF": (0.612, 0.604, 0.635),
    "SS-AF": (0.649, 0.639, 0.661),
}


def studies(jobs: int | None = None) -> tuple[wlan.Study, wlan.Study]:
    return wlan.study(STATIONS, trials=TRIALS, jobs=jobs), wlan.study(64, LOADS, trials=TRIALS, jobs=jobs)


def mark(holds: Any) -> str:
    return "yes" if holds else "**no**"


def table_two(uniform: wlan.Study) -> Iterator[tuple[object, ...]]:
    ours = uniform.to_frame().set_index(["scheme", "stations"])
    for scheme, entries in TABLE_II.items():
        for stations, theirs in zip((32, 48, 64), entries, strict=True):
            row = ours.loc[scheme, stations]
            yield scheme, stations, theirs, f"{row.jain:.3f} ± {row.jain_ci:.3f}", mark(abs(row.jain - theirs) <= 0.03)


def _tables(study: wlan.Study, index: str, *measures: str) -> list[Any]:
    return [study.to_frame().pivot(index=index, columns="scheme", values=measure) for measure in measures]


def _lowest_outage(outage: Any, half: Any) -> bool:
    """No other scheme is below PF by more than the two intervals."""
    return bool((outage.add(half).min(axis=1) >= outage.PF - half.PF).all())


def uniform_statements(uniform: wlan.Study) -> Iterator[tuple[object, ...]]:
    total, jain, outage, half = _tables(uniform, "stations", "throughput", "jain", "outage", "outage_ci")
    few, many = STATIONS[0], STATIONS[-1]
    office = section_v(64, 4)
    pfopt.solve(office, method="parallel")
    time = seconds(partial(pfopt.solve, office, method="parallel"))
    yield (
        "64x16 takes about 0.6 s (MATLAB, 2 GHz Pentium)",
        f"{duration(time)} by `parallel`",
        f"{mark(time < 0.6)}, and faster",
    )
    radio = wlan.Radio()
    margin = radio.edge_snr - radio.rate_table.snr[0]
    yield "The cell boundary has a 4 dB margin for 1 Mbit/s", f"{margin:g} dB, by the set-up", mark(margin == 4)
    near = total.PF[few] / total.MT[few]
    yield "With few stations PF's throughput nears MT's", f"{near:.1%} of it at {few}", mark(near > 0.95)
    shared, single, strongest = np.mean([_structure(seed, few, many) for seed in range(100)], axis=0)
    yield "Most APs then serve just one station", f"{1 - shared:.0%} of those in use", mark(shared < 0.5)
    near = total.PF[many] / total["SS-AF"][many]
    yield "With many stations it nears SS-AF's", f"{near:.1%} of it at {many}", mark(abs(near - 1) < 0.05)
    yield "Most stations then use one AP", f"{single:.0%}", mark(single > 0.5)
    yield "That AP is usually the strongest", f"for {strongest:.0%} of them", mark(strongest > 0.5)
    lead = total.PF / total["SS-TF"] - 1
    yield "PF beats SS-TF for few and for many", f"by {lead.min():.0%} to {lead.max():.0%}", mark(lead.min() > 0)
    lead = total["SS-AF"] / total["SS-TF"] - 1
    found = f"by {lead[few]:.1%} at {few} and {lead[many]:.0%} at {many}"
    yield "SS-AF beats SS-TF only with many stations", found, mark(lead[few] < 0.02 and lead[many] > 0.1)
    jain = jain.loc[[32, 48, 64]]
    behind = (jain.drop(columns="MT").min(axis=1) - jain.MT).min()
    yield "MT is much the least fair", f"its index is {behind:.2f} or more below the others", mark(behind > 0.1)
    ahead = (jain.PF - jain.drop(columns="PF").max(axis=1)).min()
    yield "PF is the fairest", f"its index is {ahead:.2f} or more above the others", mark(ahead > 0)
    yield "MT starves many stations", f"{outage.MT[64]:.0%} outage at 64", mark(outage.MT[64] > 0.25)
    found = "; ".join(f"{outage.PF[n]:.1%} against SS-AF's {outage['SS-AF'][n]:.1%} at {n}" for n in (32, 128, many))
    yield "PF has the lowest outage", found, mark(_lowest_outage(outage, half))


def _structure(seed: int, few: int, many: int) -> tuple[float, float, float]:
    """With few stations, the APs that are shared; with many, the stations on one AP, and on their strongest."""
    holders = (wlan.airtime(wlan.generate(few, seed=seed), "PF") > 0).sum(axis=0)
    site = wlan.generate(many, seed=seed)
    fair, strongest = wlan.airtime(site, "PF") > 0, wlan.airtime(site, "SS-AF") > 0
    single = fair.sum(axis=1) == 1
    return (holders > 1).sum() / (holders > 0).sum(), single.mean(), (fair & strongest)[single].any(axis=1).mean()


def hot_spot_statements(hot: wlan.Study) -> Iterator[tuple[object, ...]]:
    total, outage = _tables(hot, "load", "throughput", "outage")
    rise = 100 * (outage.iloc[-1] - outage.iloc[0])
    found = f"{rise['SS-TF']:+.0f} points for SS-TF, {rise['SS-AF']:+.0f} for SS-AF, {rise.MT:+.1f} for MT"
    yield (
        "A hot spot raises the other schemes' outage",
        found,
        f"{mark(min(rise['SS-TF'], rise['SS-AF']) > 10)} for SS; {mark(rise.MT > 3.5)} for MT",
    )
    yield "PF's outage rises by only 3.5 points", f"{rise.PF:.1f} points", mark(abs(rise.PF - 3.5) <= 0.3)
    fall = 1 - total.iloc[-1] / total.iloc[0]
    yield "A hot spot lowers throughput", f"by {fall.min():.0%} to {fall.max():.0%}", mark(fall.min() > 0)
    better = (total["SS-TF"] < total.PF) & (outage["SS-TF"] > outage.PF)
    yield "PF beats SS-TF in throughput and outage", f"at {better.sum()} of {len(better)} loads", mark(better.all())
    lead = total.PF - total["SS-AF"]
    after = int(np.argmax(lead > 0))
    crossing = np.interp(0, lead.iloc[after - 1 : after + 1], lead.index[after - 1 : after + 1])
    yield "PF's throughput passes SS-AF's above 80% load", f"at {crossing:.0%}", mark(abs(crossing - 0.8) <= 0.05)
    part = total.PF / total.MT
    yield "PF has less throughput than MT", f"{part.min():.0%} to {part.max():.0%} of it", mark(part.max() < 1)


def figures(uniform: wlan.Study, hot: wlan.Study) -> None:
    panels = ((uniform, "throughput"), (uniform, "outage"), (hot, "outage"), (hot, "throughput"))
    figure = Figure((10, 7.6), layout="constrained")
    for number, (study, measure), ax in zip((2, 3, 4, 5), panels, figure.subplots(2, 2).flat, strict=True):
        plot.study(study, measure, ax=ax).set_title(f"Figure {number}: {ax.get_title()}", fontsize="medium")
        if study is uniform:
            ax.set_xscale("log", base=2)
            ax.set_xticks(ticks := [n for n in STATIONS if n != 48], map(str, ticks))
    figure.savefig(DOCS / "figures" / "section-v.png", dpi=110)


if __name__ == "__main__":
    uniform_study, hot_study = studies()
    columns = ("scheme", "stations", "paper", "pfopt", "within 0.03")
    publish("wifi.md", "table-two", columns, table_two(uniform_study))
    statements = [*uniform_statements(uniform_study), *hot_spot_statements(hot_study)]
    publish("wifi.md", "statements", ("the paper says", "pfopt finds", "reproduced"), statements)
    if "--write" in sys.argv:
        figures(uniform_study, hot_study)
