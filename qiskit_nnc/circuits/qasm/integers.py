"""The value of a constant integer expression in OpenQASM 3, without its parser, which is slow."""

import ast
import operator
from collections.abc import Callable, Mapping

_LONGEST = 200  # characters
_LARGEST = 2**62  # larger values are cut down to this, which is past every limit
_OPERATORS: dict[type, Callable[..., int]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: lambda base, power: int(base ** min(power, _LARGEST.bit_length())),
    ast.LShift: lambda value, bits: value << min(bits, _LARGEST.bit_length()),
    ast.RShift: operator.rshift,
    ast.USub: operator.neg,
}


def integer_in(text: str, constants: Mapping[str, int]) -> int | None:
    """``None`` if it is no such expression.

    >>> integer_in("(n + 1) * 100", {"n": 99})
    10000
    """

    def value_of(node: ast.expr) -> int:
        match node:
            case ast.Constant(value=int(value)):
                found = value
            case ast.Name(id=name):
                found = constants[name]
            case ast.UnaryOp(op=sign, operand=operand):
                found = _OPERATORS[type(sign)](value_of(operand))
            case ast.BinOp(left=left, op=sign, right=right):
                found = _OPERATORS[type(sign)](value_of(left), value_of(right))
            case _:
                raise ValueError(text)
        return max(-_LARGEST, min(found, _LARGEST))

    text = " ".join(text.split())
    if text.isascii() and text.isdigit() and len(text) <= _LONGEST:
        return int(text)
    try:
        return value_of(ast.parse(text, mode="eval").body) if 0 < len(text) <= _LONGEST else None
    except (SyntaxError, ValueError, KeyError, ArithmeticError):
        return None
