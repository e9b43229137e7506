"""The fewest built links to take down, so that a plan's new links have their interfaces."""

from collections import Counter
from collections.abc import Mapping, Sequence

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
            first, *rest = links
            with_first = [first, *_matching(left - Counter(first[1:]), rest)]
            is_perfect = 2 * len(with_first) + 1 >= sum(left[pool] for pool in degree)
            return taken + max(with_first, [] if is_perfect else _matching(left, rest), key=len)
        taken.append(safe)
        left = left - Counter(safe[1:])
    return taken
