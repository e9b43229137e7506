"""The shortest or cheapest path that is still open to a demand, with the plan left alone."""

import heapq
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from itertools import count, pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from optopo.model import Demand
from optopo.report.plan.usage import Arc, Usage, exact

ArcPath = tuple[Arc, ...]
Mask = NDArray[np.bool_]

MOST_BRANCHES = 2000


class Undecided(Exception):
    """The search for a simple path through duplex links ran out of branches."""


class PathFinder:
    """Breadth-first search over two states for each site.

    A walk is in a site's odd state if it arrived on a new duplex link that took the last free
    interface there, and may then leave on formed links only.
    """

    def __init__(self, usage: Usage, *, mind_interfaces: bool) -> None:
        self._usage = usage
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
        ways = [[arc.room for arc in self._arcs], [arc.room_back for arc in self._arcs]]
        self._rooms = sorted({room for way in ways for room in way})
        rank = {room: position for position, room in enumerate(self._rooms)}
        self._room_rank = np.array([[rank[room] for room in way] for way in ways], dtype=np.int32)

    def shortest(self, demand: Demand, *, mind_capacity: bool) -> ArcPath | None:
        """A simple path of fewest hops, whatever the demand's hop limit."""
        return self._best(demand, self._walk, len, mind_capacity=mind_capacity)

    def cheapest(self, demand: Demand) -> ArcPath | None:
        """A simple path with room, within the hop limit, whose new links cost least."""
        return self._best(demand, self._cheapest_walk, self._usage.cost_to_form, mind_capacity=True)

    def _best(
        self,
        demand: Demand,
        best_walk: Callable[[Demand, Mask], ArcPath | None],
        measure: Callable[[ArcPath], int | Fraction],
        *,
        mind_capacity: bool,
    ) -> ArcPath | None:
        needs = (demand.bandwidth, demand.return_bandwidth or 0) if mind_capacity else (0, 0)
        there, back = (bisect_left(self._rooms, exact(need)) for need in needs)
        branches = [(self._room_rank[0] >= there) & (self._room_rank[1] >= back)]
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
            branches = [
                allowed & ~(self._new & (side // 2 == self._number[site]))
                for side in (self._starts, self._ends)
            ]
        raise Undecided

    def _moves(self, usage: Usage, mind_interfaces: bool) -> list[tuple[int, int, Arc]]:
        moves = []
        free, (leaving, entering) = usage.interfaces.free, usage.interfaces.kinds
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
        costs, closed = self._usage.costs, self._usage.closed
        new = (0 if a.formed else costs[a.link.id] + closed.get(a.head, 0) for a in self._arcs)
        return np.fromiter(new, float)

    def _cheapest_walk(self, demand: Demand, allowed: Mask) -> ArcPath | None:
        """By Bellman-Ford, where ``least[k]`` has the cost of each state within k hops."""
        moves = np.flatnonzero(allowed)
        starts, ends, costs = self._starts[moves], self._ends[moves], self._costs[moves]
        least = [np.where(np.arange(self._states) == 2 * self._number[demand.source], 0, np.inf)]
        for _ in range(demand.max_hops or self._states):
            further = least[-1].copy()
            np.minimum.at(further, ends, least[-1][starts] + costs)
            if np.array_equal(further, least[-1]):
                break
            least.append(further)
        even = 2 * self._number[demand.target]
        # Of equal costs the first has the fewest hops, so it goes round no cycle of formed links.
        hops, odd = divmod(int(np.argmin([layer[even : even + 2] for layer in least])), 2)
        state, walk = even + odd, []
        for hop in range(hops, 0, -1):
            tight = (ends == state) & (least[hop - 1][starts] + costs == least[hop][state])
            move = moves[tight.argmax()]
            walk.append(self._arcs[move])
            state = self._starts[move]
        return tuple(reversed(walk)) or None
