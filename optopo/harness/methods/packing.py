"""Sending any callable to a worker, and telling whether it is the one that ran before."""

import dis
import io
import pickle
import sys
from collections.abc import Iterator
from functools import cache, lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle  # type: ignore[import-untyped, unused-ignore]

from optopo.errors import InputError
from optopo.harness.methods.user_code import import_folder, is_library
from optopo.harness.methods.versions import digest
from optopo.methods.registry import Solver

_CACHED_FUNCTION = type(cache(len))


def pack(solver: Solver, label: str) -> tuple[bytes, str, set[str]]:
    """A callable's pickle, its fingerprint and the modules that it needs."""
    try:
        identity, modules = _fingerprint(solver)
    except Exception:  # it holds something odd; its pickle stands in, and may never match again
        identity, modules = "", {getattr(solver, "__module__", None) or "__main__"}
    by_value = {name for name in modules if name in sys.modules and not _importable(name)}
    by_value -= {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    for name in by_value:
        cloudpickle.register_pickle_by_value(sys.modules[name])
    packed = io.BytesIO()
    try:
        _Packer(packed).dump(solver)
    except Exception as error:
        raise InputError(
            f"method {label!r} cannot be sent to a worker process ({error}); "
            "put it in a module and give module:function"
        ) from error
    finally:
        for name in by_value:
            cloudpickle.unregister_pickle_by_value(sys.modules[name])
    return packed.getvalue(), identity or digest([packed.getvalue()]), modules


def _importable(module: str) -> bool:
    """Whether another process can import a module that this one has loaded."""
    return module != "__main__" and (is_library(module) or import_folder(module) is not None)


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler that, unlike cloudpickle, does not send a script's cached function by name."""

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, _CACHED_FUNCTION) and not _importable(item.__module__):
            return _cached, (item.__wrapped__, item.cache_parameters())
        return super().reducer_override(item)


def _cached(function: FunctionType, parameters: dict[str, Any]) -> object:
    return lru_cache(**parameters)(function)


def _fingerprint(solver: object) -> tuple[str, set[str]]:
    """A digest of a callable with the values that it holds, and the modules that it names.

    A plain pickle would do, but that it differs from one process to the next.
    """
    description = io.BytesIO()
    describer = _Describer(description)
    describer.dump(solver)
    return digest([description.getvalue()]), describer.modules


class _Describer(pickle.Pickler):
    """A pickler that writes what can be imported by name, and a script's own by content."""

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
        if _importable(module) and "<" not in item.__qualname__:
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
