import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import CCZGate, CSwapGate, MCXGate, QFTGate, SwapGate
from qiskit.quantum_info import Operator

from benchmarks.instances import pairs_of
from qiskit_nnc import decompose
from qiskit_nnc.circuits.gates import ControlledSwapGate, PeresGate

TOFFOLI = "0t 01 1t 01 1t"
THREE = TOFFOLI + " 12 2t 02 2t 12 2t 02 2t"


@pytest.mark.parametrize(
    ("gate", "pairs"),
    [
        (MCXGate(2), TOFFOLI),
        (MCXGate(3, ctrl_state=5), THREE),
        (MCXGate(4), THREE + "".join(f" {x}3 3t" for x in "21012101")),
        (PeresGate(), "1t 0t 01 1t"),
        (PeresGate(inverted=True), "1t 01 0t 1t"),
        (CSwapGate(), "t1 0t 1t 01 1t t1 01"),
        (ControlledSwapGate(2, 3), f"t2 {THREE} t2"),
        (SwapGate(), "0t"),
        (MCXGate(6, ctrl_state=11), None),
        (ControlledSwapGate(4, 2), None),
        (CCZGate(), None),
        (QFTGate(3), None),
        (SwapGate().control(2, annotated=True), None),
    ],
)
def test_the_unitary_is_kept_and_the_gates_are_the_papers(gate, pairs):
    circuit = QuantumCircuit(gate.num_qubits, global_phase=0.2)
    circuit.append(gate, circuit.qubits)
    reduced = decompose(circuit)
    assert Operator(reduced) == Operator(circuit)
    assert max(len(instruction.qubits) for instruction in reduced.data) == 2
    if pairs:
        named = pairs.replace("t", str(gate.num_qubits - 1)).split()
        assert pairs_of(reduced) == [tuple(map(int, pair)) for pair in named]
