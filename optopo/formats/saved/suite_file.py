"""Suite files: TOML that lists instances with their import options."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from optopo.errors import InputError, located, speaking
from optopo.formats.saved import documents
from optopo.formats.text.decoding import decode, read_bytes
from optopo.formats.to_instance.options import OPTIONS, checked, files_among, overlaid
from optopo.support.validation import array, identifier, record

SUITE_FORMAT = "optopo-suite"


@dataclass(frozen=True)
class Entry:
    """One instance to read. ``hash`` pins what it must come out as."""

    source: str
    name: str | None = None
    hash: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)


def entries(path: Path, encoding: str | None = None) -> list[Entry]:
    try:
        document = tomllib.loads(decode(read_bytes(path), [], encoding))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number has too many digits") from None
    documents.check_header(document, SUITE_FORMAT)
    record(document, ("format", "version", "description", "defaults", "instances"), ("instances",))
    with located("defaults"):
        defaults = record(_underscored(document.get("defaults", {})), OPTIONS)
    found = []
    for position, item in enumerate(array(document["instances"], "instances")):
        with located(f"instances[{position}]"):
            found.append(_entry(item, defaults, path.parent))
    if not found:
        raise InputError("the suite lists no instances")
    return found


def _entry(item: Any, defaults: Mapping[str, Any], folder: Path) -> Entry:
    item = {"source": item} if isinstance(item, str) else _underscored(item)
    own = record(item, ("source", "name", "hash", *OPTIONS), ("source",))
    source = identifier(own.pop("source"), "source")
    name, pin = (identifier(own.pop(key), key) if key in own else None for key in ("name", "hash"))
    options = overlaid(defaults, own)
    with speaking(flags=False):  # the file's keys are spelt like the keywords
        checked(options)
    options |= files_among(options, lambda path, _: folder / path)
    # What a suite names must not depend on the folder that it is run from.
    beside = os.path.exists(folder / source) or Path(source).suffix  # noqa: PTH110
    is_file = beside and not source.startswith("topohub:")
    return Entry(os.path.join(folder, source) if is_file else source, name, pin, options)  # noqa: PTH118


def _underscored(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    renamed = {key.replace("-", "_"): value for key, value in table.items()}
    if len(renamed) < len(table):
        raise InputError("an option is given twice, with - and with _")
    return renamed
