"""What to buy next: where one more transceiver carries most, and which backup links to add."""

import time
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from optopo.changes import Predecessor, with_change_cost
from optopo.checker import check_use
from optopo.claims.findings import exact_objective
from optopo.errors import Interrupted, option
from optopo.extension import budget_left, removals_left
from optopo.methods.registry import Method
from optopo.methods.services import services
from optopo.model import Instance
from optopo.model.instance import Interfaces
from optopo.model.items import exact_profit, profit_of, with_more_transceivers
from optopo.plan import Plan, plan_of_routes, with_instance
from optopo.plan.records import Changes, arc_loads, links_of, objective_of
from optopo.planning.backups import Backups
from optopo.planning.damage import Damage
from optopo.planning.measures import Backup, Transceiver
from optopo.planning.results import Advice
from optopo.solving import described, solve
from optopo.support.progress import Progress, ProgressCallback, ignore_progress
from optopo.support.stopwatch import prepared
from optopo.support.validation import count, positive

# Shares of the time that is left when each step begins. Choosing backups doubles the first.
_BACKUPS, _IMPROVING, _BOUNDING, _TRIALS = 0.25, 0.2, 0.1, 0.8
# A search that is shorter than this, plus this for each link and demand, finds little.
_LEAST_TRIAL_SECONDS, _SECONDS_AN_ITEM = 0.3, 4e-4
# Where not every site can have that long, quick tries get this share of the trials' time, and each
# this share of that length.
_QUICK_TRIES, _QUICK = 0.55, 0.2
# A site is saturated if its links are this full on average, each in its fuller direction.
_SATURATED = 0.85


def advise(
    instance: Instance,
    plan: Plan,
    *,
    backups: int = 0,
    time_limit: float = 30.0,
    seed: int = 0,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
) -> Advice:
    """Rank sites by what one more transceiver would carry, and backup links by what they save.

    The plan is first improved as it is, so that a gain is the transceiver's and not that of more
    search. On directed links, a transceiver is a transmitter and a receiver.

    Where demands have profits, gains and savings are in profit. Backups that protect required
    demands come first. Every plan stays within the instance's budget, backups included. After
    `optopo.replan`, it stays within what that has left of its budget and its removals.

    Parameters
    ----------
    backups
        How many backup links to add to the given plan, as the result's ``protected``.
    time_limit
        Seconds for all of it. Where that is short, many sites get a quick try before any gets a
        long one.
    seed, threads, progress
        As for `optopo.solve`.

    Ctrl-C raises `Interrupted`, whose ``result`` is the advice so far.

    >>> import optopo
    >>> instance = optopo.read("tiny-05")
    >>> advice = optopo.advise(instance, optopo.solve(instance, "heuristic"), time_limit=2)
    >>> advice.improved.throughput >= advice.plan.throughput
    True
    """
    wanted, time_limit = (
        count(backups, option("backups")),
        positive(time_limit, option("time_limit")),
    )
    progress = progress or ignore_progress
    damage = Damage(instance, plan, progress)
    instance, plan = damage.instance, damage.plan
    multipliers = None if not plan.blocked else prepared(services().interface_values, progress)
    clock = _Clock(time.perf_counter() + time_limit, time_limit, progress)

    share = _BACKUPS * (2 if wanted else 1) if plan.blocked else 0.95
    ranking = Backups(damage, clock.timer("backups", share), wanted)
    trials = _Trials(instance, plan, clock, {"seed": seed, "threads": threads})
    interrupted = ranking.interrupted
    try:
        if multipliers and not interrupted:
            trials.run(multipliers)
    except KeyboardInterrupt:
        interrupted = True
    advice = Advice(
        instance=instance,
        plan=plan,
        improved=trials.base,
        transceivers=trials.ranked(),
        backups=ranking.ranked,
        loses=ranking.loses,
        chosen=ranking.chosen,
        protected=_protected(instance, plan, ranking.chosen) if ranking.chosen else plan,
        untried=(trials.untried, ranking.untried),
        interrupted=interrupted,
        loses_required=ranking.loses_required,
        budget_left=None if ranking.budget_left is None else float(ranking.budget_left),
        over_budget=ranking.over_budget,
    )
    if interrupted:
        raise Interrupted(advice.improved, advice)
    return advice


