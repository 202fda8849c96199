"""Find the dense *layers* among a circuit's terms, and the *glue* between them.

In a layer the wires take turns as the *carrier*, which meets every wire that has not had its turn. A wire has one
letter in all its terms before its turn, and one as the carrier. In QAOA they are the same; in a QFT an H is between.
"""

from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

from qiskit_nnc.solvers.networks.terms import Term
from qiskit_nnc.solvers.running.clock import Clock
from qiskit_nnc.solvers.running.deadlines import require_time

FEWEST_WIRES = 4
LEAST_DENSITY = 0.4
"""Of a layer's pairs. With fewer, SWAPs do better."""

_NARROW = 2  # partners of a group; a term in such a group goes to the glue first
_MOST_FAILURES = 200

_Group = dict[int, None]  # the numbers of commuting terms that follow each other on a wire


class Layer(NamedTuple):
    """``letters`` has each wire's two. If it ``is_commuting``, any order of the carriers will do."""

    carriers: list[int]
    letters: dict[int, tuple[int, int]]
    terms_on: dict[frozenset[int], list[Term]]
    is_commuting: bool

    def reversed(self) -> "Layer":
        return self._replace(carriers=self.carriers[::-1], letters={w: own[::-1] for w, own in self.letters.items()})


def layers_of(terms: Sequence[Term], num_wires: int, clock: Clock) -> tuple[list[Layer], list[list[Term]]]:
    """The layers, and the glue before each and after the last. No layers, unless they hold most pairs' terms."""
    left, failures = _Left(terms, num_wires, clock), 0
    layers: list[Layer] = []
    glue: list[list[Term]] = [[]]
    while failures < _MOST_FAILURES:
        glue[-1] += left.take_narrow(0)
        if not any(left.groups):
            in_glue = [term for own in glue for term in own if len(term.wires) == 2]
            return (layers, glue) if sum(len(layer.terms_on) for layer in layers) > len(in_glue) else ([], [])
        layer, numbers = left.next_layer()
        size = len(layer.carriers)
        if size >= FEWEST_WIRES and len(layer.terms_on) >= LEAST_DENSITY * size * (size - 1) / 2:
            left.take(numbers)
            layers.append(layer)
            glue.append([])
        else:
            glue[-1] += left.take_narrow(_NARROW) or left.take(numbers)
            failures += 1
    return [], []


class _Left:
    """The terms that are not yet in a layer or in the glue."""

    def __init__(self, terms: Sequence[Term], num_wires: int, clock: Clock) -> None:
        self._clock = clock
        self._terms, last = terms, [0] * num_wires
        self.groups: list[deque[_Group]] = [deque() for _ in range(num_wires)]
        for number, term in enumerate(terms):
            for wire, letter in zip(term.wires, term.letters, strict=True):
                if letter != last[wire]:
                    self.groups[wire].append({})
                self.groups[wire][-1][number], last[wire] = None, letter

    def take(self, numbers: Sequence[int]) -> list[Term]:
        for number in numbers:
            for groups in map(self.groups.__getitem__, self._terms[number].wires):
                del groups[0][number]
                if not groups[0]:
                    groups.popleft()
        return [self._terms[number] for number in numbers]

    def take_narrow(self, most_partners: int) -> list[Term]:
        """All that can run of the terms on one wire, and of those in a group with so few partners."""
        taken, wires = [], set(range(len(self.groups)))
        while wires:
            require_time(self._clock)
            wire = wires.pop()
            group = [self._terms[number].wires for number in self._group(wire, 0)]
            is_narrow = len({other for own in group for other in own}) <= most_partners + 1
            ready = [
                number
                for number, own in zip(self._group(wire, 0), group, strict=True)
                if len(own) == 1 or (is_narrow and number in self._group(sum(own) - wire, 0))
            ]
            taken += self.take(ready)
            wires.update(other for number in ready for other in self._terms[number].wires)
        return taken

    def _group(self, wire: int, index: int) -> _Group:
        return self.groups[wire][index] if index < len(self.groups[wire]) else {}

    def _offers(self, wire: int, index: int) -> dict[int, list[int]]:
        """By partner, the terms of a group that are first on the partner's wire."""
        offers = defaultdict(list)
        for number in self._group(wire, index):
            wires = self._terms[number].wires
            if len(wires) == 2 and number in self._group(sum(wires) - wire, 0):
                offers[sum(wires) - wire].append(number)
        return offers

    def _letter(self, wire: int, index: int) -> int:
        term = self._terms[next(iter(self._group(wire, index)))]
        return term.letters[term.wires.index(wire)]

    def next_layer(self) -> tuple[Layer, list[int]]:
        """The carrier is always the wire that has the most partners. Also returns the numbers of the layer's terms."""
        waiting = {wire: len(groups[0]) for wire, groups in enumerate(self.groups) if groups}
        offers = {wire: (self._offers(wire, 0), self._offers(wire, 1)) for wire in waiting}
        carried: dict[int, int] = {}
        terms_on, numbers = {}, []
        while waiting:
            require_time(self._clock)
            carrier = max(waiting, key=lambda wire: len(offers[wire][not waiting[wire]].keys() & waiting.keys()))
            index = int(not waiting.pop(carrier))
            served = {other: own for other, own in offers[carrier][index].items() if other in waiting}
            if not served:
                break
            carried[carrier] = index
            for other, own in served.items():
                terms_on[frozenset((carrier, other))] = [self._terms[number] for number in own]
                numbers += own
                waiting[other] -= len(own)
        carriers = [*carried, *sorted({wire for pair in terms_on for wire in pair} - carried.keys())]
        letters = {wire: (self._letter(wire, 0), self._letter(wire, carried.get(wire, 0))) for wire in carriers}
        return Layer(carriers, letters, terms_on, not any(carried.values())), numbers
