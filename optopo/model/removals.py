"""The fewest built links to take down, so that all other links have their interfaces."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import product

# A built link that the plan does not use, and its two pools.
Unused = tuple[int, int, int]


def fewest_removals(lacking: Mapping[int, int], unused: Sequence[Unused]) -> list[int]:
    """``lacking`` has the interfaces that each pool is short of. Earlier links go first.

    A link that frees one at both ends saves a removal, so the most of those are a b-matching.
    """
    left, removed = Counter(lacking), _matching(Counter(lacking), unused)
    left.subtract(pool for _, *pools in removed for pool in pools)
    for candidate in unused:
        if candidate not in removed and max(left[pool] for pool in candidate[1:]) > 0:
            removed.append(candidate)
            left.subtract(candidate[1:])
    return [link for link, _, _ in removed]


def _matching(left: Counter[int], links: Sequence[Unused]) -> list[Unused]:
    """A link can be taken at once if one of its pools has room for all of its own."""
    taken: list[Unused] = []
    while links := [k for k in links if left[k[1]] > 0 and left[k[2]] > 0 and k not in taken]:
        degree = Counter(pool for _, *pools in links for pool in pools)
        safe = next((k for k in links if any(degree[pool] <= left[pool] for pool in k[1:])), None)
        if safe is None:
            return [*taken, *_by_blossoms(tuple((k, left[k[1]], left[k[2]]) for k in links))]
        taken.append(safe)
        left = left - Counter(safe[1:])
    return taken


@lru_cache(maxsize=64)  # the solvers, the checker and the report ask for the same
def _by_blossoms(links: tuple[tuple[Unused, int, int], ...]) -> tuple[Unused, ...]:
    """Each link comes with what its pools lack, and a pool has a vertex for each of those.

    A link that could be matched twice gets two vertices of its own, which else match each other.
    """
    import networkx as nx

    graph: nx.Graph[object] = nx.Graph()
    for place, (link, *lacking) in enumerate(links):
        near, far = (
            [(pool, n) for n in range(k)] for pool, k in zip(link[1:], lacking, strict=True)
        )
        if 1 in lacking:
            edges = [edge for edge in product(near, far) if not graph.has_edge(*edge)]
        else:
            one, other = (~place, 0), (~place, 1)
            edges = [*product(near, [one]), (one, other), *product([other], far)]
        graph.add_edges_from(edges, weight=len(links) ** 2 - place, place=place)
    matched = Counter(graph.edges[edge]["place"] for edge in nx.max_weight_matching(graph))
    needed = (1 if 1 in lacking else 2 for _, *lacking in links)
    return tuple(links[place][0] for place, edges in enumerate(needed) if matched[place] == edges)