def _protected(instance: Instance, plan: Plan, backups: tuple[Backup, ...]) -> Plan:
    """What a re-plan has yet to install or remove stays so. A backup may spare it a removal."""
    added, changes = tuple(backup.link for backup in backups), plan.changes or Changes()
    order: Callable[[Any], object] = frozenset if instance.duplex else tuple
    models, standing = {old.link: old.equipment for old in changes.removed_equipment}, {}
    by_kind = {(order((k.source, k.target)), k.equipment): k for k in backups}
    for old in plan.removed_links:
        if same := by_kind.pop((order(old[1:]), models.get(old.link)), None):
            standing[old.link] = same
    new = [backup for backup in backups if backup not in standing.values()]
    changes = replace(
        changes,
        added=(*changes.added, *(backup.link for backup in new)),
        removed=tuple(link for link in changes.removed if link not in standing),
        spent=tuple(old for old in changes.spent if old.link not in standing),
        removed_equipment=tuple(k for k in changes.removed_equipment if k.link not in standing),
        single_points=None,
    )
    formed = {*plan.links, *added}
    links = tuple(link.id for link in instance.links if link.id in formed)
    removed = tuple(old for old in plan.removed_links if old.link not in standing)
    plan = replace(plan, links=links, changes=changes, removed_links=removed)
    return described(plan if changes.cost is None else with_change_cost(plan, instance), instance)


class _Clock(NamedTuple):
    deadline: float
    limit: float
    progress: ProgressCallback

    @property
    def left(self) -> float:
        return max(self.deadline - time.perf_counter(), 0)

    def report(self, stage: str) -> None:
        self.progress(Progress(stage, 1 - self.left / self.limit))

    def timer(self, stage: str, share: float) -> Callable[[], float]:
        """A function that reports progress, and says how much of that share is used, from 0 up."""
        began, seconds = time.perf_counter(), max(share * self.left, 1e-9)

        def used() -> float:
            self.report(stage)
            return (time.perf_counter() - began) / seconds

        return used


