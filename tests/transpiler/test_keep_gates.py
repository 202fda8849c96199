"""Circuits whose gates matter: the option ``keep_gates``, labels, and the note on gates that cancel."""

import json
import random
from itertools import pairwise

import pytest
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import CPhaseGate, PauliEvolutionGate, RZZGate, XXPlusYYGate
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap, PassManager, generate_preset_pass_manager

from qiskit_nnc import NNCRouting, options, solve
from qiskit_nnc.cli.main import main
from qiskit_nnc.transpiler.reading.instructions import is_labelled
from tests.differential import OLD_QISKIT
from tests.helpers import assert_routed, line, triangle
from tests.transpiler.operations import random_program
from tests.transpiler.test_rewriting import BASIS, best, ladders, rewritten_gates

METHODS = ["nnc", "nnc_ilp", "nnc_best"]


def without_swaps(routed, original):
    """The routed circuit back on the original's qubits. The original must have no SWAP of its own."""
    qubit_at = {place: qubit for qubit, place in enumerate(routed.layout.initial_index_layout())}
    result = original.copy_empty_like()
    for instruction in routed.data:
        places = [routed.find_bit(bit).index for bit in instruction.qubits]
        if instruction.name == "swap":
            one, other = places
            qubit_at[one], qubit_at[other] = qubit_at[other], qubit_at[one]
        else:
            result.append(instruction.operation, [qubit_at[place] for place in places], instruction.clbits)
    return result


def flagged_check():
    """Qubit 4 checks four data qubits. The flag, qubit 5, fires if a fault strikes between its two gates."""
    circuit = QuantumCircuit(6)
    circuit.cx(4, [0, 5, 1, 2, 5, 3])
    return circuit


@pytest.mark.parametrize("level", [0, 1])
@pytest.mark.parametrize("method", METHODS)
def test_a_flag_keeps_its_gates(method, level):
    circuit = flagged_check()
    with options(keep_gates=True):
        routed = transpile(circuit, coupling_map=line(6), routing_method=method, optimization_level=level)
        translated = transpile(
            circuit, coupling_map=line(6), basis_gates=["cx", "u"], routing_method=method, optimization_level=level
        )
    assert without_swaps(routed, circuit) == circuit
    assert translated.count_ops()["cx"] == 6 + 3 * translated.metadata["nnc"]["swaps"]


@pytest.mark.parametrize("seed", range(12))
def test_only_swaps_are_added(seed):
    program = random_program(random.Random(seed))
    circuit = program.copy_empty_like()
    for instruction in program.data:
        is_reduced = len(instruction.qubits) > 2 and instruction.name != "barrier"
        if not (is_reduced or instruction.name == "swap"):
            circuit.append(instruction)
    objective = {"objective": "depth"} if seed % 3 == 0 else {}
    device = CouplingMap.from_grid(2, 3) if seed % 2 else line(4)
    with options(keep_gates=True, **objective):
        routed = generate_preset_pass_manager(2, coupling_map=device, routing_method="nnc_best").routing.run(circuit)
    assert circuit_to_dag(without_swaps(routed, circuit)) == circuit_to_dag(circuit)


@pytest.mark.parametrize("level", [2, 3])
@pytest.mark.parametrize("method", METHODS)
def test_no_swap_passes_a_barrier_to_join_a_gate(method, level):
    rng = random.Random(level)
    circuit = QuantumCircuit(4)
    for _ in range(8):
        circuit.cx(*rng.sample(range(4), 2))
        circuit.barrier()
    after_pass = {}
    with options(keep_gates=True):
        routed = transpile(
            circuit,
            coupling_map=line(4),
            basis_gates=BASIS,
            routing_method=method,
            optimization_level=level,
            seed_transpiler=1,
            callback=lambda pass_, dag, **_: after_pass.update({pass_.name(): dag_to_circuit(dag)}),
        )
    report = assert_routed(circuit, routed, line(4))
    assert (report["objective"], report["gate_order"], report["rewritten_gates"]) == ("swaps", "dag", None)

    if not OLD_QISKIT:  # there, with this seed, Qiskit merges a SWAP with the gate that follows it in its layer
        assert routed.count_ops()["cz"] == 8 + 3 * report["swaps"] > 8

    routing = after_pass["NNCRouting"]
    assert routing.count_ops() == {"cx": 8, "barrier": 8, "swap": report["swaps"]}
    for first, second in pairwise(routing.data):
        assert (first.name, second.name, set(first.qubits)) != ("cx", "swap", set(second.qubits))


