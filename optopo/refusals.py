"""Why a re-plan refuses or drops a demand, and what would help.

Each remedy is shown by a plan that carries the demand beside all that the re-plan carries.
"""

import math
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from optopo.costs import cost_currency
from optopo.errors import option
from optopo.extension import allowed_removals
from optopo.model import Demand, Instance
from optopo.model.items import with_more_transceivers
from optopo.plan import Extension, Plan, Reason
from optopo.report.plan import blocking
from optopo.report.plan.spare_paths import ArcPath, PairSearch, TransceiverFinder, Undecided
from optopo.report.plan.usage import Usage
from optopo.support.wording import counted, money_text

_MOST_TRANSCEIVERS = 2
# These causes are the only ones that a removal, a transceiver or money can lift.
_CURABLE = (
    *(blocking.BUDGET, blocking.INTERFACES, blocking.EITHER),
    *(blocking.CAPACITY, blocking.BOTH, blocking.HOP_LIMIT),
)


def with_reasons(
    plan: Plan, instance: Instance, left_out: Sequence[str], trial: Callable[[], Collection[str]]
) -> Plan:
    """``trial`` gives the demands that a plan with one more removal carries."""
    assert plan.changes and plan.extension
    usage, demands = Usage(instance, plan), {demand.id: demand for demand in instance.demands}
    obstacles = blocking.obstacles(usage, [demands[name] for name in left_out])
    curable = [name for name in left_out if obstacles[name].cause in _CURABLE]
    remedies: dict[str, list[str]] = {name: [] for name in left_out}
    if any(not obstacles[name].in_every_plan for name in curable):
        carried = set(trial())
        more = _more_removals(plan.extension, plan.extension.max_removals + 1)
        for name in carried.intersection(left_out) if carried >= usage.routes.keys() else ():
            remedies[name].append(more)
    finder = None
    for name in curable:
        if (obstacle := obstacles[name]).cause == blocking.BUDGET:
            arcs = obstacle.path + obstacle.second
        else:
            arcs = _open_arcs(finder := finder or TransceiverFinder(usage), demands[name])
        remedies[name] += filter(None, [_purchase(usage, arcs)])
    reasons = (Reason(d, obstacles[d].explanation, "; or ".join(remedies[d])) for d in left_out)
    return replace(plan, changes=replace(plan.changes, reasons=tuple(reasons)))


def _open_arcs(finder: TransceiverFinder, demand: Demand) -> ArcPath:
    """Of the one or two paths that the demand could take, if there were more interfaces."""
    with suppress(Undecided):
        if demand.protected:
            return sum(PairSearch(finder, demand, mind_capacity=True).pair or (), ())
        return finder.shortest(demand) or ()
    return ()


def _purchase(usage: Usage, arcs: ArcPath) -> str:
    """What these arcs lack in transceivers, removals and money, unless that is too much."""
    interfaces, lacking = usage.interfaces, Counter[str]()
    needed = Counter(p for arc in arcs if not arc.formed for p in interfaces.pools(arc.link))
    for pool, count in needed.items():
        if count > interfaces.free(pool):  # a transceiver is a transmitter and a receiver
            lacking[pool[0]] = max(lacking[pool[0]], count - int(interfaces.free(pool)))
    if lacking.total() > _MOST_TRANSCEIVERS:
        return ""
    parts = [f"{counted(count, 'more transceiver')} at {site}" for site, count in lacking.items()]
    rules = usage.plan.extension
    assert rules
    if (needed_removals := _removals_with(usage, arcs, lacking)) > rules.max_removals:
        parts.append(_more_removals(rules, needed_removals))
    if (left := usage.budget_left) is not None and (cost := usage.cost_to_form(arcs)) > left:
        budget, currency = Fraction(str(rules.budget)), cost_currency(usage.instance)
        total = Fraction(math.ceil((budget + cost - left) * 100), 100)
        more, whole = (money_text(float(x), currency) for x in (total - budget, total))
        parts.append(f"{more} more budget ({whole} in all)")
    return " and ".join(parts)


def _removals_with(usage: Usage, arcs: ArcPath, transceivers: Counter[str]) -> int:
    """The limit that the plan then needs. A removal that a lost transceiver forced may count."""
    plan, instance = usage.plan, usage.instance
    assert plan.extension
    removed = set(plan.extension.built).difference(plan.links, (arc.link.id for arc in arcs))
    if not (removed and transceivers):
        return 0
    nodes = [with_more_transceivers(node, transceivers[node.id]) for node in instance.nodes]
    forced = allowed_removals(
        replace(instance, nodes=nodes), replace(plan.extension, max_removals=0)
    )
    return len(removed) - forced


def _more_removals(rules: Extension, limit: int) -> str:
    more = limit - rules.max_removals
    what = "one more removal" if more == 1 else f"{more} more removals"
    return f"{what} ({option('max_removals', limit)})"
