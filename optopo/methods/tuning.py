"""The parameters of `search` and `exact`, which a run is given and hands down to its phases.

A constant that belongs to one formula stays beside that formula.
"""

# ruff: noqa: RUF009  # the defaults are tuples
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from optopo.errors import InputError, did_you_mean, option

# Those that can be skipped, by the names that the log gives them.
PHASES = (
    *("repair", "heuristic", "route", "index", "integrated"),
    *("annealing", "electrical exchange", "link exchange", "budget exchange", "rounding"),
    *("connectivity exchange", "polishing"),
    *("packing bound", "connection bound", "Lagrangian bound", "linear bound", "bottleneck bound"),
    *("Benders bound", "branching bound", "provers"),
    *("cost bound", "cut bound", "spanning tree", "cost exchange", "cost annealing"),
    *("cost provers", "cost descent"),
)


def skipped_phases(names: object) -> list[str]:
    """From a list, or from names with commas between them. ``-`` and ``_`` count as spaces.

    ``none`` names no phase, so that a sweep can include the whole schedule.
    """
    known, chosen = {phase.lower(): phase for phase in (*PHASES, "none")}, set()
    listed = names if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    for name in (name.strip() for item in listed for name in str(item).split(",")):
        key = " ".join(name.lower().replace("-", " ").replace("_", " ").split())
        if key not in known:
            raise InputError(
                f"{option('skip')}: unknown phase {name!r}{did_you_mean(key, PHASES)}: "
                f"choose from {', '.join(PHASES)}"
            )
        chosen.add(known[key])
    return [phase for phase in PHASES if phase in chosen]


class Rounds(NamedTuple):
    """A length of annealing: this factor times the demands squared, but no more than ``most``."""

    factor: float
    most: float = float("inf")

    def at(self, demands: int) -> float:
        return min(self.factor * demands**2, self.most)


class StepSizes(NamedTuple):
    """Multiplier updates whose step size falls geometrically from ``first`` to ``last``."""

    first: float
    last: float
    updates: int


@dataclass(frozen=True)
class Tuning:
    # The race of the improvers: the shares of the time that is left for the trials, the runoff
    # and the final.
    race_shares: tuple[float, float, float] = (0.16, 0.25, 0.85)
    # The runoff is among those that are within this share of the best, or have half its gain.
    runoff_margin: float = 0.04
    # A trial need be no longer than settles an easy instance, or gives the provers a start.
    trial: Rounds = Rounds(150)
    trial_before_proof: Rounds = Rounds(15, 20_000)
    # A rollout cannot resume, so it runs if it is expected to end within this share of the time.
    rollout_share: float = 0.02

    # Limits of memory: demands times nodes for the paths of a split flow, nodes for the inverse
    # of the Laplacian, and flow variables for the interior-point method.
    largest_split_flow: int = 20_000_000
    largest_circuit: int = 1_500
    largest_lp: int = 1_000_000

    # The reach of the bounds, in flow variables.
    # The interior-point method takes about a second. Its time grows as the power 4/3 of the size.
    lp_in_a_second: int = 25_000
    # Beyond these, branching and Benders decomposition did not move the bound within a minute.
    largest_branching: int = 2_500
    largest_benders: int = 50_000
    # With this many demands a node, split flows lose little, so the Benders bound is tight.
    demands_per_node: float = 5.0
    # With this many demands to a commodity, the relaxation is branched on before the provers run.
    demands_per_commodity: int = 8

    # Shares of the time limit that are reserved for cost: by default, where costs are stated, and
    # where throughput is traded.
    default_cost_share: float = 0.04
    stated_cost_share: float = 0.25
    trading_cost_share: float = 0.4
    # Within a budget, the search for profit has kept the cost low already.
    budget_cost_share: float = 0.08
    # Where no costs are stated, a small network ends early, however many demands it has.
    default_cost_seconds_per_link: float = 0.02
    default_cost_proof_seconds: float = 2.0
    # In path variables. A proof of the least cost is then tried although no costs are stated.
    quick_cost_proof: int = 1_000

    # Measured: a round of annealing for each node, and checking a plan for each of its hops.
    round_seconds_per_node: float = 8e-8
    finishing_seconds_per_hop: float = 2.5e-6

    # Temperatures of annealing, in mean profits (by default, bandwidths).
    initial_temperature: float = 0.55
    # A small plan passes through its best state while still warm, so the final temperature is
    # this over the demands squared, but no less than the lowest.
    final_temperature_factor: float = 100.0
    lowest_temperature: float = 0.015
    # A good plan survives this many times the final temperature.
    refining_temperature_factor: float = 4.0
    # The last temperature of polishing is in whole units instead.
    polishing_temperature: float = 0.3
    # What a unit of bandwidth costs on each hop, since short paths leave room for more.
    load_penalty: float = 0.008
    # It is at least the temperature times the links' mean utilisation to this power.
    crowding_power: float = 3.0

    # Lengths of annealing.
    # One chain converges in this many rounds. More rounds go into more chains.
    convergence: Rounds = Rounds(80)
    most_chains: int = 64
    # Starting from the optimum makes a proof several times shorter, for branching most of all.
    while_provers_load: Rounds = Rounds(120, 160_000)
    before_one_back_end: Rounds = Rounds(1_200, 4_000_000)
    # One pass of annealing on cost.
    cost_pass: Rounds = Rounds(150)

    # Link exchange on throughput.
    # The first and the last, as shares of the topology's value.
    exchange_temperatures: tuple[float, float] = (0.004, 0.0004)
    # The random moves that are rated for each one that is valued. Many pay where a few
    # bottlenecks decide, and few where the cuts say little, so the number varies in this range.
    exchange_tries: tuple[int, int] = (30, 2_000)
    # The share of the work that goes into rounding flows to plans.
    dive_share: float = 0.3
    dives_on_a_given_topology: int = 5

    # Electrical exchange: the first and last temperatures, as shares of a link's energy, and the
    # moves for each candidate link between two valuations.
    electrical_temperatures: tuple[float, float] = (0.03, 0.003)
    electrical_moves_per_link: int = 10

    # Link exchange on cost, and within a budget.
    # The first and last temperatures, in what the prices of cheap links differ by.
    cost_exchange_temperatures: tuple[float, float] = (0.25, 0.01)
    budget_exchange_temperatures: tuple[float, float] = (0.5, 0.05)
    # Moves for each node. Passes grow from the first length to the longest.
    first_exchange_pass: int = 1_000
    longest_exchange_pass: int = 30_000
    # For cost, a network that is larger than a region gets this share of the time as a whole.
    whole_network_share: float = 0.3
    # The sizes of the regions that follow, their moves for each pool, and how often they may cover
    # the network without a gain: at first, and once they have gained something.
    region_sizes: tuple[int, int] = (25, 65)
    region_pass: int = 500
    region_patience: tuple[int, int] = (3, 20)

    # Updates of the Lagrangian multipliers: a first estimate, its refinement, and those after each
    # step of rounding the topology and after the last.
    coarse_multipliers: StepSizes = StepSizes(0.25, 0.03, 80)
    fine_multipliers: StepSizes = StepSizes(0.05, 0.005, 300)
    while_rounding: StepSizes = StepSizes(0.1, 0.1, 3)
    after_rounding: StepSizes = StepSizes(0.1, 0.02, 50)
    # Roundings differ by more than annealing gains, so each thread makes up to this many a turn.
    roundings: int = 8
