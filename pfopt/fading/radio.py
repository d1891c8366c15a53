"""Seeded Rayleigh fading, and the rates that a cellular link reports."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pfopt._util.arrays import Floats
from pfopt._util.checks import check_finite, check_whole
from pfopt._util.text import quote
from pfopt.errors import InputError

MOST_VALUES = 10**9


class CqiTable(NamedTuple):
    """The efficiency in bit/s/Hz for each 4-bit CQI. CQI 0 is out of range."""

    title: str
    efficiency: Floats


def _efficiencies(code_rates: dict[int, tuple[int, ...]]) -> Floats:
    """From the code rates, in 1024ths, for each number of bits a symbol. The specification rounds to four decimals."""
    exact = np.array([0, *(bits * rate / 1024 for bits, rates in code_rates.items() for rate in rates)])
    return np.floor(exact * 1e4 + 0.5) / 1e4


CQI_TABLES = {
    "64qam": CqiTable(
        "64QAM table, 3GPP TS 38.214 Table 5.2.2.1-2",
        _efficiencies({2: (78, 120, 193, 308, 449, 602), 4: (378, 490, 616), 6: (466, 567, 666, 772, 873, 948)}),
    ),
    "256qam": CqiTable(
        "256QAM table, 3GPP TS 38.214 Table 5.2.2.1-3",
        _efficiencies({2: (78, 193, 449), 4: (378, 490, 616), 6: (466, 567, 666, 772, 873), 8: (711, 797, 885, 948)}),
    ),
}


def shannon(snr_db: Floats) -> Floats:
    """log2(1 + SNR), in bit/s/Hz."""
    return np.logaddexp2(0.0, snr_db * (math.log2(10) / 10))


def rayleigh(
    mean_snr_db: ArrayLike, *, slots: int, channels: int = 1, doppler: float | None = None, seed: int = 0
) -> Floats:
    r"""Draw a trace of SNRs under Rayleigh fading.

    As a ratio of powers, each SNR is exponentially distributed. Users and channels fade independently.

    Parameters
    ----------
    mean_snr_db : array_like
        For each user, the mean of that ratio, expressed in dB.
    slots : int
        The number of slots.
    channels : int, default 1
        The number of channels.
    doppler : float, optional
        The greatest Doppler shift :math:`f` in cycles a slot, from 0 to 0.5. The fading then follows Clarke's model:
        the complex gain has the autocorrelation :math:`J_0(2 \pi f \tau)` at a lag of :math:`\tau` slots. By default
        the slots are independent.
    seed : int, default 0
        The seed of the random numbers.

    Returns
    -------
    numpy.ndarray
        SNRs in dB, slots x users x channels. Turn them into rates before passing them to the other functions.

    Raises
    ------
    InputError
        If a mean is not finite, an option is out of range, or the trace would have over :math:`10^9` values.

    Examples
    --------
    >>> import numpy as np, pfopt
    >>> snr = pfopt.fading.rayleigh([10, 20], slots=1000)
    >>> rates = np.log2(1 + 10 ** (snr / 10))
    >>> rates.shape
    (1000, 2, 1)
    """
    try:
        means = np.atleast_1d(np.array(mean_snr_db, dtype=np.float64))
    except (TypeError, ValueError):
        means = np.empty(0)
    if means.ndim != 1 or means.size == 0 or not np.isfinite(means).all():
        raise InputError(f"mean_snr_db is {quote(mean_snr_db)}. Give one finite number for each user.")
    check_whole("channels", channels, most=MOST_VALUES // len(means))
    check_whole("slots", slots, most=MOST_VALUES // (len(means) * channels))
    check_whole("seed", seed, least=0)
    rng = np.random.default_rng(seed)
    if doppler is None:
        power = rng.standard_exponential((slots, len(means), channels))
    else:
        check_finite("doppler", doppler)
        if not 0 <= doppler <= 0.5:
            raise InputError(
                f"doppler is {doppler:g}. Give 0 to 0.5 cycles a slot: the shift in Hz times a slot's seconds."
            )
        power = _correlated(rng, slots, len(means), channels, doppler)
    return 10 * np.log10(np.maximum(power, 1e-300)) + means[:, None]


def _correlated(rng: np.random.Generator, slots: int, users: int, channels: int, doppler: float) -> Floats:
    """A sum of waves with Gaussian amplitudes, so close in frequency that it repeats only long after the last slot."""
    from scipy.signal import ZoomFFT

    waves = max(256, math.ceil(8 * doppler * slots))
    # Each wave carries the power of its part of Clarke's spectrum.
    power = np.diff(np.arcsin(np.linspace(-1, 1, waves + 1))) / math.pi
    summed = ZoomFFT(waves, [0, slots * 2 * doppler / waves], slots, fs=1)
    faded = np.empty((slots, users, channels))
    for user in range(users):
        real, imaginary = rng.normal(size=(2, channels, waves)) * np.sqrt(power / 2)
        faded[:, user] = np.abs(summed(real + 1j * imaginary)).T ** 2
    return faded
