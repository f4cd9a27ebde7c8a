"""A PuLP problem under construction."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
import pulp
from pulp import LpAffineExpression, LpConstraint, LpVariable

from ..arrays import Indices, Series

if TYPE_CHECKING:
    from .highs import Solver

# Variables with their coefficients.
type Linear = list[tuple[LpVariable, float]]
# Tightens an approximation around a solution, if that would gain more than the given amount.
type Refiner = Callable[[Solver, Series, float], bool]
type Sense = Literal["<=", "==", ">="]

_SENSES: dict[int | None, Sense] = {
    pulp.LpConstraintLE: "<=",
    pulp.LpConstraintEQ: "==",
    pulp.LpConstraintGE: ">=",
}
_COMPARISONS = {"<=": operator.le, "==": operator.eq, ">=": operator.ge}


class Row(NamedTuple):
    """A constraint, with a coefficient for each of its columns."""

    coefficients: dict[int, float]
    sense: Sense
    rhs: float
    name: str

    @classmethod
    def of(cls, constraint: LpAffineExpression | LpConstraint, name: str = "row") -> Row:
        coefficients = {x.id: coefficient for x, coefficient in constraint.items()}
        return cls(coefficients, _SENSES[constraint.sense], -constraint.constant, name)


@dataclass(frozen=True)
class Indicator:
    """A binary that only says whether `amount` flows, at `lb` or more, and `opposite` not.

    A relaxed solution that keeps that rule needs no branching, whatever the binary's own value.
    """

    binary: LpVariable
    amount: LpVariable
    lb: float = 0.0
    opposite: LpVariable | None = None


def _bound(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


class Model:
    """Named variables and rows, with the few shorthands that loads and terms need.

    A name is a symbol with indices, as `soc(0,0,12)`. Homes and devices go by number, so that
    users' text never reaches the solver. In an `elastic` model, needs and limits may give way.
    Only an `exact` one has binaries for the rules that the heuristics keep by rounding.

    Rows go straight to the solver. Putting them through PuLP takes longer than most solves.
    """

    def __init__(self, *, elastic: bool, exact: bool = False) -> None:
        self._problem = pulp.LpProblem("plateau")
        self.columns: list[LpVariable] = []
        self.rows: list[Row] = []
        self.elastic = elastic
        self.exact = exact
        self.refiners: list[Refiner] = []
        self.integers: list[LpVariable] = []
        self.indicators: list[Indicator] = []
        self._uses: dict[str, int] = {}

    @property
    def problem(self) -> pulp.LpProblem:
        """Return the model so far as a PuLP problem, to write it or to solve it another way."""
        for coefficients, sense, rhs, name in self.rows[self._problem.numConstraints() :]:
            terms = self.dot((self.columns[column], x) for column, x in coefficients.items())
            self._problem.addConstraint(_COMPARISONS[sense](terms, rhs), self._unique(name))
        return self._problem

    @property
    def objective(self) -> LpAffineExpression | None:
        return self._problem.objective

    @property
    def integer_columns(self) -> Indices:
        return np.array([x.id for x in self.integers], np.intp)

    def minimise(self, objective: LpAffineExpression) -> None:
        self._problem.setObjective(objective)

    def _unique(self, name: str) -> str:
        uses = self._uses[name] = self._uses.get(name, 0) + 1
        return name if uses == 1 else f"{name}#{uses}"

    def add_continuous(self, lb: float = 0, ub: float = math.inf, *, name: str = "x") -> LpVariable:
        variable = self._problem.add_variable(self._unique(name), _bound(lb), _bound(ub))
        self.columns.append(variable)
        return variable

    def add_series(
        self, slots: int, lb: Series | float, ub: Series | float, *, name: str
    ) -> list[LpVariable]:
        """Return a continuous variable for each slot, whose number replaces `%s` in the name."""
        low, high = np.full(slots, lb, float).tolist(), np.full(slots, ub, float).tolist()
        if len(set(low)) > 1 or len(set(high)) > 1:
            bounds = enumerate(zip(low, high, strict=True))
            return [self.add_continuous(*x, name=name % slot) for slot, x in bounds]
        # PuLP makes these in one call.
        variables: list[LpVariable] = self._problem.add_variable_matrix(
            self._unique(name), range(slots), _bound(low[0]), _bound(high[0])
        )
        self.columns += variables
        return variables

    def add_binary(self, *, name: str = "b") -> LpVariable:
        return self.add_integer(1, name=name)

    def add_integer(self, ub: int, *, name: str = "n") -> LpVariable:
        variable = self._problem.add_variable(self._unique(name), 0, ub, "Integer")
        self.columns.append(variable)
        self.integers.append(variable)
        return variable

    def add_indicator(
        self,
        amount: LpVariable,
        lb: float,
        ub: float,
        opposite: LpVariable | None = None,
        *,
        name: str = "on",
    ) -> LpVariable:
        """Return a binary that is 0 if the amount is 0, and 1 if it is in the range."""
        binary = self.add_binary(name=name)
        self.add_row([(amount, 1), (binary, -ub)], "<=", 0, f"max_if_{name}")
        if lb:
            self.add_row([(amount, 1), (binary, -lb)], ">=", 0, f"min_if_{name}")
        self.indicators.append(Indicator(binary, amount, lb, opposite))
        return binary

    def add_constraint(self, constraint: LpAffineExpression, name: str = "row") -> int:
        """Add a row, and return its number."""
        self.rows.append(Row.of(constraint, name))
        return len(self.rows) - 1

    def add_row(self, terms: Linear, sense: Sense, rhs: float, name: str = "row") -> int:
        """Do the same without an expression, which is several times as fast."""
        coefficients = {x.id: coefficient for x, coefficient in terms}
        if len(coefficients) < len(terms):
            coefficients = {x.id: coefficient for x, coefficient in self.dot(terms).items()}
        self.rows.append(Row(coefficients, sense, rhs, name))
        return len(self.rows) - 1

    def add_valid_inequality(self, constraint: LpAffineExpression, name: str) -> None:
        """Add a row that cuts off only fractional solutions. Its name begins with `valid_`."""
        self.add_constraint(constraint, f"valid_{name}")

    def refine(self, solver: Solver, values: Series, tolerance: float) -> bool:
        """Tighten the approximations at a solution, and return whether any was loose."""
        return sum(refine(solver, values, tolerance) for refine in self.refiners) > 0

    @staticmethod
    def total(variables: Iterable[LpVariable]) -> LpAffineExpression:
        return pulp.lpSum_vars(variables)

    @staticmethod
    def dot(terms: Iterable[tuple[LpVariable, float]]) -> LpAffineExpression:
        return pulp.lpSum_vars_coefs(terms)

    @staticmethod
    def sum(expressions: Iterable[LpAffineExpression]) -> LpAffineExpression:
        return pulp.lpSum(expressions)
