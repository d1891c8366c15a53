"""NumPy and MatrixMarket files. Nothing is ever unpickled."""

from __future__ import annotations

import io
import math
import zipfile
from typing import Any

import numpy as np

from pfopt._util.arrays import Entries
from pfopt._util.text import quote
from pfopt.errors import InputError
from pfopt.files import limits
from pfopt.files.cells import Matrix
from pfopt.files.request import Request
from pfopt.files.source import Source, choose, damage_reported

_BESIDE = ("users", "channels", "weights", "supply")


def as_matrix(name: str, array: Any, beside: dict[str, np.ndarray], request: Request) -> Matrix:
    """An ndarray or a sparse matrix, with the vectors that were saved beside it."""
    if request.values == "grant" and array.ndim == 1:
        array = array[:, None]
    if array.ndim not in ((2, 3) if request.trace else (2,)) or array.dtype.kind not in "fiub" or 0 in array.shape:
        cure = " For rates that vary from slot to slot, use pfopt schedule." if array.ndim == 3 else ""
        raise InputError(
            f"{name} holds an array of shape {array.shape} and type {array.dtype}. "
            f"Save real numbers, with one row a user and one column a channel.{cure}"
        )
    users, channels, weights, supply = (beside[key].ravel().tolist() if key in beside else None for key in _BESIDE)
    for labels, size in zip((users, channels), array.shape[request.trace :], strict=False):
        if labels is not None and len(labels) != size:
            raise InputError(f"{name} has {len(labels)} labels for a side of {size}. Save one label for each.")
    request.facts.append("a matrix" + "".join(f", with {key}" for key in beside))
    if isinstance(array, np.ndarray):
        limits.check_cells(name, array.size)
        return Matrix(name, array, users, channels, weights, supply)
    limits.check_sides(name, array.shape)
    with damage_reported(name, "a sparse matrix"):
        if hasattr(array, "check_format"):
            array.check_format(full_check=True)
        array = array.tocoo()
        array.sum_duplicates()
    return Matrix(name, Entries(array.shape, array.row, array.col, array.data, True), users, channels, weights, supply)


def read_npy(source: Source, request: Request) -> Matrix:
    with damage_reported(source.name, source.kind):
        return as_matrix(source.name, _array(source.name, source.data), {}, request)


def read_npz(source: Source, request: Request) -> Matrix:
    with damage_reported(source.name, source.kind):
        return as_matrix(source.name, *_from_npz(source, request), request)


def read_market(source: Source, request: Request) -> Matrix:
    from scipy.io import mminfo, mmread

    # The library needs the last line to be ended.
    data = source.data.removeprefix(b"\xef\xbb\xbf") + b"\n"
    with damage_reported(source.name, source.kind):
        if b"\0" in data:
            raise ValueError("it is not text")
        rows, columns, entries, *_ = mminfo(io.BytesIO(data))
        limits.check_sides(source.name, (rows, columns))
        limits.check_cells(source.name, entries)
        if entries > 2 * len(data) or min(rows, columns) < 1:
            raise ValueError(f"it declares {entries:,} entries")
        return as_matrix(source.name, mmread(io.BytesIO(data)), {}, request)


def _header(name: str, file: Any) -> tuple[tuple[int, ...], np.dtype]:
    newer = np.lib.format.read_magic(file) != (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_2_0 if newer else np.lib.format.read_array_header_1_0)(file)
    return shape, dtype


def _array(name: str, data: bytes) -> np.ndarray:
    file = io.BytesIO(data)
    shape, dtype = _header(name, file)
    if dtype.hasobject:
        raise InputError(f"{name} holds pickled objects, which could run code. Save an array of plain numbers.")
    limits.check_sides(name, shape if len(shape) > 1 else ())
    limits.check_cells(name, math.prod(shape))
    if math.prod(shape) * dtype.itemsize > len(data) - file.tell():
        raise InputError(f"{name} declares an array of shape {shape}, but is cut short. Save it again.")
    return np.asarray(np.load(io.BytesIO(data), allow_pickle=False))


def _from_npz(source: Source, request: Request) -> tuple[Any, dict[str, np.ndarray]]:
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        limits.check_archive(source.name, archive)
        members = [member.removesuffix(".npy") for member in archive.namelist() if member.endswith(".npy")]

        def array(member: str) -> np.ndarray:
            return _array(f"{source.name}, variable {quote(member)}", archive.read(f"{member}.npy"))

        if {"format", "shape", "data"} <= set(members):
            from scipy.sparse import load_npz

            limits.check_sides(source.name, tuple({member: array(member) for member in members}["shape"].tolist()))
            return load_npz(io.BytesIO(source.data)), {}
        likely = [m for m in members if m not in _BESIDE and len(_header(m, archive.open(f"{m}.npy"))[0]) > 1]
        flat = [m for m in likely if len(_header(m, archive.open(f"{m}.npy"))[0]) == 2]
        likely = likely if request.trace else flat or likely
        chosen = choose(source.name, request.variable, members, likely, "variable")
        request.facts.append(f"variable {quote(chosen)}")
        return array(chosen), {key: array(key) for key in _BESIDE if key in members and key != chosen}
