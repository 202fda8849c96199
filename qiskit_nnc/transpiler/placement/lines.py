"""Which line of the device a circuit is routed on, and where the qubits that are not on it go."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise

import rustworkx as rx

from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.placement.paths import best_path, best_stretch, path_through

Pairs = Collection[tuple[int, ...]]


class NoLineError(ValueError):
    """The device has no line for this circuit, or none was found."""


@dataclass(frozen=True)
class Track:
    """One line, or several that are not joined, and the circuit's qubits that go on each.

    A qubit is named by the *place*, or device qubit, on which it arrives.
    """

    lines: list[list[int]]
    qubits: list[list[int]]

    @property
    def places(self) -> list[int]:
        return [place for line in self.lines for place in line]


def fits(device: Device, pairs: Pairs) -> bool:
    """Whether every gate is on a working coupler as it is."""
    return all(b in device.couplers[a] for a, b in pairs)


def interacting_sets(pairs: Pairs) -> list[list[int]]:
    """The sets of qubits that gates connect, largest first."""
    graph: rx.PyGraph = rx.PyGraph()
    graph.extend_from_edge_list([(a, b) for a, b in pairs])
    found = [sorted(qubits) for qubits in rx.connected_components(graph) if len(qubits) > 1]
    return sorted(found, key=lambda qubits: (-len(qubits), qubits))


def check_line(device: Device, line: Sequence[int]) -> None:
    for place in line:
        if place >= device.num_qubits:
            raise NoLineError(f"line names qubit {place}, but the device has {device.num_qubits} qubits")
    for a, b in pairwise(line):
        if b not in device.couplers[a]:
            raise NoLineError(f"line={list(line)} is no path: the device does not couple qubits {a} and {b}")


def pinned_track(device: Device, pairs: Pairs, line: Sequence[int] | None, deadline: float) -> Track:
    """A path through the interacting qubits where they are, on each island that has some."""
    active = {qubit for pair in pairs for qubit in pair}
    if line is not None:
        if missing := sorted(active.difference(line)):
            raise NoLineError(
                f"the layout puts two-qubit gates on qubits {missing}, which are not on line={list(line)}"
            )
        visits = [index for index, place in enumerate(line) if place in active]
        stretch = list(line[visits[0] : visits[-1] + 1])
        return Track([stretch], [stretch])
    islands = [island for island in device.components() if island & active]
    island_of = {qubit: index for index, island in enumerate(islands) for qubit in island}
    for a, b in sorted(pairs):
        if island_of[a] != island_of[b]:
            raise NoLineError(
                f"a gate acts on qubits {a} and {b}, which no working couplers connect. "
                "Change the layout, or leave initial_layout and layout_method unset."
            )
    lines = []
    for island in islands:
        wanted = island & active
        lines.append(path_through(device, island, wanted, deadline))
        if missing := sorted(wanted.difference(lines[-1])):
            raise NoLineError(
                f"found no path through all {len(wanted)} pinned qubits: the best visits {len(wanted) - len(missing)} "
                f"and misses {missing}. Name a path with the line option, leave initial_layout and layout_method "
                "unset, or use routing_method='sabre'."
            )
    return Track(lines, lines)


def free_track(device: Device, pairs: Pairs, num_gates: int, line: Sequence[int] | None, deadline: float) -> Track:
    """A low-error path for all interacting qubits or, failing that, one for each set of them."""
    sets = interacting_sets(pairs)
    active = sorted(qubit for qubits in sets for qubit in qubits)
    gates_each = 2 * num_gates / (len(active) - 1)  # SWAPs about double the gates
    if line is not None:
        if len(line) < len(active):
            raise NoLineError(f"line={list(line)} has {len(line)} qubits, but {len(active)} take part in gates")
        return Track([best_stretch(device, line, len(active), gates_each)[1]], [active])
    longest = best_path(device, len(active), gates_each, deadline)
    if len(longest) == len(active):
        return Track([longest], [active])
    lines: list[list[int]] = []
    for qubits in sets:
        path = best_path(device, len(qubits), gates_each, deadline) if len(sets) > 1 else []
        if len(path) < len(qubits):
            raise NoLineError(
                f"the circuit needs a line of {len(active)} qubits, but the longest path of working couplers found on "
                f"this device has {len(longest)}. Name a longer path with the line option, use a larger device, or "
                "use routing_method='sabre', which routes on the whole device."
            )
        lines.append(path)
        device = device.without(path)
    return Track(lines, sets)


def place_the_rest(device: Device, place_of: dict[int, int], used: Collection[int], line: Sequence[int]) -> None:
    """Give each qubit without a place one: used qubits first, on the named line, then by readout error."""
    free = set(range(device.num_qubits)).difference(place_of.values())
    on_line = set(line)
    waiting = [qubit for qubit in range(device.num_qubits) if qubit not in place_of]
    busy = [qubit for qubit in waiting if qubit in used]
    best = sorted(free, key=lambda p: (p not in on_line, device.readout[p], p not in used, p))[: len(busy)]
    if any(device.readout[place] == math.inf for place in best):
        working = sum(loss < math.inf for loss in device.readout)
        raise NoLineError(
            f"the circuit uses {len(place_of) + len(busy)} qubits, but the device has {working} that work"
        )
    for qubits, places in ((busy, set(best)), ([q for q in waiting if q not in used], free.difference(best))):
        moved = iter(sorted(places.difference(qubits)))
        place_of |= {qubit: qubit if qubit in places else next(moved) for qubit in qubits}
