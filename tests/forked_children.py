"""Child processes that are forked from a server which has loaded their libraries already.

A real child spends most of a small test on its imports. The forked one runs the same ``main``
behind the same pipes, in the environment and folder that it would have had. Tests of starting and
ending processes use real ones: see the mark ``real_children``.
"""

import atexit
import json
import os
import re
import runpy
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from contextlib import ExitStack, suppress
from importlib import import_module

from optopo.support import processes

real_python = processes._python
_GUARD, _PROVER, _SOLVERS = ["psutil"], "optopo_solvers.provers.worker", "optopo_solvers.services"
_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
_servers, _lock = {}, threading.Lock()
# The server for a prover is chosen by its back end, since some libraries cannot share a process.
_LIBRARIES = {"cpsat": "optopo_solvers.sat.cpsat", "cbc": "optopo_solvers.milp.cbc"}


def python(*arguments, stdout, stderr=None, env=None):
    """In place of `processes._python`, which starts a `Child` or its guard."""
    if arguments[0] == processes.__file__:
        return Forked(_GUARD, {"script": arguments}, os.environ, subprocess.DEVNULL, None)
    module = re.search(r"from (\S+) import main", arguments[2])[1]
    preloaded = [module]
    if module == _PROVER:
        preloaded.append(_LIBRARIES.get(sys._getframe(2).f_locals["self"].name, "pulp"))
    elif module.endswith("running.worker"):
        preloaded += [_SOLVERS, "optopo_solvers.bounds.program"]
    elif not module.endswith("milp.edited"):
        return real_python(*arguments, stdout=stdout, stderr=stderr, env=env)
    return Forked(preloaded, {"module": module, "path": arguments[3:]}, env, stdout, stderr)


class Forked(ExitStack):
    """As much of `subprocess.Popen` as `Child` uses."""

    returncode = None

    def __init__(self, preloaded, program, environment, stdout, stderr):
        super().__init__()
        with ExitStack() as theirs:

            def stream(wanted, mode):
                """Our end of a pipe, if one is wanted, and the child's descriptor."""
                if wanted not in (subprocess.PIPE, subprocess.DEVNULL):
                    return None, 2 if wanted is None else wanted
                ends = os.pipe() if wanted == subprocess.PIPE else (None, os.open(os.devnull, 1))
                own, other = ends[::-1] if mode == "wb" else ends
                theirs.callback(os.close, other)
                return own and os.fdopen(own, mode), other

            streams = [(subprocess.PIPE, "wb"), (stdout, "rb"), (stderr, "rb")]
            ours, descriptors = zip(*(stream(*each) for each in streams), strict=True)
            self._status, reporting = os.pipe()
            theirs.callback(os.close, reporting)
            request = json.dumps([program, dict(environment), os.getcwd()]).encode()  # noqa: PTH109
            with _lock:
                socket.send_fds(
                    _server(preloaded, environment), [request], [*descriptors, reporting]
                )
        self.stdin, self.stdout, self.stderr = ours
        self._reading = threading.Lock()
        self.pid = int(os.read(self._status, 16))

    def wait(self, timeout=None):
        with self._reading:
            if self.returncode is None:
                if not select.select([self._status], [], [], timeout)[0]:
                    raise subprocess.TimeoutExpired("a forked child", timeout)
                self.returncode = int(os.read(self._status, 16))
                os.close(self._status)
        return self.returncode

    def poll(self):
        with suppress(subprocess.TimeoutExpired):
            return self.wait(0)

    def kill(self):
        with suppress(ProcessLookupError):
            if self.poll() is None:
                os.kill(self.pid, signal.SIGKILL)


def _server(preloaded, environment):
    """It ends when this process does, even by a crash, since its socket then closes."""
    # Numba reads this as it loads.
    threads = environment.get("NUMBA_NUM_THREADS") if _SOLVERS in preloaded else None
    if (key := (*preloaded, threads)) not in _servers:
        ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            command = [sys.executable, "-uP", __file__, *preloaded]
            given = {"stdin": theirs, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            given["env"] = _ENVIRONMENT | ({"NUMBA_NUM_THREADS": threads} if threads else {})
            process = subprocess.Popen(command, start_new_session=True, **given)
        _servers[key] = ours
        atexit.register(lambda: (ours.close(), process.kill(), process.wait()))
    return _servers[key]


def compile_kernels():
    """Both cores stay busy if another process compiles the code for protection meanwhile."""
    script = (
        "from optopo_solvers.control.kernels import *\n"
        "compile_for([connectivity, annealing, cost_annealing, cost_exchange, budget_exchange], "
        "lambda _: None, budget=True, protection=True)"
    )
    with subprocess.Popen([sys.executable, "-c", script]):
        load_kernels()


def load_kernels():
    from optopo_solvers import rollout
    from optopo_solvers.control import kernels

    needed = [rollout.warm_up_rollouts, kernels.bounds_on_cost, kernels.rounding]
    needed += [kernels.link_exchange, kernels.electrical, kernels.budget_exchange]
    needed += [kernels.annealing, kernels.cost_annealing, kernels.cost_exchange]
    kernels.compile_for(needed, lambda _: None, budget=True, protection=False)


def _serve():
    for module in sys.argv[1:]:
        import_module(module)
    if _SOLVERS in sys.argv:  # its workers start provers, for which they share these servers
        for preloaded in (_GUARD, *([_PROVER, library] for library in _LIBRARIES.values())):
            _server(preloaded, {})
        load_kernels()
    processes._python = python
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    requests = socket.socket(fileno=os.dup(0))
    while True:
        request, descriptors, *_ = socket.recv_fds(requests, 1 << 20, 4)
        if not request:
            return
        if os.fork() == 0:
            requests.close()
            _watch(json.loads(request), *descriptors)
        for descriptor in descriptors:
            os.close(descriptor)


def _watch(request, *descriptors):
    """Fork the child, and report its pid and at last its exit status."""
    *streams, reporting = descriptors
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    if (pid := os.fork()) == 0:
        os.setsid()
        os.write(reporting, b"%16d" % os.getpid())
        for number, descriptor in enumerate(streams):
            os.dup2(descriptor, number)
        for descriptor in descriptors:
            os.close(descriptor)
        _run(*request)
    for descriptor in streams:
        os.close(descriptor)
    with suppress(OSError):
        os.write(reporting, b"%16d" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
    os._exit(0)


def _run(program, environment, folder):
    try:
        os.environ.clear()
        os.environ.update(environment)
        os.chdir(folder)
        tempfile.tempdir = None
        if "script" in program:
            sys.argv = program["script"]
            runpy.run_path(sys.argv[0], run_name="__main__")
        else:
            sys.path[:] = program["path"]
            import_module(program["module"]).main()
        os._exit(0)
    finally:
        traceback.print_exc()
        os._exit(1)


if __name__ == "__main__":
    _serve()
