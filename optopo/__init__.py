"""Plan wireless optical backbones, and know how far from optimal the plan is.

The names in ``__all__`` and the module `optopo.plot` are public. All else is internal.
docs/architecture.md has the layers, which ``make lint`` holds.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from optopo.checker import CheckResult, Violation, check
from optopo.errors import InputError, Interrupted, OptopoError, SolverError
from optopo.model import Demand, Instance, Link, Node
from optopo.plan import Plan, Route
from optopo.solving import solve, upper_bound
from optopo.support.progress import Progress
from optopo.version import __version__

if TYPE_CHECKING:
    from optopo.comparing import compare, sweep
    from optopo.formats.read import read, read_plan
    from optopo.formats.suites import read_all
    from optopo.formats.write import write
    from optopo.generator import generate
    from optopo.harness import Comparison
    from optopo.harness.results_folder import read_comparison
    from optopo.online import AdmissionController, Flow, Simulation, simulate
    from optopo.planning.advising import advise
    from optopo.planning.results import Advice, Stress
    from optopo.planning.stressing import stress
    from optopo.report import write_report
    from optopo_solvers.editable import milp

# Imported on first use, so that `import optopo` and `optopo --help` stay quick.
_LAZY = {
    "AdmissionController": "optopo.online",
    "Advice": "optopo.planning.results",
    "Comparison": "optopo.harness",
    "Flow": "optopo.online",
    "Simulation": "optopo.online",
    "Stress": "optopo.planning.results",
    "advise": "optopo.planning.advising",
    "compare": "optopo.comparing",
    "generate": "optopo.generator",
    "milp": "optopo_solvers.editable",
    "read": "optopo.formats.read",
    "read_all": "optopo.formats.suites",
    "read_comparison": "optopo.harness.results_folder",
    "read_plan": "optopo.formats.read",
    "simulate": "optopo.online",
    "stress": "optopo.planning.stressing",
    "sweep": "optopo.comparing",
    "write": "optopo.formats.write",
    "write_report": "optopo.report",
}

__all__ = [
    "AdmissionController",
    "Advice",
    "CheckResult",
    "Comparison",
    "Demand",
    "Flow",
    "InputError",
    "Instance",
    "Interrupted",
    "Link",
    "Node",
    "OptopoError",
    "Plan",
    "Progress",
    "Route",
    "Simulation",
    "SolverError",
    "Stress",
    "Violation",
    "__version__",
    "advise",
    "check",
    "compare",
    "generate",
    "milp",
    "read",
    "read_all",
    "read_comparison",
    "read_plan",
    "simulate",
    "solve",
    "stress",
    "sweep",
    "upper_bound",
    "write",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module("optopo.plot")
    if name not in _LAZY:
        raise AttributeError(f"module 'optopo' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return __all__
