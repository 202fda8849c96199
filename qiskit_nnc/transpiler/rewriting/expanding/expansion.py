"""A gate as a sequence of *primitives*, which are the few exact gates that ``model/primitives`` lists."""

from collections.abc import Sequence
from typing import NamedTuple

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.primitives import FIRST_COUPLING, TURN
from qiskit_nnc.transpiler.rewriting.symbols import Formula


class Primitive(NamedTuple):
    """One step of an expansion.

    Attributes:
        gate: which primitive it is, such as ``H``, ``CX``, or ``TURN`` for a rotation about Z.
        qubit: the qubit that it acts on, 0 or 1. For a CX this is the control.
        argument: for a two-qubit gate, its second qubit. For ``S``, its power. For ``TURN``, the number of its angle in
            the expansion, counted from 1.
    """

    gate: int
    qubit: int
    argument: int = 0


class SymbolicAngle(NamedTuple):
    """The angle of a rotation that depends on an unbound parameter.

    Attributes:
        formula: the angle, in terms of the gate's parameters.
        source: the kind of gate that the rotation was in: "p" for a phase gate, "rx" for a one-qubit rotation about
            X or Y, and "rz" for any other. Translation gives each kind another global phase; see ``gate_writer``.
    """

    formula: Formula
    source: str


class Expansion(NamedTuple):
    """A gate on one or two qubits, written as primitives on qubits 0 and 1.

    Attributes:
        primitives: in the order in which they run.
        angles: those of the rotations among them.
        phase: the numeric part of the global phase with which the primitives equal the gate.
        price: the number of two-qubit gates that Qiskit would make of the gate.
        symbolic_phases: the other terms of that phase.
    """

    primitives: tuple[Primitive, ...]
    angles: tuple[float | SymbolicAngle, ...] = ()
    phase: float = 0.0
    price: int = 0
    symbolic_phases: tuple[Formula, ...] = ()

    @property
    def is_symbolic(self) -> bool:
        """Whether any of its angles has an unbound parameter."""
        return any(isinstance(angle, SymbolicAngle) for angle in self.angles)

    def on(self, qubits: tuple[int, ...]) -> "Expansion":
        """The same expansion with its qubit i called ``qubits[i]``."""
        primitives = []
        for gate, qubit, argument in self.primitives:
            if gate >= FIRST_COUPLING:
                argument = qubits[argument]
            primitives.append(Primitive(gate, qubits[qubit], argument))
        return self._replace(primitives=tuple(primitives))


def concatenated(parts: Sequence[Expansion]) -> Expansion:
    """The expansion that runs some parts one after the other."""
    primitives = []
    angles: list[float | SymbolicAngle] = []
    symbolic_phases: list[Formula] = []
    for part in parts:
        for primitive in part.primitives:
            if primitive.gate == TURN and angles:
                primitive = Primitive(TURN, primitive.qubit, primitive.argument + len(angles))
            primitives.append(primitive)
        angles += part.angles
        symbolic_phases += part.symbolic_phases

    # Qiskit would resynthesise the parts together, and no two-qubit unitary needs more gates than a SWAP.
    price = min(SWAP_PRICE, sum(part.price for part in parts))
    phase = sum(part.phase for part in parts)
    return Expansion(tuple(primitives), tuple(angles), phase, price, tuple(symbolic_phases))
