"""Which links between free interfaces save most traffic, summed over single link failures."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from functools import reduce
from itertools import chain, islice, takewhile
from typing import TypeVar

from optopo.changes import FreeInterfaces
from optopo.costs import link_costs
from optopo.planning.damage import Damage
from optopo.planning.results import Backup
from optopo.support.decimals import EXACT

# Where some are to be chosen, ranking all of them gets this share of the time.
_RANKING = 0.55
_MOST_SETS_TO_TRY = 1000

Spares = tuple[str, ...]
_T = TypeVar("_T")


class Backups:
    """``ranked`` has what each saves alone, and ``chosen`` is the best set that was found.

    ``time_used`` is the share of the time that has passed. The likeliest links are tried first.
    """

    def __init__(self, damage: Damage, time_used: Callable[[], float], wanted: int) -> None:
        self._damage, self._time_used, self._wanted = damage, time_used, wanted
        self._links = {link.id: link for link in damage.instance.links}
        self._free = FreeInterfaces(damage.instance, damage.plan.links)
        self._in_use = list(dict.fromkeys(k for route in damage.plan.routes for k in route.links))
        losses = {link: damage.loss(link, ()) for link in self._in_use}
        lost = _total(amount for amount, _ in losses.values())
        self._known: dict[frozenset[str], Decimal] = {frozenset(): lost}
        self.loses = float(lost)

        formed = set(damage.plan.links)
        pool = [link for link in self._links if link not in formed and self._fit((link,))]
        pool = self._by_promise(pool, losses) if lost else []
        saves: dict[str, Decimal] = {}
        for link in pool:
            if saves and time_used() > (_RANKING if wanted else 1):
                break
            saves[link] = EXACT.subtract(lost, self._loss((link,)))
        self.untried = len(pool) - len(saves)
        self._pool = sorted(pool, key=lambda link: -max(saves.get(link, 0), 0))
        self.ranked = tuple(self._backup(k, saves[k]) for k in self._pool if saves.get(k, 0) > 0)
        self.chosen = tuple(self._with_savings(self._best_set())) if wanted else ()

    def _by_promise(
        self, links: list[str], losses: dict[str, tuple[Decimal, list[str]]]
    ) -> list[str]:
        """The cheaper of equals first, since the shorter link is the better in fog."""
        promise: Counter[str] = Counter()
        ids = list(self._links)
        for failed, (amount, lost) in losses.items():
            if amount and self._time_used() < _RANKING / 2:
                for link in self._damage.restorer.bridged([failed], set(lost)).nonzero()[0]:
                    promise[ids[link]] += float(amount)  # type: ignore[assignment]
        costs = link_costs(self._damage.instance, map(self._links.__getitem__, links))
        return sorted(links, key=lambda link: (-promise[link], costs[link]))

    def _best_set(self) -> Spares:
        """Greedy choices block better ones by their interfaces, and miss links that work in pairs.

        So every set is tried if they are few. Otherwise each link in turn is forced into the best.
        """
        best, before = self._greedy(), None
        sets = list(islice(self._sets((), self._pool), _MOST_SETS_TO_TRY + 1))
        if len(sets) <= _MOST_SETS_TO_TRY:
            return min(chain([best], self._in_time(sets)), key=self._merit)
        while best != before and self._loss(best):
            before = best
            for link in self._in_time(self._pool):
                if link not in best and self._loss(best):
                    best = min(best, self._filled(self._forced(link, best)), key=self._merit)
        for link in self._in_time(best):
            best = min(best, _without(link, best), key=self._merit)
        return best

    def _greedy(self) -> Spares:
        """Each choice has its share of the time. After that it takes the first that still saves."""
        useful, spares = {backup.link for backup in self.ranked}, Spares()
        while len(spares) < self._wanted and self._loss(spares):
            until = _RANKING + (1 - _RANKING) * len(spares) / max(self._wanted - 1, 1)
            best = spares
            for more in self._one_more(spares):
                if self._time_used() > until and (best != spares or more[-1] not in useful):
                    break
                best = min(best, more, key=self._loss)
            if best == spares:
                break
            spares = best
        return spares

    def _filled(self, spares: Spares) -> Spares:
        best = min(chain([spares], self._in_time(self._one_more(spares))), key=self._loss)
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
        fewer = self._in_time(_without(other, kept) for other in kept[1:])
        return min(fewer, key=self._loss, default=spares)

    def _sets(self, spares: Spares, others: list[str]) -> Iterator[Spares]:
        for position, link in enumerate(others if len(spares) < self._wanted else ()):
            if self._fit(more := (*spares, link)):
                yield more
                yield from self._sets(more, others[position + 1 :])

    def _with_savings(self, spares: Spares) -> Iterator[Backup]:
        for count, link in enumerate(spares):
            before, after = self._loss(spares[:count]), self._loss(spares[: count + 1])
            yield self._backup(link, EXACT.subtract(before, after))

    def _in_time(self, items: Iterable[_T]) -> Iterator[_T]:
        return takewhile(lambda _: self._time_used() < 1, items)

    def _fit(self, spares: Spares) -> bool:
        needed = Counter(pool for link in spares for pool in self._free.pools(self._links[link]))
        return all(self._free.used[p] + needed[p] <= self._free.limit(p) for p in needed)

    def _merit(self, spares: Spares) -> tuple[Decimal, int]:
        return self._loss(spares), len(spares)

    def _loss(self, spares: Spares) -> Decimal:
        if (key := frozenset(spares)) not in self._known:
            self._known[key] = _total(self._damage.loss(link, key)[0] for link in self._in_use)
        return self._known[key]

    def _backup(self, link: str, saves: Decimal) -> Backup:
        source, target = self._links[link].source, self._links[link].target
        return Backup(link=link, source=source, target=target, saves=float(saves))


def _without(link: str, spares: Spares) -> Spares:
    return tuple(other for other in spares if other != link)


def _total(amounts: Iterable[Decimal]) -> Decimal:
    return reduce(EXACT.add, amounts, Decimal(0))
