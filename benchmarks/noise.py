"""How near the ideal distribution small circuits come under Aer's noise model of a fake backend."""

import math

from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import quantum_volume
from qiskit.quantum_info import Pauli, Statevector, hellinger_fidelity
from qiskit_aer import AerSimulator

from benchmarks.best import bernstein_vazirani, named
from benchmarks.instances import cubic_graph, load, qaoa, qft
from benchmarks.machines import fake_backend

SEED, SHOTS = 1, 20_000


def fourier_round_trip(num_qubits):
    """A product state that the QFT turns into one basis state."""
    circuit = QuantumCircuit(num_qubits, name=f"qft_{num_qubits}")
    circuit.x(range(0, num_qubits, 2))
    state = Statevector(circuit.compose(qft(num_qubits).inverse()))
    prepared = QuantumCircuit(num_qubits, name=circuit.name)
    for qubit in range(num_qubits):
        x, y = (state.expectation_value(Pauli(letter), [qubit]).real for letter in "XY")
        prepared.u(math.pi / 2, math.atan2(y, x), 0, qubit)
    return prepared.compose(qft(num_qubits))


def cases():
    yield fourier_round_trip(6)
    yield named(quantum_volume(6, seed=0), "quantum_volume_6")
    yield qaoa(8, cubic_graph(8, 0), "qaoa_8", layers=2)
    yield bernstein_vazirani(8).remove_final_measurements(inplace=False)
    toffolis = load("benchpress/mod5_4.qasm")
    yield named(toffolis.remove_final_measurements(inplace=False), "mod5_4")


def main():
    backend = fake_backend("FakeMumbaiV2")
    simulator = AerSimulator.from_backend(backend)
    for circuit in cases():
        ideal, line = Statevector(circuit).probabilities_dict(), f"{circuit.name:24}"
        for method in ("nnc_best", "sabre"):
            measured = circuit.measure_all(inplace=False)
            routed = transpile(measured, backend, routing_method=method, optimization_level=3, seed_transpiler=SEED)
            counts = simulator.run(routed, shots=SHOTS, seed_simulator=SEED).result().get_counts()
            line += f"  {method} {routed.count_ops()['cx']:4} CX, fidelity {hellinger_fidelity(counts, ideal):.3f}"
        print(line, flush=True)


if __name__ == "__main__":
    main()
