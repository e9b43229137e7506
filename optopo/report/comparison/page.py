"""The page of a comparison."""

from optopo.harness import tables
from optopo.harness.results import Comparison
from optopo.report import html
from optopo.report.comparison.charts import CHARTS


def comparison_page(comparison: Comparison) -> str:
    charts = {name: make(comparison) for name, make in CHARTS.items()}
    return html.render("comparison.html", comparison=comparison, charts=charts, tables=tables)
