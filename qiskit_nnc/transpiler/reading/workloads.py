"""From units to the *workload*: the device's own operations that the circuit will become.

A problem holds only what decides whether a routing is valid. To estimate a routing's errors and duration, one also
needs the *native* gates of each two-qubit gate, and the *local* operations, which need no adjacency: one-qubit gates,
measurements, resets, delays and fences. On a device with CZ, RZ and SX, at optimization level 2, the circuit ::

    h 0;  t 0;  cz 0 1;  measure 1

has one native CZ and two local operations. The first is a single pulse on qubit 0, since Qiskit will merge the H with
the T, and the T takes no pulse. The second is the measurement of qubit 1.

Each operation is given as a *kind*, which is a row in the device's table of rates, and an amount of that kind. The
kinds are those of ``placement/natives``, and the arrays are described in ``model/workload``.
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Gate, Operation, ParameterExpression
from qiskit.circuit.library import UnitaryGate

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.topology import TRANSLATED
from qiskit_nnc.model.workload import DUE, NONE, Workload
from qiskit_nnc.transpiler.placement.natives import FRACTIONAL, PULSE, WAIT, Natives
from qiskit_nnc.transpiler.reading.instructions import Instruction, Kind
from qiskit_nnc.transpiler.reading.pricing import Price
from qiskit_nnc.transpiler.reading.units import Unit

# A row of ``Workload.gates`` ends with two columns from ``DUE`` on, one for each qubit of the gate.
_NUM_GATE_COLUMNS = DUE + 2
# A two-qubit unitary of no special form takes this many native gates.
_GATES_IN_A_GENERAL_UNITARY = 3


class _NativeGates(NamedTuple):
    """The native two-qubit gates of one unit. These are the first columns of ``Workload.gates``, in their order.

    Attributes:
        kind, num_gates: what the unit itself becomes.
        joined_kind, num_joined_gates: what a SWAP adds to that if it follows on the same pair.
    """

    kind: int
    num_gates: int
    joined_kind: int
    num_joined_gates: int


def workload_of(units: Sequence[Unit], prices: Iterable[Price], qubits: Sequence[int], natives: Natives) -> Workload:
    """The workload of some units on a device.

    Args:
        units: in an order in which they can run.
        prices: one for each unit with a pair.
        qubits: ``qubits[i]`` becomes wire i. They must include every qubit that the units use.
        natives: the device's operations.
    """
    builder = _WorkloadBuilder(qubits, natives)
    remaining_prices = iter(prices)
    for unit in units:
        first = unit.instructions[0]
        if unit.pair is None:
            builder.add_local(first)
        elif first.blocks:
            # Control flow with gates is taken to run its local operations first, and then all its gates.
            builder.add_local(first)
            builder.add_gate(unit, next(remaining_prices))
            builder.add_fence(first)
        else:
            builder.add_gate(unit, next(remaining_prices))
    return builder.build()


def _native_gates_of(unit: Unit, price: Price, natives: Natives) -> _NativeGates:
    """What a unit with a pair becomes on the device, and what a SWAP that joins it adds."""
    # The price of a merged SWAP holds only if something merges the two: Qiskit does from level 2 on, and in a
    # restricted basis the router does. If the SWAP has to stand inside the unit, the writer must know that too.
    is_merged = natives.merges_pairs or natives.basis.is_restricted
    is_written_in_place = price.swap_after is None or unit.price is not None
    joined = price.joined if is_merged and is_written_in_place else SWAP_PRICE

    gates = [instruction.operation for instruction in unit.instructions if instruction.kind is Kind.GATE]
    kind = natives.kind_of_gate(gates[0].name) if len(gates) == 1 else TRANSLATED
    if kind == TRANSLATED:
        return _NativeGates(TRANSLATED, price.alone, TRANSLATED, joined)

    gate = gates[0]
    if kind == FRACTIONAL:
        # It is taken to be one rotation, unless it is a unitary that commutes with no Pauli.
        is_general = not any(unit.bases) and isinstance(gate, UnitaryGate)
        num_gates = price.alone if is_general else 1
    else:
        # The device has this very gate.
        num_gates = 1
        if not getattr(gate, "params", ()):
            return _NativeGates(kind, num_gates, TRANSLATED, joined)

    # This is a gate with an angle. If a SWAP merges with it, the two become as many fractional gates as a SWAP has.
    if joined == SWAP_PRICE or _is_symbolic(gate):
        return _NativeGates(kind, num_gates, TRANSLATED, SWAP_PRICE)
    return _NativeGates(kind, num_gates, FRACTIONAL, SWAP_PRICE - num_gates)


def _is_symbolic(operation: Operation) -> bool:
    """Whether it has an unbound parameter. An annotated operation has parameters, but cannot tell this itself."""
    params = getattr(operation, "params", ())
    return any(isinstance(param, ParameterExpression) and param.parameters for param in params)


class _WorkloadBuilder:
    """Collects the arrays of a ``Workload``, one operation at a time.

    One-qubit gates are not recorded at once. They wait in a *run* on their qubit until something else comes there,
    since Qiskit will merge the whole run into a few pulses.
    """

    def __init__(self, qubits: Sequence[int], natives: Natives) -> None:
        self._natives = natives
        self._num_qubits = len(qubits)
        # The number of each wire. Classical wires get theirs as they appear, after the qubits.
        self._number_of_wire: dict[Hashable, int] = {qubit: number for number, qubit in enumerate(qubits)}
        # The index of the last local operation on each wire.
        self._last_local_on: dict[Hashable, int] = {}
        # The names of the gates in the open run on each qubit.
        self._run_on: dict[int, list[str]] = {}

        # Each of these becomes the array of that name in ``Workload``. The rows of ``gates`` are laid end to end.
        self._gates: list[int] = []
        self._kinds: list[int] = []
        self._amounts: list[float] = []
        self._first = [0]
        self._wires: list[int] = []
        self._previous: list[int] = []

    def add_local(self, instruction: Instruction) -> None:
        """Add an instruction that needs no adjacency, or all that needs none inside control flow."""
        operation = instruction.operation
        if instruction.blocks:
            self._add_locals_of_control_flow(instruction)
        elif len(instruction.qubits) != 1:
            self.add_fence(instruction)
        elif not isinstance(operation, Gate):
            self._add_non_gate(instruction)
        elif self._natives.merges_singles and not (operation.params and _is_symbolic(operation)):
            self._run_on.setdefault(instruction.qubits[0], []).append(operation.name)
        else:
            self._add_unmerged_gate(operation.name, instruction.qubits[0])

    def add_fence(self, instruction: Instruction) -> None:
        """Add an operation that takes no time, but makes each wire of an instruction wait for the others."""
        for qubit in instruction.qubits:
            self._end_run(qubit)
        wires = instruction.qubits + instruction.classical
        if wires:
            self._record(WAIT, 0, wires)

    def add_gate(self, unit: Unit, price: Price) -> None:
        """Add a unit with a pair, which ends the runs on its qubits.

        Its row has its native gates, and then for each of its qubits the last local operation before it.
        """
        assert unit.pair is not None
        native = _native_gates_of(unit, price, self._natives)
        included_pulses = 1 if self._natives.has_own_pulses(native.kind) else 0
        is_unitary = isinstance(unit.instructions[0].operation, UnitaryGate)
        is_general_unitary = is_unitary and native.num_gates >= _GATES_IN_A_GENERAL_UNITARY

        self._gates.extend(native)
        for qubit in unit.pair:
            self._end_run(qubit, included_pulses)
            if is_general_unitary:  # Each of its native gates comes with a general one-qubit gate on both qubits.
                pulses_per_gate = self._natives.most_pulses - included_pulses
                self._record(PULSE, native.num_gates * pulses_per_gate, (qubit,))
            self._gates.append(self._last_local_on.get(qubit, NONE))

    def build(self) -> Workload:
        """The workload, in which every qubit counts as placed and no readout is assumed."""
        for qubit in list(self._run_on):
            self._end_run(qubit)
        return Workload(
            gates=ints(self._gates).reshape(-1, _NUM_GATE_COLUMNS),
            kinds=ints(self._kinds),
            amounts=np.array(self._amounts, dtype=float),
            first=ints(self._first),
            wires=ints(self._wires),
            previous=ints(self._previous),
            assumed_readouts=np.zeros(0),
            is_placed=np.arange(len(self._number_of_wire)) < self._num_qubits,
        )

    def _add_locals_of_control_flow(self, instruction: Instruction) -> None:
        """Each body counts once, however often it runs. Its two-qubit gates are left to ``add_gate``."""
        self.add_fence(instruction)
        for body in instruction.blocks:
            for inner in body.instructions:
                if inner.kind is not Kind.GATE:
                    self.add_local(inner)
        self.add_fence(instruction)

    def _add_non_gate(self, instruction: Instruction) -> None:
        """Add a measurement, a reset, a delay or the like. What the device does not list counts as waiting."""
        self._end_run(instruction.qubits[0])
        wires = instruction.qubits + instruction.classical
        kind = self._natives.local_kinds.get(instruction.operation.name)
        if kind is None:
            self._record(WAIT, self._natives.seconds_of(instruction.operation), wires)
        else:
            self._record(kind, 1, wires)

    def _add_unmerged_gate(self, name: str, qubit: int) -> None:
        """Add a one-qubit gate that Qiskit will not merge with its neighbours, as a run by itself."""
        self._end_run(qubit)
        self._run_on[qubit] = [name]
        self._end_run(qubit)

    def _end_run(self, qubit: int, included_pulses: int = 0) -> None:
        """Record the open run on a qubit, if any, less the pulses that the rates of the next gate already include."""
        names = self._run_on.pop(qubit, None)
        if names is None:
            return

        natives = self._natives
        if len(names) == 1 and names[0] in natives.local_kinds and included_pulses == 0:
            self._record(natives.local_kinds[names[0]], 1, (qubit,))
            return
        merged_pulses = min(sum(map(natives.pulses_in, names)), natives.most_pulses)
        if merged_pulses > included_pulses:
            self._record(PULSE, merged_pulses - included_pulses, (qubit,))

    def _record(self, kind: int, amount: float, wires: Sequence[Hashable]) -> None:
        """Append one local operation, and link it to the one before it on each of its wires."""
        index = len(self._kinds)
        self._kinds.append(kind)
        self._amounts.append(amount)
        for wire in wires:
            self._wires.append(self._number_of_wire.setdefault(wire, len(self._number_of_wire)))
            self._previous.append(self._last_local_on.get(wire, NONE))
            self._last_local_on[wire] = index
        self._first.append(len(self._wires))
