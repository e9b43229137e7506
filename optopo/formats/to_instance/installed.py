"""Links that are installed already, on top of the candidates."""

from collections import defaultdict
from dataclasses import replace

from optopo.formats.network import Edge, Network
from optopo.formats.text import units
from optopo.support.decimals import decimal_product

Ends = tuple[str, str]


def add(network: Network) -> None:
    """Each takes the place of a candidate between the same sites, whose capacity it may inherit."""
    if not network.installed:
        return
    unit = network.units.get("capacity") or network.units["installed"]
    scale, network.units["capacity"] = units.factor(network.units["installed"], unit), unit
    candidates, ids = _Candidates(network.edges), {edge.id for edge in network.edges}
    for link in network.installed:
        link = replace(link, capacity=link.capacity and decimal_product(link.capacity, scale))
        there, back = (link.source, link.target), (link.target, link.source)
        if not (link.two_way or network.duplex):
            candidates.split(there)
        elif candidates.claim(link, there, two_way=True):
            continue
        ways = [there, back] if link.two_way else [there]
        if unmet := [ends for ends in ways if not candidates.claim(link, ends, two_way=False)]:
            (source, target), new_id = unmet[0], "" if link.id in ids else link.id
            ids.add(new_id)
            network.edges.append(
                replace(link, source=source, target=target, id=new_id, two_way=len(unmet) == 2)
            )
    network.count("installed link", "fixed", len(network.installed))


class _Candidates:
    """The edges that no installed link has claimed yet. It edits the list in place."""

    def __init__(self, edges: list[Edge]) -> None:
        self.edges = edges
        self._between: defaultdict[frozenset[str], list[int]] = defaultdict(list)
        for position, edge in enumerate(edges):
            self._between[frozenset((edge.source, edge.target))].append(position)

    def claim(self, link: Edge, ends: Ends, *, two_way: bool) -> bool:
        """One that is fixed already goes first: both files then speak of the same link."""
        positions = self._between[frozenset(ends)]
        for position in sorted(positions, key=lambda position: not self.edges[position].fixed):
            old = self.edges[position]
            alike = old.two_way == two_way and (link.wired or not old.wired)
            if alike and (two_way or (old.source, old.target) == ends):
                positions.remove(position)
                capacity = old.capacity if link.capacity is None else link.capacity
                self.edges[position] = replace(
                    old,
                    capacity=capacity,
                    fixed=True,
                    wired=link.wired,
                    place=link.place,
                    equipment=link.equipment or old.equipment,
                )
                return True
        return False

    def split(self, ends: Ends) -> None:
        """Make a pair's two-way edges one each way, since only one way is installed."""
        positions = self._between[frozenset(ends)]
        for position in [position for position in positions if self.edges[position].two_way]:
            edge = self.edges[position] = replace(self.edges[position], two_way=False)
            positions.append(len(self.edges))
            self.edges.append(replace(edge, source=edge.target, target=edge.source, id=""))
