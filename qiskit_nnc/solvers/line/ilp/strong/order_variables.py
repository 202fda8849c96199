"""The y variables of the complete strong model, which say for each pair of qubits in each layer who is on the left.

Many y are known to be equal to each other, opposite, or constant. That takes no rows: such y share one variable, or
have none. Many rows then repeat each other or always hold, and those are left out.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import TypeAlias

import mip

from qiskit_nnc.solvers.line.ilp.strong.facts import TRUE, Fact, Literal, left_of

Term: TypeAlias = Literal | mip.Var
"""A term of a row: a literal, which counts 1 if it holds and 0 if not, or any other variable of the model."""

# CBC's value for a binary variable is only near 0 or 1. Above this, it is read as 1.
_HALF = 0.5


def is_one(binary: mip.Var) -> bool:
    """Whether a binary variable is 1 in CBC's solution."""
    return bool(binary.x > _HALF)


class Equalities:
    """Which literals are known to be equal. It is a union-find over facts, in which a link can negate."""

    def __init__(self) -> None:
        self._parent_of: dict[Fact, Literal] = {}

    def equate(self, first: Literal, second: Literal) -> None:
        """Note that two literals are equal. The lower fact stands for both, so ``TRUE`` stands for every constant."""
        lower, higher = sorted((self.representative(first), self.representative(second)))
        if lower.fact != higher.fact:
            self._parent_of[higher.fact] = Literal(lower.fact, negated=lower.negated != higher.negated)

    def require(self, literal: Literal) -> None:
        """Note that a literal holds."""
        self.equate(literal, Literal(TRUE, negated=False))

    def representative(self, literal: Literal) -> Literal:
        """The literal that stands for this one, and for all that are equal to it."""
        while literal.fact in self._parent_of:
            parent = self._parent_of[literal.fact]
            literal = Literal(parent.fact, negated=literal.negated != parent.negated)
        return literal


class OrderVariables:
    """The y of a model, and the rows over them.

    ``y[layer, i, j]`` is the literal that stands for "qubit i is left of qubit j in this layer", for any i and j that
    differ. Its fact gets a binary variable when a row first uses it.
    """

    def __init__(self, model: mip.Model, equalities: Equalities) -> None:
        """``equalities`` must be complete, and must not change any more."""
        self._model = model
        self._equalities = equalities
        self._literals: dict[tuple[int, int, int], Literal] = {}
        self._variable_of: dict[Fact, mip.Var] = {}
        self._added_rows: set[tuple[object, ...]] = set()

    def __getitem__(self, index: tuple[int, int, int]) -> Literal:
        if index not in self._literals:
            self._literals[index] = self._equalities.representative(left_of(*index))
        return self._literals[index]

    def add_row(self, *, plus: Sequence[Term], minus: Sequence[Term] = (), at_most: int) -> None:
        """Add the row ``sum(plus) - sum(minus) <= at_most``, unless it always holds or is there already.

        Every term must lie between 0 and 1.
        """
        coefficient_of: dict[int, int] = defaultdict(int)  # The keys are the indices of the model's variables.
        constant = 0
        for term in plus:
            constant += self._add_term(coefficient_of, term, 1)
        for term in minus:
            constant += self._add_term(coefficient_of, term, -1)
        self._add_if_needed(coefficient_of, at_most - constant)

    def holds(self, literal: Literal) -> bool:
        """Whether a y is 1 in CBC's solution. A fact that no row has used is free, and is taken to hold."""
        fact_holds = literal.fact not in self._variable_of or is_one(self._variable_of[literal.fact])
        return fact_holds != literal.negated

    def _add_term(self, coefficient_of: dict[int, int], term: Term, sign: int) -> int:
        """Add the variable part of ``sign * term`` to the coefficients, and return its constant part."""
        if not isinstance(term, Literal):
            coefficient_of[term.idx] += sign
            return 0

        if term.fact == TRUE:
            return 0 if term.negated else sign

        if term.fact not in self._variable_of:
            self._variable_of[term.fact] = self._model.add_var(var_type=mip.BINARY)
        index = self._variable_of[term.fact].idx
        if term.negated:  # The term is 1 - variable.
            coefficient_of[index] -= sign
            return sign
        coefficient_of[index] += sign
        return 0

    def _add_if_needed(self, coefficient_of: dict[int, int], at_most: int) -> None:
        largest_sum = sum(coefficient for coefficient in coefficient_of.values() if coefficient > 0)
        if largest_sum <= at_most:
            return

        indices = sorted(index for index, coefficient in coefficient_of.items() if coefficient)
        coefficients = [coefficient_of[index] for index in indices]
        row = (*indices, *coefficients, at_most)
        if row in self._added_rows:
            return
        self._added_rows.add(row)

        variables = [self._model.vars[index] for index in indices]
        self._model.add_constr(mip.LinExpr(variables, coefficients, const=-at_most, sense=mip.LESS_OR_EQUAL))
