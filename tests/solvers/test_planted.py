"""No model may refuse a valid plan, however tightly it fits: that would prove a false optimum."""

import os
import pickle
import random
import subprocess
import sys
from collections import Counter
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np

import optopo
from optopo import Demand, Instance, Link, Node, Plan
from optopo_solvers.bounds import contraction
from optopo_solvers.bounds.relaxation import Relaxation
from optopo_solvers.control import bounders
from optopo_solvers.control.state import SolverState
from optopo_solvers.incumbent import Incumbent
from optopo_solvers.milp.model import Model
from optopo_solvers.problem import Problem
from optopo_solvers.provers.stages import model_data
from optopo_solvers.run import Run

EXAMPLES = int(os.environ.get("OPTOPO_EXAMPLES", "60"))


def planted(seed):
    """An instance made to measure for a plan: no capacity, interface or hop is to spare."""
    rng = random.Random(seed)
    duplex, names = rng.random() < 0.8, "abcdefg"[: rng.randint(4, 7)]
    digits = rng.choice([2, 7, 14, 14, 14])
    paths, demands, loads = {}, [], Counter()
    for number in range(rng.randint(1, 4)):
        nodes = rng.sample(names, rng.randint(2, len(names)))
        forward, other = (rng.randrange(1, 10 ** rng.choice([digits] * 4 + [1])) for _ in "ab")
        reverse = rng.choice([0, forward, forward, other]) if duplex else 0
        hops = list(pairwise(nodes))
        for tail, head in hops:
            loads.update({(tail, head): forward} | ({(head, tail): reverse} if duplex else {}))
        paths[f"d{number}"] = ["".join(sorted(hop) if duplex else hop) for hop in hops]
        sizes = {
            "bandwidth": forward / 10**digits,
            "return_bandwidth": reverse / 10**digits or None,
        }
        demands.append(Demand(nodes[0], nodes[-1], max_hops=len(hops), **sizes))
    used = sorted({link for path in paths.values() for link in path})
    links = [
        Link(a, b, max(loads[a, b], duplex * loads[b, a]) / 10**digits, id=a + b, fixed=fixed)
        for (a, b), fixed in ((link, rng.random() < 0.2) for link in used)
    ]
    links += [Link(*rng.sample(names, 2), links[0].capacity, id=f"rival{n}") for n in range(2)]
    tx, rx = (Counter(link[end] for link in used) for end in (0, 1))
    sites = [
        Node(v, interfaces=tx[v] + rx[v]) if duplex else Node(v, tx=tx[v], rx=rx[v]) for v in names
    ]
    model = "duplex" if duplex else "directed"
    instance = Instance(sites, links, demands, name=f"planted-{seed}", link_model=model)
    plan = Plan.from_paths(instance, paths)
    assert optopo.check(instance, plan)
    problem = Problem(instance)
    return problem, problem.routing(plan)


@cache
def planted_plans():
    return [planted(seed) for seed in range(EXAMPLES)]


def test_the_clause_learning_model_admits_them_with_every_cut_it_could_have():
    cases = [(model_data(problem, routing), routing) for problem, routing in planted_plans()]
    command = [sys.executable, Path(__file__).with_name("planted_check.py")]
    verdicts = subprocess.check_output(command, input=pickle.dumps(cases)).decode().split()
    assert verdicts == ["OPTIMAL"] * EXAMPLES


def test_the_mixed_integer_model_admits_them():
    for problem, routing in planted_plans():
        model = Model(data := model_data(problem, routing))
        model.tie_paths_to_links()
        for demand in routing:
            model.forbid_cycles(demand)
        values = dict.fromkeys(model.ones(routing), 1)
        for demand, path in routing.items():
            values |= {f"rank{demand}_{data.arcs[a].head}": n for n, a in enumerate(path, 1)}
        for variable in model.problem.variables():
            variable.varValue = values.get(variable.name, 0)
        broken = [row.name for row in model.problem.constraints() if not row.valid(0)]
        assert broken == [], problem.instance.name
        assert model.routing(values).keys() == routing.keys()
        assert not data.overloads(routing)


def test_every_relaxation_admits_them():
    for problem, routing in planted_plans():
        incumbent, everything = Incumbent(problem), problem.profit_of(routing)
        bounders.coarse_multipliers(state := SolverState(incumbent), Run())
        relaxation = Relaxation(incumbent)
        bound, refuted = relaxation.bound_above(everything, Run())
        merged = contraction.contracted_bound(state.lagrangian, np.arange(problem.nodes), Run())
        bounds = [incumbent.bound, relaxation.linear_bound(Run()), bound, merged]
        assert (min(bounds) >= everything, refuted) == (True, False), problem.instance.name


def test_a_two_way_demand_that_fills_its_links_is_found():
    plan = optopo.solve(
        optopo.read(Path(__file__).parents[1] / "data/proofs/transit-01.json"), "exact"
    )
    assert (plan.status, round(plan.throughput, 3)) == ("optimal", 500.667)
