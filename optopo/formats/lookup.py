"""From a source and import options to an instance, with a line on what was read and assumed."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from optopo.errors import InputError, did_you_mean, either, located, option
from optopo.formats import dispatch
from optopo.formats.benchmarks import repetita, topohub
from optopo.formats.network import Network
from optopo.formats.saved import bundled
from optopo.formats.saved.suite_file import Entry
from optopo.formats.to_instance import budget
from optopo.formats.to_instance.assembly import assemble, settle_places
from optopo.formats.to_instance.options import FILE_OPTIONS, Options, checked, files_among, overlaid
from optopo.model import Instance
from optopo.model.instance import origin_of, with_origin
from optopo.model.origin import Origin
from optopo.places import length_unit, link_lengths
from optopo.support.frames import GivenFrame, is_frame
from optopo.support.validation import only_given
from optopo.support.wording import counted, length_text

# A link is suspect if it is this many times as long as every link of the shorter half or more.
_FAR_LONGER = 5


class Imported(NamedTuple):
    """An instance, and what its import has to tell."""

    instance: Instance
    label: str
    summary: str = ""  # empty for optopo's own file, read as it stands
    is_native: bool = True
    warnings: tuple[str, ...] = ()

    def require_demands(self) -> None:
        if not self.instance.demands and not self.is_native:
            raise InputError(
                f"{self.label}: there is nothing to route: "
                f"add {either('--demands FILE', 'demands=')}, "
                f"or {option('traffic', 'gravity', 'uniform')}"
            )


def load(
    source: Any, keywords: Mapping[str, Any], *, local: bool = True, replanning: bool = False
) -> Imported:
    """Read a file, a folder of tables or a name. Unless ``local`` is off, a file beats a name.

    For ``replanning``, a pair with a site that is not there gets a warning, not an error.
    """
    options = checked(keywords)
    if is_frame(source):
        with located(frame := GivenFrame(source, "sites")):
            table = dispatch.load(frame, options)
        assert isinstance(table, Network)
        return _completed(table, str(frame), options, {})
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a file or the name of an instance, not {type(source).__name__}")
    label = os.fspath(source)
    is_file = (local or label not in bundled.instances()) and _is_readable(label)
    if label.startswith(topohub.PREFIX):
        with located(label):
            network = topohub.read(label.removeprefix(topohub.PREFIX))
        imported = _completed(network, label, options, {})
    elif is_file:
        imported = load_path(label, options, replanning=replanning)
    elif label in bundled.instances():
        imported = load_entry(replace(bundled.instances()[label], name=label), keywords)
    else:
        raise InputError(f"{label}: {_why_unknown(label)}")
    given: dict[str, Any] = dict(options)
    if not any(isinstance(value, GivenFrame) for value in given.values()):
        files = files_among(given, lambda path, _: os.path.realpath(path))
        stored = not imported.summary if is_file else not files
        place = os.path.realpath(label) if is_file else label
        with_origin(imported.instance, Origin(place, is_file, given | files, stored))
    return imported


def load_entry(entry: Entry, keywords: Mapping[str, Any]) -> Imported:
    """Read a suite's entry. ``keywords`` win over its own options, and lift its pinned hash."""
    given = only_given(keywords)
    imported = load(entry.source, overlaid(entry.options, given), local=False)
    if entry.hash and not given and not imported.instance.hash.startswith(entry.hash):
        raise InputError(
            f"{entry.name or entry.source}: the data has changed: the suite expects hash "
            f"{entry.hash}, but it is {imported.instance.hash[: len(entry.hash)]}"
        )
    if entry.name is None:
        return imported
    if entry.name != imported.instance.name:
        renamed = replace(imported.instance, name=entry.name)
        stored = origin_of(imported.instance).stored and entry.name in bundled.instances()
        imported = imported._replace(instance=with_origin(renamed, Origin(stored=stored)))
    return imported._replace(label=entry.name)


