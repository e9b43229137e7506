"""The phases that tighten the bounds on profit and on cost, and those that run the provers."""

from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from optopo.methods.sizes import QUICK_PROOF, Size
from optopo.methods.tuning import StepSizes

from ..bounds.cost import budget_bounds, cost_bound
from ..bounds.lagrangian import LagrangianRelaxation
from ..bounds.packing import packing_bound
from ..exchange.profit import TopologySearch
from ..incumbent import BOTTLENECK_BOUND
from ..provers.portfolio import Portfolio
from ..provers.stages import ObjectiveStage, secondary_stages
from ..run import Run
from . import kernels
from .state import SolverState
from .steps import Phase

# To evaluate the Lagrangian bound takes as long as an update of its multipliers.
_UPDATES_A_BOUND = 10
# Each step of branching refutes this share of the bound.
_BRANCHING_STEP = 0.008
# Provers that have not moved the bound in this share of their time give way to branching.
_PROVERS_PATIENCE = 0.4
# Between the provers' turns, each annealing is this many times as long as the one before.
_GROWTH = 4
# The provers then have its thread for this many times as long as it took.
_REST, _REST_ON_ONE_THREAD = 2, 4
_FIRST_REST_ON_ONE_THREAD_SECONDS = 1.0


def packing(state: SolverState, run: Run) -> None:
    state.incumbent.offer_bound(packing_bound(state.incumbent), run.name)


def connection_bound(state: SolverState, run: Run) -> None:
    for bound in budget_bounds(state.incumbent, run):
        state.incumbent.offer_bound(bound, run.name)


def coarse_multipliers(state: SolverState, run: Run) -> None:
    _update_multipliers(state, run, state.tuning.coarse_multipliers)


def fine_multipliers(state: SolverState, run: Run) -> None:
    _update_multipliers(state, run, state.tuning.fine_multipliers)


def _update_multipliers(state: SolverState, run: Run, steps: StepSizes) -> None:
    """On a copy, and only copies are shared, because the main thread may be rounding them."""
    shared = state.lagrangian
    own = shared.copy() if shared else LagrangianRelaxation(state.incumbent)

    def share(updates_left: int) -> None:
        state.lagrangian = own.copy()
        if updates_left and updates_left % _UPDATES_A_BOUND == 0:
            own.offer_bound(run)

    own.update_multipliers(run.without_rounds(), steps, share)
    own.offer_bound(run.parent)  # even if the turn is over, or all its work would be lost


def bottleneck_bound(state: SolverState, run: Run) -> None:
    from ..bounds.contraction import bottleneck_bounds

    # Loading SciPy and HiGHS can take all of a short turn, so the turn starts anew.
    turn = run.parent.part(seconds=run.time_limit)
    for bound in bottleneck_bounds(state.lagrangian, turn) if state.lagrangian else ():
        state.incumbent.offer_bound(bound, BOTTLENECK_BOUND)


def benders_bound(state: SolverState, run: Run) -> None:
    from ..exchange.benders import Benders

    if state.benders is None:
        rng = np.random.default_rng(state.options.seed)
        state.benders = Benders(TopologySearch(state.incumbent, rng, state.tuning))
    state.benders.tighten(run)


def linear_bound(state: SolverState, run: Run) -> None:
    from ..bounds.relaxation import Relaxation

    if (bound := Relaxation(state.incumbent).linear_bound(run)) is not None:
        state.incumbent.offer_bound(bound, "linear bound")


def branching_bound(state: SolverState, run: Run) -> None:
    """Prove that a little less than the bound cannot be reached, again and again.

    One long branch and bound would spend its time far below the bound, and hardly move it.
    """
    from ..bounds.relaxation import Relaxation

    incumbent, refuted = state.incumbent, True
    relaxation, least = Relaxation(incumbent), incumbent.bound + 1
    while refuted and not run.over and least > incumbent.profit + 1:
        least = max(incumbent.profit + 1, incumbent.bound - int(_BRANCHING_STEP * incumbent.bound))
        bound, refuted = relaxation.bound_above(least, run)
        if bound is not None:
            incumbent.offer_bound(bound, "branching bound")


