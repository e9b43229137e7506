"""What stops each blocked demand, found by lifting one rule at a time."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from optopo.costs import cost_currency
from optopo.model import Demand
from optopo.places import hop_count, needed_link_text
from optopo.report.plan.spare_paths import ArcPath, MastFinder, PairSearch, PathFinder, Undecided
from optopo.report.plan.usage import INTERFACE_NAMES, Arc, Usage, exact
from optopo.support.decimals import format_amount
from optopo.support.wording import counted, money_text

NO_CONNECTIVITY = "no connectivity"
LINE_OF_SIGHT = "line of sight"
NO_SECOND_PATH = "no second path"
HOP_LIMIT = "hop limit"
CAPACITY = "capacity"
INTERFACES = "interfaces"
EITHER = "capacity or interfaces"
BOTH = "capacity and interfaces"
BUDGET = "budget"
ZERO_PROFIT = "zero profit"
NOTHING = "nothing"
UNDECIDED = "undecided"

_NEEDS_TWO = "It needs two paths that share no optical link"
_EQUIPMENT = INTERFACE_NAMES | {"interfaces": "transceiver"}
_NUMBERS = ("no", "one", "two", "three", "four")  # two paths take at most four at a site


@dataclass(frozen=True)
class Obstacle:
    """Why a demand is not carried, with a path that shows it and what is lacking on that path.

    For a protected demand, it may take a ``second`` path to show it.
    """

    cause: str
    explanation: str
    path: ArcPath = ()
    full_arcs: ArcPath = ()
    full_sites: tuple[str, ...] = ()
    second: ArcPath = ()
    in_every_plan: bool = False


def obstacles(usage: Usage, demands: list[Demand] | None = None) -> dict[str, Obstacle]:
    """The obstacle of each blocked demand (among ``demands``, if given), by the demand's id."""
    in_this_plan, in_any_plan = _Diagnosis(usage), _Diagnosis(Usage(usage.instance))

    def find(demand: Demand) -> Obstacle:
        # What stops a demand that has the network to itself stops it in every plan.
        alone = in_any_plan.of(demand)
        if alone.cause in (NOTHING, ZERO_PROFIT, UNDECIDED):
            found = in_this_plan.of(demand)
        else:
            alone = in_any_plan.blaming_the_terrain(demand, alone)
            text = f"No plan can carry it. {alone.explanation}"
            found = replace(alone, explanation=text, in_every_plan=True)
        if demand.profit == 0 and found.cause != ZERO_PROFIT:
            return replace(found, explanation=f"{found.explanation} Besides, its profit is 0.")
        return found

    wanted = usage.instance.demands if demands is None else demands
    return {demand.id: find(demand) for demand in wanted if demand.id not in usage.routes}


