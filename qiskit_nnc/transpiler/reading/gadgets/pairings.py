"""List the pairs of CX gates that could form a phase gadget. Pairings can overlap, so not all can be fused at once.

In ``cx 0 1; t 1; cx 0 1; t 1; cx 0 1`` there are two pairings, one around each T, and the middle CX is in both.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qiskit_nnc.transpiler.reading.gadgets.groups import Group, GroupedCircuit


class Pairing(NamedTuple):
    """Two equal CX gates that may come to enclose a group of diagonal one-qubit gates on their target.

    Attributes:
        enclosed_group: the index of that group among those on the target.
        opening_cx, closing_cx: the two gates, which are in the X groups just before and just after it.
    """

    enclosed_group: int
    opening_cx: int
    closing_cx: int


def pairings_on(circuit: GroupedCircuit, groups: Sequence[Group]) -> list[Pairing]:
    """The pairings among the groups on one qubit, from left to right."""
    pairings: list[Pairing] = []
    for index in range(1, len(groups) - 1):
        is_z_between_x = groups[index].basis == "Z" and groups[index - 1].basis == groups[index + 1].basis == "X"
        if is_z_between_x and not circuit.has_two_qubit_gate(groups[index].gates):
            pairings += _pairings_around(circuit, groups, index)
    return pairings


def _pairings_around(circuit: GroupedCircuit, groups: Sequence[Group], index: int) -> Iterator[Pairing]:
    """Yield the pairings around one Z group. Of several equal CX gates on a side, only the nearest is used."""
    before = groups[index - 1].gates
    after = groups[index + 1].gates
    closing_cx_of_key = {circuit.keys[gate]: gate for gate in reversed(after)}

    for opening_cx in reversed(before):
        key = circuit.keys[opening_cx]
        if key is None:
            continue
        closing_cx = closing_cx_of_key.pop(key, None)
        if closing_cx is not None and circuit.may_meet_on_control(opening_cx, closing_cx):
            yield Pairing(index, opening_cx, closing_cx)
