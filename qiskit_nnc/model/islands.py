"""Put each set of qubits that gates connect on one island of a graph."""

from collections.abc import Sequence

import numpy as np
import rustworkx as rx

from qiskit_nnc.model.arrays import ANY, Ints, ints, inverse
from qiskit_nnc.model.interactions import distinct_pairs
from qiskit_nnc.model.problem import Problem, graph_of

_MOST_PACKING_STEPS = 200_000


class NoRoomError(ValueError):
    """No routing exists: qubits that must meet cannot be on one island."""


def tied_pairs(problem: Problem) -> np.ndarray:
    """The pairs of qubits that must share an island: those of a gate, and a qubit and its home."""
    pairs = distinct_pairs(problem)
    if problem.ends.homes is None:
        return pairs
    moved = np.flatnonzero((problem.ends.homes != ANY) & (problem.ends.homes != np.arange(problem.num_qubits)))
    return np.concatenate((pairs, np.column_stack((moved, problem.ends.homes[moved]))))


def connected_sets(pairs: Sequence[Sequence[int]]) -> list[list[int]]:
    """The sets of qubits that pairs connect, largest first."""
    network: rx.PyGraph = rx.PyGraph()
    network.extend_from_edge_list([(a, b) for a, b in pairs])
    found = [sorted(qubits) for qubits in rx.connected_components(network) if len(qubits) > 1]
    return sorted(found, key=lambda qubits: (-len(qubits), qubits))


def packed(sizes: Sequence[int], rooms: Sequence[int]) -> list[int] | None:
    """An island for each size, both in descending order: first fit, with backtracking. ``None`` if none is found.

    >>> packed([3, 2, 2], [4, 3])
    [1, 0, 0]
    """
    left, chosen, first = [room for room in rooms if room > 1], list[int](), 0
    for _ in range(_MOST_PACKING_STEPS if sum(sizes) <= sum(left) else 0):
        if len(chosen) == len(sizes):
            return chosen
        size = sizes[len(chosen)]
        tried = set(left[:first])  # an island with as much room would fail alike
        island = next((i for i in range(first, len(left)) if left[i] >= size and left[i] not in tried), None)
        if island is not None:
            chosen.append(island)
            left[island], first = left[island] - size, 0
        elif not chosen:
            return None
        else:
            first = chosen.pop() + 1
            left[first - 1] += sizes[len(chosen)]
    return None


def is_routable(problem: Problem, order: Ints) -> bool:
    """Whether every pair that must meet starts on one island."""
    islands = graph_of(problem).island_of[inverse(order)][tied_pairs(problem)]
    return bool((islands[:, 0] == islands[:, 1]).all())


def first_order(problem: Problem) -> Ints:
    """An order from which the problem can be routed: the pinned one, or one with the qubits side by side."""
    graph = graph_of(problem)
    if problem.ends.start is not None:
        _check_pins(problem, problem.ends.start)
        return problem.ends.start
    sets = connected_sets(tied_pairs(problem).tolist())
    sizes, rooms = [len(qubits) for qubits in sets], [len(places) for places in graph.islands]
    islands = packed(sizes, rooms)
    if islands is None:
        raise NoRoomError(
            f"gates connect sets of {_listed(sizes)} qubits, and no way was found to fit them onto the device, "
            f"whose connected parts have {_listed(rooms)}"
        )
    order = np.full(graph.num_places, ANY, dtype=np.int32)
    for island in set(islands):
        qubits = [qubit for own, at in zip(sets, islands, strict=True) if at == island for qubit in own]
        root = graph.islands[island][0]
        places = [root, *(place for _, place in rx.graph_dfs_edges(graph.network, root))]
        order[places[: len(qubits)]] = qubits
    order[order == ANY] = np.setdiff1d(np.arange(graph.num_places), order)
    return ints(order)


def _check_pins(problem: Problem, order: Ints) -> None:
    island_at = graph_of(problem).island_of
    island_of = island_at[inverse(order)]
    for a, b in distinct_pairs(problem).tolist():
        if island_of[a] != island_of[b]:
            raise NoRoomError(f"a gate acts on qubits {a} and {b}, which start on places that no couplers connect")
    for place, qubit in enumerate([] if problem.ends.end is None else problem.ends.end.tolist()):
        if qubit != ANY and island_of[qubit] != island_at[place]:
            raise NoRoomError(f"qubit {qubit} must end on place {place}, which no couplers connect with its start")


def _listed(sizes: Sequence[int], most: int = 8) -> str:
    return ", ".join(map(str, sizes[:most])) + (", ..." if len(sizes) > most else "")
