"""Time to a proof in DAG order, beside Q-Synth 5.1, which runs in an environment of its own."""

import argparse
import json
import subprocess
import tempfile

from benchmarks.instances import geometric_mean, paper_rows, qft_pairs, random_pairs
from qiskit_nnc import solve

PEER = """
import json, sys, time
from qiskit import QuantumCircuit
from qsynth import get_coupling_graph, layout_synthesis

n, pairs = json.loads(sys.argv[1])
circuit = QuantumCircuit(n)
for a, b in pairs:
    circuit.cx(a, b)
graph = get_coupling_graph(coupling_graph=[[p, p + 1] for p in range(n - 1)], bidirectional=1)
started = time.perf_counter()
result = layout_synthesis(circuit=circuit, coupling_graph=graph, metric="cx-count", verbose=-1)
print(json.dumps([result.circuit.count_ops().get("swap", 0), time.perf_counter() - started]))
"""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the Python of the environment that has Q-Synth")
    args = parser.parse_args()
    cases = [(f"QFT{n}", n, qft_pairs(n)) for n in (6, 7)]
    cases += [(f"random {n} x {m}", n, random_pairs(n, m, 0)) for n, m in ((5, 40), (6, 30), (6, 40), (7, 25), (8, 20))]
    cases += [(row["name"], row["qubits"], row["pairs"]) for row in paper_rows() if 40 <= len(row["pairs"]) <= 62][::3]
    solve(3, qft_pairs(3))
    ratios = []
    for name, n, pairs in cases:
        ours = solve(n, pairs, time_limit=60)
        assert ours.optimal, name
        try:
            with tempfile.TemporaryDirectory() as folder:
                command = [args.python, "-c", PEER, json.dumps([n, pairs])]
                peer = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=61, check=True)
        except subprocess.TimeoutExpired:
            print(f"{name:22}{ours.swaps:4} SWAPs {1000 * ours.seconds:8.2f} ms   Q-Synth over 60 s", flush=True)
            continue
        swaps, seconds = json.loads(peer.stdout.splitlines()[-1])
        assert swaps == ours.swaps, (name, swaps, ours)
        print(f"{name:22}{swaps:4} SWAPs {1000 * ours.seconds:8.2f} ms   Q-Synth {seconds:6.2f} s", flush=True)
        if seconds >= 1:
            ratios.append(seconds / ours.seconds)
    print(f"{geometric_mean(ratios):.0f} times faster on the {len(ratios)} cases on which Q-Synth needs 1 to 60 s")


if __name__ == "__main__":
    main()
