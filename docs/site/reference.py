"""A Sphinx extension that writes a page for each public module into ``docs/reference``, which git ignores."""

from __future__ import annotations

import inspect
import re
import textwrap
from pathlib import Path
from types import ModuleType
from typing import Any, Literal, get_args, get_origin

import public
from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

FOLDER = "reference"
# Code in a page's text that names something of ours, with or without arguments.
_NAME_IN_TEXT = re.compile(r"(pfopt(?:\.\w+)+)(?:\(.*\))?")


def module_pages() -> list[str]:
    return [f"{FOLDER}/{module.__name__}" for module in public.modules()]


def page(module: ModuleType) -> str:
    """The module's docstring, and then its functions, classes, errors and constants, each kind after a summary."""
    groups: dict[str, dict[str, Any]] = {"Functions": {}, "Classes": {}, "Errors": {}, "Constants and types": {}}
    for name, value in public.names(module).items():
        groups[_group(value)][name] = value
    parts = [_heading(module.__name__, "="), f".. automodule:: {module.__name__}"]
    for title, entries in groups.items():
        if not entries:
            continue
        parts.append(_heading(title, "-"))
        if summarised := [name for name, value in entries.items() if not public.is_constant(value)]:
            parts.append(_directive("autosummary::", "\n".join(summarised), ":nosignatures:"))
        parts += [_entry(name, value) for name, value in entries.items()]
    return "\n\n".join(parts) + "\n"


def _group(value: Any) -> str:
    if inspect.isclass(value):
        return "Errors" if issubclass(value, Exception) else "Classes"
    return "Constants and types" if public.is_constant(value) else "Functions"


def _entry(name: str, value: Any) -> str:
    if public.is_constant(value):
        return _directive(f"py:data:: {name}", f"{public.constant_doc(name, value)}\n\n{_words_of(value)}")
    if not inspect.isclass(value):
        return f".. autofunction:: {name}"
    in_docstring = public.described(value, "Attributes")
    members = {key: member for key, member in public.members(value).items() if key not in in_docstring}
    properties = [f".. autoproperty:: {key}" for key, member in members.items() if public.is_property(member)]
    methods = [f".. automethod:: {key}" for key, member in members.items() if not public.is_property(member)]
    # Users do not build a result themselves, so its constructor's arguments are not shown.
    signature = "" if "Parameters" in public.sections(value) else "()"
    kind = "autoexception" if issubclass(value, Exception) else "autoclass"
    return _directive(f"{kind}:: {name}{signature}", "\n\n".join([*properties, *methods]))


def _words_of(value: Any) -> str:
    """The values of a ``Literal``, or of a constant that lists some words."""
    words = get_args(value) if get_origin(value) is Literal else value
    if isinstance(words, tuple | list | dict) and all(isinstance(word, str) for word in words):
        return ":Values: " + ", ".join(f'``"{word}"``' for word in words)
    return ""


def _heading(title: str, rule: str) -> str:
    return f"{title}\n{rule * len(title)}"


def _directive(head: str, body: str, options: str = "") -> str:
    return f".. {head}\n" + textwrap.indent(f"{options}\n\n{body}", "   ")


def _write_pages(app: Sphinx) -> None:
    folder = Path(app.srcdir) / FOLDER
    folder.mkdir(exist_ok=True)
    pages = {folder / f"{module.__name__}.rst": page(module) for module in public.modules()}
    for stale in set(folder.glob("*.rst")) - pages.keys():
        stale.unlink()
    for path, text in pages.items():
        path.write_text(text, encoding="utf-8")


def _link_names(app: Sphinx, doctree: nodes.document) -> None:
    """Let ``pfopt.solve`` in a page's text lead to its entry. Plain Markdown has no way to write that link."""
    for code in list(doctree.findall(nodes.literal)):
        in_text = isinstance(code.parent, nodes.paragraph)
        if in_text and (name := _NAME_IN_TEXT.fullmatch(code.astext())):
            link = addnodes.pending_xref("", refdomain="py", reftype="obj", reftarget=name[1])
            code.parent.replace(code, link)
            link += code


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", _write_pages)
    app.connect("doctree-read", _link_names)
    return {"parallel_read_safe": True}
