"""JSON and JSON Lines, parsed."""

from __future__ import annotations

import json
import re
from collections import Counter
from typing import Any

from pfopt._util.text import quote
from pfopt.errors import InputError
from pfopt.files import limits
from pfopt.files.formats.decoding import decode
from pfopt.files.request import Request
from pfopt.files.source import Source

SHAPES = 'Give a list of rows, a list of records, {user: {channel: value}} or {"rates": ...}.'
_NEXT = re.compile(r"\S")


def parse(source: Source, request: Request) -> Any:
    def no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(mapping := dict(pairs)) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{source.name}: the key {quote(key)} appears twice in one object. Give it once.")
        return mapping

    too_deep = InputError(f"{source.name} is nested more than {limits.MAX_NESTING} deep. {SHAPES}")
    text = decode(source, request)
    limits.check_cells(source.name, text.count(","))
    try:
        values = _values(text, json.JSONDecoder(object_pairs_hook=no_repeats))
    except InputError:
        raise
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"{source.name} is not valid JSON: {error}. Correct it, or save it again.") from None
    lines = len(values) > 1 or source.name.lower().removesuffix(".gz").endswith((".jsonl", ".ndjson"))
    document = values if lines else values[0]
    level = [document]
    for _ in range(limits.MAX_NESTING + 1):
        containers = (
            item.values() if isinstance(item, dict) else item for item in level if isinstance(item, dict | list)
        )
        level = [child for children in containers for child in children if isinstance(child, dict | list)]
    if level:
        raise too_deep
    request.facts.append("JSON Lines" if lines else "JSON")
    request.decimal = request.decimal or "."
    return document


def _values(text: str, decoder: json.JSONDecoder) -> list[Any]:
    """One value after another, as JSON Lines has them."""
    values, at = [], 0
    while following := _NEXT.search(text, at):
        value, at = decoder.raw_decode(text, following.start())
        values.append(value)
    return values or [decoder.decode(text)]
