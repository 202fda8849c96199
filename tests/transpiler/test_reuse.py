"""Circuits of one shape are solved once, and a device is read once."""

import copy
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties

from benchmarks.waiting import kernel_circuits
from qiskit_nnc import options
from qiskit_nnc.transpiler.placement import calibration
from qiskit_nnc.transpiler.process import reuse
from qiskit_nnc.transpiler.rewriting import rewriter
from qiskit_nnc.transpiler.routing import stretches
from tests.helpers import assert_allowed, assert_same_outcomes, flattened, line, triangle
from tests.transpiler.test_rewriting import assert_equal_with_phase, best, ladders, rewritten_gates, zzzz_ladders


def grid():
    return GenericBackendV2(6, coupling_map=CouplingMap.from_grid(2, 3), seed=2).target


def counted(monkeypatch, module, name):
    calls, real = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *arguments: calls.append(1) or real(*arguments))
    return calls


def unmeasured_kernels(count):
    return [circuit.remove_final_measurements(False) for circuit in kernel_circuits(4, "full", count)]


def test_a_batch_is_solved_once_and_gets_one_layout(monkeypatch):
    solves = counted(monkeypatch, stretches, "_solve")
    searches = counted(monkeypatch, rewriter, "search_segments")
    reads, circuits = counted(monkeypatch, calibration, "_read"), unmeasured_kernels(8)
    routed = transpile(circuits, target=grid(), routing_method="nnc_best", num_processes=1)
    assert (len(solves), len(searches), len(reads)) == (1, 1, 1)
    assert len({tuple(own.layout.initial_index_layout(filter_ancillas=True)) for own in routed}) == 1
    for circuit, own in zip(circuits, routed, strict=True):
        assert rewritten_gates(own)
        assert_equal_with_phase(circuit, own, 1e-6)


@pytest.mark.parametrize("method", ["nnc", "nnc_best"])
def test_a_seeded_call_is_the_same_alone_and_among_threads(method):
    circuits, target = unmeasured_kernels(5), grid()

    def routed(circuit):
        return transpile(circuit, target=target, routing_method=method, seed_transpiler=5)

    with ThreadPoolExecutor(2) as pool:
        *_, together = pool.map(routed, circuits)
    reuse.forget_all()
    alone = routed(circuits[-1])
    assert (alone, alone.layout) == (together, together.layout)
    assert alone.metadata["nnc"] | {"seconds": 0} == together.metadata["nnc"] | {"seconds": 0}


@pytest.mark.parametrize("angles", [(0.3, -0.3, 0.5), (0.1, 0.2, -0.3), (np.pi / 2, 0.3, np.pi)])
def test_angles_that_cancel_or_are_clifford_do_not_leak_into_another_circuit(angles):
    for own in (angles, (0.11, 0.27, 0.59), angles):
        circuit = ladders(4, 6)
        for angle in own:
            circuit.cx([0, 1], [3, 3])
            circuit.rz(angle, 3)
            circuit.cx([1, 0], [3, 3])
            circuit.cz(0, 2)
        assert_equal_with_phase(circuit, best(circuit, level=1, rewrite=True))


def test_other_options_and_other_gates_are_solved_anew(monkeypatch):
    solves, other = counted(monkeypatch, stretches, "_solve"), triangle(4)
    other.cx(0, 3)
    for circuit, settings in (
        (triangle(4), {}),
        (triangle(4), {}),
        (triangle(4), {"gate_order": "fixed"}),
        (other, {}),
    ):
        with options(**settings):
            assert_same_outcomes(circuit, transpile(circuit, coupling_map=line(4), routing_method="nnc"))
    assert len(solves) == 3


def test_a_change_to_the_target_is_noticed():
    target, circuit = grid(), QuantumCircuit(2)
    circuit.cx(0, 1)

    def coupler():
        routed = transpile(circuit, target=target, routing_method="nnc_best", seed_transpiler=1)
        return next(tuple(places) for _, places in flattened(routed) if len(places) == 2)

    first = coupler()
    for pair in (first, first[::-1]):
        target.update_instruction_properties("cx", pair, InstructionProperties(1e-7, 0.5))
    assert set(coupler()) != set(first)


@pytest.mark.parametrize("basis", [None, ["cx", "u"]])
def test_devices_of_one_size_are_told_apart(basis):
    for edges in ([(0, 1), (1, 2)], [(0, 2), (2, 1)], [(1, 0), (0, 2)]):
        device = CouplingMap([*edges, *(edge[::-1] for edge in edges)])
        assert_allowed(transpile(triangle(), coupling_map=device, basis_gates=basis, routing_method="nnc_best"), device)


def test_a_memo_is_bounded_and_drops_what_was_used_longest_ago():
    memo = reuse.Memo()
    for key in (b"a", b"b"):
        memo.keep(key, key, 30 << 20)
    memo.get(b"a")
    memo.keep(b"c", b"c", 30 << 20)
    memo.keep(b"huge", b"huge", 1 << 30)
    assert [memo.get(key) for key in (b"a", b"b", b"c", b"huge")] == [b"a", None, b"c", None]


def test_angles_that_cancel_only_together_are_part_of_the_shape():
    assert best(zzzz_ladders(0.25, 0.5, 0.9)).count_ops()["cz"] > 0
    assert best(zzzz_ladders(0.25, 0.5, -0.75)).size() == 0


@pytest.mark.parametrize("method", ["nnc", "nnc_best"])
def test_each_report_is_its_own(method):
    def report():
        return transpile(triangle(), coupling_map=line(3), routing_method=method, seed_transpiler=1).metadata["nnc"]

    first = report()
    expected = copy.deepcopy(first)
    first["line"].pop()
    first["notes"].append("mine")
    assert report() | {"seconds": 0} == expected | {"seconds": 0}
