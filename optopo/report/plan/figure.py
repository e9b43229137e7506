"""Painting the network on Matplotlib axes."""

from collections.abc import Iterable

from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from optopo.errors import InputError, did_you_mean
from optopo.model import Demand
from optopo.plan.summary import cost_text, earnings
from optopo.report import style
from optopo.report.mpl import FONT_SIZE, LITERAL, POINTS, add_legend, size_in_points
from optopo.report.plan.blocking import obstacles
from optopo.report.plan.lines import Line
from optopo.report.plan.shapes import Drawing, Key, Pick, Site
from optopo.report.plan.usage import Usage
from optopo.report.style import Point, shortened
from optopo.support.decimals import format_amount
from optopo.support.wording import with_unit

_FADED = 0.25
_PATH_KEYS = (
    Key("first path", "line", style.PICKED, 3),
    Key("second path", "line", style.SECOND_PATH, 3),
)
_MARKERS = {"circle": "o", "square": "s", "diamond": "D", "ring": "o"}


def paint_network(ax: Axes, usage: Usage, demand_id: str | None) -> None:
    width, height = size_in_points(ax)
    drawing = Drawing(usage, width / POINTS, height / POINTS)
    painter = _Painter(ax, drawing)
    links = [
        (key.label, _handle(key))
        for key in drawing.link_keys(with_candidates=drawing.shows_candidates)
    ]
    sites = [(key.label, _handle(key)) for key in drawing.site_keys()]
    plan = usage.plan
    offered = shortened(with_unit(plan.offered, plan.unit))
    carried = f"carries {format_amount(plan.throughput)} of {offered}"
    if plan.offered_profit is not None:
        carried = f"earns a profit of {earnings(plan)}"
    if plan.budget is not None:
        spent = cost_text(plan.cost or 0, plan)
        carried += f"\nand spends {spent} of a budget of {cost_text(plan.budget, plan)}"
    title = shortened(usage.instance.name, 40)
    if demand_id is None:
        painter.network(alpha=1.0)
        title += f": {shortened(plan.method)} {carried}" if usage.planned else ""
    else:
        demand = _find_demand(usage, demand_id)
        obstacle = obstacles(usage, [demand]).get(demand.id)
        pick = drawing.pick(demand, obstacle)
        picks = [pick, pick.second] if pick.second else [pick]
        painter.network(alpha=_FADED, apart_from=[site for each in picks for site in each.sites])
        painter.pick(picks)
        paths = "and its two paths" if pick.second else "and its path"
        outcome = f"is stopped by {obstacle.cause}" if obstacle else paths
        kind = "required " * demand.required + "protected " * demand.protected
        title += f": {kind}demand {shortened(demand.id)} {outcome}"
        links += [(key.label, _handle(key)) for key in _PATH_KEYS if pick.second]
        if any(each.full_hops or each.full_sites for each in picks):
            sites.append(("stopped here", Line2D([], [], ls="", marker="x", color=style.INK)))
    ax.set_title(title, fontsize=FONT_SIZE + 2, color=style.INK, **LITERAL)
    add_legend(ax, links, sites, drop=0)


def _find_demand(usage: Usage, demand_id: str) -> Demand:
    demands = {demand.id: demand for demand in usage.instance.demands}
    if (name := str(demand_id)) not in demands:
        raise InputError(f"the instance has no demand {name!r}{did_you_mean(name, demands)}")
    return demands[name]


def _handle(key: Key) -> Line2D:
    if key.shape not in _MARKERS:
        dashes = "--" if key.shape == "dashes" else "-"
        return Line2D([], [], color=key.colour, lw=key.size * POINTS, ls=dashes)
    face, edge = (style.PAPER, key.colour) if key.shape == "ring" else (key.colour, style.INK)
    return Line2D([], [], lw=0, marker=_MARKERS[key.shape], mfc=face, mec=edge, mew=0.8, ms=5.5)


