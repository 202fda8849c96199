"""The init stage that borrows idle qubits, through ``transpile``."""

import json
import math
import random

import dill
import numpy as np
import pytest
import qiskit
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, QuantumRegister, qasm3
from qiskit.circuit import AnnotatedOperation, ControlModifier, InverseModifier, Parameter, library
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector, random_statevector
from qiskit.transpiler import (
    CouplingMap,
    InstructionProperties,
    Layout,
    Target,
    TranspilerError,
    generate_preset_pass_manager,
)
from qiskit.transpiler.passes import HLSConfig

import qiskit_nnc
from benchmarks.borrowing import alone, grover
from qiskit_nnc.analysis.counting import gates_and_depth
from qiskit_nnc.cli.main import main
from tests.helpers import assert_allowed, assert_same_outcomes, flattened, line

BASIS = ["cz", "rz", "sx", "x"]
GRID = CouplingMap.from_grid(3, 4)
SEEDS = st.integers(0, 10**6)


def borrowing(circuit, device=GRID, **keywords):
    keywords = {"basis_gates": BASIS, "seed_transpiler": 1, **keywords}
    return qiskit_nnc.transpile(circuit, coupling_map=device, **keywords)


def spares(result):
    return result.metadata["nnc"]["spare_qubits"]


def gates(result):
    return gates_and_depth(result).gates


def used_places(result):
    return {place for _, places in flattened(result) for place in places}


def placed(state, places):
    """A state of all the device's qubits, with qubit i of the given one on ``places[i]``."""
    size = len(places)
    tensor = state.reshape((2,) * size)
    return np.moveaxis(tensor, [size - 1 - qubit for qubit in range(size)], [size - 1 - place for place in places])


def assert_same_action(circuit, result, others_are_zero=True):
    """It does the same to a random state of its own qubits, with the phase, and leaves the others as they were."""
    num_others = result.num_qubits - circuit.num_qubits
    if others_are_zero:
        state = Statevector.from_int(0, 2**num_others).tensor(random_statevector(2**circuit.num_qubits, seed=1))
    else:
        state = random_statevector(2**result.num_qubits, seed=1)
    expected = state.evolve(Operator(circuit), range(circuit.num_qubits))

    before = placed(state.data, result.layout.initial_index_layout(filter_ancillas=False))
    after = Statevector(before.ravel()).evolve(result)
    final_places = result.layout.final_index_layout(filter_ancillas=False)
    assert np.allclose(after.data, placed(expected.data, final_places).ravel(), atol=1e-6)


def custom_gate(rng, size):
    inner = QuantumCircuit(size, global_phase=rng.random())
    inner.ry(rng.random(), 0)
    inner.cx(0, size - 1)
    inner.t(size - 1)
    return inner.to_gate()


