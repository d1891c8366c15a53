"""When kernels are compiled, and what happens if Numba or its cache fails. Most tests need a process of their own."""

import os
import shutil
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from packaging.requirements import Requirement

from pfopt import PfoptError
from pfopt.methods import jit
from tests.helpers import ROOT

HEADER = "from pfopt.methods.jit import kernel, step\n"
OUTER = f"{HEADER}from .inner import inner\n@kernel\ndef outer(entries): return inner()"
# Prints the value, whether machine code gave it, and whether that was newly compiled.
RUN_OUTER = """
import logging, numpy
from pfopt.methods.outer import outer
notices = []
logging.getLogger("pfopt").setLevel("INFO")
logging.getLogger("pfopt").addFilter(notices.append)
print(outer(numpy.empty({entries}, bool)), outer.is_compiled, bool(notices))
"""
SMALL, MEDIUM, LARGE = (RUN_OUTER.format(entries=entries) for entries in (10, 10**6, 10**8))


def python(code, folder=ROOT, **variables):
    environment = os.environ | {"PYTHONPATH": str(folder)} | variables
    command = [sys.executable, "-c", code]
    run = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=300)
    assert run.returncode == 0, run.stderr
    return run.stdout.strip()


class Checkout:
    """A copy of pfopt with one more kernel, whose step is in another file, and with an empty cache."""

    def __init__(self, folder):
        shutil.copytree(ROOT / "pfopt", folder / "pfopt", ignore=shutil.ignore_patterns("__pycache__"))
        self.folder, self.cache = folder, folder / "cache"
        (folder / "pfopt/methods/outer.py").write_text(OUTER)
        self.let_the_step_return(1)

    def let_the_step_return(self, value):
        (self.folder / "pfopt/methods/inner.py").write_text(f"{HEADER}@step\ndef inner(): return {value}")

    def run(self, code):
        return python(code, self.folder, NUMBA_CACHE_DIR=str(self.cache))


@pytest.fixture
def checkout(tmp_path):
    return Checkout(tmp_path)


@pytest.fixture
def fresh_process(monkeypatch):
    """As if no kernel had run yet."""
    monkeypatch.setattr(jit._process, "python_seconds", 0.0)
    monkeypatch.setattr(jit._process, "has_machine_code", False)


def without_a_file(source, **options):
    """Numba finds no place for the cache of such a function."""
    namespace = {"__name__": "nowhere"}
    exec(source, namespace)
    return jit.Kernel(namespace["function"], **options)


def test_small_solves_do_not_even_import_numba():
    code = """
import sys, pfopt
rates = [[1, 2], [1, 3]]
totals = [pfopt.solve(rates, method=method).throughput.sum() for method in ("forest", "parallel")]
totals.append(pfopt.joint(rates, one_radio=True).solve(method="one-radio").throughput.sum())
print(*(f"{total:.3f}" for total in totals), "numba" in sys.modules)
"""
    assert python(code) == "3.750 3.750 3.750 False"


def test_waiting_for_machine_code_does_not_cost_a_quick_solve_its_answer():
    code = """
import pfopt
network = pfopt.wlan.generate(30_000, pfopt.wlan.Layout.grid(32, 32)).network
print(pfopt.solve(network, method="forest", time_limit=1e-6).certificate.ok)
"""
    assert python(code) == "True"


def test_numba_disable_jit():
    code = """
import numpy, pfopt
from pfopt.methods import jit
from pfopt.methods.forest.loop import advance
jit.SECONDS_BEFORE_COMPILING = jit.SECONDS_BEFORE_LOADING = 0
print(pfopt.solve([[1, 2], [1, 3]], method="forest").throughput.tolist(), advance.is_compiled)
print(pfopt.solve(numpy.ones((8000, 2)), method="parallel", threads=2).throughput.sum().round(9))
"""
    assert python(code, NUMBA_DISABLE_JIT="1") == "[1.5, 2.25] False\n2.0"


def test_the_size_and_the_cache_decide_and_an_edited_step_is_compiled_anew(checkout):
    assert checkout.run(MEDIUM) == "1 False False"
    assert checkout.run(LARGE) == "1 True True"
    assert checkout.run(MEDIUM) == "1 True False"
    assert checkout.run(SMALL) == "1 False False"
    checkout.let_the_step_return(22)
    assert checkout.run(LARGE) == "22 True True"
    assert len(list(checkout.cache.rglob("*.nbc"))) == 1


