"""The circuits that the benchmarks and tests share."""

import csv
import itertools
import json
import math
import os
import random
from pathlib import Path

from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import adder_ripple_c04

from qiskit_nnc import decompose, load_real
from qiskit_nnc.circuits.files import load_circuits

DATA = Path(os.environ.get("NNC_BENCHMARK_DATA", Path(__file__).parents[2] / "shared" / "data"))


def require_data():
    if not (DATA / "paper_results.csv").exists():
        raise SystemExit(f"no benchmark data in {DATA}: set NNC_BENCHMARK_DATA (see docs/benchmarks.md)")


def pairs_of(circuit):
    """The two-qubit gates of a circuit, as listed."""
    return [
        tuple(circuit.find_bit(qubit).index for qubit in instruction.qubits)
        for instruction in circuit.data
        if len(instruction.qubits) == 2 and instruction.name != "barrier"
    ]


def circuit_of(num_qubits, pairs, name=None):
    circuit = QuantumCircuit(num_qubits, name=name)
    for a, b in pairs:
        circuit.cx(a, b)
    return circuit


def qft_pairs(num_qubits):
    return list(itertools.combinations(range(num_qubits), 2))


def random_pairs(num_qubits, num_gates, seed):
    rng = random.Random(seed)
    return [tuple(rng.sample(range(num_qubits), 2)) for _ in range(num_gates)]


def adder_pairs(bits):
    """Cuccaro's ripple-carry adder on 2 * bits + 2 qubits."""
    return pairs_of(decompose(adder_ripple_c04(bits, kind="half")))


def qft(num_qubits):
    circuit = QuantumCircuit(num_qubits, name=f"qft_{num_qubits}")
    for a in range(num_qubits):
        circuit.h(a)
        for b in range(a + 1, num_qubits):
            circuit.cp(math.pi / 2 ** (b - a), a, b)
    return circuit


def qaoa(num_qubits, edges, name=None, layers=1):
    circuit = QuantumCircuit(num_qubits, name=name)
    circuit.h(circuit.qubits)
    for _ in range(layers):
        for a, b in edges:
            circuit.rzz(0.7, a, b)
        circuit.rx(0.4, circuit.qubits)
    return circuit


def cubic_graph(num_qubits, seed):
    """A random 3-regular graph, by pairing stubs until no edge repeats."""
    rng = random.Random(seed)
    while True:
        stubs = rng.sample(list(range(num_qubits)) * 3, 3 * num_qubits)
        edges = {(min(pair), max(pair)) for pair in zip(stubs[::2], stubs[1::2], strict=True)}
        if len(edges) == len(stubs) // 2 and all(a != b for a, b in edges):
            return sorted(edges)


def random_circuit(num_qubits, num_gates, seed):
    """Random CX gates, with a random rotation on both qubits after each so that none cancel."""
    rng = random.Random(seed)
    circuit = QuantumCircuit(num_qubits, name=f"random_{num_qubits}x{num_gates}")
    for pair in random_pairs(num_qubits, num_gates, seed):
        circuit.cx(*pair)
        for qubit in pair:
            circuit.u(*(rng.uniform(0, 6) for _ in range(3)), qubit)
    return circuit


def circuits_in(folder):
    """The circuits of a folder of the data, as loaded."""
    require_data()
    paths = sorted(path for path in (DATA / folder).iterdir() if path.suffix in (".qasm", ".real"))
    return [load_circuits(path)[0] for path in paths]


def paper_rows():
    """Each row of the paper's table, with its gates under "pairs"."""
    require_data()
    with open(DATA / "paper_results.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        row["qubits"] = int(row["qubits"])
        if row["name"].startswith("QFT"):
            row["pairs"] = qft_pairs(row["qubits"])
        else:
            row["pairs"] = pairs_of(decompose(load_real(DATA / "revlib" / "paper" / f"{row['name']}.real")))
    return rows


def evolution(path, symbolic=False):
    """One Trotter step of a Hamiltonian file of the data. A ``symbolic`` one has a parameter for each term."""
    require_data()
    terms = json.loads((DATA / path).read_text())
    circuit = QuantumCircuit(len(terms["paulis"][0]), name=Path(path).stem)
    circuit.metadata = {"published": terms.get("published_cx_on_manhattan")}
    if symbolic:
        for pauli, angle in zip(terms["paulis"], ParameterVector("t", len(terms["paulis"])), strict=True):
            circuit.append(PauliEvolutionGate(SparsePauliOp(pauli), time=angle), circuit.qubits)
    else:
        circuit.append(PauliEvolutionGate(SparsePauliOp(terms["paulis"], terms["coeffs"]), time=0.7391), circuit.qubits)
    return circuit


def geometric_mean(values):
    values = list(values)
    return math.exp(sum(map(math.log, values)) / len(values))


def load(path):
    """A circuit file of the data."""
    require_data()
    return load_circuits(DATA / path)[0]
