"""A solver's version: a text that changes whenever its results might."""

import dis
import hashlib
import io
import pickle
import sys
from collections.abc import Iterable, Iterator
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from optopo.harness.sources import OWN_PACKAGES, Sources, import_folder, is_library, module_file
from optopo.version import __version__


def digest(parts: Iterable[object]) -> str:
    return hashlib.sha256(ascii(list(parts)).encode()).hexdigest()[:20]


def built_in_version() -> str:
    """The package version and a digest of the solvers' sources."""
    spec = find_spec("optopo_solvers")
    assert spec and spec.origin
    folder = Path(spec.origin).parent
    files = {file.relative_to(folder).as_posix(): file for file in folder.rglob("*.py")}
    texts = ((name, files[name].read_text(encoding="utf-8")) for name in sorted(files))
    return f"{__version__}+{digest(texts)}"


def code_version(modules: Iterable[str], sources: Sources) -> str:
    """A digest of a user's files, and of the releases of the installed ``modules``."""
    files = sorted(item for folder in sources.values() for item in folder.items())
    return digest([*files, *(_release(name) for name in sorted(modules) if _installed(name))])


def fingerprint(solver: object) -> tuple[str, set[str]]:
    """A digest of a callable with the values that it holds, and the modules that it names.

    A plain pickle would do, but that it differs from one process to the next.
    """
    buffer = io.BytesIO()
    describer = _Describer(buffer)
    describer.dump(solver)
    return hashlib.sha256(buffer.getvalue()).hexdigest()[:20], describer.modules


def importable(module: str) -> bool:
    """Whether another process can import a module that this one has loaded."""
    return is_library(module) or import_folder(module) is not None


def _installed(name: str) -> bool:
    package = name.partition(".")[0]
    return is_library(name) and package not in (*OWN_PACKAGES, *sys.stdlib_module_names)


def _release(name: str) -> object:
    package, file = name.partition(".")[0], module_file(name)
    try:
        releases = [metadata.version(package)]
    except metadata.PackageNotFoundError:
        owners = metadata.packages_distributions().get(package, [])
        releases = [metadata.version(owner) for owner in sorted(set(owners))]
    return name, releases, file and file.read_bytes()


class _Describer(pickle.Pickler):
    """Writes what can be imported by name, and a script's functions and classes by content."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=5)
        self.modules: set[str] = set()
        self._seen: dict[int, int] = {}

    def persistent_id(self, item: Any) -> object:
        if isinstance(item, ModuleType):
            self.modules.add(item.__name__)
            return item.__name__
        if isinstance(item, set | frozenset):
            return sorted(item, key=repr)
        if isinstance(item, CodeType):
            self.modules.update(_operands(item, "IMPORT_NAME"))
            return item.co_code, item.co_consts, item.co_names, item.co_varnames
        if isinstance(item, property):
            return item.fget, item.fset
        if isinstance(item, staticmethod | classmethod):
            return [item.__func__]
        if isinstance(item, FunctionType | type):
            return self._definition(item)
        if callable(item) and isinstance(getattr(item, "__wrapped__", None), FunctionType):
            return [item.__wrapped__]  # a cache or a Numba function, whose own state varies
        return None

    def _definition(self, item: FunctionType | type) -> object:
        module = item.__module__ or "__main__"
        self.modules.add(module)
        if importable(module) and "<" not in item.__qualname__:
            return module, item.__qualname__
        if id(item) in self._seen:
            return self._seen[id(item)]
        self._seen[id(item)] = len(self._seen)
        if isinstance(item, type):
            members = {
                name: member
                for name, member in vars(item).items()
                if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
                if not type(member).__name__.endswith("_descriptor")
            }
            return item.__qualname__, item.__bases__, members
        names = sorted(set(_operands(item.__code__, "LOAD_GLOBAL")) & item.__globals__.keys())
        return (
            item.__code__,
            (item.__defaults__, item.__kwdefaults__, vars(item)),
            [cell.cell_contents for cell in item.__closure__ or ()],
            [item.__globals__[name] for name in names],
        )


def _operands(code: CodeType, operation: str) -> Iterator[str]:
    yield from (i.argval for i in dis.get_instructions(code) if i.opname == operation and i.argval)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _operands(constant, operation)
