import json
import os
import signal
from pathlib import Path

import psutil
import pytest
from harness.support import gone, start, toy, wait_until

import optopo
from optopo.harness import tasks
from optopo.support.cores import available_cores

pytestmark = [pytest.mark.slow, pytest.mark.real_children]

REASONS = {
    "raises": "ValueError: no luck today (toys.py, line",
    "exits": "crashed: its process exited with status 3",
    "quits": "SystemExit: enough",
    "segfaults": "crashed: Segmentation fault",
    "invalid": "returned an invalid plan: ",
    "forgets": "returned NoneType, not a Plan",
}


def test_failures_are_rows_and_the_rest_goes_on(cli):
    outcome = cli("compare", "tiny-01", "-m", toy(*REASONS, "direct"), "--json", "--jobs", 2)
    assert outcome.code == 1 and "6 of 7 runs failed" in outcome.err
    document = json.loads(outcome.out)
    *failed, good = document["rows"]
    for row, reason in zip(failed, REASONS.values(), strict=True):
        assert row["error"].startswith(reason)
        assert (row["status"], row["throughput"], row["gap"]) == ("failed", None, None)
    assert good["throughput"] > 0
    assert [entry["failed"] for entry in document["summary"]] == [1] * 6 + [0]


def test_a_worker_is_replaced_after_a_crash_and_then_reused(calls):
    result = optopo.compare("tiny", toy("crashes_once"))
    assert [row.status for row in result.rows] == ["failed"] + ["feasible"] * 7
    (worker,) = {call["pid"] for call in calls()}
    assert gone(worker)


def test_a_hung_solver_is_stopped_with_all_that_it_left(calls):
    hung, good = optopo.compare("tiny-01", toy("hangs", "nothing"), time_limit=0.1).rows
    assert hung.error.startswith("timed out") and good.error is None
    (call,) = calls()
    wait_until(lambda: gone(call["pid"]) and gone(call["child"]))
    assert not Path(call["file"]).exists()


def test_a_hang_ends_even_without_a_time_limit_but_compiling_is_no_hang(monkeypatch):
    monkeypatch.setattr(tasks, "PATIENCE_SECONDS", 0.1)
    hung, compiling = optopo.compare("tiny-01", toy("hangs", "compiles"), jobs=2).rows
    assert "time_limit=" in hung.error and compiling.error is None


def test_a_solver_may_start_processes():
    assert optopo.compare("tiny-01", toy("with_children")).ok


def test_jobs_share_the_cores(calls):
    optopo.compare(["tiny-01", "tiny-02", "tiny-03"], toy("threaded"), jobs=2)
    share = max(1, available_cores() // 2)
    assert {(call["threads"], call["limit"]) for call in calls()} == {(share, str(share))}
    assert len({call["pid"] for call in calls()}) == 2


@pytest.mark.skipif(os.name != "posix", reason="uses signals")
@pytest.mark.parametrize(("sent", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_nothing_outlives_the_parent(calls, sent, status):
    with start("tiny-01", "--methods", toy("hangs")) as parent:
        try:
            (call,) = wait_until(calls)
            family = [child.pid for child in psutil.Process(parent.pid).children(recursive=True)]
        finally:
            os.killpg(parent.pid, signal.Signals[sent])
        _, errors = parent.communicate(timeout=60)
    assert parent.returncode == status and "Traceback" not in errors
    assert call["child"] in family
    wait_until(lambda: all(map(gone, family)))
    assert not Path(call["file"]).exists()
