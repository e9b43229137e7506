"""What provers compete for: the most throughput, and after it each of the wishes in turn."""

from collections.abc import Collection, Iterator

from ..problem import Problem
from ..record import Record
from .data import Arc, Data, Measure, Pool, Request, Routing


class Contest:
    """For throughput, whose plan and bound are the record's own."""

    def __init__(self, record: Record) -> None:
        self.record = record
        self.data = model_data(record.problem, record.worthwhile, record.wishes.old_paths)
        self.aim = Measure("carried", {d: q.bandwidth for d, q in self.data.demands.items()})
        self.floors: list[tuple[Measure, int]] = []

    @property
    def proven(self) -> bool:
        return self.record.proven

    def standing(self) -> tuple[int, int]:
        """The best plan's value, and the bound."""
        return self.record.carried, self.record.bound

    def routing(self) -> Routing:
        return self._modelled(self.record.routing)

    def offer_bound(self, bound: int, source: str) -> None:
        self.record.offer_bound(bound, source)

    def _modelled(self, routing: Routing) -> Routing:
        return {demand: path for demand, path in routing.items() if demand in self.data.demands}


class _Lesser(Contest):
    """For one wish after another, among the plans that are as good in all before it."""

    def __init__(self, record: Record) -> None:
        super().__init__(record)
        self._reached, self._bound = record.floor, 0
        self._value: tuple[Routing | None, int] = None, 0

    def advance(self, aim: Measure) -> None:
        if self.floors:
            self._reached = self.standing()[0]
        self.floors = [*self.floors, (self.aim, self._reached)]
        self.aim, self._bound, self._value = aim, sum(aim.values.values()), (None, 0)

    @property
    def proven(self) -> bool:
        value, bound = self.standing()
        return value >= bound

    def standing(self) -> tuple[int, int]:
        if self._value[0] is not (chosen := self.record.chosen):
            self._value = chosen, self.data.value(self.aim, self._modelled(chosen))
        return self._value[1], self._bound

    def routing(self) -> Routing:
        return self._modelled(self.record.chosen)

    def offer_bound(self, bound: int, source: str) -> None:
        self._bound = min(self._bound, bound)
        if not self.record.wishes.replanning:  # where cost is the only wish
            self.record.cost_bound = sum(self.aim.values.values()) - self._bound


def lesser_contests(record: Record) -> Iterator[Contest]:
    """In the order of `Bill`, leaving out those that are won already. Each must be won in turn."""
    contest, wishes = _Lesser(record), record.wishes
    links = {arc.link for arc in contest.data.arcs.values()} - contest.data.fixed_links
    earlier = dict.fromkeys(contest.data.old_paths, 1)
    upsets = [Measure("steady", earlier), Measure("carried", earlier)]
    for aim in (
        Measure("unformed", {link: 1 for link in links if wishes.novel[link]}),
        *(reversed(upsets) if wishes.drops_are_graver else upsets),
        Measure("unformed", {link: wishes.costs[link] for link in links if wishes.costs[link]}),
    ):
        if aim.values:
            contest.advance(aim)
            if not contest.proven:
                yield contest


def model_data(
    problem: Problem, demands: Collection[int], old_paths: Routing | None = None
) -> Data:
    network, room = problem.network, problem.empty_state().room
    first, members = network.first_member.tolist(), network.members.tolist()
    return Data(
        nodes=problem.nodes,
        arcs={
            a: Arc(tail, head, link, problem.capacity[link], reverse)
            for a, (tail, head, link, reverse, _) in enumerate(network.arcs.tolist())
            if room[a] >= 0
        },
        demands={
            d: Request(source, target, *problem.ways[d], max_hops)
            for d, (source, target, max_hops, *_) in enumerate(network.demands.tolist())
            if d in demands
        },
        pools=[
            Pool(spare, members[first[pool] : first[pool + 1]])
            for pool, spare in enumerate(problem.spare_interfaces.tolist())
        ],
        fixed_links=frozenset(problem.fixed.nonzero()[0].tolist()),
        old_paths={d: path for d, path in (old_paths or {}).items() if d in demands},
    )
