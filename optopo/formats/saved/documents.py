"""optopo's own instance and plan documents, to and from plain dictionaries."""

import math
import reprlib
from collections.abc import Callable, Mapping
from dataclasses import fields
from numbers import Integral, Real
from typing import Any, TypeVar

from optopo.errors import InputError, located
from optopo.model import Instance, Link, Node, demand_from_dict, field_names, given_fields
from optopo.plan import Plan, Route
from optopo.support import limits
from optopo.support.validation import array, finite, identifier, record

INSTANCE_FORMAT = "optopo-instance"
PLAN_FORMAT = "optopo-plan"
VERSION = 1

_T = TypeVar("_T")

_INSTANCE_KEYS = ("format", "version", "name", "link_model", "nodes", "links", "demands")
_NEEDED_IN_LINK = ("source", "target", "capacity")
_PLAN_KEYS = ("format", "version", *(field.name for field in fields(Plan)))
_NEEDED_IN_PLAN = ("status", "throughput", "offered", "links", "routes", "blocked")
_TEXTS_IN_PLAN = {"instance", "method", "status", "proved_by", "optopo_version", "instance_hash"}
_ROUTE_KEYS = ("demand", "path", "links")


def instance_to_dict(instance: Instance) -> dict[str, Any]:
    return {
        "format": INSTANCE_FORMAT,
        "version": VERSION,
        "name": instance.name,
        "link_model": instance.link_model,
        "nodes": [given_fields(node) for node in instance.nodes],
        "links": [given_fields(link) for link in instance.links],
        "demands": [given_fields(demand) for demand in instance.demands],
    }


def instance_from_dict(document: Any, *, default_name: str = "instance") -> Instance:
    check_header(document, INSTANCE_FORMAT)
    given = record(document, _INSTANCE_KEYS, ("format", "version", "nodes"))
    for kind in limits.ITEMS:
        limits.check_count(kind, len(array(given.get(kind, []), kind)))
    return Instance(
        _each(given, "nodes", lambda item: Node(**record(item, field_names(Node), ("id",)))),
        _each(
            given, "links", lambda item: Link(**record(item, field_names(Link), _NEEDED_IN_LINK))
        ),
        _each(given, "demands", demand_from_dict),
        name=given.get("name", default_name),
        link_model=given.get("link_model", "directed"),
    )


def plan_to_dict(plan: Plan) -> dict[str, Any]:
    document: dict[str, Any] = {"format": PLAN_FORMAT, "version": VERSION}
    document |= {field.name: getattr(plan, field.name) for field in fields(Plan)}
    if plan.proved_by is None:
        del document["proved_by"]
    return document | {
        "options": _plain(plan.options),
        "links": list(plan.links),
        "routes": [
            {"demand": route.demand, "path": list(route.path), "links": list(route.links)}
            for route in plan.routes
        ],
        "blocked": list(plan.blocked),
    }


def plan_from_dict(document: Any) -> Plan:
    """Only the shape is checked here. Whether the plan is right is for the checker to say."""
    check_header(document, PLAN_FORMAT)
    given = record(document, _PLAN_KEYS, ("format", "version", *_NEEDED_IN_PLAN))
    del given["format"], given["version"]
    given = {"instance": "instance", "method": "custom"} | given
    for key in given.keys() & _TEXTS_IN_PLAN:
        given[key] = identifier(given[key], key)
    for key in given.keys() & {"throughput", "offered", "upper_bound", "seconds"}:
        given[key] = finite(given[key], key)
    if not isinstance(given.get("cut_short", False), bool):
        raise InputError("cut_short must be true or false")
    if not isinstance(given.get("options", {}), Mapping):
        raise InputError("options must be an object")
    given["links"], given["blocked"] = _ids(given, "links"), _ids(given, "blocked")
    given["routes"] = tuple(_each(given, "routes", _route))
    return Plan(**given)


def check_header(document: Any, expected: str) -> None:
    """Refuse another kind of document, or a newer version, before any of its keys confuse."""
    if not isinstance(document, Mapping):
        raise InputError(f"expected an {expected} object, not {reprlib.repr(document)}")
    found, version = document.get("format"), document.get("version")
    if found not in (None, expected):
        raise InputError(f"format is {reprlib.repr(found)}, but {expected!r} is needed here")
    if version is None:
        return
    if type(version) not in (int, float) or not version >= 1:
        raise InputError(f"version must be the number {VERSION}, not {reprlib.repr(version)}")
    if version > VERSION:
        raise InputError(
            f"format version {version} is newer than this optopo reads ({VERSION}); upgrade optopo"
        )


def _each(document: Mapping[str, Any], key: str, make: Callable[[Any], _T]) -> list[_T]:
    made = []
    for position, item in enumerate(array(document.get(key, []), key)):
        label = item.get("id") if isinstance(item, dict) else None
        with located(f"{key}[{position}]" + (f" ({label})" if isinstance(label, str) else "")):
            made.append(make(item))
    return made


def _route(item: Any) -> Route:
    given = record(item, _ROUTE_KEYS, _ROUTE_KEYS)
    return Route(identifier(given["demand"], "demand"), _ids(given, "path"), _ids(given, "links"))


def _ids(document: Mapping[str, Any], key: str) -> tuple[str, ...]:
    return tuple(identifier(item, f"each of {key}") for item in array(document[key], key))


def _plain(value: Any) -> Any:
    """A solver's option as JSON can hold it: plug-ins may take any object."""
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real) and math.isfinite(value):
        return float(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(member) for key, member in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(member) for member in value]
    return str(value)
