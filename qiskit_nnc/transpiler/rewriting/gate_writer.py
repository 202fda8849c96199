"""Write rows of primitives as Qiskit's gates, in a form that suits the device's basis.

An operation that the search has left alone is written as the user's own. New Clifford gates are written as they are,
or as the device's own gate where several rows make one. The choice is in the rotations.

A numeric rotation is an ``rz``, or else T and S gates where the basis has no rotation at all.

A symbolic rotation is written so that translation need not touch the global phase. Translating ``rz(θ)`` into ``u``
adds -θ/2 to it, and translating ``p(θ)`` into ``rz`` adds θ/2. Such terms pile up, and make each binding a hundred
times slower. So a rotation stays in the kind of gate that it came from if the device has that kind. If not, it is
written in the device's kind, and the term is collected here with its likes.

See ``model/primitives`` for the columns of a row. An *item* is the rows that came from one of the user's operations.
"""

import math
from collections.abc import Iterable
from functools import cached_property

from qiskit.circuit import Operation, ParameterExpression
from qiskit.circuit.library import (
    CXGate,
    CZGate,
    ECRGate,
    HGate,
    PhaseGate,
    RXGate,
    RZGate,
    RZZGate,
    SdgGate,
    SGate,
    SXGate,
    TdgGate,
    TGate,
    XGate,
    ZGate,
    iSwapGate,
)

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.model.primitives import (
    CX,
    CZ,
    ITEM,
    NEW,
    NEW_ECR,
    NEW_ISWAP,
    ONE,
    OP,
    OTHER,
    PRICE,
    SX,
    TURN,
    A,
    B,
    H,
    S,
)
from qiskit_nnc.solvers.interface import Clock, in_time
from qiskit_nnc.transpiler.placement.basis import Basis
from qiskit_nnc.transpiler.reading.instructions import is_labelled
from qiskit_nnc.transpiler.reading.pieces import key_of
from qiskit_nnc.transpiler.rewriting.expanding.expansion import SymbolicAngle
from qiskit_nnc.transpiler.rewriting.segments import Segments
from qiskit_nnc.transpiler.rewriting.symbols import Angle, Formula, PhaseSum
from qiskit_nnc.transpiler.writing.placed import Placed

# The gate for each one-qubit Clifford primitive, by the primitive and its argument. That of ``S`` is its power.
_ONE_QUBIT_CLIFFORD_OF: dict[tuple[int, int], Operation] = {
    (H, 0): HGate(),
    (SX, 0): SXGate(),
    (S, 1): SGate(),
    (S, 2): ZGate(),
    (S, 3): SdgGate(),
}
_TWO_QUBIT_CLIFFORD_OF: dict[int, Operation] = {CX: CXGate(), CZ: CZGate()}
_ISWAP = iSwapGate()
_ECR = ECRGate()

# The rows of a new ECR gate are that gate times this global phase. Those of an iSWAP are exactly that gate.
_PHASE_OF_ECR_ROWS = math.pi / 4

CLIFFORD_NAMES = tuple(gate.name for gate in (*_ONE_QUBIT_CLIFFORD_OF.values(), *_TWO_QUBIT_CLIFFORD_OF.values()))
"""The Clifford gates that any rewritten circuit may need."""

T_ANGLE = math.pi / 4
"""The angle of a T gate."""

# Entry k is the gates that equal the k-th power of T.
_POWERS_OF_T: tuple[tuple[Operation, ...], ...] = (
    (),
    (TGate(),),
    (SGate(),),
    (SGate(), TGate()),
    (ZGate(),),
    (ZGate(), TGate()),
    (SdgGate(),),
    (TdgGate(),),
)

# A phase gate is translated into any of these with no change to the global phase.
_PHASE_GATE_NAMES = ("p", "u1", "u", "u3")

# What ``key_of`` returns for a global phase gate with an unbound parameter.
_SYMBOLIC_GLOBAL_PHASE = ("global_phase", None)

# The formula whose value is a gate's first parameter.
_FIRST_PARAMETER = Formula(constant=0.0, weights=(1.0,))

# With more distinct symbolic angles than this, the global phase is left to Qiskit. The time that Qiskit takes to build
# a sum grows with the square of its terms.
_MOST_COLLECTED_TERMS = 2000


def has_rotations(basis: Basis) -> bool:
    """Whether the device can run a rotation by any angle, on some place at least."""
    return bool(basis.can_translate(("rz",)).any())


