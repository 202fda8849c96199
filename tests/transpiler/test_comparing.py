"""A result that is in doubt is held against Qiskit's own."""

import random

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import pauli_two_design
from qiskit.converters import dag_to_circuit
from qiskit.transpiler import CouplingMap
from qiskit_ibm_runtime.fake_provider import FakeKolkataV2

from benchmarks.instances import random_circuit
from qiskit_nnc import options
from qiskit_nnc.transpiler.comparing.finishing import counts_of
from qiskit_nnc.transpiler.comparing.standards import Counts, is_no_worse
from qiskit_nnc.transpiler.steps import compare
from qiskit_nnc.transpiler.writing.reports import PLAIN_WAS_BETTER
from tests.helpers import assert_same_outcomes, line
from tests.transpiler.test_device_gates import CX, CZ, FRACTIONAL, ISWAP, best, wrapped
from tests.transpiler.test_rewriting import any_circuit, assert_equal_with_phase


@pytest.fixture
def plain_always_wins(monkeypatch):
    monkeypatch.setattr(compare, "is_in_doubt", lambda *_: True)
    monkeypatch.setattr(compare, "is_no_worse", lambda *_: False)


def test_counts():
    circuit = QuantumCircuit(3, 1)
    circuit.sx(0)
    circuit.u(0, 0, 0.3, 1)
    circuit.cx(0, 1)
    circuit.barrier()
    circuit.rz(0.2, 1)
    circuit.u(0.1, 0, 0, 1)
    circuit.cx(1, 2)
    circuit.measure(2, 0)
    assert counts_of(circuit) == Counts(gates=2, two_qubit_depth=2, whole_depth=6, pulses=2)


@pytest.mark.parametrize(
    ("ours", "verdict"),
    [
        (Counts(100, 57, 125, 120), True),
        (Counts(101, 50, 100, 0), False),
        (Counts(90, 58, 100, 100), False),
        (Counts(90, 50, 126, 100), False),
        (Counts(100, 50, 100, 130), False),
    ],
)
def test_each_figure_can_make_a_circuit_worse(ours, verdict):
    assert is_no_worse(ours, Counts(100, 50, 100, 100)) is verdict


def test_qiskit_is_given_no_symbol_to_add_up(plain_always_wins, monkeypatch):
    """With a symbol for each angle, translating such gates into iSWAP takes Qiskit minutes."""
    symbols = []
    finished_counts = compare.finished_counts

    def counting_symbols(dag, later_stages):
        symbols.append(dag_to_circuit(dag).num_parameters)
        return finished_counts(dag, later_stages)

    monkeypatch.setattr(compare, "finished_counts", counting_symbols)
    circuit = QuantumCircuit(3)
    for number, pair in enumerate([(0, 1), (1, 2), (0, 2)]):
        circuit.cry(Parameter(f"a{number}"), *pair)
    assert best(circuit, ISWAP).num_parameters == 3
    assert set(symbols) == {0}


@pytest.mark.parametrize("seed", range(3))
def test_a_circuit_that_fits_keeps_its_order_if_no_other_is_shallower(seed):
    circuit = pauli_two_design(4, reps=1, seed=seed)
    orders = {}

    def keep(pass_, dag, **_):
        wires = [[(node.name, str(node.params)) for node in dag.nodes_on_wire(bit, True)] for bit in dag.qubits]
        orders[pass_.name()] = sorted(wires)

    transpile(circuit, FakeKolkataV2(), routing_method="nnc_best", seed_transpiler=1, callback=keep)
    assert orders["NNCRouting"] == orders["FilterOpNodes"]


@pytest.mark.parametrize("pin", [None, [5, 0, 2, 7, 3, 1]])
@pytest.mark.parametrize("seed", range(3))
def test_qiskits_routing_is_made_again_exactly(plain_always_wins, seed, pin):
    circuit = random_circuit(6, 40, seed)
    device = CouplingMap.from_grid(2, 4)
    ours = best(circuit, CZ, device, initial_layout=pin)
    assert PLAIN_WAS_BETTER in ours.metadata["nnc"]["notes"]
    assert counts_of(ours) == counts_of(best(circuit, CZ, device, method=None, initial_layout=pin))
    assert ours.metadata["nnc"]["rewritten_gates"] == counts_of(ours).gates


@pytest.mark.parametrize("seed", range(6))
def test_qiskits_routing_has_the_right_layouts_and_phase(plain_always_wins, seed):
    circuit = any_circuit(random.Random(seed), near=(0, 1e-2))
    assert_equal_with_phase(circuit, best(circuit, CZ))
    own_gates = wrapped(random_circuit(5, 15, seed))
    assert_equal_with_phase(own_gates, best(own_gates, CZ))


def test_qiskits_routing_is_moved_to_good_places_and_keeps_its_measurements(plain_always_wins):
    circuit = random_circuit(5, 20, 0)
    circuit.ry(0.7, range(5))
    circuit.measure_all()
    ours = transpile(circuit, FakeKolkataV2(), routing_method="nnc_best", seed_transpiler=1)
    assert PLAIN_WAS_BETTER in ours.metadata["nnc"]["notes"]
    assert 0 < ours.metadata["nnc"]["estimated_success"] < 1
    assert_same_outcomes(circuit, ours)


@pytest.mark.parametrize("asked", [{"rewrite": False}, {"restore_layout": True}, {"topology": "line"}], ids=str)
def test_qiskits_routing_is_no_answer_to_a_call_that_asks_for_more(plain_always_wins, asked):
    with options(**asked):
        ours = best(random_circuit(5, 20, 0), CZ)
    assert PLAIN_WAS_BETTER not in ours.metadata["nnc"]["notes"]


@pytest.mark.parametrize("basis", [CX, ISWAP, FRACTIONAL], ids="-".join)
@pytest.mark.parametrize("seed", range(4))
def test_small_circuits_are_never_worse_than_plain(basis, seed):
    circuit = any_circuit(random.Random(100 + seed), near=(0, 1e-2))
    device = line(circuit.num_qubits)
    assert is_no_worse(counts_of(best(circuit, basis, device)), counts_of(best(circuit, basis, device, method=None)))
