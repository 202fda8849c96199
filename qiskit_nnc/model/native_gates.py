"""What rewriting must know of a device's own gates, in order to price a circuit and to write it in them."""

from enum import Enum, auto
from typing import NamedTuple

from qiskit_nnc.model.primitives import SX


class Entangler(Enum):
    """The two-qubit Clifford gate that a device runs.

    The first three differ only by one-qubit gates. That still matters, because every one-qubit gate but a rotation
    about Z takes a *pulse*, and a circuit needs the fewest pulses if it is written for the right entangler.
    """

    CZ = auto()
    CX = auto()
    ECR = auto()
    ISWAP = auto()
    """It is a CZ and a SWAP in one gate. A CZ by itself takes two."""


class NativeGates(NamedTuple):
    """The gates in which a rewritten circuit is priced and written.

    Attributes:
        entangler: the two-qubit Clifford gate.
        is_directed: whether some coupler runs that gate in only one direction.
        has_rzz: whether a ZZ rotation by any angle is a single gate too.
        pulse: the primitive, ``SX`` or ``H``, with which other one-qubit Cliffords are best built.
    """

    entangler: Entangler = Entangler.CZ
    is_directed: bool = False
    has_rzz: bool = False
    pulse: int = SX

    @property
    def exchanges(self) -> bool:
        """Whether the entangler also exchanges its two qubits."""
        return self.entangler is Entangler.ISWAP

    @property
    def has_free_targets(self) -> bool:
        """Whether the entangler is a CX that may point either way, so that many circuits need no pulse at all."""
        return self.entangler is Entangler.CX and not self.is_directed

    @property
    def cx_price(self) -> int:
        """The number of entanglers in a CX or a CZ."""
        return 2 if self.exchanges else 1
