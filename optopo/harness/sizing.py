"""Which methods suit an instance, told from its size alone."""

from collections.abc import Sequence

from optopo.model import Instance

# Flow variables up to which `exact` takes about a second, a minute, and may succeed at all.
QUICK_PROOF = 1_500
LIKELY_PROOF = 5_000
POSSIBLE_PROOF = 20_000

# A rollout's work grows as the links times this power of the demands.
_ROLLOUT_POWERS = {"route": 2, "index": 3, "integrated": 3}
_MOST_ROLLOUT_WORK = 2 * 10**11


def flow_variables(instance: Instance) -> int:
    return len(instance.demands) * _arcs(instance)


def too_slow(instances: Sequence[Instance]) -> list[str]:
    """The rollouts that would take minutes on one of ``instances``."""
    return [
        method
        for method, power in _ROLLOUT_POWERS.items()
        if any(len(i.demands) ** power * _arcs(i) > _MOST_ROLLOUT_WORK for i in instances)
    ]


def default_methods(instances: Sequence[Instance], time_limit: float | None) -> list[str]:
    """The paper's four, less any that only a time limit would tame, and `exact` if it is quick."""
    left_out = too_slow(instances) if time_limit is None else []
    methods = ["heuristic", *(method for method in _ROLLOUT_POWERS if method not in left_out)]
    if all(flow_variables(instance) <= QUICK_PROOF for instance in instances):
        methods.append("exact")
    return methods


def _arcs(instance: Instance) -> int:
    return len(instance.links) * (2 if instance.duplex else 1)
