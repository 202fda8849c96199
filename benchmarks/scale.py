"""Start-up costs, and time and memory on very large circuits. Each case runs in a new process."""

import argparse
import subprocess
import sys

LARGE = """
import resource, sys, time
from qiskit.transpiler import CouplingMap, PassManager
from benchmarks.instances import DATA, circuit_of, random_pairs
from qiskit_nnc import NNCRouting
from qiskit_nnc.circuits.files import load_circuits

name, engine = sys.argv[1:]
if name.endswith(".qasm"):
    circuit = load_circuits(DATA / "qasmbench" / name)[0]
else:
    n, m = map(int, name.split("x"))
    circuit = circuit_of(n, random_pairs(n, m, 0))
manager = PassManager([NNCRouting(CouplingMap.from_line(circuit.num_qubits), engine=engine, seed=1)])
started = time.perf_counter()
report = manager.run(circuit).metadata["nnc"]
seconds, peak = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(f"{name:22}{engine:5}{report['swaps']:8} >= {report['lower_bound']:6} SWAPs, SABRE {report['sabre_swaps']} "
      f"({report['sabre_trials']} trials) {seconds:6.2f} s {peak:5.0f} MiB")
"""

ON_A_DEVICE = """
import resource, sys, time
from qiskit import transpile
from qiskit.transpiler import CouplingMap, PassManager
from benchmarks.best import benchpress_100, error_of
from benchmarks.instances import circuit_of, random_pairs
from benchmarks.machines import fake_backend
from qiskit_nnc import NNCRouting

if sys.argv[1] == "benchpress":
    backend = fake_backend("FakeTorino")
    for circuit in benchpress_100():
        out = transpile(circuit, backend, layout_method="nnc", routing_method="nnc_best", optimization_level=3)
        report, peak = out.metadata["nnc"], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        is_alive = error_of(out, backend.target) < float("inf")
        print(f"{circuit.name:33}{out.count_ops()['cz']:7} CZ {report['seconds']:6.2f} s, "
              f"{peak:5.0f} MiB so far, on working couplers: {is_alive}", flush=True)
else:
    side, n, m = map(int, sys.argv[1].split("x"))
    circuit, device = circuit_of(n, random_pairs(n, m, 0)), CouplingMap.from_grid(side, side)
    started = time.perf_counter()
    report = PassManager([NNCRouting(device, topology="device", seed=1)]).run(circuit).metadata["nnc"]
    seconds, peak = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{side} x {side} grid, {n:4} x {m:6}{report['swaps']:8} SWAPs, SABRE {report['sabre_swaps']} "
          f"({report['sabre_trials']} trials) {seconds:6.2f} s {peak:5.0f} MiB")
"""

SMALL = """
import sys, time
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import CouplingMap

circuit = QuantumCircuit(3)
circuit.cx([0, 1, 0], [1, 2, 2])
started = time.perf_counter()
if sys.argv[1] == "import":
    import qiskit_nnc.transpiler.plugins
else:
    device = CouplingMap.from_grid(2, 2) if sys.argv[1] == "nnc_best" else CouplingMap.from_line(3)
    out = transpile(circuit, coupling_map=device, routing_method=sys.argv[1], optimization_level=2)
    assert sys.argv[1] == "sabre" or out.metadata["nnc"]["optimal"]
print(f"{sys.argv[2]:44}{time.perf_counter() - started:7.3f} s")
"""


def run(script, *arguments):
    subprocess.run([sys.executable, "-c", script, *arguments], check=True)


def start_up():
    run(SMALL, "import", "importing the plugins")
    for method in ("sabre", "nnc", "nnc_best"):
        run(SMALL, method, f"first transpile in a process, {method}")


def lines():
    for name in ("100x1000", "100x10000", "20x10000", "20x100000", "adder_n433.qasm", "swap_test_n361.qasm"):
        run(LARGE, name, "auto")
    run(LARGE, "100x10000", "ilp")


def devices():
    for name in ("32x1000x2000", "32x1000x20000", "32x20x10000", "32x20x100000", "100x30x300", "benchpress"):
        run(ON_A_DEVICE, name)


def main():
    parts = {"start-up": start_up, "lines": lines, "devices": devices}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, help="run one part")
    only = parser.parse_args().only
    for name in [only] if only else parts:
        parts[name]()


if __name__ == "__main__":
    main()
