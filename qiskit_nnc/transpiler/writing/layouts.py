"""Keep the property set's ``layout`` and ``final_layout`` right.

Only Qiskit's own passes edit ``layout``. They run on an empty copy of the DAG, since all that is
wanted from them is the bookkeeping.
"""

from collections.abc import Mapping

from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import PropertySet
from qiskit.transpiler import CouplingMap, Layout, TranspileLayout
from qiskit.transpiler.basepasses import BasePass
from qiskit.transpiler.passes import ApplyLayout, EnlargeWithAncilla, FullAncillaAllocation


def _run(step: BasePass, dag: DAGCircuit, properties: PropertySet) -> DAGCircuit:
    step.property_set = properties
    result = step.run(dag)
    return dag if result is None else result


def embed(dag: DAGCircuit, num_places: int, properties: PropertySet, pending: bool) -> tuple[DAGCircuit, list[int]]:
    """An empty physical DAG like ``dag``, and the place of each of ``dag``'s qubits in it.

    A missing layout becomes the trivial one. ``pending`` says that the layout is known not to have
    been applied yet; otherwise that is told from the DAG's registers.
    """
    empty, layout = dag.copy_empty_like(), properties["layout"]
    if layout is not None and not pending:
        virtual = layout.get_virtual_bits()
        physical = list(dag.qregs) == ["q"] and len(virtual) == dag.num_qubits() > max(virtual.values(), default=-1)
        if (physical and dag.num_qubits() >= num_places) or not all(bit in virtual for bit in dag.qubits):
            return empty, list(range(dag.num_qubits()))
    if dag.num_qubits() > num_places:
        raise ValueError(f"the circuit has {dag.num_qubits()} qubits, but the device has only {num_places}")
    if layout is None:
        layout = properties["layout"] = Layout(dict(enumerate(dag.qubits)))
        for register in dag.qregs.values():
            layout.add_register(register)
    places = [layout[bit] for bit in dag.qubits]
    if max(places, default=0) >= num_places:
        raise ValueError(f"the layout names qubit {max(places)}, but the device has only {num_places} qubits")
    if properties["original_qubit_indices"] is None:
        properties["original_qubit_indices"] = {bit: index for index, bit in enumerate(dag.qubits)}
    if properties["num_input_qubits"] is None:
        properties["num_input_qubits"] = dag.num_qubits()
    properties.pop("post_layout", None)
    device = CouplingMap()
    device.graph.add_nodes_from(range(num_places))  # add_physical_qubit takes quadratic time
    for step in (FullAncillaAllocation(device), EnlargeWithAncilla(), ApplyLayout()):
        empty = _run(step, empty, properties)
    return empty, places


def was_routed(dag: DAGCircuit, properties: PropertySet) -> bool:
    """Whether an earlier pass inserted SWAPs. One that takes them out sets ``final_layout`` too, but leaves none."""
    return properties["final_layout"] is not None and "swap" in dag.count_ops(recurse=False)


def virtual_indices(num_places: int, properties: PropertySet) -> list[int]:
    """For each place, the index in the user's circuit of the qubit that starts there."""
    layout, index_of = properties["layout"].get_physical_bits(), properties["original_qubit_indices"] or {}
    indices = [index_of.get(layout.get(place), -1) for place in range(num_places)]
    return indices if sorted(indices) == list(range(num_places)) else list(range(num_places))


def homes(empty: DAGCircuit, properties: PropertySet) -> dict[int, int]:
    """The wires that hold another's qubit in the end, since earlier passes took SWAPs out, each with that other."""
    layout = TranspileLayout.from_property_set(empty, properties)
    permutation = [] if layout is None else layout.routing_permutation()
    return {end: start for start, end in enumerate(permutation) if end != start}


def record(empty: DAGCircuit, start_of: Mapping[int, int], end_of: Mapping[int, int], properties: PropertySet) -> None:
    """Note that the qubit that arrived at place p now starts at ``start_of[p]`` and ends at ``end_of[p]``."""
    bits = empty.qubits
    if any(place != start for place, start in start_of.items()):
        properties["post_layout"] = Layout({bit: start_of[place] for place, bit in enumerate(bits)})
        _run(ApplyLayout(), empty.copy_empty_like(), properties)
        properties.pop("post_layout", None)
    ours = Layout({bits[start_of[place]]: end_of[place] for place in range(len(bits))})
    previous = properties["final_layout"]  # read only now: applying a layout rewrites it
    properties["final_layout"] = ours if previous is None else previous.compose(ours, bits)
