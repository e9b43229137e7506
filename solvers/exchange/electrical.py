"""Annealing on a duplex topology, valued by the energy that its traffic dissipates as currents.

Links are resistors. The energy is the sum of the squared loads, so it is low where every cut has
many links. With the inverse of the Laplacian at hand, an exchange of k links is valued by a k-by-k
elimination (the Woodbury identity), and only an accepted one updates the inverse.

All demands that run the same way across the network form one current, because their loads add up
before they are squared. Resistance rises around congested links, which draws links to thin cuts.
"""

import math
from typing import NamedTuple

import numpy as np

from ..annealing.acceptance import accepted_loss
from ..incumbent import Incumbent
from ..kernel.jit import Array, as_int, entry, inlined, vectorised
from ..kernel.randomness import below, uniform
from ..kernel.state import NOTHING, Network
from .neighbourhood import Topology, accept, exchange, fill, new_topology, undo

_CURRENTS = 32
# A move goes on from a node that it has left with a free interface, up to this many changes.
_CHAINING, _MOST_CHANGES = 0.7, 8
# Every node leaks this much to ground, so that a network in pieces has a finite energy.
_LEAK = 1e-4
# A link is taken for a bridge if no more than this share of its current finds another way.
_BRIDGE = 1e-3
# The logarithm of a node's resistance moves by at most this step, and up to this level.
_RESISTANCE_STEP, _MOST_LOG_RESISTANCE = 0.3, 6.0
# It rises at the nodes whose congestion is above this quantile, and falls at the others.
_USUAL_CONGESTION = 0.8


class _Circuit(NamedTuple):
    """A topology as a network of resistors."""

    conductance: Array  # by link
    inverse: Array
    potentials: Array  # by node and current


class _Elimination(NamedTuple):
    """A move's ``links``, the new ones first, and their LDL factorisation.

    ``factors`` has L below its diagonal and D L' on and above it. ``drops`` and ``columns`` are the
    differences between each link's two ends, in potentials and in the inverse, solved with L.
    """

    links: Array
    factors: Array
    drops: Array
    columns: Array


