"""A protected demand's two paths as one list of arcs, which is what it loads and forms.

The list has the first path, and then those arcs of the second that the first lacks. Code that only
reserves capacity or counts links therefore needs to know nothing of protection.
"""

from collections.abc import Callable, Sequence


def joined(first: Sequence[int], second: Sequence[int]) -> list[int]:
    return list(dict.fromkeys([*first, *second]))


def split(
    arcs: Sequence[int], target: int, ends: Callable[[int], Sequence[int]]
) -> tuple[list[int], list[int]]:
    """The two paths. ``ends`` gives an arc's tail and head. A single path is returned twice."""
    hops = next(hop for hop, arc in enumerate(arcs, 1) if ends(arc)[1] == target)
    leaving = {ends(arc)[0]: arc for arc in arcs}  # the second path's, where both have one
    second = [leaving[ends(arcs[0])[0]]]
    while (node := ends(second[-1])[1]) != target:
        second.append(leaving[node])
    return list(arcs[:hops]), second
