"""A ``Proof`` as sentences and tables, as LaTeX and as a DataFrame."""

from __future__ import annotations

from collections.abc import Callable
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from pfopt._util.text import Block, Table, quote, shorten, spell, with_noun
from pfopt.errors import InputError
from pfopt.problem.edges import edges_among
from pfopt.problem.formulas import aligned
from pfopt.solution.routed import nodes_with_noun
from pfopt.solution.summary import ROWS, extremes, model_name, model_size, row_with_noun

# An answer with no more users, channels or shares than this is printed whole, and so is each number of this length.
WHOLE, WHOLE_DIGITS, BRIEF_DIGITS = 40, 200, 24
# In a proof that is not exact, a share below this fraction of its user's largest comes from the finite precision.
LEFT_OVER = Fraction(1, 10**9)


def real_shares(proof: Any) -> dict[tuple[int, int], Fraction]:
    """The shares, without those that only make up for the rounding of an irrational optimum."""
    if proof.exact:
        return dict(proof.shares)
    largest: dict[int, Fraction] = {}
    for (i, _), share in proof.shares.items():
        largest[i] = max(share, largest.get(i, share))
    return {pair: share for pair, share in proof.shares.items() if share > LEFT_OVER * largest[pair[0]]}


def _decimal(value: Fraction, digits: int) -> Decimal:
    """To so many significant digits."""
    context = Context(digits)
    return context.divide(Decimal(value.numerator), Decimal(value.denominator)).normalize(context)


def _in_full(bound: Fraction) -> str:
    """A bound is a short decimal, and is never rounded."""
    value = _decimal(bound, bound.numerator.bit_length() + bound.denominator.bit_length())
    return format(value, "f" if abs(value.adjusted()) < 7 else "e")


def _writer(proof: Any, longest: int) -> Callable[[Fraction], str]:
    def write(value: Fraction) -> str:
        if not proof.exact:
            return f"{float(value):.6g}"
        text = spell(value)
        return text if len(text) <= longest else f"about {_decimal(value, 8):g} ({len(text) - ('/' in text):,} digits)"

    return write


def _multipliers(proof: Any) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The prices and duals to show. In a proof that is not exact, a slack row's tiny multiplier is shown as 0."""
    if proof.exact:
        return proof.prices, dict(proof.duals)
    solution = proof.to_solution()
    return solution.prices, dict(solution.duals)


def describe(proof: Any) -> list[Block]:
    network, shares, (prices, duals) = proof.network, real_shares(proof), _multipliers(proof)
    whole = max(*network.shape, len(shares)) <= WHOLE
    rows, write = WHOLE if whole else ROWS, _writer(proof, WHOLE_DIGITS if whole else BRIEF_DIGITS)
    edges = edges_among(proof.formulation.limits)
    kind, share_of = ("flow", "paths") if edges else ("user", "airtime")
    users, title = extremes(proof.throughput, np.flatnonzero(network.served), rows, kind, "throughput")
    held: dict[int, list[str]] = {int(i): [] for i in users}
    for (i, k), share in shares.items():
        if i in held:
            if edges:
                held[i].append(f"{write(share)} on {nodes_with_noun('path', edges, edges.paths[k])}")
            else:
                held[i].append(f"{write(share)} of {with_noun('channel', network.channels[k], 20)}")
    body = [
        (
            shorten(network.users[i], 32),
            *([write(proof.throughput[i])] if proof.exact else map(_in_full, (proof.low[i], proof.high[i]))),
            ", ".join(each if whole or len(each) <= 2 else [*each[:2], f"+{len(each) - 2} more"]) or "none",
        )
        for i, each in held.items()
    ]
    columns = ["throughput"] if proof.exact else ["throughput from", "to"]
    channels, heading = extremes(prices, np.unique(network.links.channel), rows, "channel", "price")
    binding = [
        (shorten(block.name, 24), row_with_noun(noun, block.label(row), 32), write(duals[block.name][row]))
        for block in proof.formulation.rows[1:]
        for noun in [kind if block.wording.noun == "user" else block.wording.noun]
        for row in np.flatnonzero(duals.get(block.name, ()))
    ]
    proved = "the KKT conditions hold in exact arithmetic"
    if not proof.exact:
        proved = "each optimal throughput lies between its two bounds. The other figures are approximate"
    form = "in fractions" if proof.exact else "with bounds"
    priced = [(shorten(network.channels[k], 32), write(prices[k])) for k in channels]
    return [
        f"{model_name(proof.criterion)} {form}: {model_size(network, proof.criterion)}",
        f"Proved: {proved}" if proof.check() else "NOT proved: the check fails",
        *(block.wording.note for block in proof.formulation.limits if block.wording.note),
        Table(title, (kind, *columns, share_of), f"l{'r' * len(columns)}l", body),
        *[Table(heading, ("channel", "price"), "lr", priced)] * (not edges),
        *[Table(_duals_title(len(binding), rows), ("constraint", "row", "dual"), "llr", binding[:rows])]
        * bool(binding),
    ]