class _Trials:
    """Searches with one more transceiver. Any may improve ``base``, the best plan without one."""

    def __init__(
        self, instance: Instance, plan: Plan, clock: _Clock, options: dict[str, Any]
    ) -> None:
        self.instance, self.base, self.clock, self.options = instance, plan, clock, options
        self._replan = plan if plan.extension else None
        self.untried = 0
        self._tried: dict[str, tuple[Instance, Plan]] = {}
        self._least = _LEAST_TRIAL_SECONDS + _SECONDS_AN_ITEM * (
            len(instance.links) + len(instance.demands)
        )

    def run(self, multipliers: Callable[[Instance, float], dict[str, float]]) -> None:
        left = self.clock.left
        self._improve(self.base, max(_IMPROVING * left, min(self._least, 0.9 * left)))
        if exact_objective(self.instance, self.base) == exact_profit(self.instance.demands):
            return
        sites = self._worth_trying(
            multipliers(self.instance, max(_BOUNDING * self.clock.left, 1e-3))
        )
        proven = self.base.status == "optimal"
        kept = 0 if proven else (1 - _TRIALS) * self.clock.left
        # Over a base that was searched too briefly, a trial would show the gain of its own search.
        least = min(self._least, self.clock.limit / 10) if proven else self._least
        self.untried = len(sites)
        if (left := 0.97 * self.clock.left - kept) < least * len(sites):
            sites = self._try_quickly(sites, _QUICK_TRIES * left)
        for place, site in enumerate(sites):
            if (left := 0.97 * self.clock.left - kept) < least:
                break
            self._try(site, min(left, max(left / (len(sites) - place), self._least)))
        if self._tried and self.base.status != "optimal" and not self._replan:
            # What the best trial found may do as well without its transceiver.
            site = max(self._tried, key=lambda site: objective_of(self._tried[site][1]))
            stripped = self._without_a_link_at(site, self._tried[site][1])
            self._improve(stripped or self.base, 0.8 * self.clock.left)

    def ranked(self) -> tuple[Transceiver, ...]:
        """A trial that the base has since overtaken is no worse than the base."""
        found, base = [], exact_objective(self.instance, self.base)
        for site, (richer, plan) in self._tried.items():
            if exact_objective(richer, plan) < base:
                plan = described(plan_of_routes(richer, self.base.routes, "search"), richer)
            gain = float(exact_objective(richer, plan) - base)
            proven = plan.status == self.base.status == "optimal"
            found.append(
                Transceiver(site=site, gain=gain, proven=proven, instance=richer, plan=plan)
            )
        return tuple(sorted(found, key=lambda each: -each.gain))

    def _try_quickly(self, sites: list[str], seconds: float) -> list[str]:
        """Returns the sites in the order for longer tries.

        A quick try can miss a gain. So the contenders are the sites that gained, and twice as many
        from the head of the list. Those that have yet to match the best one go first.
        """
        until, each = self.clock.left - seconds, _QUICK * self._least
        for site in sites:
            if self.clock.left - until < each / 2:
                break
            self._try(site, each, services().refine)
        carried = {site: objective_of(plan) for site, (_, plan) in self._tried.items()}
        gained = {site for site in carried if carried[site] > objective_of(self.base)}
        contenders, best = {*gained, *sites[: 2 * len(gained)]}, max(carried.values(), default=0)
        return sorted(
            sites, key=lambda s: (s not in contenders, s in gained and carried[s] == best)
        )

    def _search(
        self, instance: Instance, start: Plan, seconds: float, stage: str, method: Any = "search"
    ) -> Plan:
        self.clock.report(stage)
        options = {"time_limit": max(seconds, 1e-3), **self.options}
        if plan := self._replan:  # a trial is then the next re-plan
            left = budget_left(self.instance, plan)
            limits = removals_left(self.instance, plan), None if left is None else float(left)
            rules = Predecessor(instance, plan).rules(*limits)
            method = Method("search", services().extending("search", rules))
            options["previous"] = with_instance(plan, self.instance)
        else:
            options |= {"start": start, "cost_time": 0}
        return solve(instance, method, progress=lambda _: self.clock.report(stage), **options)

    def _improve(self, start: Plan, seconds: float) -> None:
        if self.base.status != "optimal" and seconds > 0:
            found = self._search(self.instance, start, seconds, "improving the plan")
            if (objective_of(found), found.status == "optimal") > (objective_of(self.base), False):
                self.base = found

    def _try(self, site: str, seconds: float, method: Any = "search") -> None:
        nodes = [with_more_transceivers(n, int(n.id == site)) for n in self.instance.nodes]
        richer = replace(self.instance, nodes=nodes)
        plans = [self.base, *self._tried.get(site, ())[1:]]
        start = max(plans, key=objective_of)
        plan = self._search(richer, start, seconds, f"one more at {site}", method)
        self.untried -= site not in self._tried
        self._tried[site] = richer, plan
        if objective_of(plan) > objective_of(self.base) and not self._replan:
            plain = plan_of_routes(self.instance, plan.routes, "search")
            if check_use(self.instance, plain):
                self.base = described(plain, self.instance)

    def _worth_trying(self, multipliers: dict[str, float]) -> list[str]:
        """Those with more candidates than interfaces: by load if saturated, then by multiplier.

        Split flows fill a gateway's links better than whole demands can, so its multiplier may be
        0 where it is the bottleneck. So is that of a protected customer with one interface, which
        no bound counts on. Such sites come next.
        """
        interfaces, blocked = Interfaces(self.instance, self.base.links), set(self.base.blocked)
        candidates = Counter(
            pool for link in self.instance.links for pool in interfaces.pools(link)
        )
        scarce = [pool for pool in candidates if candidates[pool] > interfaces.limit(pool)]
        full = {pool[0] for pool in scarce if not interfaces.free(pool)}
        wanting: defaultdict[str, float] = defaultdict(float)
        unprotectable = wanting.copy()
        for demand in (demand for demand in self.instance.demands if demand.id in blocked):
            for pool in zip((demand.source, demand.target), interfaces.kinds, strict=True):
                wanting[pool[0]] += profit_of([demand])
                if demand.protected and interfaces.limit(pool) == 1:
                    unprotectable[pool[0]] += profit_of([demand])
        sites = dict.fromkeys(site for site, _ in scarce)
        load = {site: load for site, load in self._saturated().items() if site in full}

        def rank(site: str) -> tuple[float, ...]:
            promise = load.get(site, 0), unprotectable[site], multipliers.get(site, 0)
            return *promise, site in full, wanting[site]

        return sorted(sites, key=rank, reverse=True)

    def _saturated(self) -> dict[str, float]:
        """The load on the optical links of each site where they are nearly full."""
        loads, formed = arc_loads(self.instance, self.base), set(self.base.links)
        load: defaultdict[str, float] = defaultdict(float)
        capacity = load.copy()
        for link in (k for k in self.instance.links if k.id in formed and not k.wired):
            for end in (ends := (link.source, link.target)):
                load[end] += float(max(loads[link.id, tail] for tail in ends))
                capacity[end] += link.capacity
        return {site: load[site] for site in load if load[site] >= _SATURATED * capacity[site]}

    def _without_a_link_at(self, site: str, plan: Plan) -> Plan | None:
        """The most of a trial's plan that is valid without its transceiver."""
        formed = set(plan.links)
        links = [k for k in self.instance.links if k.id in formed and not k.always_formed]
        leaving = [link.id for link in links if link.source == site]
        entering = [link.id for link in links if link.target == site]
        choices = [{link} for link in (*leaving, *entering)]
        choices += [{out, back} for out in leaving for back in entering if not self.instance.duplex]
        routes = ([r for r in plan.routes if gone.isdisjoint(links_of(r))] for gone in choices)
        plans = sorted(
            (plan_of_routes(self.instance, kept) for kept in routes), key=lambda p: -objective_of(p)
        )
        return next((plan for plan in plans if check_use(self.instance, plan)), None)
