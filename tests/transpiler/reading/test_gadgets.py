"""Under ``commute``, no order that the rules allow beats the lower bound."""

import random
from dataclasses import replace
from itertools import combinations

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.converters import circuit_to_dag

import qiskit_nnc
from qiskit_nnc import NNCRouting
from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.ends import Ends
from qiskit_nnc.model.options import Options
from qiskit_nnc.solvers.running.clock import Clock
from qiskit_nnc.transpiler.reading.instructions import read_dag
from qiskit_nnc.transpiler.reading.problems import problem_of, relaxation_of
from qiskit_nnc.transpiler.reading.units import units_of
from qiskit_nnc.transpiler.routing.relaxed_bound import solve_with_relaxation
from tests.helpers import assert_routed, line
from tests.oracle import optimum, prerequisites

BASES = {"cx": "ZX", "cz": "ZZ", "ch": "Z-", "t": "Z", "sx": "X", "h": "-"}
COMMUTE = Options(gate_order="commute")


def parsed(text):
    """From "cx01 t1" to [("cx", (0, 1)), ("t", (1,))]."""
    names = [word.rstrip("0123456789") for word in text.split()]
    return [(name, tuple(map(int, word[len(name) :]))) for name, word in zip(names, text.split(), strict=True)]


def circuit_of(num_qubits, gates):
    circuit = QuantumCircuit(num_qubits)
    for name, qubits in gates:
        getattr(circuit, name)(*qubits)
    return circuit


def random_gates(rng, num_qubits, size):
    """Mostly gadgets and CX gates, and mostly on one target."""
    gates = []
    for kind in rng.choices(["gadget", *BASES], [6, 5, 2, 1, 3, 1, 0.3], k=size):
        target = 1 if rng.random() < 0.7 else rng.randrange(num_qubits)
        pair = (rng.choice([qubit for qubit in range(num_qubits) if qubit != target]), target)
        if kind == "gadget":
            gates += [("cx", pair), ("t", (target,)), ("cx", pair)]
        else:
            gates.append((kind, pair[-len(BASES[kind]) :]))
    return gates


def reordered(rng, gates, moves=600):
    """A random walk that exchanges neighbours that commute, each a gate or a whole gadget."""
    gates = list(gates)

    def item_at(start):
        name, qubits = gates[start]
        end = start + 1
        while name == "cx" and gates[end : end + 1] == [("t", qubits[1:])]:
            end += 1
        if end > start + 1 and gates[end : end + 1] == [gates[start]] and rng.random() < 0.6:
            return end + 1, dict.fromkeys(qubits, "Z")
        return start + 1, dict(zip(qubits, BASES[name], strict=True))

    for start in rng.choices(range(len(gates)), k=moves):
        middle, first = item_at(start)
        if middle < len(gates):
            end, second = item_at(middle)
            if all(first[qubit] == second[qubit] != "-" for qubit in first.keys() & second.keys()):
                gates[start:end] = gates[middle:end] + gates[start:middle]
    return gates


def fewest_swaps(num_qubits, gates):
    """By brute force from the trivial layout, over the orders in which single gates change places."""
    operations = [(list(qubits), BASES[name], len(qubits) == 2) for name, qubits in gates]
    pairs = [qubits for _, qubits in gates if len(qubits) == 2]
    return optimum(num_qubits, pairs, prerequisites(operations, "commute"), range(num_qubits))


def problems_of(num_qubits, gates):
    """The problem from the trivial layout, and its relaxation if it needs one."""
    units = units_of(read_dag(circuit_to_dag(circuit_of(num_qubits, gates)), range(num_qubits)).instructions, COMMUTE)
    number_of = {qubit: qubit for qubit in range(num_qubits)}
    problem = replace(problem_of(units, number_of, COMMUTE), ends=Ends(ints(range(num_qubits))))
    return problem, relaxation_of(problem, units, number_of, COMMUTE)


def transpiled(circuit, gate_order):
    with qiskit_nnc.options(gate_order=gate_order):
        device = {"coupling_map": line(circuit.num_qubits), "initial_layout": list(range(circuit.num_qubits))}
        return transpile(circuit, routing_method="nnc", optimization_level=0, **device)


def test_a_row_of_gadgets_between_cx_gates_loses_no_order():
    circuit = circuit_of(5, parsed("cx41 cx31 t1 cx31 cx21 t1 cx21 cx41 t1 cx41 cx31 cx04 ch32"))
    report = assert_routed(circuit, transpiled(circuit, "commute"), line(5))
    assert report["optimal"]
    assert report["swaps"] <= 5


@pytest.mark.parametrize("seed", range(40))
def test_no_reordering_beats_the_bound_of_transpile(seed):
    rng = random.Random(seed)
    gates = random_gates(rng, 5, 8)
    circuit = circuit_of(5, gates)
    report = assert_routed(circuit, transpiled(circuit, "commute"), line(5))
    assert report["swaps"] <= transpiled(circuit, "dag").metadata["nnc"]["swaps"]
    for _ in range(2):
        assert report["lower_bound"] <= transpiled(circuit_of(5, reordered(rng, gates)), "dag").metadata["nnc"]["swaps"]


@pytest.mark.parametrize("seed", range(100))
def test_no_reordering_beats_the_bound_by_brute_force(seed):
    rng = random.Random(seed)
    gates = random_gates(rng, 4, 7)
    problem, relaxation = problems_of(4, gates)
    solution = solve_with_relaxation(problem, relaxation, COMMUTE, Clock(10))
    assert solution.swaps <= fewest_swaps(4, gates)
    assert solution.lower_bound <= fewest_swaps(4, reordered(rng, gates))
    assert solution.optimal or relaxation is not None


@pytest.mark.parametrize(
    "text",
    [
        "cx21 cx01 t1 cx01 t1 cx01 cz31",
        "cx31 t1 cx41 cx41 t1 cx41 cx31 t1 cx31 cx31 t1 cx21 cx41",
        "cx41 cx31 t1 cx31 cx41 t1 cx01 cx31 t1 cx31 cx01 cx41 t1 cx41 cz31",
        "cx01 t1 cx20 t0 cx20 cx01",
    ],
)
def test_the_bound_is_relaxed_where_cx_gates_can_pair_up_differently(text):
    problem, relaxation = problems_of(5, parsed(text))
    assert relaxation.gates is problem.gates
    assert relaxation.groups is not None


def test_an_order_that_only_another_pairing_reaches_takes_the_proof_away():
    gates = parsed("cx31 cx01 t1 cx01 cx31 t1 cx21 cx01")
    fewer = min(fewest_swaps(4, reordered(random.Random(seed), gates)) for seed in range(10))
    seen = []
    solution = solve_with_relaxation(*problems_of(4, gates), replace(COMMUTE, progress=seen.append), Clock(10))
    assert solution.lower_bound <= fewer < solution.swaps
    assert (solution.optimal, solution.stopped) == (False, "out_of_reach")
    assert max(progress.lower_bound for progress in seen) <= fewer


def test_gadgets_commute_however_they_are_listed():
    gates = [gate for a, b in list(combinations(range(3), 2)) * 3 for gate in parsed(f"cx{a}{b} t{b} cx{a}{b}")]
    interleaved = parsed("cx01 t1 cx21 cx01 t1 cx21 cx01 cx02 t1 t2 cx01 cx02")
    assert NNCRouting(line(3), gate_order="commute")(circuit_of(3, gates)).metadata["nnc"]["swaps"] == 1
    assert problems_of(3, gates)[1] is None
    assert problems_of(3, interleaved)[0].num_gates == 4
