"""Pages, figures and exports of a plan or a comparison. `outputs` and `notebook` are the doors.

`plan` and `comparison` share `style`, and a module to each medium: `html`, `markup` and `mpl`.

May import: the harness and all below it.
"""

from optopo.report.outputs import write_comparison_page, write_report

__all__ = ["write_comparison_page", "write_report"]
