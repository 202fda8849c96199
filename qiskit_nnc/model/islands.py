"""Fit a problem's qubits onto a device that may not be connected.

An *island* is a connected component of the device. No SWAP takes a qubit off its island, so qubits that must meet have
to start on the same one. Choosing the islands is a bin-packing problem.
"""

from collections.abc import Sequence

import numpy as np
import rustworkx as rx

from qiskit_nnc.model.arrays import ANY, Ints, inverse
from qiskit_nnc.model.interactions import distinct_pairs
from qiskit_nnc.model.problem import Problem, graph_of
from qiskit_nnc.model.topology import Graph

_MOST_PACKING_STEPS = 200_000
"""The backtracking in ``packed`` gives up after so many steps."""

_MOST_SIZES_SHOWN = 8
"""An error message lists no more sizes of islands, or of sets of qubits, than this."""


class NoRoomError(ValueError):
    """No routing exists, or none was found, because qubits that must meet do not get onto one island."""


def tied_pairs(problem: Problem) -> np.ndarray:
    """Return the pairs of qubits that must share an island: those of a gate, and a qubit and its home."""
    pairs = distinct_pairs(problem)
    homes = problem.ends.homes
    if homes is None:
        return pairs
    moving_qubits = np.flatnonzero((homes != ANY) & (homes != np.arange(problem.num_qubits)))
    home_pairs = np.column_stack((moving_qubits, homes[moving_qubits]))
    return np.concatenate((pairs, home_pairs))


def connected_sets(pairs: Sequence[Sequence[int]]) -> list[list[int]]:
    """Return the sets of qubits that these pairs connect, with the largest first.

    >>> connected_sets([(0, 1), (5, 3), (3, 4)])
    [[3, 4, 5], [0, 1]]
    """
    network: rx.PyGraph = rx.PyGraph()
    network.extend_from_edge_list([(qubit_a, qubit_b) for qubit_a, qubit_b in pairs])
    qubit_sets = [sorted(qubits) for qubits in rx.connected_components(network) if len(qubits) > 1]
    return sorted(qubit_sets, key=lambda qubits: (-len(qubits), qubits))


def packed(sizes: Sequence[int], rooms: Sequence[int]) -> list[int] | None:
    """Choose an island for each set of qubits, by first fit with backtracking. Return ``None`` if no way is found.

    Args:
        sizes: the number of qubits in each set, in descending order.
        rooms: the number of places on each island, in descending order. An island of one place is never chosen.

    >>> packed([3, 2, 2], [4, 3])
    [1, 0, 0]
    """
    room_left = [room for room in rooms if room > 1]
    if sum(sizes) > sum(room_left):
        return None

    chosen_islands: list[int] = []
    first_untried = 0
    for _ in range(_MOST_PACKING_STEPS):
        if len(chosen_islands) == len(sizes):
            return chosen_islands
        size = sizes[len(chosen_islands)]
        island = _next_island_with_room(room_left, size, first_untried)
        if island is not None:
            chosen_islands.append(island)
            room_left[island] -= size
            first_untried = 0
        elif chosen_islands:
            # Take the previous set off its island, and let it try the later ones.
            island = chosen_islands.pop()
            room_left[island] += sizes[len(chosen_islands)]
            first_untried = island + 1
        else:
            return None
    return None


def _next_island_with_room(room_left: list[int], size: int, first_untried: int) -> int | None:
    """Return the first island worth trying. One with just as much room as an island that was tried would fail alike."""
    failed_rooms = set(room_left[:first_untried])
    for island in range(first_untried, len(room_left)):
        if room_left[island] >= size and room_left[island] not in failed_rooms:
            return island
    return None


def is_routable(problem: Problem, order: Ints) -> bool:
    """Tell whether every pair of qubits that must share an island does so in this order."""
    island_of_qubit = _island_of_each_qubit(graph_of(problem), order)
    qubits_a, qubits_b = tied_pairs(problem).T
    return bool((island_of_qubit[qubits_a] == island_of_qubit[qubits_b]).all())


def _island_of_each_qubit(graph: Graph, order: Ints) -> Ints:
    return graph.island_of[inverse(order)]


def first_order(problem: Problem) -> Ints:
    """Return an order from which a problem on a graph can be routed: the pinned one, or else a simple packing.

    Raises:
        NoRoomError: if the pinned order will not do, or no packing is found.
    """
    if problem.ends.start is not None:
        _check_pinned_orders(problem, problem.ends.start)
        return problem.ends.start

    graph = graph_of(problem)
    order = np.full(graph.num_places, ANY, dtype=np.int32)
    for island, qubits in _qubits_for_islands(problem).items():
        places = _depth_first_places(graph, island)
        order[places[: len(qubits)]] = qubits

    idle_qubits = np.setdiff1d(np.arange(graph.num_places), order)
    order[order == ANY] = idle_qubits
    return order


def _qubits_for_islands(problem: Problem) -> dict[int, list[int]]:
    """Share out the qubits that are tied to others. The result has the qubits for each island that gets any."""
    qubit_sets = connected_sets(tied_pairs(problem).tolist())
    sizes = [len(qubits) for qubits in qubit_sets]
    rooms = [len(places) for places in graph_of(problem).islands]
    chosen_islands = packed(sizes, rooms)
    if chosen_islands is None:
        raise NoRoomError(
            f"gates connect sets of {_listed(sizes)} qubits, and no way was found to fit them onto the device, "
            f"whose connected parts have {_listed(rooms)}"
        )

    qubits_on: dict[int, list[int]] = {}
    for qubits, island in zip(qubit_sets, chosen_islands, strict=True):
        qubits_on.setdefault(island, []).extend(qubits)
    return qubits_on


def _depth_first_places(graph: Graph, island: int) -> list[int]:
    """Return an island's places in depth-first order, so that any first few of them are connected."""
    root = graph.islands[island][0]
    return [root, *(place for _, place in rx.graph_dfs_edges(graph.network, root))]


def _check_pinned_orders(problem: Problem, start: Ints) -> None:
    """Raise ``NoRoomError`` if a gate or the final order would need a qubit to leave the island where it starts."""
    graph = graph_of(problem)
    island_of_qubit = _island_of_each_qubit(graph, start)
    for qubit_a, qubit_b in distinct_pairs(problem).tolist():
        if island_of_qubit[qubit_a] != island_of_qubit[qubit_b]:
            raise NoRoomError(
                f"a gate acts on qubits {qubit_a} and {qubit_b}, which start on places that no couplers connect"
            )

    if problem.ends.end is None:
        return
    for place, qubit in enumerate(problem.ends.end.tolist()):
        if qubit != ANY and island_of_qubit[qubit] != graph.island_of[place]:
            raise NoRoomError(f"qubit {qubit} must end on place {place}, which no couplers connect with its start")


def _listed(sizes: Sequence[int]) -> str:
    text = ", ".join(map(str, sizes[:_MOST_SIZES_SHOWN]))
    if len(sizes) > _MOST_SIZES_SHOWN:
        text += ", ..."
    return text
