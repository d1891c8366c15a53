"""Section V's four ways to share the APs, and its measures of the result."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pfopt._util.arrays import Floats, Indices, group_max, group_sum
from pfopt._util.checks import check_finite
from pfopt._util.text import quote, shorten
from pfopt.certificate.violations import violation
from pfopt.errors import InputError
from pfopt.network import Network, refuse_supply
from pfopt.problem.allocation import Allocation, as_allocation, on_links
from pfopt.problem.problem import Problem
from pfopt.solving import solve
from pfopt.typing import Matrix
from pfopt.wlan.site import Site

SchemeName = Literal["PF", "MT", "SS-TF", "SS-AF", "pf", "mt", "ss-tf", "ss-af"]

if TYPE_CHECKING:
    # A type checker cannot tell a vector from a matrix, so this allows what is valid for either result.
    class FloatOrFloats(Floats, np.float64): ...  # type: ignore[misc]

else:
    FloatOrFloats = np.float64 | Floats


def share_aps(network: Network, link: Indices, claim: Floats) -> Allocation:
    """Split each AP's airtime among the chosen links, in proportion to their claims."""
    ap = network.links.channel[link]
    return on_links(network, link, claim / group_sum(ap, claim, network.shape[1])[ap])


def best_links(network: Network, score: Floats) -> Indices:
    """Each served station's link of highest score; among equals, the first AP's."""
    station = network.links.user
    best = np.flatnonzero(score == group_max(station, score, network.shape[0], -np.inf)[station])
    return best[np.append(True, station[best[1:]] != station[best[:-1]])]


def _maximum_throughput(site: Site) -> Allocation:
    _, ap, rate = site.network.links
    fastest = np.flatnonzero(rate == group_max(ap, rate, site.network.shape[1])[ap])
    return share_aps(site.network, fastest, np.ones(len(fastest)))


def _throughput_fair(site: Site) -> Allocation:
    link = best_links(site.network, site.snr)
    return share_aps(site.network, link, 1 / site.network.links.rate[link])


def _airtime_fair(site: Site) -> Allocation:
    link = best_links(site.network, site.snr)
    return share_aps(site.network, link, np.ones(len(link)))


ALLOCATORS: dict[str, Callable[[Site], Allocation]] = {
    "PF": lambda site: solve(site.network).allocation,
    "MT": _maximum_throughput,
    "SS-TF": _throughput_fair,
    "SS-AF": _airtime_fair,
}
SCHEMES: tuple[SchemeName, ...] = ("PF", "MT", "SS-TF", "SS-AF")
"""The names of the paper's four schemes, which :func:`airtime` describes."""
# The part by which a scheme of the caller's may overbook an AP: the certificate's default tolerance.
FEASIBLE = 1e-6


def with_extra(extra: Any) -> dict[str, Callable[[Site], Allocation]]:
    """The four schemes, and then the caller's, whose airtime is checked for feasibility."""
    extra = {} if extra is None else extra
    if not isinstance(extra, Mapping) or not all(isinstance(name, str) and callable(f) for name, f in extra.items()):
        raise InputError('extra must be a dict from names to functions of a Site, such as {"mine": my_scheme}.')
    for name in extra:
        if not name.strip() or name.upper() in ALLOCATORS:
            raise InputError(f"A scheme of yours cannot be named {quote(name)}. Give any but {', '.join(SCHEMES)}.")
    return ALLOCATORS | {name: partial(_checked, scheme) for name, scheme in extra.items()}


def _checked(scheme: Callable[[Site], Any], site: Site) -> Allocation:
    try:
        given = scheme(site)
    except (Exception, SystemExit) as error:
        raise InputError(f"It raised {shorten(f'{type(error).__name__}: {error}', 200)}.") from error
    if given is None:
        raise InputError("It returned None. Return airtime, with a row for each station and a column for each AP.")
    allocation = as_allocation(site.network, given)
    if broken := violation(Problem(site.network), allocation, FEASIBLE):
        raise InputError(
            f"Its airtime is not feasible. {broken} Give each AP shares of 0 or more, adding up to at most 1."
        )
    return allocation


def _allocate(site: Site, scheme: str) -> Allocation:
    if not isinstance(site, Site):
        raise InputError("A scheme needs each link's SNR. Give a Site, from wlan.generate or wlan.Site.from_snr.")
    if str(scheme).upper() not in ALLOCATORS:
        raise InputError(f"There is no scheme {quote(scheme)}. Choose from {', '.join(SCHEMES)}.")
    refuse_supply(site.network, "A scheme of section V")
    return ALLOCATORS[scheme.upper()](site)


