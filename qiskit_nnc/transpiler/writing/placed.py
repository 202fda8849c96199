"""An operation on the device."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

from qiskit.circuit import Clbit, Operation


class Placed(NamedTuple):
    """An operation, the *places* (qubits of the device) that it acts on, and its classical bits."""

    operation: Operation
    places: tuple[int, ...]
    clbits: tuple[Clbit, ...] = ()


def moved_operations(operations: Iterable[Placed], new_place_of: Sequence[int]) -> list[Placed]:
    """The same operations, with what is on place p moved to ``new_place_of[p]``."""

    @cache  # a long circuit uses the same few places again and again
    def moved(places: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(new_place_of[place] for place in places)

    return [Placed(placed.operation, moved(placed.places), placed.clbits) for placed in operations]
