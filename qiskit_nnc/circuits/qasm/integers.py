"""Work out the constant integer expressions of an OpenQASM 3 program, in order to measure it.

The language's own parser is slow, and these expressions are written as in Python, so Python's parser reads them.
"""

import ast
import operator
import re
from collections.abc import Callable, Mapping

# A longer expression is not worked out.
_MOST_CHARACTERS = 200

# Values are cut down to this size, which is past every limit, so that no expression can take long.
_LARGEST_VALUE = 2**62

# The declaration of a constant, such as "const int[32] n = 4 * 25;".
_CONSTANT = re.compile(
    r"""
    const \s+ \w+ \s*         # the keyword and the type
    (?: \[ [^\]]* \] )? \s*   # the type's width
    (?P<name> \w+ ) \s* =
    (?P<value> [^;]* ) ;
    """,
    re.VERBOSE,
)

# Square brackets that hold more than digits, such as "[n - 1]", "[0:4]" or "[{0, 2}]".
_COMPUTED_INDEX = re.compile(r"\[ (?P<inside> [^\[\]]* [^\[\]0-9] [^\[\]]* ) \]", re.VERBOSE)


def _capped_power(base: int, exponent: int) -> int:
    return int(base ** min(exponent, _LARGEST_VALUE.bit_length()))


def _capped_left_shift(value: int, bits: int) -> int:
    return value << min(bits, _LARGEST_VALUE.bit_length())


_FUNCTION_OF_OPERATOR: dict[type, Callable[..., int]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: _capped_power,
    ast.LShift: _capped_left_shift,
    ast.RShift: operator.rshift,
    ast.USub: operator.neg,
}


def with_plain_indices(code: str) -> str:
    """Return a program with the arithmetic in its square brackets done.

    A set of indices becomes a range of the same length, and what cannot be worked out is left empty. So the result
    has the size of the program, but not its meaning.

    >>> with_plain_indices("const int n = 5; h q[0:n - 1]; x q[{3, 1}]; z q[i];")
    'const int n = 5; h q[0:4]; x q[0:1]; z q[];'
    """
    constants = _constants_in(code)

    def plain_index(match: re.Match[str]) -> str:
        inside = match["inside"].strip()
        if inside.startswith("{"):
            return f"[0:{inside.count(',')}]"
        values = [integer_in(part, constants) for part in inside.split(":")]
        parts = ["" if value is None else str(value) for value in values]
        return f"[{':'.join(parts)}]"

    return _COMPUTED_INDEX.sub(plain_index, code)


def _constants_in(code: str) -> dict[str, int]:
    """Return the value of each integer constant that a program declares."""
    constants: dict[str, int] = {}
    for declaration in _CONSTANT.finditer(code):
        value = integer_in(declaration["value"], constants)
        if value is not None:
            constants[declaration["name"]] = value
    return constants


def integer_in(text: str, constants: Mapping[str, int]) -> int | None:
    """Return the value of an expression in integers and constants, or ``None`` if the text is no such expression.

    >>> integer_in("(n + 1) * 100", {"n": 99})
    10000
    """
    text = " ".join(text.split())
    if not 0 < len(text) <= _MOST_CHARACTERS:
        return None
    if text.isascii() and text.isdigit():
        return int(text)

    try:
        return _value_of(ast.parse(text, mode="eval").body, constants)
    except (SyntaxError, ValueError, KeyError, ArithmeticError):
        return None


def _value_of(node: ast.expr, constants: Mapping[str, int]) -> int:
    """Evaluate a syntax tree. An unknown name or operator raises ``KeyError``."""
    match node:
        case ast.Constant(value=int(literal)):
            value = literal
        case ast.Name(id=name):
            value = constants[name]
        case ast.UnaryOp():
            function = _FUNCTION_OF_OPERATOR[type(node.op)]
            value = function(_value_of(node.operand, constants))
        case ast.BinOp():
            function = _FUNCTION_OF_OPERATOR[type(node.op)]
            value = function(_value_of(node.left, constants), _value_of(node.right, constants))
        case _:
            raise ValueError("not an integer expression")
    return max(-_LARGEST_VALUE, min(value, _LARGEST_VALUE))
