"""Start-up costs, and time and memory on very large circuits. Each case runs in a new process."""

import os
import subprocess
import sys
import tempfile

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
    out = transpile(circuit, coupling_map=CouplingMap.from_line(3), routing_method=sys.argv[1], optimization_level=1)
    assert sys.argv[1] == "sabre" or out.metadata["nnc"]["optimal"]
print(f"{sys.argv[2]:44}{time.perf_counter() - started:7.3f} s")
"""


def run(script, *arguments, **environment):
    subprocess.run([sys.executable, "-c", script, *arguments], env=os.environ | environment, check=True)


def main():
    with tempfile.TemporaryDirectory() as cache:
        run(SMALL, "nnc", "first transpile after installing", NUMBA_CACHE_DIR=cache)
    run(SMALL, "import", "importing the plugins")
    for method in ("nnc", "sabre", "nnc"):
        run(SMALL, method, f"first transpile in a process, {method}")
    for name in ("100x1000", "100x10000", "20x10000", "20x100000", "adder_n433.qasm", "swap_test_n361.qasm"):
        run(LARGE, name, "auto")
    for name in ("100x10000", "20x100000"):
        run(LARGE, name, "ilp")


if __name__ == "__main__":
    main()
