"""A model in LaTeX. Users and channels are numbered from 1, so that no label becomes markup."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from pfopt.network import Network
from pfopt.problem.criterion import Criterion

# Up to this many links, every sum is written out with its numbers.
SMALL = 9


class User(NamedTuple):
    """In LaTeX: its index and its data. A limit that it does not have is empty."""

    i: str
    weight: str
    floor: str
    cap: str
    priority: str
    links: list[Link]


class Link(NamedTuple):
    i: str
    k: str
    rate: str

    @property
    def share(self) -> str:
        return f"P_{{{self.i}{',' * (len(self.i + self.k) > 2)}{self.k}}}"


def _number(value: float) -> str:
    digits, _, power = f"{value:.6g}".partition("e")
    return rf"{digits} \cdot 10^{{{int(power)}}}" if power else digits


def _times(factor: str, term: str) -> str:
    return term if factor == "1" else rf"{factor}\, {term}"


class Formulas:
    """A large model is written for one user i and one channel k, which stand for all."""

    def __init__(self, network: Network, criterion: Criterion) -> None:
        self.alpha, self.radio, self.alone = criterion.alpha, criterion.one_radio, criterion.individual
        self.small, self.max_min = len(network.links.rate) <= SMALL, criterion.alpha == math.inf
        if not self.small:
            given = ("f_i", criterion.floor, ""), ("g_i", criterion.cap, ""), (r"\pi_i", criterion.priority, "1")
            least, most, rank = (none if values is None else name for name, values, none in given)
            self.users = [User("i", "c_i", least, most, rank, [Link("i", "k", "b_{ik}")])]
            self.supply = {"k": "s_k" if network.has_supply else "1"}
            return
        links = [Link(str(i + 1), str(k + 1), _number(rate)) for i, k, rate in zip(*network.links, strict=True)]
        priority, floor, cap = criterion.bounds(network.shape[0])
        self.users = [
            User(
                str(i + 1),
                _number(network.weights[i]),
                _number(floor[i]) if floor[i] else "",
                _number(cap[i]) if cap[i] < math.inf else "",
                _number(priority[i]),
                [link for link in links if link.i == str(i + 1)],
            )
            for i in sorted(set(network.links.user))
        ]
        self.supply = {str(k + 1): _number(network.supply[k]) for k in sorted(set(network.links.channel))}

    def _sum(self, over: str, terms: Iterable[str], sign: str = "+") -> str:
        return f" {sign} ".join(terms) if self.small else rf"\textstyle\sum_{{{over}}} {''.join(terms)}"

    def _each_link(self, write: Callable[[User, Link], str]) -> list[str]:
        return [write(user, link) for user in self.users for link in user.links]

    def _objective(self) -> str:
        if self.max_min:
            return "t"
        if self.alone:
            return self._sum("i,k", self._each_link(lambda u, j: _times(u.weight, rf"\log({_times(j.rate, j.share)})")))
        power = _number(1 - self.alpha)
        form = {0.0: "T_{#}", 1.0: r"\log T_{#}"}.get(self.alpha, rf"\frac{{T_{{#}}^{{{power}}}}}{{{power}}}")
        return self._sum("i", (_times(user.weight, form.replace("#", user.i)) for user in self.users))

    def _constraints(self) -> list[tuple[str, list[tuple[str, str, str]]]]:
        """For each kind, the index that it runs over, and each row's multiplier, smaller side and larger side."""
        links = [link for user in self.users for link in user.links]
        kinds = [
            ("i", [(f"w_{{{u.i}}}", _times(u.priority, "t"), f"T_{{{u.i}}}") for u in self.users if self.max_min]),
            (
                "k",
                [
                    (rf"\lambda_{{{k}}}", self._sum("i", (link.share for link in links if link.k == k)), supply)
                    for k, supply in self.supply.items()
                ],
            ),
            ("i", [(rf"\mu_{{{u.i}}}", u.floor, f"T_{{{u.i}}}") for u in self.users if u.floor]),
            ("i", [(rf"\nu_{{{u.i}}}", f"T_{{{u.i}}}", u.cap) for u in self.users if u.cap]),
            (
                "i",
                [
                    (rf"\rho_{{{u.i}}}", self._sum("k", (j.share for j in u.links)), "1")
                    for u in self.users
                    if self.radio
                ],
            ),
        ]
        return [(over, rows) for over, rows in kinds if rows]

    def _priced_slacks(self) -> list[tuple[str, list[str]]]:
        return [
            (over, [f"{dual} ({large} - {small.replace('+', '-')})" for dual, small, large in rows])
            for over, rows in self._constraints()
        ]

    def _bid(self, user: User, link: Link) -> str:
        worth = user.weight if self.alpha == 0 else f"w_{{{user.i}}}"
        more = rf" + \mu_{{{user.i}}}" * bool(user.floor) + rf" - \nu_{{{user.i}}}" * bool(user.cap)
        return _times(link.rate, f"({worth}{more})" if more or (self.alpha == 0 and link.rate != "1") else worth)

    def _cost(self, link: Link) -> str:
        return rf"\lambda_{{{link.k}}}" + rf" + \rho_{{{link.i}}}" * self.radio

    def _bids(self) -> list[str]:
        """The dual's constraints."""
        if self.alone:
            return []
        bids = self._each_link(lambda user, link: rf"{self._bid(user, link)} \le {self._cost(link)}")
        total = self._sum("i", (_times(user.priority, f"w_{{{user.i}}}") for user in self.users))
        return bids + [f"{total} = 1"] * self.max_min

    def _signs(self) -> str:
        return ", ".join(rows[0][0].partition("_")[0] for _, rows in self._constraints()) + r" \ge 0"

    def program(self) -> list[tuple[str, list[str]]]:
        sums = [f"T_{{{u.i}}} = {self._sum('k', (_times(j.rate, j.share) for j in u.links))}" for u in self.users]
        rows = [
            rf"{small} \le {large} \qquad [{dual}]" for _, each in self._constraints() for dual, small, large in each
        ]
        return [
            ("maximise", [self._objective() + r"\qquad\text{(the first level)}" * self.max_min]),
            ("where", [] if self.alone else sums),
            ("subject to", [*rows, r"P \ge 0"]),
        ]

    def lagrangian(self) -> list[tuple[str, list[str]]]:
        slacks = [rf"\quad + {self._sum(over, [term])}" for over, terms in self._priced_slacks() for term in terms]
        return [("Lagrangian", [f"L = {self._objective()}", *slacks])]

    def dual(self) -> list[tuple[str, list[str]]]:
        users = self.users
        terms = [self._sum("k", (_times(supply, rf"\lambda_{{{k}}}") for k, supply in self.supply.items()))]
        for sign, each in (
            ("-", [_times(u.floor, rf"\mu_{{{u.i}}}") for u in users if u.floor]),
            ("+", [_times(u.cap, rf"\nu_{{{u.i}}}") for u in users if u.cap]),
            ("+", [rf"\rho_{{{u.i}}}" for u in users if self.radio]),
        ):
            terms += [rf"\quad {sign} {self._sum('i', each, sign)}"] * bool(each)
        terms += [rf"\quad + {self._sum('i,k' if self.alone else 'i', [term])}" for term in self._conjugates()]
        return [("dual: minimise", terms), ("subject to", [*self._bids(), self._signs()])]

    def _conjugates(self) -> list[str]:
        """The most that a user can gain, if it pays w for each unit of throughput."""

        def logarithm(weight: str, top: str, bottom: str) -> str:
            return _times(weight, rf"\left(\log \frac{{{top}}}{{{bottom}}} - 1\right)")

        if self.alone:
            return self._each_link(lambda u, j: logarithm(u.weight, rf"{u.weight} \cdot {j.rate}", self._cost(j)))
        if self.alpha == 1:
            return [logarithm(user.weight, user.weight, f"w_{{{user.i}}}") for user in self.users]
        if self.alpha in (0, math.inf):
            return []
        alpha, rest = _number(self.alpha), _number(1 - self.alpha)
        form = rf"\frac{{{alpha}}}{{{rest}}}\, w_{{#}} \left(\frac{{@}}{{w_{{#}}}}\right)^{{1/{alpha}}}"
        return [form.replace("#", user.i).replace("@", user.weight) for user in self.users]

    def kkt(self) -> list[tuple[str, list[str]]]:
        power = "" if self.alpha == 1 else f"^{{{_number(self.alpha)}}}"
        marginal = [f"w_{{{u.i}}} = {u.weight} / T_{{{u.i}}}{power}" for u in self.users if 0 < self.alpha < math.inf]
        unused = self._each_link(lambda u, j: f"{j.share} ({self._cost(j)} - {self._bid(u, j)}) = 0")
        if self.alone:
            marginal, unused = self._each_link(lambda u, j: f"{u.weight} / {j.share} = {self._cost(j)}"), []
        return [
            ("KKT: stationarity", [*marginal, *self._bids()]),
            (
                "complementary slackness",
                [*(f"{term} = 0" for _, terms in self._priced_slacks() for term in terms), *unused],
            ),
            ("primal feasibility", [r"\text{the constraints of the program}"]),
            ("dual feasibility", [self._signs()]),
        ]


def aligned(*sections: list[tuple[str, list[str]]]) -> str:
    """One ``aligned`` environment, with a title at the left of each group of lines."""

    def row(title: str, line: str) -> str:
        return rf"&\text{{{title}}} && {line} " if title else f"& && {line} "

    rows = (
        [row(title * (at == 0), line) for title, lines in each for at, line in enumerate(lines)] for each in sections
    )
    return "\\begin{aligned}\n" + "\\\\[2ex]\n".join("\\\\\n".join(each) for each in rows) + "\n\\end{aligned}"
