"""A file's bytes, and which kind of file they are."""

from __future__ import annotations

import contextlib
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pfopt.errors import InputError, PfoptError
from pfopt.files import limits
from pfopt.text import plain, quote, shorten

KINDS = {
    "text": "delimited text",
    "json": "JSON",
    "xlsx": "an Excel workbook",
    "xls": "an Excel 97 workbook",
    "npy": "a NumPy array",
    "npz": "a NumPy archive",
    "mat": "a MATLAB file",
}
_ENDINGS = {f".{kind}": kind for kind in KINDS} | {".csv": "text", ".tsv": "text", ".xlsm": "xlsx"}
_JSON = re.compile(rb'(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*(\{\s*["}]|\[\s*[\[{\]]|\[[-+\d\s.,eE]*\]\s*$)')


class Source(NamedTuple):
    name: str
    data: bytes
    kind: str


def open_source(path: Any) -> Source:
    """Read a path, or standard input for ``"-"``. The content decides the kind, and the ending must agree."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Got a {type(path).__name__} for a file. Give its path, or - for standard input.")
    name = "standard input" if path == "-" else plain(os.fspath(path))
    data = _bytes(name, path)
    if not data or data.isspace():
        raise InputError(f"{name} is empty. Give a table with one row a user and one column a channel.")
    kind, expected = _kind(name, data), _ENDINGS.get(Path(path).suffix.lower())
    if expected not in (None, kind) and (expected, kind) != ("json", "text"):
        cure = f"Rename it to end in .{'csv' if kind == 'text' else kind}"
        raise InputError(
            f"{name} is named as {KINDS[str(expected)]} but does not start like one. "
            f"{cure} if it is {KINDS[kind]}, or save it again."
        )
    return Source(name, data, expected or kind)


def _bytes(name: str, path: Any) -> bytes:
    try:
        with contextlib.nullcontext(sys.stdin.buffer) if path == "-" else open(Path(path).expanduser(), "rb") as file:
            size = 0 if path == "-" else os.fstat(file.fileno()).st_size
            limits.check_bytes(name, size)
            # A pipe has no size, so it is read in pieces.
            pieces, total = [], 0
            while piece := file.read(max(size, 2**22)):
                pieces.append(piece)
                limits.check_bytes(name, total := total + len(piece))
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. Give the path of a file.") from None
    return b"".join(pieces)


def _kind(name: str, data: bytes) -> str:
    if data.startswith(b"PK\x03\x04"):
        ends = data[:4096] + data[-65536:]
        if b"xl/" in ends or b"[Content_Types].xml" in ends:
            return "xlsx"
        if b".npy" in ends:
            return "npz"
    if data.startswith((b"PK\x03\x04", b"\x1f\x8b", b"BZh9", b"\xfd7zXZ")):
        raise InputError(f"{name} is an archive that pfopt does not read. Unpack it, or save it as CSV or .xlsx.")
    for magic, kind in ((b"\x93NUMPY", "npy"), (b"\xd0\xcf\x11\xe0", "xls")):
        if data.startswith(magic):
            return kind
    if data.startswith(b"MATLAB") and data[126:128] in (b"IM", b"MI"):
        return "mat"
    return "json" if _JSON.match(data[:4096].replace(b"\0", b"")) else "text"


@contextlib.contextmanager
def damage_reported(source: Source) -> Iterator[None]:
    """The libraries that parse binary formats raise errors of every type on a broken file."""
    try:
        yield
    except (PfoptError, KeyboardInterrupt):
        raise
    except BaseException as error:
        raise InputError(
            f"{source.name} cannot be read as {KINDS[source.kind]}: it is cut short or damaged "
            f"({shorten(error, 80) or type(error).__name__}). Save it again."
        ) from None


def choose(name: str, wanted: str | None, choices: list[str], likely: list[str], what: str) -> str:
    """The sheet or variable that was asked for, by name or number, or else the only likely one."""
    offer = ", ".join(map(quote, choices[:20])) or "none"
    if wanted is None:
        if len(likely) == 1:
            return likely[0]
        raise InputError(f"{name} has {len(likely)} {what}s with a table of numbers. Choose with --{what}: {offer}.")
    for matches in ([c for c in choices if c == wanted], [c for c in choices if c.casefold() == wanted.casefold()]):
        if matches:
            return matches[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(choices):
        return choices[int(wanted) - 1]
    raise InputError(f"{name} has no {what} {quote(wanted)}. Choose with --{what}: {offer}.")
