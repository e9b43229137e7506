"""Which phases a run has, in which order and for how long.

There is one list of steps. `obstacles` says which phases cannot work on a problem, and those are
struck from it. No size chooses among the improvers: they race, and the best gets most of the time.
"""

import math
from collections.abc import Iterator
from functools import partial

from optopo.costs import has_costs
from optopo.methods.sizes import LIKELY_PROOF, POSSIBLE_PROOF, QUICK_PROOF, ROLLOUTS, Size

from ..problem import Problem
from . import bounders, improvers
from .options import Options
from .state import SolverState as State
from .steps import IN_TURN_SHARE, Condition, Schedule, Stage, Step

_RELAXATION_SHARE = 0.5
_TINY_GAP = Condition(State.gap_is_tiny, "the gap is too large for it yet")
_RELAXATION_CAN_GAIN = Condition(State.relaxation_can_gain, "it cannot lower the bound")
_EXACT_NUMBERS = Condition(State.numbers_are_exact, "the numbers have too many digits for it")
_UNPROVEN_COST = Condition(State.cost_is_unproven, "nothing is left to gain")
_PROVABLE_COST = Condition(State.cost_can_be_proven, "the throughput is unproven, or cost is done")


class Scheduler:
    """The maker of a schedule, from the problem and the options and never from the machine."""

    def __init__(self, problem: Problem, options: Options) -> None:
        instance = problem.instance
        self.problem, self.options, self.tuning = problem, options, options.tuning
        self.size, self.has_budget = Size.of(instance), problem.budget is not None
        self.states_costs = has_costs(instance) or any(link.wired for link in instance.links)
        self.cost_matters = bool(
            self.states_costs or self.has_budget or options.trades_profit or options.cost_time
        )
        self.many_demands = self.size.demands >= self.tuning.demands_per_node * self.size.nodes
        # With many demands, `exact` leaves a model that is too large to the other bounds.
        in_reach = self.size.path_variables <= POSSIBLE_PROOF or options.backend != "auto"
        self.proves = options.method == "exact" and (in_reach or not self.many_demands)
        self.proves &= "provers" not in options.skip

    def schedule(self) -> Schedule:
        stages = self._stages()
        listed = {phase.name for stage in stages for step in stage.steps for phase in step.phases}
        left_out = {name: why for name, blocked, why in self.obstacles() if blocked}
        for stage in stages:
            stage.steps[:] = [
                step._replace(phases=phases)
                for step in stage.steps
                if (phases := [phase for phase in step.phases if phase.name not in left_out])
            ]
        return Schedule(stages, {name: why for name, why in left_out.items() if name in listed})

    def obstacles(self) -> Iterator[tuple[str, bool, str]]:
        """A phase's name, whether something rules it out, and what."""
        size, options, tuning = self.size, self.options, self.tuning
        directed, flows = not self.problem.instance.duplex, size.flow_variables
        for name in ROLLOUTS:
            too_slow = size.rollout_seconds(name) > tuning.rollout_share * options.seconds
            yield name, too_slow, f"it would need over {tuning.rollout_share:.0%} of the time"
        for name in ("heuristic", *ROLLOUTS, "connectivity exchange"):
            yield name, self.has_budget, "it cannot keep to a budget"
        for name in (*ROLLOUTS, "spanning tree"):
            yield name, bool(self.problem.protected), "it cannot protect demands"
        for phase in (improvers.HEURISTIC, *improvers.ROLLOUT_PHASES, *improvers.RACE):
            anew = self.problem.extends and phase is not improvers.ANNEALING
            yield phase.name, anew, "it would plan a built network anew"
        yield "connectivity exchange", not self.problem.protected, "no demand is protected"
        for name in ("link exchange", "electrical exchange"):
            too_large = size.demands * size.nodes > tuning.largest_split_flow
            yield name, too_large, "its paths need too much memory"
        yield "electrical exchange", size.nodes > tuning.largest_circuit, "it needs too much memory"
        for name in (
            "electrical exchange",
            "budget exchange",
            "spanning tree",
            "connectivity exchange",
        ):
            yield name, directed, "it needs duplex links"
        for name in ("budget exchange", "connection bound"):
            yield name, not self.has_budget, "no budget binds"

        yield "linear bound", not self._lp_is_in_reach, "it would not end in time"
        yield "branching bound", flows > tuning.largest_branching, "its model is too large"
        yield "Benders bound", flows > tuning.largest_benders, "its model is too large"
        yield "Benders bound", not self.many_demands, "it is tight only with many demands a node"
        too_large = flows > tuning.largest_branching or size.path_variables > POSSIBLE_PROOF
        yield "provers", too_large and not self.proves, "their models are too large"
        yield "bottleneck bound", flows <= tuning.largest_branching, "branching sees more"
        yield "bottleneck bound", "Lagrangian bound" in options.skip, "it needs the multipliers"
        for name in (
            "bottleneck bound",
            "Benders bound",
            "branching bound",
            "provers",
            "cut bound",
        ):
            yield name, not options.timed, "it needs a deadline, not a count of rounds"

        for name in ("cost bound", "cut bound", "spanning tree"):
            yield name, options.previous is not None, "cost is not a re-plan's next aim"
        yield "cost exchange", directed and not self.cost_matters, "no costs are stated"
        yield "cost provers", not self._proves_cost, "they would not end in time"
        for name in (
            "cut bound",
            "spanning tree",
            "cost exchange",
            "cost annealing",
            "cost provers",
        ):
            yield name, not self._cost_seconds, "cost has no time"
        for name in options.skip:
            yield name, True, "it is skipped on request"

    def _stages(self) -> list[Stage]:
        if self.options.method == "bound":
            return [Stage("bound", self._bound_steps(), for_profit=True)]
        share = self.tuning.default_cost_share if self.options.timed else math.inf
        descent = Step([improvers.COST_DESCENT], "to drop links that are not needed")
        return [
            Stage("search", self._profit_steps(), 1 - self._cost_share, for_profit=True),
            Stage("cost", self._cost_steps(), seconds=self._cost_seconds),
            Stage("cost", [descent], seconds=share * self.options.seconds),
        ]

    def _profit_steps(self) -> list[Step]:
        trials, runoff, final = self.tuning.race_shares
        race, polishing = partial(Step, improvers.RACE), partial(Step, [improvers.POLISHING])
        rounds = self._trial_rounds(trials)
        plans, bounds = [*self._first_plans()], [*self._relaxations()]
        steps = [*plans, *bounds] if self.options.in_turn else [*bounds, *plans]
        if self.proves:
            return [
                *steps,
                race("for a plan to prove", trials / 4, rounds),
                *self._searches_for_bounds(),
                polishing("only if the gap is tiny", 0.05, when=_TINY_GAP),
                Step([bounders.PROOF], "for the proof"),
            ]
        return [
            *steps,
            race("for a trial", trials, rounds),
            *self._searches_for_bounds(),
            race("for the runoff", runoff, among="close"),
            polishing("only if the gap is tiny", 0.6, when=_TINY_GAP),
            race("for the final", final, among="best"),
            polishing("to fill the best plan's bottlenecks"),
        ]

    def _bound_steps(self) -> list[Step]:
        """Branching prunes with a plan, so a short annealing makes one."""
        searches = self._searches_for_bounds()
        plan = Step([improvers.ANNEALING], "for a plan to prune with", 0.05, self._trial_rounds(1))
        branches = self.size.flow_variables <= self.tuning.largest_branching
        steps = [*self._relaxations(), *[plan] * branches, *searches]
        return [step._replace(background=False) for step in steps]

    def _first_plans(self) -> Iterator[Step]:
        options = self.options
        if options.start is not None or options.previous is not None:
            yield Step([improvers.WARM_START], "to adopt the given plan", required=True)
        if options.previous is not None:
            yield Step([improvers.REPAIR], "to win back what the earlier plan has lost", 0.15)
        yield Step([improvers.HEURISTIC], "for a first plan", required=True)
        for rollout in improvers.ROLLOUT_PHASES:
            yield Step([rollout], "so that the plan is no worse than the paper's", 0.25)

    def _relaxations(self) -> Iterator[Step]:
        """The bounds that end by themselves, the quickest first."""
        bound = partial(Step, background=True, when=_RELAXATION_CAN_GAIN)
        bottlenecks = bound([bounders.BOTTLENECK], "for whole links at the bottlenecks", 0.2)
        contracts = self.options.timed and self.size.flow_variables > self.tuning.largest_branching
        yield bound([bounders.PACKING], "for whole demands at each node")
        yield bound([bounders.CONNECTION], "for what the budget can connect", 0.1)
        if contracts or not self._lp_is_in_reach:
            yield bound([bounders.COARSE_MULTIPLIERS], "to find the bottlenecks", 0.4)
            yield bottlenecks
        yield bound([bounders.LINEAR], "for the linear relaxation", _RELAXATION_SHARE * 1.5)
        if not self._lp_is_in_reach:
            yield bound([bounders.FINE_MULTIPLIERS], "for the linear relaxation", 0.4)
            yield bottlenecks
        yield bound([bounders.BENDERS], "for whole links", 0.3, when=_EXACT_NUMBERS)
        purpose = "only if it has the best bound and its time ran out"
        again = [bounders.BOTTLENECK] * contracts + [bounders.BENDERS]
        yield Step(again, purpose, 0.7, among="unfinished", background=True)

    def _searches_for_bounds(self) -> Iterator[Step]:
        """The bounds that go on for as long as they are let. The smaller model goes first."""
        bound, size = partial(Step, background=True), self.size
        share = 0.5 if self.proves else 1
        branching = bound([bounders.BRANCHING], "for whole links and demands", share)
        provers = [] if self.proves else [bound([bounders.PROVERS], "for single paths")]
        many = self.tuning.demands_per_commodity * size.flow_variables
        if size.path_variables > max(QUICK_PROOF, many):
            yield from (branching, *provers)
        elif provers:
            yield from (*provers, branching)

    def _cost_steps(self) -> list[Step]:
        effort = 1 if self.cost_matters else 0.3
        step = partial(Step, when=_UNPROVEN_COST)
        has_rings = self.problem.protected and self._cost_seconds and not self.options.previous
        proof = [
            step([improvers.cost_annealing(effort / 2)], "for a plan to prove", 0.5),
            step([bounders.COST_PROVERS], "for the proof", 0.75),
        ]
        return [
            Step([bounders.COST_BOUND], "for the gap in cost", required=True),
            step([bounders.CUT_BOUND], "for interfaces and capacity", 0.7, background=True),
            step([improvers.SPANNING_TREE], "in case capacity is ample", 0.3),
            *[step([improvers.CONNECTIVITY_EXCHANGE], "in case capacity is ample", 0.9)]
            * bool(has_rings),
            Step([improvers.COST_EXCHANGE], "to replace dear or long links", 0.8),
            *(each._replace(when=_PROVABLE_COST) for each in proof if self._proves_cost),
            step([improvers.cost_annealing(effort)], "to move single demands", 0.8),
            *[step([improvers.COST_EXCHANGE], "to use the time that is left")] * self.cost_matters,
        ]

    def _trial_rounds(self, share: float) -> float:
        """No limit, if the step's time would be up first."""
        length = self.tuning.trial_before_proof if self.proves else self.tuning.trial
        rounds = length.at(self.size.demands)
        seconds = rounds * self.size.nodes * self.tuning.round_seconds_per_node
        return rounds if seconds < share * self.options.seconds / 4 else math.inf

    @property
    def _lp_is_in_reach(self) -> bool:
        shared = self.options.in_turn and self.options.method != "bound"
        seconds = _RELAXATION_SHARE * self.options.seconds * (IN_TURN_SHARE if shared else 1)
        affordable: float = self.tuning.lp_in_a_second * seconds**0.75
        fits = self.size.flow_variables <= min(affordable, self.tuning.largest_lp)
        return fits and "linear bound" not in self.options.skip

    @property
    def _proves_cost(self) -> bool:
        exact, size = self.options.method == "exact", self.size.path_variables
        if not self.cost_matters:
            return exact and size <= self.tuning.quick_cost_proof
        return exact or (self.options.timed and size <= LIKELY_PROOF)

    @property
    def _cost_share(self) -> float:
        """What is reserved for cost, which also gets whatever throughput leaves."""
        options, tuning = self.options, self.tuning
        if options.cost_time is not None and options.time_limit:
            share = min(max(options.cost_time / options.time_limit, 0.01), 0.5)
        elif options.trades_profit:
            share = tuning.trading_cost_share
        elif self.has_budget:
            share = tuning.budget_cost_share
        else:
            share = tuning.stated_cost_share if self.states_costs else tuning.default_cost_share
        return share / 2 if options.method == "exact" else share

    @property
    def _cost_seconds(self) -> float:
        """The most that cost gets. One who sets ``max_gap`` wants the run to end early."""
        options = self.options
        if options.cost_time is not None:
            return options.cost_time
        if options.max_gap and not self.cost_matters:
            return 0
        if not options.timed:
            return math.inf
        if self.cost_matters:
            return self._cost_share * options.seconds if options.max_gap else math.inf
        if self._proves_cost:
            return self.tuning.default_cost_proof_seconds
        return self.tuning.default_cost_seconds_per_link * self.size.links
