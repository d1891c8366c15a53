"""Parquet, as a sheet under its columns' names."""

from __future__ import annotations

import pyarrow as pa
from pyarrow import parquet

from pfopt.files import limits
from pfopt.files.cells import Sheet
from pfopt.files.request import Request
from pfopt.files.source import Source, damage_reported


def read_parquet(source: Source, request: Request) -> Sheet:
    with damage_reported(source.name, source.kind):
        file = parquet.ParquetFile(pa.py_buffer(source.data))
        about, schema = file.metadata, file.schema_arrow
        limits.check_cells(source.name, about.num_rows * about.num_columns)
        unpacked = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
        limits.check_bytes(source.name, unpacked, "unpacks to")
        flat = [field.name for field in schema if not pa.types.is_nested(field.type)]
        # pandas writes its index last. A long label that repeats stays one label, and is not unpacked for each row.
        index = [name for name in (schema.pandas_metadata or {}).get("index_columns", ()) if isinstance(name, str)]
        names = [*index, *(name for name in flat if name not in index)]
        table = parquet.ParquetFile(pa.py_buffer(source.data), read_dictionary=names).read(names)
        if len(names) < len(schema):
            request.notices.append("left out its nested columns, which cannot be values.")
        request.facts.append("Parquet")
        request.header, request.decimal = True, request.decimal or "."
        titles = ["" if name.startswith("__index_level_") else name for name in names]
        return Sheet.of_columns(source.name, titles, [table[name] for name in names])
