"""The gates that circuit files can hold and Qiskit's library lacks."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any

import numpy as np
from qiskit.circuit import ControlledGate, Gate, QuantumCircuit
from qiskit.circuit.library import SwapGate
from qiskit.quantum_info import Operator


class DefinedGate(Gate):
    """A call of a gate that an OpenQASM file defines.

    Its definition is built only when it is needed, by calling ``define`` with the angles, and copies share it. The
    gates of Qiskit's readers expand every level for each copy, which takes exponential time where definitions nest.
    """

    def __init__(
        self, name: str, num_qubits: int, angles: Sequence[Any], define: Callable[..., QuantumCircuit]
    ) -> None:
        super().__init__(name, num_qubits, list(angles))
        self._build_definition = define

    def _define(self) -> None:
        self.definition = self._build_definition(*self.params)

    def __deepcopy__(self, memo: Any = None) -> "DefinedGate":
        """Copy the list of angles, and share the definition."""
        duplicate = copy(self)
        duplicate.params = list(self.params)
        return duplicate

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        """Return the gate's matrix. Qiskit's ``to_matrix`` looks for this method."""
        return np.asarray(Operator(self.definition).data, dtype=dtype)


class PeresGate(Gate):
    """The Peres gate: a Toffoli on (a, b, c) followed by a CX on (a, b). If ``inverted``, it is the inverse of that."""

    def __init__(self, inverted: bool = False) -> None:
        name = "peres_dg" if inverted else "peres"
        super().__init__(name, num_qubits=3, params=[])
        self.inverted = inverted

    def _define(self) -> None:
        circuit = QuantumCircuit(3)
        circuit.ccx(0, 1, 2)
        circuit.cx(0, 1)
        if self.inverted:
            circuit = circuit.inverse()
        self.definition = circuit

    def inverse(self, annotated: bool = False) -> "PeresGate":
        return PeresGate(inverted=not self.inverted)


class ControlledSwapGate(ControlledGate):
    """A Fredkin gate with several controls, which come before its two targets.

    ``SwapGate().control`` gives an equal gate, but synthesises it at once.
    """

    def __init__(self, num_controls: int, ctrl_state: int) -> None:
        first_target = num_controls
        second_target = num_controls + 1
        definition = QuantumCircuit(num_controls + 2)
        definition.cx(second_target, first_target)
        definition.mcx([*range(num_controls), first_target], second_target)
        definition.cx(second_target, first_target)

        super().__init__(
            f"c{num_controls}swap",
            num_qubits=definition.num_qubits,
            params=[],
            num_ctrl_qubits=num_controls,
            definition=definition,
            ctrl_state=ctrl_state,
            base_gate=SwapGate(),
        )
