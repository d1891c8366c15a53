import os
import signal
import socket
import subprocess
import sys
import time

import psutil
import pytest
from distributed import LocalCluster

import pfopt
from pfopt import InputError, PfoptError, wlan
from pfopt._util import workers

STUDY = {"stations": [8, 64], "trials": 600, "seed": 5, "extra": {"half": lambda site: wlan.airtime(site, "MT") / 2}}


@pytest.fixture(scope="module")
def alone():
    return wlan.study(**STUDY, jobs=1).rows


def cluster(size):
    return LocalCluster(n_workers=size, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)


def test_two_processes_give_the_same_numbers_even_if_one_dies(alone):
    def kill_one(done, total):
        if done == 1:
            [child for child in psutil.Process().children() if "popen_loky" in " ".join(child.cmdline())][-1].kill()

    assert wlan.study(**STUDY, jobs=2).rows == alone
    assert wlan.study(**STUDY, jobs=2, progress=kill_one).rows == alone


def test_a_cluster_gives_the_same_numbers_even_if_a_worker_is_lost(alone):
    with cluster(2) as local:

        def kill_one(done, total):
            if done == 1:
                psutil.Process(next(iter(local.workers.values())).pid).kill()

        address = local.scheduler_address
        assert wlan.study(**STUDY, scheduler=address, progress=kill_one).rows == alone
        assert wlan.study(**STUDY, scheduler=address).rows == alone
        with pytest.raises(InputError, match="overbooked"):
            wlan.study(8, trials=2, extra={"greedy": lambda site: site.network.rates}, scheduler=address)
        options = {"families": ["ties", "chain"], "trials": 2, "methods": ["forest", "scs"]}
        there, here = pfopt.cross_check_suite(**options, scheduler=address), pfopt.cross_check_suite(**options, jobs=1)
        assert [row | {"seconds": 0} for row in there.rows] == [row | {"seconds": 0} for row in here.rows]


def test_a_scheduler_that_does_not_answer_or_has_no_workers(monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 1)
    monkeypatch.setattr(workers, "NO_WORKER_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            wlan.study(8, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    with cluster(0) as local, pytest.raises(PfoptError, match="no workers"):
        wlan.study(8, scheduler=local.scheduler_address)


def test_workers_that_keep_dying_end_in_a_message():
    with pytest.raises(PfoptError, match="keep dying"):
        workers.run(os._exit, [1, 1], jobs=2)


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize("delay", [0, 3], ids=["as the workers start", "as they work"])
def test_ctrl_c_leaves_no_worker_and_no_file(tmp_path, delay):
    command = [sys.executable, "-m", "pfopt", "study", "uniform", "--trials", "100000", "--jobs", "2", "-o", "out.csv"]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as run:
        parent = psutil.Process(run.pid)
        while run.poll() is None and sum("popen_loky" in " ".join(c.cmdline()) for c in parent.children()) < 2:
            time.sleep(0.05)
        time.sleep(delay)
        children = parent.children(recursive=True)
        os.killpg(run.pid, signal.SIGINT)
        errors = run.communicate(timeout=60)[1]
    assert run.returncode == 130 and b"Traceback" not in errors and not list(tmp_path.iterdir())
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in psutil.wait_procs(children, timeout=3)[1])
