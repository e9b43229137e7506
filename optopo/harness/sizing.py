"""Which methods suit an instance, told from its size and its rules."""

import math
from collections.abc import Sequence

from optopo.errors import InputError
from optopo.harness.methods.loading import Loaded
from optopo.methods.sizes import QUICK_PROOF, ROLLOUTS, SEARCH_SECONDS, Size
from optopo.model import Instance
from optopo.model.instance import has_protection

_PAPERS = ("heuristic", *ROLLOUTS)
# Without a time limit, a rollout that is expected to need more is left out.
_SLOW_ROLLOUT_SECONDS = 30.0
_SITES_A_SECOND = 10


def too_slow(instances: Sequence[Instance]) -> list[str]:
    """The rollouts that would take half a minute or more on one of ``instances``."""
    if beyond_the_paper(instances):
        return []
    sizes, most = [Size.of(instance) for instance in instances], _SLOW_ROLLOUT_SECONDS
    return [name for name in ROLLOUTS if any(size.rollout_seconds(name) > most for size in sizes)]


def default_methods(instances: Sequence[Instance], time_limit: float | None) -> list[str]:
    """The paper's four, less any that only a time limit would tame, and `exact` if it is quick.

    They know of no budget and no protection, so there `search` takes their place.
    """
    left_out = too_slow(instances) if time_limit is None else []
    papers = [method for method in _PAPERS if method not in left_out]
    methods = ["search"] if beyond_the_paper(instances) else papers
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
    if refusing and (reason := beyond_the_paper(instances, ", ".join(refusing))):
        raise InputError(f"{reason}: use search, exact or a method of your own")


def beyond_the_paper(instances: Sequence[Instance], methods: str = "the paper's methods") -> str:
    """Why those methods cannot run on all of ``instances``. It is empty if they can."""
    for instance in instances:
        if instance.budget is not None:
            return f"{instance.name} has a budget, which {methods} cannot keep to"
        if has_protection(instance):
            return f"{instance.name} has protected demands, which {methods} cannot route"
    return ""
