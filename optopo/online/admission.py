"""Admission control for single flows (Kashyap, Kalantari, Lee and Shayman, section V)."""

import math
from dataclasses import dataclass, field
from threading import Lock

from optopo.errors import InputError, did_you_mean
from optopo.model import Instance
from optopo.online.ledger import BORROWED, UNITS_IN_ONE, Ledger, to_units
from optopo.online.traffic import flow_model
from optopo.plan import Plan, Route
from optopo.support.validation import amount


@dataclass(frozen=True, slots=True, eq=False)
class Flow:
    """An admitted flow, and the ticket that releases it.

    ``borrowed`` says that it holds unreserved capacity, not its demand's reservation.
    """

    demand: str
    bit_rate: float
    borrowed: bool
    route: Route = field(repr=False)


class AdmissionController:
    """Admits flows to the paths of ``plan``, which must pass `optopo.check` on ``instance``.

    A flow takes its demand's reservation if it fits; else unreserved capacity on every link of
    the demand's path; else it is blocked. A protected demand's flow runs on both of its paths.
    Arithmetic is exact, work per flow depends only on the length of its path, and threads may share
    one controller.

    >>> from optopo import Demand, Instance, Link, Node, Plan
    >>> instance = Instance([Node("a"), Node("b")], [Link("a", "b", 0.5)], [Demand("a", "b", 0.3)])
    >>> controller = AdmissionController(instance, Plan.from_paths(instance, {"d0": ["l0"]}))
    >>> flows = [controller.admit("d0", bit_rate) for bit_rate in (0.1, 0.2, 0.2, 0.1)]
    >>> flows[2:]
    [Flow(demand='d0', bit_rate=0.2, borrowed=True), None]
    >>> controller.release(flows[0])
    >>> controller.available("d0")
    0.1
    """

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._ledger = Ledger(instance, plan)
        self._name = instance.name
        self._positions = {demand.id: i for i, demand in enumerate(instance.demands)}
        self._models = [flow_model(demand) for demand in instance.demands]
        self._routes = {route.demand: route for route in plan.routes}
        self._held: dict[Flow, tuple[int, int, int]] = {}
        self._lock = Lock()

    def admit(self, demand: str, bit_rate: float | None = None) -> Flow | None:
        """Admit a flow of the demand with this id, or return ``None`` if it is blocked.

        ``bit_rate`` defaults to the demand's, as in `optopo.simulate`.
        """
        position = self._position(demand)
        if bit_rate is None:
            model = self._models[position]
            bit_rate, rate = model.bit_rate, model.rate
        else:
            bit_rate = amount(bit_rate, "bit_rate")
            rate = to_units(bit_rate)
        with self._lock:
            source = self._ledger.take(position, rate)
            if not source:
                return None
            flow = Flow(demand, bit_rate, source == BORROWED, self._routes[demand])
            self._held[flow] = (position, rate, source)
        return flow

    def release(self, flow: Flow) -> None:
        """End a flow, and return its bandwidth to where it was taken from."""
        if not isinstance(flow, Flow):
            raise InputError(f"release takes a Flow that admit returned, not {flow!r}")
        with self._lock:
            if flow not in self._held:
                raise InputError(f"{flow} was already released, or is another controller's")
            self._ledger.give_back(*self._held.pop(flow))

    def available(self, demand: str) -> float:
        """The greatest bit rate that `admit` would now accept for this demand."""
        position = self._position(demand)
        with self._lock:
            units = self._ledger.largest_admissible(position)
        nearest = units / UNITS_IN_ONE
        return nearest if to_units(nearest) <= units else math.nextafter(nearest, 0)

    def __repr__(self) -> str:
        return f"AdmissionController({self._name!r}, {len(self._held)} flows)"

    def _position(self, demand: str) -> int:
        if not isinstance(demand, str):
            raise InputError(f"demand must be an id, as text, not {demand!r}")
        if demand not in self._positions:
            raise InputError(f"unknown demand {demand!r}{did_you_mean(demand, self._positions)}")
        return self._positions[demand]
