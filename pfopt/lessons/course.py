"""The notebooks that ship with pfopt: served, copied, or turned into Jupyter's format."""

from __future__ import annotations

import contextlib
import importlib.util
import os
import re
import socket
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pfopt._util.text import listing, plain, shorten
from pfopt.errors import InputError, PfoptError
from pfopt.files.results.writing import make_folder, write_atomically

NOTEBOOKS = sorted((Path(__file__).parent / "notebooks").glob("*.py"))
FRONT_PAGE, *LESSONS = NOTEBOOKS
# A cell of text that holds this comment is not true of Jupyter.
MARIMO_ONLY = "<!-- marimo only -->"
# marimo opens another notebook of its folder at this address. Jupyter needs only the file's name.
_LINK = re.compile(r"\]\(\?file=(\w+)\.py\)")
HOST = "127.0.0.1"
# marimo's own default. With the same port each time, a student's bookmarks keep working.
USUAL_PORT = 2718


def _require_extra(*modules: str) -> None:
    if not all(map(importlib.util.find_spec, modules)):
        raise InputError('The lessons need marimo. In pfopt\'s folder, run: pip install ".[lessons]"')


def for_jupyter(notebook: Path) -> bytes:
    """marimo's own export, without the lines that need marimo, and with links to the other Jupyter notebooks."""
    _require_extra("marimo", "nbformat")
    command = [sys.executable, "-m", "marimo", "export", "ipynb", "--sort", "top-down", str(notebook)]
    run = subprocess.run(command, capture_output=True)
    if run.returncode:
        raise PfoptError(f"marimo cannot export {notebook.name}: {shorten(run.stderr.decode(), 200)}. Upgrade marimo.")
    import nbformat

    book = nbformat.reads(run.stdout.decode(), as_version=4)
    book.cells = [
        cell for cell in book.cells if cell.source != "import marimo as mo" and MARIMO_ONLY not in cell.source
    ]
    for cell in book.cells:
        cell.source = cell.source.removesuffix("mo.show_code()").rstrip()
        if cell.cell_type == "markdown":
            cell.source, cell.metadata = _LINK.sub(r"](\1.ipynb)", cell.source), {}
    book.metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    return str(nbformat.writes(book)).encode()


def copy(folder: str | Path, jupyter: bool = False) -> list[Path]:
    """Write the front page and every lesson, or nothing if that would replace a file."""
    targets = [Path(folder, each.name).expanduser().with_suffix(".ipynb" if jupyter else ".py") for each in NOTEBOOKS]
    if there := [target.name for target in targets if os.path.lexists(target)]:
        raise InputError(
            f"{plain(folder)} already has {listing(there, 2)}, and your edits would be lost. Give a new folder."
        )
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        contents = list(pool.map(for_jupyter if jupyter else Path.read_bytes, NOTEBOOKS))
    make_folder(folder)
    for target, content in zip(targets, contents, strict=True):
        write_atomically(target, content)
    return targets


def _free_port(wanted: int | None) -> int:
    """The wanted port. Without one, the usual port if that is free, and otherwise any."""
    if wanted is None:
        with contextlib.suppress(InputError):
            return _free_port(USUAL_PORT)
    try:
        with socket.create_server((HOST, wanted or 0)) as trial:
            return int(trial.getsockname()[1])
    except OSError as error:
        cause = os.strerror(error.errno or 0).lower()
        raise InputError(f"Cannot serve on port {wanted or 0}: {cause}. Give another --port, or none.") from None


def serve(port: int | None, headless: bool) -> int:
    """Until Ctrl-C, on this machine alone. marimo writes beside its notebooks, so it gets a copy.

    The server is a process of its own, which can be stopped even while a lesson is in a solver.
    """
    _require_extra("marimo")
    options = [str(_free_port(port)), *["--headless"] * headless]
    with tempfile.TemporaryDirectory(prefix="pfopt-lessons-") as folder:
        copy(folder)
        command = [sys.executable, "-m", "pfopt.lessons.server", folder, *options]
        server = subprocess.Popen(command, stdin=subprocess.DEVNULL)
        try:
            return server.wait()
        finally:
            server.kill()
