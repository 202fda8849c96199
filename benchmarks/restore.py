"""SWAPs with restore_layout, beside SABRE followed by the token swapper of Qiskit's LayoutTransformation."""

import argparse

from qiskit import QuantumCircuit
from qiskit.transpiler import CouplingMap, PassManager

from benchmarks.instances import cubic_graph, geometric_mean, qaoa
from benchmarks.machines import torino
from qiskit_nnc import NNCRouting
from qiskit_nnc.analysis.figures import sabre

SEED = 1


def trotter_step(rows, columns):
    """One step of the Heisenberg model on a square lattice."""
    circuit = QuantumCircuit(rows * columns, name=f"trotter_{rows}x{columns}")
    for a, b in sorted(CouplingMap.from_grid(rows, columns, bidirectional=False).get_edges()):
        for gate in (circuit.rxx, circuit.ryy, circuit.rzz):
            gate(0.2, a, b)
    return circuit


def cases():
    for circuit in (trotter_step(2, 3), trotter_step(3, 3), trotter_step(4, 4), trotter_step(5, 5)):
        yield circuit, "line", CouplingMap.from_line(circuit.num_qubits)
        yield circuit, "heavy-hex", torino()
    for n in (6, 12, 20):
        circuit = qaoa(n, cubic_graph(n, 0), f"qaoa_{n}")
        yield circuit, "line", CouplingMap.from_line(n)
        yield circuit, "heavy-hex", torino()
        yield circuit, "grid", CouplingMap.from_grid(6, 6)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=3)
    args, ratios = parser.parse_args(), {"trotter": [], "qaoa": []}
    for circuit, name, device in cases():
        theirs = sabre(circuit, device, SEED, restore_layout=True).count_ops().get("swap", 0)
        router = NNCRouting(device, topology="device", restore_layout=True, time_limit=args.time_limit, seed=SEED)
        routed = PassManager([router]).run(circuit)
        assert routed.layout.final_index_layout(filter_ancillas=False) == routed.layout.initial_index_layout()
        report = routed.metadata["nnc"]
        ratios[circuit.name.split("_")[0]].append(report["swaps"] / theirs)
        print(
            f"{circuit.name:14}{name:10} SABRE {theirs:4}  ours {report['swaps']:4} >= {report['lower_bound']}",
            flush=True,
        )
    for family, values in ratios.items():
        print(
            f"== {family}: {geometric_mean(values):.3f} of SABRE's SWAPs on {len(values)}, at worst {max(values):.2f}"
        )


if __name__ == "__main__":
    main()
