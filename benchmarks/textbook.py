"""The textbook arc-flow model, as a researcher would first write it, with default solver settings.

It covers what the directed suites use: no fixed links and no hop limits. `by_source` is the model
that one would write for SNDlib's duplex networks, whose demands are too many for the first.
"""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import highspy
import pulp

import optopo
from optopo.support.cores import available_cores
from optopo_solvers.provers.cbc_program import cbc_program

_CPSAT = """
import sys
from ortools.linear_solver.python import model_builder

model, solver = model_builder.Model(), model_builder.Solver("sat")
model.import_from_mps_file(sys.argv[1])
solver.set_time_limit_in_seconds(float(sys.argv[2]))
solver.set_solver_specific_parameters(f"num_workers:{sys.argv[3]}")
status, statuses = solver.solve(model), model_builder.SolveStatus
found = status in (statuses.OPTIMAL, statuses.FEASIBLE)
print(solver.objective_value if found else 0, status == statuses.OPTIMAL)
"""


class Result(NamedTuple):
    throughput: float
    proven: bool
    seconds: float


def build(instance: optopo.Instance) -> Any:
    """In hundredths, so that every coefficient is whole, and negated, since MPS minimises."""
    model, links, total = pulp.LpProblem("textbook"), dict(enumerate(instance.links)), pulp.lpSum
    size = {d: round(100 * demand.bandwidth) for d, demand in enumerate(instance.demands)}
    y = {k: model.add_variable(f"y{k}", 0, 1, cat="Integer") for k in links}
    z = {d: model.add_variable(f"z{d}", 0, 1, cat="Integer") for d in size}
    x = {(d, k): model.add_variable(f"x{d}_{k}", 0, 1, cat="Integer") for d in size for k in links}
    model += -total(size[d] * z[d] for d in size)
    for node in instance.nodes:
        leaving = [k for k, link in links.items() if link.source == node.id]
        entering = [k for k, link in links.items() if link.target == node.id]
        if not leaving and not entering:
            continue
        model += total(y[k] for k in leaving) <= node.tx
        model += total(y[k] for k in entering) <= node.rx
        for d, demand in enumerate(instance.demands):
            supply = (demand.source == node.id) - (demand.target == node.id)
            sent = total(x[d, k] for k in leaving) - total(x[d, k] for k in entering)
            model += sent == supply * z[d]
    for k, link in links.items():
        model += total(size[d] * x[d, k] for d in size) <= round(100 * link.capacity) * y[k]
    return model


def by_source(instance: optopo.Instance, seconds: float) -> tuple[float, float]:
    """What HiGHS's best topology carries if demands may split, and its bound. That is no plan."""
    highs, unit = highspy.Highs(), max(link.capacity for link in instance.links)
    highs.silent()
    highs.setOptionValue("time_limit", float(seconds))
    y = {link: highs.addBinary() for link in instance.links}
    z = {
        d: highs.addVariable(0, d.bandwidth / unit) for d in instance.demands if d.bandwidth <= unit
    }
    arcs = [(k, *ends) for k in y for ends in ((k.source, k.target), (k.target, k.source))]
    flows = {source: [highs.addVariable() for _ in arcs] for source in {d.source for d in z}}
    for source, flow in flows.items():
        balance = {node.id: [] for node in instance.nodes}
        for (_, tail, head), amount in zip(arcs, flow, strict=True):
            balance[tail].append(amount)
            balance[head].append(-amount)
        for demand in (demand for demand in z if demand.source == source):
            balance[source].append(-z[demand])
            balance[demand.target].append(z[demand])
        for terms in balance.values():
            highs.addConstr(highs.qsum(terms) == 0)
    for number, (link, *_) in enumerate(arcs):
        load = highs.qsum(flow[number] for flow in flows.values())
        highs.addConstr(load <= link.capacity / unit * y[link])
    for node in instance.nodes:
        at_node = [y[k] for k in y if node.id in (k.source, k.target)]
        highs.addConstr(highs.qsum(at_node) <= node.interfaces)
    highs.maximize(highs.qsum(z.values()))
    info = highs.getInfo()
    return unit * max(info.objective_function_value, 0), min(
        unit * info.mip_dual_bound, instance.offered
    )


def on_cbc(path: str, seconds: float) -> tuple[float, bool]:
    options = f"-timeMode elapsed -seconds {seconds} -threads {available_cores()} -solve".split()
    try:
        log = subprocess.check_output(
            [cbc_program(), path, *options], text=True, timeout=seconds + 10
        )
    except subprocess.TimeoutExpired:
        return 0, False
    value = re.search(r"Objective value:\s*(\S+)", log)
    return float(value[1]) if value else 0, "Result - Optimal" in log


def on_highs(path: str, seconds: float) -> tuple[float, bool]:
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("time_limit", float(seconds))
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.readModel(path)
    highs.run()
    proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return min(highs.getObjectiveValue(), 0), proven


def on_cpsat(path: str, seconds: float) -> tuple[float, bool]:
    """In a process of its own, because OR-Tools' libraries clash with highspy's."""
    command = [sys.executable, "-c", _CPSAT, path, str(seconds), str(available_cores())]
    value, proven = subprocess.check_output(command, text=True).split()
    return float(value), proven == "True"


def solve(instance: optopo.Instance, backend: str, seconds: float) -> Result:
    started = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "model.mps"))
        build(instance).writeMPS(path)
        value, proven = {"cbc": on_cbc, "highs": on_highs, "cpsat": on_cpsat}[backend](
            path, seconds
        )
    return Result(abs(round(value)) / 100, proven, time.perf_counter() - started)
