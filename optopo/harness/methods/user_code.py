"""A user's own source files: which ones a solver depends on, and how a worker gets them."""

import ast
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from importlib import invalidate_caches
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path

from optopo.methods.services import solver_package

# File contents by relative path, for each folder that modules are imported from.
Sources = Mapping[str, Mapping[str, bytes]]

_SUFFIXES = (*EXTENSION_SUFFIXES, ".py")


def is_own(name: str) -> bool:
    return name.partition(".")[0] in ("optopo", "optopo_instances", solver_package())


def module_file(name: str) -> Path | None:
    """Where a module is. One that a function has yet to import is found without importing it."""
    if name in sys.modules:
        file = getattr(sys.modules[name], "__file__", None)
        return Path(file).absolute() if isinstance(file, str) and Path(file).is_file() else None
    with suppress(ImportError, ValueError):
        spec = find_spec(name.partition(".")[0])
        places = (spec.submodule_search_locations or [spec.origin or ""]) if spec else []
        files = (_find(name, Path(place).absolute().parent) for place in places if place)
        return next(filter(None, files), None)
    return None


def is_library(name: str) -> bool:
    """True for optopo, Python's own modules and whatever pip has copied into place."""
    package, file = name.partition(".")[0], module_file(name)
    if is_own(name):
        return True
    if file is None:
        return package in sys.stdlib_module_names
    standard = package in sys.stdlib_module_names and file.is_relative_to(sys.base_prefix)
    return standard or not {"site-packages", "dist-packages"}.isdisjoint(file.parts)


def import_folder(name: str) -> Path | None:
    """The folder from which a module can be imported by its name, if there is one."""
    file = module_file(name)
    if file is None or name == "__main__":
        return None
    place = file.parent if file.stem == "__init__" else file.with_name(file.name.split(".")[0])
    parts = tuple(name.split("."))
    return place.parents[len(parts) - 1] if place.parts[-len(parts) :] == parts else None


def collect_sources(modules: Iterable[str]) -> Sources:
    """The files of a user's modules, and of those beside them that they import."""
    sources: dict[str, dict[str, bytes]] = {}
    for name in sorted(modules):
        if not is_library(name) and (folder := import_folder(name)):
            _follow(name, folder, sources.setdefault(str(folder), {}))
    return sources


def make_importable(sources: Sources) -> None:
    """Import from the files themselves where they are here and unchanged, else from a copy."""
    for origin, files in sources.items():
        folder = next((f for f in (origin, *sys.path) if _holds(Path(f), files)), None)
        if folder is None:
            folder = tempfile.mkdtemp()
            for name, content in files.items():
                Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                Path(folder, name).write_bytes(content)
        if folder not in sys.path:
            sys.path.insert(0, folder)
    invalidate_caches()


def _holds(folder: Path, files: Mapping[str, bytes]) -> bool:
    try:
        return all((folder / name).read_bytes() == content for name, content in files.items())
    except OSError:
        return False


def _find(name: str, folder: Path) -> Path | None:
    place = folder.joinpath(*name.split("."))
    files = [place / "__init__.py", *(place.with_name(place.name + end) for end in _SUFFIXES)]
    return next((file for file in files if file.is_file()), None)


def _follow(name: str, folder: Path, found: dict[str, bytes]) -> None:
    if is_own(name):
        return
    package = name.rpartition(".")[0]
    if package:
        _follow(package, folder, found)
    file = _find(name, folder)
    if file is None or file.relative_to(folder).as_posix() in found:
        return
    content = found[file.relative_to(folder).as_posix()] = file.read_bytes()
    with suppress(SyntaxError, ValueError):  # a compiled module has no imports to read
        for imported in _imports(ast.parse(content), name if file.stem == "__init__" else package):
            _follow(imported, folder, found)


def _imports(tree: ast.AST, package: str) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package.rsplit(".", node.level - 1)[0] if node.level else ""
            for alias in node.names:
                yield ".".join(filter(None, (above, node.module, alias.name)))
