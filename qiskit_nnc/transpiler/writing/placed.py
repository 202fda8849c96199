"""An operation on the device."""

from typing import NamedTuple

from qiskit.circuit import Clbit, Operation


class Placed(NamedTuple):
    """An operation, the *places* (qubits of the device) that it acts on, and its classical bits."""

    operation: Operation
    places: tuple[int, ...]
    clbits: tuple[Clbit, ...] = ()
