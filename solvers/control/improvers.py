"""The phases that look for better plans, and what each does with the time or rounds of a turn."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from optopo.methods.sizes import ROLLOUTS

from ..annealing.annealer import what_still_fits
from ..annealing.population import Heat
from ..bounds.lagrangian import LagrangianRelaxation
from ..exchange.profit import ElectricalSearch, TopologySearch
from ..exchange.spanning_tree import spanning_forest
from ..problem import Routing
from ..rollout import warm_up_heuristic, warm_up_rollouts
from ..rollout.engine import Rollout
from ..rounding import round_relaxation
from ..run import Run
from ..threads import new_team
from . import kernels
from .state import SolverState
from .steps import Phase

# Each attempt has arrays of its own, and holds the GIL for a part of its time.
_MOST_ATTEMPTS = 4
_MULTIPLIER_SHARE = 0.4


def _warm_start(state: SolverState, run: Run) -> None:
    incumbent = state.incumbent
    if incumbent.objectives.replanning:
        incumbent.offer_routing(what_still_fits(incumbent), run.name)
    if state.options.start is not None:
        incumbent.offer_routing(incumbent.problem.routing(state.options.start), run.name)


def _roll_out(state: SolverState, run: Run) -> None:
    """The one of the paper's methods that the phase is named after."""
    state.incumbent.offer_routing(Rollout(state.incumbent.problem, run.name).solve(run), run.name)


def _anneal(heat: Heat, state: SolverState, run: Run) -> int:
    return state.population.anneal(run, heat, state.start)


def _result(state: SolverState, routing: Routing) -> int:
    """A routing that lacks a required demand is no plan, and must not win the race."""
    problem, routing = state.incumbent.problem, state.incumbent.protect(routing)
    return problem.profit_of(routing) if problem.admits(routing) else 0


def _best_attempt(
    state: SolverState, run: Run, attempt: Callable[[np.random.Generator], int]
) -> int:
    """One on each free thread. A count of rounds must not depend on the threads, and makes one."""
    count = 1 if math.isfinite(run.rounds) else min(run.free_threads, _MOST_ATTEMPTS)
    with new_team(count) as team:
        first, *others = state.rng.spawn(count)
        beside = [team.submit(attempt, rng) for rng in others]
        return max([attempt(first), *(job.result() for job in beside)])


def _exchange_links(kind: type[TopologySearch], state: SolverState, run: Run) -> int:
    def attempt(rng: np.random.Generator) -> int:
        return _result(state, kind(state.incumbent, rng, state.tuning).search(run, state.start))

    return _best_attempt(state, run, attempt)


def _exchange_in_budget(state: SolverState, run: Run) -> int:
    return state.budget_exchange.improve(run, state.start)


def _connect(state: SolverState, run: Run) -> int:
    return _result(state, state.connectivity_exchange.connect(run, state.start))


def _round(state: SolverState, run: Run) -> int:
    """With the Lagrangian bound's latest multipliers, or else with some of its own."""
    incumbent, tuning, lagrangian = state.incumbent, state.tuning, state.lagrangian
    if lagrangian is None:
        lagrangian = LagrangianRelaxation(incumbent)
        lagrangian.update_multipliers(run.part(_MULTIPLIER_SHARE), tuning.coarse_multipliers)

    def attempt(rng: np.random.Generator) -> int:
        best = 0
        for _ in range(1 if math.isfinite(run.rounds) else tuning.roundings):
            began = run.fraction_done
            routing = round_relaxation(state.lagrangian or lagrangian, run, rng, tuning)
            best = max(best, _result(state, routing))
            if run.fraction_done - began >= 1 - run.fraction_done:  # another would not end in time
                break
        return best

    return _best_attempt(state, run, attempt)


def _span(state: SolverState, run: Run) -> None:
    """The forest ignores capacity and hop limits, so it may carry too little to be chosen."""
    incumbent, problem = state.incumbent, state.incumbent.problem
    demands = [demand for demand in problem.routing_order() if demand in incumbent.chosen]
    forest = spanning_forest(problem, incumbent.chosen, run)
    if not run.halt[0] or run.expired:
        task = problem.empty_state(forest), demands
        incumbent.offer_routing(Rollout(problem, "heuristic", task=task).solve(run), run.name)


def _descend_on_cost(state: SolverState, run: Run) -> None:
    rounds = state.options.iterations
    state.cost_annealer.descend(run, math.inf if rounds is None else rounds)


def cost_annealing(effort: float) -> Phase:
    """The effort is a factor on the length of a pass, and on the patience."""
    return Phase(
        "cost annealing",
        lambda state, run: state.cost_annealer.anneal(run, effort),
        (kernels.cost_annealing,),
    )


WARM_START = Phase("warm start", _warm_start, (kernels.annealing,))
REPAIR = Phase(
    "repair", lambda state, run: state.cost_annealer.repair(run), (kernels.cost_annealing,)
)
HEURISTIC = Phase("heuristic", _roll_out, (warm_up_heuristic,))
ROLLOUT_PHASES = [Phase(name, _roll_out, (warm_up_rollouts,)) for name in ROLLOUTS]

ANNEALING = Phase("annealing", partial(_anneal, "reheat"), (kernels.annealing,))
# The first two settle easy instances at once. Rounding is last, to get good multipliers.
RACE = [
    Phase("connectivity exchange", _connect, (kernels.connectivity,)),
    ANNEALING,
    Phase("budget exchange", _exchange_in_budget, (kernels.budget_exchange,)),
    Phase("electrical exchange", partial(_exchange_links, ElectricalSearch), (kernels.electrical,)),
    Phase("link exchange", partial(_exchange_links, TopologySearch), (kernels.link_exchange,)),
    Phase("rounding", _round, (kernels.rounding,), from_scratch=True),
]
POLISHING = Phase("polishing", partial(_anneal, "polish"), (kernels.annealing,))
# Not a phase of `search`: it is for the trials of `advise`, which are too short to reheat.
REFINING = Phase("refining", partial(_anneal, "refine"), (kernels.annealing,))

SPANNING_TREE = Phase("spanning tree", _span, (warm_up_heuristic,))
CONNECTIVITY_EXCHANGE = Phase(
    "connectivity exchange",
    lambda state, run: state.connectivity_exchange.anneal(run),
    (kernels.connectivity,),
)
COST_EXCHANGE = Phase(
    "cost exchange",
    lambda state, run: state.cost_exchange.anneal_by_region(run),
    (kernels.cost_exchange,),
)
COST_DESCENT = Phase("cost descent", _descend_on_cost, (kernels.cost_annealing,))
