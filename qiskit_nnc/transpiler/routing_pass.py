"""The transpiler pass."""

import time
from collections.abc import Iterable
from typing import Any

from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import PassManagerState, PropertySet
from qiskit.transpiler import CouplingMap, Target, TransformationPass, TranspilerError
from qiskit.transpiler.passes import DenseLayout, SetLayout, TrivialLayout, VF2Layout

from qiskit_nnc.model.limits import MAX_OPERATIONS, MAX_QUBITS, require_at_most
from qiskit_nnc.model.options import current_options
from qiskit_nnc.solvers.driver import start_clock
from qiskit_nnc.solvers.line.ilp.worker import CBCUnavailableError
from qiskit_nnc.transpiler.circuit_router import Job
from qiskit_nnc.transpiler.placement.device import read_device
from qiskit_nnc.transpiler.reading.instructions import read_dag
from qiskit_nnc.transpiler.writing import layouts

_PENDING = "nnc_layout_pending"


class NNCRouting(TransformationPass):
    """Route a circuit on a line of the device with the fewest SWAPs, and report what is proved.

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
        self._options = current_options(**options)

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
        device = read_device(self._device, dag.num_qubits())
        had_layout = properties["layout"] is not None
        pinned = had_layout if self._choose_layout is None else not self._choose_layout
        routed, places = layouts.embed(dag, device.num_qubits, properties, pending)
        block = read_dag(dag, places)
        job = Job(
            block=block,
            device=device.resized(routed.num_qubits()),
            bits=routed.qubits,
            virtual_of=layouts.virtual_indices(routed.num_qubits(), properties),
            pinned=pinned,
            had_layout=had_layout,
            options=self._options,
            clock=start_clock(self._options, started),
        )
        result = job.run()
        bits = routed.qubits
        for operation, own, clbits in result.operations:
            routed.apply_operation_back(operation, [bits[place] for place in own], clbits, check=False)
        routed.global_phase += block.phase
        layouts.record(routed, result.start_of, result.end_of, properties)
        report = result.report | {"seconds": job.clock.elapsed}
        routed.metadata = {**(dag.metadata or {}), "nnc": report}
        properties["nnc"] = report
        return routed
