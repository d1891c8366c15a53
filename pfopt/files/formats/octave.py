"""What Octave's ``save`` writes by default: variables, each under comment lines that declare its type and size."""

from __future__ import annotations

import io
import math
import re
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pfopt._util.text import quote
from pfopt.errors import InputError
from pfopt.files import limits
from pfopt.files.cells import Matrix, Sheet
from pfopt.files.formats.arrays import as_matrix
from pfopt.files.formats.decoding import decode
from pfopt.files.formats.delimited import split
from pfopt.files.request import Request
from pfopt.files.source import Source, choose, damage_reported

_DECLARATION = re.compile(r"(?m)^[#%] name: (\S+)\r?\n((?:[#%] \w+: .*\n)+)")
_MATRIX = re.compile(r"(global )?(sparse )?(bool |float |u?int\d+ )?matrix")
_BESIDE = ("weights", "supply")


class Variable(NamedTuple):
    facts: dict[str, str]
    lines_above: int
    body: str

    @property
    def numeric(self) -> bool:
        return _MATRIX.fullmatch(self.facts.get("type", "")) is not None


def read_octave(source: Source, request: Request) -> Sheet | Matrix:
    name, variables = source.name, _variables(decode(source, request))
    numeric = [key for key, variable in variables.items() if variable.numeric]
    likely = [key for key in numeric if key not in _BESIDE]
    chosen = choose(name, request.variable, list(variables), likely, "variable")
    facts, lines_above, body = variables[chosen]
    if chosen not in numeric:
        raise InputError(f"{name}: {quote(chosen)} is a {quote(facts.get('type'))}. Choose a matrix of numbers.")
    request.facts.append(f"variable {quote(chosen)}")
    with damage_reported(name, source.kind):
        beside = {key: _array(name, variables[key]) for key in _BESIDE if key in numeric and key != chosen}
        if beside or "nnz" in facts or "ndims" in facts:
            return as_matrix(name, _array(name, variables[chosen]), beside, request)
        request.delimiter, request.decimal = " ", "."
        sheet = split(name, "\n" * lines_above + body, request)
        if len(sheet) != int(facts["rows"]):
            raise ValueError(f"it declares {facts['rows']} rows, and has {len(sheet)}")
        return sheet


def _variables(text: str) -> dict[str, Variable]:
    """A struct's fields follow it as variables of their own, and get its name before theirs."""
    found, variables, lines = list(_DECLARATION.finditer(text)), {}, 0
    open_structs: list[tuple[str, int]] = []
    for at, match in enumerate(found):
        lines += text.count("\n", found[at - 1].end() if at else 0, match.end())
        body = text[match.end() : found[at + 1].start() if at + 1 < len(found) else None]
        facts = dict(re.findall(r"(\w+): (.*?)\s*\n", match[2]))
        path = match[1]
        while open_structs and open_structs[-1][1] == 0:
            open_structs.pop()
        if open_structs:
            parent, left = open_structs.pop()
            path, open_structs = f"{parent}.{path}", [*open_structs, (parent, left - 1)]
        if facts.get("type") == "scalar struct" and (length := re.search(r"length: (\d+)", match[2] + body)):
            open_structs.append((path, int(length[1])))
        variables[path] = Variable(facts, lines, body)
    return variables


def _array(name: str, variable: Variable) -> np.ndarray:
    facts, _, body = variable
    if "ndims" in facts:
        sides, _, body = body.partition("\n")
        shape = tuple(map(int, sides.split()))
    else:
        shape = int(facts["rows"]), int(facts["columns"])
    limits.check_sides(name, shape)
    limits.check_cells(name, int(facts.get("nnz", math.prod(shape))))
    numbers = np.loadtxt(io.StringIO(body.replace("NA", "NaN")), ndmin=2)
    if "nnz" not in facts:
        return numbers.reshape(shape, order="F" if "ndims" in facts else "C")
    row, column, value = numbers.reshape(int(facts["nnz"]), 3).T
    return sparse.coo_array((value, (row.astype(np.intp) - 1, column.astype(np.intp) - 1)), shape=shape)
