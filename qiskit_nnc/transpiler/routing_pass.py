"""The transpiler pass."""

import time
from collections import Counter
from collections.abc import Iterable, Mapping, Set
from contextlib import nullcontext
from typing import Any

import numpy as np
from qiskit.circuit import Operation
from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import PassManagerState, PropertySet
from qiskit.transpiler import CouplingMap, Target, TransformationPass, TranspilerError
from qiskit.transpiler.passes import DenseLayout, SetLayout, TrivialLayout, VF2Layout
from rustworkx import EdgeList

from qiskit_nnc.circuits.qiskit_internals import PassMetaclass
from qiskit_nnc.model.limits import MAX_OPERATIONS, MAX_QUBITS, require_at_most
from qiskit_nnc.model.options import current_options
from qiskit_nnc.solvers.interface import SetupError, start_clock, without_collection
from qiskit_nnc.transpiler.effort import best_result
from qiskit_nnc.transpiler.placement.calibration import read_calibration, size_of
from qiskit_nnc.transpiler.placement.chosen import within_choice
from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.process.forks import avoid_dead_threads
from qiskit_nnc.transpiler.reading.instructions import Block, everything_in, read_dag
from qiskit_nnc.transpiler.reading.stretch import writes_out_swaps
from qiskit_nnc.transpiler.routing.circuit_router import CircuitRouter
from qiskit_nnc.transpiler.sabre.setting import Arrival
from qiskit_nnc.transpiler.settings.layout_stage import LayoutStage
from qiskit_nnc.transpiler.settings.presets import DEFAULT_LEVEL, Preset, preset_for
from qiskit_nnc.transpiler.writing import layouts
from qiskit_nnc.transpiler.writing.joining import written_out_swaps
from qiskit_nnc.transpiler.writing.operations import write
from qiskit_nnc.transpiler.writing.phases import add_phase, is_symbolic_phase, translated_early
from qiskit_nnc.transpiler.writing.reports import ARRIVED_ROUTED, Report

_PENDING = "nnc_layout_pending"
_LONGEST_UNCOLLECTED_SECONDS = 10


class _TakesEdges(PassMetaclass):
    """Qiskit compares a pass's arguments before ``__init__`` runs, which an ``EdgeList`` or an array cannot stand."""

    def __call__(cls, coupling_map: Any, *arguments: Any, **keywords: Any) -> Any:
        if isinstance(coupling_map, EdgeList | np.ndarray | Set):
            coupling_map = np.array(list(coupling_map)).tolist()
        return super().__call__(coupling_map, *arguments, **keywords)


