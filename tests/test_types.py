"""What a user's type checker makes of pfopt, of the manual's examples and of typing mistakes."""

import ast
import doctest
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import get_args, get_type_hints

import pytest
from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC

import pfopt
from pfopt.methods.conic import solvers
from pfopt.methods.table import METHODS, method_name
from tests import user_script
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The manual's own functions have no annotations, and neither has much of CVXPY. Their bodies are still checked.
CONFIG = """
[mypy]
strict = True
[mypy-pages.*]
disallow_untyped_defs = False
disallow_untyped_calls = False
# CVXPY does not mark cvxpy.sum, cvxpy.log and its other atoms as exported.
[mypy-cvxpy.*]
implicit_reexport = True
"""


def script_name(page):
    return f"pages/{page.stem.replace('-', '_')}.py"


def as_script(page):
    """A page's ``pycon`` examples, each on its own line number. Those that show an error are wrong on purpose."""
    text = page.read_text(encoding="utf-8")
    lines = [""] * (text.count("\n") + 1)
    for block in re.finditer(r"(?ms)^```pycon\n(.*?)^```", text):
        for example in doctest.DocTestParser().get_examples(block[1]):
            if example.exc_msg is None:
                first, source = text.count("\n", 0, block.start(1)) + example.lineno, example.source.splitlines()
                lines[first : first + len(source)] = source
    return "\n".join(lines)


@pytest.fixture(scope="module")
def complaints(tmp_path_factory):
    """Every error of one run of mypy, outside the checkout and without its settings."""
    folder = tmp_path_factory.mktemp("types")
    scripts = {script_name(page): as_script(page) for page in PAGES}
    assert "pfopt.solve(" in scripts["pages/README.py"]
    scripts |= {"pages/__init__.py": "", "user_script.py": Path(user_script.__file__).read_text(encoding="utf-8")}
    (folder / "pages").mkdir()
    for name, text in (scripts | {"mypy.ini": CONFIG}).items():
        (folder / name).write_text(text, encoding="utf-8")
    # On Python's path, pfopt is read as an installed package is.
    env = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))}
    command = [sys.executable, "-m", "mypy", "--cache-dir", ROOT / ".mypy_cache" / "as-a-user", *scripts]
    run = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    assert f"{len(scripts)} source files" in run.stdout, run.stdout + run.stderr
    return [line.replace(os.sep, "/") for line in run.stdout.splitlines() if ": error: " in line]


def test_mypy_accepts_the_valid_calls_and_refuses_each_mistake(complaints):
    assert not (found := [line for line in complaints if not line.startswith("pages/")]), "\n".join(found)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manual_passes_mypy(page, complaints):
    assert not (found := [line for line in complaints if line.startswith(script_name(page))]), "\n".join(found)


def test_the_calls_that_mypy_accepts_are_valid():
    user_script.every_kind_of_input()
    user_script.every_spelling_of_a_method()
    user_script.results()


def test_the_type_of_a_method_has_every_name_and_no_other():
    listed = set(get_args(pfopt.typing.MethodName))
    names = {"auto", *METHODS, *(name.lower() for name in SOLVER_MAP_CONIC if solvers.known(name.lower()))}
    assert {*names, *map(str.upper, names)} <= listed
    # CVXPY learns of MOSEK's exponential cones only where it is installed.
    for name in listed:
        assert name.upper() in SOLVER_MAP_CONIC or method_name(name) in names


def test_the_type_checker_sees_the_names_that_exist_at_run_time():
    tree = ast.parse(Path(pfopt.__file__).read_text(encoding="utf-8"))
    block = next(node for node in tree.body if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING")
    # Only "import x as x" passes a name on under mypy --strict.
    checked = {alias.asname: node.module for node in block.body for alias in node.names}
    homes = {name: f"pfopt.{home}" for name, home in pfopt._HOME.items()} | dict.fromkeys(pfopt._MODULES, "pfopt")
    assert checked == homes
    assert all(getattr(pfopt, name) for name in checked)


def test_a_star_import_hides_nothing_of_pathlib():
    names = {"Path": Path}
    exec("from pfopt import *", names)
    assert names["Path"] is Path and names["solve"] is pfopt.solve


def test_the_hints_of_the_main_functions_resolve_at_run_time():
    for function in (pfopt.solve, pfopt.joint, pfopt.certify, pfopt.verify, pfopt.prove, pfopt.cross_check):
        assert "network" in get_type_hints(function)
