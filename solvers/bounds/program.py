"""A sparse linear program, built from whole arrays of columns, rows and terms."""

import copy
import math
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike

from ..highs import new_highs
from ..kernel.jit import Array
from ..run import Run

# Slack for the rounding in our own arithmetic.
_ARITHMETIC_ERROR = 1e-11
# Slack for the tolerances of branch and bound.
_SOLVER_ERROR = 1e-6
_ENDED_IN_GOOD_ORDER = (
    highspy.HighsModelStatus.kOptimal,
    highspy.HighsModelStatus.kTimeLimit,
    highspy.HighsModelStatus.kInterrupt,
)


class Program:
    """Maximise ``gain . x``, with ``0 <= x <= top`` and each row of ``A x`` at most its limit."""

    def __init__(self) -> None:
        self.gain, self.top, self.limit = np.zeros(0), np.zeros(0), np.zeros(0)
        self.is_equation = np.zeros(0, np.bool_)
        self._terms: list[list[Array]] = []

    def copy(self) -> "Program":
        other = copy.copy(self)
        other._terms = list(self._terms)
        return other

    def add_columns(self, top: Array, gain: ArrayLike = 0.0) -> Array:
        """Returns their numbers, in the shape of ``top``."""
        numbers = len(self.top) + np.arange(top.size).reshape(top.shape)
        self.top = np.append(self.top, top)
        self.gain = np.append(self.gain, np.broadcast_to(gain, top.shape))
        return numbers

    def add_rows(self, limit: Array, *, equations: bool = False) -> Array:
        """Returns their numbers, in the shape of ``limit``."""
        numbers = len(self.limit) + np.arange(limit.size).reshape(limit.shape)
        self.limit = np.append(self.limit, limit)
        self.is_equation = np.append(self.is_equation, np.full(limit.size, equations))
        return numbers

    def add_terms(self, rows: Array, columns: Array, values: ArrayLike) -> None:
        """The three are broadcast against each other."""
        self._terms.append([part.ravel() for part in np.broadcast_arrays(rows, columns, values)])

    def bound_from(self, duals: Array) -> float | None:
        """Weak duality, which holds for any duals, however well a solver found them."""
        rows, columns, values = self._matrix()
        duals = self.signed(duals)
        bound = float(duals @ self.limit + self.reduced_gains(duals) @ self.top)
        bound += _ARITHMETIC_ERROR * (abs(bound) + np.abs(values * duals[rows]) @ self.top[columns])
        return bound if math.isfinite(bound) else None

    def signed(self, duals: Array) -> Array:
        return np.where(self.is_equation, duals, np.maximum(duals, 0))

    def reduced_gains(self, duals: Array) -> Array:
        """By column, its reduced gain if that is positive: the dual of its upper bound."""
        rows, columns, values = self._matrix()
        paid = np.bincount(columns, values * duals[rows], len(self.gain))
        return np.asarray(np.maximum(self.gain - paid, 0))

    def on_highs(self, run: Run, whole: Array | None = None) -> Any:
        """The columns ``whole`` are integer. HiGHS minimises, so its values are negated."""
        rows, columns, values = self._matrix()
        order = np.argsort(columns, kind="stable")
        model = highspy.HighsLp()
        model.num_col_, model.num_row_ = len(self.gain), len(self.limit)
        model.col_cost_ = -self.gain
        model.col_lower_, model.col_upper_ = np.zeros(len(self.top)), self.top
        model.row_lower_ = np.where(self.is_equation, self.limit, -np.inf)
        model.row_upper_ = self.limit
        model.a_matrix_.start_ = np.searchsorted(columns[order], np.arange(len(self.gain) + 1))
        model.a_matrix_.index_, model.a_matrix_.value_ = rows[order], values[order]
        highs = new_highs(run.remaining)
        for callback in (highs.cbIpmInterrupt, highs.cbMipInterrupt):
            callback.subscribe(lambda event: event.interrupt(run.over))
        highs.passModel(model)
        if whole is not None:
            integer = np.ones(len(whole), np.uint8)
            highs.changeColsIntegrality(len(whole), whole.astype(np.int32), integer)
        return highs

    def _matrix(self) -> list[Array]:
        return [np.concatenate(part) for part in zip(*self._terms, strict=True)]


def branching_bound(highs: Any) -> float | None:
    """The most gain that a branch and bound, finished or not, has left possible."""
    value: float = -highs.getInfo().mip_dual_bound
    if highs.getModelStatus() not in _ENDED_IN_GOOD_ORDER or not math.isfinite(value):
        return None
    return value * (1 + _SOLVER_ERROR) + _SOLVER_ERROR
