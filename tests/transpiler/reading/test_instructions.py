import random

from qiskit.circuit import QuantumCircuit, Qubit
from qiskit.converters import circuit_to_dag

from qiskit_nnc import decompose
from qiskit_nnc.circuits.qiskit_internals import nodes_as_listed
from qiskit_nnc.transpiler.reading.instructions import read_dag
from tests.differential import Writer


def test_classical_wires_are_those_of_the_dags_edges():
    pending, names = [decompose(Writer(random.Random(seed)).circuit) for seed in range(100)], set()
    while pending:
        dag = circuit_to_dag(pending.pop())
        for node, read in zip(nodes_as_listed(dag), read_dag(dag, range(dag.num_qubits())).instructions, strict=True):
            assert set(read.classical) == {wire for *_, wire in dag.edges(node) if not isinstance(wire, Qubit)}
            pending += getattr(node.op, "blocks", ())
            names.add(node.name)
    assert names >= {"if_else", "while_loop", "switch_case", "for_loop", "box", "store", "measure"}


def test_a_wide_gate_stays_only_where_it_is_wanted():
    circuit = QuantumCircuit(4)
    circuit.ccx(0, 1, 2)
    with circuit.box():
        circuit.ccx(0, 1, 2)
    dag = circuit_to_dag(circuit)
    kept = read_dag(dag, [3, 2, 1, 0], keeps=lambda operation, qubits: (operation.name, qubits) == ("ccx", (3, 2, 1)))
    assert [instruction.operation.name for instruction in kept.instructions] == ["ccx", "box"]
    assert (kept.pairs, kept.has_decomposed_gates) == (frozenset(), False)
    reduced = read_dag(dag, range(4), keeps=lambda _, qubits: qubits == (3, 2, 1))
    assert (len(reduced.pairs), reduced.has_decomposed_gates) == (3, True)
