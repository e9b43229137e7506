"""Which links between free interfaces save most, summed over single link failures."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from decimal import Decimal
from itertools import islice

from optopo.changes import ends_of
from optopo.costs import opened_by
from optopo.extension import budget_left, further_costs
from optopo.model.instance import Interfaces, required_demands
from optopo.places import link_lengths
from optopo.planning.damage import Damage, Loss
from optopo.planning.measures import Backup
from optopo.support.decimals import EXACT, exact_sum

# Where some are to be chosen, ranking all of them gets this share of the time.
_RANKING = 0.55
_MOST_SETS_TO_TRY = 50_000

Spares = tuple[str, ...]


class _OutOfTimeError(Exception):
    pass


class Backups:
    """The search for backups: each is ``ranked`` alone, and the best set found is ``chosen``.

    ``time_used`` is the share of the time that has passed. The likeliest links are tried first.
    What the plan ``loses`` without backups is ``None`` if there was no time even for that.
    Ctrl-C ends the work like the time limit, and leaves it ``interrupted``.
    ``budget_left`` is what the plan leaves for backups.
    """

    def __init__(self, damage: Damage, time_used: Callable[[], float], wanted: int) -> None:
        self._damage, self._time_used, self._wanted = damage, time_used, wanted
        self._links = {link.id: link for link in damage.instance.links}
        self._free = Interfaces(damage.instance, damage.plan.links)
        self._in_use = list(dict.fromkeys(k for route in damage.plan.routes for k in route.links))
        formed = set(damage.plan.links)
        self._costs, self._closed = further_costs(damage.instance, damage.plan)
        self.budget_left = budget_left(damage.instance, damage.plan)
        self._pool = [link for link in self._links if link not in formed and self._fit((link,))]
        self._has_required = bool(required_demands(damage.instance))
        self._known: dict[frozenset[str], Loss] = {}
        self._saves: dict[str, Loss] = {}
        self._promise: Counter[str] = Counter()
        self.loses: float | None = None
        self.loses_required: int | None = None
        self.chosen: tuple[Backup, ...] = ()
        self.interrupted = False
        self._lengths = link_lengths(damage.instance, map(self._links.__getitem__, self._pool))
        try:
            self._rank()
            if wanted:
                self._choose()
        except (_OutOfTimeError, KeyboardInterrupt) as stop:
            self.interrupted = isinstance(stop, KeyboardInterrupt)
        self.untried = len(self._pool) - len(self._saves)
        useful = [link for link, saves in self._saves.items() if saves > Loss()]
        useful.sort(key=lambda link: (-self._saves[link], self._cost((link,))))
        self.ranked = tuple(self._backup(k, self._saves[k]) for k in self._one_to_a_pair(useful))

    @property
    def over_budget(self) -> tuple[str, ...]:
        """The promising links that only their cost rules out: alone, or beside too small a set."""
        if not self._known.get(frozenset(self._best)):
            return ()
        beside = self._best if len(self._best) < self._wanted else ()
        taken = {*self._damage.plan.links, *self._best}
        # Where no link promises anything alone, some may still work in pairs.
        others = [link for link in self._links if link not in taken]
        sets = ((*beside, link) for link in [k for k in others if self._promise[k]] or others)
        stopped = (s[-1] for s in sets if self._have_interfaces(s) and not self._affordable(s))
        return self._one_to_a_pair(sorted(stopped, key=lambda link: self._cost((link,))))

    def _pair(self, link: str) -> object:
        """What the models of one pair have in common. Any other link stands alone."""
        own = self._links[link]
        return ends_of(own, self._damage.instance) if own.equipment else link

    def _one_to_a_pair(self, links: Iterable[str]) -> Spares:
        first: dict[object, str] = {}
        for link in links:
            first.setdefault(self._pair(link), link)
        return tuple(first.values())

    @property
    def _best(self) -> Spares:
        return tuple(backup.link for backup in self.chosen)

    def _rank(self) -> None:
        losses = dict(zip(self._in_use, self._losses(()), strict=True))
        lost = self._known[frozenset()] = Loss.total([amount for amount, _ in losses.values()])
        self.loses = float(lost.profit)
        self.loses_required = lost.required if self._has_required else None
        self._pool = self._by_promise(self._pool, losses) if lost else []
        for link in self._pool:
            if self._saves and self._wanted and self._time_used() > _RANKING:
                break
            self._saves[link] = lost - self._loss((link,))
            if self._wanted:
                self._offer((link,))
        self._pool.sort(key=lambda link: -max(self._saves.get(link, Loss()), Loss()))

    def _by_promise(self, links: list[str], losses: dict[str, tuple[Loss, list[str]]]) -> list[str]:
        """The cheaper of equals first, since the shorter link is the better in fog."""
        ids, promise, for_required = list(self._links), self._promise, Counter[str]()

        def bridged(failed: str, lost: Collection[str]) -> dict[str, int]:
            gains = self._damage.restorer.bridged([failed], set(lost))
            return {ids[link]: int(gains[link]) for link in gains.nonzero()[0]}

        for failed, (amount, lost) in sorted(losses.items(), key=lambda item: -item[1][0]):
            if amount and self._time_used() < _RANKING / 2:
                promise.update(bridged(failed, lost))
                if amount.required:
                    for_required.update(bridged(failed, self._damage.required_among(lost)))
        return sorted(links, key=lambda k: (-for_required[k], -promise[k], self._costs[k]))

    def _choose(self) -> None:
        """Greedy choices block better ones by their interfaces, and miss links that work in pairs.

        So each link is then forced into the best set in turn. If time allows, every set is tried.
        """
        self._add_greedily()
        before, models = None, defaultdict(list)
        for link in self._pool:
            models[self._pair(link)].append(link)
        while self._best != before:
            before = self._best
            for place, link in enumerate(before):
                for other in models[self._pair(link)]:
                    spares = (*self._best[:place], other, *self._best[place + 1 :])
                    if other not in self._best and self._fit(spares):
                        self._offer(spares)
            for link in self._pool:
                if link not in self._best and self._loss(self._best):
                    self._offer(self._filled(self._forced(link, self._best)))
            for link in self._best:
                self._offer(_without(link, self._best))
        used = max(self._time_used(), 1e-9)
        affordable = min(int(len(self._known) / used), _MOST_SETS_TO_TRY)
        sets = list(islice(self._sets((), self._pool), affordable + 1))
        for spares in sets if len(sets) <= affordable else ():
            if self._loss(self._best) or len(spares) < len(self._best):
                self._offer(spares)

    def _offer(self, spares: Spares) -> None:
        """The best set loses least, then has the fewest links, and then costs least."""
        new, best = ((self._loss(s), len(s), self._cost(s)) for s in (spares, self._best))
        if new < best:
            self.chosen = tuple(self._with_savings(spares))

    def _add_greedily(self) -> None:
        """Each choice has its share of the time. After that it takes the first that still saves."""
        while (spares := self._best) and self._loss(spares):
            until = _RANKING + (1 - _RANKING) * len(spares) / max(self._wanted - 1, 1)
            for more in self._one_more(spares):
                if self._best != spares and self._time_used() > until:
                    break
                self._offer(more)
            if self._best == spares:
                break

    def _filled(self, spares: Spares) -> Spares:
        best = min([spares, *self._one_more(spares)], key=self._loss)
        return spares if best == spares else self._filled(best)

    def _one_more(self, spares: Spares) -> Iterator[Spares]:
        if len(spares) < self._wanted:
            yield from filter(self._fit, ((*spares, k) for k in self._pool if k not in spares))

    def _forced(self, link: str, spares: Spares) -> Spares:
        """That link, and the others that fit. If that is too many, the least useful goes."""
        kept: Spares = (link,)
        for other in spares:
            kept += (other,) * self._fit((*kept, other))
        if len(kept) <= self._wanted:
            return kept
        return min((_without(other, kept) for other in kept[1:]), key=self._loss)

    def _sets(self, spares: Spares, others: list[str]) -> Iterator[Spares]:
        for position, link in enumerate(others if len(spares) < self._wanted else ()):
            if self._fit(more := (*spares, link)):
                yield more
                yield from self._sets(more, others[position + 1 :])

    def _with_savings(self, spares: Spares) -> Iterator[Backup]:
        for count, link in enumerate(spares):
            before, after = self._loss(spares[:count]), self._loss(spares[: count + 1])
            yield self._backup(link, before - after, spares[:count])

    def _fit(self, spares: Spares) -> bool:
        return self._have_interfaces(spares) and self._affordable(spares)

    def _have_interfaces(self, spares: Spares) -> bool:
        return self._free.fit(*map(self._links.__getitem__, spares))

    def _affordable(self, spares: Spares) -> bool:
        left = self.budget_left
        return left is None or self._cost(spares) <= left

    def _cost(self, spares: Spares) -> Decimal:
        """With that of the sites which they open."""
        sites = opened_by(map(self._links.__getitem__, spares), self._closed)
        return exact_sum([*map(self._costs.__getitem__, spares), *sites.values()])

    def _loss(self, spares: Spares) -> Loss:
        if (key := frozenset(spares)) not in self._known:
            self._known[key] = Loss.total([amount for amount, _ in self._losses(spares)])
        return self._known[key]

    def _losses(self, spares: Spares) -> Iterator[tuple[Loss, list[str]]]:
        """On a large network, even one pass over the failures can outlast the limit."""
        for link in self._in_use:
            if self._time_used() > 1:
                raise _OutOfTimeError
            yield self._damage.loss(link, spares)

    def _backup(self, link: str, saves: Loss, before: Spares = ()) -> Backup:
        source, target = self._links[link].source, self._links[link].target
        return Backup(
            link=link,
            source=source,
            target=target,
            saves=float(saves.profit),
            saves_required=saves.required if self._has_required else None,
            mean_saves=float(saves.profit) / len(self._damage.plan.links),
            cost=float(EXACT.subtract(self._cost((*before, link)), self._cost(before))),
            length=self._lengths.get(link),
            equipment=self._links[link].equipment,
        )


def _without(link: str, spares: Spares) -> Spares:
    return tuple(other for other in spares if other != link)
