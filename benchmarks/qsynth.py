"""Time to a proof in DAG order, on lines and on graphs, beside Q-Synth 5.1, which runs in an environment of its own."""

import argparse
import json
import subprocess
import tempfile
from itertools import pairwise

from benchmarks.graph_proofs import grid, ring, tokyo, working_couplers
from benchmarks.instances import geometric_mean, paper_rows, qft_pairs, random_pairs
from qiskit_nnc import solve

PEER = """
import json, sys, time
from qiskit import QuantumCircuit
from qsynth import get_coupling_graph, layout_synthesis

n, pairs, couplers = json.loads(sys.argv[1])
circuit = QuantumCircuit(n)
for a, b in pairs:
    circuit.cx(a, b)
graph = get_coupling_graph(coupling_graph=couplers, bidirectional=1)
started = time.perf_counter()
result = layout_synthesis(circuit=circuit, coupling_graph=graph, metric="cx-count", verbose=-1)
print(json.dumps([result.circuit.count_ops().get("swap", 0), time.perf_counter() - started]))
"""


def line_cases():
    cases = [(f"QFT{n}", n, qft_pairs(n)) for n in (6, 7)]
    cases += [(f"random {n} x {m}", n, random_pairs(n, m, 0)) for n, m in ((5, 40), (6, 30), (6, 40), (7, 25), (8, 20))]
    cases += [(row["name"], row["qubits"], row["pairs"]) for row in paper_rows() if 40 <= len(row["pairs"]) <= 62][::3]
    return [(*case, None) for case in cases]


def graph_cases():
    sizes = [
        ("7-qubit H", [(0, 1), (1, 2), (1, 3), (3, 5), (4, 5), (5, 6)], [(6, 30), (7, 25)]),
        ("ring of 8", ring(8), [(6, 25), (8, 20)]),
        ("2 x 4", grid(2, 4), [(6, 40), (8, 30)]),
        ("3 x 3", grid(3, 3), [(8, 30)]),
        ("16-qubit heavy-hex", working_couplers("GuadalupeV2"), [(5, 30), (6, 20)]),
        ("Tokyo", tokyo(), [(7, 30)]),
        ("Torino", working_couplers("Torino"), [(4, 20), (5, 15)]),
    ]
    return [
        (f"{device}, random {n} x {m}", n, random_pairs(n, m, 0), couplers)
        for device, couplers, shapes in sizes
        for n, m in shapes
    ]


def run_peer(python, n, pairs, couplers):
    """Q-Synth's SWAPs and seconds, or ``None`` after a minute."""
    couplers = sorted({tuple(sorted(pair)) for pair in couplers or pairwise(range(n))})
    try:
        with tempfile.TemporaryDirectory() as folder:
            command = [python, "-c", PEER, json.dumps([n, pairs, couplers])]
            peer = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=61, check=True)
    except subprocess.TimeoutExpired:
        return None
    return json.loads(peer.stdout.splitlines()[-1])


def compare(python, cases):
    solve(5, qft_pairs(5), coupling_map=cases[0][3])  # loads the kernels
    ratios = []
    for name, n, pairs, couplers in cases:
        ours = solve(n, pairs, coupling_map=couplers, time_limit=60)
        assert ours.optimal, name
        row = f"{name:36}{ours.swaps:4} SWAPs {1000 * ours.seconds:8.2f} ms   Q-Synth"
        peer = run_peer(python, n, pairs, couplers)
        if peer is None:
            print(f"{row} over 60 s", flush=True)
            continue
        swaps, seconds = peer
        assert swaps == ours.swaps, (name, swaps, ours)
        print(f"{row} {seconds:6.2f} s", flush=True)
        if seconds >= 1:
            ratios.append(seconds / ours.seconds)
    print(f"{geometric_mean(ratios):.0f} times faster on the {len(ratios)} cases on which Q-Synth needs 1 to 60 s")


def main():
    parts = {"lines": line_cases, "graphs": graph_cases}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the Python of the environment that has Q-Synth")
    parser.add_argument("--only", choices=parts, help="run one part")
    args = parser.parse_args()
    for name, cases in parts.items():
        if args.only in (None, name):
            compare(args.python, cases())


if __name__ == "__main__":
    main()
