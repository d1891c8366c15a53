"""A problem in LaTeX, derived from its rows. Users and channels are numbered, so that no label becomes markup."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from pfopt._util.latex import number, text, times
from pfopt.problem.builtin import ThroughputBounds
from pfopt.problem.problem import Problem
from pfopt.problem.rows import Rows
from pfopt.problem.utility import AlphaFair

# Up to this many links, every sum is written out with its numbers.
SMALL = 9
Section = list[tuple[str, list[str]]]


class Link(NamedTuple):
    """In LaTeX: its indices and rate, and the signed terms that the rows add to its worth and to its cost."""

    i: str
    k: str
    rate: str
    worth: list[str]
    cost: list[str]

    @property
    def share(self) -> str:
        return f"P_{{{self.i}{',' * (len(self.i + self.k) > 2)}{self.k}}}"


class User(NamedTuple):
    i: str
    weight: str
    priority: str
    links: list[Link]


class Row(NamedTuple):
    """``small <= large``. ``in_dual`` is its signed term of the dual's objective."""

    multiplier: str
    small: str
    large: str
    in_dual: str = ""


class Block(NamedTuple):
    over: str  # the index that its rows run over
    rows: list[Row]
    legend: str = ""


def _term(coefficient: float, symbol: str) -> str:
    return f"{'-' if coefficient < 0 else '+'} {times(number(abs(coefficient)), symbol)}"


def _joined(terms: Iterable[str]) -> str:
    return " ".join(terms).removeprefix("+ ") or "0"


def _negated(terms: str) -> str:
    """The signed terms that subtract a sum."""
    signed = terms if terms.startswith("- ") else f"+ {terms}"
    return " ".join({"+": "-", "-": "+"}.get(word, word) for word in signed.split(" "))


