"""Which links between free interfaces save most traffic, summed over single link failures."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import reduce

from optopo.changes import FreeInterfaces
from optopo.costs import link_costs
from optopo.planning.damage import Damage
from optopo.planning.results import Backup
from optopo.support.decimals import EXACT

# Where some are to be chosen, ranking all of them gets this share of the time.
_RANKING = 0.55


class Backups:
    """``ranked`` has what each saves alone. Each of the ``chosen`` saves most after those before.

    ``time_used`` is the share of the time that has passed. The likeliest links are tried first.
    """

    def __init__(self, damage: Damage, time_used: Callable[[], float], wanted: int) -> None:
        self._damage, self._time_used = damage, time_used
        self._links = {link.id: link for link in damage.instance.links}
        self._free = FreeInterfaces(damage.instance, damage.plan.links)
        self._in_use = list(dict.fromkeys(k for route in damage.plan.routes for k in route.links))
        losses = {link: damage.loss(link, ()) for link in self._in_use}
        self._lost = _total(amount for amount, _ in losses.values())
        self.loses = float(self._lost)

        formed = set(damage.plan.links)
        candidates = [
            k.id for k in self._links.values() if k.id not in formed and self._free.fit(k)
        ]
        candidates = self._by_promise(candidates, losses) if self._lost else []
        saves: dict[str, Decimal] = {}
        for link in candidates:
            if saves and time_used() > (_RANKING if wanted else 1):
                break
            saves[link] = EXACT.subtract(self._lost, self._loss_with([link]))
        self.untried = len(candidates) - len(saves)
        useful = sorted((link for link in saves if saves[link] > 0), key=lambda link: -saves[link])
        self.ranked = tuple(self._backup(link, saves[link]) for link in useful)
        self.chosen = tuple(self._choose(saves, wanted))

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

    def _choose(self, saves: dict[str, Decimal], wanted: int) -> Iterator[Backup]:
        """Greedily. While there is time, the others are tried again after each choice."""
        chosen: list[str] = []
        lost = self._lost
        while len(chosen) < wanted and lost:
            links = [k for k in saves if k not in chosen and self._free.fit(self._links[k])]
            links.sort(key=lambda link: -saves[link])
            fresh = [] if chosen else links
            for link in links if chosen else ():
                until = _RANKING + (1 - _RANKING) * len(chosen) / (wanted - 1)
                if self._time_used() > until and (
                    saves[link] <= 0 or any(saves[k] > 0 for k in fresh)
                ):
                    break
                saves[link] = EXACT.subtract(lost, self._loss_with([*chosen, link]))
                fresh.append(link)
            if not fresh or saves[best := max(fresh, key=saves.__getitem__)] <= 0:
                return
            chosen.append(best)
            self._free.take(self._links[best])
            lost = EXACT.subtract(lost, saves[best])
            yield self._backup(best, saves[best])

    def _loss_with(self, spares: Sequence[str]) -> Decimal:
        return _total(self._damage.loss(link, spares)[0] for link in self._in_use)

    def _backup(self, link: str, saves: Decimal) -> Backup:
        source, target = self._links[link].source, self._links[link].target
        return Backup(link=link, source=source, target=target, saves=float(saves))


def _total(amounts: Iterable[Decimal]) -> Decimal:
    return reduce(EXACT.add, amounts, Decimal(0))
