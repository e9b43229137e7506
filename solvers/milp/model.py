"""The arc-flow model of docs/model.md in PuLP, written once for every solver that reads it.

y[l] = 1     link l is formed, or site l is open
z[d] = 1     demand d is carried
x[d][a] = 1  demand d uses arc a

A protected demand has two flows, p[d][a] and q[d][a]. Any other demand's only flow is x.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Protocol

import pulp

from ..provers.data import Data, Kind, Routing, Use
from ..provers.reduction import usable_arcs
from ..provers.scaling import MAX_FLOAT_COEFFICIENT, scale_for

Terms = Iterable[tuple[Any, float]]

# A smaller share of a link could hide in the integrality tolerance of its y.
_SMALLEST_SHARE = 1e-4


class Units(Protocol):
    """Turns whole numbers into the user's own bandwidths and costs."""

    def amount(self, units: int) -> float: ...

    def cost_amount(self, units: int) -> float: ...


class Model:
    def __init__(self, data: Data, units: Units | None = None) -> None:
        """Capacities and the budget are rounded for the solver, or else in the user's ``units``."""
        self.data, self.units = data, units
        self.problem = pulp.LpProblem("optopo", pulp.LpMinimize)
        links = sorted(data.links - data.fixed_links)
        self.y = {link: self._binary(f"y{link}") for link in links}
        self.z = {d: self._binary(f"z{d}") for d in data.demands}
        self.x = {
            d: {a: self._binary(f"x{d}_{a}") for a in usable_arcs(data, demand)}
            for d, demand in data.demands.items()
        }
        self.flows = {d: self._flows_of(d) for d in data.demands}
        self.ranks: set[str] = set()
        self._picks: dict[tuple[Kind, int], Any] = {}

        self._conserve_flow()
        self._keep_paths_disjoint()
        self._respect_capacity()
        self._respect_interfaces()
        self._respect_hop_limits()
        self._carry_required_demands()
        self._open_the_sites_of_links()
        self._respect_budget()

    def _flows_of(self, d: int) -> dict[str, dict[int, Any]]:
        """By the letter that the names of its constraints end in."""
        if not self.data.demands[d].protected:
            return {"": self.x[d]}
        return {f: {a: self._binary(f"{f}{d}_{a}") for a in self.x[d]} for f in "pq"}

    def _each_flow(self) -> Iterator[tuple[int, str, dict[int, Any]]]:
        return ((d, f, flow) for d, flows in self.flows.items() for f, flow in flows.items())

    def _conserve_flow(self) -> None:
        """A carried demand leaves its source, reaches its target and passes through elsewhere."""
        for d, f, flow in self._each_flow():
            demand = self.data.demands[d]
            balance: defaultdict[int, list[tuple[Any, float]]] = defaultdict(list)
            balance[demand.source].append((self.z[d], -1))
            balance[demand.target].append((self.z[d], 1))
            for a, uses in flow.items():
                balance[self.data.arcs[a].tail].append((uses, 1))
                balance[self.data.arcs[a].head].append((uses, -1))
            for node, terms in balance.items():
                self.problem.addConstraint(linear(terms) == 0, f"flow{d}_{node}{f}")

    def _keep_paths_disjoint(self) -> None:
        """Both paths of a protected demand may use a wired arc, but only one an optical link."""
        for d in (d for d, demand in self.data.demands.items() if demand.protected):
            (p, q), crossings = self.flows[d].values(), defaultdict(list)
            for a, uses in self.x[d].items():
                if self.data.arcs[a].wired:
                    self.problem.addConstraint(p[a] <= uses, f"uses{d}_{a}p")
                    self.problem.addConstraint(q[a] <= uses, f"uses{d}_{a}q")
                    self.problem.addConstraint(p[a] + q[a] >= uses, f"uses{d}_{a}")
                else:
                    self.problem.addConstraint(p[a] + q[a] == uses, f"uses{d}_{a}")
                    crossings[self.data.arcs[a].link].append((uses, 1))
            for link, ways in crossings.items():
                self.problem.addConstraint(linear(ways) <= self.z[d], f"disjoint{d}_{link}")

    def _respect_capacity(self) -> None:
        """An arc carries nothing unless its link is formed, and then at most its capacity."""
        uses_of = defaultdict(list)
        for a, use, size in self.data.loads(self.x):
            uses_of[a].append((use, size))
        for a, arc in self.data.arcs.items():
            measure = self.units.amount if self.units else _rounded_for(arc.capacity)
            capacity, formed = measure(arc.capacity), self.y.get(arc.link, 1)
            load = {use: measure(size) for use, size in uses_of[a]}
            if any(load.values()):
                used = linear((self.x[d][way], size) for (d, way), size in load.items() if size)
                room = capacity if self.units else min(capacity, sum(load.values()))
                self.problem.addConstraint(used <= room * formed, f"capacity{a}")
            for (d, way), share in load.items():
                if way == a and share <= _SMALLEST_SHARE * capacity and arc.link in self.y:
                    self.problem.addConstraint(self.x[d][a] <= formed, f"formed{d}_{a}")

    def tie_paths_to_links(self) -> None:
        """Without these, a sliver of a link serves a small demand, and cost has no bound."""
        site_of = {node: site for site, node in self.data.sites.items()}
        for d, arcs in self.x.items():
            crossings: defaultdict[int, list[tuple[Any, float]]] = defaultdict(list)
            for a, uses in arcs.items():
                _, head, link, *_ = self.data.arcs[a]
                crossings[link].append((uses, 1))
                if link in self.y and head in site_of:
                    crossings[site_of[head]].append((uses, 1 / len(self.flows[d])))
            for link in crossings.keys() & self.y.keys():
                self.problem.addConstraint(linear(crossings[link]) <= self.y[link])

    def _respect_interfaces(self) -> None:
        """A node forms no more links than it has transmitters, receivers or duplex interfaces."""
        for number, pool in enumerate(self.data.pools):
            formed = [(self.y[link], 1) for link in pool.links if link in self.y]
            if len(formed) > pool.spare:
                self.problem.addConstraint(linear(formed) <= pool.spare, f"interfaces{number}")

    def _respect_hop_limits(self) -> None:
        for d, f, flow in self._each_flow():
            if (limit := self.data.demands[d].max_hops) < self._longest_path(d):
                hops = linear((uses, 1) for uses in flow.values())
                self.problem.addConstraint(hops <= limit * self.z[d], f"hops{d}{f}")

    def _carry_required_demands(self) -> None:
        for d in sorted(self.data.required):
            self.problem.addConstraint(self.z[d] >= 1, f"required{d}")

    def _open_the_sites_of_links(self) -> None:
        for site, links in self.data.links_at.items():
            for link in links:
                self.problem.addConstraint(self.y[link] <= self.y[site], f"site{site}_{link}")

    def _respect_budget(self) -> None:
        measure = self.units.cost_amount if self.units else _rounded_for(self.data.budget)
        costs = [(self.y[link], measure(cost)) for link, cost in self.data.costs.items()]
        if costs := [term for term in costs if term[1]]:
            self.problem.addConstraint(linear(costs) <= measure(self.data.budget), "budget")

    def forbid_cycles(self, d: int) -> None:
        """Each arc that the demand uses leads to a node of a higher rank, so its flow is a path.

        Only a user's own constraints could gain from a cycle, so the model starts without these.
        """
        arcs = {a: self.data.arcs[a] for a in self.x[d]}
        nodes = sorted({node for arc in arcs.values() for node in (arc.tail, arc.head)})
        for f, flow in self.flows[d].items():
            top = len(nodes) - 1
            rank = {v: self.problem.add_variable(f"rank{d}_{v}{f}", 0, top) for v in nodes}
            self.ranks |= {variable.name for variable in rank.values()}
            for a, (tail, head, *_) in arcs.items():
                rise = rank[head] - rank[tail] + len(nodes) * (1 - flow[a])
                self.problem.addConstraint(rise >= 1, f"rise{d}_{a}{f}")

    def worth(self, kind: Kind, worth: Mapping[int, float]) -> Any:
        return linear((self._pick(kind, item), value) for item, value in worth.items())

    def require(self, kind: Kind, worth: Mapping[int, int], least: int) -> None:
        self.problem.addConstraint(self.worth(kind, worth) >= least)

    def forbid_together(self, uses: list[Use]) -> None:
        together = linear((self.x[d][a], 1) for d, a in uses)
        self.problem.addConstraint(together <= len(uses) - 1)

    def _pick(self, kind: Kind, item: int) -> Any:
        """A variable of its own, since solvers disagree on the sign of an objective's constant."""
        if kind in ("carried", "standing"):
            return (self.z if kind == "carried" else self.y)[item]
        if (kind, item) not in self._picks:
            pick = self._picks[kind, item] = self._binary(f"{kind}{item}")
            if kind == "unformed":
                self.problem.addConstraint(pick + self.y[item] == 1)
            for a in (self.data.old_paths[item] or [-1]) if kind == "unmoved" else ():
                self.problem.addConstraint(pick + self.z[item] - self.x[item].get(a, 0) <= 1)
        return self._picks[kind, item]

    def ones(self, routing: Routing) -> set[str]:
        """The names of the variables that are 1 in a plan."""
        hops = [(d, a) for d, path in routing.items() for a in path]
        links = (self.data.formed(routing) | self.data.picked("standing", routing)) & self.y.keys()
        chosen = [*(self.x[d][a] for d, a in hops), *(self.z[d] for d, _ in hops)]
        for d, route in routing.items():
            for flow, path in zip(self.flows[d].values(), self.data.paths(d, route), strict=True):
                chosen += [flow[a] for a in path]
        picked = {kind: self.data.picked(kind, routing) for kind in {k for k, _ in self._picks}}
        chosen += [pick for (kind, item), pick in self._picks.items() if item in picked[kind]]
        return {variable.name for variable in (*chosen, *(self.y[link] for link in links))}

    def routing(self, values: Mapping[str, float]) -> Routing | None:
        """The paths of a solution. A stopped solver may hand back fractions, which are none."""
        choices = (*self.y.values(), *self.z.values(), *self.arc_variables())
        taken = {choice.name: values.get(choice.name, 0.0) for choice in choices}
        if any(abs(value - round(value)) > 1e-4 for value in taken.values()):
            return None

        def used(arcs: dict[int, Any]) -> list[int]:
            return [a for a, x in arcs.items() if taken[x.name] > 0.5]

        paths = {
            d: self.data.route_within(d, used(self.x[d]), [*map(used, self.flows[d].values())])
            for d, carried in self.z.items()
            if taken[carried.name] > 0.5
        }
        return paths if all(paths.values()) else None

    def arc_variables(self) -> list[Any]:
        pairs = (flow for _, f, flow in self._each_flow() if f)
        return [x for arcs in (*self.x.values(), *pairs) for x in arcs.values()]

    def _longest_path(self, d: int) -> int:
        return len({self.data.arcs[a].head for a in self.x[d]})

    def _binary(self, name: str) -> Any:
        return self.problem.add_variable(name, 0, 1, cat=pulp.LpInteger)


def _rounded_for(limit: int) -> Callable[[int], float]:
    step = scale_for(limit, MAX_FLOAT_COEFFICIENT)
    return lambda units: units // step


def linear(terms: Terms) -> Any:
    return pulp.lpSum(coefficient * variable for variable, coefficient in terms)
