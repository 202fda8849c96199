"""What a ``Target`` or a coupling map says of its qubits and couplers, as arrays. Nothing here depends on a circuit.

An error is kept as a *loss*, -log(1 - error), since losses add up along a circuit. A *place* is a qubit of the device.
"""

import marshal
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
from qiskit.circuit import Gate, Operation
from qiskit.transpiler import CouplingMap, InstructionProperties, Target

from qiskit_nnc.model.arrays import Floats, Ints, ints
from qiskit_nnc.model.limits import MAX_QUBITS, require_at_most
from qiskit_nnc.model.topology import DURATION, LOSS, Graph
from qiskit_nnc.transpiler.process.reuse import Memo, digest

DEAD = 10.0
"""The loss of a dead part, where one has to be used. Providers mark what is dead with an error of 1."""

NUM_RATES = 2
"""The length of the first axis of a table, which is indexed by ``LOSS`` and ``DURATION``."""

# The last axis of a table for couplers is the direction, which says on which end a gate has its first qubit.
FROM_LOWER_PLACE = 0
FROM_HIGHER_PLACE = 1
NUM_DIRECTIONS = 2

_Listing: TypeAlias = Mapping[tuple[int, ...] | None, InstructionProperties | None]
"""What a ``Target`` says of one operation, by the places that it acts on. The key ``None`` stands for all places."""

# An error below 1 never counts as dead, however close to 1 it is.
_WORST_LIVING_LOSS = math.nextafter(DEAD, 0)
# Where a device couples all its places, couplers are listed only among this many and those that the circuit is on.
_MOST_ALL_TO_ALL_PLACES = 200
# The memory that a graph is taken to need for each pair of places, and for each coupler.
_BYTES_PER_PAIR = 16
_BYTES_PER_COUPLER = 2000
# In later versions of marshal's format, equal data give other bytes according to which objects in them are shared.
_MARSHAL_VERSION = 2


@dataclass(frozen=True)
class Calibration:
    """A device's couplers and operations, with the loss and the duration of each operation wherever it is listed.

    These are kept in a *table* for each operation. Its first index is ``LOSS``, or ``DURATION`` for the seconds. It
    holds NaN where the operation is not listed, and 0 where it is listed with no such figure.

    Attributes:
        graph: every coupler, whether it works or not.
        absent: the places that are no qubit, or that have no operation but a delay.
        operations: those of a ``Target`` that act on one or two qubits, by name. A coupling map has none.
        on_places: the table of each one-qubit operation, indexed by rate and place.
        on_couplers: the table of each two-qubit operation, indexed by rate, row of ``graph.couplers`` and direction.
        dt: the seconds in one sample of the device's clock.
        key: a digest that is equal only for equal calibrations.
    """

    graph: Graph
    absent: frozenset[int] = frozenset()
    operations: dict[str, Operation] = field(default_factory=dict)
    on_places: dict[str, Floats] = field(default_factory=dict)
    on_couplers: dict[str, Floats] = field(default_factory=dict)
    dt: float | None = None
    key: bytes | None = None

    @property
    def one_qubit_gates(self) -> list[str]:
        """The names of the one-qubit operations that are gates, unlike a measurement, a reset or a delay."""
        return [name for name in self.on_places if isinstance(self.operations[name], Gate)]


_CALIBRATIONS: Memo[Calibration] = Memo()


def size_of(device: CouplingMap | Target, least_width: int) -> int:
    """One more than the device's highest qubit. A ``Target`` of no stated size is taken to have ``least_width``."""
    if isinstance(device, Target):
        size = device.num_qubits or least_width
    else:
        size = max(device.graph.node_indices(), default=-1) + 1
    require_at_most(size, MAX_QUBITS, "device qubits")
    return size


def read_calibration(device: CouplingMap | Target, size: int, in_use: Collection[int]) -> Calibration:
    """Read a device, cut down or padded to ``size`` places. It is read again only if something in it has changed.

    ``in_use`` are the places that the circuit is on. They matter only on a large device that couples all its places.
    """
    coupling_map = device.build_coupling_map() if isinstance(device, Target) else device
    places_that_matter = sorted(in_use) if size > _MOST_ALL_TO_ALL_PLACES else None
    key = digest(_contents(device, coupling_map), size, places_that_matter)

    calibration = _CALIBRATIONS.get(key)
    if calibration is None:
        calibration = replace(_read(device, coupling_map, size, in_use), key=key)
        _CALIBRATIONS.keep(key, calibration, bytes_of(calibration.graph))
    return calibration


def bytes_of(graph: Graph) -> int:
    """About the memory that a graph takes with all that is worked out from it, such as its distances."""
    return _BYTES_PER_PAIR * graph.num_places**2 + _BYTES_PER_COUPLER * len(graph.couplers)


def _contents(device: CouplingMap | Target, coupling_map: CouplingMap | None) -> bytes:
    """All that a calibration is read from, as bytes.

    Nothing tells when a ``Target`` changes, not even one of its methods, so all its numbers are looked at every time.
    """
    contents: list[object] = []
    if coupling_map is not None:  # A Target without a basis has couplers that none of its operations lists.
        contents.append(list(coupling_map.graph.node_indices()))
        contents.append(list(coupling_map.graph.edge_list()))

    if isinstance(device, Target):
        contents.append(device.num_qubits)
        contents.append(None if device.dt is None else float(device.dt))
        for name in sorted(device.operation_names):
            listing = device[name]
            rates = [None if entry is None else (entry.error, entry.duration) for entry in listing.values()]
            contents += [name, repr(device.operation_from_name(name)), list(listing), rates]
    return marshal.dumps(contents, _MARSHAL_VERSION)


