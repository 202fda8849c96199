"""What Qiskit can make of a device's gates.

Most devices can run any one-qubit gate, and Qiskit then resynthesises whatever it finds on a qubit or a pair. A
*restricted* basis, such as CX with RZ, or Clifford+T, gets no such help: each gate is translated by itself, and
some cannot be translated at all.
"""

from collections.abc import Collection
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import TranspilerError
from qiskit.transpiler.passes import BasisTranslator

from qiskit_nnc.model.topology import LOSS
from qiskit_nnc.transpiler.placement.calibration import Calibration

STANDARD_GATES = get_standard_gate_name_mapping()
"""One instance of each of Qiskit's standard operations, by its name."""

_EULER_BASES = (
    {"u"},
    {"u3"},
    {"r"},
    {"p", "sx"},
    {"rz", "sx"},
    {"u1", "rx"},
    {"rz", "rx"},
    {"rz", "ry"},
    {"rx", "ry"},
)
"""The sets of gates into which Qiskit can synthesise any one-qubit unitary."""

_T_GATES = ("t", "tdg")


class Basis:
    """The gates of one device, which can differ from one *place*, or device qubit, to the next.

    A device that lists no gates, such as a bare coupling map, can run any.
    """

    def __init__(self, calibration: Calibration) -> None:
        self._calibration = calibration
        self._two_qubit_gates = frozenset(calibration.on_couplers)
        self._names = self._two_qubit_gates.union(calibration.one_qubit_gates)

    def has_any(self, *names: str) -> bool:
        """Whether the device runs one of these gates as it is."""
        return not self._names or not self._names.isdisjoint(names)

    @cached_property
    def has_fractional_gates(self) -> bool:
        """Whether the device has a two-qubit gate with an angle."""
        return any(self._calibration.operations[name].params for name in self._two_qubit_gates)

    @cached_property
    def is_restricted(self) -> bool:
        """Whether Qiskit has no way to synthesise a general one-qubit gate for this device."""
        if not self._names:
            return False
        return not any(gates.issubset(self._names) for gates in _EULER_BASES)

    def can_translate(self, names: Collection[str]) -> NDArray[np.bool_]:
        """For each place, whether Qiskit can translate all these standard gates there."""
        works = [all(_translation(name, gates) is not None for name in names) for gates in self._gate_sets]
        return np.array(works)[self._gate_set_at]

    def can_translate_without_t(self, names: Collection[str]) -> NDArray[np.bool_]:
        """Like ``can_translate``, but no translation may have more T gates than the gate that it stands for.

        In the basis CX, H and T, for example, an S takes two T gates and the inverse of a T takes seven.
        """
        works = [all(_adds_no_t_gates(name, gates) for name in names) for gates in self._gate_sets]
        return np.array(works)[self._gate_set_at]

    @property
    def is_uniform(self) -> bool:
        """Whether every place has the same one-qubit gates."""
        return len(self._gate_sets) == 1

    @cached_property
    def _gates_at(self) -> list[frozenset[str]]:
        """For each place, its own one-qubit gates and all the device's two-qubit gates."""
        calibration = self._calibration
        gates_at = [set(self._two_qubit_gates) for _ in range(calibration.graph.num_places)]
        for name in calibration.one_qubit_gates:
            is_listed = ~np.isnan(calibration.on_places[name][LOSS])
            for place in np.flatnonzero(is_listed).tolist():
                gates_at[place].add(name)
        return [frozenset(gates) for gates in gates_at]

    @cached_property
    def _gate_sets(self) -> list[frozenset[str]]:
        """The distinct entries of ``_gates_at``. Translation is slow, so it is tried only once for each of these."""
        return list(dict.fromkeys(self._gates_at))

    @cached_property
    def _gate_set_at(self) -> NDArray[np.intp]:
        """For each place, its index in ``_gate_sets``."""
        index_of = {gates: index for index, gates in enumerate(self._gate_sets)}
        return np.array([index_of[gates] for gates in self._gates_at], dtype=np.intp)


def _adds_no_t_gates(name: str, basis: frozenset[str]) -> bool:
    """Whether Qiskit can translate a standard gate, and into no more T gates than it is itself."""
    translation = _translation(name, basis)
    if translation is None:
        return False
    t_gates = [gate for gate in translation if gate in _T_GATES]
    most_t_gates = 1 if name in _T_GATES else 0
    return len(t_gates) <= most_t_gates


@cache
def _translation(name: str, basis: frozenset[str]) -> tuple[str, ...] | None:
    """The names of the gates that Qiskit turns a standard gate into, or ``None`` if it cannot."""
    if not basis or name in basis:
        return (name,)

    gate = STANDARD_GATES[name]
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    try:
        translated = BasisTranslator(SessionEquivalenceLibrary, sorted(basis))(circuit)
    except TranspilerError:
        return None
    return tuple(instruction.name for instruction in translated.data)
