"""PuLP's constraints as plain values, to tell which a user has added and to copy them."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import pulp

from ..provers.scaling import MAX_FLOAT_COEFFICIENT
from .model import linear

# Whole numbers meet a constraint but for the rounding of doubles. Fractions get a solver's slack.
_ROUNDING, _SLACK = 1e-13, 1e-6
_NEARLY_WHOLE = 1e-4

# A variable's category, and its lower and upper bounds.
Domain = tuple[str, float | None, float | None]


class Constraint(NamedTuple):
    """A linear constraint: the terms plus the constant are below (sense -1), at (0) or above 0.

    As an objective, sense -1 maximises and 1 minimises, as in PuLP.
    """

    terms: frozenset[tuple[str, float]]
    constant: float
    sense: int

    @classmethod
    def of(cls, expression: Any, sense: int) -> "Constraint":
        terms = ((variable.name, weight) for variable, weight in expression.items() if weight)
        return cls(frozenset(terms), expression.constant, sense)

    @property
    def largest(self) -> float:
        return max((abs(weight) for _, weight in self.terms), default=1.0)

    def value(self, values: Mapping[str, float]) -> float:
        return self.constant + math.fsum(
            weight * values.get(name, 0) for name, weight in self.terms
        )

    def holds(self, values: Mapping[str, float]) -> bool:
        value, tolerance = self.value(values), _ROUNDING * abs(self.constant)
        for name, weight in self.terms:
            taken = values.get(name, 0)
            slack = (
                _ROUNDING * abs(taken) if isinstance(taken, int) else _SLACK * max(abs(taken), 1)
            )
            tolerance += abs(weight) * slack
        return (-self.sense * value if self.sense else abs(value)) <= tolerance

    def well_scaled(self, variables: Mapping[str, Any]) -> Any:
        """A multiple of the expression, in a range that suits solvers, whatever the user's unit."""
        factor = min(max(self.largest, 1), MAX_FLOAT_COEFFICIENT) / self.largest
        terms = ((variables[name], factor * weight) for name, weight in sorted(self.terms))
        return linear(terms) + factor * self.constant

    def add_to(self, problem: Any, variables: Mapping[str, Any]) -> None:
        side = self.well_scaled(variables)
        problem.addConstraint({-1: side <= 0, 0: side == 0, 1: side >= 0}[self.sense])


def domain_of(variable: Any) -> Domain:
    return variable.cat, variable.lowBound, variable.upBound


def constraints_of(problem: Any) -> list[Constraint]:
    return [Constraint.of(constraint, constraint.sense) for constraint in problem.constraints()]


def read_objective(problem: Any) -> Constraint:
    given = pulp.lpSum([]) if problem.objective is None else problem.objective
    return Constraint.of(given, problem.sense)


def solution(
    problem: Any, constraints: Iterable[Constraint] | None = None
) -> dict[str, float] | None:
    """The variables' values, if they are a solution. PuLP fills them in even when they are not."""
    variables = problem.variables()
    if all(variable.varValue is None for variable in variables) and problem.constraints():
        return None
    values: dict[str, float] = {
        variable.name: float(variable.valueOrDefault()) for variable in variables
    }
    for variable in variables:
        if variable.varValue is not None and not variable.valid(_NEARLY_WHOLE):
            return None
        if variable.cat == pulp.LpInteger:
            values[variable.name] = round(values[variable.name])
    return (
        values
        if all(constraint.holds(values) for constraint in constraints or constraints_of(problem))
        else None
    )
