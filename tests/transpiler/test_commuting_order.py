"""Under ``nnc_best``, commuting gates are ordered for depth whatever order they came in, also between SWAPs."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import qaoa_ansatz
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap

from benchmarks.machines import fake_backend
from qiskit_nnc import options
from qiskit_nnc.analysis.counting import gates_and_depth
from tests.differential import OLD_QISKIT
from tests.helpers import assert_routed

BASIS = ["cz", "rz", "sx", "x"]


def qaoa(num_qubits, pairs, layers):
    cost = SparsePauliOp.from_sparse_list([("ZZ", pair, 1) for pair in pairs], num_qubits)
    return qaoa_ansatz(cost, reps=layers)


def routed(circuit, **device):
    with options(rewrite=False):
        return transpile(circuit, **device, routing_method="nnc_best", optimization_level=2, seed_transpiler=1)


def test_a_sorted_lattice_with_dead_couplers_is_shallow():
    """Run as they are sorted, these gates have a depth of 64 even with no SWAP."""
    target = fake_backend("FakeFez").target
    pairs = sorted({tuple(sorted(edge)) for edge in target.build_coupling_map() if max(edge) < 100})
    gates, depth = gates_and_depth(routed(qaoa(100, pairs, layers=1), target=target))
    assert depth <= 32
    assert gates <= (346 if OLD_QISKIT else 335)


@pytest.mark.parametrize("is_bound", [False, True])
@pytest.mark.parametrize("layers", [1, 3])
def test_the_depth_of_a_chain_with_triangles_does_not_follow_its_length(layers, is_bound):
    """Run as they are sorted, the gates of one layer have a depth of more than 80."""
    chain = [(qubit, qubit + 1) for qubit in range(39)]
    circuit = qaoa(40, sorted([*chain, (5, 7), (20, 22), (31, 33)]), layers)
    if is_bound:
        circuit = circuit.assign_parameters(np.linspace(0.2, 0.7, circuit.num_parameters))
    result = routed(circuit, coupling_map=CouplingMap.from_heavy_hex(5), basis_gates=BASIS)
    assert gates_and_depth(result)[1] <= 14 * layers


@pytest.mark.parametrize("has_barriers", [False, True])
def test_reordered_layers_do_what_they_did(has_barriers):
    circuit = QuantumCircuit(8)
    for layer in range(2):
        for first, second in sorted([*((qubit, qubit + 1) for qubit in range(7)), (2, 4)]):
            circuit.rzz(0.3 + 0.1 * first + layer, first, second)
        if has_barriers:
            circuit.barrier(range(3, 8))
        circuit.rx(0.4, range(8))
    line = CouplingMap.from_line(8)
    assert_routed(circuit, routed(circuit, coupling_map=line, basis_gates=BASIS), line)