class _Diagnosis:
    def __init__(self, usage: Usage) -> None:
        self._usage = usage

    @cached_property
    def _formable(self) -> PathFinder:
        return PathFinder(self._usage, mind_interfaces=True)

    @cached_property
    def _candidates(self) -> PathFinder:
        return PathFinder(self._usage, mind_interfaces=False)

    @cached_property
    def _over_obstacles(self) -> MastFinder | None:
        instance = self._usage.instance
        return MastFinder(instance) if any(node.masts_needed for node in instance.nodes) else None

    def of(self, demand: Demand) -> Obstacle:
        try:
            return self._diagnose(demand)
        except Undecided:
            return Obstacle(UNDECIDED, "Too many paths would have to be tried to tell.")

    def blaming_the_terrain(self, demand: Demand, obstacle: Obstacle) -> Obstacle:
        """If the demand lacks a path, a short one or a second one that higher masts would give."""
        lacks_paths = obstacle.cause in (NO_CONNECTIVITY, HOP_LIMIT, NO_SECOND_PATH)
        if not (lacks_paths and (finder := self._over_obstacles)):
            return obstacle
        arcs = finder.shortest(demand)
        if demand.protected:
            with suppress(Undecided):
                if PairSearch(self._candidates, demand, mind_capacity=False).pair:
                    return obstacle
                arcs = sum(PairSearch(finder, demand, mind_capacity=False).pair or (), ())
        sentences = [obstacle.explanation, "That is for want of a line of sight."]
        if falls_short := not arcs and obstacle.cause == NO_CONNECTIVITY:
            arcs = finder.shortest(replace(demand, max_hops=None))
        if not (masts := finder.masts(arcs or (), demand)):
            return obstacle
        for site, other in masts:
            here, there = finder.heights[site, other], finder.heights[other, site]
            lower = f", as would one of {there:g} m there" * (there < here)
            sentences += [f"A mast of {here:g} m at {site} would clear its link to {other}{lower}."]
        if falls_short:
            paths = "two paths" if demand.protected else "a path"
            sentences += [f"Even so, no mast would give it {paths}{self._within(demand)}."]
        return replace(obstacle, cause=LINE_OF_SIGHT, explanation=" ".join(sentences))

    def _diagnose(self, demand: Demand) -> Obstacle:
        if demand.protected:
            any_path = self._candidates.shortest(demand, mind_capacity=False)
            if path := _within_limit(any_path, demand):
                return self._diagnose_pair(demand, path)
        open_path = self._formable.shortest(demand, mind_capacity=True)
        if open_path is None:
            return self._shortage(demand)
        if not _within_limit(open_path, demand):
            return self._too_long("path with the capacity and interfaces for it", open_path, demand)
        if self._overspending(open_path):
            open_path = self._formable.cheapest(demand) or open_path
            if sums := self._overspending(open_path):
                return Obstacle(BUDGET, f"The cheapest path that could take it {sums}.", open_path)
        return _left_out(demand, f"a path of {counted(self._hops(open_path), 'hop')}", open_path)

    def _diagnose_pair(self, demand: Demand, path: ArcPath) -> Obstacle:
        """For a protected demand whose shortest ``path`` over all candidates keeps its limit."""
        any_length = replace(demand, max_hops=None)
        anyhow = PairSearch(self._candidates, any_length, mind_capacity=False)
        if isinstance(arc := anyhow.stops, Arc):
            text = f"{_NEEDS_TWO}, but {needed_link_text(self._usage.instance, demand, arc.link)}."
            return Obstacle(NO_SECOND_PATH, text, path, (arc,))

        found = PairSearch(self._formable, demand, mind_capacity=True)
        if (pair := found.pair) is None:
            return self._shortage_of_pairs(demand, path, found.stops)
        if sums := self._overspending(pair[0] + pair[1]):
            within = PairSearch(self._formable, demand, mind_capacity=True, mind_budget=True)
            if within.pair is None:
                text = f"Every pair of paths that could take it costs too much. One {sums}."
                return Obstacle(BUDGET, text, pair[0], second=pair[1])
            pair = within.pair
        return _left_out(demand, "paths of {} and {} hops".format(*map(self._hops, pair)), *pair)

    def _shortage_of_pairs(self, demand: Demand, path: ArcPath, stops: object) -> Obstacle:
        any_length = replace(demand, max_hops=None)
        limit = counted(self._limit(demand), "hop")
        too_long = Obstacle(HOP_LIMIT, f"{_NEEDS_TWO}, but no two fit within {limit}.", path)
        if demand.max_hops and PairSearch(self._formable, any_length, mind_capacity=True).pair:
            return too_long
        formable = PairSearch(self._formable, demand, mind_capacity=False).pair
        roomy = PairSearch(self._candidates, demand, mind_capacity=True).pair
        shown = formable or roomy or PairSearch(self._candidates, demand, mind_capacity=False).pair
        if shown is None:
            return too_long
        cause, text = _lack(f"pair of paths{self._within(demand)}", formable, roomy)
        if cause == INTERFACES and stops in (demand.source, demand.target):
            interfaces, site = self._usage.interfaces, str(stops)
            pool = (site, interfaces.kinds[site == demand.target])
            if interfaces.limit(pool) == 1:
                text = f"{_NEEDS_TWO}, but {site} has only one {_EQUIPMENT[pool[1]]}."
                return Obstacle(cause, text, path, full_sites=(site,))
        obstacle = self._shown_on(shown[0] + shown[1], demand, cause, text)
        return replace(obstacle, path=shown[0], second=shown[1])

    def _overspending(self, path: ArcPath) -> str:
        """Empty if the path's new links fit in the budget."""
        left = self._usage.budget_left
        if left is None or (cost := self._usage.cost_to_form(path)) <= left:
            return ""
        sums = _told_apart(float(left), float(cost))
        have, needed = (money_text(each, cost_currency(self._usage.instance)) for each in sums)
        budget = f"has {have} left" if self._usage.planned else f"is {have}"
        return f"needs new links that cost {needed}, and the budget {budget}"

    def _shortage(self, demand: Demand) -> Obstacle:
        formable = _within_limit(self._formable.shortest(demand, mind_capacity=False), demand)
        roomy = _within_limit(self._candidates.shortest(demand, mind_capacity=True), demand)
        cause, lack = _lack(f"path{self._within(demand)}", formable, roomy)
        if shown := formable or roomy:
            return self._shown_on(shown, demand, cause, lack)

        any_path = self._candidates.shortest(demand, mind_capacity=False)
        if any_path is None:
            text = f"No candidate links lead from {demand.source} to {demand.target}."
            return Obstacle(NO_CONNECTIVITY, text)
        if not _within_limit(any_path, demand):
            return self._too_long("path over all candidate links", any_path, demand)
        return self._shown_on(any_path, demand, cause, lack)

    def _within(self, demand: Demand) -> str:
        return f" within {counted(self._limit(demand), 'hop')}" if demand.max_hops else ""

    def _hops(self, path: ArcPath) -> int:
        return hop_count([path[0].tail, *(arc.head for arc in path)], self._usage.hubs)

    def _limit(self, demand: Demand) -> int:
        """Without the uplinks that every path of the demand has."""
        return max(
            (demand.max_hops or 0) - len(self._usage.hubs & {demand.source, demand.target}), 0
        )

    def _too_long(self, kind: str, path: ArcPath, demand: Demand) -> Obstacle:
        hops, limit = counted(self._hops(path), "hop"), self._limit(demand)
        if on_the_way := 2 * sum(arc.head in self._usage.hubs for arc in path[:-1]):
            hops += f" and {on_the_way} uplinks, which count between sites"
        return Obstacle(
            HOP_LIMIT, f"The shortest {kind} has {hops}, and its limit is {limit}.", path
        )

    def _shown_on(self, path: ArcPath, demand: Demand, cause: str, text: str) -> Obstacle:
        interfaces = self._usage.interfaces
        full_arcs = tuple(arc for arc in path if arc.lacks_room_for(demand))
        needs = Counter(
            pool
            for arc in path
            if not arc.formed
            for pool in zip((arc.tail, arc.head), interfaces.kinds, strict=True)
        )
        short = [pool for pool, needed in needs.items() if interfaces.free(pool) < needed]

        examples = []
        if full_arcs:
            ways = [(a.room, demand.bandwidth, a.tail, a.head) for a in full_arcs]
            ways += [(a.room_back, demand.return_bandwidth or 0, a.head, a.tail) for a in full_arcs]
            left, wanted, tail, head = min(ways, key=lambda way: way[0] - exact(way[1]))
            room, needed = _told_apart(float(left), wanted)
            examples.append(f"{tail} → {head} has room for {room} of the {needed} needed")
        if short:
            site, kind = short[0]
            free, name = int(interfaces.free(short[0])), INTERFACE_NAMES[kind]
            more = f"{'s' * (free > 1)} but needs {_NUMBERS[needs[short[0]]]}" if free else ""
            examples.append(f"{site} has {_NUMBERS[free]} free {name}{more}")
        explanation = f"{text} For example, {' and '.join(examples)}."
        if sums := self._overspending(path):
            explanation += f" That path also {sums}."
        return Obstacle(cause, explanation, path, full_arcs, tuple(dict(short)))


