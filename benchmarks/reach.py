"""How large a circuit is proved: grow each family until a proof takes more than the limit."""

import argparse
import itertools
import resource

from benchmarks.instances import adder_pairs, circuits_in, pairs_of, qft_pairs, random_pairs
from qiskit_nnc import decompose, solve


def families():
    yield "random, 200 gates", ((n, random_pairs(n, 200, 0), "") for n in range(8, 63))
    yield "random, 3 gates a qubit", ((n, random_pairs(n, 3 * n, 0), "") for n in range(8, 63))
    yield "QFT", ((n, qft_pairs(n), "") for n in range(9, 63))
    yield "adder", ((2 * bits + 2, adder_pairs(bits), "") for bits in (4, 5, 6, 7, 8, 10, 15, 22, 30))
    circuits = [c for c in circuits_in("revlib/more") if 9 <= c.num_qubits <= 16 and len(c) < 100]
    longest = {}  # for each width, the longest circuit of at most 500 gates
    for pairs, circuit in sorted(((pairs_of(decompose(c)), c) for c in circuits), key=lambda entry: len(entry[0])):
        if len(pairs) <= 500:
            longest[circuit.num_qubits] = (circuit.num_qubits, pairs, circuit.name)
    yield "RevLib", (longest[n] for n in sorted(longest))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=60)
    args = parser.parse_args()
    solve(3, qft_pairs(3))
    for gate_order in ("fixed", "dag"):
        for length in (1000, 10_000):
            solution = solve(6, random_pairs(6, length, 0), gate_order=gate_order)
            print(f"{gate_order:6}random 6 x {length}: proved {solution.optimal} in {solution.seconds:.3f} s")
        for family, cases in families():
            for n, pairs, name in cases:
                solution = solve(n, pairs, gate_order=gate_order, time_limit=args.time_limit)
                print(
                    f"{gate_order:6}{family:24}{name:14}{n:3} x {len(pairs):4} {solution.swaps:4} >= "
                    f"{solution.lower_bound:4} {solution.proof or solution.stopped:13}{solution.seconds:7.2f} s",
                    flush=True,
                )
                if not solution.optimal:
                    break
    for n, engine in itertools.product((10, 12, 14, 16), ("search", "ilp", "auto")):
        solution = solve(n, random_pairs(n, 2 * n, 0), gate_order="fixed", engine=engine, time_limit=30)
        print(f"random {n} x {2 * n}, {engine:7}{solution.swaps} >= {solution.lower_bound} {solution.seconds:.1f} s")
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MiB")


if __name__ == "__main__":
    main()
