"""How large a circuit is proved on a line, and how wide the gap is where none is. About five minutes in all."""

import argparse
import itertools
import resource

from benchmarks.instances import adder_pairs, circuits_in, cubic_graph, pairs_of, qft_pairs, random_pairs
from qiskit_nnc import decompose, solve


def show(name, num_qubits, pairs, **options):
    solution = solve(num_qubits, pairs, seed=0, **options)
    print(
        f"{solution.gate_order:8}{name:26}{num_qubits:3} x {len(pairs):5} {solution.swaps:5} >= "
        f"{solution.lower_bound:5} {solution.proof or solution.stopped:13}{solution.seconds:7.2f} s",
        flush=True,
    )
    return solution


def targets(args):
    """The largest proofs in DAG order."""
    for n in args.qubits:
        show("QFT", n, qft_pairs(n), time_limit=args.time_limit)
        for seed in range(args.seeds):
            show(f"random, seed {seed}", n, random_pairs(n, 100, seed), time_limit=args.time_limit)


def gaps(_args):
    """SWAPs and lower bounds at the default limit, where no proof is in reach."""
    for n, num_gates in ((12, 100), (20, 200), (20, 2000), (50, 500)):
        show("random", n, random_pairs(n, num_gates, 0))
    show("QFT", 16, qft_pairs(16))
    for n in (16, 30, 50):
        edges = cubic_graph(n, 0)
        show("QAOA layer, 3-regular", n, edges, gate_order="commute", bases=["ZZ"] * len(edges))


def narrow(_args):
    """Long circuits on few qubits, whose time is linear in the gates."""
    for gate_order, (n, num_gates) in itertools.product(("fixed", "dag"), ((6, 1000), (6, 10_000), (8, 200))):
        show("random", n, random_pairs(n, num_gates, 0), gate_order=gate_order)


def longest_revlib():
    """For each width from 9 to 16 qubits, the longest circuit of at most 500 gates."""
    circuits = [c for c in circuits_in("revlib/more") if 9 <= c.num_qubits <= 16 and len(c) < 100]
    longest = {}
    for pairs, circuit in sorted(((pairs_of(decompose(c)), c) for c in circuits), key=lambda entry: len(entry[0])):
        if len(pairs) <= 500:
            longest[circuit.num_qubits] = (f"RevLib {circuit.name}", circuit.num_qubits, pairs)
    return [longest[n] for n in sorted(longest)]


def families(args):
    """Grow each family until a proof takes more than the limit."""
    revlib = longest_revlib()
    for gate_order in ("fixed", "dag"):
        for cases in (
            (("random, 200 gates", n, random_pairs(n, 200, 0)) for n in itertools.count(10)),
            (("random, 3 gates a qubit", n, random_pairs(n, 3 * n, 0)) for n in itertools.count(10)),
            (("QFT", n, qft_pairs(n)) for n in itertools.count(16 if gate_order == "fixed" else 10)),
            (("adder", 2 * bits + 2, adder_pairs(bits)) for bits in (7, 8, 10, 15, 22, 30)),
            revlib,
        ):
            for case in cases:
                if not show(*case, gate_order=gate_order, time_limit=args.family_limit).optimal:
                    break


def engines(args):
    """Short, wide circuits in fixed order, where the ILP overtakes the search."""
    for n, engine in itertools.product((10, 12, 14, 16), ("search", "ilp", "auto")):
        pairs = random_pairs(n, 2 * n, 0)
        show(f"random, {engine}", n, pairs, gate_order="fixed", engine=engine, time_limit=args.time_limit / 2)


PARTS = {part.__name__: part for part in (targets, gaps, narrow, families, engines)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=["targets", "gaps", "narrow", "families"])
    parser.add_argument("--time-limit", type=float, default=60, help="for the targets; half of it for the engines")
    parser.add_argument("--family-limit", type=float, default=10)
    parser.add_argument("--qubits", type=int, nargs="+", default=[11], help="of the targets")
    parser.add_argument("--seeds", type=int, default=3, help="of the random targets")
    args = parser.parse_args()
    solve(3, qft_pairs(3))
    for name in args.parts:
        print(f"{name}: {PARTS[name].__doc__}")
        PARTS[name](args)
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MiB")


if __name__ == "__main__":
    main()
