import csv
import io
import json
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties, Target

from benchmarks.instances import qft
from qiskit_nnc import compare, options, plot_comparison
from qiskit_nnc.analysis.backends import transpiled_by_sabre
from qiskit_nnc.analysis.counting import estimated_success
from qiskit_nnc.analysis.figures import sabre
from tests.helpers import assert_same_outcomes, flattened, triangle
from tests.test_released_interface import ROW_FIELDS

GRID = CouplingMap.from_grid(2, 3)
BACKEND = GenericBackendV2(6, coupling_map=GRID, seed=1)


def measured_qft():
    circuit = qft(5)
    circuit.swap(0, 3)
    circuit.measure_all()
    return circuit


def test_the_rows_are_those_of_a_users_own_transpile():
    circuit = measured_qft()
    with ThreadPoolExecutor(1) as pool:
        rows = compare(circuit, backend=BACKEND, method="nnc", sabre_seeds=1, seed=3, executor=pool).rows
    assert [row.router for row in rows] == ["nnc", "sabre_best", "sabre_median"]
    for row, method in zip(rows, ("nnc", None, None), strict=True):
        final = transpile(circuit, BACKEND, routing_method=method, optimization_level=3, seed_transpiler=3)
        errors = [BACKEND.target[i.name][tuple(on)].error for i, on in flattened(final) if i.name != "barrier"]
        assert row.two_qubit_gates == final.count_ops()["cx"]
        assert row.estimated_success == pytest.approx(math.prod(1 - error for error in errors))
        assert row.swaps > 0


def test_a_backend_adds_one_column_and_gets_nnc_best():
    comparison = compare([triangle(), triangle(7)], backend=BACKEND, sabre_seeds=2, time_limit=1, rewrite=False)
    ours, *_, too_wide = comparison.rows
    assert (ours.router, ours.swaps, too_wide.estimated_success) == ("nnc_best", 1, None)
    assert "has only 6" in too_wide.error
    assert f"{ours.estimated_success:.3f}" in str(comparison)
    for row in (json.loads(comparison.to_json())[0], next(csv.DictReader(io.StringIO(comparison.to_csv())))):
        assert row.keys() == {*ROW_FIELDS, "estimated_success"}
        assert float(row["estimated_success"]) == ours.estimated_success
    assert plot_comparison(comparison).axes[0].get_xlabel().startswith("Two-qubit gates")


def test_a_rewritten_row_says_so_and_keeps_the_routings_swaps():
    comparison = compare(triangle(), backend=BACKEND, sabre_seeds=1, time_limit=1)
    ours = json.loads(comparison.to_json())[0]
    assert (ours["swaps"], ours["note"].split(";")[0]) == (1, "rewritten")
    assert ours["two_qubit_gates"] < ours["lower_bound"]
    assert "rewritten" in str(comparison)


def test_without_a_backend_the_fields_are_exactly_the_released_ones():
    comparison = compare(triangle(), GRID, sabre_seeds=1)
    assert [field.name for field in fields(comparison.rows[0])] == ROW_FIELDS
    assert list(json.loads(comparison.to_json())[0]) == comparison.to_csv().splitlines()[0].split(",") == ROW_FIELDS


@pytest.mark.parametrize("device", [{"coupling_map": GRID}, {"backend": BACKEND.target}])
def test_an_option_wins_over_the_method(device):
    star = QuantumCircuit(4)
    star.cx(0, [1, 2, 3])
    settings = {"method": "nnc_best", "sabre_seeds": 1, "time_limit": 1, **device}
    ours = compare(star, **settings).rows[0]
    assert (ours.swaps, ours.lower_bound) == (0, 3)  # on the whole grid, and in two-qubit gates
    with options(objective="swaps"):
        assert compare(star, **settings).rows[0].lower_bound == 0


def test_sabre_restores_the_layout_before_its_final_measurements():
    circuit, wide = measured_qft(), GenericBackendV2(40, coupling_map=CouplingMap.from_grid(5, 8), seed=2)
    for routed, device in [
        (sabre(circuit, GRID, 0, restore_layout=True), GRID),
        (transpiled_by_sabre(circuit, wide, 0, restore_layout=True).circuit, wide.coupling_map),
    ]:
        assert routed.layout.final_index_layout() == routed.layout.initial_index_layout(filter_ancillas=True)
        assert [instruction.name for instruction in routed.data[-5:]] == ["measure"] * 5
        assert all(tuple(on) in device.get_edges() for _, on in flattened(routed) if len(on) == 2)
        assert_same_outcomes(circuit, routed)


@pytest.mark.parametrize("device", [{}, {"backend": BACKEND}])
def test_both_routers_pay_for_the_way_back(device):
    rows = compare(triangle(), **device, method="nnc", restore_layout=True, sabre_seeds=1).rows
    assert rows[0].swaps == 2 <= rows[1].swaps


def test_success_counts_each_block_once_and_needs_errors():
    target = Target.from_configuration(["u", "cx", "measure"], 3, CouplingMap.from_line(3))
    circuit = QuantumCircuit(3, 1)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.cx(2, 1)
    assert estimated_success(circuit, target) is None
    target.update_instruction_properties("cx", (2, 1), InstructionProperties(error=0.5))
    target.update_instruction_properties("measure", (0,), InstructionProperties(error=0.1))
    assert estimated_success(circuit, target) == pytest.approx(0.45)


def test_a_backend_with_every_coupler_needs_no_swap():
    rows = compare(triangle(), backend=Target.from_configuration(["u", "cx"], 3), sabre_seeds=1).rows
    assert [(row.swaps, row.estimated_success, row.error) for row in rows] == [(0, None, None)] * 3


@pytest.mark.parametrize(
    ("arguments", "kind", "cause"),
    [
        ({"backend": "fake_torino"}, TypeError, "not a backend"),
        ({"coupling_map": BACKEND}, TypeError, "backend="),
        ({"backend": BACKEND, "coupling_map": GRID}, ValueError, "its own couplers"),
        ({"backend": BACKEND, "basis_gates": ["cz", "u"]}, ValueError, "its own couplers"),
        ({"method": "sabre"}, ValueError, "'nnc_best'"),
        ({"method": "nnc_ilp", "objective": "depth"}, ValueError, "no model"),
    ],
)
def test_bad_arguments_are_refused(arguments, kind, cause):
    with pytest.raises(kind, match=cause):
        compare(triangle(), **arguments)
