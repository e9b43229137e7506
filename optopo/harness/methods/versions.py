"""A solver's version: a text that changes whenever its results might."""

import hashlib
import sys
from collections.abc import Iterable
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from optopo.harness.methods.user_code import Sources, is_library, is_own, module_file
from optopo.methods.services import solver_package
from optopo.version import __version__


def digest(parts: Iterable[object]) -> str:
    return hashlib.sha256(ascii(list(parts)).encode()).hexdigest()[:20]


def built_in_version() -> str:
    """The package version and a digest of the solvers' sources."""
    spec = find_spec(solver_package())
    assert spec and spec.origin
    folder = Path(spec.origin).parent
    files = {file.relative_to(folder).as_posix(): file for file in folder.rglob("*.py")}
    texts = ((name, files[name].read_text(encoding="utf-8")) for name in sorted(files))
    return f"{__version__}+{digest(texts)}"


def code_version(modules: Iterable[str], sources: Sources) -> str:
    """A digest of a user's files, and of the releases of the installed ``modules``."""
    files = sorted(item for folder in sources.values() for item in folder.items())
    return digest([*files, *(_release(name) for name in sorted(modules) if _installed(name))])


def _installed(name: str) -> bool:
    package = name.partition(".")[0]
    return is_library(name) and not is_own(name) and package not in sys.stdlib_module_names


def _release(name: str) -> object:
    package, file = name.partition(".")[0], module_file(name)
    try:
        releases = [metadata.version(package)]
    except metadata.PackageNotFoundError:
        owners = metadata.packages_distributions().get(package, [])
        releases = [metadata.version(owner) for owner in sorted(set(owners))]
    return name, releases, file and file.read_bytes()