def wide_gate(rng, size):
    """A gate with many controls on so many qubits, in one of the ways in which Qiskit can write one."""
    controls = size - 1
    state = rng.choice([None, rng.randrange(2**controls)])
    angle = rng.choice([rng.uniform(0.2, 3), math.pi])
    one_qubit = rng.choice([library.RYGate(angle), library.RZGate(angle), library.HGate(), library.ZGate()])
    two_qubit = rng.choice([library.SwapGate(), library.RZZGate(angle), custom_gate(rng, 2)])
    builders = [
        lambda: library.MCXGate(controls, ctrl_state=state),
        lambda: library.MCPhaseGate(angle, controls, ctrl_state=state),
        lambda: one_qubit.control(controls, ctrl_state=state, annotated=rng.random() < 0.5),
        lambda: two_qubit.control(controls - 1, ctrl_state=1, annotated=rng.random() < 0.5),
        lambda: library.UGate(0.3, 0.5, 0.7).control(controls, annotated=False),
        lambda: library.CUGate(0.3, 0.5, 0.7, 0.9).control(controls - 1, annotated=True),
        lambda: library.MCMTGate(one_qubit, controls - 1, 2),
        lambda: AnnotatedOperation(one_qubit, [ControlModifier(2, 1), InverseModifier(), ControlModifier(size - 3, 0)]),
        lambda: AnnotatedOperation(library.MCPhaseGate(angle, controls), InverseModifier()),
        lambda: library.IntegerComparatorGate(controls, 5),
        lambda: library.ModularAdderGate(size // 2),
        lambda: library.HalfAdderGate((size - 1) // 2),
    ]
    return rng.choice(builders)()


def random_oracle(rng, size):
    """Some wide gates, of which some are inside a gate of the user's own. No qubit is in |0> when they run."""
    circuit = QuantumCircuit(size, global_phase=rng.random())
    for qubit in range(size):
        circuit.ry(rng.uniform(0.3, 2.8), qubit)
    for _ in range(rng.randint(1, 2)):
        gate = wide_gate(rng, rng.choice([size, size, size - 1]))
        if rng.random() < 0.3:
            wrapper = QuantumCircuit(gate.num_qubits, global_phase=0.2)
            wrapper.append(gate, wrapper.qubits)
            wrapper.sx(0)
            gate = wrapper.to_instruction()
        circuit.append(gate, rng.sample(range(size), gate.num_qubits))
        rng.choice([circuit.swap, circuit.cx])(*rng.sample(range(size), 2))
    return circuit


def random_call(rng, size, device):
    keywords = {
        "optimization_level": rng.choice([0, 1, 2, 2]),
        "routing_method": rng.choice(["nnc_best", "nnc_best", "sabre", "nnc"]),
        "restore_layout": rng.random() < 0.2,
        "time_limit": 0.5,
    }
    if rng.random() < 0.3:
        keywords["initial_layout"] = rng.sample(range(device.size()), size)
    if keywords["routing_method"] == "nnc":
        keywords.update(engine="heuristic", topology=rng.choice(["line", "device"]))
    return keywords


def check_borrowing(seed, are_zero=True):
    """Returns whether the result used more qubits than a routing of the circuit's own would have had to."""
    rng = random.Random(seed)
    circuit = random_oracle(rng, rng.choice([5, 6]))
    device = rng.choice([CouplingMap.from_grid(2, 5), CouplingMap.from_grid(3, 3), line(circuit.num_qubits + 1)])
    keywords = random_call(rng, circuit.num_qubits, device)
    result = borrowing(circuit, device, qubits_initially_zero=are_zero, **keywords)

    assert_same_action(circuit, result, others_are_zero=are_zero)
    assert len(result.layout.final_index_layout()) == circuit.num_qubits
    if "initial_layout" in keywords:
        assert result.layout.initial_index_layout(filter_ancillas=True) == keywords["initial_layout"]
    if keywords["routing_method"] != "sabre":
        assert_allowed(result, device)
        if keywords["restore_layout"]:
            assert result.layout.final_index_layout() == result.layout.initial_index_layout(filter_ancillas=True)
    return "spare" in {register.name for register in result.layout.initial_layout.get_registers()}


@pytest.mark.parametrize(("are_zero", "least_share"), [(True, 0.5), (False, 0.1)])
def test_the_action_and_its_phase_are_kept(are_zero, least_share):
    borrowed = []

    @settings(max_examples=24)
    @given(SEEDS)
    def check(seed):
        borrowed.append(check_borrowing(seed, are_zero))

    check()
    assert sum(borrowed) > least_share * len(borrowed)


def test_a_cu_gate_with_more_controls_keeps_its_fourth_angle():
    circuit = alone(library.CUGate(0.3, 0.5, 0.7, 0.9).control(3, annotated=False))
    assert_same_action(circuit, borrowing(circuit))


def test_an_inverse_keeps_that_angle_too():
    inner = QuantumCircuit(7)
    inner.mcx(list(range(6)), 6)
    inner.append(library.CUGate(0.1, 0.2, 0.3, 0.7).control(1, annotated=False), [0, 1, 2])
    circuit = alone(inner.to_gate().inverse(annotated=True))
    result = borrowing(circuit)
    assert spares(result) > 0
    assert_same_action(circuit, result)


@pytest.mark.parametrize(("power", "borrows"), [(0.5, False), (-1, False), (2, True)])
def test_spares_never_widen_the_matrix_of_a_power(power, borrows):
    circuit = alone(library.MCXGate(6))
    circuit.append(library.MCMTGate(library.HGate(), 3, 1).power(power, annotated=True), range(4))
    result = borrowing(circuit, optimization_level=1)
    assert (spares(result) > 0) == borrows


@pytest.mark.parametrize("keywords", [{}, {"keep_gates": True}])
def test_a_clifford_t_basis_keeps_qiskits_stage_for_it(keywords):
    circuit = alone(library.CCXGate())
    for _ in range(4):
        circuit.cx(0, 1)
        circuit.t(1)
        circuit.h(0)
    call = {"basis_gates": ["cx", "h", "s", "sdg", "t", "tdg"], **keywords}
    assert borrowing(circuit, **call) == borrowing(circuit, **call, init_method=None)


def test_a_clifford_t_basis_borrows_too():
    circuit = alone(library.MCXGate(6))
    result = borrowing(circuit, basis_gates=["cx", "h", "s", "sdg", "t", "tdg"])
    assert spares(result) > 0
    assert_same_action(circuit, result)


def test_a_trivial_layout_borrows_among_the_qubits_that_were_named():
    circuit = alone(library.MCXGate(6))
    allowed = [0, 1, 2, 3, 4, 5, 6, 8, 9, 10]
    result = borrowing(circuit, layout_method="trivial", qubits=allowed)
    assert spares(result) > 0
    assert result.layout.initial_index_layout(filter_ancillas=True) == list(range(7))
    assert used_places(result) <= set(allowed)
    assert_same_action(circuit, result)


def test_a_controlled_custom_gate_that_was_bound_afterwards_has_its_bound_angle():
    angle = Parameter("t")
    inner = QuantumCircuit(2)
    inner.rzz(angle, 0, 1)
    circuit = alone(inner.to_gate().control(3, annotated=False)).assign_parameters([0.8])
    assert_same_action(circuit, borrowing(circuit))


@pytest.mark.parametrize(
    "gate_with",
    [library.MCXGate, lambda n: library.MCPhaseGate(0.3, n), lambda n: library.RYGate(0.3).control(n, annotated=True)],
    ids=["x", "phase", "rotation"],
)
def test_the_gates_grow_in_step_with_the_controls(gate_with):
    device = CouplingMap.from_grid(8, 8)
    for controls in (8, 24):
        assert gates(borrowing(alone(gate_with(controls)), device, layout_method="nnc")) < 10 * controls


def test_an_oracle_written_with_a_phase_of_pi_gains_in_any_state_too():
    circuit = grover(7, 1)
    alone_gates = gates(borrowing(circuit, init_method="default"))
    assert gates(borrowing(circuit)) < 0.5 * alone_gates
    in_any_state = borrowing(circuit, qubits_initially_zero=False)
    assert gates(in_any_state) < 0.8 * alone_gates
    assert_same_action(circuit, in_any_state, others_are_zero=False)


def test_it_works_before_sabre():
    circuit = alone(library.MCXGate(7))
    call = {"coupling_map": GRID, "basis_gates": BASIS, "seed_transpiler": 1}
    result = qiskit.transpile(circuit, **call, init_method="nnc")
    assert gates(result) < 0.5 * gates(qiskit.transpile(circuit, **call))
    assert_same_action(circuit, result)


def test_a_gate_that_qiskit_cannot_synthesise_without_spares():
    circuit = alone(library.WeightedSumGate(3, [1, 2, 1]))
    result = borrowing(circuit)
    assert spares(result) > 0
    assert set(result.count_ops()) <= set(BASIS)


def test_gates_inside_control_flow_borrow_too():
    circuit = QuantumCircuit(6, 2)
    circuit.ry(2.0, range(6))
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)) as otherwise, circuit.for_loop(range(2)):
        circuit.mcp(0.7, [0, 1, 2, 3, 4], 5)
    with otherwise:
        circuit.mcx([1, 2, 3, 4], 5)
    circuit.h(5)
    circuit.measure(5, 1)
    result = borrowing(circuit, CouplingMap.from_grid(2, 5), basis_gates=[*BASIS, "if_else", "for_loop"])
    assert spares(result) > 0
    assert_same_outcomes(circuit, result)


