"""Pages, figures and exports of a plan or a comparison."""

from optopo.report.outputs import write_comparison_page, write_report

__all__ = ["write_comparison_page", "write_report"]