class GateWriter:
    """Writes one rewritten circuit from start to end, and adds up what that does to its global phase.

    Attributes:
        operations: what has been written so far.
        prices: the number of two-qubit gates in each of those, or ``None`` for a wall.
    """

    def __init__(self, segments: Segments, basis: Basis, clock: Clock) -> None:
        self.operations: list[Placed] = []
        self.prices: list[int | None] = []
        self._segments = segments
        self._basis = basis
        self._clock = clock
        self._has_rotations = has_rotations(basis)
        self._phase = PhaseSum()

        # The items that have been written as the user's own operations, and not as primitives.
        self._kept_items: set[int] = set()

        # Numeric rotations that follow each other on the same places are held back, to be written as one.
        self._pending_angles: list[float] = []
        self._pending_places: tuple[int, ...] = ()

    def write_rows(self, rows: Ints) -> None:
        """Write the primitives of one segment. Raises ``OutOfTimeError`` at the deadline."""
        items_to_expand = self._items_to_expand
        columns = rows[:, [OP, A, B, ONE, OTHER, PRICE, ITEM]].T.tolist()
        for gate, place, argument, first, last, price, item in in_time(zip(*columns, strict=True), self._clock):
            if item < NEW:
                self._write_native_row(item, gate, argument, (first, last))
                continue

            is_kept = item != NEW and item not in items_to_expand
            if gate == TURN and not is_kept:
                self._write_rotation((place,), argument)
                continue

            if self._pending_angles:
                self._write_pending_rotation()
            if not is_kept:
                self._write_clifford(gate, place, argument)
            elif item not in self._kept_items:
                self._write_original(item, first, last, price)

        if self._pending_angles:
            self._write_pending_rotation()

    def write_wall(self, wall: Placed) -> None:
        """Write an operation that rewriting leaves as it is. A symbolic global phase is collected in its stead."""
        operation = wall.operation
        if key_of(operation) == _SYMBOLIC_GLOBAL_PHASE and not is_labelled(operation) and self.collects_phase:
            self._phase.add_formula(_FIRST_PARAMETER, operation.params)
        else:
            self.operations.append(wall)
            self.prices.append(None)

    def phase_terms(self) -> list[Angle]:
        """What must be added to the global phase. Call this once, after the whole circuit has been written.

        It includes the phase by which each operation that was not kept differs from its primitives.
        """
        for item, expansion in enumerate(in_time(self._segments.expansions, self._clock)):
            if expansion is None or item in self._kept_items:
                continue
            self._phase.add_number(expansion.phase)
            for formula in expansion.symbolic_phases:
                self._phase.add_formula(formula, self._segments.operations[item].operation.params)
        return self._phase.terms()

    @cached_property
    def collects_phase(self) -> bool:
        """Whether the symbolic terms of the phase are few enough to collect. If not, they are left to translation."""
        distinct_params: set[str] = set()
        for placed, expansion in zip(self._segments.operations, self._segments.expansions, strict=True):
            operation = placed.operation
            is_symbolic_gate = expansion is not None and expansion.is_symbolic
            if not (is_symbolic_gate or operation.name == "global_phase"):
                continue
            distinct_params.update(str(param) for param in operation.params if isinstance(param, ParameterExpression))
            if len(distinct_params) > _MOST_COLLECTED_TERMS:
                return False
        return True

    @cached_property
    def _items_to_expand(self) -> set[int]:
        """The symbolic gates that are written as their primitives even where the search has left them alone.

        These are the ones that the device lacks, so that translating them could add to the global phase. A two-qubit
        one stays if it may become a single fractional gate.
        """
        items: set[int] = set()
        if not self.collects_phase:
            return items
        for item, expansion in enumerate(self._segments.expansions):
            if expansion is None or not expansion.is_symbolic:
                continue
            operation = self._segments.operations[item].operation
            if self._basis.has_any(operation.name):
                continue
            if operation.num_qubits == 1 or not self._basis.has_fractional_gates:
                items.add(item)
        return items

    def _write_native_row(self, item: int, gate: int, argument: int, places: tuple[int, ...]) -> None:
        """Write one row of a new RZZ, iSWAP or ECR gate. Only one row of each, or each rotation, adds anything."""
        if gate == TURN:
            self._write_rotation(places, argument)
            return
        if self._pending_angles:
            self._write_pending_rotation()

        if item == NEW_ISWAP and gate == CZ:
            self._write_gates((_ISWAP,), places)
        elif item == NEW_ECR and gate == CX:
            self._write_gates((_ECR,), places)
            self._phase.add_number(_PHASE_OF_ECR_ROWS)

    def _write_original(self, item: int, first: int, last: int, price: int) -> None:
        """Write the user's own operation on these places, which are the same one for a one-qubit gate."""
        places = (first,) if first == last else (first, last)
        self.operations.append(Placed(self._segments.operations[item].operation, places))
        self.prices.append(price)
        self._kept_items.add(item)

    def _write_clifford(self, gate: int, place: int, argument: int) -> None:
        if gate in _TWO_QUBIT_CLIFFORD_OF:
            self.operations.append(Placed(_TWO_QUBIT_CLIFFORD_OF[gate], (place, argument)))
            self.prices.append(1)
        else:
            self.operations.append(Placed(_ONE_QUBIT_CLIFFORD_OF[gate, argument], (place,)))
            self.prices.append(0)

    def _write_rotation(self, places: tuple[int, ...], signed_number: int) -> None:
        """Write a rotation about Z on one place, or about ZZ on two, by one of the circuit's angles.

        Those are counted from 1. A negative number reverses the rotation.
        """
        angle = self._segments.angles[abs(signed_number) - 1]
        if self._pending_angles and (places != self._pending_places or isinstance(angle, SymbolicAngle)):
            self._write_pending_rotation()

        if isinstance(angle, SymbolicAngle):
            self._write_gates(self._symbolic_rotation(angle, signed_number, len(places)), places)
        else:
            self._pending_places = places
            self._pending_angles.append(angle if signed_number > 0 else -angle)

    def _write_pending_rotation(self) -> None:
        angle = math.fsum(self._pending_angles)
        gates = self._numeric_rotation(angle) if len(self._pending_places) == 1 else (RZZGate(angle),)
        self._write_gates(gates, self._pending_places)
        self._pending_angles = []

    def _write_gates(self, gates: Iterable[Operation], places: tuple[int, ...]) -> None:
        """Write some one-qubit gates, or some two-qubit gates that the device has."""
        price = len(places) - 1
        for gate in gates:
            self.operations.append(Placed(gate, places))
            self.prices.append(price)

    def _numeric_rotation(self, angle: float) -> tuple[Operation, ...]:
        """The gates for a rotation about Z. The phase by which they differ from it is collected."""
        if self._has_rotations:
            return (RZGate(angle),)
        power = round(angle / T_ANGLE)
        self._phase.add_number(-power * T_ANGLE / 2)
        return _POWERS_OF_T[power % len(_POWERS_OF_T)]

    def _symbolic_rotation(self, angle: SymbolicAngle, signed_number: int, num_places: int) -> tuple[Operation, ...]:
        """The same for an angle with an unbound parameter. ``signed_number`` is as in ``_write_rotation``."""
        item = self._segments.item_of_angle[abs(signed_number) - 1]
        params = self._segments.operations[item].operation.params
        is_reversed = signed_number < 0
        signed_formula = angle.formula.times(-1) if is_reversed else angle.formula

        if num_places == 2:
            return (RZZGate(signed_formula.value_for(params)),)

        kind = self._kind_of_gate_for(angle.source)
        if kind == "rz":
            return (RZGate(signed_formula.value_for(params)),)
        if kind == "rx":
            return (HGate(), RXGate(signed_formula.value_for(params)), HGate())

        # X gates turn a phase gate round and leave its global phase as it was, so terms that cancelled still do.
        self._phase.add_formula(angle.formula.times(-1 / 2), params)
        phase_gate = PhaseGate(angle.formula.value_for(params))
        if is_reversed:
            return (XGate(), phase_gate, XGate())
        return (phase_gate,)

    def _kind_of_gate_for(self, source: str) -> str:
        """The gate in which to write a symbolic rotation that came from a gate of the kind ``source``.

        Both are "rz", "rx" or "p"; see ``SymbolicAngle``.
        """
        has_rz = self._basis.has_any("rz")
        if source == "rx":
            return "rz" if has_rz else "rx"

        has_phase_gates = self._basis.has_any(*_PHASE_GATE_NAMES)
        if (has_rz and has_phase_gates) or not self.collects_phase:
            return source
        if has_rz:
            return "rz"
        if has_phase_gates:
            return "p"
        return "rx"
