"""Group instructions into the *units* that the solver sees as one gate or one fence."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from qiskit_nnc.model.aims import AIM_OF
from qiskit_nnc.model.options import Options
from qiskit_nnc.transpiler.reading.blocks import bases_of_block, blocks_of
from qiskit_nnc.transpiler.reading.commutation import Bases, bases_of
from qiskit_nnc.transpiler.reading.gadgets import find_gadgets
from qiskit_nnc.transpiler.reading.instructions import Instruction, Kind
from qiskit_nnc.transpiler.reading.pricing import Price


@dataclass(slots=True)
class Unit:
    """Instructions that run together.

    Attributes:
        pair: the qubits that must be adjacent, if any.
        qubits, classical: the wires on which it keeps its place.
        bases: the Pauli that it commutes with on each of ``qubits``; empty if it commutes with nothing.
        relaxed_bases: what a lower bound must take for ``bases``, if that differs.
        price: of a unit with a pair, once a problem with prices has been made of it.
    """

    instructions: list[Instruction]
    pair: tuple[int, ...] | None
    qubits: tuple[int, ...]
    classical: tuple[Hashable, ...] = ()
    bases: Bases = ()
    relaxed_bases: Bases = ()
    price: Price | None = None


def units_of(instructions: Sequence[Instruction], options: Options) -> list[Unit]:
    """The units of opaque instructions. Control flow with gates on one pair counts as one gate."""
    commute = options.gate_order == "commute"
    if AIM_OF[options.objective].is_priced:
        return [_unit(block, commute) for block in blocks_of(instructions, options.gate_order == "fixed")]
    units = [_unit([instruction], commute) for instruction in instructions]
    return _with_gadgets_fused(units, instructions) if commute else units


def _unit(block: list[Instruction], commute: bool) -> Unit:
    first = block[0]
    qubits = first.qubits
    if first.blocks:
        return Unit(block, min(first.pairs, default=None), qubits, first.classical)
    bases: Bases = ()
    if commute and len(qubits) < 3 and not first.classical:
        bases = bases_of(first.operation) if len(block) == 1 else bases_of_block(block)
    return Unit(block, qubits if first.kind is Kind.GATE else None, qubits, first.classical, bases)


def _with_gadgets_fused(units: list[Unit], instructions: Sequence[Instruction]) -> list[Unit]:
    gadgets = find_gadgets(instructions, [unit.bases for unit in units])
    for index, qubit in gadgets.unsettled:
        unit = units[index]
        bases = zip(unit.qubits, unit.relaxed_bases or unit.bases, strict=True)
        unit.relaxed_bases = tuple("Z" if own == qubit else basis for own, basis in bases)
    listing: list[Unit | None] = list(units)
    for place, members in gadgets.members.items():
        for index in members:
            listing[index] = None
        pair = instructions[members[0]].qubits
        listing[place] = Unit([instructions[index] for index in members], pair, pair, (), ("Z", "Z"))
    return [unit for unit in listing if unit is not None]
