"""The gates on each qubit, cut into *groups*: runs of neighbours that commute with the same Pauli there.

On qubit 1 of this circuit there is an X group, a Z group and another X group, as the bars show::

    cx 0 1;  cx 2 1;  |  t 1;  |  cx 0 1;  cx 2 1

The gates of such a group can run in any order as far as that qubit goes. So either pair of equal CX gates can come to
enclose the T, although neither is listed that way. Gadgets are looked for in the groups so that the order in which
commuting gates happen to be listed does not hide them.

A *gadget* is a CX, diagonal one-qubit gates on its target, and the same CX again. To *fuse* one is to treat it as a
single diagonal gate. Throughout this folder, a gate is named by its index in the list of instructions.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from qiskit.circuit.library import CXGate

from qiskit_nnc.transpiler.reading.commutation import Bases
from qiskit_nnc.transpiler.reading.instructions import Instruction, is_labelled

Gadget: TypeAlias = list[int]
"""The gates of a gadget in order: the opening CX, the diagonal gates, and the closing CX."""


def cx_key(instruction: Instruction) -> Hashable | None:
    """A value that is equal for equal CX gates. It is ``None`` for a labelled CX and for any other instruction."""
    operation = instruction.operation
    is_cx = len(instruction.qubits) == 2 and getattr(operation, "base_class", None) is CXGate
    if not is_cx or is_labelled(operation):
        return None
    return instruction.qubits, operation.ctrl_state


class Group(NamedTuple):
    """Gates that follow each other on a qubit and have the same *basis*, which is the Pauli they commute with there.

    A group whose basis is ``None`` is a run of gates that have no such Pauli, so they must keep their order.
    """

    basis: str | None
    gates: list[int]


class GroupedCircuit:
    """A circuit with the groups on each of its qubits.

    Attributes:
        keys: for each gate, its ``cx_key`` if it is a CX that can be part of a gadget, and ``None`` otherwise.
        groups_on: for each qubit, its groups in order.
        control_group_of: for each gate that has a key, the index of its group among those on its control.
    """

    def __init__(
        self, instructions: Sequence[Instruction], bases: Sequence[Bases], keys: Sequence[Hashable | None]
    ) -> None:
        """``bases`` has those of each instruction, or an empty tuple for one that commutes with nothing."""
        self._instructions = instructions
        self.keys = keys
        self.groups_on: dict[int, list[Group]] = defaultdict(list)
        self.control_group_of: dict[int, int] = {}

        for gate, instruction in enumerate(instructions):
            gate_bases = bases[gate]
            for side, qubit in enumerate(instruction.qubits):
                basis = gate_bases[side] if gate_bases else None
                groups = self.groups_on[qubit]
                if groups and groups[-1].basis == basis:
                    groups[-1].gates.append(gate)
                else:
                    groups.append(Group(basis, [gate]))

            if keys[gate] is not None:
                control = instruction.qubits[0]
                self.control_group_of[gate] = len(self.groups_on[control]) - 1

    def has_two_qubit_gate(self, gates: Iterable[int]) -> bool:
        return any(len(self._instructions[gate].qubits) > 1 for gate in gates)

    def has_one_qubit_gate(self, gates: Iterable[int]) -> bool:
        return any(len(self._instructions[gate].qubits) == 1 for gate in gates)

    def share_a_control_group(self, first_cx: int, second_cx: int) -> bool:
        """Whether nothing on their control keeps two equal CX gates apart."""
        return self.control_group_of[first_cx] == self.control_group_of[second_cx]

    def may_meet_on_control(self, first_cx: int, second_cx: int) -> bool:
        """Whether all that keeps two equal CX gates apart on their control could be gadgets, which can move away.

        That takes only X and Z groups between them, and the X groups must consist of CX gates that come in equal pairs.
        """
        start = self.control_group_of[first_cx]
        end = self.control_group_of[second_cx]
        if start == end:
            return True
        if start > end:
            start, end = end, start

        control = self._instructions[first_cx].qubits[0]
        groups = self.groups_on[control]
        count_of_key: Counter[Hashable] = Counter()
        for index in range(start + 1, end):
            if groups[index].basis not in ("X", "Z"):
                return False
            if groups[index].basis == "X":
                count_of_key.update(self.keys[gate] for gate in groups[index].gates)
        return None not in count_of_key and all(count % 2 == 0 for count in count_of_key.values())


class FusedGroup(NamedTuple):
    """A group as it is once some gadgets have been fused, each into one Z gate.

    An X group that loses all its gates to gadgets is gone, and the Z groups on its two sides become one.

    Attributes:
        first_group: the index of the first plain group that it takes in.
        gadget_around: its gadgets, each by the index of the plain Z group that it encloses.
        loose_gates: its gates that are in no gadget.
    """

    basis: str | None
    first_group: int
    gadget_around: dict[int, Gadget]
    loose_gates: list[int]

    @property
    def is_lone_gadget(self) -> bool:
        """Whether it is one gadget and nothing else."""
        return len(self.gadget_around) == 1 and not self.loose_gates


def gates_in(gadgets: Iterable[Gadget]) -> set[int]:
    return {gate for gadget in gadgets for gate in gadget}


def fused_groups(groups: Sequence[Group], gadget_around: Mapping[int, Gadget]) -> list[FusedGroup]:
    """The groups on a qubit once the gadgets on it are fused. These are given by the Z group that each encloses."""
    fused_gates = gates_in(gadget_around.values())
    fused: list[FusedGroup] = []
    for index, group in enumerate(groups):
        loose_gates = [gate for gate in group.gates if gate not in fused_gates]
        if not loose_gates and index not in gadget_around:
            continue

        if not fused or fused[-1].basis != group.basis:
            fused.append(FusedGroup(group.basis, index, {}, []))
        fused[-1].loose_gates.extend(loose_gates)
        if index in gadget_around:
            fused[-1].gadget_around[index] = gadget_around[index]
    return fused
