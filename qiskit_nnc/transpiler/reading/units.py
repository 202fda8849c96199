"""Group instructions into *units*, which run as a whole and which the solver sees as one gate or one fence.

Usually each instruction is a unit by itself. Two options make larger ones:

- With ``gate_order="commute"``, a phase gadget is one unit; see ``gadgets``.
- With an objective that counts two-qubit gates or depth, a run of gates on one pair is one unit; see ``blocks``.

>>> from qiskit import QuantumCircuit
>>> from qiskit.converters import circuit_to_dag
>>> from qiskit_nnc.transpiler.reading.instructions import read_dag
>>> circuit = QuantumCircuit(2)
>>> _ = circuit.cx(0, 1)
>>> _ = circuit.t(1)
>>> _ = circuit.cx(0, 1)
>>> _ = circuit.cz(0, 1)
>>> instructions = read_dag(circuit_to_dag(circuit), range(2)).instructions
>>> def show(**options):
...     units = units_of(instructions, Options(**options))
...     return [[instruction.operation.name for instruction in unit.instructions] for unit in units]
>>> show()
[['cx'], ['t'], ['cx'], ['cz']]
>>> show(gate_order="commute")
[['cx', 't', 'cx'], ['cz']]
>>> show(objective="two_qubit_gates")
[['cx', 't', 'cx', 'cz']]
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from qiskit_nnc.model.aims import AIM_OF
from qiskit_nnc.model.options import Options
from qiskit_nnc.transpiler.reading.blocks import bases_of_block, blocks_of
from qiskit_nnc.transpiler.reading.commutation import Bases, bases_of
from qiskit_nnc.transpiler.reading.gadgets.finding import GADGET_BASES, find_gadgets
from qiskit_nnc.transpiler.reading.instructions import Instruction, Kind
from qiskit_nnc.transpiler.reading.pricing import Price


@dataclass(slots=True)
class Unit:
    """Instructions that run together, one straight after the other.

    Attributes:
        pair: the two qubits that must be adjacent for it, or ``None`` if it needs no adjacency.
        qubits: all the qubits on which it keeps its place in the circuit. Control flow can have more than its pair.
        classical: the classical wires on which it keeps its place.
        bases: the Pauli that it commutes with on each of ``qubits``. If this is empty, it commutes with nothing.
        relaxed_bases: what a lower bound must take in place of ``bases``, or empty if they serve as they are; see
            ``gadgets/unsettled``.
        price: what a unit with a pair costs in two-qubit gates. It is ``None`` until something has priced the unit.
    """

    instructions: list[Instruction]
    pair: tuple[int, ...] | None
    qubits: tuple[int, ...]
    classical: tuple[Hashable, ...] = ()
    bases: Bases = ()
    relaxed_bases: Bases = ()
    price: Price | None = None


def units_of(instructions: Sequence[Instruction], options: Options) -> list[Unit]:
    """Group instructions into units, listed in an order in which they can run.

    No instruction may need routing inside, so any control flow among them has gates on one pair at most. It counts as
    one gate on that pair.
    """
    is_priced = AIM_OF[options.objective].is_priced
    if is_priced:
        blocks = blocks_of(instructions, keep_gate_order=options.gate_order == "fixed")
        units = [_unit_of(block) for block in blocks]
    else:
        units = [_unit_of([instruction]) for instruction in instructions]
    if options.gate_order != "commute":
        return units

    _set_bases(units)
    if is_priced:
        return units  # The blocks have already taken in their gadgets.
    return _with_gadgets_fused(units, instructions)


def _unit_of(instructions: list[Instruction]) -> Unit:
    """The unit of one instruction, or of a block, whose first gate is on all its qubits."""
    first = instructions[0]
    if first.blocks:
        pair = min(first.pairs, default=None)
    elif first.kind is Kind.GATE:
        pair = first.qubits
    else:
        pair = None
    return Unit(instructions, pair, first.qubits, first.classical)


def _set_bases(units: Sequence[Unit]) -> None:
    """Give each unit its bases. Control flow, and anything with a classical wire or over two qubits, has none."""
    for unit in units:
        first = unit.instructions[0]
        if first.blocks or unit.classical or len(unit.qubits) > 2:
            continue
        if len(unit.instructions) == 1:
            unit.bases = bases_of(first.operation)
        else:
            unit.bases = bases_of_block(unit.instructions)


def _with_gadgets_fused(units: list[Unit], instructions: Sequence[Instruction]) -> list[Unit]:
    """Replace the units of each phase gadget by one. On entry, ``units[i]`` holds ``instructions[i]`` alone."""
    gadgets = find_gadgets(instructions, [unit.bases for unit in units])
    for qubit, indices in gadgets.unsettled_on.items():
        for index in indices:
            _relax_to_z(units[index], qubit)

    listing: list[Unit | None] = list(units)
    for listed_at, members in gadgets.members_at.items():
        for index in members:
            listing[index] = None
        gadget = [instructions[index] for index in members]
        pair = gadget[0].qubits
        listing[listed_at] = Unit(gadget, pair, qubits=pair, bases=GADGET_BASES)
    return [unit for unit in listing if unit is not None]


def _relax_to_z(unit: Unit, qubit: int) -> None:
    """Let a lower bound take a unit to commute with Z on one of its qubits."""
    relaxed = list(unit.relaxed_bases or unit.bases)
    relaxed[unit.qubits.index(qubit)] = "Z"
    unit.relaxed_bases = tuple(relaxed)
