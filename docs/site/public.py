"""Which names are public. The site's reference and tests/test_reference.py both go by this."""

from __future__ import annotations

import inspect
import re
import sys
from functools import cached_property
from types import ModuleType
from typing import Any

from sphinx.pycode import ModuleAnalyzer

import pfopt


def modules() -> list[ModuleType]:
    return [pfopt, *(value for name in dir(pfopt) if inspect.ismodule(value := getattr(pfopt, name)))]


def names(module: ModuleType) -> dict[str, Any]:
    """A module's public functions, classes and constants."""
    listed = dir(pfopt) if module is pfopt else module.__all__
    found = {name: getattr(module, name) for name in sorted(listed, key=str.casefold) if not name.startswith("_")}
    return {name: value for name, value in found.items() if not inspect.ismodule(value)}


def members(cls: type) -> dict[str, Any]:
    """A class's public properties and methods.

    One that only other parts of pfopt call has ``:meta private:`` in its docstring, or in that of the one that it
    overrides.
    """
    found, private = {}, set()
    for base in reversed(cls.__mro__):
        for name, member in vars(base).items() if base.__module__.startswith("pfopt") else ():
            member = member.__func__ if isinstance(member, classmethod | staticmethod) else member
            if not name.startswith("_") and (is_property(member) or inspect.isfunction(member)):
                found[name] = member
                if ":meta private:" in (member.__doc__ or ""):
                    private.add(name)
    return {name: member for name, member in found.items() if name not in private}


def objects() -> dict[str, Any]:
    """Everything public under its full name, such as ``pfopt.Model.solve``."""
    found = {f"{module.__name__}.{name}": value for module in modules() for name, value in names(module).items()}
    classes = {name: value for name, value in found.items() if inspect.isclass(value)}
    return found | {f"{name}.{key}": member for name, cls in classes.items() for key, member in members(cls).items()}


def is_property(member: Any) -> bool:
    return isinstance(member, property | cached_property)


def is_constant(value: Any) -> bool:
    return not (inspect.isclass(value) or inspect.isroutine(value) or is_property(value))


def constant_doc(name: str, value: Any) -> str:
    """The string under a constant's assignment, or the ``#:`` comment above it, in the module that defines it."""
    for home, module in list(sys.modules.items()):
        if home.startswith("pfopt.") and vars(module).get(name) is value:
            lines = ModuleAnalyzer.for_module(home).find_attr_docs().get(("", name))
            if lines:
                return "\n".join(lines)
    return ""


def sections(value: Any) -> dict[str, str]:
    """The sections of a NumPy-style docstring, by title."""
    _, *parts = re.split(r"(?m)^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(value) or "")
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described(value: Any, section: str) -> list[str]:
    """The names in a section such as Parameters. An entry may have several, as in ``floor, cap : float``."""
    entries = re.findall(r"(?m)^(\S.*?)(?: ?:.*)?\n +\S", sections(value).get(section, ""))
    return [name.strip(" *\\") for entry in entries for name in entry.split(",")]
