"""optopo's own instance and plan documents, to and from plain dictionaries."""

import math
import os
import reprlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import MISSING, asdict, fields
from functools import partial
from itertools import pairwise
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeVar, cast

from optopo.errors import InputError, located
from optopo.formats.to_instance.options import OPTIONS, files_among
from optopo.model import Demand, Instance, Link, Node
from optopo.model.instance import (
    SETTINGS,
    has_protection,
    knows_terrain,
    needs_version_3,
    settings_of,
    with_origin,
)
from optopo.model.items import demand_from_dict, field_names, given_fields
from optopo.model.origin import Origin
from optopo.plan import Plan, Route, instance_to_save, with_instance
from optopo.plan.records import (
    Changes,
    Extension,
    HistoryEntry,
    Placed,
    Protection,
    Reason,
    Removal,
)
from optopo.support import limits
from optopo.support.validation import amount, array, count, finite, identifier, record

INSTANCE_FORMAT = "optopo-instance"
PLAN_FORMAT = "optopo-plan"
VERSION = 1
_NEWEST = {INSTANCE_FORMAT: 4}

_T = TypeVar("_T")

_INSTANCE_KEYS = ("format", "version", *(field.name for field in fields(Instance)))
_NEEDED_IN_LINK = ("source", "target", "capacity")
_HELD = "instance_data"
_LATER_CHANGES = ("reaimed", "refused", "spent", "cost", "single_points")
_CHANGES_IF_ANY = ("removed_equipment", "removed_aims", "reasons")
_NEEDED_IN_PLAN = ("status", "throughput", "offered", "links", "routes", "blocked")
# Of the keys that may be absent, these are written even if they say nothing.
_ALWAYS_IN_PLAN = ("upper_bound", "seconds", "cut_short", "optopo_version", "instance_hash")
_PATH_KEYS = ("path", "links")
_ROUTE_KEYS = ("demand", *_PATH_KEYS)


def instance_to_dict(instance: Instance) -> dict[str, Any]:
    return {
        "format": INSTANCE_FORMAT,
        "version": _version_for(instance),
        "name": instance.name,
        "link_model": instance.link_model,
        **settings_of(instance),
        "nodes": [given_fields(node) for node in instance.nodes],
        "links": [given_fields(link) for link in instance.links],
        "demands": [given_fields(demand) for demand in instance.demands],
    }


def _version_for(instance: Instance) -> int:
    """The lowest that can hold it, so that earlier releases read all that they could."""
    priced = any(node.cost is not None for node in instance.nodes)
    priced |= bool(instance.currency) or any(link.equipment for link in instance.links)
    if priced or instance.profits_are_money or has_protection(instance) or knows_terrain(instance):
        return 4
    if needs_version_3(instance):
        return 3
    needs_more = (
        settings_of(instance)
        or any(link.wired or link.cost is not None for link in instance.links)
        or any(demand.return_bandwidth is not None for demand in instance.demands)
    )
    return 2 if needs_more else VERSION


def instance_from_dict(document: Any, *, default_name: str = "instance") -> Instance:
    check_header(document, INSTANCE_FORMAT)
    given = record(document, _INSTANCE_KEYS, ("format", "version", "nodes"))
    for kind in limits.ITEMS:
        limits.check_count(kind, len(array(given.get(kind, []), kind)))
    return Instance(
        _each(partial(_item, Node, ("id",)), given["nodes"], "nodes"),
        _each(partial(_item, Link, _NEEDED_IN_LINK), given.get("links", []), "links"),
        demands_from_dict(given),
        name=given.get("name", default_name),
        link_model=given.get("link_model", "directed"),
        **{key: given[key] for key in SETTINGS if key in given},
    )


def _item(kind: type[_T], needed: tuple[str, ...], item: Any) -> _T:
    return kind(**record(item, field_names(cast(type, kind)), needed))


def demands_from_dict(document: Mapping[str, Any]) -> list[Demand]:
    return list(_each(demand_from_dict, document.get("demands") or [], "demands"))


