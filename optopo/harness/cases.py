"""The instances of a campaign: those that are given, or those at each point of a sweep."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from math import prod
from numbers import Number
from typing import Any

from optopo.errors import InputError, did_you_mean, located, option
from optopo.formats import lookup
from optopo.formats.to_instance import budget
from optopo.formats.to_instance.options import OPTIONS, checked
from optopo.generator import generate
from optopo.harness.measures import value_text
from optopo.harness.methods.loading import Loaded, unique_name
from optopo.harness.settings import Settings, checked_options
from optopo.methods.registry import COMMON_OPTIONS
from optopo.model import Instance
from optopo.support.decimals import decimal_product, int_if_whole
from optopo.support.validation import count, finite, positive
from optopo.support.wording import counted

DEFAULT_NETWORKS = 10
MOST_CASES = 10_000
MOST_ITEMS = 5_000_000  # links and demands of all cases together

_GENERATOR = tuple(n for n in inspect.signature(generate).parameters if n not in ("seed", "name"))
# A comparison has `seeds` in place of a varied seed.
_COMMON = tuple(name for name in COMMON_OPTIONS if name != "seed")

# Reads the user's own networks with these import options.
Reader = Callable[[Mapping[str, Any]], list[Instance]]


@dataclass(frozen=True)
class Case:
    """An instance at a point. Runs go by the instance alone, so any grid can reuse them.

    ``options`` are the sweep's values for the methods, varied or fixed.
    """

    instance: Instance
    parameters: Mapping[str, Any] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def name(self) -> str:
        point = (f"{name}={value_text(value)}" for name, value in self.parameters.items())
        return ",".join([self.instance.name, *point])

    @cached_property
    def named(self) -> Instance:
        return replace(self.instance, name=self.name) if self.parameters else self.instance


def distinct_instances(instances: Sequence[Instance]) -> list[Instance]:
    """Each instance once, with different ones that share a name numbered."""
    if not instances:
        raise InputError("no instances to compare")
    taken = {instance.name for instance in instances}
    namesakes: dict[str, list[Instance]] = {}
    distinct = []
    for instance in instances:
        earlier = namesakes.setdefault(instance.name, [])
        if instance not in earlier:
            name = unique_name(instance.name, taken) if earlier else instance.name
            distinct.append(replace(instance, name=name) if earlier else instance)
            earlier.append(instance)
    return distinct


def grid_cases(
    vary: Mapping[str, Any],
    fixed: Mapping[str, Any],
    read: Reader | None,
    networks: int | None,
    methods: Sequence[Loaded] | None,
    settings: Settings,
) -> list[Case]:
    """Every case of a sweep, so that a bad point is refused before anything runs."""
    of_networks = [*(() if read else _GENERATOR), *OPTIONS, "load"]
    own = [n for packed, m in methods or () if not packed.trusted for n in m.own_parameters()]
    of_methods = [name for name in (*_COMMON, *own) if name not in of_networks]
    usable = list(dict.fromkeys(of_networks + of_methods))
    fixed = {_known(name, usable, Settings.__annotations__): v for name, v in fixed.items()}
    fixed |= {
        name: settings.options[name] for name in _COMMON if settings.options[name] is not None
    }
    axes = _axes(vary, fixed, usable)
    if read and networks is not None:
        raise InputError(
            f"{option('networks', ...)} is how many networks to generate, but yours are given"
        )
    networks = (
        DEFAULT_NETWORKS if networks is None else count(networks, option("networks"), least=1)
    )
    size = prod(map(len, axes.values()))
    _refuse_too_many(size, 1 if read else networks)

    cases: list[Case] = []
    items = useless = 0
    for labels in product(*axes.values()):
        point = dict(zip(axes, labels, strict=True))
        options = {**fixed, **{name: axes[name][label] for name, label in point.items()}}
        with located("at " + ", ".join(f"{name}={value_text(v)}" for name, v in point.items())):
            try:
                instances = _instances(options, read, networks)
            except budget.UselessBudgetError:  # the ends of a range may buy nothing, or everything
                if "budget" not in axes or (useless := useless + 1) == size:
                    raise
                plain = _instances(options | {"budget": None}, read, networks)
                instances = [_with_budget(each, options) for each in plain]
            given = {name: _option(options[name], name) for name in of_methods if name in options}
            checked_options(given, settings.scheduler)
        _refuse_too_many(size, len(instances))
        if isinstance(point.get("budget"), str):  # so that sums lie on an axis of numbers
            point["budget"] = _label(instances[0].budget, "budget")
            if any(case.parameters == point for case in cases):
                continue
        cases += [Case(instance, point, given) for instance in instances]
        items += sum(len(instance.links) + len(instance.demands) for instance in instances)
        _refuse_too_large(items)
    return cases


def _known(name: object, usable: Sequence[str], others: Iterable[str] = ()) -> str:
    known = str(name).replace("-", "_")
    for spelling in (known.replace("neighbors", "neighbours"), known):
        if spelling in usable:
            return spelling
    if known == "seed":
        raise InputError(
            f"seed cannot be varied: {option('seeds', ...)} runs several at each point"
        )
    if known in (*_GENERATOR, "neighbors"):
        raise InputError(f"{name!r} is an option of the generator, but the networks are your own")
    hint = did_you_mean(known.lower(), [*usable, *others]) or f": choose from {', '.join(usable)}"
    raise InputError(f"unknown parameter {name!r}{hint}")


def _axes(
    vary: Mapping[str, Any], fixed: Mapping[str, Any], usable: Sequence[str]
) -> dict[str, dict[Any, Any]]:
    """For each parameter, its values by the labels that the results give them."""
    if not isinstance(vary, Mapping) or not 1 <= len(vary) <= 2:
        raise InputError("vary one or two parameters, such as nodes and interfaces")
    axes = {}
    for given, values in vary.items():
        name = _known(given, usable)
        if name in fixed or name in axes:
            raise InputError(f"{name} is varied, and also given another way: keep one")
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"{name} needs a list of values, not {values!r}")
        axes[name] = {_label(value, name): value for value in values}
        if not axes[name]:
            raise InputError(f"{name} needs at least one value")
    return axes


def _label(value: object, name: str) -> Any:
    """The value as JSON holds it, and the same for 2 as for 2.0."""
    value = _option(value, name)
    if isinstance(value, tuple | list):
        return ":".join(str(_label(end, name)) for end in value)
    if isinstance(value, float):
        return int_if_whole(float(f"{value:.15g}"))
    return str(value) if isinstance(value, str) else value


def _option(value: object, name: str) -> Any:
    """The value as plain data, which can key a stored run and travel to a worker."""
    if value is None:
        return None
    if name in _COMMON:
        return COMMON_OPTIONS[name](value, option(name))
    if type(value).__name__ == "bool":  # NumPy's too
        return bool(value)
    if isinstance(value, str | os.PathLike):
        return str(os.fspath(value))
    if isinstance(value, tuple | list):
        return (list if isinstance(value, list) else tuple)(_option(item, name) for item in value)
    if not isinstance(value, Number):
        raise InputError(f"{name} takes numbers, text or lists here, not {type(value).__name__}")
    return finite(value, name)


def _instances(options: Mapping[str, Any], read: Reader | None, networks: int) -> list[Instance]:
    load = positive(options.get("load", 1), option("load"))
    recipe = {} if read else {n: value for n, value in options.items() if n in _GENERATOR}
    imports = {n: value for n, value in options.items() if n in OPTIONS and n not in recipe}
    if read:
        return [_loaded(instance, load) for instance in distinct_instances(read(imports))]
    replaced = {"demands", "terminals", "arrival_rate", "holding_time", "bit_rate"} & recipe.keys()
    if imports.get("traffic") and replaced:
        raise InputError(
            f"{option('traffic')} replaces the generated demands, "
            f"so {option(min(replaced))} would do nothing"
        )
    if idle := {"decimal", "encoding"} & imports.keys():
        raise InputError(f"{option(min(idle))} is for files, but the networks are generated")
    instances = []
    for seed in range(networks):
        instances.append(lookup.adjust(generate(seed=seed, **recipe), imports).instance)
        _refuse_too_large(networks * (len(instances[0].links) + len(instances[0].demands)))
    return [_loaded(instance, load) for instance in instances]


def _with_budget(instance: Instance, options: Mapping[str, Any]) -> Instance:
    given = checked({"budget": options["budget"]}).get("budget") or 0
    currencies = dict.fromkeys(filter(None, [instance.currency]))
    return replace(instance, budget=budget.read(given, options.get("decimal"), currencies))


def _loaded(instance: Instance, load: float) -> Instance:
    """More flows of the same kind, so that the bandwidth still is what they offer."""
    if load == 1:
        return instance
    demands = [
        replace(
            demand,
            bandwidth=decimal_product(demand.bandwidth, load),
            return_bandwidth=demand.return_bandwidth
            and decimal_product(demand.return_bandwidth, load),
            arrival_rate=demand.arrival_rate and decimal_product(demand.arrival_rate, load),
        )
        for demand in instance.demands
    ]
    return replace(instance, demands=demands)


def _refuse_too_many(points: int, networks: int) -> None:
    if points * networks > MOST_CASES:
        raise InputError(
            f"the grid has {counted(points, 'point')} of {networks:,} networks, and the limit is "
            f"{MOST_CASES:,} in all: use fewer values or networks"
        )


def _refuse_too_large(items: int) -> None:
    if items > MOST_ITEMS:
        raise InputError(
            f"the grid's networks have more than {MOST_ITEMS:,} links and demands in all: "
            "use fewer or smaller ones"
        )
