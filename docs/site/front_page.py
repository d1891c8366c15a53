"""A Sphinx extension that makes the README the front page, and its table of the manual the navigation."""

from __future__ import annotations

import posixpath
import re
from pathlib import Path

from reference import module_pages
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError

# From the first cell of the README's table to the group's caption.
CAPTIONS = {"Tutorial": "Tutorials", "How-to": "How-to guides", "Explanation": "Explanation", "Reference": "Reference"}
_ROW = re.compile(r"(?m)^\| *(?P<kind>[^|]*?) *\| *\[(?P<title>[^\]]+)\]\(docs/(?P<page>[\w-]+)\.md\) *\|")
# A link's or a figure's target, unless it is an anchor of the same page or has a scheme such as https.
_RELATIVE_TARGET = re.compile(r"(?<=\]\()(?!#|\w+:)[^)\s]+(?=\))")


def navigation(readme: str) -> dict[str, list[str]]:
    """By caption, the entries of each group, in the table's order. An empty first cell means the kind above."""
    groups: dict[str, list[str]] = {}
    kind = ""
    for row in _ROW.finditer(readme.partition("\n## The manual\n")[2]):
        kind = row["kind"] or kind
        if kind not in CAPTIONS:
            raise ExtensionError(f'README.md: {row["page"]}.md has the kind "{kind}". Give {", ".join(CAPTIONS)}.')
        groups.setdefault(CAPTIONS[kind], []).append(f"{row['title']} <{row['page']}>")
    if not groups:
        raise ExtensionError('README.md needs a table under "## The manual", with the columns kind, page and topic.')
    return groups


def front_page(readme: str) -> str:
    """The README as it would be written in ``docs/``, and then a hidden table of contents for each group."""
    groups = navigation(readme)
    groups.setdefault(CAPTIONS["Reference"], []).extend(module_pages())
    contents = (
        "\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", "", *entries, "```"])
        for caption, entries in groups.items()
    )
    moved = _RELATIVE_TARGET.sub(lambda target: posixpath.relpath(target[0], "docs"), readme)
    return "\n\n".join([moved, *contents])


def _read(app: Sphinx, page: str, source: list[str]) -> None:
    if page == app.config.root_doc:
        readme = Path(app.srcdir).parent / "README.md"
        app.env.note_dependency(str(readme))
        source[0] = front_page(readme.read_text(encoding="utf-8"))
    else:
        source[0] = source[0].replace("](../README.md", "](index.myst")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", _read)
    return {"parallel_read_safe": True}