def plan_to_dict(plan: Plan, folder: Path | None = None) -> dict[str, Any]:
    """The files of its source are named from ``folder``, so that they can move together."""
    document: dict[str, Any] = {"format": PLAN_FORMAT, "version": VERSION}
    optional = {f.name: f.default for f in fields(Plan) if f.name not in _ALWAYS_IN_PLAN}
    for key in _PLAN_KEYS:
        if (value := getattr(plan, key)) != optional.get(key, MISSING):
            document[key] = _plain(value) if key in ("options", "certificate") else _as_json(value)
    if plan.source:
        document["source"] = _with_paths(plan.source, lambda path: _from_folder(path, folder))
    return document


def _as_json(value: Any) -> Any:
    match value:
        case Route(demand, path, links, protection):
            second = {"protection": _as_json(protection)} if protection else {}
            return {"demand": demand, "path": list(path), "links": list(links), **second}
        case Protection(path, links):
            return {"path": list(path), "links": list(links)}
        case Placed() | Removal() | Reason():
            return value._asdict()
        case Extension():
            return {key: _as_json(part) for key, part in asdict(value).items() if part is not None}
        case HistoryEntry():
            return {k: v for k, v in asdict(value).items() if k != "profit" or v is not None}
        case Changes(cost=cost):  # those of earlier releases have no cost, nor the later keys
            return {
                key: _as_json(part)
                for key in value.__dataclass_fields__
                if (part := getattr(value, key))
                or key not in (*_LATER_CHANGES, *_CHANGES_IF_ANY)
                or (key in _LATER_CHANGES and None not in (part, cost))
            }
    return list(map(_as_json, value)) if isinstance(value, tuple | list) else value


def standalone_plan_to_dict(plan: Plan, folder: Path | None = None) -> dict[str, Any]:
    """With its instance, if that was imported or made in memory."""
    instance = instance_to_save(plan)
    return plan_to_dict(plan, folder) | ({_HELD: instance_to_dict(instance)} if instance else {})


def plan_from_dict(document: Any, folder: Path = Path()) -> Plan:
    """Only the shape is checked here. Whether the plan is right is for the checker to say."""
    check_header(document, PLAN_FORMAT)
    header = ("format", "version")
    given = record(document, (*header, *_PLAN_KEYS, _HELD), (*header, *_NEEDED_IN_PLAN))
    values: dict[str, Any] = {"instance": "instance", "method": "custom"}
    values |= {key: read(given[key], key) for key, read in _PLAN_KEYS.items() if key in given}
    if "source" in values:
        with located("source"):
            source = record(values["source"], ("file", "name", *OPTIONS))
            values["source"] = _with_paths(source, lambda path: os.path.abspath(folder / path))  # noqa: PTH100
    if _HELD not in given:
        return Plan(**values)
    with located(_HELD):
        instance = with_origin(instance_from_dict(given[_HELD]), Origin.of(values.get("source")))
    return with_instance(Plan(**values), instance)


def _changes(item: Any, name: str) -> Changes:
    readers: dict[str, Any] = {"cost": finite, "spent": _placed_links, "single_points": _two_counts}
    readers["removed_equipment"] = partial(_each, _removal)
    readers |= {"removed_aims": partial(_each, _aim), "reasons": partial(_each, _reason)}
    with located(name):
        given = record(item, Changes.__dataclass_fields__)
        return Changes(**{key: readers.get(key, _ids)(part, key) for key, part in given.items()})


def _extension(item: Any, name: str) -> Extension:
    readers: dict[str, Any] = {"max_removals": count, "budget": amount}
    with located(name):
        given = record(item, Extension.__dataclass_fields__)
        return Extension(**{key: readers.get(key, _ids)(part, key) for key, part in given.items()})


def _two_counts(items: Any, name: str) -> tuple[int, ...]:
    if len(counts := array(items, name)) != 2:
        raise InputError(f"{name} must have two counts: before and after")
    return tuple(count(each, name) for each in counts)


def _history(items: Any, name: str) -> tuple[HistoryEntry, ...]:
    entries = _each(_history_entry, items, name)
    if any(later.seconds < earlier.seconds for earlier, later in pairwise(entries)):
        raise InputError(f"{name} must be in the order of its seconds")
    return entries


def _of_kind(kind: type, words: str, value: Any, name: str) -> Any:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be {words}")
    return value


