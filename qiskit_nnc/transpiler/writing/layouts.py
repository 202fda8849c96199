"""Read and update ``layout`` and ``final_layout`` in the property set.

``layout`` says on which place, or qubit of the device, each of the user's qubits starts. ``final_layout`` says where
what starts on each place has been moved to by the end.

Only Qiskit's own passes edit a ``layout``. They run on an empty copy of the DAG, since all that is wanted from them is
the bookkeeping.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import PropertySet
from qiskit.transpiler import CouplingMap, Layout, TranspileLayout
from qiskit.transpiler.basepasses import BasePass
from qiskit.transpiler.passes import ApplyLayout, EnlargeWithAncilla, FullAncillaAllocation

LAYOUT_IS_PENDING = "nnc_layout_pending"
"""The key in the property set under which the pass notes that the layout has been chosen but not yet applied."""

SPARE_QUBITS = "nnc_spare_qubits"
"""The key under which the init stage notes how many qubits it has borrowed. They follow the circuit's own."""

SECONDS_BEFORE_ROUTING = "nnc_seconds_before_routing"
"""The key under which it notes how much of the time limit it has used."""

# This stands in for the index of a qubit that the user's circuit does not list.
_UNKNOWN_INDEX = -1


class Embedding(NamedTuple):
    """How a circuit lies on the device when it arrives.

    Attributes:
        empty_dag: a DAG with no operations, but with the circuit's classical data and with a qubit for each place.
        places: the place of each of the circuit's qubits.
    """

    empty_dag: DAGCircuit
    places: list[int]

    @property
    def num_places(self) -> int:
        return self.empty_dag.num_qubits()


def embed(dag: DAGCircuit, num_places: int, properties: PropertySet, *, is_pending: bool) -> Embedding:
    """Put a circuit on the device by its layout. The property set is left as Qiskit's layout stage would leave it.

    A missing layout becomes the trivial one. ``is_pending`` says that the layout is known not to have been applied yet.
    Otherwise that is told from the DAG's qubits. Raises ``ValueError`` if the circuit or its layout is too wide.
    """
    layout = properties["layout"]
    if layout is not None and not is_pending and _looks_applied(layout, dag, num_places):
        return Embedding(dag.copy_empty_like(), list(range(dag.num_qubits())))

    if dag.num_qubits() > num_places:
        raise ValueError(f"the circuit has {dag.num_qubits()} qubits, but the device has only {num_places}")
    if layout is None:
        layout = _trivial_layout(dag)
        properties["layout"] = layout

    places = [layout[bit] for bit in dag.qubits]
    if max(places, default=0) >= num_places:
        raise ValueError(f"the layout names qubit {max(places)}, but the device has only {num_places} qubits")

    _note_input_qubits(dag, properties)
    return Embedding(_apply_layout(dag.copy_empty_like(), num_places, properties), places)


def with_trivial_layout(dag: DAGCircuit, properties: PropertySet) -> DAGCircuit:
    """The DAG with qubit i on place i, and with that recorded as its layout."""
    properties["layout"] = _trivial_layout(dag)
    return _run_pass(ApplyLayout(), dag, properties)


def _looks_applied(layout: Layout, dag: DAGCircuit, num_places: int) -> bool:
    """Whether a DAG's qubits are already those of the device, and no longer the ones that the layout maps."""
    place_of_bit = layout.get_virtual_bits()
    if not all(bit in place_of_bit for bit in dag.qubits):
        return True

    # The user's register may equal the one that Qiskit makes for the device. Then the layout must fill all of it.
    num_qubits = dag.num_qubits()
    has_device_register = list(dag.qregs) == ["q"] and num_qubits >= num_places
    is_filled = len(place_of_bit) == num_qubits and all(place < num_qubits for place in place_of_bit.values())
    return has_device_register and is_filled


def _trivial_layout(dag: DAGCircuit) -> Layout:
    return layout_on(dag, range(dag.num_qubits()))


