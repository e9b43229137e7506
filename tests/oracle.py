"""The paper's four methods in plain Python on a NetworkX graph, with no short cuts.

The kernel must give the same routes, and its speed is measured against this.
"""

from collections import Counter, deque, namedtuple
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import combinations_with_replacement, islice

import networkx as nx

from optopo.costs import link_costs

Hop = namedtuple("Hop", "link tail head capacity ports")
Request = namedtuple("Request", "id source target size ways max_hops profit required protected")


NO_PLAN = -1


class Partial:
    """A topology under construction."""

    def __init__(self, graph, free, formed=(), load=(), paths=(), carried=0, second=()):
        self.graph, self.free, self.formed = graph, dict(free), set(formed)
        self.load, self.paths, self.carried = dict(load), dict(paths), carried
        self.second = dict(second)

    def copy(self):
        return Partial(*vars(self).values())

    def form(self, hop):
        if hop.link not in self.formed:
            self.formed.add(hop.link)
            for port in hop.ports:
                self.free[port] -= 1

    def route(self, demand, path):
        for hop in path:
            self.form(hop)
            for way, size in zip(
                ((hop.link, hop.tail), (hop.link, hop.head)), demand.ways, strict=True
            ):
                self.load[way] = self.load.get(way, 0) + size
        self.paths[demand.id] = [hop.link for hop in path]
        self.carried += demand.profit
        return self

    def rank(self):
        return len(self.graph.graph["required"] & self.paths.keys()), self.carried

    def within_budget(self):
        cost, budget = self.graph.graph["cost"], self.graph.graph["budget"]
        return budget is None or cost(self.formed) <= Fraction(str(budget))

    def usable(self, hop, demand):
        there, back = demand.ways
        if hop.link in self.formed:
            return self.load.get((hop.link, hop.tail), 0) + there <= hop.capacity and (
                not back or self.load.get((hop.link, hop.head), 0) + back <= hop.capacity
            )
        return max(there, back) <= hop.capacity and all(self.free[port] for port in hop.ports)

    def affordable(self, path):
        needed = Counter(port for hop in path if hop.link not in self.formed for port in hop.ports)
        return all(count <= self.free[port] for port, count in needed.items())

    def with_each_route(self, demand):
        """A copy for each path that fits or, if the demand is protected, for each disjoint pair."""
        graph, ends = self.graph, (demand.source, demand.target)
        every = nx.all_simple_edge_paths(graph, *ends, demand.max_hops)
        paths = ([graph.edges[edge]["hop"] for edge in edges] for edges in every)
        paths = [path for path in paths if self.fits(demand, path)]
        if not demand.protected:
            yield from (self.copy().route(demand, path) for path in paths)
            return
        for first, second in combinations_with_replacement(paths, 2):
            optical = {hop.link for hop in first if hop.ports}
            rest = [hop for hop in second if hop not in first]
            if optical.isdisjoint(hop.link for hop in second):
                both = self.copy().route(demand, first)
                if both.fits(demand, rest):
                    both.route(demand._replace(profit=0), rest)
                    both.paths[demand.id] = [hop.link for hop in first]
                    both.second = {**both.second, demand.id: [hop.link for hop in second]}
                    yield both

    def fits(self, demand, path):
        return all(self.usable(hop, demand) for hop in path) and self.affordable(path)

    def shortest_paths(self, demand):
        """The demand's feasible simple paths of fewest hops, by link positions."""
        distance, queue = {demand.target: 0}, deque([demand.target])
        while queue:
            for hop in self.graph.nodes[queue.popleft()]["in"]:
                if hop.tail not in distance and self.usable(hop, demand):
                    distance[hop.tail] = distance[hop.head] + 1
                    queue.append(hop.tail)

        def extend(path, nodes, hops_left):
            if nodes[-1] == demand.target:
                yield path
                return
            for hop in self.graph.nodes[nodes[-1]]["out"]:
                near_enough = distance.get(hop.head, hops_left) < hops_left
                if near_enough and hop.head not in nodes and self.usable(hop, demand):
                    yield from extend([*path, hop], [*nodes, hop.head], hops_left - 1)

        for hops in range(distance.get(demand.source, demand.max_hops + 1), demand.max_hops + 1):
            found = False
            for path in extend([], [demand.source], hops):
                if not self.graph.graph["duplex"] or self.affordable(path):
                    found = True
                    yield path
            if found:
                return

    def complete(self, demands):
        for demand in demands:
            if path := next(self.shortest_paths(demand), None):
                self.route(demand, path)
        return self


