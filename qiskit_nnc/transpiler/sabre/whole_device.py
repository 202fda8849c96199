"""A quick run of SABRE on the whole device, to tell what routing on one line of it has cost."""

from dataclasses import replace

from qiskit_nnc.model.options import Options
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.interface import Clock
from qiskit_nnc.transpiler.reading.instructions import Block, Kind
from qiskit_nnc.transpiler.reading.problems import problem_of
from qiskit_nnc.transpiler.reading.units import Unit
from qiskit_nnc.transpiler.sabre.runner import Sabre
from qiskit_nnc.transpiler.sabre.setting import Arrival, Effort, graph_setting

_TRIALS = 4
_SECONDS_PER_GATE_AND_QUBIT, _PASSES_IN_A_LAYOUT = 1e-6, 4  # generous; for the trials from one layout
_SHARE = 0.15
_ALWAYS_AFFORDABLE_SECONDS = 0.05


def swaps_on_whole_device(block: Block, graph: Graph, arrival: Arrival, seed: int, clock: Clock) -> int | None:
    """``None`` where there is routing inside control flow, or no time."""
    if not all(instruction.is_opaque for instruction in block.instructions):
        return None
    gates = [i for i in block.instructions if i.kind is Kind.GATE]
    has_order = arrival.pinned or arrival.has_layout
    seconds = len(gates) * len({qubit for pair in block.pairs for qubit in pair}) * _SECONDS_PER_GATE_AND_QUBIT
    if not gates or seconds * (1 if has_order else _PASSES_IN_A_LAYOUT) > max(
        _ALWAYS_AFFORDABLE_SECONDS, _SHARE * clock.remaining
    ):
        return None
    units, places = [Unit([gate], gate.qubits, gate.qubits) for gate in gates], range(graph.num_places)
    number_of = {place: place for place in places}
    problem = replace(problem_of(units, number_of, Options()), topology=graph)
    setting = graph_setting(replace(arrival, effort=Effort(_TRIALS, 1, 2)), problem, places, graph)
    sabre, wires = (
        Sabre(problem, units, number_of, setting, seed),
        setting.wires if arrival.pinned else setting.arriving,
    )
    return (sabre.layout(1) if wires is None else sabre.swap(wires, _TRIALS)).swaps