def test_a_loop_with_a_break_keeps_its_width():
    circuit = QuantumCircuit(6, 1)
    circuit.ry(2.0, range(6))
    with circuit.for_loop(range(2)):
        circuit.mcx([0, 1, 2, 3, 4], 5)
        circuit.break_loop()
    result = qiskit_nnc.transpile(circuit, coupling_map=CouplingMap.from_grid(2, 4), time_limit=1)
    assert spares(result) == 0
    assert_same_outcomes(circuit, result)


def test_symbols_measurements_and_observables_see_only_the_circuits_own_qubits():
    circuit = alone(library.MCPhaseGate(Parameter("t"), 5))
    circuit.h(circuit.qubits)
    result = borrowing(circuit)
    assert spares(result) > 0
    assert result.parameters == circuit.parameters

    observable = SparsePauliOp(["ZIIIIZ", "IIXIZI"], [1, 0.5])
    expected = Statevector(circuit.assign_parameters([1.1])).expectation_value(observable)
    state = Statevector(result.assign_parameters([1.1]))
    assert state.expectation_value(observable.apply_layout(result.layout)) == pytest.approx(expected)

    measured = circuit.assign_parameters([1.1]).measure_all(inplace=False)
    assert_same_outcomes(measured, borrowing(measured, CouplingMap.from_grid(2, 4), optimization_level=1))


