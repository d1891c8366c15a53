import ast
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pfopt
from pfopt.files.reading import VALUES
from pfopt.methods.table import METHODS
from pfopt.validation.cases import MODELS
from pfopt.validation.families import FAMILIES
from tests.helpers import ROOT

PACKAGE = Path(pfopt.__file__).parent
# From the top down. Everything else is the bottom layer.
LAYERS = [
    "__main__",
    "cli",
    "files views plot lessons",
    "validation",
    "theory duality fading",
    "wlan",
    "model",
    "judging",
    "solving",
    "methods",
]


def depth(module):
    return next((at for at, names in enumerate(LAYERS) if module in names.split()), len(LAYERS))


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_point_down():
    edges = {
        (path.relative_to(PACKAGE).parts[0].removesuffix(".py"), name.split(".")[1])
        for path in PACKAGE.rglob("*.py")
        for name in imports(path)
        if name.startswith("pfopt.") and path != PACKAGE / "__init__.py"
    }
    assert ("cli", "files") in edges
    assert [(above, below) for above, below in edges if depth(above) > depth(below)] == []


def test_the_algorithms_use_neither_cvxpy_nor_the_certificate():
    used = {name for path in (PACKAGE / "methods").rglob("*.py") if "conic" not in path.parts for name in imports(path)}
    assert used and not [name for name in used if name.startswith(("cvxpy", "pfopt.certificate"))]


def test_help_imports_no_heavy_library():
    for arguments in (["--help"], ["solve", "--help"]):
        run = subprocess.run(
            [sys.executable, "-X", "importtime", "-m", "pfopt", *arguments], capture_output=True, text=True
        )
        loaded = {line.split("|")[-1].strip().split(".")[0] for line in run.stderr.splitlines()}
        assert run.returncode == 0 and "typer" in loaded and not loaded & {"cvxpy", "numba", "pandas", "numpy"}


def test_every_public_name_loads_and_is_documented():
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for module in (pfopt, pfopt.wlan, pfopt.plot, pfopt.fading, pfopt.lessons):
        for name in module.__all__:
            assert getattr(module, name).__doc__ and name in manual, name


def test_every_argument_and_value_is_documented():
    manual = set(re.findall(r"[\w-]+", (ROOT / "docs" / "python.md").read_text(encoding="utf-8")))
    calls = [getattr(module, name) for module in (pfopt, pfopt.fading) for name in module.__all__ if name.islower()]
    arguments = {name for call in (*calls, pfopt.Model.solve) for name in inspect.signature(call).parameters}
    assert {*arguments, *METHODS, *VALUES, *FAMILIES, *MODELS} - manual == {"self", "others", "options"} - manual
