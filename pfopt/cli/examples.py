"""The networks that ``--example`` names."""

from __future__ import annotations

from dataclasses import replace

from pfopt.errors import InputError
from pfopt.network import Network
from pfopt.text import quote
from pfopt.wlan.site import Site, generate


def example(name: str, weights: str | None) -> tuple[Network, Site | None]:
    given = None
    if weights is not None:
        from pfopt.files.reading import per_user_option

        if (given := per_user_option(weights)) is None:
            raise InputError(f"--weights {quote(weights)} is no file and no list of numbers. Give one, such as 60,40.")
    if name == "two-by-two":
        return Network([[1, 2], [1, 3]], given, users=["user1", "user2"], channels=["channel1", "channel2"]), None
    if name == "office":
        site = generate(seed=0)
        stations, aps = (
            [f"{kind}{n + 1}" for n in range(size)]
            for kind, size in zip(("sta", "AP"), site.network.shape, strict=True)
        )
        network = Network(site.network, given, users=stations, channels=aps)
        return network, replace(site, network=network)
    raise InputError(f"There is no example {quote(name)}. Choose two-by-two or office.")
