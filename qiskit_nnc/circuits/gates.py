"""The gates of circuit files that Qiskit's library lacks."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any

import numpy as np
from qiskit.circuit import ControlledGate, Gate, QuantumCircuit
from qiskit.circuit.library import SwapGate
from qiskit.quantum_info import Operator


class DefinedGate(Gate):
    """A call of a gate that a file defines.

    Its definition is built from its angles only when it is needed, and copies share it. Qiskit's
    readers expand every level for each copy, which takes exponential time where definitions nest.
    """

    def __init__(
        self, name: str, num_qubits: int, angles: Sequence[Any], define: Callable[..., QuantumCircuit]
    ) -> None:
        super().__init__(name, num_qubits, list(angles))
        self._build_definition = define

    def _define(self) -> None:
        self.definition = self._build_definition(*self.params)

    def __deepcopy__(self, memo: Any = None) -> "DefinedGate":
        twin = copy(self)
        twin.params = list(self.params)
        return twin

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(Operator(self.definition).data, dtype=dtype)


class PeresGate(Gate):
    """A Toffoli on (a, b, c) followed by a CX on (a, b), or the inverse of that."""

    def __init__(self, inverted: bool = False) -> None:
        super().__init__("peres_dg" if inverted else "peres", 3, [])
        self.inverted = inverted

    def _define(self) -> None:
        circuit = QuantumCircuit(3)
        circuit.ccx(0, 1, 2)
        circuit.cx(0, 1)
        self.definition = circuit.inverse() if self.inverted else circuit

    def inverse(self, annotated: bool = False) -> "PeresGate":
        return PeresGate(not self.inverted)


class ControlledSwapGate(ControlledGate):
    """A Fredkin gate with several controls. ``SwapGate().control`` would synthesise it at once."""

    def __init__(self, controls: int, ctrl_state: int) -> None:
        definition = QuantumCircuit(controls + 2)
        a, b = controls, controls + 1
        definition.cx(b, a)
        definition.mcx([*range(controls), a], b)
        definition.cx(b, a)
        super().__init__(
            f"c{controls}swap",
            controls + 2,
            [],
            num_ctrl_qubits=controls,
            definition=definition,
            ctrl_state=ctrl_state,
            base_gate=SwapGate(),
        )
