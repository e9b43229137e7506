"""The methods of a comparison, each packed so that another process or machine can run it."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib.metadata import entry_points

from optopo.errors import InputError
from optopo.harness.methods.user_code import Sources, collect_sources
from optopo.harness.methods.versions import built_in_version, code_version, digest
from optopo.methods.registry import BUILT_IN, Method, Solver, find_method

Methods = str | Solver | Iterable[str | Solver] | Mapping[str, str | Solver]


@dataclass(frozen=True)
class PackedMethod:
    """A method in the form in which it travels to a worker.

    Only a ``trusted`` method's bounds and proofs count.
    """

    name: str
    target: str | bytes  # a built-in's name, module:function, or a pickled callable
    version: str
    trusted: bool = False
    sources: Sources = field(default_factory=dict)


Loaded = tuple[PackedMethod, Method]


def load_methods(methods: Methods) -> list[Loaded]:
    """Load each method, and give it a name of its own."""
    labelled: Sequence[tuple[str, str | Solver]]
    if isinstance(methods, Mapping):
        labelled = [(str(label), method) for label, method in methods.items()]
    else:
        labelled = _with_labels(_listed(methods))
    if not labelled:
        raise InputError("no methods to compare")
    for label, uses in Counter(label for label, _ in labelled).items():
        if uses > 1:
            raise InputError(f"{uses} methods are called {label!r}: give each its own label")
    for label, method in labelled:
        if not label or (label in BUILT_IN and method != label):
            raise InputError(f"{label!r} cannot be the name of another method")
    return [load_method(method, label) for label, method in labelled]


def load_method(method: str | Solver, label: str) -> Loaded:
    if not isinstance(method, str) and not callable(method):
        raise InputError(f"a method is a name or a callable, not {type(method).__name__}")
    try:
        found = find_method(method)
    except SystemExit:
        raise InputError(f"cannot load method {label!r}: its module exits on import") from None
    version = built_in_version()
    if method in BUILT_IN:
        return PackedMethod(label, found.name, version, trusted=True), found

    target: str | bytes
    if isinstance(method, str):
        target, release = _reference(method)
        identity, modules = f"{target} {release}", {target.partition(":")[0]}
    else:
        from optopo.harness.methods.packing import pack

        target, identity, modules = pack(method, label)
    sources = collect_sources(modules)
    # A user's solver may call the built-in ones, so their version is part of its own.
    version = digest([version, identity, code_version(modules, sources)])
    return PackedMethod(label, target, version, sources=sources), found


def unique_name(name: str, taken: set[str]) -> str:
    """``name``, numbered if need be to differ from those ``taken``, which it joins."""
    unique, number = name, 1
    while unique in taken:
        number += 1
        unique = f"{name}-{number}"
    taken.add(unique)
    return unique


def _listed(methods: str | Solver | Iterable[str | Solver]) -> list[str | Solver]:
    if isinstance(methods, str):
        methods = [name.strip() for name in methods.split(",") if name.strip()]
    listed: list[str | Solver] = []
    for method in methods if isinstance(methods, Iterable) else [methods]:
        if method not in listed:
            listed.append(method)
    return listed


def _with_labels(methods: list[str | Solver]) -> list[tuple[str, str | Solver]]:
    taken = {*BUILT_IN, *(_split(method)[0] for method in methods if isinstance(method, str))}
    return [
        _split(m) if isinstance(m, str) else (unique_name(_own_name(m), taken), m) for m in methods
    ]


def _split(method: str) -> tuple[str, str]:
    """The label and the method of ``label=method``. Without a label, the method is both."""
    label, labelled, name = (part.strip() for part in method.partition("="))
    if labelled and not (label and name):
        raise InputError(f"{method!r} must be a label and a method, as in mine=grasp:run")
    return label, name or label


def _own_name(solver: object) -> str:
    if isinstance(solver, partial):
        return _own_name(solver.func)
    return str(getattr(solver, "__name__", type(solver).__name__)).strip("<>")


def _reference(method: str) -> tuple[str, str]:
    """Where a named solver is, and for a plug-in the version of its distribution."""
    if ":" in method:
        return method, ""
    *_, point = entry_points(group="optopo.solvers", name=method)
    return f"{point.module}:{point.attr}", point.dist.version if point.dist else ""
