"""Bring each qubit back to its first place after SABRE, so that SABRE meets ``restore_layout`` as this package must.

A *place* is a qubit of the device. A *token swapper* finds SWAPs on couplers that take qubits to given places.
"""

from collections.abc import Sequence

from qiskit.circuit.library import SwapGate
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.transpiler import CouplingMap, TransformationPass, TranspileLayout
from qiskit.transpiler.passes.routing.algorithms import ApproximateTokenSwapper

from qiskit_nnc.transpiler.writing import layouts

# The token swapper is random, and keeps the best of this many tries. Qiskit's LayoutTransformation makes as many.
_TOKEN_SWAPPER_TRIALS = 4


class ReturnToStart(TransformationPass):
    """After routing, brings each qubit back with the SWAPs that Qiskit's ``LayoutTransformation`` would find.

    That pass cannot serve as it is: it writes after the final measurements, does not record the new final layout,
    and can put its SWAPs on uncoupled qubits when it moves only some. So this one calls its token swapper. Empty
    places may end in any order. A ``coupling_map`` of ``None`` couples every two places.
    """

    def __init__(self, coupling_map: CouplingMap | None, seed: int) -> None:
        super().__init__()
        self._coupling_map = coupling_map
        self._seed = seed

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        layout = TranspileLayout.from_property_set(dag, self.property_set)
        if layout is None:
            return dag

        swaps = self._swaps_back(layout, dag.num_qubits())
        destination_of = _destinations(swaps, dag.num_qubits())

        measurements = _final_measurements(dag)
        for node in measurements:
            dag.remove_op_node(node)

        wire_at = dag.qubits
        for first, second in swaps:
            dag.apply_operation_back(SwapGate(), (wire_at[first], wire_at[second]))
        for node in measurements:
            old_places = [dag.find_bit(wire).index for wire in node.qargs]
            dag.apply_operation_back(node.op, [wire_at[destination_of[place]] for place in old_places], node.cargs)

        unchanged_starts = {place: place for place in destination_of}
        layouts.record(dag, unchanged_starts, destination_of, self.property_set)
        return dag

    def _swaps_back(self, layout: TranspileLayout, num_places: int) -> list[tuple[int, int]]:
        """Return SWAPs on couplers that take each of the user's qubits from its final place to its initial one."""
        final_places = layout.final_index_layout()
        initial_places = layout.initial_index_layout(filter_ancillas=True)
        goal_of = dict(zip(final_places, initial_places, strict=True))

        device = self._coupling_map
        if device is None:
            device = CouplingMap.from_full(num_places)
        swapper = ApproximateTokenSwapper(device.graph.to_undirected(multigraph=False), self._seed)
        return list(swapper.map(goal_of, _TOKEN_SWAPPER_TRIALS))


def _destinations(swaps: Sequence[tuple[int, int]], num_places: int) -> dict[int, int]:
    """Map each place to the place on which its qubit ends after the SWAPs."""
    origin_at = list(range(num_places))
    for first, second in swaps:
        origin_at[first], origin_at[second] = origin_at[second], origin_at[first]
    return {origin: place for place, origin in enumerate(origin_at)}


def _final_measurements(dag: DAGCircuit) -> list[DAGOpNode]:
    """Return the measurements and barriers after which come only other measurements and barriers, in order."""
    final_nodes: set[DAGOpNode] = set()
    nodes = list(dag.topological_op_nodes())
    for node in reversed(nodes):
        if node.name in ("measure", "barrier") and final_nodes.issuperset(dag.op_successors(node)):
            final_nodes.add(node)
    return [node for node in nodes if node in final_nodes]
