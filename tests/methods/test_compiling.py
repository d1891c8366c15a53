import os
import shutil
import subprocess
import sys

import pytest

from tests.helpers import ROOT


def python(code, folder):
    return subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True, timeout=200).stdout


def test_a_change_to_a_step_reaches_a_cached_kernel(tmp_path):
    shutil.copytree(ROOT / "pfopt", tmp_path / "pfopt", ignore=shutil.ignore_patterns("__pycache__"))
    folder = tmp_path / "pfopt" / "methods"
    header = "from pfopt.methods.jit import kernel, step\n"
    (folder / "outer.py").write_text(f"{header}from .inner import inner\n@kernel\ndef outer(): return inner()")
    code = "from pfopt.methods.outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"
    for value, hits in (("1", 0), ("1", 1), ("22", 0)):
        (folder / "inner.py").write_text(f"{header}@step\ndef inner(): return {value}")
        assert python(code, tmp_path) == f"{value} {hits}\n"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_forked_after_threads_have_run_can_solve():
    code = """
import os, pfopt
network = pfopt.wlan.generate(8000, pfopt.wlan.Layout.grid(32, 32)).network
def run():
    return pfopt.solve(network, method="parallel", threads=2, tol=0.5).utility
first = run()
if os.fork() == 0:
    os._exit(7 if run() == first else 1)
print(os.waitstatus_to_exitcode(os.wait()[1]))
"""
    assert python(code, ROOT) == "7\n"
