"""Run Qiskit's SABRE on a skeleton of the circuit, and read its SWAPs back as a routing."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from qiskit.circuit import Barrier, Clbit, Instruction, Measure, QuantumRegister
from qiskit.circuit.library import CXGate, XGate
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import BarrierBeforeFinalMeasurements, SabreLayout, SabreSwap

from qiskit_nnc.model.problem import Ints, Problem, ints
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.line.replay import replay_swaps
from qiskit_nnc.transpiler.reading.units import Unit

ITERATIONS = 4
_MOST_FOR_SAME_TIES = 50_000


@dataclass(frozen=True)
class Stage:
    """Where SABRE runs. Its result depends on how qubits are numbered, so this copies the user's numbers.

    Attributes:
        wire_of: SABRE's index for each qubit that it should see.
        line: SABRE's indices along its line.
        arriving: SABRE's indices in the order that the layout stage chose, if it chose one.
    """

    wire_of: Mapping[int, int]
    line: Sequence[int]
    arriving: Sequence[int] | None = None


_Result = tuple[DAGCircuit, Sequence[int], dict[int, int]]
"""SABRE's circuit, its line, and the index that starts at each place on the line."""


class Sabre:
    """The skeleton has no SWAP of its own, so every SWAP in a result is one that SABRE added."""

    def __init__(
        self, problem: Problem, units: Sequence[Unit], number_of: Mapping[int, int], stage: Stage, seed: int
    ) -> None:
        self._problem, self._stage, self._seed = problem, stage, seed
        self._number_at = {stage.wire_of[qubit]: number for qubit, number in number_of.items()}
        self._dag = _skeleton(units, stage, problem.sequential)

    def swap(self, line: Sequence[int], trials: int) -> _Result:
        router = SabreSwap(_coupling(line), heuristic="decay", seed=self._seed, trials=trials)
        return router.run(self._dag), line, {place: place for place in line}

    def layout(self, trials: int) -> _Result:
        line = self._stage.line
        router = SabreLayout(
            _coupling(line),
            seed=self._seed,
            max_iterations=ITERATIONS,
            swap_trials=trials,
            layout_trials=trials,
        )
        routed = router.run(self._dag)
        layout = router.property_set["layout"]
        return routed, line, {layout[bit]: index for index, bit in enumerate(self._dag.qubits)}

    def order_on(self, line: Sequence[int]) -> Ints:
        """The problem's qubits along a line of SABRE's indices."""
        return ints([self._number_at[index] for index in line if index in self._number_at])

    def read(self, routed: DAGCircuit, line: Sequence[int], index_at: dict[int, int]) -> Routing:
        """Replay SABRE's SWAPs among the problem's qubits; the gates follow as they become adjacent."""
        bits = routed.qubits
        number_on = {bits[place]: self._number_at.get(index_at[place]) for place in line}
        order = [number for number in number_on.values() if number is not None]
        position_of = {number: position for position, number in enumerate(order)}
        lefts = []
        for node in routed.named_nodes("swap"):
            one, other = node.qargs
            a, b = number_on[other], number_on[one] = number_on[one], number_on[other]
            if a is not None and b is not None:
                position_of[a], position_of[b] = position_of[b], position_of[a]
                lefts.append(min(position_of[a], position_of[b]))
        return replay_swaps(self._problem, order, lefts)


def _skeleton(units: Sequence[Unit], stage: Stage, sequential: bool) -> DAGCircuit:
    """The circuit with a CX for each gate. Even its one-qubit gates bear on how SABRE breaks ties."""
    dag = DAGCircuit()
    dag.add_qreg(QuantumRegister(len(stage.line), "q"))
    bits, plain = dag.qubits, (None, XGate(), CXGate())
    clbit_of: dict[Hashable, Clbit] = {}

    def add(qubits: Sequence[int], classical: Sequence[Hashable], is_gate: bool) -> None:
        wires = [bits[stage.wire_of[qubit]] for qubit in qubits if qubit in stage.wire_of]
        others = [*classical, *(qubit for qubit in qubits if qubit not in stage.wire_of)]
        for wire in others:
            if wire not in clbit_of:
                clbit_of[wire] = Clbit()
                dag.add_clbits([clbit_of[wire]])
        if not others:
            operation = plain[len(wires)] if is_gate else Barrier(len(wires))
        elif len(wires) == len(others) == 1:
            operation = Measure()
        else:
            operation = Instruction("marker", len(wires), len(others), [])
            operation._directive = not is_gate
        dag.apply_operation_back(operation, wires, [clbit_of[wire] for wire in others], check=False)

    for unit in units:
        if sequential:
            if unit.pair is not None:
                add(unit.pair, ["listing"], True)
        elif unit.pair is not None and len(unit.qubits) > 2:
            for qubits, is_gate in ((unit.qubits, False), (unit.pair, True), (unit.qubits, False)):
                add(qubits, unit.classical, is_gate)
        elif len(unit.qubits) + len(unit.classical) > 1:
            add(unit.qubits, unit.classical, unit.pair is not None)
        elif unit.qubits and unit.qubits[0] in stage.wire_of and len(units) <= _MOST_FOR_SAME_TIES:
            add(unit.qubits, (), unit.instructions[0].operation.name != "barrier")
    return BarrierBeforeFinalMeasurements("final").run(dag)


def _coupling(line: Sequence[int]) -> CouplingMap:
    return CouplingMap([edge for a, b in pairwise(line) for edge in ((a, b), (b, a))])
