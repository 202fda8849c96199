"""Compare this package with SABRE on a backend. Each goes through a whole level-3 ``transpile``, as a user runs it."""

import time
from collections.abc import Sequence

from qiskit import QuantumCircuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import AnalysisPass, InstructionProperties, PassManager, Target

from qiskit_nnc.analysis.counting import estimated_success, gates_and_depth
from qiskit_nnc.analysis.methods import RouterSettings, preset_pass_manager, target_of, transpiled
from qiskit_nnc.analysis.restoring import ReturnToStart
from qiskit_nnc.analysis.rows import BackendRow, Row, Run, best_and_median, ranking_by, sabre_rows, with_report

# The keys in the property set under which the SWAPs are counted on either side of routing.
_SWAPS_BEFORE = "nnc_swaps_before_routing"
_SWAPS_AFTER = "nnc_swaps_after_routing"


def rows_on_backend(circuit: QuantumCircuit, settings: RouterSettings, backend: BackendV2 | Target) -> list[Row]:
    """Return a circuit's three rows. They are compared by two-qubit gates, or by depth if that is the objective."""
    target = target_of(backend)
    our_run = _our_run(circuit, backend, settings)
    our_row = _row_of(our_run, circuit, settings.method, target)
    report = our_run.circuit.metadata["nnc"]
    compared = "depth" if report["objective"] == "depth" else "two_qubit_gates"

    sabre_backend = backend
    if settings.options.qubits is not None:
        sabre_backend = _target_within(target, settings.options.qubits)
    seed_rows = []
    for seed in settings.sabre_seeds:
        run = transpiled_by_sabre(circuit, sabre_backend, seed, restore_layout=settings.options.restore_layout)
        seed_rows.append(_row_of(run, circuit, settings.method, target_of(sabre_backend)))

    best, median = best_and_median(seed_rows, ranking_by(compared))
    sabre_seconds = sum(row.seconds or 0.0 for row in seed_rows)
    return [with_report(our_row, report, compared), *sabre_rows(best, median, sabre_seconds)]


def _our_run(circuit: QuantumCircuit, backend: BackendV2 | Target, settings: RouterSettings) -> Run:
    started = time.perf_counter()
    final = transpiled(circuit, backend, settings.method, settings.options, settings.init_method)
    seconds = time.perf_counter() - started
    return Run(final, final.metadata["nnc"]["swaps"], seconds)


def transpiled_by_sabre(
    circuit: QuantumCircuit, backend: BackendV2 | Target, seed: int, *, restore_layout: bool
) -> Run:
    """Run ``transpile`` with its default router, and count the SWAPs that it inserts before they are translated."""
    started = time.perf_counter()
    manager = preset_pass_manager(backend, seed)

    before_routing = PassManager([_CountSwaps(_SWAPS_BEFORE)])
    after_routing = PassManager()
    if restore_layout:
        after_routing.append(ReturnToStart(target_of(backend).build_coupling_map(), seed))
    after_routing.append(_CountSwaps(_SWAPS_AFTER))
    manager.post_init = (manager.post_init or PassManager()) + before_routing
    manager.post_routing = (manager.post_routing or PassManager()) + after_routing

    final = manager.run(circuit)
    inserted_swaps = manager.property_set[_SWAPS_AFTER] - manager.property_set[_SWAPS_BEFORE]
    return Run(final, inserted_swaps, time.perf_counter() - started)


class _CountSwaps(AnalysisPass):
    """Records the circuit's number of SWAP gates in the property set, under a key."""

    def __init__(self, key: str) -> None:
        super().__init__()
        self._key = key

    def run(self, dag: DAGCircuit) -> None:
        self.property_set[self._key] = dag.count_ops().get("swap", 0)


def _row_of(run: Run, original: QuantumCircuit, router: str, target: Target) -> BackendRow:
    """Return the figures of a run that has gone through the whole of ``transpile``."""
    figures = gates_and_depth(run.circuit)
    return BackendRow(
        circuit=original.name,
        router=router,
        qubits=original.num_qubits,
        swaps=run.swaps,
        two_qubit_gates=figures.gates,
        depth=figures.depth,
        seconds=run.seconds,
        estimated_success=estimated_success(run.circuit, target),
    )


def _target_within(target: Target, places: Sequence[int]) -> Target:
    """Return the target on some of its places, in which ``places[i]`` becomes place i."""
    new_number_of = {place: number for number, place in enumerate(places)}
    part = Target(num_qubits=len(places), dt=target.dt)
    for name in target.operation_names:
        properties_on: dict[tuple[int, ...] | None, InstructionProperties | None] = {}
        for qargs, properties in target[name].items():
            if qargs is None:  # The operation is allowed anywhere.
                properties_on[None] = properties
            elif all(place in new_number_of for place in qargs):
                properties_on[tuple(new_number_of[place] for place in qargs)] = properties
        if not properties_on:
            continue

        operation = target.operation_from_name(name)
        if isinstance(operation, type):  # An operation of any width, such as control flow, takes no properties.
            part.add_instruction(operation, None, name)
        else:
            part.add_instruction(operation, properties_on, name)
    return part
