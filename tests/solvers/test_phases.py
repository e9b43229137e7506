"""Each phase gains something that the run lacks without it. All is counted in rounds."""

from dataclasses import replace

import pytest
from random_instances import network, town

import optopo
from optopo.methods.tuning import PHASES
from optopo_solvers.control import bounders
from optopo_solvers.control.state import SolverState
from optopo_solvers.incumbent import Incumbent
from optopo_solvers.problem import Problem
from optopo_solvers.run import Run

ROLLOUTS = ["heuristic", "route", "index", "integrated"]
TOPOLOGY_SEARCHES = ["electrical exchange", "link exchange", "rounding"]
IMPROVERS = [
    *ROLLOUTS[1:],
    "annealing",
    *TOPOLOGY_SEARCHES,
    "polishing",
    "cost annealing",
    "cost descent",
]


def profit(plan):
    return plan.throughput


def tightness(plan):
    return -plan.upper_bound


def cheapness(plan):
    return plan.throughput, -plan.cost


def cost_bound(plan):
    return plan.cost_bound or 0


def given(name, **changes):
    return lambda: (replace(optopo.read(name), **changes), {})


def ample():
    full = optopo.read("shapes-mesh-36")
    return replace(full, links=[replace(k, capacity=full.offered) for k in full.links]), {}


def three_into_two():
    """Two links hold 20 in all, but only two of these demands."""
    return network(
        "a-b a-c c-b", [("a", "b", size) for size in (6, 6, 7)], link_model="directed"
    ), {}


def mesh():
    return optopo.generate(seed=1, nodes=60, demands=300, duplex=True, capacity=300), {}


def tight_town():
    """With a plan that annealing has had its turn on."""
    whole = town(0, 100)
    instance = replace(whole, links=[link for link in whole.links if link.cost < 20], budget=300)
    skip = ["budget exchange", *TOPOLOGY_SEARCHES]
    return instance, {"start": optopo.solve(instance, iterations=2_000, skip=skip)}


def later():
    hubs = optopo.read("shapes-hubs-25")
    return hubs, {"previous": optopo.solve(replace(hubs, demands=hubs.demands[:-6]), "index")}


def rings():
    whole = town(0, 30, protected=True)
    return replace(whole, nodes=[replace(node, interfaces=2) for node in whole.nodes]), {}


def others(phases, phase):
    return [name for name in phases if name != phase]


# The case, its rounds, what the phase improves, and the phases that would stand in for it.
GAINS = {
    "repair": (later, 2_000, profit, ["heuristic", *IMPROVERS]),
    **{name: (given("paper-01"), 0, profit, others(ROLLOUTS, name)) for name in ROLLOUTS},
    "annealing": (given("paper-01"), 10_000, profit, []),
    **{name: (mesh, 2_000, profit, others(IMPROVERS, name)) for name in TOPOLOGY_SEARCHES[:2]},
    "rounding": (mesh, 15_000, profit, others(IMPROVERS, "rounding")),
    "budget exchange": (tight_town, 20_000, profit, IMPROVERS),
    "connectivity exchange": (rings, 1_000, profit, TOPOLOGY_SEARCHES),
    "polishing": (mesh, 2_000, profit, ["cost annealing", "cost descent"]),
    "packing bound": (three_into_two, 0, tightness, []),
    "connection bound": (given("shapes-access-49", budget=25), 0, tightness, []),
    "Lagrangian bound": (given("paper-01"), 0, tightness, ["linear bound"]),
    "linear bound": (given("paper-01"), 0, tightness, []),
    "cost bound": (given("rooftops-01"), 0, cost_bound, []),
    "spanning tree": (ample, 1_000, cheapness, ["cost exchange"]),
    "cost exchange": (ample, 3_000, cheapness, ["spanning tree"]),
    "cost annealing": (given("paper-01"), 3_000, cheapness, ["cost descent"]),
    "cost descent": (given("paper-01"), 1_000, cheapness, ["cost annealing"]),
}
# These work until a deadline, so a run in rounds has none of them. Here each runs to its end.
WITHOUT_ROUNDS = {
    "bottleneck bound": ("large-01", [bounders.COARSE_MULTIPLIERS], bounders.BOTTLENECK),
    "Benders bound": ("sndlib-all-nobel-eu", [bounders.LINEAR], bounders.BENDERS),
    "branching bound": ("tiny-02", [bounders.LINEAR], bounders.BRANCHING),
    "provers": ("tiny-02", [bounders.LINEAR], bounders.PROVERS),
    "cut bound": ("rooftops-01", [bounders.COST_BOUND], bounders.CUT_BOUND),
    "cost provers": ("tiny-03", [bounders.LINEAR, bounders.COST_BOUND], bounders.COST_PROVERS),
}


def test_every_phase_has_a_case():
    assert sorted([*GAINS, *WITHOUT_ROUNDS]) == sorted(PHASES)


@pytest.mark.parametrize("phase", GAINS)
def test_a_run_is_worse_without_the_phase(phase):
    case, rounds, merit, stand_ins = GAINS[phase]
    instance, options = case()
    if merit is profit:  # for speed
        stand_ins = [*stand_ins, "linear bound", "Lagrangian bound", "cost exchange"]
    with_it, without = (
        merit(optopo.solve(instance, iterations=rounds, skip=skip, **options))
        for skip in (stand_ins, [*stand_ins, phase])
    )
    assert with_it > without


@pytest.mark.parametrize("phase", WITHOUT_ROUNDS)
def test_a_bound_is_tighter_after_the_phase(phase):
    name, earlier, last = WITHOUT_ROUNDS[phase]
    incumbent = Incumbent(problem := Problem(optopo.read(name)))
    plan = optopo.solve(problem.instance, iterations=3000, cost_time=0, skip="Lagrangian bound")
    incumbent.offer_routing(problem.routing(plan))
    state = SolverState(incumbent)
    for each in earlier:
        each.action(state, Run())
    before = (-incumbent.bound, incumbent.cost_bound)
    last.action(state, Run())
    assert (last.name, (-incumbent.bound, incumbent.cost_bound) > before) == (phase, True)
