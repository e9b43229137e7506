"""The rules that all annealers share: Metropolis acceptance, and an adaptive penalty."""

import math

from ..kernel.jit import Array, inlined
from ..kernel.randomness import uniform


@inlined
def accepted_loss(temperature: float, rng: Array) -> float:
    """The most that the next move may lose: a loss x is accepted with probability exp(-x / T).

    Drawing it before the move lets a hopeless one end early.
    """
    return -temperature * math.log(uniform(rng))


@inlined
def adapted(weight: float, step: float, violated: bool, limits: tuple[float, float]) -> float:
    """A penalty's weight grows while its constraint is violated, and shrinks while it holds."""
    return min(max(weight * step if violated else weight / step, limits[0]), limits[1])
