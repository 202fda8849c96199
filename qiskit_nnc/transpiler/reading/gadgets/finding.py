"""Choose the phase gadgets to fuse, one target qubit at a time. The folder's ``__init__`` explains the idea.

>>> from qiskit import QuantumCircuit
>>> from qiskit.converters import circuit_to_dag
>>> from qiskit_nnc.transpiler.reading.commutation import bases_of
>>> from qiskit_nnc.transpiler.reading.instructions import read_dag
>>> circuit = QuantumCircuit(2)
>>> for _ in range(2):
...     _ = circuit.cx(0, 1)
...     _ = circuit.t(1)
>>> _ = circuit.cx(0, 1)
>>> instructions = read_dag(circuit_to_dag(circuit), range(2)).instructions
>>> find_gadgets(instructions, [bases_of(instruction.operation) for instruction in instructions])
Gadgets(members_at={0: [0, 1, 2]}, unsettled_on={1: [0, 2, 4]})

The first three gates are fused. The last three could have been fused instead, so the CX gates are unsettled.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from qiskit_nnc.transpiler.reading.commutation import Bases
from qiskit_nnc.transpiler.reading.gadgets.groups import (
    FusedGroup,
    Gadget,
    Group,
    GroupedCircuit,
    cx_key,
    fused_groups,
)
from qiskit_nnc.transpiler.reading.gadgets.pairings import Pairing, pairings_on
from qiskit_nnc.transpiler.reading.gadgets.unsettled import Choice, unsettled_gates
from qiskit_nnc.transpiler.reading.instructions import Instruction

GADGET_BASES: Bases = ("Z", "Z")
"""A whole gadget is diagonal, so it commutes with Z on both its qubits."""

_CX_BASES: Bases = ("Z", "X")


@dataclass
class Gadgets:
    """The gadgets to fuse in a circuit. Gates are named by their index in the list of instructions.

    Attributes:
        members_at: the gates of each gadget, by the index at which the fused gadget can be listed.
        unsettled_on: for each qubit, the X gates that may pass Z gates there in ways that these gadgets do not cover,
            since moving gates can pair the CX gates up differently.
    """

    members_at: dict[int, Gadget] = field(default_factory=dict)
    unsettled_on: dict[int, list[int]] = field(default_factory=dict)


def find_gadgets(instructions: Sequence[Instruction], bases: Sequence[Bases]) -> Gadgets:
    """Find the gadgets to fuse. ``bases`` has those of each instruction, empty for one that commutes with nothing."""
    gadgets = Gadgets()
    keys = [
        cx_key(instruction) if gate_bases == _CX_BASES else None
        for instruction, gate_bases in zip(instructions, bases, strict=True)
    ]
    if not any(keys):
        return gadgets

    circuit = GroupedCircuit(instructions, bases, keys)
    for target, groups in circuit.groups_on.items():
        pairings = pairings_on(circuit, groups)
        if not pairings:
            continue
        choice = _choose(circuit, groups, pairings)
        for enclosed_group, gadget in choice.gadget_around.items():
            gadgets.members_at[_index_to_list_at(gadget, groups[enclosed_group - 1])] = gadget
        gadgets.unsettled_on[target] = unsettled_gates(circuit, groups, pairings, choice)
    return gadgets


def _choose(circuit: GroupedCircuit, groups: Sequence[Group], pairings: Sequence[Pairing]) -> Choice:
    """Decide which of the pairings on one qubit become gadgets."""
    candidates = _disjoint_gadgets(circuit, groups, pairings)
    left_unfused = _better_left_unfused(circuit, fused_groups(groups, candidates))
    gadget_around = {group: gadget for group, gadget in candidates.items() if group not in left_unfused}
    return Choice(gadget_around, left_unfused)


def _disjoint_gadgets(
    circuit: GroupedCircuit, groups: Sequence[Group], pairings: Sequence[Pairing]
) -> dict[int, Gadget]:
    """Take gadgets that share no gate, greedily from the left, and return each by the Z group that it encloses."""
    gadget_around: dict[int, Gadget] = {}
    closing_gates: set[int] = set()
    for enclosed_group, opening_cx, closing_cx in pairings:
        is_free = enclosed_group not in gadget_around and opening_cx not in closing_gates
        if is_free and circuit.share_a_control_group(opening_cx, closing_cx):
            gadget_around[enclosed_group] = [opening_cx, *groups[enclosed_group].gates, closing_cx]
            closing_gates.add(closing_cx)
    return gadget_around


def _better_left_unfused(circuit: GroupedCircuit, groups: Sequence[FusedGroup]) -> set[int]:
    """Find the gadgets that are alone between two-qubit X gates, and return the Z group that each encloses.

    They have no Z gate to pass, so they gain nothing by being fused, and their CX gates would lose the freedom to pass
    those X gates. The same holds for a row of lone gadgets with only one-qubit X gates between them.
    """
    left_unfused: set[int] = set()
    # The lone gadgets since the last two-qubit X gate. This is None before the first, and once the row is broken.
    row: list[int] | None = None
    for group in groups:
        if group.basis == "X":
            if circuit.has_two_qubit_gate(group.loose_gates):
                left_unfused.update(row or ())
                row = []
        elif row is not None and group.is_lone_gadget:
            row.extend(group.gadget_around)
        else:
            row = None
    return left_unfused


def _index_to_list_at(gadget: Gadget, x_group_before: Group) -> int:
    """Where in the list of instructions a fused gadget can stand. It must follow the whole X group before it."""
    opening_cx = gadget[0]
    if opening_cx == x_group_before.gates[-1]:
        return opening_cx
    first_diagonal_gate = gadget[1]
    return first_diagonal_gate
