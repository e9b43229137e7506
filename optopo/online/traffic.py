"""A demand's flows, and their random arrivals. Nothing here knows of any plan."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from optopo.model import Demand
from optopo.online.ledger import UNITS_IN_ONE, leading_bandwidth, to_units
from optopo.support.validation import LARGEST_NUMBER

DEFAULT_ERLANGS = 20  # close to the paper's mean of 22.5
DEFAULT_HOLDING_TIME = 1

_BATCH = 8192  # flows drawn at a time, which bounds memory

# When a flow arrives, when it would leave, and its demand's position.
Arrival = tuple[float, float, int]


@dataclass(frozen=True, slots=True)
class FlowModel:
    """A demand's flows. ``rate`` is their bit rate in ledger units."""

    arrival_rate: float
    holding_time: float
    rate: int

    @property
    def bit_rate(self) -> float:
        return self.rate / UNITS_IN_ONE


def flow_model(demand: Demand) -> FlowModel:
    """The demand's own parameters, with those it lacks set so that they offer its bandwidth."""
    arrivals, holding, rate = (
        None if value is None else Fraction(to_units(value), UNITS_IN_ONE)
        for value in (demand.arrival_rate, demand.holding_time, demand.bit_rate)
    )
    bandwidth = Fraction(to_units(leading_bandwidth(demand)), UNITS_IN_ONE)
    if holding is None:
        if arrivals is None or rate is None:
            holding = Fraction(DEFAULT_HOLDING_TIME)
        else:
            holding = _ratio(bandwidth, arrivals * rate)
    if rate is None:
        erlangs = Fraction(DEFAULT_ERLANGS) if arrivals is None else arrivals * holding
        rate = _ratio(bandwidth, erlangs)
    if arrivals is None:
        arrivals = _ratio(bandwidth, holding * rate)
    return FlowModel(float(arrivals), float(holding), int(rate * UNITS_IN_ONE))


def _ratio(bandwidth: Fraction, divisor: Fraction) -> Fraction:
    return min(bandwidth / divisor, Fraction(LARGEST_NUMBER)) if divisor else Fraction(0)


def arrivals(
    models: Sequence[FlowModel], *, load: float, until: float, seed: tuple[int, int]
) -> Iterator[list[Arrival]]:
    """Batches of flows in order of arrival: the demands' Poisson processes, merged into one."""
    import numpy as np

    rates = np.array([model.arrival_rate for model in models])
    holding_times = np.array([model.holding_time for model in models])
    total_rate = float(rates.sum()) * load
    if total_rate == 0:
        return
    random = np.random.default_rng(seed)
    shares = rates / rates.sum()
    now = 0.0
    while now < until:
        starts = now + random.exponential(1 / total_rate, _BATCH).cumsum()
        demands = random.choice(len(models), _BATCH, p=shares)
        ends = starts + random.standard_exponential(_BATCH) * holding_times[demands]
        now = float(starts[-1])
        in_time = starts < until
        yield list(zip(*(x[in_time].tolist() for x in (starts, ends, demands)), strict=True))
