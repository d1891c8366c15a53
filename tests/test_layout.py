import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import pfopt.errors
from pfopt.methods.table import METHODS
from tests.helpers import ROOT

PACKAGE = Path(pfopt.__file__).parent
CONTRIBUTING = (ROOT / "docs" / "contributing.md").read_text(encoding="utf-8")
# From the top down, as the manual's table has them.
LAYERS = [
    re.findall(r"`(\w+)(?:/|\.py)`", row) for row in re.findall(r"(?m)^\| (`\w+(?:/|\.py)`[^|]*)\|", CONTRIBUTING)
]
SOURCES = [path for path in PACKAGE.rglob("*.py") if path != PACKAGE / "__init__.py"]


def depth(module):
    return next(at for at, names in enumerate(LAYERS) if module in names)


def part_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_the_table_of_layers_names_every_part_once():
    assert sorted(name for names in LAYERS for name in names) == sorted({part_of(path) for path in SOURCES})


def test_imports_point_down():
    parts = {part_of(path) for path in SOURCES}
    edges = {
        (part_of(path), name.split(".")[1]) for path in SOURCES for name in imports(path) if name.startswith("pfopt.")
    }
    assert ("cli", "files") in edges
    upwards = [(above, below) for above, below in edges if below in parts and depth(above) > depth(below)]
    # NotCertifiedError carries a Solution, whose class it names for the type checker alone.
    assert upwards == [("errors", "solution")] and not hasattr(pfopt.errors, "Solution")
    # Only the top layers may go through the package's own front door.
    through_front = {part_of(path) for path in SOURCES for name in imports(path) if name == "pfopt"}
    assert max(map(depth, through_front)) <= depth("views")


def test_no_part_reads_the_private_attributes_of_another():
    defined, used = {}, set()
    for path in SOURCES:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.FunctionDef):
                defined.setdefault(part_of(path), set()).add(node.name)
            elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
                defined.setdefault(part_of(path), set()).add(getattr(node, "id", None) or node.attr)
            elif isinstance(node, ast.Attribute):
                used.add((part_of(path), node.attr))
            elif isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("getattr", "hasattr"):
                used.add((part_of(path), getattr(node.args[1], "value", "")))
    of_python = {"_replace", "_asdict", "_fields", "_make", "_exit"}
    private = {(part, name) for part, name in used if isinstance(name, str) and re.match("_[a-z]", name)}
    assert private and [(part, name) for part, name in private if name not in defined[part] | of_python] == []


@pytest.mark.parametrize("method", ["forest", "radio", "paper", "interior"])
def test_our_own_methods_use_neither_cvxpy_nor_the_certificate(method):
    used = {name for path in (PACKAGE / "methods" / method).rglob("*.py") for name in imports(path)}
    assert used and not [name for name in used if name.startswith(("cvxpy", "pfopt.certificate"))]


def test_the_driver_names_no_method():
    text = "".join(path.read_text(encoding="utf-8") for path in (PACKAGE / "solving").glob("[a-z]*.py"))
    assert text and not [name for name in METHODS if f'"{name}"' in text]


def test_help_imports_no_heavy_library():
    for arguments in (["--help"], ["solve", "--help"]):
        run = subprocess.run(
            [sys.executable, "-X", "importtime", "-m", "pfopt", *arguments], capture_output=True, text=True
        )
        loaded = {line.split("|")[-1].strip().split(".")[0] for line in run.stderr.splitlines()}
        assert run.returncode == 0 and "typer" in loaded and not loaded & {"cvxpy", "numba", "pandas", "numpy"}