def airtime(site: Site, scheme: SchemeName) -> Matrix:
    """Return the airtime that one of the paper's four schemes gives on a site.

    Parameters
    ----------
    site : Site
        The stations and APs.
    scheme : {"PF", "MT", "SS-TF", "SS-AF"}
        Only ``"PF"`` takes the weights into account.

        * ``"PF"``, proportional fairness: the optimum of :func:`pfopt.solve`.
        * ``"MT"``, maximum throughput: each AP splits its airtime equally among the stations with its highest rate.
        * ``"SS-TF"``, signal strength with throughput fairness: each station joins the AP with the highest SNR, and
          an AP's stations get equal throughput.
        * ``"SS-AF"``, signal strength with airtime fairness: the same association, with equal airtime.

    Returns
    -------
    Matrix
        The shares, stations x APs. They are sparse if the site's rates are.

    Raises
    ------
    InputError
        If ``site`` is not a :class:`Site`, the scheme is unknown, or an AP has a supply other than 1.
    NotCertifiedError
        If the answer of ``"PF"`` is not certified.

    Examples
    --------
    >>> import pfopt
    >>> pfopt.wlan.airtime(pfopt.wlan.Site.from_snr([[29], [10]]), "SS-TF").round(6).tolist()
    [[0.1], [0.9]]
    """
    return _allocate(site, scheme).matrix()


def throughput(site: Site, scheme: SchemeName) -> Floats:
    """Return each station's throughput under one of the paper's four schemes.

    Parameters
    ----------
    site : Site
        The stations and APs.
    scheme : {"PF", "MT", "SS-TF", "SS-AF"}
        The scheme, as for :func:`airtime`.

    Returns
    -------
    numpy.ndarray
        The throughputs, in the units of the rates.

    Raises
    ------
    InputError
        If ``site`` is not a :class:`Site`, the scheme is unknown, or an AP has a supply other than 1.
    NotCertifiedError
        If the answer of ``"PF"`` is not certified.

    Examples
    --------
    >>> import pfopt
    >>> pfopt.wlan.throughput(pfopt.wlan.Site.from_snr([[29], [10]]), "SS-TF").round(6).tolist()
    [5.4, 5.4]
    """
    return _allocate(site, scheme).throughput()


def jain(throughputs: ArrayLike | list[Any]) -> FloatOrFloats:
    r"""Return Jain's fairness index, :math:`(\sum_i T_i)^2 / (n \sum_i T_i^2)`, the paper's equation (14).

    It is 1 if all :math:`n` throughputs are equal, and :math:`1/n` if one station has everything. Stations without
    throughput count towards :math:`n`.

    Parameters
    ----------
    throughputs : array_like
        Each station's throughput, along the last axis.

    Returns
    -------
    float or numpy.ndarray
        One index for a vector, or one for each row of a matrix. It is NaN if every throughput is 0.

    Raises
    ------
    ValueError
        If there are no throughputs, or NumPy cannot convert them to an array of floats.

    Examples
    --------
    >>> import pfopt
    >>> float(pfopt.wlan.jain([3, 3, 0, 0]))
    0.5
    """
    values = np.asarray(throughputs, dtype=np.float64)
    with np.errstate(all="ignore"):
        values = values / values.max(axis=-1, keepdims=True)
        return values.sum(axis=-1) ** 2 / (values.shape[-1] * (values**2).sum(axis=-1))


def outage(throughputs: ArrayLike | list[Any], threshold: float = 1.0) -> FloatOrFloats:
    """Return the fraction of the stations whose throughput is below a threshold.

    Parameters
    ----------
    throughputs : array_like
        Each station's throughput, along the last axis.
    threshold : float, default 1
        In the units of the throughputs. A throughput within a relative 1e-9 of it does not count as below, so that
        rounding cannot cause an outage.

    Returns
    -------
    float or numpy.ndarray
        One fraction for a vector, or one for each row of a matrix.

    Raises
    ------
    InputError
        If ``threshold`` is not a finite number.

    Examples
    --------
    >>> import pfopt
    >>> float(pfopt.wlan.outage([0, 0.5, 1, 6]))
    0.5
    """
    check_finite("threshold", threshold)
    return (np.asarray(throughputs) < threshold * (1 - 1e-9)).mean(axis=-1)
