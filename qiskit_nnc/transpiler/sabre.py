"""SABRE's routing as the first incumbent, run as at optimization level 3 where time allows."""

import os
import random
import time
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from qiskit.circuit import Barrier, Clbit, Instruction, Measure, QuantumRegister
from qiskit.circuit.library import CXGate, XGate
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import BarrierBeforeFinalMeasurements, SabreLayout, SabreSwap

from qiskit_nnc.problem import Ints, Problem, ints
from qiskit_nnc.routing import Routing
from qiskit_nnc.solvers.clock import Clock
from qiskit_nnc.solvers.reductions import in_listing_order
from qiskit_nnc.solvers.replay import replay_swaps
from qiskit_nnc.transpiler.units import Unit

FULL_TRIALS = 20
ITERATIONS = 4
_EXTRA_LAYOUT_TRIALS = 3  # SabreLayout always adds these
_ALWAYS_AFFORDABLE_SECONDS = 0.02
_MOST_FOR_SAME_TIES = 50_000
_STALLS_IN_A_LAYOUT = 2.5  # of SabreLayout's extra trials, some start from the circuit's own numbering
_FULL_SHARE = 0.6  # of the time left, the most that the full set of trials may be expected to take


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


@dataclass(frozen=True)
class SabreStart:
    routing: Routing
    trials: int

    @property
    def swaps(self) -> int | None:
        return self.routing.swaps if self.trials else None


def sabre_start(
    problem: Problem,
    units: Sequence[Unit],
    number_of: Mapping[int, int],
    stage: Stage,
    seed: int,
    clock: Clock,
) -> SabreStart:
    """Time one pass, then run the full set of trials if that fits, and fewer if not."""
    problem = replace(problem, groups=None)
    plain = in_listing_order(problem)
    pinned, stall = problem.initial_order is not None, _stall_seconds(problem, plain)
    if plain.swaps * (0.5 + problem.num_qubits / 400) * 1e-6 + pinned * stall > max(1.0, clock.remaining):
        return SabreStart(plain, 0)
    sabre = _Sabre(problem, units, number_of, stage, seed)
    # Layout trials start from random orders, so only a pass from such an order predicts their time.
    line = list(stage.line) if pinned else random.Random(0).sample(list(stage.line), len(stage.line))
    started = time.monotonic()
    results = [sabre.swap(line, 1)]
    one_pass = time.monotonic() - started
    extra, passes_each = (0, 1) if pinned else (_EXTRA_LAYOUT_TRIALS, 2 * ITERATIONS + 2)
    # Later passes share the set-up of the first, and the cores unless Qiskit is running a list in parallel.
    cores = 1 if os.environ.get("QISKIT_IN_PARALLEL") == "TRUE" else min(2, os.cpu_count() or 1)
    trial_seconds, trials = 0.9 * one_pass * passes_each / cores, 1
    overhead = 0.0 if pinned else _STALLS_IN_A_LAYOUT * stall

    def affordable(count: int, share: float) -> bool:
        seconds = (count + extra) * trial_seconds + overhead
        return seconds <= max(_ALWAYS_AFFORDABLE_SECONDS, share * clock.remaining)

    if not pinned and not affordable(FULL_TRIALS, _FULL_SHARE) and affordable(1, 0.25):
        # On a structured circuit the later passes are far shorter than the first, so time a whole trial.
        started = time.monotonic()
        results.append(sabre.layout(1))
        trial_seconds, overhead = 1.1 * (time.monotonic() - started) / (1 + extra), 0.0
    if affordable(FULL_TRIALS, _FULL_SHARE):
        trials = FULL_TRIALS
        results.append(sabre.swap(line, trials) if pinned else sabre.layout(trials))
    if stage.arriving is not None:
        seconds = one_pass + _stall_seconds(problem, in_listing_order(problem, sabre.order_on(stage.arriving)))
        if 4 * seconds < clock.remaining:
            results.append(sabre.swap(stage.arriving, FULL_TRIALS if 150 * seconds < clock.remaining else 1))
    return SabreStart(sabre.read(*min(results, key=lambda result: result[0].count_ops().get("swap", 0))), trials)


def _stall_seconds(problem: Problem, plain: Routing) -> float:
    """What a pass of SABRE may lose when it starts in the order of ``plain``, a routing in listing order.

    On hundreds of qubits, a pass from a regular order can take forty times as long for each SWAP as
    one from a random order. These are two measured envelopes; the second is for gates that are local.
    """
    return problem.num_qubits * min(6e-9 * problem.num_gates * problem.num_qubits, 2e-7 * plain.swaps)


_Result = tuple[DAGCircuit, Sequence[int], dict[int, int]]
"""SABRE's circuit, its line, and the index that starts at each place on the line."""


class _Sabre:
    """Runs SABRE on a skeleton of the circuit, in which every SWAP is one that SABRE added."""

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
