"""Find the registers in the text of a program, and how many bits an operand stands for.

The program must have no comments, and its indices must be plain numbers, as ``with_plain_indices`` leaves them.
"""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from qiskit_nnc.model.limits import MAX_CLBITS, MAX_QUBITS, require_at_most

# These two patterns begin with the letters that their keywords share, and look back for the rest. Python searches
# much faster for a pattern that begins with plain text.

# A declaration in the style of OpenQASM 2, such as "qreg q[4]" or "creg c[4]".
_OLD_DECLARATION = re.compile(
    r"""
    reg (?<= \b [qc]reg ) \s+
    (?P<name> \w+ ) \s*
    (?: \[ (?P<width> [^\]]* ) \] )?
    """,
    re.VERBOSE,
)

# A declaration in the style of OpenQASM 3, such as "qubit[4] q" or "bit c".
_NEW_DECLARATION = re.compile(
    r"""
    bit (?: (?<= \b bit ) | (?<= \b qubit ) )
    (?: \s* \[ (?P<width> [^\]]* ) \] \s* | \s+ )
    (?P<name> \w+ )
    """,
    re.VERBOSE,
)

# A qubit of the device, such as "$12", which needs no declaration.
_PHYSICAL_QUBIT = re.compile(r"\$ (?P<number> [0-9]+ )", re.VERBOSE)

# The index of an operand, such as the "[0:2:6]" of "q[0:2:6]".
_INDEX = re.compile(r"\[ (?P<inside> [^\]]* ) \]", re.VERBOSE)


class _Register(NamedTuple):
    """A declared register. A single bit is one of width 1."""

    name: str
    width: int
    is_quantum: bool


def checked_register_widths(code: str) -> dict[str, int]:
    """Return the width of each register by its name. Raises ``LimitError`` if the program has too many bits."""
    registers = list(_registers_in(code))
    quantum = [register for register in registers if register.is_quantum]
    classical = [register for register in registers if not register.is_quantum]

    num_declared_qubits = sum(register.width for register in quantum)
    num_physical_qubits = 1 + max(map(int, set(_PHYSICAL_QUBIT.findall(code))), default=-1)
    require_at_most(max(num_physical_qubits, num_declared_qubits), MAX_QUBITS, "qubits")
    require_at_most(sum(register.width for register in classical), MAX_CLBITS, "classical bits")

    return {register.name: register.width for register in quantum + classical}


def _registers_in(code: str) -> Iterator[_Register]:
    for match in _OLD_DECLARATION.finditer(code):
        is_quantum = code.endswith("q", 0, match.start())
        yield _Register(match["name"], _declared_width(match["width"]), is_quantum)
    for match in _NEW_DECLARATION.finditer(code):
        is_quantum = code.endswith("qu", 0, match.start())
        yield _Register(match["name"], _declared_width(match["width"]), is_quantum)


def _declared_width(text: str | None) -> int:
    """Return the width in a declaration's brackets, or 1 if it has none or that is not a plain number."""
    if text is None or not text.isdigit():
        return 1
    return int(text)


def operand_width(operand: str, width_of: Mapping[str, int]) -> int:
    """Return how many bits an operand stands for. A name that is not known counts as one bit.

    >>> [operand_width(operand, {"q": 10}) for operand in ("q", "q[3]", "q[2:5]", "q[-1:-2:0]", "unknown")]
    [10, 1, 4, 5, 1]
    """
    index = _INDEX.search(operand)
    if index is None or ":" not in index["inside"]:
        return width_of.get(operand.strip(), 1)

    register_name = operand[: index.start()].strip()
    bits = range(width_of.get(register_name, 1))
    return len(bits[_as_slice(index["inside"])])


def _as_slice(text: str) -> slice:
    """Turn a range, ``first:last`` or ``first:step:last``, into a slice. Unlike a slice, it includes its last index."""
    numbers = [int(part) if part else None for part in text.split(":")]
    first = numbers[0]
    last = numbers[-1]
    step = 1
    if len(numbers) > 2 and numbers[1]:
        step = numbers[1]

    # One step past either end of the register, an index would wrap round to the other end.
    if last is None or (step > 0 and last == -1) or (step < 0 and last == 0):
        return slice(first, None, step)
    if step > 0:
        return slice(first, last + 1, step)
    return slice(first, last - 1, step)
