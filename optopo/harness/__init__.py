"""Comparing methods: runs in worker processes, a certified reference, and a resumable store."""

from optopo.harness.campaign import compare
from optopo.harness.folder import read_comparison
from optopo.harness.results import Comparison, Difference, Gaps, Reference, Row, Summary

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
