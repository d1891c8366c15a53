"""How a real process ends."""

import os
import signal
import subprocess
import sys
import time

import pytest
from scipy import sparse

from pfopt import wlan

PFOPT = [sys.executable, "-m", "pfopt"]


@pytest.mark.parametrize("method", ["scs", "clarabel"])
def test_ctrl_c_ends_a_solver(tmp_path, method):
    sparse.save_npz(tmp_path / "site.npz", wlan.generate(12_000, wlan.Layout.grid(32, 32)).network.rates)
    arguments = [*PFOPT, "solve", tmp_path / "site.npz", "--method", method, "--alpha", "inf"]
    process = subprocess.Popen(
        arguments,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        assert process.stderr.readline().startswith("Read")
        time.sleep(4)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=10)
    finally:
        process.kill()
    assert (process.returncode, out) == (130, "") and "Traceback" not in err


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("arguments", [["solve", "--example", "two-by-two"], ["--help"]])
def test_a_full_disk_gets_one_line_and_a_closed_pipe_none(arguments):
    with open("/dev/full", "w") as full:
        run = subprocess.run([*PFOPT, *arguments], stdout=full, stderr=subprocess.PIPE, text=True)
    assert run.returncode == 1 and "No space left" in run.stderr.splitlines()[-1] and "Traceback" not in run.stderr
    reader, writer = os.pipe()
    os.close(reader)
    run = subprocess.run([*PFOPT, *arguments], stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert run.stderr == ""