def test_a_step_edited_while_a_process_runs_leaves_no_old_code_in_the_cache(checkout):
    edit = "import pathlib, pfopt.methods.outer; step = pathlib.Path('pfopt/methods/inner.py')\n"
    edit += "step.write_text(step.read_text().replace('1', '22'))"
    assert checkout.run(edit + LARGE) == "1 True True"
    assert checkout.run(LARGE) == "22 True True"


def test_many_small_calls_on_many_threads_end_in_machine_code(fresh_process, monkeypatch):
    monkeypatch.setattr(jit, "SECONDS_BEFORE_COMPILING", 0.02)
    monkeypatch.setattr(jit, "SECONDS_BEFORE_LOADING", 0.01)
    add_one = without_a_file("def function(counts):\n for at in range(len(counts)): counts[at] += 1")
    counts = np.zeros((2000, 1000), np.intp)
    add_one(counts[0])
    assert not add_one.is_compiled
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add_one, counts[1:]))
    assert add_one.is_compiled and (counts == 1).all()


def test_a_damaged_cache_is_mended(checkout):
    def zeroed(content):
        """This keeps the length and the pickle around the machine code."""
        return content[:300] + bytes(1000) + content[1300:]

    checkout.run(LARGE)
    for pattern, damage in (("*.nbi", lambda _: b""), ("*.nbc", lambda content: content[:99]), ("*.nbc", zeroed)):
        (path,) = checkout.cache.rglob(pattern)
        path.write_bytes(damaged := damage(path.read_bytes()))
        assert checkout.run(LARGE).startswith("1 True") and path.read_bytes() != damaged
    assert checkout.run(MEDIUM) == "1 True False"


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_cache_that_cannot_be_written_stops_nothing(checkout):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
    assert checkout.run(f"import sys; sys.dont_write_bytecode = True\n{limit}\n{LARGE}") == "1 True True"
    assert not list(checkout.cache.rglob("*.nbc"))


def test_a_kernel_compiles_even_if_numba_withdraws_its_option(monkeypatch):
    monkeypatch.setattr(jit, "_NO_REFERENCE_COUNTS", {"_withdrawn": False})
    double = without_a_file("def function(x): return 2 * x")
    with jit.forced(compiled=True):
        assert double(4) == 8 and double.is_compiled


def test_a_failure_to_compile_is_remembered_and_spares_the_helpers(monkeypatch):
    source = "def function(x): return len(repr(object)) * 0 + 2 * x"
    essential, helper = without_a_file(source, essential=True), without_a_file(source)
    with jit.forced(compiled=True):
        assert helper(4) == 8 and not helper.is_compiled
        for _ in range(2):
            with pytest.raises(jit.CompileError, match=r"nowhere\.function \(TypingError.*NUMBA_DISABLE_JIT=1"):
                essential(4)
            monkeypatch.delattr(numba, "njit", raising=False)
    assert issubclass(jit.CompileError, PfoptError)


def test_a_numba_that_cannot_be_imported_fails_large_problems_only():
    code = """
import sys, numpy, pfopt
from pfopt.methods.jit import CompileError
sys.modules["numba"] = None
print(pfopt.solve([[1, 2], [1, 3]], method="forest").throughput.tolist())
for method in ("forest", "parallel"):
    try:
        pfopt.solve(numpy.ones((50_000, 2)), method=method)
    except CompileError as error:
        print("ModuleNotFoundError" in str(error))
"""
    assert python(code) == "[1.5, 2.25]\nTrue\nTrue"


FORKED = """
import os, numba, numpy, pfopt
def run():
    network = pfopt.wlan.generate(8000, pfopt.wlan.Layout.grid(32, 32)).network
    return pfopt.solve(network, method="parallel", threads=2, tol=0.5).utility
@numba.njit(parallel=True)
def own(entries):
    for at in numba.prange(len(entries)):
        entries[at] = at
{before}
if os.fork() == 0:
    print(run(), flush=True)
    os._exit(0)
assert os.wait()[1] == 0
print(run())
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize("before", ["run()", "own(numpy.empty(99))"])
def test_a_child_forked_after_threads_have_run_can_solve(before):
    child, parent = python(FORKED.format(before=before)).split()
    assert child == parent


@pytest.mark.parametrize(("machine", "allowed"), [("x86_64", False), ("arm64", True)])
def test_an_intel_mac_gets_a_numba_that_has_a_wheel(machine, allowed):
    listed = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    mac = {"sys_platform": "darwin", "platform_machine": machine}
    ranges = [one.specifier for one in listed if one.name == "numba" and (not one.marker or one.marker.evaluate(mac))]
    assert all("0.62.1" in each for each in ranges) and all("0.63" in each for each in ranges) == allowed
