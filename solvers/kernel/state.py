"""The network as arrays, and what is left of it while demands are reserved and released."""

from typing import NamedTuple

import numpy as np

from .jit import Array, as_int, inlined, inner

# An arc is one direction of a link. Arcs are sorted by tail, then by their link's position.
# A directed link has one arc, which is then its own reverse and stands in both of LINK's fields.
ARC = np.dtype(
    [("tail", "u4"), ("head", "u4"), ("link", "u4"), ("reverse", "u4"), ("capacity", "i8")],
    align=True,
)
# Its cost is filled in only under a budget.
LINK = np.dtype(
    [*((name, "u4") for name in ("arc", "reverse_arc", "pool", "far_pool")), ("cost", "i8")],
    align=True,
)
# A demand puts `forward` on its path's arcs and `reverse` on their reverses.
# Its bandwidth is the sum. Its worth is its profit, plus a bonus if it is required.
DEMAND = np.dtype(
    [
        *((name, "u4") for name in ("source", "target", "max_hops")),
        ("protected", "?"),
        *((name, "i8") for name in ("bandwidth", "forward", "reverse", "worth")),
    ],
    align=True,
)

CLOSED = -1
# In place of a link, a pool or a demand.
NOTHING = -1
NO_BUDGET = 2**62


class Network(NamedTuple):
    """What never changes. A pool is a node's transmitters, its receivers or its duplex interfaces.

    Node ``v`` is the tail of arcs ``first_arc[v]`` up to ``first_arc[v + 1]``, and ``first_member``
    indexes ``members``, the links that draw on each pool, in the same way.
    """

    duplex: bool
    first_arc: Array
    arcs: Array
    links: Array
    first_member: Array
    members: Array
    demands: Array
    budget: int = NO_BUDGET
    site_costs: Array = np.zeros(0, np.int64)  # by node, or empty if no site has a cost


class State(NamedTuple):
    """What is left of a network.

    ``room`` is each arc's residual capacity, or `CLOSED` while its link lacks an interface, so that
    a path search makes a single comparison. ``users`` counts the demands on each link, plus one if
    it is always formed. ``free`` counts each pool's unused interfaces.
    """

    room: Array
    users: Array
    free: Array


def cloned(state: State) -> State:
    return State(*(array.copy() for array in state))


@inlined
def copy_array(source: Array, target: Array) -> None:
    for position in range(len(source)):
        target[position] = source[position]


@inlined
def copy_state(source: State, target: State) -> None:
    copy_array(source.room, target.room)
    copy_array(source.users, target.users)
    copy_array(source.free, target.free)


@inlined
def copy_path(source: Array, target: Array) -> None:
    for position in range(source[0] + 1):
        target[position] = source[position]


@inlined
def _close_spare_links(network: Network, state: State, pool: int) -> None:
    for member in range(network.first_member[pool], network.first_member[pool + 1]):
        link = network.members[member]
        ends = network.links[link]
        # Without a branch: or-ing in -1 gives CLOSED, or-ing in 0 changes nothing.
        closing = -as_int(state.users[link] == 0)
        state.room[ends.arc] |= closing
        state.room[ends.reverse_arc] |= closing


@inlined
def _open_spare_links(network: Network, state: State, pool: int) -> None:
    for member in range(network.first_member[pool], network.first_member[pool + 1]):
        link = network.members[member]
        ends = network.links[link]
        opening = (
            (state.users[link] == 0) & (state.free[ends.pool] > 0) & (state.free[ends.far_pool] > 0)
        )
        capacity = network.arcs[ends.arc].capacity
        state.room[ends.arc] = capacity if opening else state.room[ends.arc]
        state.room[ends.reverse_arc] = capacity if opening else state.room[ends.reverse_arc]


@inlined
def has_room(network: Network, room: Array, arc: int, forward: int, reverse: int) -> bool:
    """A demand's ``reverse`` is the same for a whole search, so the branch on it costs nothing."""
    enough = room[arc] >= forward
    if reverse:
        enough &= room[network.arcs[arc].reverse] >= reverse
    return bool(enough)