class ElectricalModel:
    def __init__(self, incumbent: Incumbent, rng: np.random.Generator) -> None:
        self.problem, self.rng = incumbent.problem, rng
        network = self.problem.network
        demands = network.demands[sorted(incumbent.routable)]
        self._sources, self._targets = demands["source"], demands["target"]
        self._sizes = (demands["bandwidth"] + 1e-9) / (demands["bandwidth"] + 1e-9).sum()
        width = np.maximum(network.arcs["capacity"][network.links["arc"]], 1)
        self._width = np.maximum(width / width.mean(), 1e-2)
        self._log_resistance = np.zeros(self.problem.nodes)

    def anneal(
        self, formed: Array, prices: Array, temperature: float, moves: int, halt: Array
    ) -> Array:
        """The topology after that many moves. ``prices`` say, by link, which are full.

        The temperature is a share of the energy of a link nearby.
        """
        problem, ends = self.problem, self.problem.pools[:, formed]
        self._raise_resistance(self._most_by_node(prices[formed], ends))
        circuit = self._circuit(formed)
        conductance = circuit.conductance[formed]
        drops = np.subtract(*circuit.potentials[ends]).astype(float)
        congestion = ((drops**4).mean(axis=1)) ** 0.25 * conductance / self._width[formed]
        by_node = self._most_by_node(congestion, ends)
        self._raise_resistance(by_node / max(np.quantile(by_node, _USUAL_CONGESTION), 1e-30) - 1)

        energy = np.zeros(len(formed))
        energy[formed] = conductance * (drops**2).sum(axis=1)
        nearby = self._within_two_hops(energy) / np.maximum(self._within_two_hops(formed), 1)
        scale = np.sqrt(nearby * energy.sum() / max(formed.sum(), 1))

        topology = new_topology(problem, formed, problem.network.budget)
        sizes = (_MOST_CHANGES, _CURRENTS, problem.nodes)
        work = _Elimination(
            np.zeros(_MOST_CHANGES, np.int64),
            *(np.zeros((_MOST_CHANGES, size), np.float32) for size in sizes),
        )
        bits = self.rng.integers(2**63, size=1).astype(np.uint64)
        given = (topology, circuit, work, np.zeros(len(formed)), scale * temperature)
        _anneal(problem.network, *given, moves, bits, halt)
        return topology.links["formed"].copy()

    def _circuit(self, formed: Array) -> _Circuit:
        """Each current is all traffic that runs down the potential of one random demand."""
        nodes, (near, far) = self.problem.nodes, self.problem.pools
        resistance = np.exp(self._log_resistance)
        conductance = 2 * self._width / (resistance[near] + resistance[far])
        between, inverse = np.zeros((2, nodes, nodes), np.float32)
        np.add.at(between, (near[formed], far[formed]), conductance[formed])
        np.add.at(between, (far[formed], near[formed]), conductance[formed])
        to_ground = np.full(nodes, _LEAK * np.median(conductance))
        to_ground[self._sources[0]] = np.median(conductance)
        order, neighbours = np.zeros((2, nodes), np.int64)
        _invert(between, to_ground, np.count_nonzero(between, axis=1), order, neighbours, inverse)

        sources, targets = self._sources, self._targets
        chosen = self.rng.choice(len(sources), _CURRENTS, p=self._sizes)
        fields = inverse[sources[chosen]] - inverse[targets[chosen]]
        sent = self._sizes * (fields[:, sources] > fields[:, targets])
        supplies = [np.bincount(sources, s, nodes) - np.bincount(targets, s, nodes) for s in sent]
        # Not by matrix product, which would start threads of its own.
        potentials = np.einsum("ij,kj->ik", inverse, np.array(supplies, np.float32), order="C")
        return _Circuit(conductance, inverse, potentials)

    def _within_two_hops(self, by_link: Array) -> Array:
        """By node, the sum over the links of its neighbours."""
        problem = self.problem
        return problem.by_pool(problem.by_pool(by_link)[problem.pools].sum(axis=0))

    def _most_by_node(self, by_link: Array, ends: Array) -> Array:
        by_node = np.zeros(self.problem.nodes)
        np.maximum.at(by_node, ends.ravel(), np.tile(by_link, 2))
        return by_node

    def _raise_resistance(self, steps: Array) -> None:
        raised = self._log_resistance + _RESISTANCE_STEP * np.minimum(steps, 1)
        self._log_resistance = np.clip(raised, 0, _MOST_LOG_RESISTANCE)


@inlined
def _add_multiple(target: Array, factor: float, source: Array) -> None:
    for place in range(len(target)):
        target[place] += factor * source[place]


@inlined
def _subtract(left: Array, right: Array, difference: Array) -> None:
    for place in range(len(difference)):
        difference[place] = left[place] - right[place]


@vectorised
def _sum_of_squares(values: Array) -> float:
    total = np.float32(0)
    for place in range(len(values)):
        total += values[place] * values[place]
    return float(total)


@entry
def _invert(
    between: Array, to_ground: Array, degree: Array, order: Array, neighbours: Array, inverse: Array
) -> None:
    """Eliminate the nodes by least degree (star-mesh), and then substitute back.

    ``between`` has the conductances by pair of nodes. Nothing is subtracted, so no digit is lost.
    """
    nodes = len(order)
    for step in range(nodes):
        node = 0
        for other in range(nodes):
            node = other if degree[other] < degree[node] else node
        order[step], degree[node], count, total = node, nodes, 0, to_ground[node]
        for other in range(nodes):
            if between[node, other] > 0:
                neighbours[count], count, total = other, count + 1, total + between[node, other]
        for a in neighbours[:count]:
            share = between[node, a] = between[a, node] / total
            to_ground[a] += share * to_ground[node]
            for b in neighbours[:count]:
                if a != b:
                    degree[a] += between[a, b] == 0
                    between[a, b] += share * between[b, node]
        for a in neighbours[:count]:
            between[a, node], degree[a] = 0, min(degree[a], nodes) - 1
        to_ground[node] = total
    for step in range(nodes - 1, -1, -1):
        node, own = order[step], 1 / to_ground[order[step]]
        for other in range(nodes):
            if between[node, other] > 0:
                _add_multiple(inverse[node], between[node, other], inverse[other])
        for other in range(nodes):
            own += between[node, other] * inverse[node, other]
            inverse[other, node] = inverse[node, other]
        inverse[node, node] = own


