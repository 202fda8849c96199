"""Proofs on graphs: four named cases, small circuits on a large device, and the largest proof on each graph."""

import argparse
import itertools

import rustworkx as rx

from benchmarks.instances import qft_pairs, random_pairs
from qiskit_nnc import solve


def ring(size):
    return [(place, (place + 1) % size) for place in range(size)]


def grid(rows, columns):
    return list(rx.generators.grid_graph(rows, columns).edge_list())


def tokyo():
    """IBM Q20 Tokyo: a 4 x 5 grid with both diagonals in every other square."""
    corners = [5 * row + column for row in range(3) for column in range(4) if (row + column) % 2]
    return grid(4, 5) + [pair for p in corners for pair in ((p, p + 6), (p + 1, p + 5))]


def working_couplers(name):
    """The couplers of one of qiskit-ibm-runtime's fake backends, without the dead ones."""
    from qiskit_ibm_runtime import fake_provider

    target = getattr(fake_provider, f"Fake{name}")().target
    gate = next(gate for gate in ("cz", "ecr", "cx") if gate in target)
    return [pair for pair, properties in target[gate].items() if properties.error < 1]


def run(device, couplers, num_qubits, num_gates, seed=0, **options):
    """Solve a random circuit, print a row, and return whether it was proved."""
    solution = solve(num_qubits, random_pairs(num_qubits, num_gates, seed), coupling_map=couplers, **options)
    print(
        f"{device:26}{num_qubits:3} x {num_gates:4} {solution.cost:4} >= {solution.lower_bound:4} "
        f"{solution.proof or solution.stopped:13}{solution.seconds:7.3f} s",
        flush=True,
    )
    return solution.optimal


def named_cases():
    cases = [
        ("ring of 8", ring(8), 8, 50),
        ("2 x 4", grid(2, 4), 8, 50),
        ("3 x 3", grid(3, 3), 9, 40),
        ("16-qubit heavy-hex", working_couplers("GuadalupeV2"), 6, 20),
    ]
    proved = [run(*case, seed) for case in cases for seed in range(3)]
    print(f"{sum(proved)} of {len(proved)} proved within the default limit")


def small_circuits():
    couplers = working_couplers("Torino")
    for num_qubits in (3, 4, 5, 6):
        start = [*range(num_qubits), *[-1] * (133 - num_qubits)]
        run("Torino", couplers, num_qubits, 40)
        run("Torino, pinned", couplers, num_qubits, 40, initial_order=start)
        run("Torino, two-qubit gates", couplers, num_qubits, 40, objective="two_qubit_gates")
        run("Torino, layout restored", couplers, num_qubits, 40, restore_layout=True)


def largest_proofs():
    """Add qubits, with five gates each, until a proof fails."""
    torino = working_couplers("Torino")
    families = {
        "ring, full": ring,
        "2-row grid, full": lambda size: grid(2, (size + 1) // 2),
        "10 x 12": lambda _: grid(10, 12),
        "Tokyo": lambda _: tokyo(),
        "Torino": lambda _: torino,
    }
    for device, couplers_for in families.items():
        failed = next(size for size in itertools.count(7) if not run(device, couplers_for(size), size, 5 * size))
        print(f"{device}: proved up to {failed - 1} qubits")
    run("Torino", torino, 5, 5000)
    run("Tokyo", tokyo(), 16, 25)
    run("Torino", torino, 12, 12)


def main():
    parts = {"named": named_cases, "small": small_circuits, "largest": largest_proofs}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, help="run one part")
    args = parser.parse_args()
    solve(5, qft_pairs(5), coupling_map=ring(5))
    for name, part in parts.items():
        if args.only in (None, name):
            part()


if __name__ == "__main__":
    main()
