"""The model as a file for other solvers: LP, which maximises, or MPS, which cannot say so."""

from pathlib import Path

import pulp

from ..provers.contests import model_data
from ..record import Record
from .model import Model

SUFFIXES = (".lp", ".mps")


def write_model(record: Record, path: Path, *, as_lp: bool) -> None:
    """In the user's unit. The objective is the throughput or, in an MPS file, its negative."""
    model = Model(model_data(record.problem, record.worthwhile), record.problem.amount)
    demands = record.problem.instance.demands
    throughput = model.worth("carried", {d: demands[d].total_bandwidth for d in model.z})
    if as_lp:
        model.problem.sense = pulp.LpMaximize
        model.problem.setObjective(throughput)
        model.problem.writeLP(str(path))
    else:
        model.problem.setObjective(-throughput)
        model.problem.writeMPS(str(path))
