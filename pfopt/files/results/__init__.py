"""Saving a result, and loading it again."""

from __future__ import annotations

from pfopt.errors import InputError
from pfopt.files.formats import documents
from pfopt.files.request import Request
from pfopt.files.results.document import from_document, is_saved, to_document
from pfopt.files.results.sheets import to_sheets
from pfopt.files.results.writing import write
from pfopt.files.source import FilePath, open_source
from pfopt.solution import HasSolution, Solution, as_solution


def save(solution: Solution | HasSolution, path: FilePath) -> None:
    """Write a solution or a proof to a file.

    The file is written whole or not at all, and replaces any file of that name. :doc:`/files` describes its content.

    Parameters
    ----------
    solution : Solution or Proof
        What to write.
    path : str or path-like
        Its ending chooses the format. ``.json`` holds the network, the model and the answer, and is the only format
        that :func:`load` reads. ``.csv`` has a row for each share. ``.xlsx`` adds sheets for the users, the channels,
        any limits and a summary.

    Raises
    ------
    InputError
        If ``solution`` is neither a solution nor a proof, the path has another ending or cannot be written, or the
        format cannot hold a label or so many rows.

    Examples
    --------
    >>> import pathlib, tempfile, pfopt
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "shares.csv")
    ...     pfopt.save(pfopt.solve([[1, 2], [1, 3]]), path)
    ...     print(path.read_text(encoding="utf-8-sig"))
    user,channel,share...
    """
    proof = solution if isinstance(solution, HasSolution) else None
    answer = as_solution(solution)
    if not isinstance(answer, Solution):
        raise InputError(f"save got a {type(solution).__name__}. Give a Solution, and then the path.")
    write(path, lambda: to_document(answer, proof), lambda: to_sheets(answer, proof))


def load(path: FilePath) -> Solution:
    """Read a solution that :func:`save` wrote as JSON, and check it again.

    A file that was edited still opens, and its certificate then says whether it is optimal. Of CVXPY constraints a file
    keeps only the names. For such a model the built-in constraints are checked again, and the rest of the saved
    certificate is taken on trust.

    Parameters
    ----------
    path : str or path-like
        The file, or ``"-"`` for standard input.

    Returns
    -------
    Solution
        With its network and its model's options. A saved proof comes back as a solution in floating point.

    Raises
    ------
    InputError
        If the file is missing, is no saved solution, is damaged, or has a format from a later release.

    Examples
    --------
    >>> import pathlib, tempfile, pfopt
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "result.json")
    ...     pfopt.save(pfopt.solve([[1, 2], [1, 3]]), path)
    ...     solution = pfopt.load(path)
    >>> solution.throughput.tolist(), solution.certificate.ok
    ([1.5, 2.25], True)
    """
    source = open_source(path)
    document = documents.parse(source, Request()) if source.kind == "json" else None
    if not is_saved(document):
        raise InputError(f"{source.name} is no saved solution. Give JSON from pfopt solve, or use pfopt.read.")
    return from_document(source.name, document)
