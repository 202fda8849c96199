"""Dense layers and Clifford circuits, after a whole level-2 transpile with nnc_best."""

import random

from qiskit import QuantumCircuit
from qiskit.circuit.library import phase_estimation
from qiskit.quantum_info import random_clifford
from qiskit.synthesis import adder_qft_d00, synth_qft_full
from qiskit.transpiler import CouplingMap

from benchmarks.best import BASIS, figures, named, on_line, run_parts, table
from benchmarks.instances import load, qaoa, qft, qft_pairs
from benchmarks.machines import torino

HEAVY_HEX = {"coupling_map": torino(), "basis_gates": BASIS}
GRID = {"coupling_map": CouplingMap.from_grid(10, 12), "basis_gates": BASIS}


def run_complete(args):
    """Gates as a share of n² and depth as a multiple of n, for each layer."""
    for name in ("line", "heavy-hex", "grid"):
        found = []
        for n in (16, 23, 32, 40)[args.first :: args.every]:
            device = {"line": on_line(n), "heavy-hex": HEAVY_HEX, "grid": GRID}[name]
            for circuit, layers in ((qft(n), 1), (qaoa(n, qft_pairs(n), f"qaoa_{n}", 2), 2)):
                own = figures(circuit, 2, device, "nnc_best")
                found.append((own.gates / layers / n**2, own.depth / layers / n))
                print(f"{name:10}{circuit.name:10}{own.gates:6}{own.depth:5}{own.seconds:6.1f} s", flush=True)
        gates, depths = zip(*found, strict=True)
        print(f"== {name}: {min(gates):.3f} to {max(gates):.3f} n², {min(depths):.2f} to {max(depths):.2f} n")


def run_inside(args):
    unitary = QuantumCircuit(2)
    unitary.rxx(0.37, 0, 1)
    circuits = [
        named(phase_estimation(6, unitary), "phase_estimation_6"),
        named(adder_qft_d00(8, kind="fixed"), "draper_adder_8"),
        named(synth_qft_full(24, inverse=True, approximation_degree=12), "approximate_inverse_qft_24"),
        load("benchpress/qft_N100.qasm"),
    ]
    table("with a QFT inside", [(circuit, HEAVY_HEX) for circuit in circuits[args.first :: args.every]], 2)


def run_densities(args):
    """Beside routing alone."""
    pairs = random.Random(0).sample(qft_pairs(24), 276)
    circuits = [qaoa(24, pairs[:count], f"qaoa_{count}_edges", 2) for count in (36, 90, 140, 190, 240)]
    cases = [(circuit, device) for device in (HEAVY_HEX, GRID) for circuit in circuits]
    table("QAOA", cases[args.first :: args.every], 2, ("nnc_best", {"rewrite": False}))


def run_cliffords(args):
    circuits = [named(random_clifford(20, seed).to_circuit(), f"clifford_20_{seed}") for seed in range(3)]
    circuits.append(load("benchpress/clifford_100_12345.qasm"))
    table("Cliffords", [(circuit, HEAVY_HEX) for circuit in circuits[args.first :: args.every]], 2)


def run_depth(_args):
    chain = qaoa(24, [(q, q + 1) for q in range(23)])
    for name, circuit, settings in (("chain", chain, {}), ("K16", qaoa(16, qft_pairs(16)), {"objective": "depth"})):
        print(name, figures(circuit, 2, HEAVY_HEX, "nnc_best", **settings))


def main():
    parts = {run.__name__[4:]: run for run in (run_complete, run_inside, run_densities, run_cliffords, run_depth)}
    run_parts(__doc__, parts)


if __name__ == "__main__":
    main()
