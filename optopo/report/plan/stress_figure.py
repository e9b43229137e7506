"""Painting a stress test on Matplotlib axes, as a bar for each of the worst cases."""

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from optopo.planning import tables
from optopo.planning.export import hours_down
from optopo.planning.measures import Scenario, worst_first
from optopo.planning.results import Stress
from optopo.report import style
from optopo.report.mpl import FONT_SIZE, LITERAL, add_legend
from optopo.report.style import shortened
from optopo.support.wording import profit_text

_MOST_BARS = 25
_COLOURS = {"kept": "#14215e", "restored": "#2b8cbe", "reaimed": "#a6dbd0"}
_KEYS = {"kept": "kept", "restored": "restored by rerouting", "reaimed": "by re-aiming"}


def stress_size(result: Stress) -> tuple[float, float]:
    bars = len(result.site_availability if result.hours else result.scenarios)
    return 6.5, 1.5 + 0.19 * min(bars, _MOST_BARS)


def paint_stress(ax: Axes, result: Stress) -> None:
    paint = _availability if result.hours else _scenarios
    names, title, label = paint(ax, result)
    text = {"fontsize": FONT_SIZE, "color": style.INK, **LITERAL}
    ax.set_yticks(
        range(len(names[:_MOST_BARS])), [shortened(n, 36) for n in names[:_MOST_BARS]], **text
    )
    some = f", the worst {_MOST_BARS} of {len(names)}" * (len(names) > _MOST_BARS)
    ax.set_title(title + some, fontsize=FONT_SIZE + 2, color=style.INK, **LITERAL)
    ax.set_xlabel(label, **text)
    ax.set(ylim=(max(len(names[:_MOST_BARS]), 1) - 0.4, -0.6), axisbelow=True)
    ax.tick_params(length=0, labelsize=FONT_SIZE)
    ax.grid(axis="x", color=style.GRID, linewidth=0.7)
    ax.spines[:].set_visible(False)


def _availability(ax: Axes, result: Stress) -> tuple[list[str], str, str]:
    sites = [site for site, *_ in tables.availability(result).rows]
    hours = [hours_down(result.site_availability[site]) for site in sites[:_MOST_BARS]]
    ax.barh(range(len(hours)), hours, color=_COLOURS["restored"])
    return sites, "Outage by site", "hours down a year, after rerouting"


def _scenarios(ax: Axes, result: Stress) -> tuple[list[str], str, str]:
    named = tables.labels(result)
    worst = worst_first(result.scenarios)
    measures = [m for m in _COLOURS if worst and getattr(worst[0], m) is not None]
    for measure in reversed(measures):
        values = [getattr(scenario, measure) for scenario in worst[:_MOST_BARS]]
        ax.barh(range(len(values)), values, color=_COLOURS[measure])
    ax.axvline(result.plan.throughput, color=style.PICKED, linewidth=1)
    for row, scenario in enumerate(worst[:_MOST_BARS]):
        if text := _further_losses(scenario, result):  # they explain the order of the bars
            beside = ax.get_yaxis_transform()
            ax.text(
                1,
                row,
                text,
                transform=beside,
                va="center",
                size=FONT_SIZE,
                color=style.INK,
                **LITERAL,
            )
    keys = [(_KEYS[m], Line2D([], [], color=_COLOURS[m], linewidth=6)) for m in measures]
    add_legend(ax, [*keys, ("planned", Line2D([], [], color=style.PICKED))], drop=26)
    title = (
        "Traffic in fog"
        if result.margin is not None
        else f"Traffic when one of the {result.kind} fails"
    )
    return [named[s.name] for s in worst], title, shortened(result.instance.unit or "throughput")


def _further_losses(scenario: Scenario, result: Stress) -> str:
    required, profit = len(scenario.required_lost), scenario.profit_lost or 0
    parts = [f"{required} required"] * bool(required)
    parts += [f"{profit_text(profit, result.plan)} in profit"] * bool(profit)
    return f"loses {', '.join(parts)}" if parts else ""
