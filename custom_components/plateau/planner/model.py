"""A PuLP problem under construction."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from enum import Enum, auto
from typing import TYPE_CHECKING

import pulp
from pulp import LpAffineExpression, LpVariable

from .arrays import Series

if TYPE_CHECKING:
    from .solver import Solver

type Terms = list[tuple[LpVariable, float]]
# Tightens an approximation around a solution, if that would gain more than the given amount.
type Refiner = Callable[[Solver, Series, float], bool]


class Purpose(Enum):
    """The question that a model answers."""

    BEST_PLAN = auto()
    MOST_SERVED = auto()
    FEWEST_STARTS = auto()


class Model:
    """Variables and constraints, with the few shorthands that loads and terms need."""

    def __init__(self, purpose: Purpose) -> None:
        self.problem = pulp.LpProblem("plateau")
        self.may_fall_short = purpose is Purpose.MOST_SERVED
        self.counts_starts = purpose is Purpose.FEWEST_STARTS
        self.refiners: list[Refiner] = []
        self._count = 0

    def _name(self) -> str:
        # Numbered, so that users' text never reaches the solver.
        self._count += 1
        return f"x{self._count}"

    def real(self, least: float = 0, most: float = math.inf) -> LpVariable:
        return self.problem.add_variable(
            self._name(),
            float(least) if math.isfinite(least) else None,
            float(most) if math.isfinite(most) else None,
        )

    def binary(self) -> LpVariable:
        return self.problem.add_variable(self._name(), cat="Binary")

    def require(self, constraint: LpAffineExpression) -> int:
        """Add a constraint and return its row."""
        return self.problem.addConstraint(constraint).id

    @staticmethod
    def total(variables: Iterable[LpVariable]) -> LpAffineExpression:
        return pulp.lpSum_vars(variables)

    @staticmethod
    def weighted(terms: Iterable[tuple[LpVariable, float]]) -> LpAffineExpression:
        return pulp.lpSum_vars_coefs(terms)

    @staticmethod
    def sum(expressions: Iterable[LpAffineExpression]) -> LpAffineExpression:
        return pulp.lpSum(expressions)
