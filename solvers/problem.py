"""An instance as whole numbers and arrays, and paths back into a plan."""

import copy
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from optopo.costs import link_costs, site_costs
from optopo.extension import allowed_removals
from optopo.model import Instance
from optopo.model.instance import has_profits
from optopo.model.items import exact_profit
from optopo.model.removals import fewest_removals
from optopo.plan import Plan
from optopo.plan.records import Extension, hops_of, objective_of
from optopo.support.decimals import as_decimal

from .kernel.disjoint import Pairs, new_pairs
from .kernel.jit import Array
from .kernel.protection import split
from .kernel.state import ARC, CLOSED, DEMAND, LINK, NO_BUDGET, Network, State

# The arcs of each carried demand, by the demand's position in the instance. Those of a protected
# one are two paths, which `kernel.protection` can tell apart.
Routing = dict[int, list[int]]

_LARGEST_TOTAL, LARGEST_COST = 2**61, 2**40
_PATH_TABLE_CELLS = 4_000_000


class Limits(NamedTuple):
    """The rules of `optopo.replan` that an instance cannot state, by ids.

    ``built`` is empty where those links are fixed. Of the ``served`` demands, a plan must carry
    ``least_served``.
    """

    built: Sequence[str] = ()
    most_removals: int = 0
    served: frozenset[str] = frozenset()
    least_served: int = 0

    @classmethod
    def of(cls, instance: Instance, extension: Extension) -> "Limits":
        most = allowed_removals(instance, extension)
        return cls(extension.built if most else (), most, frozenset(extension.served))


