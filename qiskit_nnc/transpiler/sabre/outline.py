"""The *outline* of a circuit, which is what SABRE is shown in its place.

It has a CX for each unit that needs two qubits adjacent, an X for each one-qubit operation, and a barrier or the like
for anything else that keeps gates in order. So ``h 0; barrier 1 2; swap 0 1`` becomes ``x 0; barrier 1 2; cx 0 1``. As
the outline has no SWAP of its own, every SWAP in SABRE's result is one that SABRE added.

One-qubit operations have no bearing on which routings are valid. They are kept because they bear on how SABRE breaks
ties, and the aim is to get the same routing that Qiskit would.
"""

from collections.abc import Hashable, Sequence

from qiskit.circuit import Barrier, Clbit, Instruction, Measure, Operation, QuantumRegister
from qiskit.circuit.library import CXGate, XGate
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler.passes import BarrierBeforeFinalMeasurements

from qiskit_nnc.circuits.qiskit_internals import as_directive
from qiskit_nnc.transpiler.reading.units import Unit
from qiskit_nnc.transpiler.sabre.setting import Setting

# With more units than this, one-qubit operations are left out, since adding them takes too long for what ties can gain.
_MOST_UNITS_FOR_SAME_TIES = 50_000

_GATE_OF_WIDTH = {1: XGate(), 2: CXGate()}


def outline_of(units: Sequence[Unit], setting: Setting) -> DAGCircuit:
    """The outline in which SABRE may run gates in any order that keeps the operations on each wire in sequence."""
    builder = _OutlineBuilder(setting)
    keeps_one_qubit_operations = len(units) <= _MOST_UNITS_FOR_SAME_TIES
    for unit in units:
        if unit.pair is not None and len(unit.qubits) > 2:
            # This is control flow with gates on one pair. It keeps its place on its other qubits too.
            builder.add(unit.qubits, unit.classical, is_gate=False)
            builder.add(unit.pair, unit.classical, is_gate=True)
            builder.add(unit.qubits, unit.classical, is_gate=False)
        elif len(unit.qubits) + len(unit.classical) > 1:
            builder.add(unit.qubits, unit.classical, is_gate=unit.pair is not None)
        elif keeps_one_qubit_operations and unit.qubits and unit.qubits[0] in setting.wire_of:
            builder.add(unit.qubits, (), is_gate=unit.instructions[0].operation.name != "barrier")
    return builder.build()


def sequential_outline_of(units: Sequence[Unit], setting: Setting) -> DAGCircuit:
    """The outline in which the gates must run as they are listed. One classical wire through them all sees to that."""
    builder = _OutlineBuilder(setting)
    for unit in units:
        if unit.pair is not None:
            builder.add(unit.pair, ["listing"], is_gate=True)
    return builder.build()


class _OutlineBuilder:
    """Builds an outline, one operation at a time. Its qubit i is SABRE's wire i.

    A qubit that SABRE is not shown can still keep operations in order, so it becomes a clbit, as a classical wire does.
    """

    def __init__(self, setting: Setting) -> None:
        self._dag = DAGCircuit()
        self._dag.add_qreg(QuantumRegister(len(setting.wires), "q"))
        bits = self._dag.qubits
        self._bit_of = {qubit: bits[wire] for qubit, wire in setting.wire_of.items()}
        self._clbit_of: dict[Hashable, Clbit] = {}

    def add(self, qubits: Sequence[int], classical: Sequence[Hashable], *, is_gate: bool) -> None:
        """Add an operation on these wires. A gate on two qubits needs them adjacent; all else only keeps its place."""
        bit_of = self._bit_of
        bits = [bit_of[qubit] for qubit in qubits if qubit in bit_of]
        if not classical and len(bits) == len(qubits):
            operation = _GATE_OF_WIDTH[len(bits)] if is_gate else Barrier(len(bits))
            self._dag.apply_operation_back(operation, bits, check=False)
            return

        hidden_qubits = [qubit for qubit in qubits if qubit not in bit_of]
        clbits = [self._clbit_for(wire) for wire in (*classical, *hidden_qubits)]
        operation = _operation_with_clbits(len(bits), len(clbits), is_gate=is_gate)
        self._dag.apply_operation_back(operation, bits, clbits, check=False)

    def build(self) -> DAGCircuit:
        """The outline, with a barrier before any final measurements, as Qiskit's own stages put one before SABRE."""
        has_only_gates = self._dag.count_ops().keys() <= {"x", "cx"}
        if has_only_gates:
            return self._dag
        return BarrierBeforeFinalMeasurements("final").run(self._dag)

    def _clbit_for(self, wire: Hashable) -> Clbit:
        if wire not in self._clbit_of:
            self._clbit_of[wire] = Clbit()
            self._dag.add_clbits([self._clbit_of[wire]])
        return self._clbit_of[wire]


def _operation_with_clbits(num_qubits: int, num_clbits: int, *, is_gate: bool) -> Operation:
    """A stand-in on so many wires. SABRE makes two qubits adjacent for any operation that is not a directive."""
    if num_qubits == 1 and num_clbits == 1:
        return Measure()
    marker = Instruction("marker", num_qubits, num_clbits, [])
    return marker if is_gate else as_directive(marker)
