"""Plan wireless optical backbones, and know how far from optimal the plan is.

The names in ``__all__`` are the public interface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from optopo.checker import CheckResult, Violation, check
from optopo.errors import InputError, Interrupted, OptopoError, SolverError
from optopo.model import Demand, Instance, Link, Node
from optopo.plan import Plan, Route
from optopo.progress import Progress
from optopo.solving import solve, upper_bound
from optopo.version import __version__

if TYPE_CHECKING:
    from optopo.reading import read, read_plan
    from optopo.writing import write

# Imported on first use, so that `import optopo` and `optopo --help` stay quick.
_LAZY = {
    "compare": "optopo.harness",
    "generate": "optopo.generator",
    "read": "optopo.reading",
    "read_plan": "optopo.reading",
    "simulate": "optopo.online",
    "write": "optopo.writing",
    "write_report": "optopo.report",
}

__all__ = [
    "CheckResult",
    "Demand",
    "InputError",
    "Instance",
    "Interrupted",
    "Link",
    "Node",
    "OptopoError",
    "Plan",
    "Progress",
    "Route",
    "SolverError",
    "Violation",
    "__version__",
    "check",
    "read",
    "read_plan",
    "solve",
    "upper_bound",
    "write",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'optopo' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return __all__
