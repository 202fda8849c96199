"""The circuits that the benchmarks and tests share."""

import csv
import itertools
import math
import os
import random
from pathlib import Path

from qiskit import QuantumCircuit

from qiskit_nnc import decompose, load_real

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


def geometric_mean(values):
    values = list(values)
    return math.exp(sum(map(math.log, values)) / len(values))
