"""An earlier plan seen in today's instance, and what a new plan changes in it."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product

from optopo.costs import total_cost, within_budget
from optopo.errors import InputError
from optopo.model import Instance, Link
from optopo.model.instance import Interfaces
from optopo.places import INTERNET, hubs, is_geographic, link_aims
from optopo.plan import Plan, instance_of
from optopo.plan.records import (
    Changes,
    Extension,
    Placed,
    Removal,
    Route,
    hops_of,
    links_of,
    paths_of,
)
from optopo.support import geometry

_DERIVED_ID = re.compile(r"d\d+_*")
# In degrees. A smaller turn does not show in the install list.
_LEAST_TURN = 0.05

Ends = tuple[str, str]


class Predecessor:
    """An earlier plan, matched to today's instance by its links' ends, since derived ids shift.

    ``links`` has today's id of each earlier link that is still a candidate, and ``backups`` those
    formed to stay idle. ``routes`` has the earlier route of each of today's demands that was
    carried, and ``waiting`` those that an earlier re-plan refused or dropped. Sites go by today's
    names. It takes the ``earlier`` instance, if the plan has that, to tell a renamed site from a
    new one, a moved one from a still one, and fibre from a beam.
    """

    def __init__(self, instance: Instance, plan: Plan) -> None:
        if not isinstance(plan, Plan):
            raise InputError(f"previous must be a Plan, not {type(plan).__name__}: see read_plan")
        self.instance, self.plan = instance, plan
        self.earlier = earlier = instance_of(plan)
        self._renamed = _renamed_sites(earlier, instance) if earlier else {}
        routes = [self._with_todays_sites(route) for route in plan.routes if route.links]
        sites = {site for route in routes for site in route.path}
        if sites and sites.isdisjoint(node.id for node in instance.nodes):
            raise InputError(
                f"the earlier plan, for {plan.instance!r}, shares no site with this one"
            )
        in_use = {hop.link: hop for route in routes for hop in hops_of(route)}
        self._idle = {k.link: k for k in self._formed_links() if k.link not in in_use}
        self._built = in_use | self._idle
        self._old_links = {k.id: k for k in earlier.links} if earlier else {}
        self._hubs = hubs(instance) | {INTERNET} - {node.id for node in instance.nodes}
        self.links = self._matched_links()
        self._arcs = {(k.id, k.source, k.target) for k in instance.links}
        self._arcs |= {(k.id, k.target, k.source) for k in instance.links if instance.duplex}
        fixed = {link.id for link in self._old_links.values() if link.fixed}
        self._backups = [old for old in self._idle.values() if old.link not in fixed]
        self.backups = {self.links[old.link] for old in self._backups if old.link in self.links}

        carried = {route.demand: route for route in routes}
        today = {demand.id: (demand.source, demand.target) for demand in instance.demands}
        ends = {r.demand: (r.path[0], r.path[-1]) if r.path else None for r in routes}
        self.routes = {new: carried[old] for new, old in self._matched_demands(today, ends).items()}
        others = {name: today[name] for name in today if name not in self.routes}
        blocked = self._matched_demands(others, self._blocked_ends(today))
        self._new_demands = others.keys() - blocked.keys()
        explained = {reason.demand for reason in plan.changes.reasons} if plan.changes else ()
        self.waiting = {new for new, old in blocked.items() if old in explained}

    @property
    def exceeds_budget(self) -> bool:
        return not within_budget(self.instance, set(self.links.values()))

    def rules(self, max_removals: int, budget: float | None) -> Extension:
        """For extending it."""
        served = tuple(demand.id for demand in self.instance.demands if demand.id in self.routes)
        return Extension(
            built=self.built(),
            open_sites=self.open_sites(),
            served=served,
            max_removals=max_removals,
            budget=budget,
        )

    def built(self) -> tuple[str, ...]:
        """Today's ids of the earlier links that could come down, the idle ones first."""
        kept = set(self.links.values())
        links = (k.id for k in self.instance.links if k.id in kept and not k.always_formed)
        return tuple(sorted(links, key=lambda link: link not in self.backups))

    def open_sites(self) -> tuple[str, ...]:
        """Those that have a cost, which an earlier optical link has paid."""
        wired = {link.id for link in self.instance.links if link.wired}
        beams = (old for old in self._built.values() if not self._was_wired(old))
        ends = {end for old in beams if self.links.get(old.link) not in wired for end in old[1:]}
        ends.update(map(self._site, _paid_before(self.plan)))
        return tuple(node.id for node in self.instance.nodes if node.cost and node.id in ends)

    def changed_demands(self) -> int:
        """How many are new, or have lost a link of their route."""
        return len(self._new_demands) + sum(not self.paths(demand) for demand in self.routes)

    def paths(self, demand: str) -> list[tuple[str, ...]]:
        """Today's ids of the links of each of the demand's earlier paths, or none if one is gone.

        It is also gone if a link that was duplex now runs only the other way.
        """
        paths = []
        for way in paths_of(self.routes[demand]):
            paths.append(path := tuple(self.links.get(link, "") for link in way.links))
            hops = zip(path, way.path, way.path[1:], strict=False)
            if sum(hop in self._arcs for hop in hops) != len(path):
                return []
        return paths

    def succeeded_by(self, plan: Plan) -> Plan:
        """The plan with its changes. Earlier idle links stay up if interfaces and budget allow."""
        formed, kept = set(plan.links), set(self.links.values())
        idle = {self.links[link] for link in self._idle if link in self.links}
        free = Interfaces(self.instance, formed)
        for link in self.instance.links:
            wanted = link.id in idle and link.id not in formed and free.fit(link)
            if wanted and within_budget(self.instance, {*formed, link.id}):
                formed.add(link.id)
                free.take(link)
        gone = (old for old in self._built.values() if self.links.get(old.link) not in formed)
        removed = tuple(old for old in gone if not self._was_wired(old))
        links = [link for link in self.instance.links if link.id in formed]
        added = [link for link in links if not link.always_formed and link.id not in kept]
        carried = [route for route in plan.routes if route.demand in self.routes]
        unused = formed.difference(*map(links_of, plan.routes))
        changes = Changes(
            added=tuple(link.id for link in added),
            removed=tuple(old.link for old in removed),
            rerouted=tuple(r.demand for r in carried if self._is_rerouted(r)),
            admitted=tuple(r.demand for r in plan.routes if r.demand not in self.routes),
            dropped=tuple(demand for demand in plan.blocked if demand in self.routes),
            reaimed=tuple(self._turned(k for k in links if k.id in kept and not k.wired)),
            refused=tuple(demand for demand in plan.blocked if demand in self._new_demands),
            spent=tuple(old for old in self._backups if self.links.get(old.link) not in unused),
            removed_equipment=tuple(self._removals(removed, added)),
            removed_aims=tuple(self._aims(removed)),
        )
        ids = tuple(link.id for link in links)
        plan = replace(plan, links=ids, changes=changes, removed_links=removed)
        return with_change_cost(plan, self.instance)

    def _removals(self, removed: Iterable[Placed], added: Iterable[Link]) -> Iterator[Removal]:
        today, new = {link.id: link for link in self.instance.links}, defaultdict(list)
        for link in (link for link in added if link.equipment):
            new[ends_of(link, self.instance)].append(link)
        for old in removed:
            was = self._old_links.get(old.link) or today.get(self.links.get(old.link, ""))
            if was and was.equipment:
                beside = new[ends_of(old, self.instance)]
                if other := next((k for k in beside if k.equipment != was.equipment), None):
                    beside.remove(other)
                yield Removal(
                    old.link, was.equipment, *(other.id, other.equipment) if other else ()
                )

    def _aims(self, removed: Iterable[Placed]) -> Iterator[tuple[str, float, float, float]]:
        """As the links stand, from their source as it is listed. A site may have moved since."""
        if self.earlier:
            ways = {old.link: (self._old_links.get(old.link), old.source) for old in removed}
            links = (
                k if self._site(k.source) == start else replace(k, source=k.target, target=k.source)
                for k, start in ways.values()
                if k
            )
            aims = link_aims(self.earlier, links).items()
            yield from ((link, aim[0], aim[1], aim[2]) for link, aim in aims if aim[1:])

    def _is_rerouted(self, route: Route) -> bool:
        return [way.links for way in paths_of(route)] != self.paths(route.demand)

    def _with_todays_sites(self, route: Route) -> Route:
        second = route.protection
        second = second and replace(second, path=tuple(map(self._site, second.path)))
        return replace(route, path=tuple(map(self._site, route.path)), protection=second)

    def _site(self, earlier_name: str) -> str:
        return self._renamed.get(earlier_name, earlier_name)

    def _formed_links(self) -> Iterable[Placed]:
        """At least the idle ones. Where a plan does not say where they are, its instance can."""
        plan, instance = self.plan, self.earlier
        if instance is None and (
            plan.idle_links or plan.instance_hash not in (None, self.instance.hash)
        ):
            return plan.idle_links
        formed = set(plan.links)
        links = (k for k in (instance or self.instance).links if k.id in formed and not k.wired)
        return [Placed(k.id, self._site(k.source), self._site(k.target)) for k in links]

    def _was_wired(self, old: Placed) -> bool | None:
        """``None`` if there is no telling."""
        if link := self._old_links.get(old.link):
            return link.wired
        return True if {old.source, old.target} & self._hubs else None

    def _matched_links(self) -> dict[str, str]:
        ends, between = partial(ends_of, instance=self.instance), defaultdict(list)
        for link in sorted(self.instance.links, key=lambda link: not link.always_formed):
            between[ends(link)].append(link)
        matched: dict[str, str] = {}
        # Another model is another link. Among parallel links, one that has kept its capacity goes
        # first, and then its id.
        for by_capacity, by_id, old in product((True, False), (True, False), self._built.values()):
            was = self._old_links.get(old.link)
            for link in () if old.link in matched else between[ends(old)]:
                if (
                    self._was_wired(old) in (None, link.wired)
                    and not (by_capacity and was and was.capacity != link.capacity)
                    and len({was and was.equipment, link.equipment} - {None}) < 2
                    and not (by_id and link.id != old.link)
                ):
                    matched[old.link] = link.id
                    between[ends(old)].remove(link)
                    break
        return matched

    def _blocked_ends(self, today: dict[str, Ends]) -> dict[str, Ends | None]:
        known = today
        if self.earlier:
            known = {
                d.id: (self._site(d.source), self._site(d.target)) for d in self.earlier.demands
            }
        return {demand: known.get(demand) for demand in self.plan.blocked}

    def _matched_demands(
        self, today: dict[str, Ends], earlier: dict[str, Ends | None]
    ) -> dict[str, str]:
        """Earlier ids by today's: by an id that was given, and otherwise by the demand's ends."""
        matched, unmatched = {}, defaultdict(list)
        for name, ends in earlier.items():
            if name in today and (today[name] == ends or not _DERIVED_ID.fullmatch(name)):
                matched[name] = name
            else:
                unmatched[ends].append(name)
        renamed = set(self._renamed.values())  # a site's own demand is named after it
        for name in (name for name in today if name not in matched):
            for old in unmatched[today[name]]:
                if any(map(_DERIVED_ID.fullmatch, (name, old))) or renamed.intersection(
                    today[name]
                ):
                    matched[name] = old
                    unmatched[today[name]].remove(old)
                    break
        return matched

    def _turned(self, links: Iterable[Link]) -> Iterator[str]:
        geographic = is_geographic(self.instance)
        before = _places(self.earlier, geographic) if self.earlier else {}
        before = {self._site(site): place for site, place in before.items()}
        now = _places(self.instance, geographic)
        for link in links:
            ends = (link.source, link.target)
            is_known = all(end in before and end in now for end in ends)
            if is_known and any(before[end] != now[end] for end in ends):
                old, new = (
                    geometry.azimuth(at[link.source], at[link.target], geographic=geographic)
                    for at in (before, now)
                )
                if abs((new - old + 180) % 360 - 180) >= _LEAST_TURN:
                    yield link.id


