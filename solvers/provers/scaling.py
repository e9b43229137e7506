"""Numbers that a solver can tell apart, rounded so that no valid plan is ever excluded.

A model with such numbers still gives valid bounds. What it wrongly admits is caught in exact
arithmetic, and cut off.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

# The largest coefficient in a floating-point branch and bound. Solvers take a variable within 1e-5
# of a whole number to be whole, which must be worth well under one step.
MAX_FLOAT_COEFFICIENT = 30_000


def scale_for(largest: int, max_coefficient: int) -> int:
    """The step in which ``largest`` is at most ``max_coefficient`` steps.

    Demands that fit on a link still do when they and its capacity are rounded down to steps.
    """
    return max(1, -(-largest // max_coefficient))


@dataclass(frozen=True)
class ScaledObjective:
    """An objective in small numbers. No plan exceeds its worth times ``step``, plus ``offset``."""

    worth: dict[int, int]
    step: int
    offset: int

    @classmethod
    def around(
        cls, picked: Collection[int], values: Mapping[int, int], max_coefficient: int
    ) -> "ScaledObjective":
        """Exact for the plan that picks these, and so nearly exact for plans like it."""
        step = scale_for(max(values.values()), max_coefficient)
        worth = {
            i: value // step if i in picked else -(-value // step) for i, value in values.items()
        }
        return cls(worth, step, sum(value % step for i, value in values.items() if i in picked))

    def least_worth(self, value: int) -> int:
        return -((self.offset - value) // self.step)

    def most_value(self, worth: int) -> int:
        return worth * self.step + self.offset