def load_sites(label: str, options: Options) -> Network:
    """Whatever `load` reads, for its sites alone: it need have no links or demands."""
    if _is_readable(label):
        path = Path(label)
        main = dispatch.tables_in(path)["sites"] if path.is_dir() else path
        with located(main):
            found = dispatch.load(main, options)
    else:
        found = load(label, {}).instance
    network = found if isinstance(found, Network) else Network.of(found)
    with located(label):
        settle_places(network, options)
    return network


def adjust(instance: Instance, keywords: Mapping[str, Any]) -> Imported:
    options = checked(keywords)
    if not options:
        return Imported(instance, instance.name)
    return _completed(Network.of(instance), instance.name, options, {})


def _is_readable(label: str) -> bool:
    # Unlike Path's, these tests are simply false for a name that no file could have.
    if os.path.isdir(label):  # noqa: PTH112
        return bool(dispatch.tables_in(Path(label)))
    return os.path.exists(label)  # noqa: PTH110


def _why_unknown(label: str) -> str:
    if label in bundled.SUITES:
        return f"this is a suite: name one of its instances, such as {min(bundled.suite(label))}"
    if os.path.isdir(label):  # noqa: PTH112
        return "this is a folder with no sites.csv: name a file in it"
    hint = did_you_mean(label, [*bundled.instances(), *bundled.SUITES])
    return f"no such file or bundled instance{hint}"


def load_path(
    label: str, options: Options, *, obvious_only: bool = False, replanning: bool = False
) -> Imported:
    path = Path(label)
    beside = dispatch.tables_in(path) if path.is_dir() else {}
    main = beside.pop("sites", None)
    with located(main or label):
        loaded = dispatch.load(
            main or path, options, obvious_only=obvious_only, replanning=replanning
        )
    if isinstance(loaded, Instance):
        return Imported(loaded, label, warnings=tuple(budget.warnings_of(loaded)))
    if main:
        loaded.name = path.resolve().name or loaded.name
    if loaded.kind == "REPETITA graph" and not (options.get("demands") or options.get("traffic")):
        found = repetita.demand_files_beside(path)
        if len(found) == 1:
            beside["demands"] = found[0]
        elif found:
            loaded.note(
                f"{len(found)} .demands files lie beside it: "
                f"choose one with {option('demands', ...)}"
            )
    return _completed(loaded, label, options, beside)


def _completed(
    network: Network, label: str, options: Options, beside: Mapping[str, Path]
) -> Imported:
    for role in FILE_OPTIONS:
        path: Any = options.get(role) or beside.get(role)
        if path and not (role == "demands" and options.get("traffic")):
            network.note(
                f"{role} from {'a data frame' if isinstance(path, GivenFrame) else Path(path).name}"
            )
            dispatch.add_file(role, path, network, options)
    network.drop_unavailable_sites()
    with located(label):
        instance = assemble(network, options)
    if network.links_are_a_table or network.installed:
        _warn_of_long_links(network, instance)
    sizes = (
        counted(len(instance.nodes), "node"),
        counted(len(instance.links), f"{instance.link_model} link"),
        counted(len(instance.demands), "demand"),
    )
    summary = "; ".join([f"{network.kind}, {', '.join(sizes)}", *network.remarks()])
    is_native = network.is_native and "demands" not in options
    return Imported(instance, label, summary, is_native, tuple(network.warnings))


def _warn_of_long_links(network: Network, instance: Instance) -> None:
    """A listed link stays a candidate however far a typo has moved one of its ends."""
    lengths, unit = link_lengths(instance, instance.links), length_unit(instance)
    links = sorted((k for k in instance.links if lengths.get(k.id)), key=lambda k: lengths[k.id])
    for place in range(max(len(links) // 2, 2), len(links)):
        if lengths[links[place].id] > _FAR_LONGER * (others := lengths[links[place - 1].id]):
            longest, more = links[-1], len(links) - place - 1
            network.warn(
                f"the link from {longest.source!r} to {longest.target!r} is "
                f"{length_text(lengths[longest.id], unit)} long"
                + f" (and {more:,} more are long too)" * (more > 1)
                + " (and one more is long too)" * (more == 1)
                + f", but the others are at most {length_text(others, unit)}: check the coordinates"
            )
            return
