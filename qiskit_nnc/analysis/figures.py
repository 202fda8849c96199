"""Route one circuit with this package and with SABRE, on equal terms.

Both get the same one- and two-qubit gates and the same device, and choose their own layout. Both
results then go through the same translation and level-3 optimisation before gates are counted.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGOpNode
from qiskit.transpiler import CouplingMap, PassManager, generate_preset_pass_manager
from qiskit.transpiler.passes import BarrierBeforeFinalMeasurements, FilterOpNodes, SabreLayout

from qiskit_nnc.circuits.decompositions import decompose
from qiskit_nnc.model.limits import MAX_QUBITS, require_at_most
from qiskit_nnc.model.options import Options
from qiskit_nnc.transpiler.routing_pass import NNCRouting
from qiskit_nnc.transpiler.sabre.setting import FULL_ITERATIONS, FULL_TRIALS

_BARRIER = "qiskit_nnc.final_measurements"


@dataclass(frozen=True)
class Row:
    """One router on one circuit. If the circuit failed, ``error`` says why and the figures are ``None``.

    Attributes:
        router: "nnc", "sabre_best" or "sabre_median".
        lower_bound, optimal: for "nnc", in the units of the objective.
        two_qubit_gates, depth: after translation and optimisation; depth counts two-qubit gates.
        seconds: of routing alone; for "sabre_best", of all seeds together.
    """

    circuit: str
    router: str
    qubits: int | None = None
    swaps: int | None = None
    lower_bound: int | None = None
    optimal: bool | None = None
    two_qubit_gates: int | None = None
    depth: int | None = None
    seconds: float | None = None
    error: str | None = None


def line_for(circuit: QuantumCircuit) -> CouplingMap:
    """A line as long as the circuit is wide."""
    require_at_most(circuit.num_qubits, MAX_QUBITS, "qubits")
    if not circuit.num_qubits:
        raise ValueError("the circuit has no qubits")
    return CouplingMap.from_line(circuit.num_qubits)


def rows_for(
    circuit: QuantumCircuit,
    coupling_map: CouplingMap | None,
    basis_gates: Sequence[str],
    seeds: int,
    options: Options,
) -> list[Row]:
    """The three rows for a circuit."""
    device = line_for(circuit) if coupling_map is None else coupling_map
    prepared = decompose(circuit)
    ours = PassManager([NNCRouting(device, **options.as_keywords())]).run(prepared)
    report = ours.metadata["nnc"]
    own_swaps = _count(prepared, lambda instruction: instruction.name == "swap")
    runs = []
    for seed in range(options.seed32, options.seed32 + seeds):
        started = time.perf_counter()
        routed = sabre(prepared, device, seed)
        swaps = _count(routed, lambda instruction: instruction.name == "swap") - own_swaps
        runs.append((swaps, seed, time.perf_counter() - started, routed))
    runs.sort(key=lambda run: run[:2])

    def row(router: str, routed: QuantumCircuit, swaps: int, seconds: float) -> Row:
        gates, depth = final_figures(routed, basis_gates)
        bound, optimal = (report["lower_bound"], report["optimal"]) if router == "nnc" else (None, None)
        return Row(circuit.name, router, circuit.num_qubits, swaps, bound, optimal, gates, depth, seconds)

    best, median = runs[0], runs[(seeds - 1) // 2]
    return [
        row("nnc", ours, report["swaps"], report["seconds"]),
        row("sabre_best", best[3], best[0], sum(run[2] for run in runs)),
        row("sabre_median", median[3], median[0], median[2]),
    ]


def sabre(circuit: QuantumCircuit, coupling_map: CouplingMap, seed: int) -> QuantumCircuit:
    """Layout and routing as at optimization level 3."""
    layout = SabreLayout(
        coupling_map, seed=seed, max_iterations=FULL_ITERATIONS, swap_trials=FULL_TRIALS, layout_trials=FULL_TRIALS
    )
    steps = [
        BarrierBeforeFinalMeasurements(_BARRIER),
        layout,
        FilterOpNodes(lambda node: node.label != _BARRIER),
    ]
    return PassManager(steps).run(circuit)


def final_figures(routed: QuantumCircuit, basis_gates: Sequence[str]) -> tuple[int, int]:
    """Two-qubit gates and their depth after the stages that follow routing at level 3."""
    stages = generate_preset_pass_manager(3, basis_gates=list(basis_gates), seed_transpiler=0)
    final = (stages.translation + stages.optimization).run(routed)
    return _count(final, _is_two_qubit_gate), two_qubit_depth(final)


def two_qubit_depth(circuit: QuantumCircuit) -> int:
    """The most two-qubit gates on a path. Control flow counts as its deepest block, and a loop's body once."""
    if not circuit.has_control_flow_op():
        return circuit.depth(_is_two_qubit_gate)
    dag = circuit_to_dag(circuit, copy_operations=False)
    depth_after: dict[DAGOpNode, int] = {}
    for node in dag.topological_op_nodes():
        own = max(map(two_qubit_depth, node.op.blocks), default=0) if node.is_control_flow() else 0
        own += not node.is_control_flow() and _is_two_qubit_gate(CircuitInstruction(node.op, node.qargs))
        depth_after[node] = own + max((depth_after[before] for before in dag.op_predecessors(node)), default=0)
    return max(depth_after.values())


def _is_two_qubit_gate(instruction: CircuitInstruction) -> bool:
    return len(instruction.qubits) == 2 and instruction.name not in ("barrier", "break_loop", "continue_loop")


def _count(circuit: QuantumCircuit, counts: Callable[[CircuitInstruction], bool]) -> int:
    return sum(
        sum(_count(block, counts) for block in i.operation.blocks) if i.is_control_flow() else counts(i)
        for i in circuit.data
    )