def prove_on_a_thread(state: SolverState, run: Run) -> None:
    """Where a few bottlenecks decide, branching sees more than the provers, so they may give up."""
    incumbent, first_bound = state.incumbent, state.incumbent.bound
    may_give_up = Size.of(incumbent.problem.instance).path_variables > QUICK_PROOF

    def fruitless() -> bool:
        late = run.elapsed > _PROVERS_PATIENCE * run.time_limit
        return may_give_up and late and incumbent.bound == first_bound

    with Portfolio(ObjectiveStage(incumbent), run, "auto", 1, state.options.seed) as provers:
        provers.prove(lambda: 1, give_up=fruitless)


def prove(state: SolverState, run: Run) -> None:
    """The first prover loads while the annealer looks for the plan that it is to prove."""
    stage, demands = ObjectiveStage(state.incumbent), len(state.incumbent.routable)
    options = state.options
    with Portfolio(stage, run, options.backend, run.threads, options.seed) as provers:
        provers.warm_up()
        if "annealing" in options.skip:
            provers.prove(lambda: run.free_threads)
        elif options.backend == "auto":
            rounds = state.tuning.while_provers_load.at(demands)
            _anneal_for(state, run, rounds, max(1, run.threads - 1))
            _anneal_between_turns(state, run, provers, _GROWTH * rounds)
        else:
            _anneal_for(state, run, state.tuning.before_one_back_end.at(demands), run.threads)
            provers.prove(lambda: run.free_threads)


def _anneal_between_turns(state: SolverState, run: Run, provers: Portfolio, rounds: float) -> None:
    """Take a thread from the provers now and then, for ever longer annealing."""
    annealing = False
    with ThreadPoolExecutor(1) as background:
        proof = background.submit(provers.prove, lambda: run.free_threads - annealing)
        try:
            rest = _FIRST_REST_ON_ONE_THREAD_SECONDS if run.free_threads == 1 else 0.0
            while not (wait([proof], rest).done or run.over):
                began, annealing = run.elapsed, True
                _anneal_for(state, run, rounds, 1)
                rounds, annealing = _GROWTH * rounds, False
                factor = _REST if run.free_threads > 1 else _REST_ON_ONE_THREAD
                rest = (run.elapsed - began) * factor
        except BaseException:
            run.stop()
            raise
    proof.result()


def _anneal_for(state: SolverState, run: Run, rounds: float, threads: int) -> None:
    part = run.part(0.25, rounds=rounds)
    part.name, part.threads = "annealing", threads
    state.population.anneal(part, "reheat")


def prove_cost(state: SolverState, run: Run) -> None:
    """Each secondary objective must be proven before the next can be."""
    options = state.options
    if not state.cost_annealer.nothing_changes:
        for stage in secondary_stages(state.incumbent):
            with Portfolio(stage, run, options.backend, run.threads, options.seed) as provers:
                provers.prove(lambda: run.threads)
            if not stage.closed:
                return
    state.changes_are_proven = True


def bound_cost(state: SolverState, run: Run) -> None:
    if state.incumbent.routable:
        state.incumbent.offer_cost_bound(cost_bound(state.incumbent, state.incumbent.floor))


def cut_bound(state: SolverState, run: Run) -> None:
    from ..bounds.cuts import cut_bounds

    for bound in cut_bounds(state.incumbent, state.incumbent.floor, run):
        state.incumbent.offer_cost_bound(bound)
        if state.incumbent.cost_is_proven or state.changes_are_proven:
            return


PACKING = Phase("packing bound", packing)
CONNECTION = Phase("connection bound", connection_bound, (kernels.bounds_on_cost,))
COARSE_MULTIPLIERS = Phase("Lagrangian bound", coarse_multipliers, (kernels.lagrangian,))
FINE_MULTIPLIERS = COARSE_MULTIPLIERS._replace(action=fine_multipliers)
BOTTLENECK = Phase("bottleneck bound", bottleneck_bound)
LINEAR = Phase("linear bound", linear_bound)
BENDERS = Phase("Benders bound", benders_bound, (kernels.link_exchange,))
BRANCHING = Phase("branching bound", branching_bound)
PROVERS = Phase("provers", prove_on_a_thread)
PROOF = Phase("provers", prove, (kernels.annealing,))
COST_BOUND = Phase("cost bound", bound_cost, (kernels.bounds_on_cost,))
CUT_BOUND = Phase("cut bound", cut_bound)
COST_PROVERS = Phase("cost provers", prove_cost, (kernels.cost_annealing,))
