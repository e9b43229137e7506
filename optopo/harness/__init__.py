"""Comparing methods: runs in worker processes, a certified reference, and a resumable store."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from optopo.harness.results import Comparison, Difference, Gaps, Reference, Row, Summary

if TYPE_CHECKING:
    from optopo.harness.campaign import compare
    from optopo.harness.folder import read_comparison

# Imported on first use: every worker process loads this package, and needs neither.
_LAZY = {"compare": "campaign", "read_comparison": "folder"}

__all__ = [
    "Comparison",
    "Difference",
    "Gaps",
    "Reference",
    "Row",
    "Summary",
    "compare",
    "read_comparison",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)
