"""Plan wireless optical backbones, and know how far from optimal the plan is.

The names in ``__all__`` and the module `optopo.plot` are public. All else is internal.
docs/architecture.md has the layers, which ``make lint`` holds.
"""

from importlib import import_module

# Not from `typing`: until the command has set its handler, Ctrl-C in an import is a traceback.
TYPE_CHECKING = False

# For editors and type checkers. A test holds these the same as `_PUBLIC` and `__all__`.
if TYPE_CHECKING:
    from typing import Any

    from optopo import plot as plot
    from optopo.checker import CheckResult, Violation, check
    from optopo.comparing import compare, sweep
    from optopo.errors import InputError, Interrupted, NoPlanError, OptopoError, SolverError
    from optopo.formats.read import read, read_plan
    from optopo.formats.suites import read_all
    from optopo.formats.write import write
    from optopo.generator import generate
    from optopo.harness.measures import Difference, Gaps, Reference, Row, Summary
    from optopo.harness.results import Comparison
    from optopo.harness.results_folder import read_comparison
    from optopo.model import Demand, Instance, Link, Node
    from optopo.online import (
        AdmissionController,
        DemandOutcome,
        Flow,
        LinkOutcome,
        Simulation,
        simulate,
    )
    from optopo.plan import (
        Changes,
        Extension,
        HistoryEntry,
        Placed,
        Plan,
        Protection,
        Reason,
        Removal,
        Route,
    )
    from optopo.planning.advising import advise
    from optopo.planning.measures import Backup, Scenario, Transceiver
    from optopo.planning.results import Advice, Stress
    from optopo.planning.stressing import stress
    from optopo.replanning import replan
    from optopo.report import write_report
    from optopo.solving import solve, upper_bound
    from optopo.support.progress import Progress
    from optopo.support.stats import Estimate
    from optopo.version import __version__
    from optopo_solvers.editable import EditableModel, milp

# Each is imported on first use, so that `optopo --help` and child processes start quickly.
_PUBLIC = {
    "optopo.checker": "CheckResult Violation check",
    "optopo.comparing": "compare sweep",
    "optopo.errors": "InputError Interrupted NoPlanError OptopoError SolverError",
    "optopo.formats.read": "read read_plan",
    "optopo.formats.suites": "read_all",
    "optopo.formats.write": "write",
    "optopo.generator": "generate",
    "optopo.harness.measures": "Difference Gaps Reference Row Summary",
    "optopo.harness.results": "Comparison",
    "optopo.harness.results_folder": "read_comparison",
    "optopo.model": "Demand Instance Link Node",
    "optopo.online": "AdmissionController DemandOutcome Flow LinkOutcome Simulation simulate",
    "optopo.plan": "Changes Extension HistoryEntry Placed Plan Protection Reason Removal Route",
    "optopo.planning.advising": "advise",
    "optopo.planning.measures": "Backup Scenario Transceiver",
    "optopo.planning.results": "Advice Stress",
    "optopo.planning.stressing": "stress",
    "optopo.replanning": "replan",
    "optopo.report": "write_report",
    "optopo.solving": "solve upper_bound",
    "optopo.support.progress": "Progress",
    "optopo.support.stats": "Estimate",
    "optopo.version": "__version__",
}
_MODULE_OF = {name: module for module, names in _PUBLIC.items() for name in names.split()}

__all__ = [
    "AdmissionController", "Advice", "Backup", "Changes", "CheckResult", "Comparison", "Demand",
    "DemandOutcome", "Difference", "EditableModel", "Estimate", "Extension", "Flow", "Gaps",
    "HistoryEntry", "InputError", "Instance", "Interrupted", "Link", "LinkOutcome", "NoPlanError",
    "Node", "OptopoError", "Placed", "Plan", "Progress", "Protection", "Reason", "Reference",
    "Removal", "Route", "Row", "Scenario", "Simulation", "SolverError", "Stress", "Summary",
    "Transceiver", "Violation", "__version__", "advise", "check", "compare", "generate", "milp",
    "read", "read_all", "read_comparison", "read_plan", "replan", "simulate", "solve", "stress",
    "sweep", "upper_bound", "write", "write_report",
]  # fmt: skip


def __getattr__(name: str) -> "Any":
    from importlib.util import find_spec

    if name in _MODULE_OF:
        return globals().setdefault(name, getattr(import_module(_MODULE_OF[name]), name))
    if name in ("EditableModel", "milp"):
        from optopo.methods.services import services

        return globals().setdefault(name, getattr(services().editable_module(), name))
    if not name.isidentifier() or name.startswith("_") or not find_spec(f"optopo.{name}"):
        raise AttributeError(f"module 'optopo' has no attribute {name!r}")
    return import_module(f"optopo.{name}")


def __dir__() -> list[str]:
    return __all__
