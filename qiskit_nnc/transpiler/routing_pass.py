"""The transpiler pass."""

import time
from collections.abc import Iterable
from typing import Any

from qiskit.circuit import Operation
from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import PassManagerState, PropertySet
from qiskit.transpiler import CouplingMap, Target, TransformationPass, TranspilerError
from qiskit.transpiler.passes import DenseLayout, SetLayout, TrivialLayout, VF2Layout

from qiskit_nnc.model.limits import MAX_OPERATIONS, MAX_QUBITS, require_at_most
from qiskit_nnc.model.options import Options, current_options
from qiskit_nnc.solvers.driver import start_clock
from qiskit_nnc.solvers.line.ilp.worker import CBCUnavailableError
from qiskit_nnc.transpiler.circuit_router import CircuitRouter
from qiskit_nnc.transpiler.layout_stage import LayoutStage
from qiskit_nnc.transpiler.placement.device import Device, read_device
from qiskit_nnc.transpiler.reading.instructions import Block, read_dag
from qiskit_nnc.transpiler.sabre.setting import Arrival
from qiskit_nnc.transpiler.writing import layouts
from qiskit_nnc.transpiler.writing.operations import write

_PENDING = "nnc_layout_pending"


class NNCRouting(TransformationPass):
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
        if isinstance(coupling_map, list | tuple):
            coupling_map = CouplingMap(coupling_map)
        if not isinstance(coupling_map, CouplingMap | Target):
            raise TypeError(f"coupling_map={coupling_map!r} is not a CouplingMap, a list of edges or a Target")
        if choose_layout not in (None, True, False):
            raise ValueError(f"choose_layout={choose_layout!r} is not True, False or None")
        self._device, self._choose_layout = coupling_map, choose_layout
        self._options, self._layout_stage = current_options(**options), LayoutStage()

    def execute(self, passmanager_ir: DAGCircuit, state: PassManagerState, callback: Any = None) -> Any:
        # A layout that was chosen since the last transformation has not been applied. The DAG alone
        # cannot show that when the circuit's register has the name and size of the device's.
        choosers = (DenseLayout, SetLayout, TrivialLayout, VF2Layout)
        state.property_set[_PENDING] = any(isinstance(p, choosers) for p in state.workflow_status.completed_passes)
        return super().execute(passmanager_ir=passmanager_ir, state=state, callback=callback)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Route one circuit."""
        try:
            return self._route(dag, self.property_set)
        except (CBCUnavailableError, ValueError) as error:
            raise TranspilerError(f"qiskit-nnc: {error}") from error

    def _route(self, dag: DAGCircuit, properties: PropertySet) -> DAGCircuit:
        started, pending = time.monotonic(), bool(properties.pop(_PENDING, False))
        require_at_most(dag.num_qubits(), MAX_QUBITS, "qubits")
        require_at_most(sum(dag.count_ops(recurse=False).values()), MAX_OPERATIONS, "operations")
        device, options = read_device(self._device, dag.num_qubits()), self._options
        had_layout = properties["layout"] is not None
        pinned = had_layout if self._choose_layout is None else not self._choose_layout
        routed, places = layouts.embed(dag, device.num_qubits, properties, pending)
        device, stage = device.resized(routed.num_qubits()), self._layout_stage
        home_of = layouts.homes(routed, properties) if options.restore_layout else None
        block, has_native = self._read(dag, places, device, can_stay=options.line is None and not home_of)
        virtual_of = layouts.virtual_indices(routed.num_qubits(), properties)
        router = CircuitRouter(
            block=block,
            device=device,
            bits=routed.qubits,
            arrival=Arrival(virtual_of, pinned, had_layout and stage.chooses, stage.sabre_effort(options, device)),
            keeps_a_fit=stage.keeps_a_fit,
            must_stay=has_native,
            home_of=home_of,
            options=options,
            clock=start_clock(options, started),
        )
        result = router.run()
        used, readout_loss = write(routed, result.operations, device)
        router.report.warn_of_dead_parts(device, used)
        routed.global_phase += block.phase
        layouts.record(routed, result.start_of, result.end_of, properties)
        report = properties["nnc"] = router.report.finished(readout_loss, router.clock.elapsed)
        routed.metadata = {**(dag.metadata or {}), "nnc": report}
        return routed

    def _read(self, dag: DAGCircuit, places: list[int], device: Device, can_stay: bool) -> tuple[Block, bool]:
        """The instructions, and whether they keep wide gates that the device has, as they do if nothing must move."""
        target, kept = self._device, []

        def is_native(operation: Operation, qubits: tuple[int, ...]) -> bool:
            is_listed = isinstance(target, Target) and operation.name in target.operation_names
            kept.append(can_stay and is_listed and target.instruction_supported(operation.name, qubits))
            return kept[-1]

        block = read_dag(dag, places, keeps=is_native)
        if any(kept) and not all(pair in device.couplers for pair in block.pairs):
            return read_dag(dag, places), False
        return block, any(kept)


class RoutingStep(NNCRouting):
    """The pass as the plugins and ``compare`` build it: with finished options, and after a known layout stage."""

    def __init__(self, device: CouplingMap | Target, options: Options, layout_stage: LayoutStage) -> None:
        super().__init__(device, choose_layout=not layout_stage.pins)
        self._options, self._layout_stage = options, layout_stage

    def name(self) -> str:
        return NNCRouting.__name__
