"""Run Qiskit's SABRE on an outline of the circuit, and read its SWAPs back as a routing."""

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from qiskit.circuit import Barrier, Clbit, Instruction, Measure, QuantumRegister
from qiskit.circuit.library import CXGate, XGate
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import BarrierBeforeFinalMeasurements, SabreLayout, SabreSwap

from qiskit_nnc.circuits.qiskit_internals import as_directive
from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.interface import routing_from_swaps
from qiskit_nnc.transpiler.reading.units import Unit
from qiskit_nnc.transpiler.sabre.setting import Setting

_MOST_FOR_SAME_TIES = 50_000


class Outcome(NamedTuple):
    """SABRE's circuit, the wire at each position in it, and the wire of the outline that starts there."""

    dag: DAGCircuit
    wires: Sequence[int]
    starts: Sequence[int]

    @property
    def swaps(self) -> int:
        return self.dag.count_ops().get("swap", 0)


class Sabre:
    """The outline has no SWAP of its own, so every SWAP in an outcome is one that SABRE added."""

    def __init__(
        self, problem: Problem, units: Sequence[Unit], number_of: Mapping[int, int], setting: Setting, seed: int
    ) -> None:
        self._problem, self._units, self._setting, self._seed = problem, units, setting, seed
        self._number_on = {wire: number_of[qubit] for qubit, wire in setting.wire_of.items() if qubit in number_of}

    @cached_property
    def outline(self) -> DAGCircuit:
        return _outline(self._units, self._setting, self._problem.sequential)

    @property
    def swaps_to_unshuffle(self) -> int:
        """About how many more SWAPs a pass needs from a random order than from a good one."""
        n = self._problem.num_qubits
        return n**2 // 4 if len(self._setting.couplers) <= len(self._setting.wires) else int(n**1.5)

    def swap(self, wires: Sequence[int], trials: int) -> Outcome:
        """Route from the layout that has these wires at the positions."""
        router = SabreSwap(self._coupling(wires), heuristic="decay", seed=self._seed, trials=trials)
        return Outcome(router.run(self.outline), wires, wires)

    def layout(self, trials: int) -> Outcome:
        wires, dag, iterations = self._setting.wires, self.outline, self._setting.effort.iterations
        router = SabreLayout(
            self._coupling(wires), seed=self._seed, max_iterations=iterations, swap_trials=trials, layout_trials=trials
        )
        routed = router.run(dag)
        start_on = {router.property_set["layout"][bit]: wire for wire, bit in enumerate(dag.qubits)}
        return Outcome(routed, wires, [start_on[wire] for wire in wires])

    def order_on(self, wires: Sequence[int]) -> Ints:
        """The problem's order with these wires at the positions."""
        numbers = [self._number_on[wire] for wire in wires if wire in self._number_on]
        if not self._setting.places:
            return ints(numbers)
        order = ints(self._setting.base_order)
        order[self._setting.places] = numbers
        return order

    def read(self, outcome: Outcome) -> Routing:
        """Replay SABRE's SWAPs among the problem's qubits; the gates follow as they become adjacent."""
        bits, order = outcome.dag.qubits, self.order_on(outcome.starts)
        number_at = {
            bits[wire]: self._number_on.get(start) for wire, start in zip(outcome.wires, outcome.starts, strict=True)
        }
        place_of = {number: place for place, number in enumerate(order.tolist())}
        swaps = []
        for node in outcome.dag.named_nodes("swap"):
            one, other = node.qargs
            a, b = number_at[other], number_at[one] = number_at[one], number_at[other]
            if a is not None and b is not None:
                places = place_of[a], place_of[b] = place_of[b], place_of[a]
                swaps.append(places)
        return routing_from_swaps(self._problem, order, swaps)

    def _coupling(self, wires: Sequence[int]) -> CouplingMap:
        return CouplingMap([(wires[a], wires[b]) for pair in self._setting.couplers for a, b in (pair, pair[::-1])])


def _outline(units: Sequence[Unit], setting: Setting, sequential: bool) -> DAGCircuit:
    """The circuit with a CX for each gate. Even its one-qubit gates bear on how SABRE breaks ties."""
    dag = DAGCircuit()
    dag.add_qreg(QuantumRegister(len(setting.wires), "q"))
    bits, plain = dag.qubits, (None, XGate(), CXGate())
    bit_of, clbit_of = {qubit: bits[wire] for qubit, wire in setting.wire_of.items()}, dict[Hashable, Clbit]()

    def add(qubits: Sequence[int], classical: Sequence[Hashable], is_gate: bool) -> None:
        wires = [bit_of[qubit] for qubit in qubits if qubit in bit_of]
        if not classical and len(wires) == len(qubits):
            dag.apply_operation_back(plain[len(wires)] if is_gate else Barrier(len(wires)), wires, check=False)
            return
        others = [*classical, *(qubit for qubit in qubits if qubit not in bit_of)]
        for wire in others:
            if wire not in clbit_of:
                clbit_of[wire] = Clbit()
                dag.add_clbits([clbit_of[wire]])
        if len(wires) == len(others) == 1:
            operation = Measure()
        else:
            operation = Instruction("marker", len(wires), len(others), [])
            operation = operation if is_gate else as_directive(operation)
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
        elif unit.qubits and unit.qubits[0] in bit_of and len(units) <= _MOST_FOR_SAME_TIES:
            add(unit.qubits, (), unit.instructions[0].operation.name != "barrier")
    return dag if dag.count_ops().keys() <= {"x", "cx"} else BarrierBeforeFinalMeasurements("final").run(dag)
