"""nnc_best beside SABRE after a whole transpile, at the same level and seed: gates, depth, error and time."""

import argparse
import math
import time
from typing import NamedTuple

from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import efficient_su2, quantum_volume
from qiskit.transpiler import CouplingMap

from benchmarks.instances import circuits_in, cubic_graph, geometric_mean, load, qaoa, qft, random_circuit
from benchmarks.machines import fake_backend, torino
from qiskit_nnc import options

SEED = 1
BASIS = ["cz", "rz", "sx", "x"]


class Figures(NamedTuple):
    gates: int
    depth: int
    error: float
    seconds: float
    swaps: int


def error_of(circuit, target):
    """Minus the log of the chance that no gate or readout fails; infinite on a dead coupler."""
    total = 0.0
    for instruction in circuit.data:
        places = tuple(circuit.find_bit(qubit).index for qubit in instruction.qubits)
        if instruction.name in target and not instruction.is_control_flow():
            error = getattr(target[instruction.name].get(places), "error", None) or 0
            total -= math.log1p(-error) if error < 1 else -math.inf
    return total


def figures(circuit, level, device, method, layout=None, **settings):
    swaps = []

    def count_swaps(dag, **_):
        swaps.append(dag.count_ops(recurse=False).get("swap", 0))

    def is_gate(instruction):
        return len(instruction.qubits) == 2 and instruction.name != "barrier"

    started = time.perf_counter()
    with options(**settings):
        keywords = {"optimization_level": level, "seed_transpiler": SEED, "callback": count_swaps}
        out = transpile(circuit, **device, routing_method=method, layout_method=layout, **keywords)
    seconds, error = (
        time.perf_counter() - started,
        error_of(out, device["backend"].target) if "backend" in device else 0,
    )
    return Figures(sum(map(is_gate, out.data)), out.depth(is_gate), error, seconds, max(swaps))


def table(title, cases, level, peer=("sabre", {}), method="nnc_best", layout=None, keep_all=False, **settings):
    """Each case is a circuit and a device. Cases in which the peer needs no SWAP are left out, unless ``keep_all``."""
    shares = {name: [] for name in Figures._fields[:4]}
    for circuit, device in cases:
        theirs = figures(circuit, level, device, peer[0], **peer[1])
        if not theirs.swaps and not keep_all:
            continue
        ours = figures(circuit, level, device, method, layout, **settings)
        line = f"{circuit.name[:32]:33}{circuit.num_qubits:4}"
        for name, values in shares.items():
            own, other = getattr(ours, name), getattr(theirs, name)
            values += [own / other] if 0 < other < math.inf else []
            line += f"  {name} {own:7.5g} / {other:<7.5g} {own / other:4.2f}" if other else ""
        print(line, flush=True)
    summary = [f"{name} {geometric_mean(v):.3f}, at worst {max(v):.2f} ({len(v)})" for name, v in shares.items() if v]
    print(f"== {title}: {'; '.join(summary)}\n", flush=True)


def files(args):
    """Those of 7 to 40 qubits. The fake backends take no control flow."""
    found = [c for folder in ("benchpress", "qasmbench") for c in circuits_in(folder) if 7 <= c.num_qubits <= 40]
    return [c for c in found if not c.has_control_flow_op()][args.first :: args.every]


def on_line(num_qubits):
    return {"coupling_map": CouplingMap.from_line(num_qubits), "basis_gates": BASIS}


def named(circuit, name):
    circuit.name = name
    return circuit


def volume(num_qubits):
    return named(quantum_volume(num_qubits, seed=0), f"quantum_volume_{num_qubits}")


def bernstein_vazirani(num_qubits):
    circuit = QuantumCircuit(num_qubits, num_qubits - 1, name=f"bernstein_vazirani_{num_qubits}")
    circuit.x(num_qubits - 1)
    circuit.h(circuit.qubits)
    circuit.cx(range(num_qubits - 1), num_qubits - 1)
    circuit.h(range(num_qubits - 1))
    circuit.measure(range(num_qubits - 1), range(num_qubits - 1))
    return circuit


def benchpress_100():
    """The circuits of Benchpress's device tests."""
    names = ("qft_N100", "qaoa_barabasi_albert_N100_3reps", "square_heisenberg_N100", "clifford_100_12345")
    rings = [named(efficient_su2(n, reps=3, entanglement="circular"), f"circular_su2_{n}") for n in (89, 100)]
    return [*(load(f"benchpress/{name}.qasm") for name in names), volume(100), *rings, bernstein_vazirani(100)]


def run_files(args, level, names):
    for name in names:
        table(f"level {level}, {name}", [(c, {"backend": fake_backend(name)}) for c in files(args)], level)


def run_wide(args):
    device = {"coupling_map": torino(), "basis_gates": BASIS}
    cases = [(circuit, device) for circuit in benchpress_100()] + [(volume(n), on_line(n)) for n in (30, 50, 70)]
    table("level 2, wide", cases[args.first :: args.every], 2)
    table('level 2, layout_method="nnc"', [(volume(100), device)], 2, layout="nnc")


def run_line(args):
    circuits = [
        qft(8),
        qft(18),
        volume(12),
        random_circuit(14, 140, 0),
        named(qaoa(20, cubic_graph(20, 0), layers=2), "qaoa_20"),
    ]
    circuits += [load(f"qasmbench/{name}.qasm") for name in ("sat_n11", "multiply_n13", "qram_n20")]
    both = ("nnc", {"gate_order": "commute", "objective": "two_qubit_gates"})
    table(
        "a line, beside nnc with both options",
        [(c, on_line(c.num_qubits)) for c in circuits[args.first :: args.every]],
        3,
        both,
    )


def run_depth(args):
    devices = [{"coupling_map": m, "basis_gates": BASIS} for m in (torino(), CouplingMap.from_grid(10, 12))]
    cases = []
    for index, n in enumerate((16, 30, 50)):
        circuits = [volume(n), random_circuit(n, 10 * n, 0), qaoa(n, cubic_graph(n, 0), f"qaoa_{n}", layers=2)]
        cases += [(circuit, [*devices, on_line(n)][(index + k) % 3]) for k, circuit in enumerate(circuits)]
    table('objective="depth"', cases[args.first :: args.every], 3, objective="depth")


def run_low_levels(args):
    for level in (0, 1):
        run_files(args, level, ["FakeTorino"])


def run_parts(description, parts, warm_up_qubits=6):
    """Run the parts that the command line names, after a first call that loads both routers."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--every", type=int, default=1, help="take every N-th circuit")
    parser.add_argument("--first", type=int, default=0, help="begin at this circuit")
    args = parser.parse_args()
    for method in ("sabre", "nnc_best"):
        figures(qft(warm_up_qubits), 2, {"backend": fake_backend("FakeTorino")}, method)
    for part in args.parts or parts:
        parts[part](args)


def main():
    parts = {
        "torino": lambda args: run_files(args, 3, ["FakeTorino"]),
        "miami": lambda args: run_files(args, 3, ["FakeMiami"]),
        "level2": lambda args: run_files(args, 2, ["FakeTorino"]),
        "low": run_low_levels,
        "wide": run_wide,
        "line": run_line,
        "depth": run_depth,
    }
    run_parts(__doc__, parts)


if __name__ == "__main__":
    main()
