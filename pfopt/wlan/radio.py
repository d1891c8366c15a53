"""Section V's radio model: path loss and log-normal shadowing."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pfopt._util.arrays import Floats
from pfopt._util.checks import check_finite, check_positive
from pfopt.errors import InputError
from pfopt.wlan.rate_table import RateTable


@dataclass(frozen=True)
class Radio:
    r"""The radio model of the paper's section V: path loss with log-normal shadowing.

    At the distance :math:`d`, the SNR in dB is

    .. math:: \mathrm{SNR}_0 - 10 \gamma \log_{10}(d / d_0) + \sigma Z ,

    where :math:`Z` is standard normal, and independent for each pair of a station and an AP. The defaults are the
    paper's. Its "cell boundary" is read as the corner of a 20 m cell, which is the reading that matches its Table II.

    Parameters
    ----------
    exponent : float, default 3
        The path-loss exponent :math:`\gamma`.
    shadowing : float, default 6
        The standard deviation :math:`\sigma`, in dB.
    edge_snr : float, default 10
        The mean SNR at the cell's edge, :math:`\mathrm{SNR}_0`, in dB.
    edge_distance : float, default 14.14
        The distance :math:`d_0` from an AP to that edge, in metres.
    rate_table : RateTable, optional
        The rate for each SNR. By default it is the paper's Table I.

    Raises
    ------
    InputError
        If a number is not finite, ``exponent`` or ``edge_distance`` is not positive, or ``shadowing`` is negative.

    Examples
    --------
    >>> import pfopt
    >>> site = pfopt.wlan.generate([(10, 12)], radio=pfopt.wlan.Radio(shadowing=0))
    >>> round(float(site.snr.max()), 1)
    35.5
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

    def mean_snr(self, distance: ArrayLike) -> Floats:
        """Return the SNR before shadowing.

        Parameters
        ----------
        distance : array_like
            Distances from an AP, in metres. Anything below a centimetre counts as a centimetre.

        Returns
        -------
        numpy.ndarray
            The SNRs in dB, in the shape of ``distance``.

        Raises
        ------
        ValueError
            If NumPy cannot convert ``distance`` to an array of floats.

        Examples
        --------
        >>> import pfopt
        >>> pfopt.wlan.Radio(edge_distance=10).mean_snr([1, 10]).round(6).tolist()
        [40.0, 10.0]
        """
        metres = np.maximum(np.asarray(distance, dtype=np.float64), 0.01)
        return self.edge_snr - 10 * self.exponent * np.log10(metres / self.edge_distance)

    def _reach(self, deviations: float) -> float:
        """The distance at which the lowest rate needs shadowing this many standard deviations above its mean."""
        margin = self.edge_snr + deviations * self.shadowing - self.rate_table.snr[0]
        return float(self.edge_distance * 10 ** min(margin / (10 * self.exponent), 100))