def layout_on(dag: DAGCircuit, places: Iterable[int]) -> Layout:
    """The layout with a DAG's qubit i on the i-th of the places. It knows the DAG's registers."""
    layout = Layout(dict(zip(places, dag.qubits, strict=True)))
    for register in dag.qregs.values():
        layout.add_register(register)
    return layout


def _note_input_qubits(dag: DAGCircuit, properties: PropertySet) -> None:
    """Record the user's qubits, as a pass manager does when it starts. A pass may be run without one."""
    if properties["original_qubit_indices"] is None:
        properties["original_qubit_indices"] = {bit: index for index, bit in enumerate(dag.qubits)}
    if properties["num_input_qubits"] is None:
        properties["num_input_qubits"] = dag.num_qubits()


def _apply_layout(empty_dag: DAGCircuit, num_places: int, properties: PropertySet) -> DAGCircuit:
    """An empty DAG on the device's qubits. The layout is filled up with ancillas for the places that it left free."""
    properties.pop("post_layout", None)
    device = CouplingMap()
    device.graph.add_nodes_from(range(num_places))  # add_physical_qubit takes quadratic time
    for qiskit_pass in (FullAncillaAllocation(device), EnlargeWithAncilla(), ApplyLayout()):
        empty_dag = _run_pass(qiskit_pass, empty_dag, properties)
    return empty_dag


def _run_pass(qiskit_pass: BasePass, dag: DAGCircuit, properties: PropertySet) -> DAGCircuit:
    """The DAG after one of Qiskit's passes, run with our property set. An analysis pass returns nothing."""
    qiskit_pass.property_set = properties
    result = qiskit_pass.run(dag)
    return dag if result is None else result


def was_routed(dag: DAGCircuit, properties: PropertySet) -> bool:
    """Whether an earlier pass inserted SWAPs. One that takes them out sets ``final_layout`` too, but leaves none."""
    return properties["final_layout"] is not None and "swap" in dag.count_ops(recurse=False)


def virtual_indices(num_places: int, properties: PropertySet) -> list[int]:
    """For each place, the index in the user's circuit of the qubit that starts there. Ancillas come after the rest.

    If the property set does not tell this for every place, each place gets its own number.
    """
    bit_at = properties["layout"].get_physical_bits()
    index_of_bit = properties["original_qubit_indices"] or {}
    every_place = list(range(num_places))
    indices = [index_of_bit.get(bit_at.get(place), _UNKNOWN_INDEX) for place in every_place]
    if sorted(indices) != every_place:
        return every_place
    return indices


def homes(dag: DAGCircuit, properties: PropertySet) -> dict[int, int]:
    """Where qubits must be moved to undo the permutation that earlier passes have left, as by taking SWAPs out.

    This maps each wire that ends up holding another wire's qubit to that other wire, which is its *home*.
    """
    layout = TranspileLayout.from_property_set(dag, properties)
    if layout is None:
        return {}
    return {end: start for start, end in enumerate(layout.routing_permutation()) if end != start}


def record(dag: DAGCircuit, start_of: Mapping[int, int], end_of: Mapping[int, int], properties: PropertySet) -> None:
    """Note that the qubit that arrived at place p now starts at ``start_of[p]`` and ends at ``end_of[p]``.

    The DAG is only asked for its qubits, and is not changed.
    """
    bits = dag.qubits
    has_new_starts = any(arrival != start for arrival, start in start_of.items())
    if has_new_starts:
        properties["post_layout"] = Layout({bit: start_of[arrival] for arrival, bit in enumerate(bits)})
        _run_pass(ApplyLayout(), dag.copy_empty_like(), properties)
        properties.pop("post_layout", None)

    our_permutation = Layout({bits[start_of[arrival]]: end_of[arrival] for arrival in range(len(bits))})

    # This must be read only now, since applying a layout rewrites it.
    earlier_permutation = properties["final_layout"]
    if earlier_permutation is None:
        properties["final_layout"] = our_permutation
    else:
        properties["final_layout"] = earlier_permutation.compose(our_permutation, bits)
