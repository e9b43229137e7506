"""Ever longer passes of link exchange, on cost or within a budget, until they gain no more."""

import math
from functools import partial
from statistics import geometric_mean

import numpy as np

from ..annealing.account import Weights
from ..annealing.annealer import Annealer
from ..annealing.chain import new_chain
from ..annealing.cost import CostAnnealer
from ..annealing.insertion import Inserter
from ..kernel.jit import Array
from ..problem import Routing, routing_of
from ..run import Run
from ..threads import new_team
from .budget_moves import Prizes, new_prizes
from .connectivity import anneal_connectivity, new_connectivity
from .cost_moves import anneal_topology
from .cost_proposals import new_prices, random_region
from .neighbourhood import new_topology
from .rerouting import new_search, unlimited_state
from .tiers import new_tiers

_GROWTH = 3
# After passes that gained nothing, the next ones start this many times as hot.
_REHEATING = 4
# Most moves are rejected unrouted, so this many count as one round of annealing.
_MOVES_A_ROUND = 20
_SECONDS_A_MOVE = 2e-6  # until measured


class CostExchange(Annealer):
    _patience, _counts_changes = 2, True

    def __init__(self, costs: CostAnnealer) -> None:
        super().__init__(costs.incumbent, costs.tables, costs.rng, costs.tuning)
        self.costs = costs
        self._moves = self.tuning.first_exchange_pass * costs.incumbent.problem.nodes
        self._has_started, self._reheating = False, 1
        self._price = 1.0  # within a budget, each pass starts from where the last ended
        self.seconds_a_round = _SECONDS_A_MOVE

    def anneal_by_region(self, run: Run) -> None:
        """After a start on the whole network, anneal a part at a time and keep each gain.

        Where capacity binds, one pass over a large network leaves some of its parts worse than it
        found them.
        """
        problem, (fewest, most) = self.incumbent.problem, self.tuning.region_sizes
        if problem.nodes <= most or min(problem.capacity) == sum(problem.bandwidth):
            self.anneal(run)
            return
        if not self._has_started:
            self._has_started = True
            self.anneal(run.part(self.tuning.whole_network_share))
        fruitless, first = 0, self._standing
        while self._can_gain and not run.over:
            patience = self.tuning.region_patience[self._standing != first] * problem.nodes / most
            before, size = self._standing, int(self.rng.integers(fewest, most))
            count = 2 if math.isfinite(run.rounds) else run.free_threads
            moves = min(self.tuning.region_pass * size, self._affordable(run, count))
            if moves < 1 or fruitless >= patience:
                break
            self._passes(run, count, int(moves), size)
            fruitless = fruitless + count if self._standing == before else 0

    def anneal(self, run: Run) -> None:
        incumbent, fruitless = self.incumbent, 0
        longest = self.tuning.longest_exchange_pass * incumbent.problem.nodes
        while fruitless < self._patience and self._can_gain and not run.over:
            before = self._standing
            count = 2 if math.isfinite(run.rounds) else max(2, run.free_threads)
            affordable = self._affordable(run, count)
            # One long pass gains more than two shorter ones.
            last = affordable < min(self._moves * (1 + _GROWTH), longest)
            if (moves := int(affordable if last else min(self._moves, affordable))) < 1:
                return
            self._reheating = _REHEATING if fruitless else 1
            self._passes(run, count, moves)
            self._reheating = 1
            if last:
                return
            fruitless = fruitless + 1 if self._standing == before else 0
            self._moves = min(_GROWTH * self._moves, longest)

    def _affordable(self, run: Run, count: int) -> float:
        """The moves that each of so many passes can make."""
        if math.isfinite(run.rounds):
            return run.rounds * _MOVES_A_ROUND / count
        return 0.9 * run.remaining * run.free_threads / count / self.seconds_a_round

    def _passes(self, run: Run, count: int, moves: int, size: int | None = None) -> None:
        """Given a ``size``, each pass starts its moves in a region of so many pools."""
        incumbent, problem = self.incumbent, self.incumbent.problem
        paths, chains, jobs = incumbent.path_table(self._start), [], []
        for _ in range(count):
            chains.append(chain := new_chain(problem, paths, unlimited_state(problem)))
            chain.rng[0], chain.totals["price"] = self.rng.integers(2**63), self._price
            start = self._start if problem.budget is None else routing_of(chain.paths)
            account, weights = self.costs.account(start, chain), self._weights()
            prices = new_prices(problem, _by_link(account.links, weights), list(start))
            plan = (new_topology(problem, problem.links_of(start)), chain, account, weights, prices)
            search = new_search(problem.nodes, paths.shape[1])
            memory = (self._prizes(weights), search, new_tiers(problem), problem.new_pairs())
            given = (
                *plan,
                random_region(problem, prices, size, self.rng),
                *memory,
                self._next_temperatures(),
                moves,
                run.halt,
            )
            jobs.append(partial(anneal_topology, problem.network, *given))
        with new_team(run.threads) as team:
            self.advance(team, run, jobs)
        self._price = geometric_mean(chain.totals[0]["price"] for chain in chains)
        run.spend(count * moves / _MOVES_A_ROUND)
        for routing in (found := [routing_of(chain.best_paths) for chain in chains]):
            self._offer(routing, run.name)
        if size and count > 1:  # the changes in different regions may fit together
            changes = {
                d: path for each in found for d, path in each.items() if path != start.get(d)
            }
            together = new_chain(problem, incumbent.path_table(start | changes))
            self._offer(routing_of(together.paths), run.name)

    def _next_temperatures(self) -> tuple[float, float]:
        """Some passes stay cool, and refine the plan instead of starting anew."""
        first, last = self._temperatures
        return self._reheating * first * 0.25 ** self.rng.random() ** 2, last

    def _offer(self, routing: Routing, source: str) -> None:
        self.incumbent.offer_routing(routing, source)

    @property
    def _standing(self) -> object:
        return self.incumbent.chosen_rank[:3]

    @property
    def _temperatures(self) -> tuple[float, float]:
        return self.tuning.cost_exchange_temperatures

    @property
    def _start(self) -> Routing:
        return self.incumbent.chosen

    @property
    def _can_gain(self) -> bool:
        return bool(self.incumbent.chosen) and not self.costs.nothing_changes

    def _prizes(self, weights: Weights) -> Prizes | None:
        return None

    def _weights(self) -> Weights:
        """Temperatures are in added links or else in what the cheap links' prices differ by."""
        weights = self.costs.weights(with_changes=self._counts_changes)._replace(hop=0.0)
        prices = _by_link(self.costs.links, weights)
        if not prices.any():
            prices = weights.cost * self.incumbent.problem.network.site_costs
        prices = np.sort(prices)
        cheap = prices[prices > 0][: 2 * self.incumbent.problem.nodes]
        if weights.added or not len(cheap):
            return weights
        spread = (
            max(cheap.mean() - cheap[0], 0.2 * cheap.mean()) if cheap[-1] > cheap[0] else cheap[0]
        )
        return Weights(*(float(weight / spread) for weight in weights))


