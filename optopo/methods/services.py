"""All that optopo asks of the solvers besides their methods, found through an entry point."""

from collections.abc import Callable, Collection
from fractions import Fraction
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from types import ModuleType
from typing import Any, Literal, NamedTuple, Protocol, cast

from optopo.errors import OptopoError
from optopo.model import Instance
from optopo.plan import Plan
from optopo.plan.records import Extension
from optopo.support.progress import ProgressCallback

# Link ids by demand id.
Paths = dict[str, list[str]]


class Restorer(Protocol):
    """Reroutes the demands of a plan when the links ``down`` fail. Everything goes by id."""

    def hit(self, down: Collection[str]) -> list[str]: ...
    def reroute(self, down: Collection[str], spares: Collection[str] = ()) -> Paths: ...
    def reaim(self, down: Collection[str], barred: Collection[str]) -> Paths: ...
    def bridged(self, down: Collection[str], lost: Collection[str]) -> Any: ...


class Attempt(NamedTuple):
    """The end of a second proof, ``by`` a method or back end. A ``better`` plan refutes a claim."""

    outcome: Literal["confirmed", "refuted", "out of time", "too large", "failed"]
    by: str
    better: Plan | None = None


class Services(Protocol):
    """The module that the entry point names. Its functions have the descriptions."""

    def upper_bound(
        self, instance: Instance, time_limit: float, progress: ProgressCallback
    ) -> float: ...
    def refine(self, instance: Instance, *, start: Plan, time_limit: float) -> Plan: ...
    def extending(self, method: Any, extension: Extension) -> Callable[..., Plan]: ...
    def interface_values(self, instance: Instance, time_limit: float) -> dict[str, float]: ...
    def restorer(self, instance: Instance, plan: Plan) -> Restorer: ...
    def try_claim(
        self, instance: Instance, plan: Plan, claim: Fraction, seconds: float,
        progress: ProgressCallback,
    ) -> Attempt: ...  # fmt: skip
    def editable_module(self) -> ModuleType: ...


def services() -> Services:
    return cast(Services, _entry_point().load())


def solver_package() -> str:
    """The name under which the solvers are imported. This does not import them."""
    return _entry_point().module.partition(".")[0]


@cache
def _entry_point() -> EntryPoint:
    for point in entry_points(group="optopo.services"):
        return point
    raise OptopoError("this installation of optopo is incomplete or out of date: install it again")
