"""The cure for values of the wrong kind. A flag is offered only if the values fit it."""

from __future__ import annotations

import re
import shlex
from collections.abc import Callable, Sequence

import numpy as np

from pfopt._util.arrays import Floats
from pfopt._util.text import plain
from pfopt.errors import InputError
from pfopt.files.request import Request

# Where nearly all of a link's readings lie, in dBm or dB.
PLAUSIBLE = {"rssi": (-150, -10), "snr": (-50, 150)}
# What surveys write for an RSSI that was not heard, and Wi-Fi drivers for one that they do not know.
NOT_HEARD, UNKNOWN = 100, -1
# Negative SNRs mostly lie above this, and signal strengths in dBm below it.
_BETWEEN_KINDS = -25


def flag(name: str, value: str) -> str:
    """A flag that can be pasted into a shell."""
    return f"--{name} {shlex.quote(plain(value))}"


def for_marker(odd: Floats, request: Request) -> str:
    """A sentence that offers ``--missing``, if the values that are out of range are all the same."""
    if len(np.unique(odd)) != 1:
        return ""
    return f" If it stands for no {'report' if request.trace else 'link'}, add --missing {odd[0]:.15g}."


def for_negative_rates(values: Floats, request: Request) -> str:
    negative = values[values < 0]
    in_dbm = (negative < _BETWEEN_KINDS).mean() > 0.5
    kind, what = ("rssi", "signal strengths in dBm") if in_dbm else ("snr", "SNRs in dB")
    cure = f"If these are {what}, add --values {kind}." if _mostly_plausible(negative, kind) else "Give 0 or more."
    return cure + for_marker(negative, request)


def for_positive_rssi(values: Floats, titles: Sequence[str]) -> str:
    """Tools write an RSSI without its minus sign, or as a margin over the noise. Each reverses the other's order."""
    heard, cures = values[(values > 0) & (values != NOT_HEARD)], []
    if _mostly_plausible(-heard, "rssi"):
        cures.append("If the minus sign is missing, so that 40 is stronger than 80, add --values unsigned-rssi.")
    if _mostly_plausible(heard, "snr") and not any(re.search(r"(?i)(\b|_)dbm\b", title) for title in titles):
        cures.append("If these are dB above the noise, so that 40 is stronger than 20, add --values snr.")
    return " ".join(cures) or "Check --values."


def check_rssi_sign(values: Floats, titles: Sequence[str], place: Callable[[int], str], request: Request) -> None:
    """Refuse signal strengths in dBm of which none is negative."""
    if request.values != "rssi" or request.form or ((values < 0) & (values != UNKNOWN)).any():
        return
    if (positive := (values > 0) & (values != NOT_HEARD)).any():
        at = int(np.argmax(positive))
        raise InputError(f"{place(at)}: {values[at]:g} is too strong for dBm. {for_positive_rssi(values, titles)}")


def _mostly_plausible(values: Floats, kind: str) -> bool:
    low, high = PLAUSIBLE[kind]
    return len(values) > 0 and bool(((values >= low) & (values <= high)).mean() > 0.5)
