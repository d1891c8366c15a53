"""The notebooks that ship with pfopt: served, copied, or turned into Jupyter's format."""

from __future__ import annotations

import importlib.util
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pfopt._util.text import listing, plain, shorten
from pfopt.errors import InputError, PfoptError
from pfopt.files.results.writing import make_folder, write_atomically

NOTEBOOKS = sorted((Path(__file__).parent / "notebooks").glob("*.py"))


def _marimo(*arguments: object) -> list[str]:
    if not all(map(importlib.util.find_spec, ("marimo", "nbformat"))):
        raise InputError('The lessons need marimo. In pfopt\'s folder, run: pip install ".[lessons]"')
    return [sys.executable, "-m", "marimo", *map(str, arguments)]


def for_jupyter(notebook: Path) -> bytes:
    """marimo's own export, without the lines that need marimo."""
    run = subprocess.run(_marimo("export", "ipynb", "--sort", "top-down", notebook), capture_output=True)
    if run.returncode:
        raise PfoptError(f"marimo cannot export {notebook.name}: {shorten(run.stderr.decode(), 200)}. Upgrade marimo.")
    import nbformat

    book = nbformat.reads(run.stdout.decode(), as_version=4)
    book.cells = [cell for cell in book.cells if cell.source != "import marimo as mo"]
    for cell in book.cells:
        cell.source = cell.source.removesuffix("mo.show_code()").rstrip()
        if cell.cell_type == "markdown":
            cell.metadata = {}
    book.metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    return str(nbformat.writes(book)).encode()


def copy(folder: str | Path, jupyter: bool = False) -> list[Path]:
    """Write every lesson, or none if that would replace a file."""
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


def serve(port: int | None, headless: bool) -> int:
    """Until Ctrl-C, on this machine alone. marimo writes beside its notebooks, so it gets a copy."""
    options = ["--host", "127.0.0.1", *(["--port", port] if port else []), *["--headless"] * headless]
    with tempfile.TemporaryDirectory(prefix="pfopt-lessons-") as folder:
        copy(folder)
        server = subprocess.Popen(_marimo("run", folder, *options), stdin=subprocess.DEVNULL)
        try:
            return server.wait()
        finally:
            server.kill()
