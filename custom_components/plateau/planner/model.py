"""A PuLP problem under construction."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pulp
from pulp import LpAffineExpression, LpVariable

from .arrays import Series

if TYPE_CHECKING:
    from .solver import Solver

type Terms = list[tuple[LpVariable, float]]
# Tightens an approximation around a solution, if that would gain more than the given amount.
type Refiner = Callable[[Solver, Series, float], bool]


@dataclass(frozen=True)
class Gate:
    """A binary that only says whether `amount` flows, at `least` or more, and `opposite` not.

    A relaxed solution that keeps that rule needs no branching, whatever the binary's own value.
    """

    binary: LpVariable
    amount: LpVariable
    least: float = 0.0
    opposite: LpVariable | None = None


class Model:
    """Variables and constraints, with the few shorthands that loads and terms need."""

    def __init__(self, *, may_fall_short: bool) -> None:
        self.problem = pulp.LpProblem("plateau")
        self.may_fall_short = may_fall_short
        self.refiners: list[Refiner] = []
        self.integers: list[LpVariable] = []
        self.gates: list[Gate] = []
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
        return self.integer(1)

    def integer(self, most: int) -> LpVariable:
        self.integers.append(self.problem.add_variable(self._name(), 0, most, "Integer"))
        return self.integers[-1]

    def gate(
        self, amount: LpVariable, least: float, most: float, opposite: LpVariable | None = None
    ) -> LpVariable:
        """Return a binary that is 0 if the amount is 0, and 1 if it is in the range."""
        binary = self.binary()
        self.require(self.weighted(((amount, 1), (binary, -most))) <= 0)
        if least:
            self.require(self.weighted(((amount, 1), (binary, -least))) >= 0)
        self.gates.append(Gate(binary, amount, least, opposite))
        return binary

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