def _duals_title(binding: int, rows: int) -> str:
    return "Duals that are not 0" + f": the first {rows} of {binding:,}" * (binding > rows)


def latex(proof: Any) -> str:
    """Users and channels are numbered from 1, so that no label becomes markup."""

    def scientific(text: str) -> str:
        digits, _, power = text.partition("e")
        return rf"{digits} \cdot 10^{{{int(power)}}}" if power else digits

    def equals(symbol: str, value: Fraction) -> str:
        if not proof.exact:
            return rf"{symbol} \approx {scientific(f'{float(value):.6g}')}"
        top, _, bottom = spell(value).partition("/")
        return rf"{symbol} = \tfrac{{{top}}}{{{bottom}}}" if bottom else f"{symbol} = {top}"

    def throughput(i: int) -> str:
        low, high = (scientific(_in_full(end[i])) for end in (proof.low, proof.high)) if not proof.exact else ("", "")
        return equals(f"T_{{{i + 1}}}", proof.throughput[i]) if proof.exact else rf"{low} \le T_{{{i + 1}}} \le {high}"

    problem, (prices, duals) = proof.formulation, _multipliers(proof)
    comma = "," * (max(proof.network.shape) > 9)
    symbols = {
        rows.name: rows.notation(problem.limits.index(rows) + 1 if rows in problem.limits else 0).multiplier
        for rows in problem.rows[1:]
    }
    named = [(symbols[name], row, values[row]) for name, values in duals.items() for row in np.flatnonzero(values)]
    return aligned(
        [
            ("throughputs", list(map(throughput, np.flatnonzero(proof.network.served).tolist()))),
            ("shares", [equals(f"P_{{{i + 1}{comma}{k + 1}}}", share) for (i, k), share in real_shares(proof).items()]),
            ("prices", [equals(rf"\lambda_{{{k + 1}}}", price) for k, price in enumerate(prices)]),
            ("duals", [equals(f"{symbol}_{{{row + 1}}}", value) for symbol, row, value in named]),
        ]
    )


def frame(proof: Any, by: str) -> Any:
    import pandas as pd

    network = proof.network
    if by == "user":
        of_users = {
            rows.name: proof.duals[rows.name]
            for rows in proof.formulation.rows[1:]
            if rows not in proof.formulation.limits
        }
        columns = {"throughput": proof.throughput, "low": proof.low, "high": proof.high}
        columns |= {f"{name}_dual": dual for name, dual in of_users.items()}
        return pd.DataFrame(columns, pd.Index(network.users, name="user", tupleize_cols=False))
    if by == "channel":
        return pd.DataFrame({"price": proof.prices}, pd.Index(network.channels, name="channel", tupleize_cols=False))
    if by == "link":
        rows = [(network.users[i], network.channels[k], share) for (i, k), share in proof.shares.items()]
        return pd.DataFrame(rows, columns=["user", "channel", "share"])
    if by == "limit":
        pairs = zip(network.links.user.tolist(), network.links.channel.tolist(), strict=True)
        share = [proof.shares.get(pair, Fraction(0)) for pair in pairs]
        figures = []
        for block in proof.formulation.limits:
            for row, (terms, bound) in block.exact_rows().items():
                sign = block.wording.signs[row] if block.wording.signs else 1
                used = sum(a * share[link] for link, a in terms.items())
                figures.append((block.name, block.label(row), sign * used, sign * bound, proof.duals[block.name][row]))
        return pd.DataFrame(figures, columns=["limit", "row", "used", "bound", "price"])
    raise InputError(f'to_frame got by={quote(by)}. Give "user", "channel", "link" or "limit".')
