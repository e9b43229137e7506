"""Ever tighter bounds, each tried only where its model is small enough to pay."""

from ..provers.contests import Contest
from ..provers.portfolio import Portfolio, path_variables
from ..record import Record
from ..run import Run
from .prices import Market

# The interior-point method takes roughly a second for this many flow variables, and its time
# grows a little faster than their number.
_LINEAR_COLUMNS_IN_A_SECOND = 25_000
_MOST_LINEAR_COLUMNS = 1_000_000
# The weights and rounds of a first look at the prices, and of working them out.
_ROUGH_PRICING, _FINE_PRICING = ((0.25, 0.03), 80), ((0.05, 0.005), 300)
# Beyond these sizes, branching did not move the bound within a minute.
_MOST_BRANCHING_COLUMNS = 2_500
_MOST_PATH_VARIABLES = 10_000
# Up to this size the provers nearly always reach the optimum, so they get all the time.
_FEW_PATH_VARIABLES = 2_000
# Summing by source then makes the relaxation so much the smaller model that it goes first.
_MANY_DEMANDS_A_SOURCE = 8
_PROVERS_PATIENCE = 0.4
_STEPS_IN_THE_BOUND = 125


def open_market(record: Record, run: Run) -> Market:
    """Rough prices. The record gets their bound."""
    market = Market(record)
    market.trade(run, *_ROUGH_PRICING, prove=True)
    return market


def bound_from_prices(market: Market, run: Run) -> None:
    """For large networks: branch at the bottlenecks, and refine the prices if that gains little."""
    from .contraction import bound_bottlenecks

    record = market.record
    bound_bottlenecks(market, run.share(0.45))
    # The linear relaxation cannot get below what its fractional plan carries.
    if record.bound >= market.carried():
        solve_linear_relaxation(record, run.share(0.6), refined := market.copy())
        bound_bottlenecks(refined, run)


def solve_linear_relaxation(record: Record, run: Run, market: Market | None = None) -> None:
    """Solve it outright where there is time. If it is big, first approach it by pricing."""
    from .relaxation import Relaxation

    if record.proven:
        return
    columns = _flow_columns(record)
    affordable = min(_LINEAR_COLUMNS_IN_A_SECOND * run.budget**0.75, _MOST_LINEAR_COLUMNS)
    if columns > min(affordable, _LINEAR_COLUMNS_IN_A_SECOND):
        pricing = run.share(0.1 if columns <= affordable else 1)
        market = market or open_market(record, pricing.share(0.5))
        market.trade(pricing, *_FINE_PRICING, prove=True)
    if record.proven or run.over or columns > affordable:
        return
    relaxation = Relaxation(record.problem, sorted(record.worthwhile))
    bound = relaxation.linear_bound(run.remaining, lambda: run.over or record.proven)
    if bound is not None:
        record.offer_bound(bound, "linear bound")


def worth_branching(record: Record) -> bool:
    return not record.proven and _flow_columns(record) <= _MOST_BRANCHING_COLUMNS


def branch(record: Record, run: Run) -> None:
    """Tighten by branch and bound. The better the record's plan, the less there is to search."""
    if not worth_branching(record):
        _branch_at_bottlenecks(record, run)
        return
    size = path_variables(record.problem)
    if size > max(_FEW_PATH_VARIABLES, _MANY_DEMANDS_A_SOURCE * _flow_columns(record)):
        _refute_step_by_step(record, run)
    first_bound = record.bound
    patience = run.elapsed + _PROVERS_PATIENCE * run.remaining

    def fruitless() -> bool:
        # Where a few bottlenecks decide, the relaxation sees more than clause learning does.
        return size > _FEW_PATH_VARIABLES and run.elapsed > patience and record.bound == first_bound

    if size <= _MOST_PATH_VARIABLES and not (record.proven or run.over):
        with Portfolio(Contest(record), run, "auto", threads=1) as provers:
            provers.prove(lambda: 1, give_up=fruitless)
    if not (record.proven or run.over):
        _refute_step_by_step(record, run)


def _branch_at_bottlenecks(record: Record, run: Run) -> None:
    if not (record.proven or run.over):
        from .contraction import bound_bottlenecks

        bound_bottlenecks(open_market(record, run.share(0.5)), run)


def _refute_step_by_step(record: Record, run: Run) -> None:
    """Prove that a little less than the bound cannot be reached, again and again.

    One long branch and bound would spend its time far below the bound, and hardly move it.
    """
    from .relaxation import Relaxation

    relaxation, refuted = Relaxation(record.problem, sorted(record.worthwhile)), True
    least = record.bound + 1
    while refuted and not run.over and least > record.carried + 1:
        least = max(record.carried + 1, record.bound - record.bound // _STEPS_IN_THE_BOUND)
        bound, refuted = relaxation.bound_above(
            least, run.remaining, lambda: run.over or record.proven
        )
        if bound is not None:
            record.offer_bound(bound, "branching bound")


def _flow_columns(record: Record) -> int:
    network = record.problem.network
    requests = network.demands[list(record.worthwhile)]
    flows = sum(
        len(set(requests["source"][requests[way] > 0].tolist())) for way in ("there", "back")
    )
    return flows * len(network.arcs)
