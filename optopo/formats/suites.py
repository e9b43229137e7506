"""Read many instances at once: folders, suite files and bundled suites."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack

from optopo.errors import InputError, located
from optopo.formats import dispatch, lookup
from optopo.formats.lookup import Imported
from optopo.formats.read import log, logged
from optopo.formats.saved import bundled, suite_file
from optopo.formats.text import archives
from optopo.formats.text.decoding import NotANetwork
from optopo.formats.to_instance.options import FILE_OPTIONS, Options, checked
from optopo.model import Instance
from optopo.support.files import StrPath
from optopo.support.frames import is_frame

if TYPE_CHECKING:
    from pandas import DataFrame

Source: TypeAlias = "StrPath | Instance | DataFrame"
Tell = Callable[[str], None]

_NETWORK_SUFFIXES = (".json", ".txt", ".xml", ".graph", ".gml", ".graphml", ".csv", ".tsv", ".xlsx")
_MAP_SUFFIXES = (".kml", ".kmz", ".geojson")


def read_all(
    sources: Iterable[Source] | Source, **import_options: Unpack[Options]
) -> list[Instance]:
    """Read instances, in the order given.

    Parameters
    ----------
    sources
        One or several of: whatever `optopo.read` takes, an `Instance`, a folder of files, the
        name of a bundled suite, or a suite file (.toml).
    import_options
        As for `optopo.read`. They apply to every instance, and win over a suite's own.

    >>> [instance.name for instance in read_all(["large", "tiny-02"])]
    ['large-01', 'tiny-02']
    """
    return [logged(imported) for imported in load_all(sources, import_options, log.info)]


def load_all(
    sources: Iterable[Source] | Source, keywords: Mapping[str, Any], tell: Tell
) -> Iterator[Imported]:
    for source in listed_sources(sources):
        yield from _expand(source, keywords, tell)


def listed_sources(sources: Any) -> list[Source]:
    one = isinstance(sources, str) or is_frame(sources) or not isinstance(sources, Iterable)
    return [sources] if one else list(sources)


def _expand(source: Source, keywords: Mapping[str, Any], tell: Tell) -> list[Imported]:
    if isinstance(source, Instance):
        return [lookup.adjust(source, keywords)]
    if not isinstance(source, str | os.PathLike):
        return [lookup.load(source, keywords)]
    label, path = os.fspath(source), Path(source)
    if os.path.isdir(label) and not dispatch.tables_in(path):  # noqa: PTH112
        # Maps and tables of links alone mostly belong to a network beside them.
        found = _load_folder(path, keywords, tell, obvious_only=True)
        found = found or _load_folder(path, keywords, tell, obvious_only=False)
        if found and label in bundled.SUITES:
            tell(f"{label}: reading the folder of that name here, not the bundled suite")
        if found:
            return found
        if label not in (*bundled.SUITES, *bundled.instances()):
            raise InputError(f"{label}: the folder holds no instances")
    if label in bundled.SUITES and not path.is_file():
        return [lookup.load(name, keywords, local=False) for name in bundled.suite(label)]
    if archives.plain(path).suffix.lower() == ".toml":
        with located(label):
            entries = suite_file.entries(
                path, checked({"encoding": keywords.get("encoding")}).get("encoding")
            )
            found = [lookup.load_entry(entry, keywords) for entry in entries]
            _refuse_repeated_names(found)
        return found
    return [lookup.load(source, keywords)]


def _refuse_repeated_names(found: list[Imported]) -> None:
    for name, uses in Counter(imported.instance.name for imported in found).items():
        if uses > 1:
            raise InputError(f"{uses} instances are called {name!r}: give each its own name")


def _load_folder(
    folder: Path, keywords: Mapping[str, Any], tell: Tell, *, obvious_only: bool
) -> list[Imported]:
    suffixes = _NETWORK_SUFFIXES + (() if obvious_only else (*_MAP_SUFFIXES, ".zip"))
    given = (keywords.get(role) for role in FILE_OPTIONS)
    side_files = {Path(file).resolve() for file in given if isinstance(file, str | os.PathLike)}
    found, skipped, options = [], [], checked(keywords)
    for path in sorted(folder.glob("[!.~]*")):
        if path.resolve() in side_files:
            continue
        is_network = path.is_file() and archives.plain(path).suffix.lower() in suffixes
        if is_network or (path.is_dir() and dispatch.tables_in(path)):
            try:
                found.append(lookup.load_path(str(path), options, obvious_only=obvious_only))
            except NotANetwork:
                skipped.append(path.name)
    if skipped and found:
        tell(f"{folder}: skipped what is not a network: {', '.join(skipped)}")
    uses = Counter(imported.instance.name for imported in found)
    return [_named_as_file(item) if uses[item.instance.name] > 1 else item for item in found]


def _named_as_file(imported: Imported) -> Imported:
    return imported._replace(instance=replace(imported.instance, name=Path(imported.label).name))
