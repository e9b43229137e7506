"""The self-contained HTML pages of a plan and of a comparison."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from optopo.decimals import format_amount
from optopo.formats.text import counted
from optopo.report import style, tables
from optopo.report.labels import text_width
from optopo.report.style import Point
from optopo.version import __version__

if TYPE_CHECKING:
    from optopo.harness.results import Comparison
    from optopo.report.blocking import Obstacle
    from optopo.report.curves import Curve
    from optopo.report.drawing import Drawing
    from optopo.report.usage import Usage

_MAP_SIZE = (900, 720)


def plan_page(usage: Usage) -> str:
    from optopo.report.blocking import obstacles
    from optopo.report.drawing import Drawing

    drawing, stopped = Drawing(usage, *_MAP_SIZE), obstacles(usage)
    return _render(
        "plan.html",
        usage=usage,
        drawing=drawing,
        obstacles=stopped,
        facts=tables.plan_facts(usage),
        causes=tables.causes(usage, stopped),
        picks=_picks(drawing, stopped),
    )


def comparison_page(comparison: Comparison) -> str:
    from optopo.report.charts import CHARTS

    charts = {name: make(comparison) for name, make in CHARTS.items()}
    return _render("comparison.html", comparison=comparison, charts=charts, tables=tables)


def _picks(drawing: Drawing, stopped: dict[str, Obstacle]) -> dict[str, Any]:
    """What the script shows for each demand. Hops and sites go by position, to keep it small."""
    sites = {site.id: position for position, site in enumerate(drawing.sites)}
    hops: dict[Curve, int] = {}
    demands = []
    for demand in drawing.usage.instance.demands:
        pick = drawing.pick(demand, stopped.get(demand.id))
        demands.append(
            {
                "hops": [hops.setdefault(curve, len(hops)) for curve in pick.hops],
                "full": pick.full_hops,
                "sites": [sites[site] for site in pick.sites],
                "short": [sites[site] for site in pick.full_sites],
                "why": style.visible(stopped[demand.id].explanation) if pick.blocked else None,
            }
        )
    return {"demands": demands, "hops": [[_path(curve), _placed(curve.arrow())] for curve in hops]}


def _render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("optopo.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(style=style, version=__version__)
    environment.filters.update(
        amount=lambda number: format_amount(float(number)),
        counted=counted,
        outline=_outline,
        path=_path,
        placed=_placed,
        shortened=style.shortened,
        width=text_width,
    )
    return environment


def _shown(value: object) -> object:
    if isinstance(value, float):
        return round(value, 2)
    is_plain_text = isinstance(value, str) and not isinstance(value, Markup)
    return style.visible(str(value)) if is_plain_text else value


def _path(curve: Curve) -> str:
    return "M{:.2f} {:.2f}Q{:.2f} {:.2f} {:.2f} {:.2f}".format(
        *curve.start, *curve.control, *curve.end
    )


def _placed(arrow: tuple[float, float, float]) -> str:
    return "translate({:.2f} {:.2f}) rotate({:.0f})".format(*arrow)


def _outline(shape: tuple[Point, ...], size: float) -> str:
    return " ".join(f"{x * size:.1f},{-y * size:.1f}" for x, y in shape)
