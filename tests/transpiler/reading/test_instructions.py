import random

from qiskit.circuit import Qubit
from qiskit.converters import circuit_to_dag

from qiskit_nnc import decompose
from qiskit_nnc.transpiler.reading.instructions import _as_listed, read_dag
from tests.differential import Writer


def test_classical_wires_are_those_of_the_dags_edges():
    pending, names = [decompose(Writer(random.Random(seed)).circuit) for seed in range(100)], set()
    while pending:
        dag = circuit_to_dag(pending.pop())
        for node, read in zip(_as_listed(dag), read_dag(dag, range(dag.num_qubits())).instructions, strict=True):
            assert set(read.classical) == {wire for *_, wire in dag.edges(node) if not isinstance(wire, Qubit)}
            pending += getattr(node.op, "blocks", ())
            names.add(node.name)
    assert names >= {"if_else", "while_loop", "switch_case", "for_loop", "box", "store", "measure"}
