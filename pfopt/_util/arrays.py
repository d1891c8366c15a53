"""Array types, and the one conversion from whatever a caller calls a matrix to its non-zero entries."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from pfopt._util.exact import LARGEST_EXACT_INTEGER, beyond_float, inexact_entries
from pfopt._util.text import count, quote
from pfopt.errors import InputError

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
# Not Hashable: the caller knows the labels' type, and a type checker would refuse to treat them as strings.
Labels = tuple[Any, ...]

_Array = TypeVar("_Array", bound=np.ndarray)
_SMALL = 2000


def frozen(array: _Array) -> _Array:
    """Make an array that pfopt owns read-only."""
    array.setflags(write=False)
    return array


def largest(values: Floats, empty: float = -np.inf) -> float:
    """``values.max(initial=empty)``, NaN included. On a small array, that takes longer just to set up."""
    return max(values.item(values.argmax()), empty) if 0 < len(values) < _SMALL else float(values.max(initial=empty))


def smallest(values: Floats, empty: float = np.inf) -> float:
    """``values.min(initial=empty)``, likewise."""
    return min(values.item(values.argmin()), empty) if 0 < len(values) < _SMALL else float(values.min(initial=empty))


def group_max(group: Indices, values: Floats, size: int, empty: float = 0.0) -> Floats:
    """The largest of ``empty`` and the values in each group."""
    most = np.full(size, empty)
    np.maximum.at(most, group, values)
    return most


def group_min(group: Indices, values: Floats, size: int) -> Floats:
    """The least of the values in each group, and infinity for a group without any."""
    least = np.full(size, np.inf)
    np.minimum.at(least, group, values)
    return least


def group_sum(group: Indices, values: Floats, size: int) -> Floats:
    """The sum of the values in each group."""
    return np.bincount(group, values, size).astype(np.float64, copy=False)


class Entries(NamedTuple):
    """The non-zero entries of a matrix in row-major order, with the labels that it brought."""

    shape: tuple[int, int]
    row: Indices
    column: Indices
    value: Floats
    sparse: bool = False
    rows: Sequence[Hashable] | None = None
    columns: Sequence[Hashable] | None = None
    # By row and column, the entries that their floats do not spell.
    exact: Mapping[tuple[int, int], Fraction] | None = None


def entries(matrix: Any, what: str) -> Entries:
    """Copy the non-zero entries out of lists, an array, a sparse matrix, a DataFrame or a dict of dicts."""
    if type(matrix) is np.ndarray:
        return _from_dense(matrix, what)
    # A caller who holds one of these objects has imported its library; others need not wait for it.
    sparse, pandas = sys.modules.get("scipy.sparse"), sys.modules.get("pandas")
    if sparse and sparse.issparse(matrix):
        return _from_sparse(matrix, what)
    if pandas and isinstance(matrix, pandas.DataFrame):
        return _from_dense(matrix.to_numpy(), what, matrix.index.tolist(), matrix.columns.tolist())
    if isinstance(matrix, Mapping):
        return _from_mapping(matrix, what)
    if isinstance(matrix, str) or hasattr(matrix, "__fspath__"):
        raise InputError(f"The {what} are the text {quote(str(matrix))}. To read a file, use pfopt.read.")
    if isinstance(matrix, np.ma.MaskedArray):
        return _from_dense(np.asarray(matrix.filled(0)), what)
    try:
        array = np.asarray(matrix)
    except ValueError:
        raise InputError(_ragged(matrix, what)) from None
    if array.dtype.kind == "f" and isinstance(matrix, list | tuple) and (array >= LARGEST_EXACT_INTEGER).any():
        # NumPy rounds a long integer that stands among floats.
        array = np.array(matrix, dtype=object)
    return _from_dense(array, what)


def _ragged(rows: Any, what: str) -> str:
    lengths = [len(row) if hasattr(row, "__len__") else 1 for row in rows]
    for user, length in enumerate(lengths):
        if length != lengths[0]:
            return (
                f"The {what} are ragged: user {user} has {count(length, 'value')} and user 0 has "
                f"{lengths[0]}. Give each user one value a channel, with 0 for no link."
            )
    return f"The {what} are not a table. Give one row of numbers a user."


def _check_shape(shape: tuple[int, ...], what: str) -> None:
    if 0 in shape:
        raise InputError(f"The table of {what} is empty. Give at least one user and one channel.")
    if len(shape) != 2:
        raise InputError(
            f"The {what} have {count(len(shape), 'dimension')}, not 2. "
            "Give one row a user and one column a channel, such as [[1, 2], [1, 3]]."
            + (
                " For rates that vary from slot to slot, use pfopt.fading.optimum or pfopt schedule."
                if len(shape) == 3
                else ""
            )
        )


def _number(value: Any, what: str, user: Hashable, channel: Hashable) -> float:
    try:
        if not isinstance(value, complex | np.complexfloating):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        f"The {what}, user {quote(user)}, channel {quote(channel)}: {quote(value)} is not a real number. "
        "Give a number, or 0 for no link."
    )


def _from_dense(
    array: np.ndarray,
    what: str,
    rows: Sequence[Hashable] | None = None,
    columns: Sequence[Hashable] | None = None,
) -> Entries:
    _check_shape(array.shape, what)
    (height, width), given = array.shape, array
    if array.dtype.kind not in "fiub":
        labels = columns or range(width)
        array = np.array(
            [
                [_number(value, what, user, channel) for channel, value in zip(labels, row, strict=True)]
                for user, row in zip(rows or range(height), array.tolist(), strict=True)
            ]
        )
    flat = array.ravel()
    position = _true_at(flat != 0)
    row = position // width
    value = flat.take(position).astype(np.float64, copy=False)
    position -= row * width
    exact = None
    if given.dtype.kind in "iuO":
        exact = {divmod(at, width): number for at, number in inexact_entries(given.ravel()).items()}
    return Entries((height, width), row, position, value, False, rows, columns, exact)


def _true_at(mask: Mask) -> Indices:
    """``np.flatnonzero``, but twice as fast on a large mask that is mostly false: it first skips empty groups of 8."""
    if len(mask) < 50_000:
        return mask.nonzero()[0]
    whole = len(mask) // 8 * 8
    groups = mask[:whole].view(np.uint64)
    busy = (groups != 0).nonzero()[0]
    if 3 * len(busy) > len(groups):
        return mask.nonzero()[0]
    within = groups.take(busy).view(np.bool_).nonzero()[0]
    found = (busy << 3).take(within >> 3) | within & 7
    return np.append(found, whole + rest) if len(rest := mask[whole:].nonzero()[0]) else found


def _from_sparse(matrix: Any, what: str) -> Entries:
    _check_shape(matrix.shape, what)
    if matrix.dtype.kind not in "fiub":
        raise InputError(f"The {what} have the type {matrix.dtype}. Give real numbers.")
    if matrix.format != "csr" or not matrix.has_canonical_format or not matrix.data.all():
        matrix = matrix.tocsr(copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    row = np.arange(matrix.shape[0]).repeat(np.diff(matrix.indptr))
    long = {} if matrix.dtype.kind == "f" else inexact_entries(matrix.data)
    exact = {(int(row[at]), int(matrix.indices[at])): number for at, number in long.items()}
    return Entries(matrix.shape, row, matrix.indices.astype(np.intp), matrix.data.astype(np.float64), True, exact=exact)


def _from_mapping(table: Mapping[Hashable, Any], what: str) -> Entries:
    columns: dict[Hashable, int] = {}
    found, exact = [], {}
    for row, (user, values) in enumerate(table.items()):
        if not hasattr(values, "items"):
            raise InputError(f"The {what} of user {quote(user)} are not a dict. Give {{channel: number}}.")
        for channel, value in values.items():
            column = columns.setdefault(channel, len(columns))
            if number := _number(value, what, user, channel):
                found.append((row, column, number))
                if not isinstance(value, float) and (fraction := beyond_float(value)):
                    exact[row, column] = fraction
    shape = (len(table), len(columns))
    _check_shape(shape, what)
    triples = np.array(sorted(found), dtype=np.float64).reshape(-1, 3).T
    row_of, column_of = triples[0].astype(np.intp), triples[1].astype(np.intp)
    return Entries(shape, row_of, column_of, triples[2].copy(), False, list(table), list(columns), exact)


def to_matrix(shape: tuple[int, int], row: Indices, column: Indices, value: Floats, sparse: bool) -> Any:
    """A read-only ndarray or CSR array with these entries."""
    if sparse:
        from scipy.sparse import csr_array

        matrix = csr_array((value, (row, column)), shape=shape)
        matrix.sum_duplicates()
        for part in (matrix.data, matrix.indices, matrix.indptr):
            frozen(part)
        return matrix
    dense = np.zeros(shape)
    dense[row, column] = value
    return frozen(dense)