@pytest.mark.parametrize("method", ["nnc_best", "sabre"])
@pytest.mark.parametrize("as_layout", [False, True])
def test_a_pinned_circuit_borrows_beside_its_places(method, as_layout):
    circuit = alone(library.MCXGate(5))
    places = [0, 1, 2, 4, 5, 6]
    pin = Layout(dict(zip(circuit.qubits, places, strict=True))) if as_layout else places
    result = borrowing(circuit, initial_layout=pin, routing_method=method)
    assert result.layout.initial_index_layout(filter_ancillas=True) == places
    assert gates(result) < 0.8 * gates(borrowing(circuit, initial_layout=pin, routing_method=method, init_method=None))
    assert_same_action(circuit, result)
    assert len(pin) == len(places)


def test_a_layout_of_the_wrong_length_gets_qiskits_error():
    with pytest.raises(TranspilerError, match="2 <> 6"):
        borrowing(alone(library.MCXGate(5)), initial_layout=[0, 1])


@pytest.mark.parametrize("asked", [{"qubits": [1, 2, 3, 5, 6, 7, 11]}, {"line": [0, 1, 2, 3, 7, 6, 5]}], ids=str)
def test_it_borrows_only_among_the_qubits_that_were_named(asked):
    circuit = alone(library.MCXGate(5))
    result = borrowing(circuit, **asked)
    (allowed,) = asked.values()
    assert spares(result) == 1
    assert used_places(result) <= set(allowed)
    assert_same_action(circuit, result)


@pytest.mark.parametrize(("dead_coupler", "expected"), [((5, 6), 0), ((6, 7), 1)])
def test_it_borrows_no_qubit_behind_a_dead_coupler(dead_coupler, expected):
    target = GenericBackendV2(9, BASIS, coupling_map=line(9), seed=1).target
    for pair in (dead_coupler, dead_coupler[::-1]):
        target.update_instruction_properties("cz", pair, InstructionProperties(error=1.0))
    result = qiskit_nnc.transpile(alone(library.MCXGate(5)), target=target, seed_transpiler=1)
    assert spares(result) == expected
    assert used_places(result) <= set(range(dead_coupler[1]))


@pytest.mark.parametrize("level", range(3))
@pytest.mark.parametrize(
    ("circuit", "keywords"),
    [
        (alone(library.MCXGate(5)), {"coupling_map": line(6)}),
        (alone(library.MCXGate(5)), {}),
        (alone(library.MCXGate(5)), {"coupling_map": GRID, "keep_gates": True}),
        (alone(library.QFTGate(5)), {"coupling_map": GRID}),
        (alone(library.CCXGate()), {"coupling_map": GRID}),
    ],
    ids=["full device", "no device", "keep_gates", "QFT", "Toffoli"],
)
def test_otherwise_the_result_is_that_of_qiskits_stage(circuit, keywords, level):
    call = {"basis_gates": BASIS, "seed_transpiler": 1, "optimization_level": level, **keywords}
    result = qiskit_nnc.transpile(circuit, **call)
    assert spares(result) == 0
    assert result == qiskit_nnc.transpile(circuit, **call, init_method="default")


@pytest.mark.parametrize("level", range(3))
def test_a_target_that_couples_every_pair_lends_its_other_qubits(level):
    circuit = alone(library.MCXGate(6))
    circuit.swap(0, 3)
    result = qiskit_nnc.transpile(
        circuit, target=Target.from_configuration(BASIS, num_qubits=9), optimization_level=level
    )
    assert 0 < spares(result) == result.num_qubits - circuit.num_qubits <= 2
    assert len(result.layout.final_index_layout()) == circuit.num_qubits
    assert_same_action(circuit, result)


