"""What the model is built from, as plain values that can be sent to a child process."""

from dataclasses import dataclass
from typing import NamedTuple


class Arc(NamedTuple):
    tail: int
    head: int
    link: int
    capacity: int


class Request(NamedTuple):
    source: int
    target: int
    bandwidth: int
    max_hops: int


class Pool(NamedTuple):
    """The interfaces of one kind that fixed links leave at a node, and the links that want one."""

    spare: int
    links: list[int]


@dataclass(frozen=True)
class Data:
    """Arcs and demands go by their positions in the problem, leaving out those of no use."""

    arcs: dict[int, Arc]
    demands: dict[int, Request]
    pools: dict[int, Pool]
    fixed_links: frozenset[int]

    def carried(self, routing: dict[int, list[int]]) -> int:
        return sum(self.demands[demand].bandwidth for demand in routing if demand in self.demands)


@dataclass(frozen=True)
class Job:
    """Look for a plan that carries more than ``incumbent``, or prove that there is none."""

    data: Data
    incumbent: dict[int, list[int]]
    backend: str
    threads: int
    deadline: float  # as time.time(), which means the same in both processes
