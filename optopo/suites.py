"""Read many instances at once."""

from collections.abc import Iterable
from pathlib import Path
from typing import Unpack

from optopo.files import StrPath
from optopo.formats import bundled
from optopo.formats.options import Keywords
from optopo.model import Instance
from optopo.reading import read


def read_all(
    sources: Iterable[StrPath | Instance] | StrPath | Instance, **import_options: Unpack[Keywords]
) -> list[Instance]:
    """The instances of files, folders, suites and bundled names, in the order given."""
    instances = []
    for source in (
        [sources] if isinstance(sources, str) or not isinstance(sources, Iterable) else sources
    ):
        if isinstance(source, Instance):
            instances.append(source)
            continue
        folder = bundled.ROOT / source if source in bundled.SUITES else Path(source)
        paths = sorted(folder.glob("*.json")) if folder.is_dir() else [source]
        instances += [read(path, **import_options) for path in paths]
    return instances
