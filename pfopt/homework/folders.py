"""A folder of results, written whole or not at all, and never over other files."""

from __future__ import annotations

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from pfopt._util.text import plain
from pfopt.errors import InputError
from pfopt.files.results.writing import make_folder


def check_unused(folder: Path) -> None:
    if os.path.lexists(folder) and not (folder.is_dir() and not any(folder.iterdir())):
        raise InputError(f"{plain(folder)} is already in use, and pfopt replaces no file. Give -o a new folder.")


@contextlib.contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A hidden folder to write in. Its contents move into ``folder`` only once all are written."""
    check_unused(folder)
    is_new = not folder.exists()
    make_folder(folder)
    try:
        with tempfile.TemporaryDirectory(prefix=".pfopt-", dir=folder) as hidden:
            yield Path(hidden)
            for entry in sorted(Path(hidden).iterdir()):
                shutil.move(entry, folder)
    except OSError as error:
        raise InputError(f"Cannot write {plain(folder)}: {error.strerror or error}. Give another folder.") from None
    except UnicodeError:
        raise InputError("This system's locale cannot spell a student's file name. Set PYTHONUTF8=1.") from None
    finally:
        if is_new and not any(folder.iterdir()):
            folder.rmdir()


def write_new(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(exist_ok=True)
    with path.open("xb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
