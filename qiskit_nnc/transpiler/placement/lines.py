"""Which line of the device a circuit is routed on."""

from collections.abc import Sequence
from itertools import pairwise

from qiskit_nnc.model.islands import connected_sets
from qiskit_nnc.solvers.interface import best_path, best_stretch, path_through
from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.placement.region import Lines, Pairs

_GATES_PER_GATE = 2  # SWAPs about double the gates


class NoLineError(ValueError):
    """The device has no line for this circuit, or none was found."""


def check_line(device: Device, line: Sequence[int]) -> None:
    for place in line:
        if place >= device.num_qubits:
            raise NoLineError(f"line names qubit {place}, but the device has {device.num_qubits} qubits")
    for a, b in pairwise(line):
        if not device.graph.coupled(a, b):
            raise NoLineError(f"line={list(line)} is no path: the device does not couple qubits {a} and {b}")


def pinned_lines(device: Device, pairs: Pairs, line: Sequence[int] | None, deadline: float) -> Lines:
    """A path through the interacting qubits where they are, on each island that has some."""
    active = {qubit for pair in pairs for qubit in pair}
    if line is not None:
        if missing := sorted(active.difference(line)):
            raise NoLineError(
                f"the layout puts two-qubit gates on qubits {missing}, which are not on line={list(line)}"
            )
        visits = [index for index, place in enumerate(line) if place in active]
        stretch = list(line[visits[0] : visits[-1] + 1])
        return Lines([stretch], [stretch])
    lines = []
    for island in device.graph.islands:
        if wanted := active.intersection(island):
            lines.append(path_through(device.graph, island, wanted, deadline))
            if missing := sorted(wanted.difference(lines[-1])):
                raise NoLineError(
                    f"found no path through all {len(wanted)} pinned qubits: the best visits "
                    f"{len(wanted) - len(missing)} and misses {missing}."
                )
    return Lines(lines, lines)


def free_lines(device: Device, pairs: Pairs, num_gates: int, line: Sequence[int] | None, deadline: float) -> Lines:
    """A low-error path for all interacting qubits or, failing that, one for each set of them."""
    sets = connected_sets(list(pairs))
    active = sorted(qubit for qubits in sets for qubit in qubits)
    gates_each = _GATES_PER_GATE * num_gates / (len(active) - 1)
    if line is not None:
        if len(line) < len(active):
            raise NoLineError(f"line={list(line)} has {len(line)} qubits, but {len(active)} take part in gates")
        return Lines([best_stretch(device.graph, line, len(active), gates_each)[1]], [active])
    longest = best_path(device.graph, len(active), gates_each, deadline)
    if len(longest) == len(active):
        return Lines([longest], [active])
    lines: list[list[int]] = []
    for qubits in sets:
        path = best_path(device.graph, len(qubits), gates_each, deadline) if len(sets) > 1 else []
        if len(path) < len(qubits):
            raise NoLineError(
                f"the circuit needs a line of {len(active)} qubits, but the longest path of working couplers found on "
                f"this device has {len(longest)}."
            )
        lines.append(path)
        device = device.without(path)
    return Lines(lines, sets)
