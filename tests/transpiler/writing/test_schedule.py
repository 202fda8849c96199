"""Where SWAPs are written among the other operations."""

import random

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.transpiler.passes import HighLevelSynthesis

from qiskit_nnc import NNCRouting
from tests.helpers import assert_routed, line
from tests.transpiler.operations import CX_BASIS, STANDARD, bound, priced, random_program

LAYERS = [[(0, 1), (3, 2)], [(0, 3), (2, 1)], [(2, 0), (1, 3)], [(0, 3)]]


def test_a_joined_swap_comes_before_a_barrier():
    circuit = QuantumCircuit(5)
    for pairs in ([(1, 4)], [(1, 3)], [(2, 0), (3, 4)]):
        for pair in pairs:
            circuit.cx(*pair)
        circuit.barrier()
    for layout in (None, list(range(5))):
        report, counted = priced(circuit, initial_layout=layout)
        assert report["cost"] == counted


@pytest.mark.parametrize("seed", range(30))
def test_a_swap_written_inside_an_operation_keeps_the_operator(seed):
    circuit = random_program(random.Random(seed), unitary=True)
    routed = NNCRouting(line(4), objective="two_qubit_gates", gate_order=("dag", "commute")[seed % 2])(circuit)
    synthesised = HighLevelSynthesis(basis_gates=[*STANDARD, "unitary"], qubits_initially_zero=False)
    ours = bound(synthesised(routed))
    ours._layout, ours.metadata = routed.layout, routed.metadata
    assert_routed(bound(synthesised(circuit)), ours, line(4))


def test_only_an_operation_that_a_swap_enters_is_expanded():
    circuit = QuantumCircuit(3)
    circuit.cp(Parameter("t"), [0, 1, 0], [1, 2, 2])
    assert NNCRouting(line(3), objective="two_qubit_gates")(circuit).count_ops()["cp"] == 2
    assert NNCRouting(line(3))(circuit).count_ops() == {"cp": 3, "swap": 1}


def boxed(annotations, opens, closes):
    circuit = QuantumCircuit(4)
    for pairs in LAYERS:
        with circuit.box(annotations):
            for qubit in range(4 * opens):
                circuit.rz(0.2, qubit)
                circuit.ry(0.3, qubit)
            for pair in pairs:
                circuit.cx(*pair)
            for qubit in range(4 * closes):
                circuit.rz(0.4, qubit)
    return circuit


@pytest.mark.parametrize("objective", ["swaps", "two_qubit_gates"])
@pytest.mark.parametrize("gate_order", ["fixed", "dag", "commute"])
def test_gates_that_open_or_close_a_box_still_do(gate_order, objective):
    routed = NNCRouting(line(4), gate_order=gate_order, objective=objective)(boxed([], True, True))
    bodies = [instruction.operation.body for instruction in routed.data if instruction.name == "box"]
    assert any("swap" in body.count_ops() for body in bodies)
    for body in bodies:
        for qubit in body.qubits:
            names = [instruction.name for instruction in body.data if qubit in instruction.qubits]
            assert names[:2] == ["rz", "ry"]
            assert "swap" not in names[names.index("rz", 1) :]


@pytest.mark.parametrize("dressing", ["left", "right"])
def test_samplomatic_builds_routed_boxes(dressing):
    samplomatic = pytest.importorskip("samplomatic")
    circuit = QuantumCircuit(4, 4)
    with circuit.box([samplomatic.Twirl()]):
        circuit.noop(range(4))
    circuit.compose(
        boxed([samplomatic.Twirl(dressing=dressing)], dressing == "left", dressing == "right"), inplace=True
    )
    with circuit.box([samplomatic.Twirl()]):
        circuit.measure(range(4), range(4))
    routed = transpile(circuit, coupling_map=line(4), basis_gates=CX_BASIS, optimization_level=1, routing_method="nnc")
    assert routed.metadata["nnc"]["swaps"] > 0
    template, _ = samplomatic.build(routed)
    assert template.count_ops()["measure"] == 4
