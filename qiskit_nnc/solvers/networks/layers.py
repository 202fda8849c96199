"""Find the dense *layers* among a circuit's terms, and the *glue*, which is the terms between them.

A *term* is a rotation about a Pauli string on one or two wires, and its *letter* on a wire is its X, Y or Z there.

A layer is what one parity network can run. Its wires take turns as the *carrier*, which meets every wire that has not
yet had its turn, and runs the terms that it shares with that *partner*. A wire must have one letter in all its terms as
a partner, and one as the carrier. In QAOA the two are the same. In a QFT they differ, since an H is between.

A *group* is a run of terms that follow each other on a wire with the same letter there, so that they commute on it. A
term can run when it is in the first group of each of its wires.
"""

from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

from qiskit_nnc.model.primitives import IDENTITY
from qiskit_nnc.solvers.networks.terms import Term
from qiskit_nnc.solvers.running.clock import Clock
from qiskit_nnc.solvers.running.deadlines import require_time

FEWEST_WIRES = 4
"""A layer has at least this many wires."""

_LEAST_DENSITY = 0.4  # the share of its pairs that a layer must have terms on; with fewer, SWAPs do better
_FEW_PARTNERS = 2  # when no layer comes next, the terms of groups with at most this many partners go to the glue first
_MOST_FAILURES = 200  # a circuit in which so many tries find no dense layer is given up

# The two groups of a wire from which a layer can take terms.
_FIRST_GROUP = 0
_SECOND_GROUP = 1

_Group = dict[int, None]
"""The numbers of a group's terms. It is a dictionary because that is a set which keeps its order."""


class WireLetters(NamedTuple):
    """The letter that a wire has in a layer's terms before its turn as the carrier, and the one in its turn."""

    as_partner: int
    as_carrier: int


class Layer(NamedTuple):
    """The terms that one parity network runs.

    Attributes:
        carriers: all its wires, in the order of their turns.
        letters_of: the two letters of each wire.
        terms_on: the terms of each pair of wires that has any.
        is_commuting: whether each wire has only one letter. Then any order of the carriers will do.
    """

    carriers: list[int]
    letters_of: dict[int, WireLetters]
    terms_on: dict[frozenset[int], list[Term]]
    is_commuting: bool

    def reversed(self) -> "Layer":
        """Return the layer as it is seen from its end. A network for that one, run backward, runs this one."""
        letters_of = {
            wire: WireLetters(as_partner=letters.as_carrier, as_carrier=letters.as_partner)
            for wire, letters in self.letters_of.items()
        }
        return self._replace(carriers=self.carriers[::-1], letters_of=letters_of)


class Layering(NamedTuple):
    """A circuit as layers. ``glue[k]`` runs before ``layers[k]``, and one more list of glue after the last layer."""

    layers: list[Layer]
    glue: list[list[Term]]


def is_dense(num_wires: int, num_pairs: int) -> bool:
    """Tell whether so many pairs are a large enough share of all the pairs of some wires."""
    return num_pairs >= _LEAST_DENSITY * num_wires * (num_wires - 1) / 2


def layers_of(terms: Sequence[Term], num_wires: int, clock: Clock) -> Layering | None:
    """Cut a circuit's terms into layers and glue. Raises ``OutOfTimeError`` at the deadline.

    The result is ``None`` unless the layers have more pairs than the glue has terms on two wires.
    """
    remaining = _RemainingTerms(terms, num_wires, clock)
    layers: list[Layer] = []
    glue: list[list[Term]] = [[]]
    num_failures = 0
    while num_failures < _MOST_FAILURES:
        glue[-1] += remaining.take_sparse(most_partners=0)
        if remaining.is_empty():
            layering = Layering(layers, glue)
            return layering if _is_mostly_layers(layering) else None

        proposal = remaining.propose_layer()
        size = len(proposal.layer.carriers)
        if size >= FEWEST_WIRES and is_dense(size, len(proposal.layer.terms_on)):
            remaining.take(proposal.numbers)
            layers.append(proposal.layer)
            glue.append([])
            continue

        # A few stray terms may be all that stands before a layer, so those go first.
        num_failures += 1
        taken = remaining.take_sparse(_FEW_PARTNERS)
        if not taken:
            taken = remaining.take(proposal.numbers)
        glue[-1] += taken
    return None


def _is_mostly_layers(layering: Layering) -> bool:
    num_in_layers = sum(len(layer.terms_on) for layer in layering.layers)
    num_in_glue = 0
    for terms in layering.glue:
        num_in_glue += len([term for term in terms if len(term.wires) == 2])
    return num_in_layers > num_in_glue


class _Proposal(NamedTuple):
    """A layer that could run next, and the numbers of its terms, in an order in which they can run."""

    layer: Layer
    numbers: list[int]


