"""Every example in the README and the manual. ``docs/contributing.md`` states the conventions."""

import contextlib
import doctest
import importlib
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import ROOT, free_port

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def without_rounding_noise(text):
    return re.sub(r"-?\d\.\de(-1\d|\+00)", "0", text)


def run_console(block, cleanup):
    port = str(free_port())
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", "COLUMNS": "120"}
    for step in re.split(r"(?m)^\$ ", block.replace("8786", port))[1:]:
        command, _, shown = step.partition("\n")
        if command.startswith("cat "):
            Path(command.removeprefix("cat ")).write_text(shown, encoding="utf-8")
        elif command.endswith("&"):
            job = subprocess.Popen(command[:-1], shell=True, env=env, start_new_session=True)
            cleanup.callback(job.wait)
            cleanup.callback(os.killpg, job.pid, signal.SIGKILL)
        else:
            run = subprocess.run(
                command, shell=True, env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=200
            )
            assert run.returncode == 0, f"{command}\n{run.stdout}"
            expected, actual = map(without_rounding_noise, (shown, run.stdout))
            assert not shown or doctest.OutputChecker().check_output(expected, actual, FLAGS), run.stdout


@each_page
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    names = {}
    with contextlib.ExitStack() as cleanup:
        for kind, block in blocks(page):
            if kind == "console":
                run_console(block, cleanup)
            elif kind == "pycon":
                test, failures = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0), []
                doctest.DocTestRunner(optionflags=FLAGS).run(test, out=failures.append, clear_globs=False)
                assert not failures, "".join(failures)
                names = test.globs
            else:
                # .ci/run runs the README's two commands and builds the site, and test_browser.py opens the lessons.
                assert kind == "sh" and block.startswith(
                    ("python3 -m venv", "pfopt lessons", 'pip install ".[docs]"')
                ), block


@each_page
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"](docs/{page.name}) |" not in readme] == []


def test_the_map_of_the_paper_names_real_code():
    places = re.findall(r"`([\w/]+)\.py`: `(\w+)`", (ROOT / "docs" / "paper.md").read_text(encoding="utf-8"))
    assert len(places) > 10
    for module, name in places:
        assert hasattr(importlib.import_module(f"pfopt.{module.replace('/', '.')}"), name), (module, name)


def test_the_experiments_load(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "experiments")
    scripts = [importlib.import_module(path.stem) for path in (ROOT / "experiments").glob("*.py")]
    assert scripts and all(script.__doc__ for script in scripts)