class Problem:
    """An instance in whole numbers, which are the same whichever units the user typed.

    A demand's size and its worth are kept apart. ``ways`` has what it sends and what it returns,
    and ``bandwidth`` their sum; these and ``capacity`` (by link) are multiples of ``unit``.
    ``profit`` is what the methods maximise, in multiples of ``profit_unit``. ``fixed`` links are
    always formed. ``budget`` is in the unit of `costs`, or ``None`` if no plan could exceed it.

    All these are exact. Where they would overflow 64 bits, the kernel's copies in ``network`` are
    coarser: bandwidths and costs are rounded up and limits down, so that plans stay feasible.
    """

    def __init__(self, instance: Instance, limits: Limits | None = None) -> None:
        self.instance, self.extends = instance, limits is not None
        built, self.most_removals, served, self.least_served = limits or Limits()
        link_at = {link.id: k for k, link in enumerate(instance.links)} if built else {}
        self.built = [link_at[link] for link in built]
        self.served = frozenset(d for d, each in enumerate(instance.demands) if each.id in served)
        self.nodes = len(instance.nodes)
        self.unit, self.ways, self.capacity = _whole_numbers(instance)
        self.bandwidth = [forward + reverse for forward, reverse in self.ways]
        self.kernel_scale = _scale_for(sum(self.bandwidth))
        self.has_profits = has_profits(instance)
        self.profit_unit, self.profit = self.unit, self.bandwidth
        if self.has_profits:
            self.profit_unit, self.profit = _in_steps([exact_profit([d]) for d in instance.demands])
        self.required = frozenset(d for d, demand in enumerate(instance.demands) if demand.required)
        self.profit_scale = _scale_for(
            sum(self.profit) * (1 + 2 * len(self.required | self.served))
        )
        self.protected = frozenset(d for d, each in enumerate(instance.demands) if each.protected)
        self.wired = np.array([link.wired for link in instance.links], np.bool_)
        self.fixed = np.array([link.always_formed for link in instance.links], np.bool_)
        self.network = self._network()
        self._set_worth()
        # The two pools of interfaces that each link draws on.
        self.pools = np.stack([self.network.links[end] for end in ("pool", "far_pool")]).astype(
            np.intp
        )
        self.spare_interfaces = self._spare_interfaces()
        self.formable: Array = self.fixed | (self.spare_interfaces[self.pools] > 0).all(axis=0)
        self.budget: int | None = None
        self.has_site_costs = any(node.cost for node in instance.nodes) and any(self.site_costs)
        if instance.budget is not None:
            self._set_budget(Fraction(as_decimal(instance.budget)) // self._costs[0])
        if self.has_site_costs and self.budget is None:
            self._set_kernel_site_costs([cost // self.cost_step for cost in self.site_costs])
        # Wide enough for any path in all but huge networks, where a solver may have to widen it.
        self.width = min(self.nodes, max(64, _PATH_TABLE_CELLS // (len(self.bandwidth) + 1))) + 1

    def empty_state(self, links: Array | None = None) -> State:
        """Given ``links``, those are formed for good, and no other can be."""
        arcs, free = self.network.arcs, self.spare_interfaces * (links is None)
        formed, usable = (self.fixed, self.formable) if links is None else (links, links)
        room = np.where(usable[arcs["link"]], arcs["capacity"], CLOSED)
        return State(room, formed.astype(np.int32), free)

    def with_reserved(self, links: Array) -> "Problem":
        """These candidates take interfaces and budget, which must suffice, but carry nothing."""
        if not links.any():
            return self
        problem = copy.copy(self)
        problem.spare_interfaces = spare = self.spare_interfaces - self.by_pool(links).astype(
            np.int32
        )
        problem.formable = self.fixed | (
            (spare[self.pools] > 0).all(axis=0) & self.formable & ~links
        )
        for name in ("node_capacities", "budget_shares"):
            vars(problem).pop(name, None)
        if self.budget is not None:
            paid = self.sites_of(links).tolist()
            sites = [
                cost * (not is_paid) for cost, is_paid in zip(self.site_costs, paid, strict=True)
            ]
            problem._costs = (*self._costs[:2], sites)
            problem._set_budget(self.budget - self.cost_of(links))
        return problem

    def by_pool(self, by_link: Array) -> Array:
        """For each pool, the sum over its links. Of a mask, that is the interfaces they take."""
        pools = len(self.network.first_member) - 1
        return np.bincount(self.pools.ravel(), np.tile(by_link, 2), pools)

    @cached_property
    def node_capacities(self) -> tuple[list[int], list[int]]:
        """What each node can send, and what it can receive, if it picks its widest links."""
        totals = [sum(widest) for widest in self.greatest_by_pool(self.capacity)]
        return totals[: self.nodes], totals[-self.nodes :]

    def greatest_by_pool(self, by_link: list[int]) -> Iterator[list[int]]:
        """For each pool, the values of its fixed links and the greatest that it can add to them."""
        first, members = self.network.first_member.tolist(), self.network.members.tolist()
        fixed, optional = self.fixed.tolist(), (self.formable & ~self.fixed).tolist()
        for pool, spare in enumerate(self.spare_interfaces.tolist()):
            links = members[first[pool] : first[pool + 1]]
            greatest = sorted((by_link[k] for k in links if optional[k]), reverse=True)[:spare]
            yield greatest + [by_link[k] for k in links if fixed[k]]

    def new_pairs(self) -> Pairs | None:
        return new_pairs(self.nodes, self.wired) if self.protected else None

    @cached_property
    def fewest_links(self) -> Array:
        """By pool, the links that a protected demand needs if it ends there: two, unless wired."""
        return np.asarray(2 - (self.by_pool(self.wired) > 0))

    def end_pools(self, demands: Iterable[int]) -> Array:
        """For each of these, a column with the pools that it leaves from and arrives at."""
        requests = self.network.demands[list(demands)]
        arriving = requests["target"] + (0 if self.network.duplex else self.nodes)
        return np.stack([requests["source"], arriving])

    def path_table(self, rows: int | None = None) -> Array:
        return np.zeros((len(self.bandwidth) if rows is None else rows, self.width), np.uint32)

    def routing_order(self) -> list[int]:
        """The required demands and then the others, each by decreasing bandwidth."""
        sizes = [demand.total_bandwidth for demand in self.instance.demands]
        order = sorted(range(len(sizes)), key=sizes.__getitem__, reverse=True)
        return (
            sorted(order, key=self.required.__contains__, reverse=True) if self.required else order
        )

    def profit_of(self, demands: Iterable[int]) -> int:
        return sum(self.profit[demand] for demand in demands)

    def rank(self, routing: Routing) -> tuple[int, int]:
        """Orders routings that may lack required demands. The greatest is the best."""
        return len(self.required & routing.keys()), self.profit_of(routing)

    def cost_of(self, links: Array) -> int:
        """Of a mask of links, with the sites that they open."""
        sites = np.flatnonzero(self.sites_of(links)).tolist() if self.has_site_costs else ()
        cost = sum(self.costs[link] for link in np.flatnonzero(links).tolist())
        return cost + sum(self.site_costs[site] for site in sites)

    def sites_of(self, links: Array) -> Array:
        """By node, how many of these links end there and are new."""
        ends = self.pools[:, links & ~self.fixed] % max(self.nodes, 1)
        return np.bincount(ends.ravel(), minlength=self.nodes)

    def affords(self, links: Array) -> bool:
        return self.budget is None or self.cost_of(links) <= self.budget

    def admits(self, routing: Routing) -> bool:
        """Whether it meets the required and served demands, removals, protection and budget."""
        return (
            self.required <= routing.keys()
            and len(self.served & routing.keys()) >= self.least_served
            and len(self.removals(routing)) <= self.most_removals
            and not self.lacking_protection(routing)
            and (self.budget is None or self.affords(self.links_of(routing)))
        )

    def removals(self, routing: Routing) -> list[int]:
        """The fewest built links that must come down for it."""
        if not self.built:
            return []
        formed = self.links_of(routing) & ~self.fixed
        near, far = self.pools
        unused = [
            (link, int(near[link]), int(far[link])) for link in self.built if not formed[link]
        ]
        formed[self.built] = True
        lacking = (self.by_pool(formed) - self.spare_interfaces).astype(int).tolist()
        return fewest_removals({pool: n for pool, n in enumerate(lacking) if n > 0}, unused)

    def lacking_protection(self, routing: Routing) -> set[int]:
        """The protected demands that have a single path, unless all of that is wired."""

        def is_single(path: list[int]) -> bool:
            arcs = self.network.arcs[path]
            is_simple = (arcs["tail"][1:] == arcs["head"][:-1]).all()
            return bool(is_simple and not self.wired[arcs["link"]].all())

        return {demand for demand in self.protected & routing.keys() if is_single(routing[demand])}

    @property
    def costs(self) -> list[int]:
        """By link, as whole numbers."""
        return self._costs[1]

    @property
    def site_costs(self) -> list[int]:
        """By node, in the unit of `costs`. A site with a fixed link costs nothing."""
        return self._costs[2]

    @property
    def cost_step(self) -> int:
        """What compiled code divides costs by, where no budget sets their unit."""
        return max([0, *self.costs, *self.site_costs]) // LARGEST_COST + 1

    @cached_property
    def _costs(self) -> tuple[Fraction, list[int], list[int]]:
        instance, sites = self.instance, site_costs(self.instance)
        links = link_costs(instance, instance.links).values()
        unit, costs = _in_steps([*links, *(sites.get(node.id, 0) for node in instance.nodes)])
        return unit, costs[: len(links)], costs[len(links) :]

    @cached_property
    def budget_shares(self) -> Array:
        """By link, the share of the budget that it takes."""
        if not self.budget:
            return np.zeros(len(self.capacity))
        return np.array([min(cost, self.budget) / self.budget for cost in self.costs])

    def links_of(self, routing: Routing) -> Array:
        """A mask of the links that a routing uses."""
        used = np.zeros(len(self.capacity), np.bool_)
        used[self.network.arcs["link"][np.fromiter(chain(*routing.values()), np.intp)]] = True
        return used

    def legs(self, demands: Iterable[int]) -> Iterator[tuple[int, int, int, int, int]]:
        """Each way that has traffic: its demand, its ends, its size and its part of the profit."""
        sources, targets = (self.network.demands[end].tolist() for end in ("source", "target"))
        for demand in demands:
            (forward, reverse), source, target = self.ways[demand], sources[demand], targets[demand]
            profit = self.profit[demand]
            back = reverse and profit * reverse // (forward + reverse)
            if forward:
                yield demand, source, target, forward, profit - back
            if reverse:
                yield demand, target, source, reverse, back

    def amount(self, units: int) -> float:
        """A bandwidth in the user's own unit."""
        return float(units * self.unit)

    def profit_amount(self, units: int) -> float:
        return float(units * self.profit_unit)

    def cost_amount(self, units: int) -> float:
        return float(units * self._costs[0])

    def figures(self, demands: Iterable[int], profit: int) -> dict[str, Any]:
        """Of a plan that carries these demands at that profit, by the names in `Progress`."""
        if not self.has_profits:
            return {"throughput": self.amount(profit)}
        carried = sum(self.bandwidth[demand] for demand in demands)
        return {"throughput": self.amount(carried), "profit": self.profit_amount(profit)}

    def plan(self, routing: Routing, *, bound: int | None = None, cut_short: bool = False) -> Plan:
        demands, links = self.instance.demands, self.instance.links
        arcs, first, second = (
            self.network.arcs[["tail", "head", "link"]].tolist(),
            dict(routing),
            {},
        )
        for d in self.protected & routing.keys():
            target = self.network.demands["target"][d]
            first[d], second[d] = split(routing[d], target, arcs.__getitem__)
        paths, protection = (
            {demands[d].id: [links[arcs[a][2]].id for a in path] for d, path in each.items()}
            for each in (first, second)
        )
        plan = Plan.from_paths(self.instance, paths, protection=protection)
        if standing := set(self.built) - set(self.removals(routing)):
            formed = {*plan.links, *(links[link].id for link in standing)}
            plan = replace(plan, links=tuple(link.id for link in links if link.id in formed))
        if bound is None:
            return replace(plan, cut_short=cut_short)
        if bound == self.profit_of(routing):
            return replace(plan, status="optimal", upper_bound=objective_of(plan))
        return replace(plan, upper_bound=self.profit_amount(bound), cut_short=cut_short)

    def routing(self, plan: Plan) -> Routing:
        """The reverse of `plan`, for a plan that has passed the checker."""
        demand_at = {demand.id: d for d, demand in enumerate(self.instance.demands)}
        return {
            demand_at[route.demand]: [self.arc_at[link, tail] for link, tail, _ in hops_of(route)]
            for route in plan.routes
        }

    @cached_property
    def arc_at(self) -> dict[tuple[str, str], int]:
        """By the ids of its link and its tail."""
        return {
            (self.instance.links[link].id, self.instance.nodes[tail].id): arc
            for arc, (tail, _, link, *_) in enumerate(self.network.arcs.tolist())
        }

    def _network(self) -> Network:
        instance, nodes = self.instance, self.nodes
        position = {node.id: index for index, node in enumerate(instance.nodes)}
        sources = np.array([position[link.source] for link in instance.links], np.uint32)
        targets = np.array([position[link.target] for link in instance.links], np.uint32)

        demands = np.zeros(len(instance.demands), DEMAND)
        demands["source"] = [position[demand.source] for demand in instance.demands]
        demands["target"] = [position[demand.target] for demand in instance.demands]
        demands["max_hops"] = [min(d.max_hops or nodes, nodes - 1) for d in instance.demands]
        demands["protected"] = [demand.protected for demand in instance.demands]
        for side, way in enumerate(("forward", "reverse")):
            demands[way] = [-(-sizes[side] // self.kernel_scale) for sizes in self.ways]
        demands["bandwidth"] = demands["forward"] + demands["reverse"]

        directions = 2 if instance.duplex else 1
        tails = np.column_stack([sources, targets])[:, :directions].ravel()
        heads = np.column_stack([targets, sources])[:, :directions].ravel()
        order, first_arc = _grouped(tails, nodes)
        arcs = np.zeros(len(order), ARC)
        arcs["tail"], arcs["head"], arcs["link"] = tails[order], heads[order], order // directions
        arcs["capacity"] = self._kernel_capacities(int(demands["bandwidth"].sum()))[arcs["link"]]

        links = np.zeros(len(sources), LINK)
        arcs_of_link = np.argsort(order).reshape(-1, directions)
        links["arc"], links["reverse_arc"] = arcs_of_link[:, 0], arcs_of_link[:, -1]
        arcs["reverse"][arcs_of_link] = arcs_of_link[:, ::-1]
        links["pool"], links["far_pool"] = sources, targets + (0 if instance.duplex else nodes)
        ends = np.column_stack([links["pool"], links["far_pool"]]).ravel()
        members, first_member = _grouped(ends, nodes if instance.duplex else 2 * nodes)
        return Network(instance.duplex, first_arc, arcs, links, first_member, members // 2, demands)

    def _set_worth(self) -> None:
        """In the kernel, a required or served demand has a ``bonus`` above all profits together.

        Every plan has at least the ``bonuses``.
        """
        demands = self.network.demands
        demands["worth"] = demands["bandwidth"]
        if self.has_profits or self.required or self.served:
            demands["worth"] = [-(-profit // self.profit_scale) for profit in self.profit]
        self.bonus = int(demands["worth"].sum()) + 1
        demands["worth"][list(self.required | self.served)] += self.bonus
        least = max(len(self.required), len(self.required - self.served) + self.least_served)
        self.bonuses = self.bonus * least

    def _set_budget(self, budget: int) -> None:
        """This also closes the links that alone exceed it, and gives the kernel the costs."""
        too_dear = np.array([cost > budget for cost in self.costs], np.bool_) & ~self.fixed
        self.formable = self.formable & ~too_dear
        total, links = self.cost_of(self.formable), self.network.links.copy()
        # Each link is in two pools, so no plan costs more than half of what all pools could spend.
        dearest = sum(map(sum, self.greatest_by_pool(self.costs))) // 2 + sum(self.site_costs)
        self.budget, scale = budget if dearest > budget else None, _scale_for(total)
        links["cost"] = [-(-min(cost, total) // scale) for cost in self.costs]
        limit = NO_BUDGET if self.budget is None else budget // scale
        arcs = self.network.arcs.copy()
        arcs["capacity"][too_dear[arcs["link"]]] = CLOSED  # even once interfaces are free
        self.network = self.network._replace(arcs=arcs, links=links, budget=limit)
        if self.has_site_costs:
            self._set_kernel_site_costs([-(-min(c, total) // scale) for c in self.site_costs])

    def _set_kernel_site_costs(self, costs: list[int]) -> None:
        self.network = self.network._replace(site_costs=np.array(costs, np.int64))

    def _kernel_capacities(self, kernel_total: int) -> Array:
        total = sum(self.bandwidth)
        return np.array(
            [
                kernel_total if size == total else size // self.kernel_scale
                for size in self.capacity
            ],
            np.int64,
        )

    def _spare_interfaces(self) -> Array:
        """What the fixed links leave of each pool. An unlimited pool has more than it could use."""
        nodes, links = self.instance.nodes, self.network.links
        if self.instance.duplex:
            counts = [node.interfaces for node in nodes]
        else:
            counts = [node.tx for node in nodes] + [node.rx for node in nodes]
        plenty = len(links) + 2
        spare = np.array([plenty if n is None else min(n, plenty) for n in counts], np.int32)
        optical = np.array([k.fixed and not k.wired for k in self.instance.links], np.bool_)
        return (spare - self.by_pool(optical)).astype(np.int32)


def routing_of(paths: Array, demands: list[int] | None = None) -> Routing:
    """The rows of a kernel path table that hold a path, among those of ``demands`` if given."""
    rows = list(range(len(paths))) if demands is None else demands
    hops = zip(rows, paths[rows, 0].tolist(), strict=True)
    return {d: paths[d, 1 : count + 1].tolist() for d, count in hops if count}


def _grouped(keys: Array, groups: int) -> tuple[Array, Array]:
    """The positions of ``keys`` in stable sorted order, and where each group starts in them."""
    order = np.argsort(keys, kind="stable")
    starts = np.searchsorted(keys[order], np.arange(groups + 1))
    return order.astype(np.uint32), starts.astype(np.uint32)


def _scale_for(total: int) -> int:
    scale = 1
    while total > _LARGEST_TOTAL * scale:
        scale *= 10
    return scale


def _in_steps(numbers: Sequence[float | Decimal]) -> tuple[Fraction, list[int]]:
    """Their greatest common divisor, and each as a multiple of it."""
    scale, whole = _whole_multiples(numbers)
    divisor = math.gcd(*whole.values()) or 1
    return Fraction(divisor, scale), [whole[number] // divisor for number in numbers]


def _whole_multiples(numbers: Iterable[float | Decimal]) -> tuple[int, dict[float | Decimal, int]]:
    """A scale that makes these decimals whole, and each of them times that."""
    ratios = {number: as_decimal(number).as_integer_ratio() for number in set(numbers)}
    scale = math.lcm(*(denominator for _, denominator in ratios.values()))
    return scale, {number: top * (scale // bottom) for number, (top, bottom) in ratios.items()}


def _whole_numbers(instance: Instance) -> tuple[Fraction, list[tuple[int, int]], list[int]]:
    """The unit, and in it each demand's two ways and each link's capacity.

    Values beyond what matters are cut down to size: a capacity to the sum of all demands, and a
    demand that no link can carry to one more than the largest capacity.
    """
    given = [(demand.bandwidth, demand.return_bandwidth or 0) for demand in instance.demands]
    limits = [link.capacity for link in instance.links]
    scale, whole = _whole_multiples(chain(limits, *given))
    widest = max((whole[limit] for limit in limits), default=0)
    ways = [(whole[forward], whole[reverse]) for forward, reverse in given]
    routable = [size for both in ways if max(both) <= widest for size in both]
    divisor = math.gcd(*routable) or 1
    total = sum(routable)
    too_big = (min(widest, total) // divisor + 1, 0)
    return (
        Fraction(divisor, scale),
        [(a // divisor, b // divisor) if a <= widest >= b else too_big for a, b in ways],
        [min(whole[limit], total) // divisor for limit in limits],
    )
