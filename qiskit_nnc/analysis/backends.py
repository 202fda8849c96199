"""Take one circuit to a backend with this package and with SABRE, each through a whole level-3 ``transpile``."""

import time
from collections.abc import Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import AnalysisPass, PassManager, StagedPassManager, Target, generate_preset_pass_manager

from qiskit_nnc.analysis.counting import estimated_success, gates_and_depth
from qiskit_nnc.analysis.figures import LEVEL
from qiskit_nnc.analysis.restoring import ReturnToStart
from qiskit_nnc.analysis.rows import BackendRow, Row, best_and_median, ranking_by, three_rows
from qiskit_nnc.model import options as settings
from qiskit_nnc.model.options import Options

_SWAPS_BEFORE, _SWAPS_AFTER = "nnc_swaps_before_routing", "nnc_swaps_after_routing"


class _CountSwaps(AnalysisPass):
    def __init__(self, key: str) -> None:
        super().__init__()
        self._key = key

    def run(self, dag: DAGCircuit) -> None:
        self.property_set[self._key] = dag.count_ops().get("swap", 0)


def target_of(backend: BackendV2 | Target) -> Target:
    return backend if isinstance(backend, Target) else backend.target


def _within(target: Target, qubits: Sequence[int]) -> Target:
    """The target of some of the qubits, in which ``qubits[i]`` becomes qubit i."""
    part, index_of = Target(num_qubits=len(qubits), dt=target.dt), {qubit: i for i, qubit in enumerate(qubits)}
    for name in target.operation_names:
        operation = target.operation_from_name(name)
        listed = {
            on and tuple(index_of[qubit] for qubit in on): properties
            for on, properties in target[name].items()
            if index_of.keys() >= set(on or ())
        }
        if listed:
            part.add_instruction(operation, None if isinstance(operation, type) else listed, name)
    return part


def _preset(backend: BackendV2 | Target, seed: int, **arguments: Any) -> StagedPassManager:
    arguments["target" if isinstance(backend, Target) else "backend"] = backend
    return generate_preset_pass_manager(LEVEL, seed_transpiler=seed, **arguments)


def transpiled(circuit: QuantumCircuit, backend: BackendV2 | Target, method: str, options: Options) -> QuantumCircuit:
    """The circuit as ``transpile`` gives it with one of this package's methods."""
    size = target_of(backend).num_qubits
    if size and circuit.num_qubits > size:
        raise ValueError(f"the circuit has {circuit.num_qubits} qubits, but the device has only {size}")
    with settings.options(**options.as_keywords()):
        return _preset(backend, options.seed32, routing_method=method).run(circuit)


def transpiled_by_sabre(
    circuit: QuantumCircuit, backend: BackendV2 | Target, seed: int, restore_layout: bool
) -> tuple[QuantumCircuit, int]:
    """The circuit as ``transpile`` gives it by default, and the SWAPs that were inserted."""
    manager = _preset(backend, seed)
    way_back = [ReturnToStart(target_of(backend).build_coupling_map(), seed)] if restore_layout else []
    manager.post_init = (manager.post_init or PassManager()) + PassManager([_CountSwaps(_SWAPS_BEFORE)])
    manager.post_routing = (manager.post_routing or PassManager()) + PassManager([*way_back, _CountSwaps(_SWAPS_AFTER)])
    final = manager.run(circuit)
    return final, manager.property_set[_SWAPS_AFTER] - manager.property_set[_SWAPS_BEFORE]


def rows_on_backend(
    circuit: QuantumCircuit, backend: BackendV2 | Target, method: str, seeds: range, options: Options
) -> list[Row]:
    """The three rows for a circuit. They are compared by two-qubit gates, or by depth if that is the objective."""

    def row(final: QuantumCircuit, swaps: int, started: float) -> Row:
        seconds = time.perf_counter() - started
        (gates, depth), success = gates_and_depth(final), estimated_success(final, target)
        return BackendRow(
            circuit.name,
            method,
            circuit.num_qubits,
            swaps,
            None,
            None,
            gates,
            depth,
            seconds,
            estimated_success=success,
        )

    target, started = target_of(backend), time.perf_counter()
    final = transpiled(circuit, backend, method, options)
    report = final.metadata["nnc"]
    ours, runs = row(final, report["swaps"], started), []
    if options.qubits is not None:
        backend = target = _within(target, options.qubits)
    for seed in seeds:
        started = time.perf_counter()
        runs.append(row(*transpiled_by_sabre(circuit, backend, seed, options.restore_layout), started))
    compared = "depth" if report["objective"] == "depth" else "two_qubit_gates"
    sabre_seconds = sum(run.seconds or 0.0 for run in runs)
    return three_rows(ours, report, compared, best_and_median(runs, ranking_by(compared)), sabre_seconds)
