import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from harness.support import gone, toy, wait_until

import optopo
from optopo import SolverError

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed")

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def cluster(tmp_path, hold):
    """A real scheduler and two workers, which cannot import the tests or the working folder."""
    folder = tmp_path / "elsewhere"
    folder.mkdir()
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    processes = []

    def launch(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        command += ["--scheduler-file", "scheduler.json"]
        processes.append(
            subprocess.Popen(
                command,
                cwd=folder,
                env=environment | {"TMPDIR": str(folder)},
                stderr=subprocess.DEVNULL,
            )
        )

    try:
        launch("scheduler", "--port", "0")
        for _ in range(2):
            launch("worker", "--nthreads", "1", "--no-nanny")
        wait_until((folder / "scheduler.json").exists)
        with distributed.Client(scheduler_file=str(folder / "scheduler.json")) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        yield address, *processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def held_process(calls):
    return wait_until(lambda: [call for call in calls() if call["instance"] == "tiny-03"])[-1][
        "pid"
    ]


def test_a_campaign_survives_a_killed_worker_and_needs_no_shared_disk(
    cluster, calls, hold, module, tmp_path
):
    address, scheduler, *workers = cluster
    module("mine.__init__", "")
    module("mine.paths", "NONE = {}")
    module("mine.solver", "from .paths import NONE\ndef solve(instance):\n return NONE")
    methods = ["heuristic", *toy("held", "crashes_once").split(","), "mine.solver:solve"]

    def hide_module(progress):
        if Path("mine").exists():
            Path("mine").rename("hidden")

    with ThreadPoolExecutor() as background:
        try:
            running = background.submit(
                optopo.compare, "tiny", methods, scheduler=address, out="out", progress=hide_module
            )
            solver = held_process(calls)
            (victim,) = (w for w in workers if w.pid == psutil.Process(solver).ppid())
            victim.kill()
            wait_until(lambda: gone(solver))
        finally:
            hold.unlink()
        remote = running.result()

    (survivor,) = (worker for worker in workers if worker is not victim)
    assert psutil.Process(survivor.pid).children() == []
    (failed,) = (row for row in remote.rows if row.error)
    assert (failed.instance, failed.error[:7]) == ("tiny-01", "crashed")

    Path("hidden").rename("mine")
    local = optopo.compare("tiny", methods)
    assert [row.throughput for row in remote.rows] == [row.throughput for row in local.rows]
    assert sum(row.reused for row in optopo.compare("tiny", methods, out="out").rows) == 31

    hold.touch()
    (tmp_path / "calls.log").write_text("")
    # Dask may try to reach the dead scheduler for as long as this, which is 30 s by default.
    patience = pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "5s"})
    with patience, ThreadPoolExecutor() as background:
        try:
            running = background.submit(optopo.compare, "tiny", toy("held"), scheduler=address)
            held_process(calls)
        finally:
            scheduler.kill()
        with pytest.raises(SolverError, match="stopped before the runs did"):
            running.result(timeout=60)


def test_a_worker_with_another_optopo_fails_its_runs():
    from optopo.harness.running.cluster import run_task

    assert "install the same one" in run_task(b"", "campaign", "0.0.1", 1)["error"]


def test_an_absent_scheduler_is_bad_input(cli):
    import dask

    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        outcome = cli("compare", "tiny-01", "-m", toy("direct"), "--scheduler", address)
        both = cli("compare", "tiny-01", "--scheduler", address, "--jobs", 2)
    assert outcome.code == 2 and "cannot reach a Dask scheduler" in outcome.err
    for malformed in ("", "http://127.0.0.1:0", "127.0.0.1:port"):
        assert cli("compare", "tiny-01", "-m", toy("direct"), "--scheduler", malformed).code == 2
    assert both.code == 2 and "not both" in both.err


def test_the_extra_is_named_when_dask_is_missing(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = cli("compare", "tiny-01", "-m", toy("direct"), "--scheduler", "tcp://127.0.0.1:0")
    assert outcome.code == 2 and '".[dask]"' in outcome.err