def _left_out(demand: Demand, paths: str, path: ArcPath, second: ArcPath = ()) -> Obstacle:
    cause, text = NOTHING, "Nothing stops it, but the plan leaves it out."
    if demand.profit == 0:
        cause, text = ZERO_PROFIT, "Its profit is 0, so it gains nothing."
    return Obstacle(cause, f"{text} It would fit on {paths}.", path, second=second)


def _lack(paths: str, formable: object, roomy: object) -> tuple[str, str]:
    """The cause and its sentence, by whether any has the interfaces, and any the capacity."""
    cause, lack = {
        (True, True): (EITHER, "capacity or an interface; more of either would do"),
        (True, False): (CAPACITY, "capacity, and more interfaces would not help"),
        (False, True): (INTERFACES, "an interface, and more capacity would not help"),
        (False, False): (BOTH, "both capacity and an interface"),
    }[bool(formable), bool(roomy)]
    return cause, f"Every {paths} lacks {lack}."


def _within_limit(path: ArcPath | None, demand: Demand) -> ArcPath | None:
    return path if path and len(path) <= (demand.max_hops or len(path)) else None


def _told_apart(smaller: float, larger: float) -> tuple[str, str]:
    rounded = format_amount(smaller), format_amount(larger)
    return rounded if rounded[0] != rounded[1] else (str(smaller), str(larger))