class _Painter:
    """Paints in canvas pixels on axes whose data are the sites' own coordinates."""

    def __init__(self, ax: Axes, drawing: Drawing) -> None:
        self._ax, self._drawing = ax, drawing
        layout = drawing.layout
        self._to_data = Affine2D().scale(*layout.units).translate(*layout.origin)
        self._canvas = self._to_data + ax.transData
        self._layer = 1.0
        (left, top), (right, bottom) = self._to_data.transform(
            [(0, 0), (layout.width, layout.height)]
        )
        ax.set(xlim=(left, right), ylim=(bottom, top), aspect=-layout.units[0] / layout.units[1])
        ax.set_axis_off()

    def network(self, alpha: float, apart_from: Iterable[str] = ()) -> None:
        drawing = self._drawing
        if drawing.shows_candidates:
            self._lines(drawing.candidates, style.CANDIDATE, 0.8, alpha)
        marked = [site.position for site in drawing.sites if site.bottleneck]
        disc = {"facecolors": style.BOTTLENECK, "linewidths": 0, "alpha": alpha}
        self._dots(marked, drawing.bottleneck_radius, "o", **disc)
        for layer in drawing.layers:
            self._lines(layer.lines, layer.colour, layer.width, alpha, layer.dashed)
        for load in style.LOAD_CLASSES:
            lanes = [lane for lane in drawing.lanes if lane.load is load]
            width = drawing.line_width * load.weight
            self._lines([lane.line for lane in lanes], load.colour, width, alpha)
            arrows = [(lane.line, lane.arrow_size) for lane in lanes if lane.arrow_size]
            self._arrows(arrows, load.colour, alpha)
        gateways = [site.position for site in drawing.sites if site.gateway]
        self._dots(gateways, 1.2 * drawing.radius + 1, "D", facecolors=style.GATEWAY, alpha=alpha)
        unserved = [site.position for site in drawing.sites if site.unserved]
        ring = {"facecolors": "none", "edgecolors": style.PICKED, "linewidths": 1.2, "alpha": alpha}
        self._dots(unserved, 1.3 * drawing.radius + 1.5, "o", **ring)
        required = [site.position for site in drawing.sites if site.required]
        self._dots(
            required, 1.3 * drawing.radius + 1.5, "o", **ring | {"edgecolors": style.REQUIRED}
        )
        self._scale_bar()
        sites = [site for site in drawing.sites if site.id not in apart_from]
        self._sites(sites, style.INK, 1.2, alpha)
        self._labels([site for site in sites if site.label.zoom == 1], "normal", alpha)

    def pick(self, picks: list[Pick]) -> None:
        """A demand's one or two paths."""
        drawing = self._drawing
        for pick, key in zip(picks, _PATH_KEYS, strict=False):
            self._lines(pick.hops, key.colour, drawing.pick_width, 1.0, dashed=pick.blocked)
            self._arrows([(hop, drawing.pick_arrow_size) for hop in pick.hops], key.colour, 1.0)
        by_id = {site.id: site for site in drawing.sites}
        sites = [by_id[site] for site in dict.fromkeys(s for pick in picks for s in pick.sites)]
        ends = {site for pick in picks for site in pick.sites[:1] + pick.sites[-1:]}
        self._sites([site for site in sites if site.id not in ends], style.INK, 1.2, 1.0)
        self._sites([site for site in sites if site.id in ends], style.PICKED, 3.5, 1.0)
        stops = [pick.hops[at].arrow()[:2] for pick in picks for at in pick.full_hops]
        stops += [by_id[site].position for pick in picks for site in pick.full_sites]
        self._dots(stops, 8, "o", facecolors=style.PAPER, edgecolors=style.INK, linewidths=1)
        self._dots(stops, 4, "x", color=style.INK, linewidths=1.4)
        self._labels(sites, "bold", 1.0)

    def _scale_bar(self) -> None:
        if bar := self._drawing.scale_bar():
            left, y = 6, self._drawing.layout.height - 3
            self._lines([Line((left, y), (left + bar[0], y))], style.INK, 1.5, 1.0)
            x, y = self._to_data.transform((left + bar[0] + 5, y))
            self._ax.annotate(bar[1], (x, y), fontsize=FONT_SIZE - 1, va="center", color=style.INK)

    def _next_layer(self) -> float:
        self._layer += 0.01
        return self._layer

    def _lines(
        self, lines: list[Line], colour: str, width: float, alpha: float, dashed: bool = False
    ) -> None:
        paths = PathCollection(
            [Path(line.corners) for line in lines],
            facecolors="none",
            edgecolors=colour,
            linewidths=width * POINTS,
            linestyles=[(0, (2, 1))] if dashed else "solid",
        )
        paths.set(transform=self._canvas, alpha=alpha, zorder=self._next_layer())
        self._ax.add_collection(paths, autolim=False)

    def _arrows(self, arrows: list[tuple[Line, float]], colour: str, alpha: float) -> None:
        outlines = []
        for line, size in arrows:
            x, y, heading = line.arrow()
            placed = Affine2D().scale(size).rotate_deg(heading).translate(x, y)
            outlines.append(placed.transform(style.ARROWHEAD))
        heads = PolyCollection(outlines, facecolors=colour, linewidths=0)
        heads.set(transform=self._canvas, alpha=alpha, zorder=self._next_layer())
        self._ax.add_collection(heads, autolim=False)

    def _sites(self, sites: list[Site], edge: str, width: float, alpha: float) -> None:
        for marker, estimated in (("o", False), ("s", True)):
            alike = [site for site in sites if site.estimated == estimated]
            self._dots(
                [site.position for site in alike],
                self._drawing.radius,
                marker,
                facecolors=[site.fill for site in alike],
                edgecolors=edge,
                linewidths=width * POINTS,
                alpha=alpha,
            )

    def _dots(self, points: list[Point], radius: float, marker: str, **looks: object) -> None:
        if points:
            x, y = self._to_data.transform(points).T
            dots = self._ax.scatter(x, y, (2 * radius * POINTS) ** 2, marker=marker, **looks)  # type: ignore[arg-type]
            dots.set_zorder(self._next_layer())

    def _labels(self, sites: list[Site], weight: str, alpha: float) -> None:
        layer = self._next_layer()
        for site in sites:
            across, down = site.label.offset
            x, y = self._to_data.transform(site.position)
            label = self._ax.annotate(
                site.label.text,
                (x, y),
                (across * POINTS, -down * POINTS),
                textcoords="offset points",
                ha=("center", "left", "right")[site.label.side],
                va="center_baseline",
                fontsize=self._drawing.font_size * POINTS * 0.92,
                bbox={
                    "boxstyle": "round,pad=0.08",
                    "fc": style.PAPER,
                    "lw": 0,
                    "alpha": 0.8 * alpha,
                },
                **LITERAL,
            )
            label.set(color=style.INK, weight=weight, alpha=alpha, zorder=layer, in_layout=False)
