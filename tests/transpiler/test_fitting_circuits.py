"""Circuits that fit the device as Qiskit's layout stage has placed them."""

import math

import pytest
from qiskit import QuantumCircuit, transpile

from benchmarks.hardware import duration_of, loss_of, target_of
from qiskit_nnc import options
from qiskit_nnc.transpiler.process.reuse import forget_all
from qiskit_nnc.transpiler.sabre.runner import Sabre


def w_state(num_qubits):
    circuit = QuantumCircuit(num_qubits)
    circuit.x(0)
    for qubit in range(num_qubits - 1):
        circuit.cry(2 * math.acos((num_qubits - qubit) ** -0.5), qubit, qubit + 1)
        circuit.cx(qubit + 1, qubit)
    return circuit


def on_torino(circuit, method):
    with options(rewrite=False):
        return transpile(
            circuit, target=target_of("FakeTorino"), routing_method=method, optimization_level=2, seed_transpiler=1
        )


@pytest.mark.parametrize("num_qubits", range(6, 13))
def test_better_places_are_not_much_slower(num_qubits):
    """Some of Torino's best couplers are slow. Avoiding them must not give up the gain in errors."""
    target = target_of("FakeTorino")
    ours = on_torino(w_state(num_qubits), "nnc_best")
    plain = on_torino(w_state(num_qubits), None)
    assert duration_of(ours, target) <= 1.1 * duration_of(plain, target)
    assert loss_of(ours, target) < 0.95 * loss_of(plain, target)


def test_sabre_is_not_run(monkeypatch):
    monkeypatch.delattr(Sabre, "swap")
    monkeypatch.delattr(Sabre, "layout")
    forget_all()
    report = on_torino(w_state(10), "nnc_best").metadata["nnc"]
    assert report["swaps"] == report["sabre_swaps"] == 0
