"""What happens when the deadline falls. The clock is moved by hand, so no test depends on the machine's speed."""

import random
import time
from types import SimpleNamespace

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter, ParameterVector
from qiskit.transpiler import CouplingMap, PassManager

from benchmarks.instances import circuit_of, qft, random_pairs
from qiskit_nnc import NNCRouting, compare, options
from qiskit_nnc.solvers.plans import networks
from qiskit_nnc.solvers.running import clock
from qiskit_nnc.transpiler.effort import searches
from qiskit_nnc.transpiler.process.reuse import forget_all
from qiskit_nnc.transpiler.rewriting import candidates, rewriter, segments
from qiskit_nnc.transpiler.routing import stretches
from qiskit_nnc.transpiler.sabre import runner
from qiskit_nnc.transpiler.steps import read
from tests.helpers import assert_allowed, line
from tests.transpiler.test_rewriting import BASIS, assert_equal_with_phase, best, ladders, rewritten_gates

LONG_LIMIT = 1000


@pytest.fixture
def run_out_in(monkeypatch):
    """Makes the time run out as a function is called for the n-th time. Returns the list of its calls.

    A later routing has its whole limit again.
    """
    lost_seconds = []
    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=lambda: time.monotonic() + sum(lost_seconds)))
    start_clock = read.start_clock

    def start_clock_afresh(*arguments, **keywords):
        lost_seconds.clear()
        return start_clock(*arguments, **keywords)

    monkeypatch.setattr(read, "start_clock", start_clock_afresh)

    def patch(module, name, call=1):
        real = getattr(module, name)
        calls = []

        def slow(*arguments, **keywords):
            calls.append(name)
            if len(calls) == call:
                lost_seconds.append(LONG_LIMIT)
            return real(*arguments, **keywords)

        monkeypatch.setattr(module, name, slow)
        return calls

    return patch


def test_a_long_circuit_is_not_expanded_past_the_deadline(run_out_in):
    circuit = QuantumCircuit(4)
    for index, angle in enumerate(ParameterVector("t", 2000)):
        circuit.cry(angle, index % 3, index % 3 + 1)
    batches = run_out_in(segments, "expansions_of")
    routed = PassManager([NNCRouting(line(4), rewrite=True)]).run(circuit)
    assert len(batches) == 1
    assert routed.count_ops() == {"cry": 2000}


@pytest.mark.parametrize(
    ("module", "name"),
    [
        (segments, "cancellation_pattern"),
        (networks, "layers_of"),
        (networks, "best_caterpillar"),
        (candidates, "check_rewritten"),
        (candidates, "GateWriter"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_rewriting_gives_way_wherever_the_deadline_falls(run_out_in, module, name):
    calls = run_out_in(module, name)
    routed = best(qft(6))
    assert calls == [name]
    assert rewritten_gates(routed) is None
    assert_equal_with_phase(qft(6), routed, 1e-6)


def test_a_routing_that_was_cut_short_is_not_reused(run_out_in):
    circuit = circuit_of(7, random_pairs(7, 30, 0))
    solves = run_out_in(stretches, "solve_with_relaxation")
    router = PassManager([NNCRouting(line(7), seed=1)])
    hurried = router.run(circuit).metadata["nnc"]
    assert hurried["stopped"] == "time_limit"
    assert router.run(circuit).metadata["nnc"]["optimal"]
    assert len(solves) == 2


def test_a_rewriting_that_was_cut_short_is_not_reused(run_out_in):
    run_out_in(rewriter, "search_segments")
    assert rewritten_gates(best(ladders())) is None
    assert rewritten_gates(best(ladders()))


def heisenberg_chain(num_qubits, steps):
    angle = Parameter("t")
    circuit = QuantumCircuit(num_qubits)
    for _ in range(steps):
        for first in [*range(0, num_qubits - 1, 2), *range(1, num_qubits - 1, 2)]:
            for rotate in (circuit.rxx, circuit.ryy, circuit.rzz):
                rotate(angle, first, first + 1)
        circuit.barrier()
    return circuit


def test_a_long_search_first_secures_what_the_short_one_gets(run_out_in):
    circuit = heisenberg_chain(15, 3)
    at_level_2 = best(circuit).count_ops()["cz"]
    forget_all()
    calls = run_out_in(searches, "one_search", call=2)
    routed = best(circuit, level=3)
    assert len(calls) == 2
    assert routed.count_ops()["cz"] <= 1.05 * at_level_2 < 0.7 * circuit.decompose().count_ops()["cx"]


@pytest.fixture
def places_shown_to_sabre(monkeypatch):
    sizes = []
    for name in ("SabreLayout", "SabreSwap"):

        def noting(device, real=getattr(runner, name), **keywords):  # noqa: B008
            sizes.append(device.size())
            return real(device, **keywords)

        monkeypatch.setattr(runner, name, noting)
    return sizes


def test_the_note_on_lines_does_not_search_all_of_a_large_device(places_shown_to_sabre):
    rng = random.Random(0)
    circuit = circuit_of(9, [(0, rng.randrange(1, 9)) for _ in range(40)])
    grid = CouplingMap.from_grid(40, 40)
    routed = PassManager([NNCRouting(grid)]).run(circuit)
    assert 9 < max(places_shown_to_sabre) <= 200
    assert any("on the whole device" in note and "took" in note for note in assert_allowed(routed, grid)["notes"])


def test_compare_on_a_very_large_device(places_shown_to_sabre):
    rows = compare(qft(4), CouplingMap.from_grid(90, 90), time_limit=1, sabre_seeds=1).rows
    assert [row.error for row in rows] == [None] * 3
    assert max(places_shown_to_sabre, default=0) <= 200


def test_many_qubits_are_brought_home():
    grid = CouplingMap.from_grid(20, 20)
    circuit = circuit_of(400, random_pairs(400, 400, 0))
    with options(restore_layout=True, time_limit=0):
        routed = transpile(
            circuit,
            coupling_map=grid,
            basis_gates=BASIS,
            layout_method="nnc",
            routing_method="nnc_best",
            optimization_level=0,
        )
    assert routed.layout.final_index_layout() == routed.layout.initial_index_layout()
    assert_allowed(routed, grid)
