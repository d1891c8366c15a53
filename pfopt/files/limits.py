"""How much a file may hold. Each limit is checked before the memory is asked for."""

from __future__ import annotations

import zipfile

from pfopt.errors import InputError

MAX_BYTES = 2**30
MAX_CELLS = 100_000_000
MAX_SIDE = 20_000_000
MAX_NESTING = 20

_CURE = "Give a long table of user, channel and value, or build the Network in Python from a sparse matrix."


def check_bytes(name: str, size: int, what: str = "is") -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{name} {what} more than the limit of {MAX_BYTES:,} bytes. Split it, or build the Network in Python."
        )


def check_cells(name: str, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"{name} spans {cells:,} cells; the limit is {MAX_CELLS:,}. {_CURE}")


def check_sides(name: str, shape: tuple[int, ...]) -> None:
    if max(shape, default=0) > MAX_SIDE:
        raise InputError(
            f"{name} declares {max(shape):,} rows or columns; the limit is {MAX_SIDE:,}. Leave out the empty ones."
        )


def check_archive(name: str, archive: zipfile.ZipFile) -> None:
    check_bytes(name, sum(member.file_size for member in archive.infolist()), "unpacks to")
