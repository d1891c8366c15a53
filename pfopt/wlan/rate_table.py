"""From signal-to-noise ratio to data rate."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pfopt._util.arrays import Floats
from pfopt.errors import InputError


@dataclass(frozen=True)
class RateTable:
    """The least SNR at which each data rate works. The default is the paper's Table I, in Mbit/s.

    Both lists are kept as tuples, sorted by SNR and without any rate of 0.

    Parameters
    ----------
    snr : sequence of float, optional
        The thresholds, in dB.
    rates : sequence of float, optional
        The rate that each threshold allows.

    Raises
    ------
    InputError
        If the lists differ in length, have no positive rate, or hold a negative rate or a number that is not finite.
        Also if a threshold is repeated, or a higher threshold has a lower rate.

    Examples
    --------
    >>> import pfopt
    >>> pfopt.wlan.RateTable(snr=[20, 5], rates=[100, 10])
    RateTable(snr=(5.0, 20.0), rates=(10.0, 100.0))
    """

    snr: tuple[float, ...] = (6, 10, 11, 12, 13, 16, 19, 26, 29)
    rates: tuple[float, ...] = (1, 6, 9, 12, 18, 24, 36, 48, 54)

    if TYPE_CHECKING:
        # The constructor takes any sequences, and the attributes are tuples.
        def __init__(self, snr: ArrayLike = ..., rates: ArrayLike = ...) -> None: ...

    def __post_init__(self) -> None:
        try:
            steps = np.array([self.snr, self.rates], dtype=np.float64).reshape(2, -1)
        except (TypeError, ValueError):
            raise InputError("The rate table needs two lists of numbers: one SNR for each rate.") from None
        # Table I itself starts with the rate 0 at an SNR of minus infinity.
        steps = steps[:, steps[1] != 0]
        snr, rates = steps[:, np.argsort(steps[0])]
        if len(snr) == 0 or not np.isfinite(steps).all() or rates.min() < 0:
            raise InputError("The rate table needs at least one row, with finite SNRs and positive rates.")
        if (wrong := (np.diff(snr) == 0) | (np.diff(rates) < 0)).any():
            at = int(np.argmax(wrong))
            raise InputError(
                f"The rate table gives {rates[at]:g} at {snr[at]:g} dB and {rates[at + 1]:g} at "
                f"{snr[at + 1]:g} dB. Give each SNR once, with rates that do not fall as it rises."
            )
        object.__setattr__(self, "snr", tuple(snr.tolist()))
        object.__setattr__(self, "rates", tuple(rates.tolist()))

    def rate(self, snr: ArrayLike | list[Any]) -> Floats:
        """Return the highest rate whose threshold each SNR reaches.

        Parameters
        ----------
        snr : array_like
            SNRs in dB. NaN stands for a signal that is not heard.

        Returns
        -------
        numpy.ndarray
            The rates, in the shape of ``snr``. A rate is 0 below the lowest threshold, and for NaN.

        Raises
        ------
        ValueError
            If NumPy cannot convert ``snr`` to an array of floats.

        Examples
        --------
        >>> import pfopt
        >>> pfopt.wlan.RateTable().rate([5.9, 6, 18.9, 40]).tolist()
        [0.0, 1.0, 24.0, 54.0]
        """
        # The allowance keeps -83.1 dBm over a floor of -95.1 dBm at 12 dB, whatever the subtraction rounds to.
        reached = np.fmax(np.asarray(snr, dtype=np.float64) + 1e-9, -np.inf)
        return np.array((0.0, *self.rates))[np.searchsorted(self.snr, reached, side="right")]
