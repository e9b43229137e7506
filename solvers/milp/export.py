"""The model as a file for other solvers: LP, which maximises, or MPS, which cannot say so."""

from pathlib import Path

import pulp

from optopo.model import Instance
from optopo.model.items import profit_of

from ..incumbent import Incumbent
from ..problem import Problem
from ..provers.stages import model_data
from .model import Model

SUFFIXES = (".lp", ".mps")


def write_model(instance: Instance, path: Path, *, as_lp: bool) -> None:
    """In the user's unit. The objective is the profit or, in an MPS file, its negative."""
    problem, demands = Problem(instance), instance.demands
    model = Model(model_data(problem, Incumbent(problem).routable), problem)
    profit = model.worth("carried", {d: profit_of([demands[d]]) for d in model.z})
    if as_lp:
        model.problem.sense = pulp.LpMaximize
        model.problem.setObjective(profit)
        model.problem.writeLP(str(path))
    else:
        model.problem.setObjective(-profit)
        model.problem.writeMPS(str(path))