class Formulas:
    """A large model is written for one user i and one channel k, which stand for all."""

    def __init__(self, problem: Problem) -> None:
        network, self.utility = problem.network, problem.utility
        self.small, self.max_min = len(network.links.rate) <= SMALL, problem.alpha == math.inf
        self.alone, self.smooth = problem.reduced is not problem, 0 < problem.alpha < math.inf
        if self.small:
            self.links = [
                Link(str(i + 1), str(k + 1), number(b), [], []) for i, k, b in zip(*network.links, strict=True)
            ]
            self.users = [
                User(
                    str(i + 1),
                    number(network.weights[i]),
                    number(problem.bounds()[0][i]),
                    [link for link in self.links if link.i == str(i + 1)],
                )
                for i in sorted(set(network.links.user))
            ]
        else:
            self.links = [Link("i", "k", "b_{ik}", [], [])]
            self.users = [User("i", "c_i", "1" if self.utility.priority is None else r"\pi_i", self.links)]
        levels = [Row(f"w_{{{u.i}}}", times(u.priority, "t"), f"T_{{{u.i}}}") for u in self.users if self.max_min]
        self.blocks, limits = [Block("i", levels)], problem.limits
        for rows in problem.rows:
            mark = limits.index(rows) + 1 if rows in limits else 0
            block = self._written_out(rows, mark) if self.small else self._in_letters(rows, mark)
            self.blocks.append(block._replace(legend=rf"\quad{text(rows.name)}") if mark else block)
        self.blocks = [block for block in self.blocks if block.rows]

    def _written_out(self, rows: Rows, mark: int) -> Block:
        notation, written = rows.notation(mark), []
        for row in rows.stated:
            entries, bound = rows.matrix[[row]].tocoo(), rows.bound[row]
            multiplier = f"{notation.multiplier}_{{{row + 1}}}"
            if isinstance(rows, ThroughputBounds):
                sides = (f"T_{{{row + 1}}}", number(abs(bound)))[:: rows.sign]
                for link in entries.col:
                    self.links[link].worth.append(_term(-rows.sign, multiplier))
            else:
                terms = [(self.links[link], value) for link, value in zip(entries.col, entries.data, strict=True)]
                sides = _joined(_term(value, link.share) for link, value in terms), number(bound)
                for link, value in terms:
                    link.cost.append(_term(value, multiplier))
            written.append(Row(multiplier, sides[0], sides[1], _term(bound, multiplier)))
        return Block(notation.over, written)

    def _in_letters(self, rows: Rows, mark: int) -> Block:
        notation, sign = rows.notation(mark), rows.sign if isinstance(rows, ThroughputBounds) else 1
        multiplier, sides = f"{notation.multiplier}_{{{notation.over}}}", (notation.used, notation.bound)[::sign]
        if isinstance(rows, ThroughputBounds):
            self.links[0].worth.append(_term(-sign, notation.charge))
        else:
            self.links[0].cost.append(_term(1, notation.charge))
        in_dual = _term(sign, self._sum(notation.over, [times(notation.bound, multiplier)]))
        return Block(notation.over, [Row(multiplier, sides[0], sides[1], in_dual)])

    def _sum(self, over: str, terms: Iterable[str]) -> str:
        return " + ".join(terms) if self.small else rf"\textstyle\sum_{{{over}}} {''.join(terms)}"

    def _each_link(self, write: Callable[[User, Link], str]) -> list[str]:
        return [write(user, link) for user in self.users for link in user.links]

    def _objective(self) -> str:
        if not isinstance(utility := self.utility, AlphaFair):
            return "t"
        if self.alone:
            return self._sum("i,k", self._each_link(lambda u, j: times(u.weight, rf"\log({times(j.rate, j.share)})")))
        return self._sum("i", (utility.latex_value(user.weight, f"T_{{{user.i}}}") for user in self.users))

    def _priced_slacks(self) -> list[tuple[str, str]]:
        """Each row's index, and its multiplier times its slack."""
        return [
            (block.over, f"{row.multiplier} ({row.large} {_negated(row.small)})")
            for block in self.blocks
            for row in block.rows
        ]

    def _bid(self, user: User, link: Link) -> str:
        linear = self.utility.alpha == 0
        worth = " ".join([user.weight if linear else f"w_{{{user.i}}}", *link.worth])
        return times(link.rate, f"({worth})" if link.worth or (linear and link.rate != "1") else worth)

    def _bids(self) -> list[str]:
        """The dual's constraints."""
        if self.alone:
            return []
        bids = self._each_link(lambda user, link: rf"{self._bid(user, link)} \le {_joined(link.cost)}")
        total = self._sum("i", (times(user.priority, f"w_{{{user.i}}}") for user in self.users))
        return bids + [f"{total} = 1"] * self.max_min

    def _signs(self) -> str:
        return ", ".join(block.rows[0].multiplier.partition("_")[0] for block in self.blocks) + r" \ge 0"

    def program(self) -> Section:
        sums = [f"T_{{{u.i}}} = {self._sum('k', (times(j.rate, j.share) for j in u.links))}" for u in self.users]
        rows = [
            rf"{row.small} \le {row.large} \qquad [{row.multiplier}]{block.legend}"
            for block in self.blocks
            for row in block.rows
        ]
        return [
            ("maximise", [self._objective() + r"\qquad\text{(the first level)}" * self.max_min]),
            ("where", [] if self.alone else sums),
            ("subject to", [*rows, r"P \ge 0"]),
        ]

    def lagrangian(self) -> Section:
        slacks = [rf"\quad + {self._sum(over, [term])}" for over, term in self._priced_slacks()]
        return [("Lagrangian", [f"L = {self._objective()}", *slacks])]

    def dual(self) -> Section:
        supplies, *others = (" ".join(row.in_dual for row in block.rows) for block in self.blocks[self.max_min :])
        conjugates = (f"+ {self._sum('i,k' if self.alone else 'i', [term])}" for term in self._conjugates())
        terms = [_joined([supplies]), *(rf"\quad {term}" for term in (*others, *conjugates))]
        return [("dual: minimise", terms), ("subject to", [*self._bids(), self._signs()])]

    def _conjugates(self) -> list[str]:
        if not (self.smooth and isinstance(utility := self.utility, AlphaFair)):
            return []
        if self.alone:
            form = r"\left(\log \frac{{{} \cdot {}}}{{{}}} - 1\right)"
            return self._each_link(lambda u, j: times(u.weight, form.format(u.weight, j.rate, _joined(j.cost))))
        return [utility.latex_conjugate(user.weight, f"w_{{{user.i}}}") for user in self.users]

    def kkt(self) -> Section:
        marginal, unused = [], self._each_link(lambda u, j: f"{j.share} ({_joined(j.cost)} - {self._bid(u, j)}) = 0")
        if self.alone:
            marginal, unused = self._each_link(lambda u, j: f"{u.weight} / {j.share} = {_joined(j.cost)}"), []
        elif self.smooth and isinstance(utility := self.utility, AlphaFair):
            marginal = [f"w_{{{u.i}}} = {utility.latex_marginal(u.weight, f'T_{{{u.i}}}')}" for u in self.users]
        return [
            ("KKT: stationarity", [*marginal, *self._bids()]),
            ("complementary slackness", [*(f"{term} = 0" for _, term in self._priced_slacks()), *unused]),
            ("primal feasibility", [r"\text{the constraints of the program}"]),
            ("dual feasibility", [self._signs()]),
        ]


def aligned(*sections: Section) -> str:
    """One ``aligned`` environment, with a title at the left of each group of lines."""

    def row(title: str, line: str) -> str:
        return rf"&\text{{{title}}} && {line} " if title else f"& && {line} "

    rows = (
        [row(title * (at == 0), line) for title, lines in each for at, line in enumerate(lines)] for each in sections
    )
    return "\\begin{aligned}\n" + "\\\\[2ex]\n".join("\\\\\n".join(each) for each in rows) + "\n\\end{aligned}"