@inlined
def _propose(network: Network, topology: Topology, node: int, free: Array, rng: Array) -> bool:
    """Exchange links along an alternating path from the node."""
    changed = topology.changed
    while node != NOTHING:
        first = as_int(network.first_member[node] + topology.pools[node].formed)
        count = as_int(network.first_member[node + 1]) - first
        link = as_int(topology.members[first + below(rng, count)]) if count else NOTHING
        if link == NOTHING or not exchange(network, topology, link, rng):
            return False
        node = NOTHING
        for link in changed[1 : changed[0] + 1]:
            for end in (as_int(network.links[link].pool), as_int(network.links[link].far_pool)):
                freed = topology.pools[end].free > 0 and not topology.links[link].formed
                if freed and not fill(network, topology, end, free, 1.0, rng):
                    node = end
        if changed[0] > _MOST_CHANGES - 2 or uniform(rng) > _CHAINING:
            break
    return bool(changed[0] <= _MOST_CHANGES and topology.funds[0] >= 0)


@inlined
def _saving(network: Network, topology: Topology, circuit: _Circuit, work: _Elimination) -> float:
    """The energy that a move saves, or minus infinity if it cuts the network in two."""
    (conductance, inverse, potentials), (links, factors, drops, _) = circuit, work
    count, new, saving = topology.changed[0], 0, 0.0
    for place in range(count):
        link = topology.changed[place + 1]
        links[new if topology.links[link].formed else count - 1 - place + new] = link
        new += topology.links[link].formed
    for i in range(count):
        a, b = network.links[links[i]].pool, network.links[links[i]].far_pool
        _subtract(potentials[a], potentials[b], drops[i])
        for j in range(i + 1):
            c, d = network.links[links[j]].pool, network.links[links[j]].far_pool
            entry = inverse[a, c] - inverse[a, d] - inverse[b, c] + inverse[b, d]
            for earlier in range(j):
                entry -= factors[i, earlier] * factors[earlier, j]
            factors[j, i] = entry
            if j < i:
                factors[i, j] = entry / factors[j, j]
                _add_multiple(drops[i], -factors[i, j], drops[j])
        factors[i, i] += (1 if i < new else -1) / conductance[links[i]]
        if i >= new and factors[i, i] * conductance[links[i]] > -_BRIDGE:
            return -math.inf
        saving += _sum_of_squares(drops[i]) / factors[i, i]
    return saving


@inlined
def _update(network: Network, circuit: _Circuit, work: _Elimination, count: int) -> None:
    inverse, (links, factors, drops, columns) = circuit.inverse, work
    for i in range(count):
        ends = network.links[links[i]]
        _subtract(inverse[ends.pool], inverse[ends.far_pool], columns[i])
        for j in range(i):
            _add_multiple(columns[i], -factors[i, j], columns[j])
    for node in range(len(inverse)):
        for i in range(count):
            factor = -columns[i, node] / factors[i, i]
            _add_multiple(inverse[node], factor, columns[i])
            _add_multiple(circuit.potentials[node], factor, drops[i])


@entry
def _anneal(
    network: Network,
    topology: Topology,
    circuit: _Circuit,
    work: _Elimination,
    free: Array,
    scale: Array,
    moves: int,
    rng: Array,
    halt: Array,
) -> None:
    for _ in range(moves):
        if halt[0]:
            break
        node = below(rng, len(scale))
        threshold = -accepted_loss(scale[node], rng)
        proposed = _propose(network, topology, node, free, rng)
        if proposed and _saving(network, topology, circuit, work) > threshold:
            _update(network, circuit, work, topology.changed[0])
            accept(topology)
        else:
            undo(network, topology)
