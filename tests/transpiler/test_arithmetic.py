"""Rewriting of circuits that are made of Toffolis, through ``transpile``."""

import statistics

from qiskit import transpile
from qiskit.synthesis import adder_modular_v17

from benchmarks.machines import fake_backend


def test_the_search_on_an_adder_outlasts_a_poor_first_round():
    """With some of these seeds, the first narrow passes are worse than the routing. Windows alone leave about 280."""
    backend = fake_backend("FakeTorino")
    circuit = adder_modular_v17(10)
    circuit.measure_all()
    counts = []
    for seed in range(4, 9):
        routed = transpile(circuit, backend, routing_method="nnc_best", optimization_level=2, seed_transpiler=seed)
        counts.append(routed.count_ops()["cz"])
    assert statistics.mean(counts) < 270
