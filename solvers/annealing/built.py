"""How many built links a chain's plan would take down, in a re-plan that limits removals."""

from typing import NamedTuple

import numpy as np

from ..kernel.jit import Array, inner
from ..kernel.state import Network, State
from ..problem import Problem

# A state counts `unreal` more free interfaces than the pool has, if it leaves them to a topology.
_POOL = np.dtype([("unreal", "i8"), ("lacking", "i8")])


class Built(NamedTuple):
    """The built ``links``, of which at ``most`` so many may go. There are none in other runs."""

    links: Array
    pools: Array
    most: int


def new_built(problem: Problem, state: State) -> Built:
    pools = np.zeros(len(state.free) * bool(problem.built), _POOL)
    if problem.built:
        taken = problem.by_pool((state.users > 0) & ~problem.fixed)
        pools["unreal"] = state.free + taken - problem.spare_interfaces
    return Built(np.array(problem.built, np.int64), pools, problem.most_removals)


@inner
def count_removals(network: Network, state: State, built: Built) -> int:
    """A greedy `fewest_removals`, which in rare cases counts too many."""
    pools, count = built.pools, 0
    for pool in range(len(pools)):
        pools[pool].lacking = pools[pool].unreal - state.free[pool]
    for link in built.links:
        if state.users[link] == 0:
            pools[network.links[link].pool].lacking += 1
            pools[network.links[link].far_pool].lacking += 1
    for link in built.links:
        near, far = pools[network.links[link].pool], pools[network.links[link].far_pool]
        if state.users[link] == 0 and near.lacking > 0 and far.lacking > 0:
            near.lacking, far.lacking, count = near.lacking - 1, far.lacking - 1, count + 1
    for record in pools:
        count += max(record.lacking, 0)
    return count
