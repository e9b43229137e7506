"""Read instances and plans."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from optopo.errors import located
from optopo.formats import lookup
from optopo.formats.remarks import PlacedWarning
from optopo.formats.saved import documents
from optopo.formats.text import jsontext
from optopo.formats.text.decoding import read_text
from optopo.formats.to_instance.options import OPTIONS, Options
from optopo.model import Instance
from optopo.plan import Plan, with_file
from optopo.support.files import StrPath

if TYPE_CHECKING:
    from pandas import DataFrame

log = logging.getLogger("optopo")


def read(source: StrPath | DataFrame, **import_options: Unpack[Options]) -> Instance:
    """Read an instance. The format is told from the content.

    What was read and assumed is logged as one line, at level INFO, to the logger ``optopo``. An
    assumption that can change the answer is logged as a warning. A table may be a file or a data
    frame. An option such as ``budget`` or ``profit`` replaces what the files say.

    Parameters
    ----------
    source
        A file (optopo JSON, SNDlib, REPETITA, GML, GraphML, node-link JSON, CSV, .xlsx, KML, KMZ,
        GeoJSON), a folder with a sites.csv, a bundled name such as ``tiny-01``,
        ``topohub:sndlib/polska``, or a pandas data frame of sites or of links.
    {import options}

    >>> read("tiny-01")
    Instance('tiny-01', directed, 8 nodes, 32 links, 12 demands)
    >>> read("example", duplex=True, interfaces=2).link_model
    'duplex'
    """
    return logged(lookup.load(source, import_options))


read.__doc__ = read.__doc__ and re.sub(
    r"( *)\{import options\}\n",
    "".join(rf"\g<1>{name}\n\g<1>    {each.text}\n" for name, each in OPTIONS.items()),
    read.__doc__,
)


def logged(imported: lookup.Imported) -> Instance:
    if imported.summary:
        log.info("%s: %s", imported.label, imported.summary)
    for line in warning_lines(imported.label, imported.warnings):
        log.warning("%s", line)
    return imported.instance


def warning_lines(label: str, warnings: Iterable[str]) -> list[str]:
    return [
        f"warning: {text}" if isinstance(text, PlacedWarning) else f"warning: {label}: {text}"
        for text in warnings
    ]


def read_plan(path: StrPath) -> Plan:
    """Read a plan. Whether it is valid is for `optopo.check` to say.

    Parameters
    ----------
    path
        A file that `optopo.write` or ``optopo solve -o`` saved, or one typed in that format.

    >>> import optopo, pathlib, tempfile
    >>> plan = optopo.Plan.from_paths(optopo.read("tiny-01"), {})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     optopo.write(plan, pathlib.Path(folder, "plan.json"))
    ...     read_plan(pathlib.Path(folder, "plan.json")) == plan
    True
    """
    with located(path):
        document, file = jsontext.loads(read_text(path)), Path(path).resolve()
        return with_file(documents.plan_from_dict(document, file.parent), file)
