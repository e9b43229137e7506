"""The problem as clauses and knapsacks, for a solver that learns from conflicts and has no LP.

y[l]          link l is formed, or site l is open
z[d]          demand d is carried
x[d][a]       demand d uses arc a
visits[d][v]  demand d passes node v

A protected demand has two flows in place of x, each with its visits, and x is their union.

The constraints on nodes and cuts are redundant. They are there because they show a conflict long
before every path is chosen.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from ..provers.data import Data, Kind, Routing, Use
from ..provers.reduction import usable_arcs
from ..provers.scaling import scale_for
from .cuts import Cut, congested_cuts
from .library import cp_model

Terms = Iterable[tuple[Any, int]]

# Sums of such numbers are exact in 64 bits, and in the doubles in which CP-SAT reports bounds.
MAX_COEFFICIENT = 2**40
# The cuts grow with the square of the nodes. Some, with few exits, also count demands in transit.
_CUTS_A_PAIR_OF_NODES, _MOST_CUTS = 3, 1200
_SHARE_WITH_TRANSIT = 1 / 6
_WEIGHT_OF_EXITS = 1.5


class Model:
    def __init__(self, data: Data) -> None:
        self.data, self.program = data, cp_model.CpModel()
        most_profitable_first = sorted(data.demands, key=lambda d: -data.profits[d])
        self.z = self._booleans(most_profitable_first)
        self.y = self._booleans(sorted(data.links - data.fixed_links))
        self.x = {d: self._booleans(usable_arcs(data, data.demands[d])) for d in self.z}
        self.flows = {d: self._flows_of(d) for d in self.z}
        self._all_visits = {d: [self._follow_one_path(d, f) for f in self.flows[d]] for d in self.z}
        self.visits = {d: first for d, (first, *_) in self._all_visits.items()}
        self._any_visit: dict[int, dict[frozenset[int], Any]] = {d: {} for d in self.z}
        self._unmoved: dict[int, Any] = {}
        self._scale = scale_for(max(arc.capacity for arc in data.arcs.values()), MAX_COEFFICIENT)

        self._form_the_links_in_use()
        self._respect_interfaces()
        self._respect_hop_limits()
        self._respect_capacity()
        self._carry_required_demands()
        self._respect_budget()
        self._fit_through_nodes()
        self._fit_through_cuts()
        self.program.add_decision_strategy(
            list(self.z.values()), cp_model.CHOOSE_FIRST, cp_model.SELECT_MAX_VALUE
        )

    def _flows_of(self, d: int) -> list[dict[int, Any]]:
        """Both paths of a protected demand may use a wired arc, but only one an optical link."""
        if not self.data.demands[d].protected:
            return [self.x[d]]
        flows = [self._booleans(self.x[d]) for _ in range(2)]
        crossings: defaultdict[int, list[Any]] = defaultdict(list)
        for a, uses in self.x[d].items():
            either = [flow[a] for flow in flows]
            self.program.add_bool_or(~uses, *either)
            for on_path in either:
                self.program.add_implication(on_path, uses)
            if not self.data.arcs[a].wired:
                crossings[self.data.arcs[a].link] += either
        for ways in crossings.values():
            self.program.add_at_most_one(ways)
        return flows

    def _follow_one_path(self, d: int, flow: dict[int, Any]) -> dict[int, Any]:
        """A visited node has one arc in and one out. A stray cycle only wastes capacity."""
        source, target, *_ = self.data.demands[d]
        leaving, entering, between = defaultdict(list), defaultdict(list), defaultdict(list)
        for a, uses in flow.items():
            tail, head, *_ = self.data.arcs[a]
            leaving[tail].append(uses)
            entering[head].append(uses)
            between[min(tail, head), max(tail, head)].append(uses)
        visits = self._booleans(sorted({*leaving, *entering} - {source, target}))
        for visited in visits.values():
            self.program.add_implication(visited, self.z[d])
        visits[source] = visits[target] = self.z[d]
        for node, visited in visits.items():
            if node != target:
                self.program.add_exactly_one(~visited, *leaving[node])
            if node != source:
                self.program.add_exactly_one(~visited, *entering[node])
        for there_or_back in between.values():
            if len(there_or_back) > 1:
                self.program.add_at_most_one(there_or_back)
        return visits

    def _form_the_links_in_use(self) -> None:
        users = defaultdict(list)
        for arcs in self.x.values():
            for a, uses in arcs.items():
                users[self.data.arcs[a].link].append(uses)
        for site, links in self.data.links_at.items():
            users[site] = [self.y[link] for link in links]
        for link, formed in self.y.items():
            for uses in users[link]:
                self.program.add_implication(uses, formed)
            if link not in self.data.built:
                self.program.add_bool_or(~formed, *users[link])

    def _respect_interfaces(self) -> None:
        for pool in self.data.pools:
            self._at_most(pool.spare, ((self.y[link], 1) for link in pool.links if link in self.y))

    def _respect_hop_limits(self) -> None:
        for d, each in self._all_visits.items():
            for visits in each:
                self._at_most(self.data.demands[d].max_hops + 1, ((v, 1) for v in visits.values()))

    def _respect_capacity(self) -> None:
        terms = defaultdict(list)
        for a, (d, way), size in self.data.loads(self.x):
            terms[a].append((self.x[d][way], size))
        for a, arc in self.data.arcs.items():
            step = scale_for(arc.capacity, MAX_COEFFICIENT)
            self._at_most(arc.capacity // step, ((uses, size // step) for uses, size in terms[a]))

    def _carry_required_demands(self) -> None:
        for d in sorted(self.data.required):
            self.program.add_bool_or(self.z[d])

    def _respect_budget(self) -> None:
        step = scale_for(self.data.budget, MAX_COEFFICIENT)
        costs = ((self.y[link], cost // step) for link, cost in self.data.costs.items())
        self._at_most(self.data.budget // step, costs)

    def _fit_through_nodes(self) -> None:
        """What leaves a node, and what enters it, fits the widest links that it can form."""
        wired = {end for arc in self.data.arcs.values() if arc.wired for end in arc[:2]}
        for node in range(self.data.nodes):
            leaving, entering, paths = [], [], 1 if node in wired else 2
            for d, visits in ((d, v) for d, each in self._all_visits.items() for v in each[:paths]):
                if node in visits:
                    source, target, forward, reverse, *_ = self.data.demands[d]
                    leaves, enters = node != target, node != source
                    leaving.append((visits[node], forward * leaves + reverse * enters))
                    entering.append((visits[node], forward * enters + reverse * leaves))
            for terms, most in ((leaving, self.data.sends), (entering, self.data.receives)):
                self._at_most(most[node] // self._scale, self._scaled(terms))

    def _fit_through_cuts(self) -> None:
        """The traffic out of a set of nodes fits the links that are formed out of it."""
        nodes = self.data.nodes
        cuts = congested_cuts(self.data, min(_CUTS_A_PAIR_OF_NODES * nodes**2, _MOST_CUTS))
        narrow = sorted(
            (cut for cut in cuts if 1 < len(cut.inside) < nodes - 1),
            key=lambda cut: -sum(cut.leaving.values()) / len(cut.exits) ** _WEIGHT_OF_EXITS,
        )[: int(_SHARE_WITH_TRANSIT * len(cuts))]
        # Small sides first, so that larger ones can be made of them.
        for cut in sorted(narrow, key=lambda cut: min(len(cut.inside), nodes - len(cut.inside))):
            self._fit_out_of(cut, dict(self._in_transit(cut.inside)))
        with_transit = {cut.inside for cut in narrow}
        for cut in cuts:
            if cut.inside not in with_transit:
                self._fit_out_of(cut, {})

    def _in_transit(self, inside: frozenset[int]) -> Iterator[tuple[int, Any]]:
        """A demand with both ends on one side leaves the set if it visits the other side."""
        for d, (source, target, *_) in self.data.demands.items():
            side = source in inside
            beyond = frozenset(node for node in self.visits[d] if (node in inside) != side)
            if beyond and side == (target in inside):
                yield d, self._visits_any(d, beyond)

    def _visits_any(self, d: int, nodes: frozenset[int]) -> Any:
        """A variable that a visit to any of the nodes makes true, by way of those of subsets."""
        known = self._any_visit[d]
        if nodes not in known:
            reasons, rest = [], set(nodes)
            for subset in sorted(filter(nodes.issuperset, known), key=len, reverse=True):
                if len(subset & rest) > 1:
                    reasons.append(known[subset])
                    rest -= subset
            known[nodes] = self.program.new_bool_var("")
            for reason in (*reasons, *(self.visits[d][node] for node in rest)):
                self.program.add_implication(reason, known[nodes])
        return known[nodes]

    def _fit_out_of(self, cut: Cut, in_transit: Mapping[int, Any]) -> None:
        """The two ways of a demand in transit may take two exits, so each is rounded alone."""
        load = self._scaled((self.z[d], size) for d, size in cut.leaving.items())
        for d, visit in in_transit.items():
            request = self.data.demands[d]
            load.append((visit, request.forward // self._scale + request.reverse // self._scale))
        total = sum(size for _, size in load)
        exits = [(arc.link, min(arc.capacity // self._scale, total)) for arc in cut.exits]
        installed = sum(room for link, room in exits if link not in self.y)
        formed = [(self.y[link], -room) for link, room in exits if link in self.y]
        self._at_most(installed, load + formed)

    def worth(self, kind: Kind, worth: Mapping[int, int]) -> Any:
        return _linear((self._pick(kind, item), value) for item, value in worth.items())

    def require(self, kind: Kind, worth: Mapping[int, int], least: int) -> None:
        self.program.add(self.worth(kind, worth) >= least if worth else least <= 0)

    def forbid_together(self, uses: list[Use]) -> None:
        self.program.add_bool_or([~self.x[d][a] for d, a in uses])

    def _pick(self, kind: Kind, item: int) -> Any:
        if kind == "standing":
            return self.y[item]
        if kind != "unmoved":
            return self.z[item] if kind == "carried" else ~self.y[item]
        if item not in self._unmoved:
            unmoved = self._unmoved[item] = self.program.new_bool_var("")
            for a in self.data.old_paths[item] or [-1]:
                self.program.add_bool_or(~unmoved, ~self.z[item], self.x[item].get(a, False))
        return self._unmoved[item]

    def routing(self, is_true: Callable[[Any], bool]) -> Routing:
        def used(arcs: dict[int, Any]) -> list[int]:
            return [a for a, uses in arcs.items() if is_true(uses)]

        return {
            d: self.data.route_within(d, used(self.x[d]), [*map(used, self.flows[d])])
            for d, carried in self.z.items()
            if is_true(carried)
        }

    def _scaled(self, terms: Terms) -> list[tuple[Any, int]]:
        return [(variable, size // self._scale) for variable, size in terms]

    def _at_most(self, limit: int, terms: Terms) -> None:
        """A constraint, unless it could never be broken."""
        terms = [term for term in terms if term[1]]
        if sum(weight for _, weight in terms if weight > 0) > limit:
            self.program.add(_linear(terms) <= limit)

    def _booleans(self, keys: Iterable[int]) -> dict[int, Any]:
        return {key: self.program.new_bool_var("") for key in keys}


def _linear(terms: Terms) -> Any:
    variables, weights = zip(*terms, strict=True)
    return cp_model.LinearExpr.weighted_sum(variables, weights)
