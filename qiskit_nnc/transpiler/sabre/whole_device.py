"""A quick run of SABRE on the whole device, to tell what routing on one line of it has cost.

The result serves only for a note in the report. SABRE cannot be interrupted, so it runs only if it is sure to be quick.
"""

from dataclasses import replace

from qiskit_nnc.model.options import Options
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.interface import Clock
from qiskit_nnc.transpiler.reading.instructions import Block, Kind
from qiskit_nnc.transpiler.reading.problems import problem_of
from qiskit_nnc.transpiler.reading.units import Unit
from qiskit_nnc.transpiler.sabre.compact import compact_part
from qiskit_nnc.transpiler.sabre.runner import Sabre
from qiskit_nnc.transpiler.sabre.setting import Arrival, Effort, graph_setting, layout_set_up_seconds, set_up_seconds

_EFFORT = Effort(swap_trials=4, layout_trials=1, iterations=2)
_SECONDS_PER_GATE_AND_QUBIT = 1e-6  # generous; for the trials from one layout
_PASSES_IN_A_LAYOUT = 4
_SHARE = 0.15  # of the time that is left
_ALWAYS_AFFORDABLE_SECONDS = 0.05
# A free circuit is shown no more places than the larger of these, since it would use no others.
_PLACES_PER_QUBIT = 2
_PLACES_ALWAYS_SHOWN = 200


def swaps_on_whole_device(block: Block, graph: Graph, arrival: Arrival, seed: int, clock: Clock) -> int | None:
    """The SWAPs that SABRE needs, or ``None`` where there is routing inside control flow, or no time."""
    gates = [instruction for instruction in block.instructions if instruction.kind is Kind.GATE]
    if not gates or not all(instruction.is_opaque for instruction in block.instructions):
        return None
    active = sorted({qubit for pair in block.pairs for qubit in pair})
    qubits = list(range(graph.num_places))
    most_places = max(_PLACES_ALWAYS_SHOWN, _PLACES_PER_QUBIT * len(active))
    if not arrival.pinned and graph.num_places > most_places and (part := compact_part(graph.network, most_places)):
        graph = graph.within(sorted(part))
        idle = sorted(set(qubits).difference(active))
        qubits = (active + idle)[:most_places]
        arrival = replace(arrival, has_layout=False)

    seconds = len(gates) * len(active) * _SECONDS_PER_GATE_AND_QUBIT
    if arrival.pinned or arrival.has_layout:
        seconds += set_up_seconds(graph.num_places)
    else:
        seconds = _PASSES_IN_A_LAYOUT * seconds + layout_set_up_seconds(graph.num_places)
    if seconds > max(_ALWAYS_AFFORDABLE_SECONDS, _SHARE * clock.remaining):
        return None

    units = [Unit([gate], gate.qubits, gate.qubits) for gate in gates]
    number_of = {qubit: number for number, qubit in enumerate(qubits)}
    problem = replace(problem_of(units, number_of, Options()), topology=graph)
    setting = graph_setting(replace(arrival, effort=_EFFORT), problem, qubits, graph)
    sabre = Sabre(problem, units, number_of, setting, seed)
    wires = setting.wires if arrival.pinned else setting.arriving
    outcome = sabre.layout(_EFFORT.layout_trials) if wires is None else sabre.swap(wires, _EFFORT.swap_trials)
    return outcome.swaps
