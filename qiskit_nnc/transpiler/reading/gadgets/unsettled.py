"""Find where the gadgets that were fused may miss some orders of the gates, so that lower bounds stay true.

A CX can sometimes form a gadget with either of two others, as the middle one can here::

    cx 0 1;  t 1;  cx 0 1;  t 1;  cx 0 1

The router fuses one pairing, and so it does not try the orders that only the other allows. A lower bound must hold for
those orders too. So the X gates on such a part of a qubit are called *unsettled*, and the bound is taken from an easier
problem, in which they commute with the Z gates there. To call too many gates unsettled only weakens the bound. To miss
one can make it false.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qiskit_nnc.transpiler.reading.gadgets.groups import (
    FusedGroup,
    Gadget,
    Group,
    GroupedCircuit,
    fused_groups,
    gates_in,
)
from qiskit_nnc.transpiler.reading.gadgets.pairings import Pairing

# The steps by which to walk along the groups on a qubit.
_BACKWARD = -1
_FORWARD = 1

_NO_GROUP = FusedGroup(basis=None, first_group=0, gadget_around={}, loose_gates=[])


class Choice(NamedTuple):
    """What became of the pairings on one qubit.

    Attributes:
        gadget_around: the gadgets that are fused, each by the index of the Z group that it encloses.
        left_unfused: the Z groups whose gadget was left unfused because that loses no order.
    """

    gadget_around: dict[int, Gadget]
    left_unfused: set[int]


def unsettled_gates(
    circuit: GroupedCircuit, groups: Sequence[Group], pairings: Sequence[Pairing], choice: Choice
) -> list[int]:
    """The unsettled X gates among the groups on one qubit."""
    doubtful_groups = _groups_with_a_missed_pairing(circuit, pairings, choice)

    fused = fused_groups(groups, choice.gadget_around)
    for index, group in enumerate(fused):
        if group.gadget_around and _can_pair_with_a_loose_cx(circuit, fused, index):
            doubtful_groups.append(group.first_group)

    return _x_gates_around(groups, doubtful_groups)


def _groups_with_a_missed_pairing(circuit: GroupedCircuit, pairings: Sequence[Pairing], choice: Choice) -> list[int]:
    """The Z groups that have a pairing which the choice does not account for.

    A pairing is accounted for if both its CX gates are in fused gadgets, or if neither is and its group was left
    unfused on purpose. One whose CX gates can meet only after other gadgets have moved away never is.
    """
    fused_gates = gates_in(choice.gadget_around.values())
    doubtful_groups = []
    for enclosed_group, opening_cx, closing_cx in pairings:
        if not circuit.share_a_control_group(opening_cx, closing_cx):
            is_accounted_for = False
        elif opening_cx in fused_gates:
            is_accounted_for = closing_cx in fused_gates
        else:
            is_accounted_for = closing_cx not in fused_gates and enclosed_group in choice.left_unfused

        if not is_accounted_for:
            doubtful_groups.append(enclosed_group)
    return doubtful_groups


def _can_pair_with_a_loose_cx(circuit: GroupedCircuit, groups: Sequence[FusedGroup], index: int) -> bool:
    """Whether a CX that is in no gadget can come to enclose diagonal gates with half of a gadget of ``groups[index]``.

    The gadgets of a group can change places, so this can happen with any of them, wherever it is listed.
    """
    loose_gates = _x_gates_in_reach(circuit, groups, index, _BACKWARD)
    loose_gates += _x_gates_in_reach(circuit, groups, index, _FORWARD)
    if not loose_gates:
        return False

    opening_gates = [gadget[0] for gadget in groups[index].gadget_around.values()]
    opening_cx_of_key = {circuit.keys[gate]: gate for gate in opening_gates}
    for gate in loose_gates:
        opening_cx = opening_cx_of_key.get(circuit.keys[gate])
        if opening_cx is not None and circuit.may_meet_on_control(gate, opening_cx):
            return True
    return False


def _x_gates_in_reach(circuit: GroupedCircuit, groups: Sequence[FusedGroup], index: int, step: int) -> list[int]:
    """The loose X gates on one side of a group that can end up with just one run of diagonal gates before its gadgets.

    They are in the X group beside it, or in the next X group beyond that.
    """
    beside = _group_at(groups, index + step)
    if beside.basis != "X":
        return []

    # The diagonal gates can come from the group itself, if it has one-qubit gates beside those in any one gadget.
    in_reach: list[int] = []
    group = groups[index]
    if len(group.gadget_around) > 1 or circuit.has_one_qubit_gate(group.loose_gates):
        in_reach += beside.loose_gates

    # Or they can be the next Z group, if that is one gadget alone, or one-qubit gates alone.
    middle = _group_at(groups, index + 2 * step)
    beyond = _group_at(groups, index + 3 * step)
    if middle.basis == "Z" and beyond.basis == "X":
        is_one_run = middle.is_lone_gadget or not middle.gadget_around
        if is_one_run and not circuit.has_two_qubit_gate(middle.loose_gates):
            in_reach += beyond.loose_gates
    return in_reach


def _group_at(groups: Sequence[FusedGroup], index: int) -> FusedGroup:
    """The group at an index, or an empty one with no basis if that is beyond either end."""
    return groups[index] if 0 <= index < len(groups) else _NO_GROUP


def _x_gates_around(groups: Sequence[Group], doubtful_groups: Iterable[int]) -> list[int]:
    """The X gates in each unbroken run of X and Z groups that holds a doubtful group."""
    reached: set[int] = set()
    pending = list(doubtful_groups)
    while pending:
        index = pending.pop()
        if 0 <= index < len(groups) and index not in reached and groups[index].basis in ("X", "Z"):
            reached.add(index)
            pending += (index - 1, index + 1)

    x_gates: list[int] = []
    for index in sorted(reached):
        if groups[index].basis == "X":
            x_gates += groups[index].gates
    return x_gates
