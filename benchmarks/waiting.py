"""How long people wait: for the first call after installing, for a batch of one shape, and under a short limit."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from qiskit import transpile
from qiskit.circuit.library import zz_feature_map

import qiskit_nnc
from benchmarks.best import files, run_parts, table
from benchmarks.machines import fake_backend


def run_first(_args):
    """The README's first example, and the command that compiles, each on a copy of the package without its kernels."""
    package = Path(qiskit_nnc.__file__).parent
    example = ["-c", (package.parent / "README.md").read_text().split("```python")[1].split("```")[0]]
    for runs in (
        {"the first example, with an empty cache": example, "the first example, again": example},
        {"qiskit-nnc compile, with an empty cache": ["-m", "qiskit_nnc", "compile"]},
    ):
        with tempfile.TemporaryDirectory() as folder:
            shutil.copytree(package, Path(folder, package.name), ignore=shutil.ignore_patterns("*.kernel"))
            environment = os.environ | {"PYTHONPATH": folder, "NUMBA_CACHE_DIR": folder}
            for name, arguments in runs.items():
                started = time.perf_counter()
                subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, check=True)
                print(f"== {name}: {time.perf_counter() - started:.1f} s")


def kernel_circuits(num_qubits, entanglement, count=100):
    feature_map, rng = zz_feature_map(num_qubits, reps=2, entanglement=entanglement), np.random.default_rng(0)
    pairs = [[feature_map.assign_parameters(rng.uniform(0, 3, num_qubits)) for _ in range(2)] for _ in range(count)]
    return [one.compose(other.inverse()).measure_all(inplace=False) for one, other in pairs]


def run_batch(_args):
    backend = fake_backend("FakeTorino")
    for num_qubits, entanglement in ((6, "full"), (10, "circular")):
        circuits, seconds = kernel_circuits(num_qubits, entanglement), []
        for method in ("sabre", "nnc_best"):
            started = time.perf_counter()
            routed = transpile(circuits, backend, routing_method=method, num_processes=1)
            seconds.append(time.perf_counter() - started)
            layouts = {tuple(own.layout.initial_index_layout(filter_ancillas=True)) for own in routed}
            gates = np.mean([own.count_ops()["cz"] for own in routed])
            print(f"{method:9}{gates:7.1f} gates, {len(layouts)} layouts, {seconds[-1]:.1f} s")
        print(f"== 100 kernel circuits of {num_qubits} qubits, {entanglement}: time {seconds[1] / seconds[0]:.1f}")


def run_short(args):
    cases = [(circuit, {"backend": fake_backend("FakeTorino")}) for circuit in files(args)]
    table('a 0.05 s limit and layout_method="nnc"', cases, 2, layout="nnc", time_limit=0.05)


def main():
    parts = {"first": run_first, "batch": run_batch, "short": run_short}
    run_parts(__doc__, parts, warm_up_qubits=12)


if __name__ == "__main__":
    main()
