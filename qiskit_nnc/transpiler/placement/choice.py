"""Choose the region for a circuit, and the dead parts that it cannot do without."""

from typing import NamedTuple

from qiskit_nnc.model.islands import connected_sets, packed
from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.placement.lines import NoLineError, check_line, free_lines, pinned_lines
from qiskit_nnc.transpiler.placement.region import Pairs, Region, WholeDevice
from qiskit_nnc.transpiler.settings.presets import Preset

_ILP_REMEDY = " routing_method='nnc' routes on the whole device where it finds no line."


class Choice(NamedTuple):
    """``no_line`` says why the region is the whole device, if a line was asked for."""

    region: Region
    device: Device
    no_line: str | None = None


def fits(device: Device, pairs: Pairs) -> bool:
    """Whether every gate is on a usable coupler as it is."""
    return bool((device.graph.rows_of(list(pairs)) >= 0).all())


def choose_region(
    device: Device, pairs: Pairs, num_gates: int, pinned: bool, preset: Preset, deadline: float
) -> Choice:
    """``pairs`` are the qubits that must be able to meet, named by the places on which they arrive."""
    options = preset.options
    if options.line is not None:
        device = device.fully_revived()
        check_line(device, options.line)
    else:
        device = _revived_as_needed(device, pairs, pinned)
    is_line = device.graph.line is not None
    if options.topology == "device" and (preset.is_balanced or not is_line):
        return Choice(WholeDevice(device.graph), device)
    try:
        if pinned:
            return Choice(pinned_lines(device, pairs, options.line, deadline), device)
        return Choice(free_lines(device, pairs, num_gates, options.line, deadline), device)
    except NoLineError as error:
        if options.line is not None:
            raise
        if options.engine_used == "ilp":
            raise NoLineError(f"{error} Name a path with the line option, or leave the ILP:{_ILP_REMEDY}") from None
        return Choice(WholeDevice(device.graph), device, str(error))


def _revived_as_needed(device: Device, pairs: Pairs, pinned: bool) -> Device:
    """Where the working islands cannot hold the circuit, dead couplers join them; dead qubits come last."""
    islands = device.graph.island_of[device.whole.couplers]
    bridges = device.whole.couplers[islands[:, 0] != islands[:, 1]].tolist()
    for added in ((), [pair for pair in bridges if device.dead_qubits.isdisjoint(pair)], bridges):
        revived = device.with_revived(added) if added else device
        if _can_hold(revived, pairs, pinned):
            return revived
    if pinned:
        a, b = min(pair for pair in pairs if len(set(revived.graph.island_of[list(pair)])) > 1)
        raise NoLineError(
            f"a gate acts on qubits {a} and {b}, which no couplers connect. "
            "Change the layout, or leave initial_layout and layout_method unset."
        )
    sizes = [len(qubits) for qubits in connected_sets(list(pairs))]
    raise NoLineError(
        f"gates connect {sum(sizes)} qubits, {sizes[0]} of them in one set, and no way was found to fit them onto "
        f"the device, whose largest connected part has {len(revived.graph.islands[0])}. Use a larger device."
    )


def _can_hold(device: Device, pairs: Pairs, pinned: bool) -> bool:
    graph = device.graph
    if pinned:
        return all(graph.island_of[a] == graph.island_of[b] for a, b in pairs)
    return packed([len(own) for own in connected_sets(list(pairs))], [len(own) for own in graph.islands]) is not None
