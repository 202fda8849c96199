"""Choose the region on which a circuit is routed, and the dead couplers that it cannot do without.

The circuit's qubits are named by the *places*, or device qubits, on which they arrive. An *island* is a set of places
that usable couplers connect. SWAPs cannot move a qubit from one island to another.
"""

from typing import NamedTuple

from qiskit_nnc.model.islands import connected_sets, packed
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.placement.lines import NoLineError, check_line, free_lines, pinned_lines
from qiskit_nnc.transpiler.placement.region import Pairs, Region, WholeDevice
from qiskit_nnc.transpiler.settings.presets import Preset

_ILP_REMEDY = (
    "Name a path with the line option, or leave the ILP: "
    "routing_method='nnc' routes on the whole device where it finds no line."
)


class Choice(NamedTuple):
    """Where a circuit is to be routed.

    Attributes:
        device: the device, with any dead couplers revived that the region needs.
        no_line: if a line was asked for but the region is the whole device, a sentence that says why.
    """

    region: Region
    device: Device
    no_line: str | None = None


def fits(device: Device, pairs: Pairs) -> bool:
    """Whether every gate is on a usable coupler as it is."""
    rows = device.graph.rows_of(list(pairs))
    return bool((rows >= 0).all())


def choose_region(
    device: Device, pairs: Pairs, num_gates: int, pinned: bool, preset: Preset, deadline: float
) -> Choice:
    """Choose a line or the whole device, as the options ask. It raises ``NoLineError`` if the circuit cannot fit.

    Args:
        device: the device for this circuit.
        pairs: the qubits that must be able to become adjacent. There must be at least one pair.
        num_gates: the circuit's two-qubit gates, by which a line's couplers are weighed against its readouts.
        pinned: whether the qubits must start where they arrive.
        preset: the options.
        deadline: the reading of ``time.monotonic`` at which to stop searching for a line.
    """
    options = preset.options
    if options.line is not None:
        device = device.fully_revived()  # The user's line is used even where it is dead.
        check_line(device, options.line)
    else:
        device = _revived_as_needed(device, pairs, pinned=pinned)

    # A device that is a line goes to the line's own engines, unless routings rank by a balance, which those cannot do.
    is_line = device.graph.line is not None
    if options.topology == "device" and (preset.is_balanced or not is_line):
        return Choice(WholeDevice(device.graph), device)

    try:
        if pinned:
            lines = pinned_lines(device, pairs, options.line, deadline)
        else:
            lines = free_lines(device, pairs, num_gates, options.line, deadline)
    except NoLineError as error:
        if options.line is not None:
            raise
        if options.engine_used == "ilp":
            raise NoLineError(f"{error} {_ILP_REMEDY}") from None
        return Choice(WholeDevice(device.graph), device, no_line=str(error))
    return Choice(lines, device)


def _revived_as_needed(device: Device, pairs: Pairs, *, pinned: bool) -> Device:
    """The device itself if its islands can hold the circuit, or else with dead couplers revived that join them.

    The couplers between working qubits are tried first, and those of dead qubits only if that is not enough.
    """
    if _can_hold(device.graph, pairs, pinned=pinned):
        return device

    bridges = _couplers_between_islands(device)
    bridges_of_working_qubits = [bridge for bridge in bridges if device.dead_qubits.isdisjoint(bridge)]
    for couplers in (bridges_of_working_qubits, bridges):
        revived = device.with_revived(couplers)
        if _can_hold(revived.graph, pairs, pinned=pinned):
            return revived

    if pinned:
        raise _pinned_apart_error(revived.graph, pairs)
    raise _no_room_error(revived.graph, pairs)


def _couplers_between_islands(device: Device) -> list[list[int]]:
    """The dead couplers whose two ends are on different islands."""
    couplers = device.whole.couplers
    first_islands, second_islands = device.graph.island_of[couplers].T
    return couplers[first_islands != second_islands].tolist()


def _can_hold(graph: Graph, pairs: Pairs, *, pinned: bool) -> bool:
    """Whether the two qubits of every pair are on one island or, if the layout is free, can be put on one."""
    if pinned:
        return not _pairs_across_islands(graph, pairs)
    island_sizes = [len(places) for places in graph.islands]
    return packed(_set_sizes(pairs), island_sizes) is not None


def _pairs_across_islands(graph: Graph, pairs: Pairs) -> list[tuple[int, int]]:
    return [(first, second) for first, second in pairs if graph.island_of[first] != graph.island_of[second]]


def _set_sizes(pairs: Pairs) -> list[int]:
    """The size of each set of qubits that the pairs connect, largest first."""
    return [len(qubits) for qubits in connected_sets(list(pairs))]


def _pinned_apart_error(graph: Graph, pairs: Pairs) -> NoLineError:
    first, second = min(_pairs_across_islands(graph, pairs))
    return NoLineError(
        f"a gate acts on qubits {first} and {second}, which no couplers connect. "
        "Change the layout, or leave initial_layout and layout_method unset."
    )


def _no_room_error(graph: Graph, pairs: Pairs) -> NoLineError:
    set_sizes = _set_sizes(pairs)
    largest_island = graph.islands[0]
    return NoLineError(
        f"gates connect {sum(set_sizes)} qubits, {max(set_sizes)} of them in one set, and no way was found to fit "
        f"them onto the device, whose largest connected part has {len(largest_island)}. Use a larger device."
    )
