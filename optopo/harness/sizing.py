"""Which methods suit an instance, told from its size and its budget."""

import math
from collections.abc import Sequence

from optopo.errors import InputError
from optopo.harness.methods.loading import Loaded
from optopo.methods.sizes import QUICK_PROOF, ROLLOUTS, SEARCH_SECONDS, Size
from optopo.model import Instance

_PAPERS = ("heuristic", *ROLLOUTS)
# Without a time limit, a rollout that is expected to need more is left out.
_SLOW_ROLLOUT_SECONDS = 30.0
_SITES_A_SECOND = 10


def too_slow(instances: Sequence[Instance]) -> list[str]:
    """The rollouts that would take half a minute or more on one of ``instances``."""
    if _budgeted(instances):
        return []
    sizes, most = [Size.of(instance) for instance in instances], _SLOW_ROLLOUT_SECONDS
    return [name for name in ROLLOUTS if any(size.rollout_seconds(name) > most for size in sizes)]


def default_methods(instances: Sequence[Instance], time_limit: float | None) -> list[str]:
    """The paper's four, less any that only a time limit would tame, and `exact` if it is quick.

    They cannot keep to a budget, so there `search` takes their place.
    """
    left_out = too_slow(instances) if time_limit is None else []
    methods = ["search"] if _budgeted(instances) else [m for m in _PAPERS if m not in left_out]
    if all(Size.of(instance).path_variables <= QUICK_PROOF for instance in instances):
        methods.append("exact")
    return methods


def budget_seconds(instances: Sequence[Instance]) -> float:
    """For each point of a sweep by budget. On a small network, more time gains next to nothing."""
    size = max(max(len(instance.nodes), len(instance.demands)) for instance in instances)
    return min(max(math.ceil(size / _SITES_A_SECOND), 2), SEARCH_SECONDS)


def require_suitable(methods: Sequence[Loaded], instances: Sequence[Instance]) -> None:
    """Refuse at once what would fail only after the other methods have had their time."""
    refusing = [packed.name for packed, _ in methods if packed.target in _PAPERS]
    if refusing and (budgeted := _budgeted(instances)):
        raise InputError(
            f"{budgeted.name} has a budget, which {', '.join(refusing)} cannot keep to: "
            "use search, exact or a method of your own"
        )


def _budgeted(instances: Sequence[Instance]) -> Instance | None:
    return next((instance for instance in instances if instance.budget is not None), None)