class NNCRouting(TransformationPass, metaclass=_TakesEdges):
    """Route a circuit on a line of the device, or on all of it, with the fewest SWAPs, and report what is proved.

    The report goes to ``metadata["nnc"]`` of the output and to ``property_set["nnc"]``.

    Args:
        coupling_map: the device, as a ``CouplingMap``, a list of edges or a ``Target``.
        choose_layout: whether to choose the initial layout. By default the pass chooses one if the
            property set has none, and keeps one that is there.
        options: see docs/options.md. They apply on top of the ``options`` block in which the pass
            is built.

    >>> from qiskit import QuantumCircuit
    >>> from qiskit.transpiler import PassManager
    >>> circuit = QuantumCircuit(3)
    >>> _ = circuit.cx([0, 1, 0], [1, 2, 2])
    >>> PassManager([NNCRouting(CouplingMap.from_line(3))]).run(circuit).metadata["nnc"]["swaps"]
    1
    """

    def __init__(
        self,
        coupling_map: CouplingMap | Target | Iterable[Iterable[int]],
        *,
        choose_layout: bool | None = None,
        **options: Any,
    ) -> None:
        super().__init__()
        self._doubtful: frozenset[int] = frozenset()  # the numbers in no edge of a list, which may be no qubits
        if isinstance(coupling_map, list | tuple):
            edges = [tuple(edge) for edge in coupling_map]
            coupling_map = CouplingMap(edges)
            self._doubtful = frozenset(range(coupling_map.size())).difference(*edges)
        if not isinstance(coupling_map, CouplingMap | Target):
            raise TypeError(f"coupling_map={coupling_map!r} is not a CouplingMap, a list of edges or a Target")
        if choose_layout not in (None, True, False):
            raise ValueError(f"choose_layout={choose_layout!r} is not True, False or None")
        self._device, self._choose_layout = coupling_map, choose_layout
        self._preset, self._layout_stage = (
            preset_for("nnc", current_options(**options), DEFAULT_LEVEL, None),
            LayoutStage(),
        )

    def execute(self, passmanager_ir: DAGCircuit, state: PassManagerState, callback: Any = None) -> Any:
        # A layout that was chosen since the last transformation has not been applied. The DAG alone
        # cannot show that when the circuit's register has the name and size of the device's.
        choosers = (DenseLayout, SetLayout, TrivialLayout, VF2Layout)
        state.property_set[_PENDING] = any(isinstance(p, choosers) for p in state.workflow_status.completed_passes)
        return super().execute(passmanager_ir=passmanager_ir, state=state, callback=callback)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Route one circuit."""
        avoid_dead_threads()
        limit = self._preset.options.time_limit
        try:
            with without_collection() if limit is not None and limit <= _LONGEST_UNCOLLECTED_SECONDS else nullcontext():
                return self._route(dag, self.property_set)
        except (SetupError, ValueError) as error:
            raise TranspilerError(f"qiskit-nnc: {error}") from error

    def _route(self, dag: DAGCircuit, properties: PropertySet) -> DAGCircuit:
        started, pending = time.monotonic(), bool(properties.pop(_PENDING, False))
        require_at_most(dag.num_qubits(), MAX_QUBITS, "qubits")
        require_at_most(sum(dag.count_ops(recurse=False).values()), MAX_OPERATIONS, "operations")
        had_layout, options, stage = properties["layout"] is not None, self._preset.options, self._layout_stage
        pinned = had_layout if self._choose_layout is None else not self._choose_layout
        notes = [ARRIVED_ROUTED] if layouts.was_routed(dag, properties) else []
        routed, places = layouts.embed(dag, size_of(self._device, dag.num_qubits()), properties, pending)
        home_of = layouts.homes(routed, properties) if options.restore_layout else None
        block, device, has_native = self._read(dag, places, routed.num_qubits(), home_of)
        num_own = properties["num_input_qubits"] or dag.num_qubits()
        virtual_of = layouts.virtual_indices(routed.num_qubits(), properties)
        own_qubits = [place for place, virtual in enumerate(virtual_of) if virtual < num_own]
        device = within_choice(device, options, own_qubits, block.pairs, pinned)
        if options.qubits is not None and not device.absent.isdisjoint(own_qubits):
            stage = LayoutStage(chooses=False)  # its search was for the whole device
        router = CircuitRouter(
            block=block,
            device=device,
            bits=routed.qubits,
            arrival=Arrival(virtual_of, pinned, had_layout and stage.chooses, stage.sabre_effort(self._preset, device)),
            keeps_a_fit=stage.keeps_a_fit,
            must_stay=has_native,
            home_of=home_of,
            own_qubits=own_qubits,
            preset=self._preset,
            clock=start_clock(options, started, self._preset.is_on_graph, self._preset.rewrites),
            report=Report(notes=notes),
        )
        result, report = best_result(router)
        operations = result.operations
        if writes_out_swaps(self._preset, device):
            operations = written_out_swaps(operations)
        report.warn_of_dead_parts(device, write(routed, operations, device))
        report.notes += result.notes
        phase_terms = [*block.phase_terms, *result.phase_terms]
        if result.has_whole_phase and is_symbolic_phase(routed, phase_terms) and isinstance(self._device, Target):
            routed = translated_early(routed, self._device, self._preset.level, router.clock)
        add_phase(routed, phase_terms)
        layouts.record(routed, result.start_of, result.end_of, properties)
        if router.clock.has_failed and report.facts["stopped"] != "proved":
            report.facts["stopped"] = "solver_failure"
        properties["nnc"] = report.finished(router.clock.elapsed, result.loss, result.rewritten_gates)
        routed.metadata = {**(dag.metadata or {}), "nnc": properties["nnc"]}
        return routed

    def _read(
        self, dag: DAGCircuit, places: list[int], size: int, home_of: Mapping[int, int] | None
    ) -> tuple[Block, Device, bool]:
        """The instructions, the device for them, and whether they keep its wide gates, as they do if nothing moves."""
        target, kept, line, chosen = self._device, [], self._preset.options.line, self._preset.options.qubits
        can_stay = line is None and not home_of

        def is_native(operation: Operation, qubits: tuple[int, ...]) -> bool:
            is_listed = isinstance(target, Target) and operation.name in target.operation_names
            kept.append(can_stay and is_listed and target.instruction_supported(operation.name, qubits))
            return kept[-1]

        block = read_dag(dag, places, keeps=is_native)
        in_use = {*(line or ()), *(chosen or ()), *(home_of or ()), *(qubit for pair in block.pairs for qubit in pair)}
        calibration = read_calibration(target, size, places if any(kept) else in_use)
        if any(kept):
            is_outside = chosen is not None and not {q for i in block.instructions for q in i.qubits} <= set(chosen)
            if is_outside or (calibration.graph.rows_of(list(block.pairs)) < 0).any():
                block, kept = read_dag(dag, places), []
        uses = Counter((i.operation.name, len(i.qubits), i.is_measurement) for i in everything_in(block.instructions))
        device = Device.of(calibration, uses, self._preset.level, self._doubtful)
        return block, device, any(kept)


class RoutingStep(NNCRouting):
    """The pass as the plugins and ``compare`` build it: with a method's preset, and after a known layout stage."""

    def __init__(self, device: CouplingMap | Target, preset: Preset, layout_stage: LayoutStage) -> None:
        super().__init__(device, choose_layout=not layout_stage.pins)
        self._preset, self._layout_stage = preset, layout_stage

    def name(self) -> str:
        return NNCRouting.__name__
