"""The interactive page of a plan."""

from typing import Any

from optopo.model.items import profit_of
from optopo.planning import tables as stress_tables
from optopo.planning.results import Stress
from optopo.report import html, style
from optopo.report.plan import outages, tables
from optopo.report.plan.blocking import Obstacle, obstacles
from optopo.report.plan.lines import Line
from optopo.report.plan.shapes import Drawing, Pick
from optopo.report.plan.usage import Usage
from optopo.support.wording import profit_text

_MAP_SIZE = (900, 720)


def plan_page(usage: Usage, stress: Stress | None = None) -> str:
    tests = outages.stress_tests(usage, stress)
    drawing, stopped = Drawing(usage, *_MAP_SIZE), obstacles(usage)
    return html.render(
        "plan.html",
        usage=usage,
        drawing=drawing,
        obstacles=stopped,
        facts=tables.plan_facts(usage),
        causes=tables.causes(usage, stopped),
        tables=tables,
        profit_of=lambda demand: profit_text(profit_of([demand]), usage.plan),
        tests=tests,
        asked=stress,
        stress_tables=stress_tables,
        outages=outages.choices(drawing, tests),
        picks=_picks(drawing, stopped),
    )


def _picks(drawing: Drawing, stopped: dict[str, Obstacle]) -> dict[str, Any]:
    """What the script shows for each demand. Hops and sites go by position, to keep it small."""
    sites = {site.id: position for position, site in enumerate(drawing.sites)}
    hops: dict[Line, int] = {}

    def path(pick: Pick) -> dict[str, Any]:
        return {
            "hops": [hops.setdefault(line, len(hops)) for line in pick.hops],
            "full": pick.full_hops,
            "sites": [sites[site] for site in pick.sites],
            "short": [sites[site] for site in pick.full_sites],
            **({"second": path(pick.second)} if pick.second else {}),
        }

    demands = []
    for demand in drawing.usage.instance.demands:
        pick = drawing.pick(demand, stopped.get(demand.id))
        why = style.visible(stopped[demand.id].explanation) if pick.blocked else None
        demands.append(path(pick) | {"why": why})
    return {
        "demands": demands,
        "hops": [[html.path(line), html.placed(line.arrow())] for line in hops],
    }
