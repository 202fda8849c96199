"""Group instructions into the *units* that the solver sees as one gate or one fence."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from qiskit.circuit.library import CXGate

from qiskit_nnc.model.options import Options
from qiskit_nnc.transpiler.reading.commutation import Bases, bases_of
from qiskit_nnc.transpiler.reading.instructions import Instruction, Kind
from qiskit_nnc.transpiler.reading.pricing import matrix_of

_NO_BASES: Bases = (None, None)


@dataclass(slots=True)
class Unit:
    """Instructions that run together.

    Attributes:
        pair: the qubits that must be adjacent, if any.
        qubits, classical: the wires on which it keeps its place.
        bases: the Pauli that it commutes with on each of ``qubits``; empty if it commutes with nothing.
    """

    instructions: list[Instruction]
    pair: tuple[int, ...] | None
    qubits: tuple[int, ...]
    classical: tuple[Hashable, ...] = ()
    bases: Bases = ()

    def basis_on(self, qubit: int) -> str | None:
        return self.bases[self.qubits.index(qubit)] if self.bases else None


def units_of(instructions: Sequence[Instruction], options: Options) -> list[Unit]:
    """The units of opaque instructions. Control flow with gates on one pair counts as one gate."""
    commute = options.gate_order == "commute"
    units = []
    for instruction in instructions:
        kind, qubits = instruction.kind, instruction.qubits
        pair = qubits if kind is Kind.GATE else min(instruction.pairs, default=None) if instruction.blocks else None
        may_commute = commute and kind in (Kind.GATE, Kind.PLAIN) and len(qubits) < 3 and not instruction.classical
        bases = bases_of(instruction.operation) if may_commute else ()
        units.append(Unit([instruction], pair, qubits, instruction.classical, bases))
    if commute:
        units = _fuse_phase_gadgets(units)
    if options.objective == "two_qubit_gates":
        units = _merge_blocks(units, consecutive=options.gate_order == "fixed")
    return units


def _fuse_phase_gadgets(units: list[Unit]) -> list[Unit]:
    """Make one diagonal unit of a CX, diagonal one-qubit gates, and the same CX again.

    The unit no longer commutes with X on the target. So that this loses nothing, a CX is left alone
    if another gate that commutes with X stands beside it there.
    """
    wires: dict[int, list[int]] = {}
    for index, unit in enumerate(units):
        for qubit in unit.qubits:
            wires.setdefault(qubit, []).append(index)
    place = {(qubit, index): at for qubit, wire in wires.items() for at, index in enumerate(wire)}

    def run_from(index: int, qubit: int, step: int, basis: str) -> tuple[list[int], int | None]:
        """The one-qubit gates of a basis next to a unit on a wire, and the unit after them."""
        wire, at, passed = wires[qubit], place[qubit, index] + step, []
        while 0 <= at < len(wire) and units[wire[at]].bases == (basis,):
            passed.append(wire[at])
            at += step
        return passed, wire[at] if 0 <= at < len(wire) else None

    gadgets: dict[int, list[int]] = {}
    members: set[int] = set()
    for index, unit in enumerate(units):
        if index not in members and unit.bases and isinstance(unit.instructions[0].operation, CXGate):
            (on_control, end), (on_target, other_end) = (run_from(index, qubit, 1, "Z") for qubit in unit.qubits)
            closes = end is not None and end == other_end and units[end].qubits == unit.qubits
            if end and closes and on_target and units[end].instructions[0].operation == unit.instructions[0].operation:
                gadgets[index] = [index, *on_control, *on_target, end]
                members.update(gadgets[index])
    fused: dict[int, Unit | None] = {}
    for index, gadget in gadgets.items():
        qubits = units[index].qubits
        beside = (run_from(index, qubits[1], -1, "X")[1], run_from(gadget[-1], qubits[1], 1, "X")[1])
        if not any(i is not None and i not in members and units[i].basis_on(qubits[1]) == "X" for i in beside):
            fused |= dict.fromkeys(gadget)
            fused[index] = Unit([units[i].instructions[0] for i in gadget], qubits, qubits, (), ("Z", "Z"))
    return [kept for index, unit in enumerate(units) if (kept := fused.get(index, unit)) is not None]


def _merge_blocks(units: list[Unit], consecutive: bool) -> list[Unit]:
    """Merge each run of numeric gates on one pair, with the one-qubit gates inside it.

    With ``consecutive``, no other two-qubit gate may be listed inside the run.
    """
    merged: list[Unit | None] = []
    open_block: dict[int, Unit] = {}
    trailing: dict[int, list[int]] = {}
    last_gate = None
    for unit in units:
        numeric = not unit.classical and all(
            not i.blocks and len(i.qubits) < 3 and matrix_of(i.operation) is not None for i in unit.instructions
        )
        block = open_block.get(unit.qubits[0]) if numeric and unit.qubits else None
        if numeric and unit.pair is None:
            if block is not None:
                trailing[unit.qubits[0]].append(len(merged))
        elif block is not None and open_block.get(unit.qubits[1]) is block and (block is last_gate or not consecutive):
            for index in (index for qubit in unit.qubits for index in trailing[qubit]):
                _absorb(block, merged[index])
                merged[index] = None
            _absorb(block, unit)
            trailing |= {qubit: [] for qubit in unit.qubits}
            continue
        else:
            for qubit in unit.qubits:
                open_block.pop(qubit, None)
                if numeric:
                    open_block[qubit], trailing[qubit] = unit, []
            last_gate = unit if unit.pair else last_gate
        merged.append(unit)
    return [unit for unit in merged if unit is not None]


def _absorb(block: Unit, unit: Unit | None) -> None:
    if unit is not None:
        block.instructions += unit.instructions
        block.bases = tuple(
            basis if qubit not in unit.qubits or basis == unit.basis_on(qubit) else None
            for qubit, basis in zip(block.qubits, block.bases or _NO_BASES, strict=True)
        )