def _read(
    device: CouplingMap | Target, coupling_map: CouplingMap | None, size: int, in_use: Collection[int]
) -> Calibration:
    """Read a device afresh. ``coupling_map`` is ``None`` for a ``Target`` that couples all its places."""
    if coupling_map is None:
        return _read_target(device, _all_to_all_graph(size, np.arange(size), in_use))

    nodes = ints(coupling_map.graph.node_indices())
    present = nodes[nodes < size]
    graph = _graph_of(coupling_map, size)
    if len(graph.couplers) == math.comb(len(present), 2):
        graph = _all_to_all_graph(size, present, in_use)

    if isinstance(device, Target):
        return _read_target(device, graph)
    return Calibration(graph, absent=frozenset(range(size)).difference(present.tolist()))


def _graph_of(coupling_map: CouplingMap, size: int) -> Graph:
    """The couplers among the first ``size`` places."""
    edges = ints(coupling_map.graph.edge_list()).reshape(-1, 2)
    sources, targets = edges.T
    is_inside = (sources < size) & (targets < size)
    return Graph.of(size, edges[is_inside & (sources != targets)])


def _all_to_all_graph(size: int, present: np.ndarray, in_use: Collection[int]) -> Graph:
    """The graph of a device that couples all its ``present`` places.

    Where there are very many, most couplers can gain nothing, and listing them would take seconds. So only those among
    the places ``in_use`` and some others are kept.
    """
    present_and_in_use = np.intersect1d(present, list(in_use))
    kept = ints(np.union1d(present[:_MOST_ALL_TO_ALL_PLACES], present_and_in_use))
    index_pairs = np.column_stack(np.triu_indices(len(kept), k=1))
    return Graph(size, kept[index_pairs])


def _read_target(target: Target, graph: Graph) -> Calibration:
    """Read the tables of a ``Target`` for the places and couplers of a graph."""
    operations = {}
    on_places = {}
    on_couplers = {}
    for name in sorted(target.operation_names):
        operation = target.operation_from_name(name)
        if isinstance(operation, type):  # An operation of any width, such as control flow, is listed as its class.
            continue
        if operation.num_qubits == 1:
            operations[name] = operation
            on_places[name] = _table_on_places(target[name], graph)
        elif operation.num_qubits == 2:
            operations[name] = operation
            on_couplers[name] = _table_on_couplers(target[name], graph)

    absent = _places_without_operations(on_places)
    if target.num_qubits:
        absent.update(range(target.num_qubits, graph.num_places))
    return Calibration(graph, frozenset(absent), operations, on_places, on_couplers, target.dt)


def _places_without_operations(on_places: Mapping[str, Floats]) -> set[int]:
    """The places that have no one-qubit operation but a delay. If the whole device has none, no place counts."""
    is_listed = [~np.isnan(table[LOSS]) for name, table in on_places.items() if name != "delay"]
    if not is_listed:
        return set()
    return set(np.flatnonzero(~np.any(is_listed, axis=0)).tolist())


def _table_on_places(listing: _Listing, graph: Graph) -> Floats:
    """The table of a one-qubit operation."""
    table = _table_of_defaults(listing, (graph.num_places,))
    places = _listed_places(listing).reshape(-1)
    is_inside = places < graph.num_places
    table[:, places[is_inside]] = _listed_rates(listing)[:, is_inside]
    return table


def _table_on_couplers(listing: _Listing, graph: Graph) -> Floats:
    """The table of a two-qubit operation."""
    table = _table_of_defaults(listing, (len(graph.couplers), NUM_DIRECTIONS))
    pairs = _listed_places(listing).reshape(-1, 2)
    sources, targets = pairs.T
    directions = np.where(sources > targets, FROM_HIGHER_PLACE, FROM_LOWER_PLACE)
    rows = graph.rows_of(pairs)
    is_inside = rows >= 0
    table[:, rows[is_inside], directions[is_inside]] = _listed_rates(listing)[:, is_inside]
    return table


def _table_of_defaults(listing: _Listing, shape: tuple[int, ...]) -> Floats:
    """A table full of the rates that an operation has everywhere, or of NaN if it is listed place by place."""
    table = np.full((NUM_RATES, *shape), math.nan)
    if None in listing:
        table[LOSS] = _loss_of(listing[None])
        table[DURATION] = _seconds_of(listing[None])
    return table


def _listed_places(listing: _Listing) -> Ints:
    """The places of each entry that names some."""
    return ints([places for places in listing if places is not None])


def _listed_rates(listing: _Listing) -> Floats:
    """The rates of each entry that names some places, indexed by rate and entry."""
    entries = [entry for places, entry in listing.items() if places is not None]
    rates = np.empty((NUM_RATES, len(entries)))
    rates[LOSS] = [_loss_of(entry) for entry in entries]
    rates[DURATION] = [_seconds_of(entry) for entry in entries]
    return rates


def _loss_of(entry: InstructionProperties | None) -> float:
    """The loss of an entry. An error that is missing, negative or NaN counts as none."""
    error = None if entry is None else entry.error
    if error is None:
        return 0.0
    if error >= 1:
        return DEAD
    if error > 0:
        return min(-math.log1p(-error), _WORST_LIVING_LOSS)
    return 0.0


def _seconds_of(entry: InstructionProperties | None) -> float:
    """The duration of an entry. One that is missing, negative or NaN counts as 0."""
    seconds = None if entry is None else entry.duration
    if seconds is not None and seconds > 0:
        return seconds
    return 0.0
