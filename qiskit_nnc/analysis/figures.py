"""Compare this package with SABRE on a coupling map, on equal terms.

Both get the same one- and two-qubit gates and the same device, and choose their own layout. Both results then go
through the same translation and level-3 optimisation before their figures, the gates and the depth, are counted.
"""

import time
from collections.abc import Sequence

from qiskit import QuantumCircuit
from qiskit.transpiler import CouplingMap, PassManager, generate_preset_pass_manager
from qiskit.transpiler.passes import BarrierBeforeFinalMeasurements, FilterOpNodes, SabreLayout

from qiskit_nnc.analysis.counting import TwoQubitFigures, count_swaps, gates_and_depth
from qiskit_nnc.analysis.methods import OPTIMIZATION_LEVEL, RouterSettings, line_for, route
from qiskit_nnc.analysis.restoring import ReturnToStart
from qiskit_nnc.analysis.rows import Row, Run, best_and_median, ranking_by, sabre_rows, with_note, with_report
from qiskit_nnc.analysis.sabre_effort import SabreEffort, affordable_effort
from qiskit_nnc.circuits.decompositions import decompose
from qiskit_nnc.model.options import Options
from qiskit_nnc.transpiler.sabre.setting import FULL_ITERATIONS, FULL_TRIALS

# The label of the barrier that keeps SABRE from putting a SWAP after a final measurement.
_BARRIER_LABEL = "qiskit_nnc.final_measurements"


def rows_on_coupling_map(
    circuit: QuantumCircuit, settings: RouterSettings, coupling_map: CouplingMap | None, basis_gates: Sequence[str]
) -> list[Row]:
    """Return a circuit's three rows. Without a coupling map, the device is a line as long as the circuit is wide."""
    device = line_for(circuit) if coupling_map is None else coupling_map
    decomposed = decompose(circuit)

    our_input = decomposed if settings.init_method is None else circuit  # that stage must see the wide gates
    routed = route(our_input, device, settings.method, settings.options, basis_gates, settings.init_method)
    report = routed.metadata["nnc"]
    our_run = Run(routed, report["swaps"], report["seconds"])
    compared = _compared_figure(settings, report["objective"])

    effort = _sabre_effort(decomposed, device, settings.options)
    sabre_runs = _sabre_runs(decomposed, effort, settings)
    sabre_seconds = sum(run.seconds for run in sabre_runs)

    def row_of(run: Run) -> Row:
        figures = final_figures(run.circuit, basis_gates)
        return Row(
            circuit=circuit.name,
            router=settings.method,
            qubits=circuit.num_qubits,
            swaps=run.swaps,
            two_qubit_gates=figures.gates,
            depth=figures.depth,
            seconds=run.seconds,
        )

    if compared == "swaps":  # These are known without a translation, so only two runs need one.
        finalists = best_and_median(sabre_runs, lambda run: run.swaps)
        best, median = sorted(map(row_of, finalists), key=ranking_by(compared))
    else:
        best, median = best_and_median([row_of(run) for run in sabre_runs], ranking_by(compared))

    noted_sabre_rows = [with_note(row, effort.note) for row in sabre_rows(best, median, sabre_seconds)]
    return [with_report(row_of(our_run), report, compared), *noted_sabre_rows]


def _compared_figure(settings: RouterSettings, objective: str) -> str:
    """Return the field of a row by which the routers are compared: the objective, unless SWAPs are not what counts."""
    if objective != "swaps":
        return objective
    aims_at_the_best_circuit = settings.method == "nnc_best" and "objective" not in settings.options.chosen
    if settings.options.rewrite or aims_at_the_best_circuit:
        return "two_qubit_gates"
    return "swaps"


def _sabre_effort(circuit: QuantumCircuit, device: CouplingMap, options: Options) -> SabreEffort:
    """Decide on which places SABRE runs, and with how many trials."""

    def swaps_in_one_trial(part: CouplingMap) -> int:
        return count_swaps(sabre(circuit, part, options.seed32, trials=1))

    if options.qubits is not None:
        device = device.reduce(list(options.qubits), check_if_connected=False)
    return affordable_effort(circuit, device, options.time_limit, swaps_in_one_trial)


def _sabre_runs(circuit: QuantumCircuit, effort: SabreEffort, settings: RouterSettings) -> list[Run]:
    """Run SABRE with each seed. The SWAPs that the circuit has already are not charged to it."""
    original_swaps = count_swaps(circuit)
    restore_layout = settings.options.restore_layout
    runs = []
    for seed in settings.sabre_seeds:
        started = time.perf_counter()
        routed = sabre(circuit, effort.device, seed, restore_layout=restore_layout, trials=effort.trials)
        inserted_swaps = count_swaps(routed) - original_swaps
        runs.append(Run(routed, inserted_swaps, time.perf_counter() - started))
    return runs


def sabre(
    circuit: QuantumCircuit,
    coupling_map: CouplingMap,
    seed: int,
    restore_layout: bool = False,
    trials: int = FULL_TRIALS,
) -> QuantumCircuit:
    """Choose a layout and route with SABRE, which by default searches as hard as at optimization level 3."""
    passes = [
        BarrierBeforeFinalMeasurements(_BARRIER_LABEL),
        SabreLayout(coupling_map, seed=seed, max_iterations=FULL_ITERATIONS, swap_trials=trials, layout_trials=trials),
        FilterOpNodes(lambda node: node.label != _BARRIER_LABEL),
    ]
    if restore_layout:
        passes.append(ReturnToStart(coupling_map, seed))
    return PassManager(passes).run(circuit)


def final_figures(routed: QuantumCircuit, basis_gates: Sequence[str]) -> TwoQubitFigures:
    """Return the two-qubit gates and their depth, after the stages that follow routing at level 3."""
    stages = generate_preset_pass_manager(OPTIMIZATION_LEVEL, basis_gates=list(basis_gates), seed_transpiler=0)
    finished = (stages.translation + stages.optimization).run(routed)
    return gates_and_depth(finished)
