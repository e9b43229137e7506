"""Failing each link or site in turn, and fog at one visibility or over a record of them."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import fsum
from typing import Any, Literal, TypeVar

from optopo.errors import InputError, Interrupted, option, speaking
from optopo.formats.weather import Weather, read_weather
from optopo.model import Instance
from optopo.model.origin import Origin
from optopo.places import hubs, kilometres
from optopo.plan import Plan
from optopo.planning.damage import Damage
from optopo.planning.measures import Scenario, further_losses, worst_first
from optopo.planning.results import Stress
from optopo.support.fog import Optics
from optopo.support.progress import Progress, ProgressCallback, ignore_progress
from optopo.support.validation import amount

_T = TypeVar("_T")


def stress(
    instance: Instance,
    plan: Plan,
    *,
    fail: Literal["links", "sites"] | None = None,
    visibility: float | None = None,
    weather: Any = None,
    weather_unit: str | None = None,
    margin: float | None = None,
    wavelength: float | None = None,
    reaim: bool = False,
    progress: ProgressCallback | None = None,
) -> Stress:
    """Find what failures or fog do to a plan, and what rerouting restores.

    Demands that are not hit stay put, and a protected one is hit only if both of its paths are
    down. Each restored routing is checked, and is the best found, not a proven best. Give one of
    ``fail``, ``visibility`` and ``weather``. Ctrl-C raises `Interrupted`, whose ``result`` has the
    scenarios so far.

    Parameters
    ----------
    fail
        Fail each of the formed ``links`` in turn, which is the default, or each of the ``sites``.
    visibility
        Fog, in km.
    weather, weather_unit
        A record of hourly visibility: a CSV or .xlsx file, a data frame, or numbers. Its unit,
        unless a heading states it, is ``km``, ``m``, ``dam``, ``mi`` or ``ft``.
    margin, wavelength
        A terminal's fade margin at 1 km in dB, and its wavelength in nm. The defaults are those
        that the plan's instance was imported with, or else 30 and 1550.
    reaim
        Also let idle transceivers, those of a failed link included, form new links.

    >>> import optopo
    >>> instance = optopo.read("rooftops-01")
    >>> result = optopo.stress(instance, optopo.solve(instance, "heuristic"), visibility=0.2)
    >>> result, result.scenarios[0].restored < result.plan.throughput
    (Stress('rooftops-01', visibility, 1 scenarios), True)
    """
    fog, record = option("visibility", ...), option("weather", ...)
    if sum(given is not None for given in (fail, visibility, weather)) > 1:
        raise InputError(f"give one of {option('fail', ...)}, {fog} and {record}")
    if fail not in (None, "links", "sites"):
        raise InputError(f"{option('fail')} must be links or sites, not {fail!r}")
    if weather_unit is not None and weather is None:
        raise InputError(f"{option('weather_unit', ...)} needs {record}")
    if visibility is None and weather is None and (margin, wavelength) != (None, None):
        terminal = f"{option('margin', ...)} and {option('wavelength', ...)}"
        raise InputError(f"{terminal} need {fog} or {record}")
    if weather is not None and not isinstance(weather, Weather):
        with speaking(without=("decimal", "encoding")):
            weather = read_weather(weather, weather_unit)
    visibility = None if visibility is None else amount(visibility, option("visibility"))

    progress = progress or ignore_progress
    damage = Damage(instance, plan, progress)
    if weather is not None:
        optics = optics_of(plan, margin, wavelength)
        result = in_fog(damage, weather.hours, optics, reaim=reaim, progress=progress)
        return replace(result, kind="weather", hours=weather.total, missing=weather.missing)
    if visibility is not None:
        return in_fog(damage, {visibility: 0}, optics_of(plan, margin, wavelength), reaim=reaim)
    return in_turn(damage, fail or "links", reaim=reaim, progress=progress)


def optics_of(plan: Plan, margin: float | None = None, wavelength: float | None = None) -> Optics:
    imported = Origin.of(plan.source).options
    return Optics.of(
        imported.get("margin") if margin is None else margin,
        imported.get("wavelength") if wavelength is None else wavelength,
    )


def in_turn(
    damage: Damage,
    kind: Literal["links", "sites"],
    *,
    reaim: bool = False,
    progress: ProgressCallback = ignore_progress,
) -> Stress:
    instance, plan = damage.instance, damage.plan
    empty = Stress(instance=instance, plan=plan, kind=kind, scenarios=())
    if kind == "links":

        def without_link(link: str) -> Scenario:
            return damage.scenario(link, [link], () if reaim else None)

        return _filled(empty, without_link, plan.links, "failing links", progress)

    candidates, not_sites = defaultdict(list), hubs(instance)
    for link in instance.links:
        for end in (link.source, link.target):
            candidates[end].append(link.id)
    sites = [node.id for node in instance.nodes if node.id not in not_sites]

    def without_site(site: str) -> Scenario:
        barred = candidates[site] if reaim else None
        return damage.scenario(site, damage.links_at[site], barred, site)

    return _filled(empty, without_site, sites, "failing sites", progress)


def in_fog(
    damage: Damage,
    hours: Mapping[float, float],
    optics: Optics,
    *,
    reaim: bool = False,
    progress: ProgressCallback = ignore_progress,
) -> Stress:
    """Visibilities with the same links down are one scenario, and the clearest comes first.

    They have shares if they have hours. New links must work in a scenario's thickest fog.
    """
    instance, plan, formed = damage.instance, damage.plan, set(damage.plan.links)
    lengths = kilometres(instance, (k for k in instance.links if reaim or k.id in formed))
    tolerance = {link: optics.tolerance(km) for link, km in lengths.items()}
    levels = sorted(tolerance[link] for link in formed & tolerance.keys())
    groups: defaultdict[int, dict[float, float]] = defaultdict(dict)
    for visibility, count in hours.items():
        groups[bisect_left(levels, optics.loss(visibility))][visibility] = count

    def scenario(group: dict[float, float]) -> Scenario:
        low, high = min(group), max(group)
        loss = optics.loss(low)
        failing = [link for link in tolerance if loss > tolerance[link]]
        name = f"visibility {low:.5g}" + f" to {high:.5g}" * (low != high) + " km"
        down = [link for link in failing if link in formed]
        found = damage.scenario(name, down, failing if reaim else None)
        share = fsum(group.values()) / total if total else None
        return replace(found, visibility=(low, high), share=share, single_point=False)

    total = fsum(hours.values())
    empty = Stress(
        instance=instance,
        plan=plan,
        kind="visibility",
        scenarios=(),
        margin=optics.margin,
        wavelength=optics.wavelength,
        lowest_visibility={k: optics.lowest_visibility(lengths[k]) for k in lengths if k in formed},
    )
    return _filled(empty, scenario, [groups[level] for level in sorted(groups)], "fog", progress)


def _filled(
    empty: Stress,
    test: Callable[[_T], Scenario],
    items: Sequence[_T],
    stage: str,
    progress: ProgressCallback,
) -> Stress:
    done: list[Scenario] = []
    order = worst_first if empty.margin is None and further_losses(empty) else list
    try:
        for item in items:
            progress(Progress(stage, len(done) / len(items)))
            done.append(test(item))
    except KeyboardInterrupt:
        if not 0 < len(done) < len(items):
            raise
        # A part of a record of weather, the clearest at that, says nothing of availability.
        scenarios = tuple(replace(scenario, share=None) for scenario in order(done))
        partial = replace(empty, scenarios=scenarios, untried=len(items) - len(done))
        raise Interrupted(empty.plan, partial) from None
    return replace(empty, scenarios=tuple(order(done)))
