"""When a line loses: this package on a path of a heavy-hex device, beside SABRE on all of it."""

from qiskit import transpile
from qiskit_ibm_runtime.fake_provider import FakeTorino

from benchmarks.instances import cubic_graph, qaoa, qft, random_circuit
from qiskit_nnc import options


def main():
    backend = FakeTorino()
    for n in (6, 10, 16, 24, 40):
        for circuit in (qft(n), random_circuit(n, 10 * n, 0), qaoa(n, cubic_graph(n, 0), f"qaoa_{n}")):
            counts = []
            for method in ("sabre", "nnc"):
                with options(time_limit=2):
                    out = transpile(circuit, backend, routing_method=method, optimization_level=3, seed_transpiler=1)
                counts.append(out.count_ops()["cz"])
            print(
                f"{circuit.name:16} CZ gates: SABRE {counts[0]:5}, nnc {counts[1]:5}, {counts[1] / counts[0]:.2f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