def _with_paths(source: Mapping[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    def path(value: Any, key: str) -> str:
        # A file's name may have bytes that are no Unicode text.
        is_path = isinstance(value, str) and value and "\0" not in value
        return change(value if is_path else identifier(value, key))

    own = {"file": path(source["file"], "file")} if "file" in source else {}
    return {**source, **own, **files_among(source, path)}


def _from_folder(path: str, folder: Path | None) -> str:
    with suppress(ValueError):  # on another drive
        if folder is not None:
            return Path(os.path.relpath(path, folder)).as_posix()
    return path


def _placed(item: Any) -> Placed:
    given = record(item, Placed._fields, Placed._fields)
    return Placed(**{key: identifier(value, key) for key, value in given.items()})


def _removal(item: Any) -> Removal:
    given = record(item, Removal._fields, ("link", "equipment"))
    return Removal(**{key: identifier(value, key) for key, value in given.items()})


def _aim(item: Any) -> tuple[Any, ...]:
    if len(parts := array(item, "each")) != 4:
        raise InputError("expected a link, its length and two azimuths")
    return identifier(parts[0], "the link"), *(amount(x, "each figure") for x in parts[1:])


def _reason(item: Any) -> Reason:
    given = record(item, Reason._fields, ("demand", "explanation"))
    return Reason(**{key: _of_kind(str, "text", value, key) for key, value in given.items()})


def _material(item: Any) -> tuple[str, int, float]:
    if len(parts := array(item, "each")) != 3:
        raise InputError("expected a name, a count and a cost")
    return identifier(parts[0], "the name"), count(parts[1], "the count"), amount(parts[2], "cost")


def _history_entry(item: Any) -> HistoryEntry:
    needed = ("seconds", "throughput", "source")
    given = record(item, (*needed, "upper_bound", "profit"), needed)
    source = identifier(given.pop("source"), "source")
    figures = {key: amount(value, key) for key, value in given.items()}
    return HistoryEntry(upper_bound=figures.pop("upper_bound", None), source=source, **figures)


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
    if version > (newest := _NEWEST.get(expected, VERSION)):
        raise InputError(
            f"format version {version} is newer than this optopo reads ({newest}); upgrade optopo"
        )


def _each(make: Callable[[Any], _T], items: Any, name: str) -> tuple[_T, ...]:
    made = []
    for position, item in enumerate(array(items, name)):
        label = item.get("id") if isinstance(item, dict) else None
        with located(f"{name}[{position}]" + (f" ({label})" if isinstance(label, str) else "")):
            made.append(make(item))
    return tuple(made)


def _route(item: Any) -> Route:
    given, second = record(item, (*_ROUTE_KEYS, "protection"), _ROUTE_KEYS), None
    if "protection" in given:
        with located("protection"):
            second = Protection(*_path(record(given["protection"], _PATH_KEYS, _PATH_KEYS)))
    return Route(identifier(given["demand"], "demand"), *_path(given), second)


def _path(given: Mapping[str, Any]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    return _ids(given["path"], "path"), _ids(given["links"], "links")


def _ids(items: Any, name: str) -> tuple[str, ...]:
    return tuple(identifier(item, f"each of {name}") for item in array(items, name))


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


_flag, _placed_links = partial(_of_kind, bool, "true or false"), partial(_each, _placed)
# The reader of each key, in the order in which a file has them.
_PLAN_KEYS: dict[str, Callable[[Any, str], Any]] = {
    key: read
    for keys, read in (
        ("instance method status", identifier),
        ("throughput offered profit offered_profit upper_bound", finite),
        ("proved_by unit", identifier),
        ("budget cost cost_bound", finite),
        ("cost_hash currency", identifier),
        ("profits_are_money default_costs", _flag),
        ("materials", partial(_each, _material)),
        ("total_length longest_link", finite),
        ("length_unit", identifier),
        ("longest_route", count),
        ("hop_limited", _flag),
        ("wired_links", count),
        ("seconds", finite),
        ("cut_short", _flag),
        ("options", partial(_of_kind, Mapping, "an object")),
        ("optopo_version instance_hash", identifier),
        ("source", lambda value, _: value),
        ("extension", _extension),
        ("changes", _changes),
        ("removed_links idle_links bottleneck_links", _placed_links),
        ("bottleneck_sites", _ids),
        ("budget_binds", _flag),
        ("links", _ids),
        ("routes", partial(_each, _route)),
        ("blocked", _ids),
        ("certificate", lambda value, _: value),
        ("history", _history),
    )
    for key in keys.split()
}
