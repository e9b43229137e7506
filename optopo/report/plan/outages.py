"""The stress tests on a plan's page, and what its script shows for each scenario."""

from contextlib import suppress
from typing import Any

from optopo.errors import InputError
from optopo.planning import tables
from optopo.planning.damage import Damage
from optopo.planning.measures import Scenario
from optopo.planning.results import Stress
from optopo.planning.stressing import in_fog, in_turn, optics_of
from optopo.report import html
from optopo.report.plan.shapes import Drawing
from optopo.report.plan.usage import Usage
from optopo.report.style import visible
from optopo.support.decimals import format_amount
from optopo.support.progress import ignore_progress
from optopo.support.wording import counted, profit_text, some_of, with_unit

_MOST_LINKS_TO_FAIL_UNASKED = 1000
_VISIBILITIES = (20, 10, 4, 2, 1, 0.8, 0.6, 0.5, 0.4, 0.3, 0.2, 0.15, 0.1, 0.05)


def stress_tests(usage: Usage, given: Stress | None) -> list[Stress]:
    """The one that is given, and where it is quick, link failures and a ladder of fog."""
    tests = [given] if given else []
    if not usage.routes or len(usage.formed) > _MOST_LINKS_TO_FAIL_UNASKED:
        return tests
    damage = Damage(usage.instance, usage.plan, ignore_progress)
    if not given or given.kind != "links":
        tests.append(in_turn(damage, "links"))
    if not given or given.margin is None:
        with suppress(InputError):  # the lengths are not in km
            tests.append(in_fog(damage, dict.fromkeys(_VISIBILITIES, 0), optics_of(usage.plan)))
    return tests


def choices(drawing: Drawing, tests: list[Stress]) -> dict[str, Any]:
    """A group of scenarios to each test. Lines and sites go by position, to keep it small."""
    sites = {site.id: position for position, site in enumerate(drawing.sites)}
    lines: dict[str, int] = {}

    def drawn(links: tuple[str, ...]) -> list[int]:
        return [lines.setdefault(link, len(lines)) for link in links if link in drawing.lines]

    def group(test: Stress) -> dict[str, Any]:
        labels = tables.labels(test)
        scenarios = [
            {
                "label": visible(labels[scenario.name]),
                "down": drawn(scenario.down),
                "new": drawn(scenario.new_links),
                "dark": [sites[site] for site in test.dark_sites(scenario) if site in sites],
                "text": visible(_outcome(test, scenario)),
            }
            for scenario in tables.in_order(test)
        ]
        title = {"links": "A link fails", "sites": "A site fails"}.get(test.kind, "Visibility")
        return {"title": title, "scenarios": scenarios}

    groups = [group(test) for test in tests]
    return {"groups": groups, "lines": [html.path(drawing.lines[link]) for link in lines]}


def _outcome(test: Stress, scenario: Scenario) -> str:
    planned = with_unit(test.plan.throughput, test.instance.unit)
    text = (
        f"{counted(len(scenario.down), 'link')} down. Of {planned}, {format_amount(scenario.kept)} "
        f"is kept, and {format_amount(scenario.restored)} carried after rerouting."
    )
    if scenario.profit_lost:
        text += f" The profit lost is {profit_text(scenario.profit_lost, test.plan)}."
    if scenario.required_lost:
        text += f" Required, but cut off: {some_of(scenario.required_lost)}."
    if scenario.protected_hit:
        text += f" Protected, but both paths are down: {some_of(scenario.protected_hit)}."
    if scenario.new_links:
        links = counted(len(scenario.new_links), "link")
        text += f" With {links} re-aimed, in green, it is {format_amount(scenario.reaimed or 0)}."
    return text
