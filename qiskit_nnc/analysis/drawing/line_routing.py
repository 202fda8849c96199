"""Read a solution or a routed circuit as gates and SWAPs on neighbouring positions of a line."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Qubit

from qiskit_nnc.analysis.drawing.traffic import Coupler, placed_steps
from qiskit_nnc.model.solution import Solution
from qiskit_nnc.model.topology import Graph

_NOT_A_LINE = "plot_braid draws a routing on a line, and this one is on a graph; draw it with plot_device"


class Step(NamedTuple):
    """A gate or a SWAP on the positions ``position`` and ``position + 1``."""

    position: int
    is_swap: bool


class LineRouting(NamedTuple):
    """A routing on a line.

    Attributes:
        initial_order: the qubit that starts at each position, or ``ANY`` for an empty one.
        steps: the gates and SWAPs, in the order in which they run.
    """

    initial_order: list[int]
    steps: list[Step]

    @property
    def num_swaps(self) -> int:
        return sum(1 for step in self.steps if step.is_swap)


def line_routing_of(routed: Solution | QuantumCircuit) -> LineRouting:
    """Return the routing in a solution or a circuit. Raises ``ValueError`` if it has none, or none on a line."""
    if isinstance(routed, Solution):
        return _of_solution(routed)
    return _of_circuit(routed)


def _of_solution(solution: Solution) -> LineRouting:
    used_couplers = {coupler for coupler, _ in placed_steps(solution)}
    place_at = _places_in_line(len(solution.initial_order), used_couplers)
    position_of = {place: position for position, place in enumerate(place_at)}

    steps = []
    for (first, second), is_swap in placed_steps(solution):
        steps.append(Step(min(position_of[first], position_of[second]), is_swap))
    return LineRouting([solution.initial_order[place] for place in place_at], steps)


def _places_in_line(num_places: int, couplers: set[Coupler]) -> list[int]:
    """Order the places so that each coupler joins neighbours. Couplers may form several lines, which are chained."""
    if all(higher == lower + 1 for lower, higher in couplers):
        return list(range(num_places))

    graph = Graph.of(num_places, couplers)
    ordered_places = []
    for component in graph.islands:
        line = graph.within(component).line
        if line is None:
            raise ValueError(_NOT_A_LINE)
        ordered_places += [component[index] for index in line]
    return ordered_places


def _of_circuit(circuit: QuantumCircuit) -> LineRouting:
    """Read a circuit that this package has routed. Its report says which places form the line."""
    report = circuit.metadata.get("nnc") if isinstance(circuit, QuantumCircuit) else None
    if report is None or circuit.layout is None:
        raise ValueError("plot_braid needs a Solution, or a circuit that qiskit-nnc has routed")
    if report["line"] is None and report.get("topology") == "device":
        raise ValueError(_NOT_A_LINE)

    place_at: Sequence[int] = report["line"] or range(circuit.num_qubits)
    position_of = {circuit.qubits[place]: position for position, place in enumerate(place_at)}
    steps = []
    for instruction in circuit.data:
        if len(instruction.qubits) > 1 and instruction.name != "barrier":
            steps.append(_step_of(instruction, position_of))

    qubit_on = {place: qubit for qubit, place in enumerate(circuit.layout.initial_index_layout())}
    routing = LineRouting([qubit_on[place] for place in place_at], steps)
    if routing.num_swaps < report["swaps"]:
        raise ValueError("the circuit's SWAPs have been translated away; draw the output of NNCRouting itself")
    return routing


def _step_of(instruction: CircuitInstruction, position_of: Mapping[Qubit, int]) -> Step:
    """Return the step of an instruction on several qubits, which must be a gate on two neighbours in the line."""
    is_two_qubit_gate = len(instruction.qubits) == 2 and not instruction.is_control_flow()
    if is_two_qubit_gate and all(qubit in position_of for qubit in instruction.qubits):
        lower, higher = sorted(position_of[qubit] for qubit in instruction.qubits)
        if higher == lower + 1:
            return Step(lower, is_swap=instruction.name == "swap")
    raise ValueError(f"plot_braid draws gates along one line, and cannot draw this {instruction.name!r}")
