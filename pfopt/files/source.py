"""A file's bytes, and which kind of file they are."""

from __future__ import annotations

import contextlib
import importlib
import io
import os
import re
import struct
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pfopt._util.labels import composed
from pfopt._util.text import plain, quote, shorten
from pfopt.errors import InputError, PfoptError
from pfopt.files import limits
from pfopt.files.request import WANTED

FilePath = str | os.PathLike[str]

KINDS = {
    "text": "delimited text",
    "json": "JSON",
    "xlsx": "an Excel workbook",
    "xls": "an Excel 97 workbook",
    "npy": "a NumPy array",
    "npz": "a NumPy archive",
    "mat": "a MATLAB file",
    "octave": "Octave's text",
    "mtx": "a MatrixMarket file",
    "parquet": "a Parquet file",
}
_ENDINGS = {f".{kind}": kind for kind in KINDS if kind != "octave"}
_ENDINGS |= {".csv": "text", ".tsv": "text", ".xlsm": "xlsx", ".jsonl": "json", ".ndjson": "json"}
# Text that these tools write goes under many endings.
_UNDER_ANY_ENDING = ("octave", "mtx")
_PACKED = {b"\x1f\x8b": "gzip", b"\xfd7zXZ": "lzma"}
# bzip2 starts with letters and its level, so the mark of its first block, or of its end, must follow.
_PACKED |= {b"BZh%d%s" % (level, mark): "bz2" for level in range(1, 10) for mark in (b"1AY&SY", b"\x17rE8P\x90")}
_MAGIC = {b"\x93NUMPY": "npy", b"\xd0\xcf\x11\xe0": "xls", b"PAR1\x15": "parquet", b"%%MatrixMarket": "mtx"}
_JSON = re.compile(rb'(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*(\{\s*["}]|\[\s*[\[{\]]|\[[-+\d\s.,eE]*\]\s*$)')


class Source(NamedTuple):
    name: str
    data: bytes
    kind: str


def open_source(path: Any, wanted: str = WANTED) -> Source:
    """Read a path, or standard input for ``"-"``. The content decides the kind, and the ending must agree.

    ``wanted`` is the cure for an empty file.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Got a {type(path).__name__} for a file. Give its path, or - for standard input.")
    name = "standard input" if path == "-" else plain(os.fspath(path))
    data = _bytes(name, path)
    endings = [ending.lower() for ending in Path(path).suffixes]
    if packer := next((module for magic, module in _PACKED.items() if data.startswith(magic)), None):
        data, endings = _unpacked(name, data, packer), endings[:-1]
    if not data or data.isspace():
        raise InputError(f"{name} is empty. {wanted}")
    kind, expected = _kind(name, data), _ENDINGS.get("".join(endings[-1:]))
    if kind in _UNDER_ANY_ENDING or (expected, kind) == ("mtx", "text"):
        return Source(name, data, kind)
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
            return _in_pieces(name, file, size, "is")
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. Give the path of a file.") from None


def _in_pieces(name: str, file: Any, size: int, what: str) -> bytes:
    """A pipe or a packed stream has no size to check beforehand."""
    pieces, total = [], 0
    while piece := file.read(max(size - total, 2**22)):
        pieces.append(piece)
        limits.check_bytes(name, total := total + len(piece), what)
    return b"".join(pieces)


def _unpacked(name: str, data: bytes, packer: str) -> bytes:
    with damage_reported(name, f"packed by {packer}"), importlib.import_module(packer).open(io.BytesIO(data)) as file:
        return _in_pieces(name, file, 0, "unpacks to")


def _is_matlab_4(data: bytes) -> bool:
    """That format has no signature: a type, two sizes, a flag and a name's length, and then the name."""
    headers = (struct.unpack_from(f"{order}5i", data) for order in "<>" if len(data) > 22)
    return any(
        0 <= kind < 5000 and imaginary in (0, 1) and 1 < length < 256 and data[19 + length : 20 + length] == b"\0"
        for kind, _, _, imaginary, length in headers
    )


def _kind(name: str, data: bytes) -> str:
    if data.startswith(b"PK\x03\x04"):
        ends = data[:4096] + data[-65536:]
        if b"xl/" in ends or b"[Content_Types].xml" in ends:
            return "xlsx"
        if b".npy" in ends:
            return "npz"
    if data.startswith((b"PK\x03\x04", *_PACKED)):
        raise InputError(f"{name} is an archive that pfopt does not read. Unpack it, or save it as CSV or .xlsx.")
    for magic, kind in _MAGIC.items():
        if data[:20].removeprefix(b"\xef\xbb\xbf").startswith(magic):
            return kind
    if (data.startswith(b"MATLAB") and data[126:128] in (b"IM", b"MI")) or _is_matlab_4(data):
        return "mat"
    if re.search(rb"(?m)^[#%] name: \S+\r?\n[#%] type: ", data[:4096]):
        return "octave"
    return "json" if _JSON.match(data[:4096].replace(b"\0", b"")) else "text"


@contextlib.contextmanager
def damage_reported(name: str, kind: str) -> Iterator[None]:
    """The libraries that parse binary formats raise errors of every type on a broken file."""
    try:
        yield
    except (PfoptError, KeyboardInterrupt):
        raise
    except BaseException as error:
        raise InputError(
            f"{name} cannot be read as {KINDS.get(kind, kind)}: it is cut short or damaged "
            f"({shorten(error, 80) or type(error).__name__}). Save it again."
        ) from None


def choose(name: str, wanted: str | None, choices: list[str], likely: list[str], what: str) -> str:
    """The sheet or variable that was asked for, by name or number, or else the only likely one."""

    def folded(text: str) -> str:
        return composed(text).casefold()

    offer = ", ".join(map(quote, choices[:20])) or "none"
    if wanted is None:
        if len(likely) == 1:
            return likely[0]
        raise InputError(f"{name} has {len(likely)} {what}s with a table of numbers. Choose with --{what}: {offer}.")
    for matches in ([c for c in choices if c == wanted], [c for c in choices if folded(c) == folded(wanted)]):
        if matches:
            return matches[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(choices):
        return choices[int(wanted) - 1]
    raise InputError(f"{name} has no {what} {quote(wanted)}. Choose with --{what}: {offer}.")
