"""From bytes to cells. A format knows how a file is spelled, and nothing of users and channels."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, NamedTuple

from pfopt.errors import InputError
from pfopt.files.request import Request
from pfopt.files.source import KINDS, Source

if TYPE_CHECKING:
    from pfopt.files.cells import Matrix, Sheet


class Format(NamedTuple):
    """Where its reader lives, and which of the flags that choose a part of a file it takes."""

    module: str
    function: str
    flags: tuple[str, ...] = ()


FORMATS = {
    "text": Format("delimited", "read_text", ("skip", "skip_last")),
    "json": Format("shapes", "read_json", ("variable",)),
    "xlsx": Format("workbook", "read_sheet", ("sheet", "skip", "skip_last")),
    "xls": Format("workbook", "read_sheet", ("sheet", "skip", "skip_last")),
    "npy": Format("arrays", "read_npy"),
    "npz": Format("arrays", "read_npz", ("variable",)),
    "mtx": Format("arrays", "read_market"),
    "mat": Format("matlab", "read_matlab", ("variable",)),
    "octave": Format("octave", "read_octave", ("variable",)),
    "parquet": Format("parquet", "read_parquet"),
}


def cells_of(source: Source, request: Request) -> Sheet | Matrix:
    module, function, flags = FORMATS[source.kind]
    for flag, part in (("sheet", "sheets"), ("variable", "variables"), ("skip", "lines"), ("skip_last", "lines")):
        if getattr(request, flag) and flag not in flags:
            what = KINDS[source.kind]
            raise InputError(f"{source.name} is {what}, and has no {part}. Leave out --{flag.replace('_', '-')}.")
    return getattr(importlib.import_module(f"{__name__}.{module}"), function)(source, request)
