"""Section V's radio model: path loss and log-normal shadowing."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from pfopt._util.arrays import Floats
from pfopt._util.checks import check_finite, check_positive
from pfopt.errors import InputError
from pfopt.wlan.rate_table import RateTable


@dataclass(frozen=True)
class Radio:
    """SNR in dB = ``edge_snr`` - 10 ``exponent`` log10(distance / ``edge_distance``) + shadowing.

    The defaults are the paper's. Its "cell boundary" is read as the corner of a 20 m cell, which is the
    reading that matches Table II. ``shadowing`` is a standard deviation in dB; distances are in metres.
    """

    exponent: float = 3.0
    shadowing: float = 6.0
    edge_snr: float = 10.0
    edge_distance: float = 10 * math.sqrt(2)
    rate_table: RateTable = field(default_factory=RateTable)

    def __post_init__(self) -> None:
        check_positive("exponent", self.exponent)
        check_positive("edge_distance", self.edge_distance)
        check_finite("edge_snr", self.edge_snr)
        check_finite("shadowing", self.shadowing)
        if self.shadowing < 0:
            raise InputError(f"shadowing is {self.shadowing:g}. Give a standard deviation of 0 dB or more.")

    def mean_snr(self, distance: Floats) -> Floats:
        """The SNR before shadowing. A station within a centimetre of an AP counts as a centimetre away."""
        return self.edge_snr - 10 * self.exponent * np.log10(np.maximum(distance, 0.01) / self.edge_distance)

    def _reach(self, deviations: float) -> float:
        """The distance at which the lowest rate needs this many standard deviations of luck."""
        margin = self.edge_snr + deviations * self.shadowing - self.rate_table.snr[0]
        return float(self.edge_distance * 10 ** min(margin / (10 * self.exponent), 100))
