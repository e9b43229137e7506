"""Read instances and plans."""

from pathlib import Path
from typing import Unpack

from optopo.errors import InputError, did_you_mean
from optopo.files import StrPath
from optopo.formats import bundled, jsontext, native
from optopo.formats.options import Keywords, Options
from optopo.formats.text import located, read_text
from optopo.model import Instance
from optopo.plan import Plan


def read(source: StrPath, **import_options: Unpack[Keywords]) -> Instance:
    """Read an instance from a file, or by its bundled name."""
    Options.of(import_options)
    path, names = Path(source), bundled.instance_files()
    with located(source):
        if not path.exists():
            if str(source) not in names:
                raise InputError(f"no such file or instance{did_you_mean(str(source), names)}")
            path = names[str(source)]
        return native.instance_from_dict(jsontext.loads(read_text(path)), default_name=path.stem)


def read_plan(path: StrPath) -> Plan:
    """Read a plan. Whether it is valid is for `optopo.check` to say."""
    with located(path):
        return native.plan_from_dict(jsontext.loads(read_text(path)))