@pytest.mark.parametrize("other", [{"rewrite": True}, {"gate_order": "commute"}, {"objective": "two_qubit_gates"}])
def test_an_option_that_contradicts_it_is_an_error(other):
    with pytest.raises(ValueError, match=f"keep_gates=True contradicts {next(iter(other))}"):
        NNCRouting(line(3), keep_gates=True, **other)
    with options(**other), pytest.raises(ValueError, match="contradicts"):
        solve(3, [(0, 1)], keep_gates=True)


def test_it_must_be_true_or_false():
    with pytest.raises(ValueError, match="keep_gates=1 is not True or False"):
        NNCRouting(line(3), keep_gates=1)


def test_a_swap_counts_in_full_toward_depth():
    pairs = [(0, 1), (1, 2), (0, 2)]
    assert solve(3, pairs, objective="depth").cost == 4
    assert solve(3, pairs, objective="depth", keep_gates=True).cost == 6


def test_the_flag(tmp_path, capsys):
    qasm2.dump(flagged_check(), tmp_path / "in.qasm")
    command = ["route", str(tmp_path / "in.qasm"), "--device", "grid:2x3", "--json", "--keep-gates"]
    assert main([*command, "-o", str(tmp_path / "out.qasm")]) == 0
    assert json.loads(capsys.readouterr().out)["gate_order"] == "dag"
    assert (tmp_path / "out.qasm").read_text().count("\ncx ") == 6
    with pytest.raises(SystemExit, match="2"):
        main([*command, "--rewrite"])
    assert "contradicts" in capsys.readouterr().err


def notes_on_cancelling(routed):
    return [note for note in routed.metadata["nnc"]["notes"] if "cancel" in note]


@pytest.mark.parametrize("folds", [1, 2])
def test_a_folded_circuit_gets_a_note(folds):
    base = ladders(4, 6)
    folded = base.copy()
    for _ in range(folds):
        folded = folded.compose(base.inverse()).compose(base)
    assert notes_on_cancelling(best(base)) == []
    assert len(notes_on_cancelling(best(folded, level=1, rewrite=True))) == 1
    assert notes_on_cancelling(best(folded, level=1, keep_gates=True)) == []


@pytest.mark.parametrize("objective", ["swaps", "two_qubit_gates"])
@pytest.mark.parametrize("seed", range(4))
def test_nothing_moves_across_a_labelled_gate(seed, objective):
    rng = random.Random(seed)
    circuit = QuantumCircuit(5)
    for index in range(15):
        circuit.append(RZZGate(0.1 * (index + 1), label="mine" if index == 7 else None), rng.sample(range(5), 2))
    routed = PassManager([NNCRouting(line(5), gate_order="commute", objective=objective)]).run(circuit)

    def before_the_label(own):
        dag = circuit_to_dag(own)
        (labelled,) = [node for node in dag.op_nodes() if node.label]
        earlier = own.data[: [instruction.label for instruction in own.data].index("mine")]
        return {instruction.params[0] for instruction in earlier if set(instruction.qubits) & set(labelled.qargs)}

    assert before_the_label(without_swaps(routed, circuit)) == before_the_label(circuit)


def test_a_labelled_gate_is_not_opened_up_for_a_swap():
    circuit = QuantumCircuit(3)
    for instruction in triangle().data:
        circuit.append(CPhaseGate(Parameter(f"t{len(circuit.data)}"), label="mine"), instruction.qubits)
    routed = PassManager([NNCRouting(line(3), objective="two_qubit_gates", rewrite=True)]).run(circuit)
    assert [instruction.label for instruction in routed.data if instruction.name != "swap"] == ["mine"] * 3
    assert rewritten_gates(routed) is None


def test_the_labels_that_gates_give_themselves_do_not_count():
    assert not is_labelled(PauliEvolutionGate(SparsePauliOp("ZZ")))
    assert not is_labelled(XXPlusYYGate(0.1))
    assert is_labelled(XXPlusYYGate(0.1, label="mine"))
