"""Saving a result, and loading it again."""

from __future__ import annotations

from typing import Any

from pfopt.errors import InputError
from pfopt.files.formats import documents
from pfopt.files.request import Request
from pfopt.files.results.document import from_document, is_saved, to_document
from pfopt.files.results.sheets import to_sheets
from pfopt.files.results.writing import write
from pfopt.files.source import open_source
from pfopt.solution import HasSolution, Solution, as_solution


def save(solution: Solution | HasSolution, path: Any) -> None:
    """Write a solution or a proof as ``.json``, ``.csv`` or ``.xlsx``, atomically. Only JSON loads back whole.

    Raises:
        InputError: for another ending, a path that cannot be written, or a label that JSON cannot hold.
    """
    proof = solution if isinstance(solution, HasSolution) else None
    answer = as_solution(solution)
    if not isinstance(answer, Solution):
        raise InputError(f"save got a {type(solution).__name__}. Give a Solution, and then the path.")
    write(path, lambda: to_document(answer, proof), lambda: to_sheets(answer, proof))


def load(path: Any) -> Solution:
    """Read a solution from JSON. It is checked again, and if it no longer passes, its certificate says so.

    Raises:
        InputError: if the file is no saved solution, is damaged, or has a later format.
    """
    source = open_source(path)
    document = documents.parse(source, Request()) if source.kind == "json" else None
    if not is_saved(document):
        raise InputError(f"{source.name} is no saved solution. Give JSON from pfopt solve, or use pfopt.read.")
    return from_document(source.name, document)