@inlined
def reserve(network: Network, state: State, path: Array, demand: int) -> tuple[int, int]:
    """Put a demand on a path that `fits`. Returns the number and cost of the links it forms."""
    cost = 0
    formed, forward, reverse = 0, network.demands[demand].forward, network.demands[demand].reverse
    for hop in range(1, path[0] + 1):
        arc = path[hop]
        link = network.arcs[arc].link
        state.room[arc] -= forward
        if reverse:
            state.room[network.arcs[arc].reverse] -= reverse
        state.users[link] += 1
        if state.users[link] == 1:
            formed, cost = formed + 1, cost + network.links[link].cost
            for pool in (network.links[link].pool, network.links[link].far_pool):
                state.free[pool] -= 1
                if state.free[pool] == 0:
                    _close_spare_links(network, state, pool)
    return formed, cost


@inlined
def release(network: Network, state: State, path: Array, demand: int) -> tuple[int, int]:
    """Undo `reserve`. Returns the number and cost of the links that nothing uses any more."""
    cost = 0
    dropped, forward, reverse = 0, network.demands[demand].forward, network.demands[demand].reverse
    for hop in range(1, path[0] + 1):
        arc = path[hop]
        link = network.arcs[arc].link
        state.room[arc] += forward
        if reverse:
            state.room[network.arcs[arc].reverse] += reverse
        state.users[link] -= 1
        if state.users[link] == 0:
            dropped, cost = dropped + 1, cost + network.links[link].cost
            for pool in (network.links[link].pool, network.links[link].far_pool):
                state.free[pool] += 1
                if state.free[pool] == 1:
                    _open_spare_links(network, state, pool)
    return dropped, cost


@inlined
def count_at_sites(network: Network, degrees: Array, link: int, step: int) -> int:
    """Note that a new link is formed (1) or taken down (-1). Returns the rise in sites' costs."""
    rise, arc = 0, network.arcs[network.links[link].arc]
    for site in (arc.tail, arc.head):
        degrees[site] += step
        rise += step * network.site_costs[site] * (degrees[site] == (step > 0))
    return rise


@inlined
def is_new(network: Network, state: State, arc: int) -> bool:
    return bool(state.users[network.arcs[arc].link] == 0)


@inlined
def takes_last_interface(network: Network, state: State, arc: int) -> bool:
    """Whether a duplex path that arrives by ``arc`` has to leave on a link that is formed."""
    return network.duplex and is_new(network, state, arc) and state.free[network.arcs[arc].head] < 2


@inlined
def has_interfaces(network: Network, state: State, path: Array) -> bool:
    """Whether each node that a path passes on two new duplex links has two free interfaces."""
    if network.duplex:
        for hop in range(1, path[0]):
            if takes_last_interface(network, state, path[hop]) and is_new(
                network, state, path[hop + 1]
            ):
                return False
    return True


@inlined
def fits(network: Network, state: State, path: Array, demand: int) -> bool:
    forward, reverse = network.demands[demand].forward, network.demands[demand].reverse
    for hop in range(1, path[0] + 1):
        if not has_room(network, state.room, path[hop], forward, reverse):
            return False
    return has_interfaces(network, state, path)


@inner
def lacking_pool(network: Network, state: State, arcs: Array) -> int:
    """A pool that has too few interfaces for the new links among any list of arcs, or `NOTHING`."""
    lacking = NOTHING
    for step in (-1, 1):
        for hop in range(1, arcs[0] + 1):
            if is_new(network, state, arcs[hop]):
                link = network.links[network.arcs[arcs[hop]].link]
                for pool in (link.pool, link.far_pool):
                    state.free[pool] += step
                    if state.free[pool] < 0 and lacking == NOTHING:
                        lacking = as_int(pool)
    return lacking


@inner
def shift_load(network: Network, room: Array, arcs: Array, demand: int, sign: int) -> int:
    """Put a demand's load on (1) or take it off (-1). Returns the rise in overload."""
    request, rise = network.demands[demand], 0
    for hop in range(1, arcs[0] + 1):
        way, back = arcs[hop], network.arcs[arcs[hop]].reverse
        for arc, size in ((way, request.forward), (back, request.reverse)):
            rise += min(room[arc], 0)
            room[arc] -= sign * size
            rise -= min(room[arc], 0)
    return rise


@inner
def all_fit(network: Network, state: State, arcs: Array, demand: int) -> bool:
    """Like `fits`, also for two paths, which may meet at a site or cross a wired link both ways."""
    shift_load(network, state.room, arcs, demand, as_int(1))
    roomy = True
    for hop in range(1, arcs[0] + 1):
        roomy &= min(state.room[arcs[hop]], state.room[network.arcs[arcs[hop]].reverse]) >= 0
    shift_load(network, state.room, arcs, demand, as_int(-1))
    return roomy and lacking_pool(network, state, arcs) == NOTHING