def ends_of(link: Link | Placed, instance: Instance) -> object:
    """The same for all parallel links."""
    pair = (link.source, link.target)
    return frozenset(pair) if instance.duplex else pair


def purchases(plan: Plan, instance: Instance) -> tuple[list[Link], set[str]]:
    """The links that a re-plan adds, and the sites that its earlier links have paid for."""
    formed, added = set(plan.links), set(plan.changes.added if plan.changes else ())
    kept = (k for k in instance.links if k.id in formed and k.id not in added and not k.wired)
    paid = {end for k in kept for end in (k.source, k.target)} | _paid_before(plan)
    return [link for link in instance.links if link.id in added], paid


def _paid_before(plan: Plan) -> set[str]:
    """Sites that were open before a re-plan, which may leave them without a link."""
    ends = {end for old in plan.removed_links for end in (old.source, old.target)}
    return ends.union(plan.extension.open_sites if plan.extension else ())


def with_change_cost(plan: Plan, instance: Instance) -> Plan:
    assert plan.changes
    cost = float(total_cost(instance, *purchases(plan, instance)))
    return replace(plan, changes=replace(plan.changes, cost=cost))


def _places(instance: Instance, geographic: bool) -> dict[str, geometry.Point]:
    places = ((n.id, geometry.position(n, geographic=geographic)) for n in instance.nodes)
    return {site: place for site, place in places if place}


def _renamed_sites(earlier: Instance, today: Instance) -> dict[str, str]:
    """Today's names by the earlier ones, where just one name has left a place and one has come."""

    def only_in(instance: Instance, other: Instance) -> dict[geometry.Point, str]:
        names, sites = {node.id for node in other.nodes}, defaultdict(list)
        for site, place in _places(instance, is_geographic(today)).items():
            if site not in names:
                sites[place].append(site)
        return {place: here[0] for place, here in sites.items() if len(here) == 1}

    gone, come = only_in(earlier, today), only_in(today, earlier)
    return {gone[place]: come[place] for place in gone if place in come}