class _RemainingTerms:
    """The terms that are not yet in a layer or in the glue, in groups by wire. A term's number is its index."""

    def __init__(self, terms: Sequence[Term], num_wires: int, clock: Clock) -> None:
        self._terms = terms
        self._clock = clock
        self._groups_on: list[deque[_Group]] = [deque() for _ in range(num_wires)]

        last_letter_on = [IDENTITY] * num_wires
        for number, term in enumerate(terms):
            for wire, letter in zip(term.wires, term.letters, strict=True):
                if letter != last_letter_on[wire]:
                    last_letter_on[wire] = letter
                    self._groups_on[wire].append({})
                self._groups_on[wire][-1][number] = None

    def is_empty(self) -> bool:
        return not any(self._groups_on)

    def take(self, numbers: Sequence[int]) -> list[Term]:
        """Remove some terms and return them. They must be able to run in the given order."""
        for number in numbers:
            for wire in self._terms[number].wires:
                groups = self._groups_on[wire]
                del groups[_FIRST_GROUP][number]
                if not groups[_FIRST_GROUP]:
                    groups.popleft()
        return [self._terms[number] for number in numbers]

    def take_sparse(self, most_partners: int) -> list[Term]:
        """Remove and return, for as long as any can run, the terms on one wire and those in groups of few partners."""
        taken = []
        wires_to_visit = set(range(len(self._groups_on)))
        while wires_to_visit:
            require_time(self._clock)
            wire = wires_to_visit.pop()
            for term in self.take(self._sparse_terms_on(wire, most_partners)):
                taken.append(term)
                wires_to_visit.update(term.wires)
        return taken

    def _sparse_terms_on(self, wire: int, most_partners: int) -> list[int]:
        """Return the numbers of those terms in a wire's first group that ``take_sparse`` can take now."""
        group = self._group(wire, _FIRST_GROUP)
        partners = {partner for number in group for partner in self._terms[number].wires} - {wire}
        has_few_partners = len(partners) <= most_partners

        numbers = []
        for number in group:
            is_on_one_wire = len(self._terms[number].wires) == 1
            if is_on_one_wire or (has_few_partners and self._is_first_on_partner(number, wire)):
                numbers.append(number)
        return numbers

    def _is_first_on_partner(self, number: int, wire: int) -> bool:
        return number in self._group(self._terms[number].partner_of(wire), _FIRST_GROUP)

    def propose_layer(self) -> _Proposal:
        """Build the next layer greedily, and remove nothing. The carrier is always the wire with the most partners.

        A partner's terms come from its first group. So do a carrier's, unless the carriers before it have used that
        group up. Then they come from its second, which is how a wire gets two letters.
        """
        # The keys are the wires that have not had their turn.
        num_left_in_first = {wire: len(groups[_FIRST_GROUP]) for wire, groups in enumerate(self._groups_on) if groups}
        offers_of = {
            wire: [self._offers(wire, _FIRST_GROUP), self._offers(wire, _SECOND_GROUP)] for wire in num_left_in_first
        }

        def group_as_carrier(wire: int) -> int:
            return _FIRST_GROUP if num_left_in_first[wire] else _SECOND_GROUP

        def num_partners(wire: int) -> int:
            return len(offers_of[wire][group_as_carrier(wire)].keys() & num_left_in_first.keys())

        group_of_carrier: dict[int, int] = {}
        terms_on: dict[frozenset[int], list[Term]] = {}
        all_numbers: list[int] = []
        while num_left_in_first:
            require_time(self._clock)
            carrier = max(num_left_in_first, key=num_partners)
            if num_partners(carrier) == 0:
                break
            group_of_carrier[carrier] = group_as_carrier(carrier)
            del num_left_in_first[carrier]

            for partner, numbers in offers_of[carrier][group_of_carrier[carrier]].items():
                if partner in num_left_in_first:
                    terms_on[frozenset((carrier, partner))] = [self._terms[number] for number in numbers]
                    all_numbers += numbers
                    num_left_in_first[partner] -= len(numbers)
        return _Proposal(self._layer_of(group_of_carrier, terms_on), all_numbers)

    def _offers(self, wire: int, index: int) -> dict[int, list[int]]:
        """Return, by partner, the numbers of those terms in a group of a wire that are first on the partner."""
        offers = defaultdict(list)
        for number in self._group(wire, index):
            term = self._terms[number]
            if len(term.wires) == 2:
                partner = term.partner_of(wire)
                if number in self._groups_on[partner][_FIRST_GROUP]:
                    offers[partner].append(number)
        return offers

    def _layer_of(self, group_of_carrier: dict[int, int], terms_on: dict[frozenset[int], list[Term]]) -> Layer:
        """Make the layer in which some carriers, in order, have run some terms. Wires that only were met come last."""
        wires = {wire for pair in terms_on for wire in pair}
        carriers = [*group_of_carrier, *sorted(wires - group_of_carrier.keys())]
        letters_of = {
            wire: WireLetters(
                as_partner=self._letter_of_group(wire, _FIRST_GROUP),
                as_carrier=self._letter_of_group(wire, group_of_carrier.get(wire, _FIRST_GROUP)),
            )
            for wire in carriers
        }
        return Layer(carriers, letters_of, terms_on, is_commuting=_SECOND_GROUP not in group_of_carrier.values())

    def _group(self, wire: int, index: int) -> _Group:
        """Return a group of a wire, or an empty one if the wire has not so many."""
        groups = self._groups_on[wire]
        return groups[index] if index < len(groups) else {}

    def _letter_of_group(self, wire: int, index: int) -> int:
        any_number = next(iter(self._group(wire, index)))
        return self._terms[any_number].letter_on(wire)
