"""The way back for SABRE, so that it meets ``restore_layout`` as this package has to."""

from qiskit.circuit.library import SwapGate
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.transpiler import CouplingMap, TransformationPass, TranspileLayout
from qiskit.transpiler.passes.routing.algorithms import ApproximateTokenSwapper

from qiskit_nnc.transpiler.writing import layouts

_TRIALS = 4  # as in LayoutTransformation


class ReturnToStart(TransformationPass):
    """After routing, bring each qubit back with the SWAPs of Qiskit's ``LayoutTransformation``.

    That pass cannot serve as it is: it writes after the final measurements, does not record the new
    final layout, and can put its SWAPs on uncoupled qubits when it moves only some. So this one calls
    its token swapper. Empty places may end in any order.
    """

    def __init__(self, coupling_map: CouplingMap | None, seed: int) -> None:
        super().__init__()
        self._coupling_map, self._seed = coupling_map, seed

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        layout = TranspileLayout.from_property_set(dag, self.property_set)
        if layout is None:
            return dag
        goal_of = dict(zip(layout.final_index_layout(), layout.initial_index_layout(filter_ancillas=True), strict=True))
        device = CouplingMap.from_full(dag.num_qubits()) if self._coupling_map is None else self._coupling_map
        swapper = ApproximateTokenSwapper(device.graph.to_undirected(multigraph=False), self._seed)
        measurements, bits, came_from = _final_measurements(dag), dag.qubits, list(range(dag.num_qubits()))
        for node in measurements:
            dag.remove_op_node(node)
        for one, other in swapper.map(goal_of, _TRIALS):
            dag.apply_operation_back(SwapGate(), (bits[one], bits[other]))
            came_from[one], came_from[other] = came_from[other], came_from[one]
        end_of = {start: end for end, start in enumerate(came_from)}
        for node in measurements:
            dag.apply_operation_back(node.op, [bits[end_of[dag.find_bit(q).index]] for q in node.qargs], node.cargs)
        layouts.record(dag, {place: place for place in end_of}, end_of, self.property_set)
        return dag


def _final_measurements(dag: DAGCircuit) -> list[DAGOpNode]:
    """The measurements and barriers that only their like follow, in order."""
    final: dict[DAGOpNode, None] = {}
    for node in reversed(list(dag.topological_op_nodes())):
        if node.name in ("measure", "barrier") and all(after in final for after in dag.op_successors(node)):
            final[node] = None
    return list(reversed(final))
