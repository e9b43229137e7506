"""The path, or the pair of paths, that is still open to a demand, with the plan left alone."""

import heapq
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property, partial
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from optopo.model import Demand, Instance, Link
from optopo.report.plan.usage import Arc, Usage, exact

ArcPath = tuple[Arc, ...]
Mask = NDArray[np.bool_]

MOST_BRANCHES = 2000
_ELSEWHERE = 2  # how many times a mast counts if it is not at the demand's own site


class Undecided(Exception):
    """The search for a simple path through duplex links, or for a pair, ran out of branches."""


class PathFinder:
    """Breadth-first search over two states for each site.

    A walk is in a site's odd state if it arrived on a new duplex link that took the last free
    interface there, and may then leave on formed links only.
    """

    def __init__(self, usage: Usage, *, mind_interfaces: bool) -> None:
        self.usage, self.minds_interfaces = usage, mind_interfaces
        self._number = {node.id: position for position, node in enumerate(usage.instance.nodes)}
        moves = sorted(self._moves(usage, mind_interfaces), key=lambda move: move[:2])
        self._arcs = [arc for _, _, arc in moves]
        self._starts = np.array([start for start, _, _ in moves], dtype=np.int32)
        self._ends = np.array([end for _, end, _ in moves], dtype=np.int32)
        self._new = np.array([not arc.formed for arc in self._arcs], dtype=bool)
        self._states = 2 * len(self._number)
        self._first_move = np.searchsorted(self._starts, np.arange(self._states + 1))
        self._between: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
        for position, (start, end, _) in enumerate(moves):
            self._between[start, end].append(position)
        # Ranks stand in for the exact amounts, which NumPy cannot compare.
        # Most arcs are alike, and fractions are slow, so each kind's room is worked out once.
        ways = [
            [(arc.link.capacity, *getattr(arc, load).as_integer_ratio()) for arc in self._arcs]
            for load in ("load", "load_back")
        ]
        rooms = {kind: exact(kind[0]) - Fraction(*kind[1:]) for kind in {*ways[0], *ways[1]}}
        self._rooms = sorted(rooms.values())
        rank = {kind: bisect_left(self._rooms, room) for kind, room in rooms.items()}
        self._room_rank = np.array([[rank[kind] for kind in way] for way in ways], dtype=np.int32)

    def shortest(
        self, demand: Demand, *, mind_capacity: bool, banned: Mask | None = None
    ) -> ArcPath | None:
        """A simple path of fewest hops, whatever the demand's hop limit."""
        return self._best(demand, self._walk, len, banned, mind_capacity=mind_capacity)

    def cheapest(self, demand: Demand, banned: Mask | None = None) -> ArcPath | None:
        """A simple path with room, within the hop limit, whose new links cost least."""
        cost = self.usage.cost_to_form
        return self._best(demand, self._cheapest_walk, cost, banned, mind_capacity=True)

    def length(self, path: ArcPath, demand: Demand) -> float:
        """What `shortest` keeps low."""
        return len(path)

    def moves_on(self, *arcs: Arc) -> Mask:
        """To ban these arcs."""
        mask = np.zeros(len(self._arcs), bool)
        for arc in arcs:
            start = 2 * self._number[arc.tail]
            for move in range(self._first_move[start], self._first_move[start + 2]):
                mask[move] |= self._arcs[move] is arc
        return mask

    def new_moves_at(self, site: str, *, leaving: bool) -> Mask:
        """To ban the new links out of a site, or those into it."""
        side = self._starts if leaving else self._ends
        return np.asarray(self._new & (side // 2 == self._number[site]))

    def _best(
        self,
        demand: Demand,
        best_walk: Callable[[Demand, Mask], ArcPath | None],
        measure: Callable[[ArcPath], int | Fraction],
        banned: Mask | None,
        *,
        mind_capacity: bool,
    ) -> ArcPath | None:
        needs = (demand.bandwidth, demand.return_bandwidth or 0) if mind_capacity else (0, 0)
        there, back = (bisect_left(self._rooms, exact(need)) for need in needs)
        roomy = (self._room_rank[0] >= there) & (self._room_rank[1] >= back)
        branches = [roomy if banned is None else roomy & ~banned]
        walks: list[tuple[int | Fraction, int, ArcPath, Mask]] = []
        order = count()
        for _ in range(MOST_BRANCHES):
            for allowed in branches:
                if walk := best_walk(demand, allowed):
                    heapq.heappush(walks, (measure(walk), -next(order), walk, allowed))
            if not walks:
                return None
            _, _, walk, allowed = heapq.heappop(walks)
            site, visits = Counter(arc.head for arc in walk).most_common(1)[0]
            if visits == 1:
                return walk
            # The walk spent one interface twice. A path spends it on the way in or the way out.
            branches = [allowed & ~self.new_moves_at(site, leaving=way) for way in (True, False)]
        raise Undecided

    def _moves(self, usage: Usage, mind_interfaces: bool) -> list[tuple[int, int, Arc]]:
        moves = []
        free, (leaving, entering) = cache(usage.interfaces.free), usage.interfaces.kinds
        for arc in sorted(usage.arcs.values(), key=lambda arc: not arc.formed):
            start, end = 2 * self._number[arc.tail], 2 * self._number[arc.head]
            free_at_head = free((arc.head, entering))
            if arc.formed or not mind_interfaces:
                moves += [(start, end, arc), (start + 1, end, arc)]
            elif free_at_head and free((arc.tail, leaving)):
                moves.append((start, end + (usage.instance.duplex and free_at_head == 1), arc))
        return moves

    def _walk(self, demand: Demand, allowed: Mask) -> ArcPath | None:
        kept_before = np.concatenate(([0], np.cumsum(allowed))).astype(np.int32)
        graph = csr_array(
            (np.ones(kept_before[-1]), self._ends[allowed], kept_before[self._first_move]),
            shape=(self._states, self._states),
        )
        reached, previous = breadth_first_order(graph, 2 * self._number[demand.source])
        arrivals = reached[reached // 2 == self._number[demand.target]]
        if not len(arrivals):
            return None
        states = [int(arrivals[0])]
        while previous[states[-1]] >= 0:
            states.append(int(previous[states[-1]]))
        return tuple(
            next(self._arcs[move] for move in self._between[step] if allowed[move])
            for step in pairwise(reversed(states))
        )

    @cached_property
    def _costs(self) -> NDArray[np.float64]:
        """A closed site is paid for on the way in."""
        costs, closed = self.usage.prices, self.usage.closed
        new = (0 if a.formed else costs[a.link.id] + closed.get(a.head, 0) for a in self._arcs)
        return np.fromiter(new, float)

    @cached_property
    def _costs_to_leave(self) -> NDArray[np.float64]:
        """Or else on the way out, if the walk starts there or has come by wire."""
        closed = self.usage.closed
        return np.fromiter((0 if a.formed else closed.get(a.tail, 0) for a in self._arcs), float)

    def _cheapest_walk(
        self, demand: Demand, allowed: Mask, prices: NDArray[np.float64] | None = None
    ) -> ArcPath | None:
        """By Bellman-Ford, where ``least[k]`` has the cost of each state within k hops."""
        moves = np.flatnonzero(allowed)
        starts, ends = self._starts[moves], self._ends[moves]
        costs = (self._costs if prices is None else prices)[moves]
        states = np.arange(self._states)
        if prices is None and self.usage.closed:  # a new link leads to a second copy of each state
            starts = np.append(starts, starts + self._states)
            ends = np.tile(ends + self._states * self._new[moves], 2)
            costs = np.append(costs + self._costs_to_leave[moves], costs)
            moves, states = np.tile(moves, 2), np.arange(2 * self._states)
        least = [np.where(states == 2 * self._number[demand.source], 0, np.inf)]
        for _ in range(demand.max_hops or self._states):
            further = least[-1].copy()
            np.minimum.at(further, ends, least[-1][starts] + costs)
            if np.array_equal(further, least[-1]):
                break
            least.append(further)
        goals = states[states % self._states // 2 == self._number[demand.target]]
        # Of equal costs the first has the fewest hops, so it goes round no cycle of formed links.
        hops, goal = divmod(int(np.argmin([layer[goals] for layer in least])), len(goals))
        state, walk = goals[goal], []
        for hop in range(hops, 0, -1):
            tight = (ends == state) & (least[hop - 1][starts] + costs == least[hop][state])
            walk.append(self._arcs[moves[tight.argmax()]])
            state = starts[tight.argmax()]
        return tuple(reversed(walk)) or None


class MastFinder(PathFinder):
    """Paths over the candidates and the pairs that the terrain blocks, whatever their capacity.

    A path's length is the height of the masts that would clear it.
    """

    def __init__(self, instance: Instance) -> None:
        linked = {frozenset((k.source, k.target)) for k in instance.links}
        said = {(n.id, other): m for n in instance.nodes for other, m in n.masts_needed or ()}
        self.heights = {
            way: m
            for way, m in said.items()
            if way[::-1] in said and frozenset(way) not in linked and way[0] != way[1]
        }
        hidden = [Link(a, b, 0) for a, b in self.heights if a < b or not instance.duplex]
        in_sight = replace(instance, links=[*instance.links, *hidden])
        super().__init__(Usage(in_sight), mind_interfaces=False)
        self._at_tail = np.array([self.heights.get((a.tail, a.head), 0) for a in self._arcs])
        self._at_head = np.array([self.heights.get((a.head, a.tail), 0) for a in self._arcs])

    def masts(self, path: ArcPath, demand: Demand) -> list[tuple[str, str]]:
        """The site to raise and the other end of each blocked link: its own, else the lower."""
        ends = (demand.source, demand.target)
        return [
            min(way, way[::-1], key=lambda way: (way[0] not in ends, self.heights[way]))
            for arc in path
            if (way := (arc.tail, arc.head)) in self.heights
        ]

    def length(self, path: ArcPath, demand: Demand) -> float:
        ends = (demand.source, demand.target)
        return sum(
            self.heights[way] * (1 if way[0] in ends else _ELSEWHERE)
            for way in self.masts(path, demand)
        )

    def shortest(
        self, demand: Demand, *, mind_capacity: bool = False, banned: Mask | None = None
    ) -> ArcPath | None:
        """Within the demand's hop limit."""
        leaves = self._starts // 2 == self._number[demand.source]
        arrives = self._ends // 2 == self._number[demand.target]
        lower = np.minimum(self._at_tail, self._at_head)
        prices = np.select(
            [leaves & arrives, leaves, arrives],
            [lower, self._at_tail, self._at_head],
            _ELSEWHERE * lower,
        )
        return self._cheapest_walk(demand, ~(self.moves_on() if banned is None else banned), prices)


class TransceiverFinder(PathFinder):
    """Paths with room that lack few interfaces, and among those cost little."""

    def __init__(self, usage: Usage) -> None:
        super().__init__(usage, mind_interfaces=False)
        free, (leaving, entering) = cache(usage.interfaces.free), usage.interfaces.kinds
        at_ends = np.array(
            [(free((a.tail, leaving)), free((a.head, entering))) for a in self._arcs]
        )
        # A duplex site's last interface is enough for one of the two links that pass through it.
        lacking = (at_ends == 0) + (at_ends == 1) * 0.25 * usage.instance.duplex
        weight = 4 * self._states * (self._costs.max(initial=0) + 1)
        self._prices = self._costs + weight * self._new * lacking.reshape(-1, 2).sum(axis=1)

    def shortest(
        self, demand: Demand, *, mind_capacity: bool = True, banned: Mask | None = None
    ) -> ArcPath | None:
        """Within the demand's hop limit."""
        walk = partial(self._cheapest_walk, prices=self._prices)
        return self._best(demand, walk, len, banned, mind_capacity=True)


class _Choice(NamedTuple):
    """One of a pair's paths: the best that avoids the ``banned`` moves."""

    path: ArcPath
    banned: Mask


# Its arc or its site, and its remedies: a ban on the first path (0) or on the second (1).
_Conflict = tuple[Arc | str | None, list[tuple[int, Mask]]]


class PairSearch:
    """Two paths for a protected demand, within its hop limit, by conflict-based search.

    Each path is found alone. Where the two conflict, one of them must do without what it uses
    there, and each such ban is a branch. The conflict with the fewest branches is taken first.
    If one has none from the start, its arc or site is what ``stops`` every pair.
    """

    def __init__(
        self, finder: PathFinder, demand: Demand, *, mind_capacity: bool, mind_budget: bool = False
    ) -> None:
        self._finder, self._demand, self._mind_capacity = finder, demand, mind_capacity
        self._budget = finder.usage.budget_left if mind_budget else None
        self._searches = 0
        self.stops: Arc | str | None = None
        alone = self._choose(finder.moves_on())
        self.pair = self._search(alone) if alone else None

    def _search(self, alone: _Choice) -> tuple[ArcPath, ArcPath] | None:
        stack = [start := (alone, alone)]
        while stack:
            pair, fewest = stack.pop(), None
            first, second = sorted((choice.path for choice in pair), key=len)
            for place, remedies in self._conflicts(pair[0].path, pair[1].path):
                branches = [
                    (pair[0], found) if which else (found, pair[1])
                    for which, ban in remedies
                    if (found := self._choose(pair[which].banned | ban))
                ]
                fewest = branches if fewest is None else min(fewest, branches, key=len)
                if not branches:
                    self.stops = place if pair is start else None
                    break
            if fewest is None:
                return first, second
            stack += sorted(fewest, key=self._length, reverse=True)
        return None

    def _length(self, pair: tuple[_Choice, _Choice]) -> float:
        return self._finder.length(pair[0].path + pair[1].path, self._demand)

    def _choose(self, banned: Mask) -> _Choice | None:
        self._searches += 1
        if self._searches > MOST_BRANCHES:
            raise Undecided
        finder, demand = self._finder, self._demand
        if self._budget is None:
            path = finder.shortest(demand, mind_capacity=self._mind_capacity, banned=banned)
        else:
            path = finder.cheapest(demand, banned)
            path = path if path and finder.usage.cost_to_form(path) <= self._budget else None
        fits = path and len(path) <= (demand.max_hops or len(path))
        return _Choice(path, banned) if path and fits else None

    def _conflicts(self, first: ArcPath, second: ArcPath) -> Iterator[_Conflict]:
        finder, usage = self._finder, self._finder.usage
        budget, cost = self._budget, usage.cost_to_form
        # Each path is at its cheapest, and the two can share no cost but that of a closed site.
        if budget is not None and not usage.closed and cost(first) + cost(second) > budget:
            yield None, []
        if finder.minds_interfaces:
            yield from self._shortages(first, second)
        theirs = {arc.link.id: arc for arc in second}
        for arc in reversed(first):
            if (other := theirs.get(arc.link.id)) and not self._can_share(arc, other):
                yield arc, [(0, finder.moves_on(arc)), (1, finder.moves_on(other))]
        if budget is not None and cost(first + second) > budget:
            uses = ((which, arc) for which, path in enumerate((first, second)) for arc in path)
            yield None, [(which, finder.moves_on(arc)) for which, arc in uses if not arc.formed]

    def _shortages(self, first: ArcPath, second: ArcPath) -> Iterator[_Conflict]:
        """The pools of which both paths together need more interfaces than are free."""
        interfaces, uses = self._finder.usage.interfaces, defaultdict(list)
        for which, path in enumerate((first, second)):
            for arc in (arc for arc in reversed(path) if not arc.formed):
                uses[arc.head, interfaces.kinds[1]].append((which, False))
                uses[arc.tail, interfaces.kinds[0]].append((which, True))
        for (site, kind), ways in uses.items():
            if len(ways) > interfaces.free((site, kind)):
                yield site, [(n, self._finder.new_moves_at(site, leaving=out)) for n, out in ways]

    def _can_share(self, arc: Arc, other: Arc) -> bool:
        """A wire that the paths cross in opposite directions carries both ways of the demand."""
        if not arc.link.wired or arc is other or not self._mind_capacity:
            return arc.link.wired
        both_ways = exact(self._demand.bandwidth) + exact(self._demand.return_bandwidth or 0)
        return min(arc.room, arc.room_back) >= both_ways
