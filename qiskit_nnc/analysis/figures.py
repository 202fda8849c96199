"""Route one circuit on a coupling map with this package and with SABRE, on equal terms.

Both get the same one- and two-qubit gates and the same device, and choose their own layout. Both
results then go through the same translation and level-3 optimisation before gates are counted.
"""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.transpiler import CouplingMap, PassManager, Target, generate_preset_pass_manager
from qiskit.transpiler.passes import BarrierBeforeFinalMeasurements, FilterOpNodes, SabreLayout

from qiskit_nnc.analysis.counting import count_swaps, gates_and_depth
from qiskit_nnc.analysis.restoring import ReturnToStart
from qiskit_nnc.analysis.rows import Row, best_and_median, noted, ranking_by, three_rows
from qiskit_nnc.analysis.sabre_effort import affordable_effort
from qiskit_nnc.circuits.decompositions import decompose
from qiskit_nnc.model.limits import MAX_QUBITS, require_at_most
from qiskit_nnc.model.options import Options
from qiskit_nnc.transpiler.routing_pass import RoutingStep
from qiskit_nnc.transpiler.sabre.setting import FULL_ITERATIONS, FULL_TRIALS
from qiskit_nnc.transpiler.settings.layout_stage import LayoutStage
from qiskit_nnc.transpiler.settings.presets import METHODS, preset_for

LEVEL = 3
"""The optimization level at which ``compare`` and the command work."""

_BARRIER = "qiskit_nnc.final_measurements"


class _Run(NamedTuple):
    """A routed circuit before its translation, with the SWAPs that were inserted and the time that it took."""

    routed: QuantumCircuit
    swaps: int
    seconds: float


def checked_method(method: str | None, has_device: bool, options: Options) -> str:
    """The method that was asked for, or the default one. Raises ``ValueError`` if it cannot take the options."""
    if method is None:
        method = "nnc_best" if has_device else "nnc"
    if method not in METHODS:
        raise ValueError(f"method={method!r} is not one of {', '.join(map(repr, METHODS))}")
    preset_for(method, options, LEVEL, None)
    return method


def line_for(circuit: QuantumCircuit) -> CouplingMap:
    """A line as long as the circuit is wide."""
    require_at_most(circuit.num_qubits, MAX_QUBITS, "qubits")
    if not circuit.num_qubits:
        raise ValueError("the circuit has no qubits")
    return CouplingMap.from_line(circuit.num_qubits)


def route(
    circuit: QuantumCircuit, device: CouplingMap, method: str, options: Options, basis_gates: Sequence[str] = ()
) -> QuantumCircuit:
    """Layout and routing alone. ``nnc_best`` chooses its objective for the gates that they will be translated to."""
    if circuit.num_qubits > device.size():
        raise ValueError(f"the circuit has {circuit.num_qubits} qubits, but the device has only {device.size()}")
    target = Target.from_configuration(list(basis_gates)) if basis_gates and method == "nnc_best" else None
    return PassManager([RoutingStep(device, preset_for(method, options, LEVEL, target), LayoutStage())]).run(circuit)


def rows_for(
    circuit: QuantumCircuit,
    coupling_map: CouplingMap | None,
    basis_gates: Sequence[str],
    method: str,
    seeds: range,
    options: Options,
) -> list[Row]:
    """The three rows for a circuit."""
    device = line_for(circuit) if coupling_map is None else coupling_map
    prepared = decompose(circuit)
    routed = route(prepared, device, method, options, basis_gates)
    report = routed.metadata["nnc"]
    runs, note = _sabre_runs(prepared, device, seeds, options)

    def row_of(run: _Run) -> Row:
        gates, depth = final_figures(run.routed, basis_gates)
        row = Row(circuit.name, method, circuit.num_qubits, run.swaps, seconds=run.seconds)
        return replace(row, two_qubit_gates=gates, depth=depth)

    compared = _compared_figure(method, options, report["objective"])
    if compared == "swaps":  # these are known without a translation, so only two runs need one
        finalists = best_and_median(runs, lambda run: run.swaps)
        best, median = sorted(map(row_of, finalists), key=ranking_by(compared))
    else:
        best, median = best_and_median([row_of(run) for run in runs], ranking_by(compared))
    ours = row_of(_Run(routed, report["swaps"], report["seconds"]))
    sabre_seconds = sum(run.seconds for run in runs)
    return three_rows(ours, report, compared, (noted(best, note), noted(median, note)), sabre_seconds)


def _compared_figure(method: str, options: Options, objective: str) -> str:
    """The field of a row by which the routers are compared: the objective, unless SWAPs are not what counts."""
    if objective != "swaps":
        return objective
    aims_at_the_best_circuit = method == "nnc_best" and "objective" not in options.chosen
    if options.rewrite or aims_at_the_best_circuit:
        return "two_qubit_gates"
    return "swaps"


def _sabre_runs(
    circuit: QuantumCircuit, device: CouplingMap, seeds: range, options: Options
) -> tuple[list[_Run], str | None]:
    """SABRE's run with each seed, and a note if its search had to be cut down."""

    def swaps_in_one_trial(part: CouplingMap) -> int:
        return count_swaps(sabre(circuit, part, options.seed32, trials=1))

    if options.qubits is not None:
        device = device.reduce(list(options.qubits), check_if_connected=False)
    num_gates = circuit.num_nonlocal_gates()
    effort = affordable_effort(circuit.num_qubits, num_gates, device, options.time_limit, swaps_in_one_trial)
    own_swaps = count_swaps(circuit)
    runs = []
    for seed in seeds:
        started = time.perf_counter()
        routed = sabre(circuit, effort.device, seed, options.restore_layout, effort.trials)
        runs.append(_Run(routed, count_swaps(routed) - own_swaps, time.perf_counter() - started))
    return runs, effort.note


def sabre(
    circuit: QuantumCircuit,
    coupling_map: CouplingMap,
    seed: int,
    restore_layout: bool = False,
    trials: int = FULL_TRIALS,
) -> QuantumCircuit:
    """Layout and routing as at optimization level 3."""
    layout = SabreLayout(
        coupling_map, seed=seed, max_iterations=FULL_ITERATIONS, swap_trials=trials, layout_trials=trials
    )
    steps = [
        BarrierBeforeFinalMeasurements(_BARRIER),
        layout,
        FilterOpNodes(lambda node: node.label != _BARRIER),
    ]
    if restore_layout:
        steps.append(ReturnToStart(coupling_map, seed))
    return PassManager(steps).run(circuit)


def final_figures(routed: QuantumCircuit, basis_gates: Sequence[str]) -> tuple[int, int]:
    """Two-qubit gates and their depth after the stages that follow routing at level 3."""
    stages = generate_preset_pass_manager(LEVEL, basis_gates=list(basis_gates), seed_transpiler=0)
    return gates_and_depth((stages.translation + stages.optimization).run(routed))
