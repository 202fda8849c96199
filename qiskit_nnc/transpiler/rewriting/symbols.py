"""Angles with unbound parameters, and the global phase that they add up to.

Qiskit's arithmetic on parameter expressions is slow, and adding two long sums can take minutes. A long global phase
also slows down every later binding. So rewriting does its arithmetic on plain numbers, in a ``Formula``, and builds an
expression only for what it finally writes.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from qiskit.circuit import Parameter, ParameterExpression, ParameterVector

Angle: TypeAlias = float | ParameterExpression

# No standard gate has more parameters than ``cu``, which has this many.
_MOST_GATE_PARAMETERS = 4

PLACEHOLDERS = tuple(ParameterVector("placeholder", _MOST_GATE_PARAMETERS))
"""Entry i stands for parameter i of whichever gate is being expanded."""


class Formula(NamedTuple):
    """An angle inside a standard gate, in terms of the gate's own parameters.

    It is ``constant + weights[0] * params[0] + weights[1] * params[1] + ...``. For example, ``cp(θ)`` holds a rotation
    by -θ/2, whose formula has the weight -0.5.
    """

    constant: float
    weights: tuple[float, ...]

    @classmethod
    def of(cls, expression: ParameterExpression) -> "Formula":
        """The formula of an expression in ``PLACEHOLDERS``. Those of Qiskit's standard gates are all linear."""
        linear = _as_linear(expression)
        assert linear is not None, "a standard gate's angles are linear in its parameters"
        weights = tuple(linear.weight_of.get(placeholder, 0.0) for placeholder in PLACEHOLDERS)
        return cls(linear.constant, weights)

    def times(self, factor: float) -> "Formula":
        """The formula of a multiple of this angle."""
        return Formula(factor * self.constant, tuple(factor * weight for weight in self.weights))

    def value_for(self, params: Sequence[Angle]) -> Angle:
        """The angle in a gate with these parameters. It has no needless terms, such as a factor of 1 or an added 0."""
        terms = [_scaled(param, weight) for param, weight in zip(params, self.weights, strict=False) if weight]
        if self.constant or not terms:
            terms.append(self.constant)
        return sum(terms[1:], terms[0])


class PhaseSum:
    """A global phase while it is added up. Like terms are collected, so each symbol or product appears once."""

    def __init__(self) -> None:
        self._numbers: list[float] = []
        self._expression_by_name: dict[str, ParameterExpression] = {}
        self._weight_by_name: dict[str, float] = defaultdict(float)

    def add_number(self, number: float) -> None:
        self._numbers.append(number)

    def add_formula(self, formula: Formula, params: Sequence[Angle]) -> None:
        """Add the value that a formula has in a gate with these parameters."""
        self._numbers.append(formula.constant)
        for param, weight in zip(params, formula.weights, strict=False):
            if weight:
                name = str(param)  # no two parameters of a circuit share a name
                self._expression_by_name[name] = param
                self._weight_by_name[name] += weight

    def terms(self) -> list[Angle]:
        """The sum as a number followed by symbolic terms. They are to be added to a phase one at a time."""
        numbers = list(self._numbers)
        weight_of_symbol: dict[Parameter, float] = defaultdict(float)
        nonlinear_terms = []
        for name, weight in self._weight_by_name.items():
            if not weight:
                continue
            expression = self._expression_by_name[name]
            linear = _as_linear(expression)
            if linear is None:
                nonlinear_terms.append(_scaled(expression, weight))
                continue
            numbers.append(weight * linear.constant)
            for symbol, weight_in_expression in linear.weight_of.items():
                weight_of_symbol[symbol] += weight * weight_in_expression

        linear_terms = [_scaled(symbol, weight) for symbol, weight in weight_of_symbol.items() if weight]
        return [math.fsum(numbers), *linear_terms, *nonlinear_terms]


def _scaled(angle: Angle, factor: float) -> Angle:
    """A multiple of an angle, as the shortest expression."""
    if factor == 1:
        return angle
    if factor == -1:
        return -angle
    return factor * angle


class _Linear(NamedTuple):
    """An expression that is a constant plus a multiple of each of its symbols."""

    constant: float
    weight_of: dict[Parameter, float]


def _as_linear(expression: ParameterExpression) -> _Linear | None:
    """The expression's constant and weights, or ``None`` if it is not linear with real ones."""
    if isinstance(expression, Parameter):
        return _Linear(0.0, {expression: 1.0})
    symbols = sorted(expression.parameters, key=lambda symbol: symbol.name)
    try:
        weight_of = {symbol: float(expression.gradient(symbol)) for symbol in symbols}
        constant = float(expression.bind_all(dict.fromkeys(symbols, 0.0)))
    except (TypeError, RuntimeError, ZeroDivisionError):  # a gradient is not a real number, or does not exist
        return None
    return _Linear(constant, weight_of)
