"""Find the line of the device, or the lines, on which a circuit is routed.

A line is a path of coupled *places*, or device qubits. The circuit's qubits are named by the places on which they
arrive, and ``pairs`` are those that must be able to become adjacent. Only the qubits in some pair need to be on a line.
Searches for a path stop at about ``deadline``, a reading of ``time.monotonic``.
"""

from collections.abc import Sequence
from itertools import pairwise

from qiskit_nnc.model.islands import connected_sets
from qiskit_nnc.solvers.interface import best_path, best_stretch, path_through
from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.placement.region import Lines, Pairs, qubits_in

# SWAPs about double a circuit's two-qubit gates. This weighs the errors of a path's couplers against its readouts.
_GROWTH_BY_ROUTING = 2


class NoLineError(ValueError):
    """The device has no line for this circuit, or none was found."""


def check_line(device: Device, line: Sequence[int]) -> None:
    """Raise ``NoLineError`` unless the line that the user named is a path of usable couplers."""
    for place in line:
        if place >= device.num_qubits:
            raise NoLineError(f"line names qubit {place}, but the device has {device.num_qubits} qubits")
    for first, second in pairwise(line):
        if not device.graph.coupled(first, second):
            raise NoLineError(f"line={list(line)} is no path: the device does not couple qubits {first} and {second}")


def pinned_lines(device: Device, pairs: Pairs, line: Sequence[int] | None, deadline: float) -> Lines:
    """The lines for a circuit that must start where it arrives. They pass through all the qubits that are in gates.

    That is a part of ``line`` if the user named one, or else one path on each connected part that has such qubits.
    """
    in_gates = qubits_in(pairs)
    if line is not None:
        paths = [_span_of_named_line(line, in_gates)]
    else:
        paths = []
        for island in device.graph.islands:
            wanted = in_gates.intersection(island)
            if wanted:
                paths.append(_path_through_all(device, island, wanted, deadline))
    return Lines(lines=paths, qubits_on=paths)


def _span_of_named_line(line: Sequence[int], wanted: set[int]) -> list[int]:
    """The part of a line from the first wanted place to the last."""
    missing = sorted(wanted.difference(line))
    if missing:
        raise NoLineError(f"the layout puts two-qubit gates on qubits {missing}, which are not on line={list(line)}")
    positions = [position for position, place in enumerate(line) if place in wanted]
    return list(line[positions[0] : positions[-1] + 1])


def _path_through_all(device: Device, island: Sequence[int], wanted: set[int], deadline: float) -> list[int]:
    """A short path through all the wanted places of one connected part of the device."""
    path = path_through(device.graph, island, wanted, deadline)
    missing = sorted(wanted.difference(path))
    if missing:
        raise NoLineError(
            f"found no path through all {len(wanted)} pinned qubits: the best visits "
            f"{len(wanted) - len(missing)} and misses {missing}."
        )
    return path


def free_lines(device: Device, pairs: Pairs, num_gates: int, line: Sequence[int] | None, deadline: float) -> Lines:
    """The lines for a circuit whose layout is free, chosen for their low errors.

    That is the best part of ``line`` if the user named one. Otherwise it is one path for all the qubits that are in
    gates or, failing that, a path for each set of them that gates connect.
    """
    qubit_sets = connected_sets(list(pairs))
    in_gates = sorted(qubit for qubits in qubit_sets for qubit in qubits)
    length = len(in_gates)
    gates_per_coupler = _GROWTH_BY_ROUTING * num_gates / (length - 1)

    if line is not None:
        if len(line) < length:
            raise NoLineError(f"line={list(line)} has {len(line)} qubits, but {length} take part in gates")
        best_part = best_stretch(device.graph, line, length, gates_per_coupler).places
        return Lines([best_part], [in_gates])

    path = best_path(device.graph, length, gates_per_coupler, deadline)
    if len(path) == length:
        return Lines([path], [in_gates])

    if len(qubit_sets) > 1:
        paths = _disjoint_paths(device, [len(qubits) for qubits in qubit_sets], gates_per_coupler, deadline)
        if paths is not None:
            return Lines(paths, qubit_sets)
    raise NoLineError(
        f"the circuit needs a line of {length} qubits, but the longest path of working couplers found on "
        f"this device has {len(path)}."
    )


def _disjoint_paths(
    device: Device, lengths: Sequence[int], gates_per_coupler: float, deadline: float
) -> list[list[int]] | None:
    """Take a path of each length in turn from what is left of the device. Return ``None`` if one is not found."""
    paths = []
    for length in lengths:
        path = best_path(device.graph, length, gates_per_coupler, deadline)
        if len(path) < length:
            return None
        paths.append(path)
        device = device.without(path)
    return paths
