"""From units to the ``Workload`` that the device will run."""

from collections.abc import Hashable, Iterable, Sequence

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


def workload_of(units: Sequence[Unit], prices: Iterable[Price], qubits: Sequence[int], natives: Natives) -> Workload:
    """Wire i is ``qubits[i]``, and they must include all that the units use. ``prices`` are those of the gates."""
    builder, price_of_next = _Builder(qubits, natives), iter(prices)
    for unit in units:
        first = unit.instructions[0]
        if unit.pair is None:
            builder.add_local(first)
        elif first.blocks:
            builder.add_local(first)
            builder.add_gate(unit, next(price_of_next))
            builder.add_fence(first)
        else:
            builder.add_gate(unit, next(price_of_next))
    return builder.build()


def _is_symbolic(operation: Operation) -> bool:
    """Whether it has an unbound parameter. An annotated operation has parameters, but cannot tell this itself."""
    params = getattr(operation, "params", ())
    return any(isinstance(param, ParameterExpression) and param.parameters for param in params)


class _Builder:
    """One-qubit gates wait in a *run* on their qubit until it is known what they merge with."""

    def __init__(self, qubits: Sequence[int], natives: Natives) -> None:
        self._natives, self._num_qubits = natives, len(qubits)
        self._wire_of: dict[Hashable, int] = {qubit: wire for wire, qubit in enumerate(qubits)}
        self._last_on: dict[Hashable, int] = {}
        self._runs: dict[int, list[str]] = {}
        self._gates: list[tuple[int, ...]] = []
        self._locals: list[tuple[int, float]] = []
        self._first, self._entries = [0], list[tuple[int, int]]()

    def add_local(self, instruction: Instruction) -> None:
        """The gates inside control flow are left out, and each of its blocks counts once."""
        operation, qubits, natives = instruction.operation, instruction.qubits, self._natives
        if instruction.blocks:
            self.add_fence(instruction)
            for inner in (inner for block in instruction.blocks for inner in block.instructions):
                if inner.kind is not Kind.GATE:
                    self.add_local(inner)
            self.add_fence(instruction)
        elif len(qubits) != 1:
            self.add_fence(instruction)
        elif not isinstance(operation, Gate):
            self._end_run(qubits[0])
            kind = natives.local_kinds.get(operation.name, WAIT)
            self._append(kind, natives.seconds_of(operation) if kind == WAIT else 1, qubits + instruction.classical)
        elif natives.merges_singles and not (operation.params and _is_symbolic(operation)):
            self._runs.setdefault(qubits[0], []).append(operation.name)
        else:
            self._end_run(qubits[0])
            self._runs[qubits[0]] = [operation.name]
            self._end_run(qubits[0])

    def add_fence(self, instruction: Instruction) -> None:
        for qubit in instruction.qubits:
            self._end_run(qubit)
        self._append(WAIT, 0, instruction.qubits + instruction.classical)

    def add_gate(self, unit: Unit, price: Price) -> None:
        assert unit.pair is not None
        kind, count, joined_kind, joined_count = self._natives_of(unit, price)
        has_pulses = self._natives.has_own_pulses(kind)
        for qubit in unit.pair:
            self._end_run(qubit, spare=has_pulses)
            if count > 2 and isinstance(unit.instructions[0].operation, UnitaryGate):  # each layer is a general gate
                self._append(PULSE, count * (self._natives.most_pulses - has_pulses), (qubit,))
        due = [self._last_on.get(qubit, NONE) for qubit in unit.pair]
        self._gates.append((kind, count, joined_kind, joined_count, *due))

    def _natives_of(self, unit: Unit, price: Price) -> tuple[int, int, int, int]:
        natives = self._natives
        gates = [instruction.operation for instruction in unit.instructions if instruction.kind is Kind.GATE]
        kind = natives.kind_of_gate(gates[0].name) if len(gates) == 1 else TRANSLATED
        is_written_to_join = price.swap_after is None or unit.price is not None
        is_price_true = natives.merges_pairs or natives.basis.is_restricted
        joined = price.joined if is_price_true and is_written_to_join else SWAP_PRICE
        if kind == TRANSLATED:
            return kind, price.alone, kind, joined
        if kind > FRACTIONAL and not getattr(gates[0], "params", ()):
            return kind, 1, TRANSLATED, joined
        count = 1 if kind > FRACTIONAL or any(unit.bases) or not isinstance(gates[0], UnitaryGate) else price.alone
        if joined == SWAP_PRICE or _is_symbolic(gates[0]):
            return kind, count, TRANSLATED, SWAP_PRICE
        return kind, count, FRACTIONAL, SWAP_PRICE - count

    def _end_run(self, qubit: int, spare: int = 0) -> None:
        """``spare`` pulses are in the rates of the gate that follows."""
        names, natives = self._runs.pop(qubit, ()), self._natives
        if len(names) == 1 and names[0] in natives.local_kinds and not spare:
            self._append(natives.local_kinds[names[0]], 1, (qubit,))
        elif (pulses := min(sum(map(natives.pulses_in, names)), natives.most_pulses) - spare) > 0:
            self._append(PULSE, pulses, (qubit,))

    def _append(self, kind: int, amount: float, wires: Sequence[Hashable]) -> None:
        if wires:
            for wire in wires:
                self._entries.append(
                    (self._wire_of.setdefault(wire, len(self._wire_of)), self._last_on.get(wire, NONE))
                )
                self._last_on[wire] = len(self._locals)
            self._locals.append((kind, amount))
            self._first.append(len(self._entries))

    def build(self) -> Workload:
        for qubit in list(self._runs):
            self._end_run(qubit)
        (kinds, amounts), entries = np.array(self._locals, float).reshape(-1, 2).T, ints(self._entries).reshape(-1, 2)
        return Workload(
            gates=ints(self._gates).reshape(-1, DUE + 2),
            kinds=ints(kinds),
            amounts=amounts.copy(),
            first=ints(self._first),
            wires=ints(entries[:, 0]),
            previous=ints(entries[:, 1]),
            assumed_readouts=np.zeros(0),
            is_placed=np.arange(len(self._wire_of)) < self._num_qubits,
        )
