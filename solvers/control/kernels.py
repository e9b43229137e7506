"""Which compiled code a schedule needs, as functions that call it once on a toy problem."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from optopo.methods.tuning import StepSizes, Tuning
from optopo.support.progress import ProgressCallback

from ..annealing.insertion import Inserter
from ..bounds.cost import cost_bound
from ..bounds.lagrangian import LagrangianRelaxation
from ..exchange.profit import ElectricalSearch, TopologySearch
from ..incumbent import Incumbent
from ..preparation import WarmUp, compile_kernels
from ..problem import Problem
from ..rounding import round_relaxation
from ..run import Run
from .state import SolverState


def cheap_bound(problem: Problem) -> None:
    Incumbent(problem)


def lagrangian(problem: Problem) -> LagrangianRelaxation:
    relaxation = LagrangianRelaxation(Incumbent(problem))
    relaxation.update_multipliers(Run(), StepSizes(1, 1, 1))
    return relaxation


def rounding(problem: Problem) -> None:
    round_relaxation(lagrangian(problem), Run(), np.random.default_rng(0), Tuning())


def link_exchange(problem: Problem) -> None:
    TopologySearch(Incumbent(problem), np.random.default_rng(0), Tuning()).search(
        Run(rounds=1000), {}
    )


def electrical(problem: Problem) -> None:
    incumbent = Incumbent(_with_budget(problem))
    ElectricalSearch(incumbent, np.random.default_rng(0), Tuning()).search(Run(rounds=1000), {})


def annealing(problem: Problem) -> None:
    _state(problem).population.anneal(Run(threads=1, rounds=10), "reheat")


def cost_annealing(problem: Problem) -> None:
    _state(problem).cost_annealer.descend(Run(threads=1), most_rounds=10)


def cost_exchange(problem: Problem) -> None:
    (state := _state(problem)).incumbent.offer_routing({0: [0]})
    state.cost_exchange.anneal(Run(threads=1, rounds=1))


def budget_annealing(problem: Problem) -> None:
    annealing(_with_budget(problem))


def budget_exchange(problem: Problem) -> None:
    _state(_with_budget(problem)).budget_exchange.improve(Run(threads=1, rounds=1), {})


def connectivity(problem: Problem) -> None:
    _state(_with_protection(problem)).connectivity_exchange.connect(Run(threads=1, rounds=1), {})


@cache
def _protected(kernel: WarmUp) -> WarmUp:
    return partial(_on_protected_demands, kernel)


def _on_protected_demands(kernel: WarmUp, problem: Problem) -> None:
    kernel(_with_protection(problem))


def insertion(problem: Problem) -> None:
    Inserter(Incumbent(problem)).protected({0: [0]})


def _with_protection(problem: Problem) -> Problem:
    links = [replace(problem.instance.links[0], id=name) for name in "ab"]
    demands = [replace(demand, protected=True) for demand in problem.instance.demands]
    return Problem(replace(problem.instance, links=links, demands=demands, link_model="duplex"))


def _with_budget(problem: Problem) -> Problem:
    links = [replace(problem.instance.links[0], id=name, cost=1) for name in "ab"]
    return Problem(replace(problem.instance, links=links, link_model="duplex", budget=1))


def bounds_on_cost(problem: Problem) -> None:
    cost_bound(Incumbent(problem), 0)


def _state(problem: Problem) -> SolverState:
    """Without counting hops, whose code the other process compiles."""
    return SolverState(Incumbent(problem, hops=dict.fromkeys(range(len(problem.bandwidth)), 1)))


def compile_for(
    needed: Iterable[WarmUp], progress: ProgressCallback, *, budget: bool, protection: bool
) -> None:
    kernels = dict.fromkeys([cheap_bound, *needed])
    if budget and annealing in kernels:
        kernels[budget_annealing] = None
    # The annealers share much of their code, and take about as long to compile as all the others.
    annealers = (annealing, budget_annealing, cost_annealing, cost_exchange, budget_exchange)
    beside: list[WarmUp] = [kernel for kernel in kernels if kernel in annealers]
    here = [kernel for kernel in kernels if kernel not in beside]
    if protection:  # the annealers then have other types of arguments, and other code
        here, beside = [*here, _protected(insertion)], list(map(_protected, beside))
    compile_kernels(here, progress, beside)