def start(instance):
    """The topology of the fixed links alone, and the demands in the order of the heuristic."""
    graph, free = nx.MultiDiGraph(duplex=instance.duplex), {}
    for node in instance.nodes:
        graph.add_node(node.id, out=[], **{"in": []})
        for kind in ("tx", "rx", "interfaces"):
            count = getattr(node, kind)
            free[node.id, kind] = float("inf") if count is None else count
    state = Partial(graph, free)
    kinds = ("interfaces", "interfaces") if instance.duplex else ("tx", "rx")
    for link in instance.links:
        ends = (link.source, link.target)
        for tail, head in [ends, ends[::-1]] if instance.duplex else [ends]:
            ports = () if link.wired else tuple(zip(ends, kinds, strict=True))
            hop = Hop(link.id, tail, head, Decimal(str(link.capacity)), ports)
            graph.add_edge(tail, head, link.id, hop=hop)
            graph.nodes[tail]["out"].append(hop)
            graph.nodes[head]["in"].append(hop)
        if link.fixed or link.wired:
            state.form(hop)
    demands = []
    for d in instance.demands:
        ways = Decimal(str(d.bandwidth)), Decimal(str(d.return_bandwidth or 0))
        profit = sum(ways) if d.profit is None else Decimal(str(d.profit))
        hops = d.max_hops or len(graph) - 1
        rules = hops, profit, d.required, d.protected
        demands.append(Request(d.id, d.source, d.target, sum(ways), ways, *rules))
    graph.graph["required"] = {d.id for d in demands if d.required}
    graph.graph["budget"] = instance.budget
    graph.graph["cost"] = cost_function(instance)
    return state, sorted(demands, key=lambda demand: (not demand.required, -demand.size))


def solve(instance, method, k=4):
    """The link ids of each carried demand."""
    state, pending = start(instance)
    if method == "heuristic":
        return state.complete(pending).paths
    while pending:
        best = None
        for demand in pending[:1] if method == "route" else pending:
            rest = [other for other in pending if other is not demand]
            for path in islice(state.shortest_paths(demand), 1 if method == "index" else k):
                value = state.copy().route(demand, path).complete(rest).rank()
                if best is None or value > best[0]:
                    best = value, demand, path, rest
        if best is None:
            pending = pending[1:]
        else:
            _, demand, path, pending = best
            state.route(demand, path)
    return state.paths


@cache
def optimum(instance):
    """The greatest profit, or `NO_PLAN`, by trying every simple path of every demand."""

    def best(state, demands, record):
        if state.carried + sum(d.profit for d in demands) <= record or not state.within_budget():
            return record
        if not demands:
            return state.carried
        demand, *rest = demands
        for routed in state.with_each_route(demand):
            record = best(routed, rest, record)
        return record if demand.required else best(state, rest, record)

    return float(best(*start(instance), NO_PLAN))


def every_plan(instance):
    """Each valid plan as a `Partial`, for instances of a few demands."""

    def extend(state, demands):
        if not state.within_budget():
            return
        if not demands:
            yield state
            return
        demand, *rest = demands
        if not demand.required:
            yield from extend(state, rest)
        for routed in state.with_each_route(demand):
            yield from extend(routed, rest)

    return extend(*start(instance))


def cost_function(instance):
    """The exact cost of some links by their ids, with the sites that they open."""
    costs = {k: Fraction(str(c)) for k, c in link_costs(instance, instance.links).items()}
    sites = {node.id: Fraction(str(node.cost or 0)) for node in instance.nodes}
    sites |= {end: 0 for k in instance.links if k.fixed for end in (k.source, k.target)}
    ends = {k.id: () if k.always_formed else (k.source, k.target) for k in instance.links}

    def cost(links):
        opened = {site for link in links for site in ends[link]}
        return sum(costs[link] for link in links) + sum(sites[site] for site in opened)

    return cost


def cost_of(instance, links):
    return cost_function(instance)(links)
