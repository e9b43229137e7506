"""The errors for required demands that a method cannot carry."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise

from optopo.claims.routable import routable
from optopo.costs import cost_currency
from optopo.errors import NoPathError, NoPlanError
from optopo.model import Demand, Instance, Link, Node
from optopo.model.instance import required_demands
from optopo.places import needed_link_text
from optopo.support.decimals import format_amount
from optopo.support.wording import counted, money_text, printable, some_of


def require_paths(instance: Instance) -> None:
    """Refuse a required demand that could not be carried even if it were the only one."""
    if not (required := required_demands(instance)):
        return
    alone = replace(instance, demands=required, budget=None)
    carried = {demand.id for demand in routable(alone)}
    if stranded := [demand for demand in required if demand.id not in carried]:
        (first, *others), ids = stranded, [demand.id for demand in stranded]
        more = f". Nor can {_named(ids[1:])}" * bool(others)
        raise NoPathError(
            f"{printable(instance.name)}: required demand {first.id!r} cannot be carried from "
            f"{first.source!r} to {first.target!r}: {_obstacle(alone, first)}{more}",
            ids,
            proven=True,
        )


def _obstacle(instance: Instance, demand: Demand) -> str:
    def has_path(relaxed: Demand) -> bool:
        return bool(routable(replace(instance, demands=[relaxed])))

    single = replace(demand, protected=False)
    if demand.protected and has_path(single):
        return f"it is protected, but {_no_second_path(instance, demand)}"
    if has_path(any_length := replace(single, max_hops=None)):
        return f"every path that can hold it has more than {counted(demand.max_hops or 0, 'link')}"
    if has_path(replace(any_length, bandwidth=0, return_bandwidth=None)):
        size = max(demand.bandwidth, demand.return_bandwidth or 0)
        return f"no path has a capacity of {format_amount(size)}"
    return "no links that can be formed lead there"


def _no_second_path(instance: Instance, demand: Demand) -> str:
    """Found by lifting one rule at a time, for a demand that has one path."""

    def has_pair(relaxed: Demand, unlimited: Collection[str] = ()) -> bool:
        nodes = [Node(node.id) if node.id in unlimited else node for node in instance.nodes]
        return bool(routable(replace(instance, nodes=nodes, demands=[relaxed])))

    if link := _needed_link(instance, demand):
        return needed_link_text(instance, demand, link)
    if has_pair(any_size := replace(demand, bandwidth=0, return_bandwidth=None)):
        size = max(demand.bandwidth, demand.return_bandwidth or 0)
        return f"no two paths have a capacity of {format_amount(size)}"
    ends = (demand.target, demand.source)
    for sites in (ends[:1], ends[1:], ends):
        if has_pair(any_size, sites):
            return f"two paths need more transceivers at {' and '.join(map(repr, sites))}"
    return "two paths need more transceivers at the sites on the way"


def _needed_link(instance: Instance, demand: Demand) -> Link | None:
    """An optical link that is on every path over the candidates, the nearest to the target."""
    import networkx as nx

    graph, links = instance.to_networkx(), {link.id: link for link in instance.links}
    for here, there in pairwise(nx.shortest_path(graph, demand.source, demand.target)[::-1]):
        link = links[next(iter(graph[there][here]))]
        without = nx.restricted_view(graph, [], [(there, here, link.id)])
        if not link.wired and not nx.has_path(without, demand.source, demand.target):
            return link
    return None


def no_plan_error(
    instance: Instance, left_out: Sequence[str], *, proven: bool, remark: str
) -> NoPlanError:
    required = len(required_demands(instance))
    what = f"all {required:,} required demands" if required > 1 else "the required demand"
    if instance.budget is not None:
        what += f" within the budget of {money_text(instance.budget, cost_currency(instance))}"
    verdict = (
        f"no plan can carry {what}, which is proven"
        if proven
        else f"no plan was found that carries {what}, but it is not proven that there is none"
    )
    attempt = f"The best attempt leaves out {_named(left_out)}"
    return NoPlanError(
        f"{printable(instance.name)}: {verdict}. {attempt}{remark}", left_out, proven
    )


def _named(ids: Sequence[str]) -> str:
    return some_of([repr(name) for name in ids])
