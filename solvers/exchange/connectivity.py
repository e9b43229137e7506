"""Annealing on a duplex topology that asks only whether each demand's ends are well connected.

A link on a ring carries all the ring's demands, so rerouting them after every move is slow. Where
capacity is ample it is also needless: a protected demand has its two paths unless an optical bridge
separates its ends, and one depth-first search finds all bridges.
"""

from typing import NamedTuple

import numpy as np

from ..annealing.acceptance import accepted_loss
from ..kernel.jit import Array, as_int, entry, inner
from ..kernel.randomness import below
from ..kernel.state import NOTHING, Network
from ..problem import Problem
from .cost_proposals import Prices, rise_in_prices
from .ejection_chains import propose_chain
from .neighbourhood import Topology, accept, other_pool, undo

# Nodes have the same `component` if they are connected, and `block` if no bridge lies between them.
_NODE = np.dtype(
    [(name, "i4") for name in ("number", "low", "link", "member", "component", "block")]
)


class Connectivity(NamedTuple):
    """The ``demands`` to connect, working memory, and the ``best`` links that a pass has found."""

    demands: Array
    wired: Array
    nodes: Array
    order: Array
    best: Array


def new_connectivity(problem: Problem, demands: list[int], formed: Array) -> Connectivity:
    nodes, order = np.zeros(problem.nodes, _NODE), np.zeros(problem.nodes, np.int32)
    requests = problem.network.demands[demands]
    return Connectivity(requests, problem.wired, nodes, order, formed | problem.fixed)


@inner
def _lost_worth(network: Network, topology: Topology, graph: Connectivity) -> int:
    """That of the demands whose ends are not connected well enough, by Tarjan's bridge finding."""
    nodes, count = graph.nodes, 0
    for record in nodes:
        record.number = NOTHING
    for root in range(len(nodes)):
        if nodes[root].number != NOTHING:
            continue
        node, link = root, NOTHING
        while True:
            here = nodes[node]
            if here.number == NOTHING:
                graph.order[count], here.number, here.low, count = node, count, count, count + 1
                here.link, here.member, here.component = link, 0, root
            if here.member < topology.pools[node].formed:
                link = as_int(topology.members[network.first_member[node] + here.member])
                other, here.member = other_pool(network, link, node), here.member + 1
                if nodes[other].number == NOTHING:
                    node = other
                elif link != here.link or graph.wired[link]:
                    here.low = min(here.low, nodes[other].number)
            elif node == root:
                break
            else:
                node = other_pool(network, as_int(here.link), node)
                nodes[node].low = min(nodes[node].low, here.low)
    for node in graph.order:
        here = nodes[node]
        is_top = here.low == here.number
        here.block = node if is_top else nodes[other_pool(network, here.link, as_int(node))].block
    lost = 0
    for demand in graph.demands:
        near, far = nodes[demand.source], nodes[demand.target]
        apart = near.block != far.block if demand.protected else near.component != far.component
        lost += apart * demand.worth
    return lost


@entry
def anneal_connectivity(
    network: Network,
    topology: Topology,
    graph: Connectivity,
    prices: Prices,
    site_weight: float,
    until_connected: bool,
    temperatures: tuple[float, float],
    moves: int,
    rng: Array,
    halt: Array,
) -> int:
    """For the least lost worth, and then the least price. Returns the number of moves made."""
    temperature, cooling = temperatures[0], (temperatures[1] / temperatures[0]) ** (1 / moves)
    lost, above_best = _lost_worth(network, topology, graph), 0.0
    for done in range(moves):
        if halt[0] or (until_connected and not lost):
            return done
        temperature *= cooling
        threshold, sites = accepted_loss(temperature, rng), topology.funds[1]
        slack = np.inf if lost and done % 2 else threshold
        pool = below(rng, len(topology.pools))
        accepted = propose_chain(network, topology, prices, pool, slack, rng)
        rise = rise_in_prices(topology, prices) + site_weight * (topology.funds[1] - sites)
        if accepted and rise <= slack:
            now_lost = _lost_worth(network, topology, graph)
            if now_lost < lost or (now_lost == lost and rise <= threshold):
                accept(topology)
                above_best = -1.0 if now_lost < lost else above_best + rise
                if above_best < 0:
                    above_best, lost = 0.0, now_lost
                    for link in range(len(graph.best)):
                        graph.best[link] = topology.links[link].formed
                continue
        undo(network, topology)
    return moves
