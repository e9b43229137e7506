"""The hash of an instance. A field is part of it unless this module names it as an exception."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from optopo.support.decimals import EXACT, as_decimal

if TYPE_CHECKING:
    from optopo.model.instance import Instance

# These decide neither which plans are valid nor what they are worth.
_DESCRIPTIVE = {
    *("name", "unit", "length_unit", "currency", "profits_are_money", "equipment"),
    *("clearance", "mast_height", "masts_needed"),
    *("arrival_rate", "holding_time", "bit_rate"),
}
# These do so only under a budget: costs, and the coordinates from which default costs follow.
_COORDINATES = {"x", "y", "lat", "lon"}
# Format versions 1 and 2 hash these in a layout that must never change.
_IN_FIXED_LAYOUT = {
    *("link_model", "nodes", "links", "demands", "id", "source", "target"),
    *("tx", "rx", "interfaces", "capacity", "fixed", "wired"),
    *("bandwidth", "max_hops", "return_bandwidth"),
}


def instance_hash(instance: Instance) -> str:
    content = [*_fixed_layout(instance), *_later_fields(instance)]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def _fixed_layout(instance: Instance) -> list[Any]:
    links, demands = instance.links, instance.demands
    content: list[Any] = [
        instance.link_model,
        [(n.id, n.tx, n.rx, n.interfaces) for n in instance.nodes],
        [(k.id, k.source, k.target, _digits(k.capacity), k.fixed) for k in links],
        [(d.id, d.source, d.target, _digits(d.bandwidth), d.max_hops) for d in demands],
    ]
    wired = [k.id for k in links if k.wired]
    returns = [(d.id, _digits(d.return_bandwidth)) for d in demands if d.return_bandwidth]
    return content + ([wired, returns] if wired or returns else [])


def _later_fields(instance: Instance) -> Iterator[dict[str, Any]]:
    """Only values other than the default count, so a new field leaves earlier hashes alone."""
    left_out = _DESCRIPTIVE | _IN_FIXED_LAYOUT
    if instance.budget is None:
        left_out |= {"cost", *_COORDINATES}
    elif all(link.cost is not None or link.always_formed for link in instance.links):
        left_out |= _COORDINATES
    for group in ("instance", "nodes", "links", "demands"):
        items: Any = getattr(instance, group, [instance])
        for field in sorted(fields(items[0]) if items else (), key=lambda field: field.name):
            values = () if field.name in left_out else (getattr(i, field.name) for i in items)
            given = [(at, _digits(v)) for at, v in enumerate(values) if v != field.default]
            if given:
                yield {f"{group}.{field.name}": given}


def _digits(value: Any) -> Any:
    """A number as text, which is the same for 2 and 2.0."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    return str(as_decimal(value).normalize(EXACT))
