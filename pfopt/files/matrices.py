"""NumPy and MATLAB files. Nothing is ever unpickled."""

from __future__ import annotations

import io
import math
import zipfile
from typing import Any

import numpy as np

from pfopt.arrays import Entries
from pfopt.errors import InputError
from pfopt.files import limits
from pfopt.files.measured import Measured, from_triples
from pfopt.files.numbers import to_numbers
from pfopt.files.request import Request
from pfopt.files.source import Source, choose, damage_reported
from pfopt.files.wide import from_matrix
from pfopt.text import quote

_BESIDE = ("users", "channels", "weights")
_MATLAB_NUMBERS = ("double", "single", "logical", "sparse", "int", "uint")
# Deflate shrinks nothing by more than about this.
_BEST_COMPRESSION = 1100


def read_matrix(source: Source, request: Request) -> Measured:
    beside: dict[str, np.ndarray] = {}
    with damage_reported(source):
        if source.kind == "npy":
            matrix: Any = _array(source.name, source.data)
        else:
            matrix, beside = (_from_npz if source.kind == "npz" else _from_mat)(source, request)
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
    name = source.name
    if matrix.ndim != 2 or matrix.dtype.kind not in "fiub" or 0 in matrix.shape:
        raise InputError(
            f"{name} holds an array of shape {matrix.shape} and type {matrix.dtype}. "
            "Save real numbers, with one row a user and one column a channel."
        )
    users, channels, weights = (beside[key].ravel().tolist() if key in beside else None for key in _BESIDE)
    for labels, size in zip((users, channels), matrix.shape, strict=True):
        if labels is not None and len(labels) != size:
            raise InputError(f"{name} has {len(labels)} labels for a side of {size}. Save one label for each.")
    request.facts.append("a matrix" + "".join(f", with {key}" for key in beside))
    if isinstance(matrix, np.ndarray):
        measured = from_matrix(name, matrix, users, channels, request)
        return measured if measured.weights is not None else measured._replace(weights=weights)
    matrix = matrix.tocoo()
    matrix.sum_duplicates()

    def place(at: int, _: int = 0) -> str:
        return f"{name}, row {matrix.row[at] + 1}, column {matrix.col[at] + 1}"

    values = to_numbers(matrix.data[:, None], [""], place, request)[:, 0]
    table = Entries(matrix.shape, matrix.row, matrix.col, values, True, users, channels)
    return from_triples(name, table, place, request, weights)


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
        likely = [m for m in members if m not in _BESIDE and len(_header(m, archive.open(f"{m}.npy"))[0]) == 2]
        chosen = choose(source.name, request.variable, members, likely, "variable")
        request.facts.append(f"variable {quote(chosen)}")
        return array(chosen), {key: array(key) for key in _BESIDE if key in members and key != chosen}


def _from_mat(source: Source, request: Request) -> tuple[Any, dict[str, np.ndarray]]:
    from scipy.io import loadmat, whosmat

    if source.data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{source.name} is in MATLAB's HDF5 format. Save it again with save(..., '-v7').")
    declared = {name: (shape, kind) for name, shape, kind in whosmat(io.BytesIO(source.data))}
    numeric = [name for name, (_, kind) in declared.items() if kind.startswith(_MATLAB_NUMBERS)]
    likely = [name for name in numeric if min(declared[name][0]) > 1] or [n for n in numeric if n != "weights"]
    chosen = choose(source.name, request.variable, list(declared), likely, "variable")
    if chosen not in numeric:
        raise InputError(f"{source.name}: {quote(chosen)} is a {declared[chosen][1]}. Choose a numeric matrix.")
    wanted = [chosen, *(["weights"] if "weights" in numeric and chosen != "weights" else [])]
    for shape, kind in map(declared.__getitem__, wanted):
        limits.check_sides(source.name, shape)
        if kind != "sparse":
            limits.check_cells(source.name, math.prod(shape))
            if math.prod(shape) > _BEST_COMPRESSION * len(source.data):
                raise InputError(f"{source.name} declares an array of shape {shape}, but is cut short. Save it again.")
    request.facts.append(f"variable {quote(chosen)}")
    loaded = loadmat(io.BytesIO(source.data), variable_names=wanted)
    return loaded[chosen], {name: loaded[name] for name in wanted[1:]}