@pytest.mark.parametrize("state", [None, 5])
def test_a_synthesis_that_the_user_has_chosen_is_kept(state):
    circuit = alone(library.MCXGate(5, ctrl_state=state))
    assert spares(borrowing(circuit, hls_config=HLSConfig(mcx=["noaux_v24"]))) == 0


def test_a_pass_manager_serves_a_batch_and_can_be_pickled():
    circuits = [alone(library.MCXGate(6)), alone(library.CCXGate()), QuantumCircuit(QuantumRegister(6, "spare"))]
    circuits[2].compose(alone(library.MCXGate(5)), inplace=True)
    manager = generate_preset_pass_manager(
        2, coupling_map=GRID, basis_gates=BASIS, init_method="nnc", routing_method="nnc_best", seed_transpiler=1
    )
    results = manager.run(circuits, num_processes=1)
    assert [spares(result) > 0 for result in results] == [True, False, True]
    assert manager.run(circuits[0]) == results[0]
    assert dill.loads(dill.dumps(manager.init)).run(circuits[0]).num_qubits == 7 + spares(results[0])
    for circuit, result in zip(circuits, results, strict=True):
        assert_same_action(circuit, result)


@pytest.mark.parametrize("controls", [5, 9])
def test_with_no_time_it_still_borrows(controls):
    circuit = alone(library.MCXGate(controls))
    result = borrowing(circuit, time_limit=0)
    assert spares(result) > 0
    assert_same_action(circuit, result)


def test_a_comparator_that_qiskit_would_take_hours_for():
    result = borrowing(alone(library.IntegerComparatorGate(28, 123_456_789)), CouplingMap.from_grid(8, 8))
    assert gates(result) < 20 * 28


@pytest.mark.parametrize("clauses", ["(a | b | ~c) & (~a | d | e) & (c | ~e | f)", "(a | ~b | c) & (~a | b | d)"])
def test_an_oracle_that_rewriting_shrinks_is_no_worse_for_the_stage(clauses):
    circuit = alone(library.PhaseOracleGate(clauses))
    assert gates(borrowing(circuit)) <= gates(borrowing(circuit, init_method="default"))


@pytest.mark.parametrize(
    ("typed", "meant"), [("time_limt", "time_limit"), ("optimisation_level", "optimization_level")]
)
def test_a_misspelt_keyword_is_told_the_nearest(typed, meant):
    with pytest.raises(TypeError, match=f"{typed!r}; the nearest is {meant!r}"):
        qiskit_nnc.transpile(QuantumCircuit(1), **{typed: 1})


@pytest.mark.parametrize("on_backend", [False, True])
def test_compare_gives_the_stage_to_our_side_alone(on_backend):
    device = (
        {"backend": GenericBackendV2(12, BASIS, coupling_map=GRID, seed=1)} if on_backend else {"coupling_map": GRID}
    )
    call = {**device, "method": "nnc_best", "sabre_seeds": 1, "time_limit": 0.5}
    circuit = alone(library.MCXGate(7))
    with_stage = qiskit_nnc.compare(circuit, **call, init_method="nnc").rows
    without = qiskit_nnc.compare(circuit, **call).rows
    assert with_stage[0].two_qubit_gates < 0.6 * without[0].two_qubit_gates
    assert with_stage[1].two_qubit_gates == without[1].two_qubit_gates
    with pytest.raises(ValueError, match="init_method='best' is not"):
        qiskit_nnc.compare(circuit, init_method="best")


def test_the_command_borrows_for_a_gate_in_a_file(tmp_path, capsys):
    source = tmp_path / "oracle.qasm"
    operands = ", ".join(f"q[{qubit}]" for qubit in range(7))
    source.write_text(f'OPENQASM 3.0; include "stdgates.inc"; qubit[7] q; h q; ctrl(6) @ p(0.4) {operands};')
    routed = tmp_path / "routed.qasm3"
    flags = ["--device", "grid:3x4", "--init-method", "nnc", "--time-limit", "0.5", "--json", "-o", str(routed)]
    assert main(["route", str(source), *flags]) == 0

    report = json.loads(capsys.readouterr().out)
    assert report["spare_qubits"] > 0
    assert len(report["final_layout"]) == 7
    assert gates(qasm3.loads(routed.read_text())) < 100
