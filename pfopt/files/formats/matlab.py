"""MATLAB files of versions 4 to 7. A dotted name reaches into a struct."""

from __future__ import annotations

import contextlib
import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.io import loadmat, whosmat
from scipy.io.matlab import MatlabObject, MatlabOpaque, varmats_from_mat

from pfopt._util.text import quote
from pfopt.errors import InputError
from pfopt.files import limits
from pfopt.files.cells import Matrix
from pfopt.files.formats.arrays import as_matrix
from pfopt.files.request import Request
from pfopt.files.source import Source, choose, damage_reported

_NUMBERS = ("double", "single", "logical", "sparse", "int", "uint")
_BESIDE = ("weights", "supply")
_HEADER_BYTES, _COMPRESSED = 128, 15


class Variable(NamedTuple):
    """A variable or a struct's field. ``value`` is the array, or the file from which to load it."""

    shape: tuple[int, ...]
    kind: str
    value: Any


def read_matlab(source: Source, request: Request) -> Matrix:
    if source.data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{source.name} is in MATLAB's HDF5 format. Save it again with save(..., '-v7').")
    with damage_reported(source.name, source.kind), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        variables = dict(_declared(source))
        if request.variable not in variables and (request.variable or not _tables(variables)):
            for name in [name for name, variable in variables.items() if variable.kind == "struct"]:
                variables |= _fields(name, _loaded(source.name, name, variables[name]))
        numeric = [name for name, variable in variables.items() if variable.kind.startswith(_NUMBERS)]
        likely = _tables(variables) or [name for name in numeric if name.rpartition(".")[2] not in _BESIDE]
        chosen = choose(source.name, request.variable, list(variables), likely, "variable")
        if chosen not in numeric:
            cure = f"Name a field, as {chosen}.FIELD" if variables[chosen].kind == "struct" else "Choose a matrix"
            raise InputError(f"{source.name}: {quote(chosen)} is a {variables[chosen].kind}. {cure} of numbers.")
        request.facts.append(f"variable {quote(chosen)}")
        siblings = {key: "".join(chosen.rpartition(".")[:2]) + key for key in _BESIDE}
        beside = {k: _loaded(source.name, n, variables[n]) for k, n in siblings.items() if n in numeric and n != chosen}
        return as_matrix(source.name, _loaded(source.name, chosen, variables[chosen]), beside, request)


def _tables(variables: dict[str, Variable]) -> list[str]:
    return [name for name, (shape, kind, _) in variables.items() if kind.startswith(_NUMBERS) and min(shape) > 1]


def _declared(source: Source) -> Iterator[tuple[str, Variable]]:
    """SciPy cannot list a file that holds an object, so each variable is listed alone."""
    if not source.data.startswith(b"MATLAB"):
        file = io.BytesIO(source.data)
        yield from ((name, Variable(shape, kind, file)) for name, shape, kind in whosmat(file))
        return
    _check_unpacked_size(source)
    for name, file in varmats_from_mat(io.BytesIO(source.data)):
        # The block without a name is MATLAB's own.
        with contextlib.suppress(TypeError):
            if name:
                _, shape, kind = whosmat(file)[0]
                yield name, Variable(shape, kind, file)


def _check_unpacked_size(source: Source) -> None:
    data, at, total = memoryview(source.data), _HEADER_BYTES, 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from("<II" if source.data[126:128] == b"IM" else ">II", data, at)
        if at + 8 + size > len(data):
            raise ValueError("a variable runs past the end")
        stream = zlib.decompressobj()
        for first in range(at + 8, at + 8 + size, 2**16) if kind == _COMPRESSED else ():
            total += len(stream.decompress(data[first : min(first + 2**16, at + 8 + size)]))
            limits.check_bytes(source.name, total, "unpacks to")
        at += 8 + size


def _loaded(file: str, name: str, variable: Variable) -> Any:
    if not isinstance(variable.value, io.BytesIO):
        return variable.value
    limits.check_sides(file, variable.shape)
    # A logical matrix may be sparse, and shows it only once it is loaded.
    if variable.kind not in ("sparse", "logical"):
        limits.check_cells(file, math.prod(variable.shape))
    return loadmat(variable.value, variable_names=[name])[name]


def _fields(path: str, value: Any) -> dict[str, Variable]:
    if sparse.issparse(value) or (isinstance(value, np.ndarray) and value.dtype.kind in "fiub"):
        return {path: Variable(value.shape, "double", value)}
    fields: dict[str, Variable] = {}
    if isinstance(value, np.ndarray) and value.size == 1 and not isinstance(value, MatlabOpaque | MatlabObject):
        for field in value.dtype.names or ():
            fields |= _fields(f"{path}.{field}", value[field].item())
    return fields
