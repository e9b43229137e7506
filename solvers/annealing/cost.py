"""Passes of annealing on the secondary objectives, until they gain no more or time is up."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from optopo.methods.tuning import Tuning

from ..incumbent import Incumbent
from ..kernel.jit import Array
from ..problem import Routing, routing_of
from ..run import Run
from ..threads import new_team
from .account import LINK_VALUES, VALUES, Account, Weights
from .annealer import Annealer, what_still_fits
from .built import new_built
from .chain import Chain
from .cost_moves import Floor, minimise
from .routing import COST_CHARGE, RoutingTables, as_charges, usual_cost

# A pass with this share of the full length cannot be trusted to climb back to the floor.
_SHORT = 0.1
_DESCENT_ROUNDS_A_DEMAND = 100
# The work ends when this many passes, for each demand, have gained nothing.
_PATIENCE_A_DEMAND, _LEAST_PATIENCE = 1.0, 4
# What a path pays in a re-plan to form an old link, and a new one.
_OLD_LINK_CHARGE, _NEW_LINK_CHARGE = 3, 40
_LENGTH, _HOP, _OVERSPENT = 0.5, 0.004, 0.5
# To keep served demands, a drop outweighs any shortfall, whose penalty must then be finite.
_DROP, _FINITE_PENALTY = 1e6, 1000.0


class _Cooling(NamedTuple):
    """The temperatures of a pass, in links of usual cost or, in a re-plan, in added links."""

    first: float
    last: float
    penalty: float


_DESCENT, _COOL = _Cooling(0.03, 0.002, math.inf), _Cooling(0.12, 0.002, math.inf)
_HOT, _WARM = _Cooling(0.5, 0.03, 2.0), _Cooling(0.2, 0.01, 4.0)


class CostAnnealer(Annealer):
    def __init__(
        self, incumbent: Incumbent, tables: RoutingTables, rng: np.random.Generator, tuning: Tuning
    ) -> None:
        problem, objectives = incumbent.problem, incumbent.objectives
        step = problem.cost_step
        links = np.zeros(len(problem.costs), LINK_VALUES)
        links["cost"] = [cost // step for cost in problem.costs]
        if problem.budget is not None:  # so that the account and the budget have the same unit
            links["cost"] = problem.network.links["cost"]
        links["length"], links["to_install"] = objectives.lengths, objectives.to_install
        was_carried = np.isin(np.arange(len(problem.bandwidth)), list(objectives.old_paths))
        old_paths = incumbent.path_table(objectives.old_paths)
        self.links, self._earlier = (
            links,
            (old_paths, was_carried, objectives.drops_before_reroutes, objectives.keep_served),
        )
        self._usual_cost = usual_cost(problem, links["cost"])
        # A usual link's length weighs less than the least difference in cost.
        measured = links["length"][links["length"] > 0]
        self._length_weight = (
            _LENGTH / self._usual_cost / np.median(measured) if len(measured) else 0.0
        )
        charges = COST_CHARGE * (links["cost"] / self._usual_cost)
        sites = COST_CHARGE * (problem.network.site_costs / self._usual_cost)
        if objectives.replanning:
            sites /= 4
            charges = np.where(
                objectives.to_install, _NEW_LINK_CHARGE + charges / 4, _OLD_LINK_CHARGE
            )
        by_arc = as_charges(charges)[problem.network.arcs["link"]]
        tables = tables._replace(fixed_charges=by_arc, site_charges=as_charges(sites))
        super().__init__(incumbent, tables, rng, tuning)
        self._repaired = what_still_fits(incumbent) if objectives.replanning else {}
        self._measured = False

    def repair(self, run: Run) -> None:
        """Win back what the earlier plan no longer carries, before any search forgets that plan."""
        objectives, target = self.incumbent.objectives, int(self.incumbent.target[0])
        backups, found = objectives.backups, []
        for pinned in [backups, None] if backups.any() else [None]:
            part = run.part(1 if pinned is None else 0.5)
            rounds = self._affordable(part, self.tuning.cost_pass.at(self.demands))
            passes = [(self._repaired, cooling) for cooling in (_DESCENT, _WARM)]
            found += self._passes(part, passes, rounds, target, pinned)
        admits = self.incumbent.problem.admits
        self._repaired = max(found, key=lambda found: (admits(found), objectives.priority(found)))

    def descend(self, run: Run, most_rounds: float) -> None:
        """One short and cold pass, which drops the links that are plainly not needed."""
        rounds = min(_DESCENT_ROUNDS_A_DEMAND * self.demands, most_rounds)
        passes = [(self.incumbent.chosen, _DESCENT)]
        self._passes(run, passes, rounds, pinned=self._kept_backups())

    def anneal(self, run: Run, effort: float) -> None:
        """``effort`` scales both the length of a pass and the patience."""
        full = effort * self.tuning.cost_pass.at(self.demands)
        patience = max(effort * _PATIENCE_A_DEMAND * self.demands, _LEAST_PATIENCE)
        fruitless = 0
        while fruitless < patience and run.rounds >= 2 and not (run.over or self.nothing_changes):
            before = self.incumbent.chosen_rank[:2]
            count = 2 if math.isfinite(run.rounds) else max(2, run.free_threads)
            rounds = self._affordable(run, full)
            passes = [self._next_pass(short=rounds < _SHORT * full) for _ in range(count)]
            if self._may_carry_more() and self.rng.random() < 0.5:
                self._passes(run, passes, rounds, int(self.incumbent.target[0]))
            else:
                self._passes(run, passes, rounds, pinned=self._backups_to_try())
            fruitless = fruitless + count if self.incumbent.chosen_rank[:2] == before else 0

    @property
    def nothing_changes(self) -> bool:
        """Whether a re-plan keeps the earlier plan as it is, which cannot be bettered."""
        incumbent, objectives = self.incumbent, self.incumbent.objectives
        changes, less_profit = incumbent.chosen_rank.secondary[:-1], incumbent.chosen_rank[1]
        unchanged = not any(changes) and incumbent.chosen.keys() == objectives.old_paths.keys()
        return objectives.replanning and unchanged and -less_profit == incumbent.profit

    def _may_carry_more(self) -> bool:
        """The search on profit does not keep served demands, so these passes must."""
        incumbent = self.incumbent
        return incumbent.problem.profit_of(incumbent.leader) < incumbent.profit

    def _kept_backups(self) -> Array:
        objectives = self.incumbent.objectives
        return np.asarray(objectives.backups & ~objectives.spent_backups(self.incumbent.chosen))

    def _backups_to_try(self) -> Array:
        """Those that are kept, and mostly a spent one too, at times in place of another."""
        pinned = self._kept_backups()
        kept, spent = map(np.flatnonzero, (pinned, self.incumbent.objectives.backups & ~pinned))
        if len(spent) and (draw := self.rng.random()) < 0.7:
            pinned[self.rng.choice(spent)] = True
            if len(kept) and draw < 0.15:
                pinned[self.rng.choice(kept)] = False
        return pinned

    def _next_pass(self, *, short: bool) -> tuple[Routing, _Cooling]:
        chosen, draw = self.incumbent.chosen, self.rng.random()
        if self.incumbent.objectives.replanning and draw < 0.4:
            return self._repaired, _WARM
        if short:
            return chosen, _DESCENT if draw < 0.6 else _COOL
        return chosen, _COOL if draw > 0.9 else _WARM if draw > 0.6 else _HOT

    def _affordable(self, run: Run, rounds: float) -> float:
        """No more than lets two passes end cold within the run's rounds, or half of its time."""
        if math.isfinite(run.rounds):
            return min(rounds, run.rounds // 2)
        if not self._measured:
            self.descend(run, 200)
        seconds = run.remaining / 2 * min(1, run.free_threads / 2)
        return min(rounds, max(seconds, 0.02) / self.seconds_a_round)

    def _passes(
        self,
        run: Run,
        passes: list[tuple[Routing, _Cooling]],
        rounds: float,
        floor: int | None = None,
        pinned: Array | None = None,
    ) -> list[Routing]:
        """Each pass's best plan is offered. The floor is the incumbent's, unless given.

        The ``pinned`` backups stay up and idle, and the demands in their way start out blocked.
        """
        incumbent, workers, jobs = self.incumbent, [], []
        floor, rounds = self._kernel_floor() if floor is None else floor, max(int(rounds), 1)
        problem = incumbent.problem if pinned is None else incumbent.problem.with_reserved(pinned)
        tables = self.tables
        if problem is not incumbent.problem:
            tables = tables._replace(widest=problem.empty_state().room)
        may_not_fit = problem is not incumbent.problem or problem.budget is not None
        most_penalty = _FINITE_PENALTY if incumbent.objectives.keep_served else math.inf
        for start, cooling in passes:
            workers.append(
                worker := self.new_worker(incumbent.path_table(start), problem.empty_state())
            )
            placed = routing_of(worker.chain.paths) if may_not_fit else start
            given = (tables, worker, self.account(placed, worker.chain), self.weights())
            penalty = min(cooling.penalty, most_penalty)
            plan = (Floor(floor, self.mean_profit, penalty), cooling[:2], rounds)
            jobs.append(partial(minimise, problem.network, *given, *plan, run.halt))
        with new_team(run.threads) as team:
            self.advance(team, run, jobs)
        self._measured = True
        run.spend(len(passes) * rounds)
        found = [routing_of(worker.chain.best_paths) for worker in workers]
        for routing in found:
            incumbent.offer_routing(routing, run.name)
        return found

    def _kernel_floor(self) -> int:
        problem = self.incumbent.problem
        worth = int(problem.network.demands["worth"][list(self.incumbent.leader)].sum())
        return self.incumbent.objectives.floor(worth - problem.bonuses) + problem.bonuses

    def account(self, start: Routing, chain: Chain) -> Account:
        paid, values = chain.state.users > 0, np.zeros(3, VALUES)
        cost = int(self.links["cost"][paid].sum() + chain.totals[0]["sites"])
        values[:] = tuple(self.incumbent.objectives.values(start)._replace(cost=cost))
        problem, toggled = self.incumbent.problem, np.zeros_like(paid)
        built = new_built(problem, chain.state)
        return Account(values, self.links, paid, toggled, *self._earlier, problem.extends, built)

    def weights(self, *, with_changes: bool = True) -> Weights:
        objectives, cost = self.incumbent.objectives, 1 / self._usual_cost
        length = self._length_weight
        if not (with_changes and objectives.replanning):
            return Weights(0.0, 0.0, 0.0, cost, length, _HOP, _OVERSPENT * cost)
        # No one weight keeps the order of the objectives and also lets the later ones count.
        weight = 10 ** self.rng.uniform(-1.8, -0.5)
        if self.incumbent.problem.extends:
            rest = (cost, length * weight / 4, _HOP * weight, _OVERSPENT * cost)
            return Weights(0.0, weight / 2, _DROP, *rest, removed=weight)
        changes = (weight / 2, weight) if objectives.drops_before_reroutes else (weight, weight / 2)
        if objectives.keep_served:
            changes = (weight, _DROP)
        return Weights(
            1.0, *changes, cost * weight / 4, length * weight / 4, _HOP * weight, _OVERSPENT * cost
        )
