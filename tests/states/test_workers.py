"""Real processes, and a real Dask cluster on loopback."""

import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
from study_support import states_of

import tnep
from tnep.operation.state_table import State
from tnep.parallel import cluster
from tnep.study.examination import state_table

GRID = tnep.generate(300)
OPTIONS = {"n_1": True, "scenarios": [tnep.Scenario("low", load_scale=0.6), tnep.Scenario("today")]}
# The paper's settings hold the GIL, so their workers are processes.
PROCESSES = {"workers": 2, "solver": "paper"}
# Workers import this file for the functions below.
WORKER_ENV = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}


def process_id(states, item):
    time.sleep(0.02)
    return os.getpid()


def die(states, item):
    os.kill(os.getpid(), signal.SIGKILL)


def refuse(states, item):
    raise tnep.InputError(f"no {item}")


def shed_and_die_once(states, item):
    row, marker = item
    if row == 5 and not marker.exists():
        marker.touch()
        die(states, item)
    return states.solve(np.zeros(GRID.n_corridors), State(1, row)).value


@pytest.fixture(scope="module")
def alone():
    return tnep.shed(GRID, **OPTIONS).states


def assert_same(one, other):
    for column in ("scenario", "outage", "shed_mw", "screened"):
        assert np.array_equal(getattr(one, column), getattr(other, column)), column


def is_running(pid):
    status = Path(f"/proc/{pid}/stat")
    return status.exists() and status.read_text().rpartition(")")[2].split()[0] != "Z"


def wait_for(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("waited a minute in vain")


@contextmanager
def another_thread():
    """With a second thread about, workers are fresh interpreters and not forks."""
    over = threading.Event()
    thread = threading.Thread(target=over.wait)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()


def each(states, function, items):
    return list(states.stream(function, list(items)))


def test_results_do_not_depend_on_the_workers(alone):
    assert_same(tnep.shed(GRID, workers=3, **OPTIONS).states, alone)
    few = OPTIONS | {"outages": range(40), "solver": "paper"}
    with another_thread():
        assert_same(tnep.shed(GRID, workers=2, **few).states, tnep.shed(GRID, **few).states)


def test_the_callers_executor_gets_the_network_once_a_worker_and_stays_open(monkeypatch):
    monkeypatch.setattr("tnep.study.examination.TASK_CORRIDORS", 20_000)
    sizes, alone = [], tnep.shed(GRID, **OPTIONS).states

    class Measuring(ThreadPoolExecutor):
        def submit(self, function, *args):
            sizes.append(len(pickle.dumps(args)))
            return super().submit(function, *args)

    with Measuring(2) as executor:
        assert_same(tnep.shed(GRID, executor=executor, **OPTIONS).states, alone)
        assert sum(size > len(pickle.dumps(GRID)) for size in sizes) == 2 < len(sizes)
        assert executor.submit(abs, -1).result() == 1


def test_a_broken_executor_is_a_worker_error():
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as executor,
        states_of(GRID, executor=executor) as states,
        pytest.raises(tnep.WorkerError),
    ):
        each(states, die, [0])


def test_workers_share_the_tasks_pass_on_errors_and_end():
    with states_of(GRID, **PROCESSES) as states:
        with pytest.raises(tnep.InputError, match="no 7"):
            each(states, refuse, [7])
        pids = set()
        wait_for(lambda: pids.update(each(states, process_id, range(8))) or len(pids) == 2)
    assert os.getpid() not in pids
    assert not any(map(is_running, pids))


def test_a_killed_worker_is_told_and_the_work_can_go_on_here():
    with states_of(GRID, **PROCESSES) as states:
        with pytest.raises(tnep.WorkerError, match=r"worker process \d+ died"):
            each(states, die, range(3))
        assert each(states, process_id, [0]) == [os.getpid()]


@pytest.mark.parametrize("threads", [0, 1], ids=["forked", "launched"])
def test_a_script_needs_no_guard_and_its_workers_do_not_outlive_it(tmp_path, threads):
    script = tmp_path / "script.py"
    script.write_text(
        "import os, threading, time, tnep\n"
        "from test_workers import PROCESSES, states_of, each, process_id\n"
        f"for _ in range({threads}): threading.Thread(target=time.sleep, args=(600,), daemon=True).start()\n"
        "print(len(tnep.shed(tnep.read('garver6'), n_1=True, **PROCESSES).states))\n"
        "states = states_of(tnep.read('garver6'), **PROCESSES)\n"
        "print(*set(each(states, process_id, range(8))), flush=True)\n"
        "os.kill(os.getpid(), 9)\n"
    )
    run = subprocess.run(
        [sys.executable, script], env=WORKER_ENV, capture_output=True, text=True, timeout=120
    )
    count, pids = run.stdout.splitlines()
    assert (count, run.stderr) == ("7", "")
    wait_for(lambda: not any(map(is_running, pids.split())))


def closed_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


@contextmanager
def dask_cluster(folder, workers):
    distributed = pytest.importorskip("distributed")
    port = closed_port()
    address = f"tcp://127.0.0.1:{port}"
    here = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [["scheduler", "--port", str(port), *here]]
    commands += [["worker", address, "--nthreads", "1", "--no-nanny", *here]] * workers
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": folder, "env": WORKER_ENV}
    processes = [subprocess.Popen([sys.executable, "-m", "dask", *command], **quiet) for command in commands]
    try:
        with distributed.Client(address, timeout=60, set_as_default=False) as client:
            wait_for(lambda: len(client.nthreads()) == workers)
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_dask_cluster_survives_a_worker_and_tells_when_it_has_lost_all(tmp_path, alone, monkeypatch):
    with dask_cluster(tmp_path, workers=2) as (address, (scheduler, *workers)):
        assert_same(tnep.shed(GRID, scheduler=address, **OPTIONS).states, alone)
        with states_of(GRID, scheduler=address, **OPTIONS) as states:
            items = [(row, tmp_path / "died") for row in range(16)]
            values = each(states, shed_and_die_once, items)
            wait_for(lambda: sum(worker.poll() is None for worker in workers) == 1)
            assert values == each(states_of(GRID, **OPTIONS), shed_and_die_once, items)
            assert_same(state_table(states, np.zeros(GRID.n_corridors)), alone)
            monkeypatch.setattr(cluster, "WORKERLESS_SECONDS", 1.5)
            with pytest.raises(tnep.WorkerError, match="no workers"):
                each(states, die, [0])
        monkeypatch.undo()
        with states_of(GRID, scheduler=address) as states:
            scheduler.kill()
            with pytest.raises(tnep.WorkerError, match="lost"):
                each(states, process_id, [0])


def test_an_unreachable_scheduler(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    address = f"tcp://127.0.0.1:{closed_port()}"
    with pytest.raises(tnep.WorkerError, match=f"no Dask scheduler answers at {address}"):
        tnep.shed(GRID, n_1=True, scheduler=address)


def test_a_plan_does_not_depend_on_the_workers():
    options = {
        "outages": range(0, GRID.n_corridors, 40),
        "scenarios": OPTIONS["scenarios"],
        "max_lp_solves": 60,
    }
    one, two = (tnep.plan(GRID, workers=workers, **options) for workers in (1, 2))
    assert (one.added.tolist(), one.shed_mw) == (two.added.tolist(), two.shed_mw)
