import json
import subprocess
import sys
import time

import psutil


def toy(*names):
    return ",".join(f"harness.toys:{name}" for name in names)


def start(*arguments):
    """The command line as a process of its own, and leader of its own group."""
    return subprocess.Popen(
        [sys.executable, "-m", "optopo", "compare", *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def timeless(text):
    """The JSON of a comparison without its times."""
    document = json.loads(text)
    for entry in document["rows"] + document["summary"]:
        entry.pop("seconds", None)
        entry.pop("mean_seconds", None)
    return document
