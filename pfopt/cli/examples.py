"""The networks that ``--example`` names."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pfopt import limits
from pfopt._util.text import quote
from pfopt.errors import InputError
from pfopt.network import Network
from pfopt.wlan.site import Site, generate


def example(name: str, weights: str | None, supply: str | None) -> tuple[Network, Site | None]:
    network, site = _example(name)
    if weights is None and supply is None:
        return network, site
    from pfopt.files.reading import one_or_each, weights_of

    given = weights and weights_of(weights, network.users)
    network = Network(network, given, supply=supply and one_or_each("supply", supply, network.channels))
    return network, site and replace(site, network=network)


def _example(name: str) -> tuple[Network, Site | None]:
    if name == "two-by-two":
        return Network([[1, 2], [1, 3]], users=["user1", "user2"], channels=["channel1", "channel2"]), None
    if name in ("office", "campus"):
        site = generate(seed=0) if name == "office" else generate(96, seed=1)
        stations, aps = (
            [f"{kind}{n + 1}" for n in range(size)]
            for kind, size in zip(("sta", "AP"), site.network.shape, strict=True)
        )
        network = Network(site.network, users=stations, channels=aps)
        return network, replace(site, network=network)
    if name == "gpus":
        return _cluster(), None
    if name == "fading":
        raise InputError("This example's rates vary from slot to slot. Use pfopt schedule --example fading.")
    raise InputError(f"There is no example {quote(name)}. Choose two-by-two, office, campus or gpus.")


def limits_of(name: str) -> tuple[limits.Limit, ...]:
    """On the campus's 4 x 4 grid, APs two apart in a row share a frequency. Its figures are invented."""
    if name != "campus":
        return ()
    return (
        limits.backhaul(24),
        limits.conflicts([(f"AP{ap + 1}", f"AP{ap + 3}") for ap in range(16) if ap % 4 < 2]),
        limits.total("lab", users=[f"sta{n}" for n in range(1, 17)], at_least=80),
        limits.total("guests", users=[f"sta{n}" for n in range(73, 97)], of="airtime", at_most=1),
    )


def _cluster() -> Network:
    """Invented speeds of 300 jobs, in steps a second. Some kinds of job gain more from a newer GPU than others."""
    rng, counts = np.random.default_rng(0), {"T4": 128, "V100": 64, "A100": 32, "H100": 8}
    gain = rng.uniform(0.3, 1.0, (300, 1)) * rng.uniform(0.9, 1.1, (300, 4))
    speeds = (rng.uniform(2, 20, (300, 1)) * np.array([1.0, 2.5, 5.0, 9.0]) ** gain).round(1)
    return Network(speeds, users=[f"job{n + 1}" for n in range(300)], channels=counts, supply=counts)
