"""The stages of the lexicographic objective: profit, and then each secondary objective."""

from collections.abc import Collection, Iterator
from fractions import Fraction

from ..incumbent import Incumbent
from ..problem import Problem
from .data import Arc, Data, LinearObjective, Pool, Request, Routing


class ObjectiveStage:
    """The provers' stage for profit, whose plan and bound are the incumbent's own."""

    def __init__(self, incumbent: Incumbent, problem: Problem | None = None) -> None:
        self.incumbent = incumbent
        self.data = model_data(
            problem or incumbent.problem, incumbent.routable, incumbent.objectives.old_paths
        )
        self.aim = LinearObjective("carried", self.data.profits)
        self.max_gap = incumbent.max_gap
        self.floors: list[tuple[LinearObjective, int]] = []

    @property
    def closed(self) -> bool:
        return self.incumbent.gap_is_closed

    def value_and_bound(self) -> tuple[int, int]:
        """The best plan's value, and the bound."""
        return self.incumbent.profit, self.incumbent.bound

    def routing(self) -> Routing:
        return self._modelled(self.incumbent.routing)

    def offer_bound(self, bound: int, source: str) -> None:
        self.incumbent.offer_bound(bound, source)

    def _modelled(self, routing: Routing) -> Routing:
        return {demand: path for demand, path in routing.items() if demand in self.data.demands}


class _SecondaryStage(ObjectiveStage):
    """A stage for each objective in turn, among the plans that are as good in all before it."""

    def __init__(self, incumbent: Incumbent, problem: Problem | None = None) -> None:
        super().__init__(incumbent, problem)
        self._reached, self._most, self._bound = incumbent.floor, 0, 0
        self.max_gap = Fraction(0)
        self._value: tuple[Routing | None, int] = None, 0

    def advance(self, aim: LinearObjective) -> None:
        if self.floors:
            self._reached = self.value_and_bound()[0]
        self.floors = [*self.floors, (self.aim, self._reached)]
        self.aim, self._value = aim, (None, 0)
        self._most = self._bound = sum(aim.values.values())

    @property
    def closed(self) -> bool:
        value, bound = self.value_and_bound()
        return value >= bound

    def value_and_bound(self) -> tuple[int, int]:
        if self._value[0] is not (chosen := self._best()):
            self._value = chosen, self.data.value(self.aim, self._modelled(chosen))
        if not self.incumbent.objectives.replanning:  # where cost is the only objective
            self._bound = min(self._bound, self._most - self.incumbent.cost_bound)
        return self._value[1], self._bound

    def routing(self) -> Routing:
        return self._modelled(self._best())

    def offer_bound(self, bound: int, source: str) -> None:
        self._bound = min(self._bound, bound)
        if not self.incumbent.objectives.replanning:
            self.incumbent.offer_cost_bound(self._most - self._bound)

    def _best(self) -> Routing:
        return self.incumbent.chosen


class _ServedStage(_SecondaryStage):
    """A stage for the most demands that stay served, and then the most profit with that many."""

    def __init__(self, incumbent: Incumbent) -> None:
        super().__init__(incumbent)
        self._reached = 0

    def _best(self) -> Routing:
        return self.incumbent.leader


def secondary_stages(incumbent: Incumbent) -> Iterator[ObjectiveStage]:
    """In their order, leaving out those that are closed already. Each must be closed in turn.

    Which backups to keep is the annealer's choice: those of the chosen plan stay up and idle.
    """
    objectives, problem = incumbent.objectives, incumbent.problem
    earlier = dict.fromkeys(sorted(objectives.old_paths.keys() & incumbent.routable), 1)
    served = LinearObjective("carried", earlier if objectives.keep_served else {})
    if served.values:
        first = _ServedStage(incumbent)
        for aim in (served, first.aim):
            first.advance(aim)
            if not first.closed and (aim is served or incumbent.leader is not incumbent.routing):
                yield first
    kept = objectives.backups & ~objectives.spent_backups(incumbent.chosen)
    stage = _SecondaryStage(incumbent, problem.with_reserved(kept))
    if served.values:
        stage.advance(served)
    items, costs = stage.data.links - stage.data.fixed_links, problem.costs + problem.site_costs
    links = items - stage.data.sites.keys()
    changes = [LinearObjective("unmoved", earlier), LinearObjective("carried", earlier)]
    aims = [
        LinearObjective("unformed", {link: 1 for link in links if objectives.to_install[link]}),
        *(reversed(changes) if objectives.drops_before_reroutes else changes),
        LinearObjective("unformed", {item: costs[item] for item in items if costs[item]}),
    ]
    if problem.extends:
        aims = [
            aims[-1],
            LinearObjective("standing", dict.fromkeys(stage.data.built, 1)),
            changes[0],
        ]
    for aim in aims:
        if aim.values:
            stage.advance(aim)
            if not stage.closed:
                yield stage


def model_data(
    problem: Problem, demands: Collection[int], old_paths: Routing | None = None
) -> Data:
    network, formable = problem.network, problem.formable.tolist()
    first, members = network.first_member.tolist(), network.members.tolist()
    usable = problem.formable[network.arcs["link"]]
    earlier = {d: path if usable[path].all() else [] for d, path in (old_paths or {}).items()}
    costs = () if problem.budget is None else problem.costs + problem.site_costs
    priced = enumerate(problem.instance.nodes)
    sites = {len(formable) + number: number for number, node in priced if node.cost}
    built = [link for link in problem.built if formable[link]]
    floors = [
        (
            LinearObjective("standing", dict.fromkeys(built, 1)),
            len(problem.built) - problem.most_removals,
        ),
        (
            LinearObjective("carried", dict.fromkeys(problem.served & {*demands}, 1)),
            problem.least_served,
        ),
    ]
    return Data(
        nodes=problem.nodes,
        arcs={
            a: Arc(tail, head, link, problem.capacity[link], reverse, bool(problem.wired[link]))
            for a, (tail, head, link, reverse, _) in enumerate(network.arcs.tolist())
            if formable[link]
        },
        demands={
            d: Request(source, target, *problem.ways[d], max_hops, d in problem.protected)
            for d, (source, target, max_hops, *_) in enumerate(network.demands.tolist())
            if d in demands
        },
        pools=[
            Pool(spare, members[first[pool] : first[pool + 1]])
            for pool, spare in enumerate(problem.spare_interfaces.tolist())
        ],
        sends=problem.node_capacities[0],
        receives=problem.node_capacities[1],
        fixed_links=frozenset(problem.fixed.nonzero()[0].tolist()),
        profits={d: profit for d, profit in enumerate(problem.profit) if d in demands},
        required=problem.required.intersection(demands),
        costs={k: cost for k, cost in enumerate(costs) if cost and (k in sites or formable[k])},
        budget=problem.budget or 0,
        old_paths={d: path for d, path in earlier.items() if d in demands},
        sites=sites,
        built=built,
        floors=[(objective, least) for objective, least in floors if least > 0],
    )
