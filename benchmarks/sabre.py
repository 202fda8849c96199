"""SWAPs beside SABRE as at level 3, and pytket: the same seed, line and two-qubit gates."""

import argparse
import statistics
import time
from collections import defaultdict

from qiskit.transpiler import CouplingMap, PassManager

from benchmarks.instances import circuit_of, circuits_in, geometric_mean, pairs_of, qft_pairs, random_pairs
from qiskit_nnc import NNCRouting, decompose, solve
from qiskit_nnc.analysis.figures import sabre

SEED = 1
RANDOM = ((11, 100), (12, 200), (14, 140), (16, 200), (20, 200), (25, 250), (30, 300), (40, 400), (50, 500))
MOST_FOR_PYTKET = 60_000  # qubits times gates


def pytket_swaps(num_qubits, pairs):
    from pytket import Circuit, OpType
    from pytket.architecture import Architecture
    from pytket.passes import DefaultMappingPass

    circuit = Circuit(num_qubits)
    for a, b in pairs:
        circuit.CX(a, b)
    DefaultMappingPass(Architecture([(p, p + 1) for p in range(num_qubits - 1)])).apply(circuit)
    return circuit.n_gates_of_type(OpType.SWAP) + circuit.n_gates_of_type(OpType.BRIDGE)


def cases():
    for n, m in RANDOM:
        yield "random", f"random_{n}x{m}", n, random_pairs(n, m, 0)
    for folder in ("qasmbench", "revlib/more"):
        for circuit in circuits_in(folder):
            if circuit.num_qubits >= 9:
                yield folder, circuit.name, circuit.num_qubits, pairs_of(decompose(circuit))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--every", type=int, default=1, help="take every N-th circuit")
    parser.add_argument("--peers-every", type=int, default=1, help="run nnc_ilp and pytket on every N-th of those")
    args = parser.parse_args()
    solve(3, qft_pairs(3))
    ratios, gaps, worse = defaultdict(list), [], []
    for index, (family, name, n, pairs) in enumerate(list(cases())[:: args.every]):
        circuit, line = circuit_of(n, pairs), CouplingMap.from_line(n)

        def ours(circuit=circuit, line=line, **options):
            options = {"time_limit": args.time_limit, "seed": SEED} | options
            return PassManager([NNCRouting(line, **options)]).run(circuit).metadata["nnc"]

        started = time.perf_counter()
        theirs = sabre(circuit, line, SEED).count_ops().get("swap", 0)
        seconds = time.perf_counter() - started
        report = ours()
        swaps = {"nnc": report["swaps"]}
        if family == "random":
            swaps["nnc in twice SABRE's time"] = ours(time_limit=2 * seconds)["swaps"]
        if index % args.peers_every == 0:
            swaps["nnc_ilp"] = ours(engine="ilp")["swaps"]
            if n * len(pairs) <= MOST_FOR_PYTKET:
                swaps["pytket"] = pytket_swaps(n, pairs)
        print(
            f"{name:20}{n:4} x {len(pairs):6}  SABRE {theirs:6} in {seconds:5.2f} s  bound {report['lower_bound']:6} "
            f"{report['stopped']:13}{report['seconds']:5.2f} s  trials {report['sabre_trials']}  {swaps}",
            flush=True,
        )
        worse += [(name, router) for router, count in swaps.items() if count > theirs and router != "pytket"]
        if report["swaps"]:
            gaps += [report["lower_bound"] / report["swaps"]] * (n <= 20)
            for router, count in swaps.items():
                for group in {family, "random" if family == "random" else "all files"}:
                    ratios[group, router].append(count / theirs)
    for (family, router), values in sorted(ratios.items()):
        print(f"{family:12}{router:28}{geometric_mean(values):.3f} on {len(values)}, at worst {max(values):.2f}")
    print(f"median lower bound / SWAPs on {len(gaps)} circuits of 9 to 20 qubits: {statistics.median(gaps):.2f}")
    print("more SWAPs than SABRE:", worse or "none")


if __name__ == "__main__":
    main()
