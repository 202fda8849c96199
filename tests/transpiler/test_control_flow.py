import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import IfElseOp
from qiskit.circuit.classical import expr
from qiskit.quantum_info import hellinger_fidelity
from qiskit.transpiler import TranspilerError
from qiskit_aer import AerSimulator

from qiskit_nnc import NNCRouting, options
from tests.differential import check_program
from tests.helpers import PLUGINS, assert_allowed, assert_same_outcomes, flattened, line


@pytest.mark.parametrize("seed", range(120))
def test_random_programs(seed):
    check_program(seed)


def dynamic_circuit():
    """It has no variables, on which Aer crashes; the random programs cover those."""
    circuit = QuantumCircuit(5, 5)
    circuit.h([0, 3])
    with circuit.for_loop(range(3)):
        circuit.cx([0, 3, 4], [4, 1, 3])
        circuit.h(0)
        circuit.measure(0, 0)
        with circuit.if_test(expr.bit_xor(circuit.clbits[0], circuit.clbits[1])) as otherwise:
            circuit.cx([0, 2], [2, 4])
            circuit.break_loop()
        with otherwise:
            circuit.cx(4, 2)
            circuit.continue_loop()
    with circuit.while_loop((circuit.clbits[0], 1)):
        circuit.cx([1, 0], [4, 3])
        circuit.h(0)
        circuit.measure(0, 0)
    circuit.measure(1, 1)
    with circuit.switch(circuit.clbits[1]) as case:
        with case(0):
            circuit.cx([2, 3], [0, 1])
        with case(case.DEFAULT):
            circuit.ccx(1, 4, 2)
    circuit.measure(range(5), range(5))
    return circuit


@pytest.mark.parametrize("method", PLUGINS)
@pytest.mark.parametrize("pin", [None, [0, 1, 2, 3, 5]])
def test_aer_gives_the_same_distribution(method, pin):
    circuit = dynamic_circuit()
    with options(time_limit=2):
        routed = transpile(
            circuit, coupling_map=line(6), routing_method=method, initial_layout=pin, optimization_level=0
        )
    report = assert_allowed(routed, line(6))
    assert report["swaps"] == sum(instruction.name == "swap" for instruction, _ in flattened(routed))
    counts = [AerSimulator().run(c, shots=4000, seed_simulator=1).result().get_counts() for c in (circuit, routed)]
    assert hellinger_fidelity(*counts) > 0.99


def test_a_body_that_fits_a_line_is_proved():
    circuit = QuantumCircuit(4)
    with circuit.for_loop(range(5)):
        circuit.cx([0, 3, 1], [3, 1, 2])
    report = assert_allowed(NNCRouting(line(4))(circuit), line(4))
    assert (report["swaps"], report["optimal"]) == (0, True)


def test_restoring_swaps_are_counted_but_not_claimed_as_proved():
    circuit = QuantumCircuit(3, 1)
    with circuit.if_test((0, 1)):
        circuit.cx([0, 1, 0], [1, 2, 2])
    report = assert_allowed(NNCRouting(line(3))(circuit), line(3))
    assert (report["swaps"], report["lower_bound"], report["optimal"]) == (2, 1, False)


def test_final_measurements_stay_final():
    circuit = QuantumCircuit(4, 2)
    circuit.h(0)
    circuit.measure([0, 1], [0, 1])
    with circuit.if_test((0, 1)):
        circuit.cx([0, 2, 0], [2, 3, 3])
    routed = transpile(circuit, coupling_map=line(4), routing_method="nnc", initial_layout=[0, 1, 2, 3])
    operations = list(flattened(routed))
    (index,) = (i for i, (op, _) in enumerate(operations) if op.name == "measure" and routed.clbits[1] in op.clbits)
    assert all(operations[index][1][0] not in places for _, places in operations[index + 1 :])
    assert_same_outcomes(circuit, routed)


def test_stretches_and_boxes_survive():
    circuit = QuantumCircuit(3)
    stretch = circuit.add_stretch("gap")
    with circuit.box(duration=400, unit="dt"):
        circuit.cx([0, 1, 0], [1, 2, 2])
        circuit.delay(stretch, 1)
    routed = NNCRouting(line(3))(circuit)
    assert_allowed(routed, line(3))
    (box,) = (instruction.operation for instruction in routed.data if instruction.name == "box")
    assert box.duration == 400
    assert list(routed.iter_stretches()) == list(box.blocks[0].iter_captured_stretches()) == [stretch]


def test_nesting_past_the_limit_is_refused():
    circuit = QuantumCircuit(2, 1)
    circuit.cx(0, 1)
    for _ in range(65):
        outer = QuantumCircuit(2, 1)
        outer.append(IfElseOp((outer.clbits[0], 1), circuit), [0, 1], [0], copy=False)
        circuit = outer
    with pytest.raises(TranspilerError, match="65 levels of nested control flow is past the limit of 64"):
        NNCRouting(line(2))(circuit)
