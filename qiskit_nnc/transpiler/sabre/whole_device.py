"""A quick run of SABRE on the whole device, to tell what routing on one line of it has cost.

The result serves only for a note in the report. SABRE cannot be interrupted, so it runs only if it is sure to be quick.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from qiskit_nnc.model.options import Options
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.interface import Clock
from qiskit_nnc.transpiler.placement.region import qubits_in
from qiskit_nnc.transpiler.reading.instructions import Block, Instruction, Kind
from qiskit_nnc.transpiler.reading.problems import problem_of
from qiskit_nnc.transpiler.reading.units import Unit
from qiskit_nnc.transpiler.sabre.compact import compact_part
from qiskit_nnc.transpiler.sabre.runner import Outcome, Sabre
from qiskit_nnc.transpiler.sabre.setting import Arrival, Effort, graph_setting
from qiskit_nnc.transpiler.sabre.timing import layout_set_up_seconds, set_up_seconds

_EFFORT = Effort(swap_trials=4, layout_trials=1, iterations=2)

# A generous estimate of the time that the trials from one layout take, for each gate and each qubit that is in gates.
_SECONDS_PER_GATE_AND_QUBIT = 1e-6
# A search for a layout takes so many times as long.
_LAYOUT_SEARCH_FACTOR = 4
# The run is made if it fits this share of the time that is left, or these seconds.
_SHARE_OF_TIME = 0.15
_ALWAYS_AFFORDABLE_SECONDS = 0.05

# A circuit with a free layout is shown no more places than the larger of these allows, since it would use no others.
_PLACES_PER_QUBIT = 2
_PLACES_ALWAYS_SHOWN = 200


class _View(NamedTuple):
    """What SABRE is shown of the device.

    Attributes:
        graph: the whole device, or a part of it with its places renumbered.
        qubits: the circuit's qubits that share those places, one for each.
        arrival: how the circuit arrived, as far as that holds on ``graph``.
    """

    graph: Graph
    qubits: list[int]
    arrival: Arrival


def swaps_on_whole_device(block: Block, graph: Graph, arrival: Arrival, seed: int, clock: Clock) -> int | None:
    """The SWAPs that SABRE needs for a circuit's two-qubit gates, leaving aside all its other operations.

    The result is ``None`` if there are no such gates, if control flow needs routing inside, or if there is no time.
    """
    gates = [instruction for instruction in block.instructions if instruction.kind is Kind.GATE]
    if not gates or not all(instruction.is_opaque for instruction in block.instructions):
        return None

    in_gates = qubits_in(block.pairs)
    view = _view_of(graph, in_gates, arrival)
    seconds = _predicted_seconds(view, num_gates=len(gates), num_qubits=len(in_gates))
    if seconds > max(_ALWAYS_AFFORDABLE_SECONDS, _SHARE_OF_TIME * clock.remaining):
        return None
    return _run(gates, view, seed).swaps


def _view_of(graph: Graph, in_gates: set[int], arrival: Arrival) -> _View:
    """Show a compact part of a large device if the circuit is free to move there, and otherwise all of it."""
    all_qubits = list(range(graph.num_places))
    most_places = max(_PLACES_ALWAYS_SHOWN, _PLACES_PER_QUBIT * len(in_gates))
    part = None
    if not arrival.pinned and graph.num_places > most_places:
        part = compact_part(graph.network, most_places)
    if part is None:
        return _View(graph, all_qubits, arrival)

    idle = [qubit for qubit in all_qubits if qubit not in in_gates]
    qubits = (sorted(in_gates) + idle)[:most_places]
    return _View(graph.within(sorted(part)), qubits, replace(arrival, has_layout=False))


def _predicted_seconds(view: _View, num_gates: int, num_qubits: int) -> float:
    routing_seconds = num_gates * num_qubits * _SECONDS_PER_GATE_AND_QUBIT
    if view.arrival.pinned or view.arrival.has_layout:
        return routing_seconds + set_up_seconds(view.graph.num_places)
    return _LAYOUT_SEARCH_FACTOR * routing_seconds + layout_set_up_seconds(view.graph.num_places)


def _run(gates: Sequence[Instruction], view: _View, seed: int) -> Outcome:
    """Route the gates from the layout in which they arrive, or search for a layout if there is none."""
    units = [Unit([gate], pair=gate.qubits, qubits=gate.qubits) for gate in gates]
    number_of = {qubit: number for number, qubit in enumerate(view.qubits)}
    problem = replace(problem_of(units, number_of, Options()), topology=view.graph)
    setting = graph_setting(replace(view.arrival, effort=_EFFORT), problem, view.qubits, view.graph)
    sabre = Sabre(problem, units, number_of, setting, seed)

    layout = setting.wires if view.arrival.pinned else setting.arriving
    if layout is None:
        return sabre.layout(_EFFORT.layout_trials)
    return sabre.swap(layout, _EFFORT.swap_trials)