class BudgetExchange(CostExchange):
    """Link exchange for the most profit. Changes to an earlier plan are left to the next stage."""

    _patience, _counts_changes = 4, False

    def improve(self, run: Run, start: Routing) -> int:
        """Returns the profit of its own best plan."""
        self._best = start
        self.anneal(run)
        return self.incumbent.problem.profit_of(self._best)

    def _offer(self, routing: Routing, source: str) -> None:
        super()._offer(routing, source)
        if self.incumbent.problem.admits(routing):
            self._best = max(self._best, routing, key=self.incumbent.problem.rank)

    @property
    def _standing(self) -> object:
        return self.incumbent.problem.rank(self._best)[:2]

    @property
    def _temperatures(self) -> tuple[float, float]:
        return self.tuning.budget_exchange_temperatures

    @property
    def _start(self) -> Routing:
        return self._best

    @property
    def _can_gain(self) -> bool:
        return self.incumbent.problem.budget is not None

    def _prizes(self, weights: Weights) -> Prizes:
        problem, demands = self.incumbent.problem, sorted(self.incumbent.routable)
        weight = weights.cost * max(problem.network.budget, 1) / (self.mean_profit * self.demands)
        return new_prizes(problem, demands, 2 * weight, self.incumbent.target)


class ConnectivityExchange(CostExchange):
    """Link exchange that ignores capacity and hop limits, and so gives up where they bind.

    Its first pass is short, to find that out early.
    """

    _counts_changes = False

    def __init__(self, costs: CostAnnealer, inserter: Inserter) -> None:
        super().__init__(costs)
        self._inserter, self._limits_bind = inserter, False
        self._moves_to_connect, self._moves = self._moves, self._moves // _GROWTH**2

    def connect(self, run: Run, start: Routing) -> Routing:
        """The best plan on links that connect as many demands as it can, starting from those."""
        moves = max(int(min(self._moves_to_connect, run.rounds * _MOVES_A_ROUND / 2)), 1)
        found = self._routings(run, 2, moves, start, set(self.incumbent.routable))
        self.seconds_a_round = _SECONDS_A_MOVE  # it may have ended after too few moves to tell
        return max(found, key=self.incumbent.problem.rank)

    def _passes(self, run: Run, count: int, moves: int, size: int | None = None) -> None:
        found = self._routings(run, count, moves, self._start, demands := set(self._start))
        self._limits_bind = all(routing.keys() != demands for routing in found)

    def _routings(
        self, run: Run, count: int, moves: int, start: Routing, demands: set[int]
    ) -> list[Routing]:
        problem, weights, wanted = self.incumbent.problem, self._weights(), sorted(demands)
        prices = new_prices(problem, _by_link(self.costs.links, weights), wanted)
        formed, graphs, jobs = problem.links_of(start), [], []
        for bits in self.rng.integers(2**63, size=(count, 1)).astype(np.uint64):
            graphs.append(graph := new_connectivity(problem, wanted, formed))
            aim = (graph, prices, weights.cost, demands != start.keys())
            given = (
                new_topology(problem, formed),
                *aim,
                self._next_temperatures(),
                moves,
                bits,
                run.halt,
            )
            jobs.append(partial(anneal_connectivity, problem.network, *given))
        with new_team(run.threads) as team:
            self.advance(team, run, jobs)
        run.spend(count * moves / _MOVES_A_ROUND)
        found = [self._inserter.routed_on(graph.best, demands) for graph in graphs]
        for routing in found:
            self._offer(routing, run.name)
        return found

    @property
    def _can_gain(self) -> bool:
        return super()._can_gain and not self._limits_bind


def _by_link(links: Array, weights: Weights) -> Array:
    prices = weights.added * links["to_install"] + weights.cost * links["cost"]
    return np.asarray(prices + weights.length * links["length"])
