"""Write rows of primitives as Qiskit's gates, in a form that suits the device's basis.

Clifford gates are written as they are. The choice is in the rotations.

A numeric rotation is an ``rz``, or else T and S gates where the basis has no rotation at all.

A symbolic rotation is written so that translation need not touch the global phase. Translating ``rz(θ)`` into ``u``
adds -θ/2 to it, and translating ``p(θ)`` into ``rz`` adds θ/2. Such terms pile up, and make each binding a hundred
times slower. So a rotation stays in the kind of gate that it came from if the device has that kind. If not, it is
written in the device's kind, and the term is collected here with its likes.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Operation, ParameterExpression
from qiskit.circuit.library import (
    CXGate,
    CZGate,
    HGate,
    PhaseGate,
    RXGate,
    RZGate,
    SdgGate,
    SGate,
    SXGate,
    TdgGate,
    TGate,
    XGate,
    ZGate,
)

from qiskit_nnc.model.arrays import Floats, Ints
from qiskit_nnc.model.primitives import CX, CZ, ITEM, NEW, ONE, OP, OTHER, PRICE, SX, TURN, A, B, H, S
from qiskit_nnc.solvers.interface import Clock, in_time
from qiskit_nnc.transpiler.placement.basis import Basis
from qiskit_nnc.transpiler.reading.instructions import is_labelled
from qiskit_nnc.transpiler.reading.pieces import key_of
from qiskit_nnc.transpiler.rewriting.expansions import SymbolicAngle
from qiskit_nnc.transpiler.rewriting.segments import Segments
from qiskit_nnc.transpiler.rewriting.symbols import Angle, Formula, PhaseSum
from qiskit_nnc.transpiler.writing.bodies import Placed

_CLIFFORD_OF: dict[tuple[int, int], Operation] = {
    (H, 0): HGate(),
    (SX, 0): SXGate(),
    (S, 1): SGate(),
    (S, 2): ZGate(),
    (S, 3): SdgGate(),
}
_COUPLING_GATE_OF: dict[int, Operation] = {CX: CXGate(), CZ: CZGate()}
_CLIFFORD_NAMES = tuple(gate.name for gate in (*_CLIFFORD_OF.values(), *_COUPLING_GATE_OF.values()))
_PHASE_GATE_NAMES = ("p", "u1", "u", "u3")

_EIGHTH = math.pi / 4
_EIGHTH_ROUNDING = 1e-14
_GATES_OF_EIGHTHS: tuple[tuple[Operation, ...], ...] = (
    (),
    (TGate(),),
    (SGate(),),
    (SGate(), TGate()),
    (ZGate(),),
    (ZGate(), TGate()),
    (SdgGate(),),
    (TdgGate(),),
)
"""Entry k is a phase gate by k eighths of a turn."""

_MOST_COLLECTED_TERMS = 2000  # the time that Qiskit takes to build a sum grows with the square of its terms


def can_write_cliffords(basis: Basis) -> NDArray[np.bool_]:
    """For each place, whether the Clifford gates of a rewritten circuit can be translated there."""
    return _can_write(basis, _CLIFFORD_NAMES)


def can_write_all(basis: Basis, angles: Floats) -> NDArray[np.bool_]:
    """For each place, whether any rewritten circuit with these angles can be translated there."""
    is_writable = can_write_cliffords(basis)
    if not len(angles):
        return is_writable
    if _has_rotations(basis):
        return is_writable & _can_write(basis, ("rz",))
    are_eighths = np.abs(angles - _EIGHTH * np.round(angles / _EIGHTH)) <= _EIGHTH_ROUNDING
    return is_writable & _can_write(basis, ("t", "tdg")) & are_eighths.all()


def _can_write(basis: Basis, names: tuple[str, ...]) -> NDArray[np.bool_]:
    """In a restricted basis T gates are the dearest, and no later stage would take needless ones out again."""
    return basis.can_translate_without_t(names) if basis.is_restricted else basis.can_translate(names)


def _has_rotations(basis: Basis) -> bool:
    return bool(basis.can_translate(("rz",)).any())


class Speller:
    """Writes the segments of one rewritten circuit, and adds up what that does to its global phase."""

    def __init__(self, segments: Segments, basis: Basis, clock: Clock) -> None:
        self._segments = segments
        self._basis = basis
        self._clock = clock
        self._has_rotations = _has_rotations(basis)
        self._phase = PhaseSum()
        self._kept_items: set[int] = set()

    def operations_of(self, rows: Ints) -> Iterator[tuple[Placed, int]]:
        """The operations of some rows, each with its two-qubit gates.

        Numeric rotations that follow each other on one place become one.
        """
        pending_angles: list[float] = []
        pending_place = 0
        columns = rows[:, [OP, A, B, ONE, OTHER, PRICE, ITEM]].T.tolist()
        for gate, place, argument, one, other, price, item in in_time(zip(*columns, strict=True), self._clock):
            is_kept = item != NEW and item not in self._respelled_items
            angle = self._segments.angles[abs(argument) - 1] if gate == TURN and not is_kept else None
            if pending_angles and not (isinstance(angle, float) and place == pending_place):
                yield from _on_place(self._numeric_rotation(math.fsum(pending_angles)), pending_place)
                pending_angles = []
            if is_kept:
                if item not in self._kept_items:
                    self._kept_items.add(item)
                    places = (one,) if one == other else (one, other)
                    yield (self._segments.operations[item][0], places, ()), price
            elif isinstance(angle, float):
                pending_place = place
                pending_angles.append(angle if argument > 0 else -angle)
            elif angle is not None:
                yield from _on_place(self._symbolic_rotation(angle, argument), place)
            elif gate in _COUPLING_GATE_OF:
                yield (_COUPLING_GATE_OF[gate], (place, argument), ()), 1
            else:
                yield (_CLIFFORD_OF[gate, argument], (place,), ()), 0
        if pending_angles:
            yield from _on_place(self._numeric_rotation(math.fsum(pending_angles)), pending_place)

    def takes_in(self, wall: Operation) -> bool:
        """If an operation is nothing but a symbolic global phase, add that to the sum, and say so."""
        is_taken = key_of(wall) == ("global_phase", None) and not is_labelled(wall) and self.collects_phase
        if is_taken:
            self._phase.add_formula(Formula(0.0, (1.0,)), wall.params)
        return is_taken

    def phase_terms(self) -> list[Angle]:
        """What must be added to the global phase. Call this once, after all the segments have been written."""
        segments = self._segments
        for item, expansion in enumerate(in_time(segments.expansions, self._clock)):
            if expansion is not None and item not in self._kept_items:
                self._phase.add_number(expansion.phase)
                for formula in expansion.symbolic_phases:
                    self._phase.add_formula(formula, segments.operations[item][0].params)
        return self._phase.terms()

    def _numeric_rotation(self, angle: float) -> tuple[Operation, ...]:
        if self._has_rotations:
            return (RZGate(angle),)
        eighths = round(angle / _EIGHTH)
        self._phase.add_number(-eighths * _EIGHTH / 2)
        return _GATES_OF_EIGHTHS[eighths % len(_GATES_OF_EIGHTHS)]

    def _symbolic_rotation(self, angle: SymbolicAngle, argument: int) -> tuple[Operation, ...]:
        """The gates for a ``TURN`` whose argument is the number of this angle, with a sign."""
        owner = self._segments.owner_of_angle[abs(argument) - 1]
        params = self._segments.operations[owner][0].params
        signed = angle.formula if argument > 0 else angle.formula.times(-1)
        kind = self._kind_for(angle.source)
        if kind == "rz":
            return (RZGate(signed.value_for(params)),)
        if kind == "rx":
            return HGate(), RXGate(signed.value_for(params)), HGate()
        # X gates turn a phase gate round and leave its global phase as it was, so terms that cancelled still do.
        self._phase.add_formula(angle.formula.times(-1 / 2), params)
        phase_gate = PhaseGate(angle.formula.value_for(params))
        return (phase_gate,) if argument > 0 else (XGate(), phase_gate, XGate())

    def _kind_for(self, source: str) -> str:
        """The gate in which to write a symbolic rotation that came from a gate of the kind ``source``."""
        has_rz = self._basis.has_any("rz")
        if source == "rx":
            return "rz" if has_rz else "rx"
        has_phase_gates = self._basis.has_any(*_PHASE_GATE_NAMES)
        if (has_rz and has_phase_gates) or not self.collects_phase:
            return source
        if has_rz:
            return "rz"
        return "p" if has_phase_gates else "rx"

    @cached_property
    def _respelled_items(self) -> set[int]:
        """The symbolic gates that are written as their primitives even where the search has left them alone.

        These are the ones that the device lacks, so that translating them could add to the global phase. A two-qubit
        one stays if it may become a single fractional gate.
        """
        basis = self._basis
        found = set()
        for item, expansion in enumerate(self._segments.expansions if self.collects_phase else ()):
            operation = self._segments.operations[item][0]
            if expansion is None or not expansion.is_symbolic or basis.has_any(operation.name):
                continue
            if operation.num_qubits == 1 or not basis.has_fractional_gates:
                found.add(item)
        return found

    @cached_property
    def collects_phase(self) -> bool:
        """Whether the symbolic terms of the phase are few enough to collect. If not, they are left to translation."""
        segments = self._segments
        distinct: set[str] = set()
        for (operation, _, _), expansion in zip(segments.operations, segments.expansions, strict=True):
            if operation.name == "global_phase" or (expansion is not None and expansion.is_symbolic):
                distinct.update(str(param) for param in operation.params if isinstance(param, ParameterExpression))
            if len(distinct) > _MOST_COLLECTED_TERMS:
                return False
        return True


def _on_place(gates: tuple[Operation, ...], place: int) -> Iterator[tuple[Placed, int]]:
    for gate in gates:
        yield (gate, (place,), ()), 0
