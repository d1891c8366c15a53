"""A DataFrame of rates. Its shape is the caller's, so a suspect row or column stays, with a warning and a cure."""

from __future__ import annotations

import warnings
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from pfopt._util.arrays import Entries, Floats, entries
from pfopt._util.exact import inexact_entries
from pfopt._util.text import quote
from pfopt.errors import InputError
from pfopt.table_heuristics import lines, names


def from_frame(frame: Any) -> Entries:
    titles = list(map(str, frame.columns))
    if len(roles := names.long_columns(titles)) == 3 and len(frame):
        return _from_long(frame, titles, roles)
    for title, column in frame.select_dtypes(exclude=["number", "bool"]).items():
        if column.dtype.kind in "mM" or (column.notna().any() and np.isnan(_numbers(column)).all()):
            raise InputError(
                f"The DataFrame's column {quote(title)} holds no rates. If it names the users, add "
                f".set_index({title!r}); if not, add .drop(columns={title!r})."
            )
    if (empty := frame.isna().to_numpy()).any():
        user, channel = np.argwhere(empty)[0]
        raise InputError(
            f"User {quote(frame.index[user])}, channel {quote(frame.columns[channel])}: the rate is nan, as an empty "
            "cell is in pandas. If that means no link, add .fillna(0) to the DataFrame."
        )
    table = entries(frame, "rates")
    if np.isfinite(table.value).all():
        _warn_of_suspects(table)
    return table


def _numbers(column: Any) -> Floats:
    """NaN for a cell that is no number. pandas does not take a ``Fraction`` for one."""
    if column.dtype == object:
        column = column.map(lambda cell: float(cell) if isinstance(cell, Fraction) else cell)
    return pd.to_numeric(column, errors="coerce").to_numpy(np.float64, na_value=np.nan)


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=5)


def _warn_of_suspects(table: Entries) -> None:
    cells = np.zeros(table.shape)
    cells[table.row, table.column] = table.value
    row, column = np.indices(table.shape).reshape(2, -1)
    whole = table._replace(row=row, column=column, value=cells.ravel())
    rows, columns = lines.Lines(whole, False), lines.Lines(whole, True)
    for side, other, kind, axis in ((rows, columns, "user", "index"), (columns, rows, "channel", "columns")):
        totals = [*lines.named_summaries(side, other, True)] or [*lines.unnamed_summaries(side)]
        reasons = {at: reason for at, reason, _ in [*lines.other_quantities(side, True), *totals]}
        words = f"{names.SUPPLY} {names.USER} {names.INDEX} {names.WEIGHT}" if side is columns else names.SUPPLY
        if side is columns and any(len(label) > 1 for label in side.candidates.values()):
            words += f" {names.CONTEXT}".replace(" phone", "")
        edges = list(side.candidates.items())
        reasons |= {at: f"named as no {kind}" for at, label in edges[:30] + edges[-30:] if names.means(label, words)}
        for at, reason in list(reasons.items())[:10]:
            label = (side.labels or ())[at]
            _warn(
                f"The DataFrame's {side.kind} {quote(label)} is taken as a {kind}, though it is {reason}. "
                f"To leave it out, add .drop({axis}={label!r})."
            )
    if lines.looks_long(whole):
        _warn("The DataFrame is taken as three channels. If it is a long table, name them user, channel and rate.")


def _from_long(frame: Any, titles: list[str], roles: list[int]) -> Entries:
    (user, users), (channel, channels) = (pd.factorize(frame.iloc[:, j]) for j in roles[:2])
    rates = _numbers(given := frame.iloc[:, roles[2]])
    if (bad := (user < 0) | (channel < 0) | np.isnan(rates)).any():
        raise InputError(
            f"The DataFrame's row {quote(frame.index[np.argmax(bad)])} lacks a user, a channel or a number for its "
            "rate. Correct it, or add .dropna()."
        )
    keys, first = np.unique(user * len(channels) + channel, return_index=True)
    if len(keys) < len(user):
        pair = [frame.columns[j] for j in roles[:2]]
        raise InputError(
            "The DataFrame gives a user two rates on one channel. "
            f"To combine them, add .groupby({pair!r}, as_index=False).median(numeric_only=True)."
        )
    for words, argument in ((names.WEIGHT, "weights"), (names.SUPPLY, "supply")):
        if (unused := names.find(titles, words, roles)) is not None:
            _warn(f"The DataFrame's column {quote(titles[unused])} is not used. Give it as the argument {argument}.")
    first = first[rates[first] != 0]
    table = Entries((len(users), len(channels)), user[first], channel[first], rates[first], True)
    exact = {(int(user[at]), int(channel[at])): rate for at, rate in inexact_entries(given.to_numpy()).items()}
    table = table._replace(rows=users.tolist(), columns=channels.tolist(), exact=exact)
    rows, columns = lines.Lines(table, False), lines.Lines(table, True)
    for side, other, kind in ((rows, columns, "user"), (columns, rows, "channel")):
        for at, reason, _ in lines.named_summaries(side, other, False):
            _warn(
                f"The DataFrame's {kind} {quote(side.candidates[at])} is {reason}. If it is no {kind}, drop its rows."
            )
    return table
