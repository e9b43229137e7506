"""Ever tighter bounds, each tried only where its model is small enough to pay."""

from ..milp.supervisor import path_variables, solve_model
from ..record import Record
from ..run import Run

# The interior-point method takes roughly a second for this many flow variables, and its time
# grows a little faster than their number.
_LINEAR_COLUMNS_IN_A_SECOND = 25_000
_MOST_LINEAR_COLUMNS = 1_000_000
# Beyond these sizes, branching did not move the bound within a minute.
_MOST_BRANCHING_COLUMNS = 2_500
_MOST_PATH_VARIABLES = 10_000
# Up to this size the exact model does better than the relaxation, and often proves the optimum.
_FEW_PATH_VARIABLES = 2_000


def solve_linear_relaxation(record: Record, run: Run) -> None:
    from .relaxation import Relaxation

    affordable = min(_LINEAR_COLUMNS_IN_A_SECOND * run.budget**0.75, _MOST_LINEAR_COLUMNS)
    if (
        record.proven
        or run.over
        or _flow_columns(record) > max(affordable, _MOST_BRANCHING_COLUMNS)
    ):
        return
    relaxation = Relaxation(record.problem, sorted(record.worthwhile))
    bound = relaxation.linear_bound(run.remaining, lambda: run.over or record.proven)
    if bound is not None:
        record.offer_bound(bound)


def worth_branching(record: Record) -> bool:
    return not record.proven and _flow_columns(record) <= _MOST_BRANCHING_COLUMNS


def branch(record: Record, run: Run) -> None:
    """Tighten by branch and bound. The better the record's plan, the less there is to search."""
    from .relaxation import Relaxation

    size = path_variables(record.problem)
    if run.over or not worth_branching(record):
        return
    if size > _FEW_PATH_VARIABLES:
        Relaxation(record.problem, sorted(record.worthwhile)).tighten(
            record.carried, run.remaining, lambda: run.over or record.proven, record.offer_bound
        )
    if size <= _MOST_PATH_VARIABLES:
        solve_model(record, run, "cbc", threads=1)


def _flow_columns(record: Record) -> int:
    network = record.problem.network
    sources = set(network.demands["source"][list(record.worthwhile)].tolist())
    return len(sources) * len(network.arcs)
