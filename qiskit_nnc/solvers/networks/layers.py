"""Find the dense *layers* among a circuit's terms, and the *glue*, which is the terms between them.

A *term* is a rotation about a Pauli string on one or two wires, and its *letter* on a wire is its X, Y or Z there.

A layer is what one parity network can run. Its wires take turns as the *carrier*, which meets every wire that has not
yet had its turn, and runs the terms that it shares with that *partner*. A wire must have one letter in all its terms as
a partner, and one as the carrier. In QAOA the two are the same. In a QFT they differ, since an H is between.

A *group* is a run of terms that follow each other on a wire with the same letter there, so that they commute on it. A
term can run when it is in the first group of each of its wires.

A few *sparse* terms, which are those in groups of few partners, can hide most of a layer that comes after them. So each
layer is proposed both with and without such terms taken away first, and the best proposal is kept.
"""

import math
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
_PARTNERS_TRIED = (1, 2, 4)  # the meanings of "few" with which a better layer is looked for behind sparse terms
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

    @property
    def num_glue_couplings(self) -> int:
        """The number of terms on two wires in all the glue."""
        return len([term for terms in self.glue for term in terms if len(term.wires) == 2])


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
        glue[-1] += remaining.take(remaining.find_sparse(most_partners=0))
        if remaining.num_wires == 0:
            layering = Layering(layers, glue)
            return layering if _is_mostly_layers(layering) else None

        proposal = _best_dense_proposal(remaining)
        if proposal is not None:
            glue[-1] += remaining.take(proposal.sparse_numbers)
            remaining.take(proposal.numbers)
            layers.append(proposal.layer)
            glue.append([])
            continue

        num_failures += 1
        numbers = remaining.find_sparse(_FEW_PARTNERS)
        if not numbers:
            numbers = remaining.propose_layer().numbers
        glue[-1] += remaining.take(numbers)
    return None


def _best_dense_proposal(remaining: "_RemainingTerms") -> "_Proposal | None":
    """Return the dense proposal with the most merit, among the next one and those behind some sparse terms."""
    proposals = [remaining.propose_layer()]
    num_all_pairs = math.comb(remaining.num_wires, 2)
    for most_partners in _PARTNERS_TRIED:
        # More sparse terms than the pairs that a proposal lacks would cost more than they could uncover.
        num_lacking = num_all_pairs - len(proposals[-1].layer.terms_on)
        proposal = remaining.propose_layer_behind(remaining.find_sparse(most_partners, most_couplings=num_lacking))
        if proposal is not None:
            proposals.append(proposal)

    dense = [proposal for proposal in proposals if proposal.is_dense]
    return max(dense, key=lambda proposal: proposal.merit, default=None)


def _is_mostly_layers(layering: Layering) -> bool:
    num_in_layers = sum(len(layer.terms_on) for layer in layering.layers)
    return num_in_layers > layering.num_glue_couplings


class _Proposal(NamedTuple):
    """A layer that could run next.

    Attributes:
        layer: the layer.
        numbers: those of its terms, in an order in which they can run.
        sparse_numbers: likewise for the terms that must go to the glue before it.
        num_sparse_couplings: how many of those are on two wires.
    """

    layer: Layer
    numbers: list[int]
    sparse_numbers: Sequence[int] = ()
    num_sparse_couplings: int = 0

    @property
    def is_dense(self) -> bool:
        size = len(self.layer.carriers)
        return size >= FEWEST_WIRES and is_dense(size, len(self.layer.terms_on))

    @property
    def merit(self) -> int:
        """Its pairs, less the terms on two wires that go to the glue for its sake."""
        return len(self.layer.terms_on) - self.num_sparse_couplings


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

    @property
    def num_wires(self) -> int:
        """The number of wires that still have terms."""
        return len([groups for groups in self._groups_on if groups])

    def take(self, numbers: Sequence[int]) -> list[Term]:
        """Remove some terms and return them. They must be able to run in the given order."""
        for number in numbers:
            for wire in self._terms[number].wires:
                groups = self._groups_on[wire]
                del groups[_FIRST_GROUP][number]
                if not groups[_FIRST_GROUP]:
                    groups.popleft()
        return [self._terms[number] for number in numbers]

    def _put_back(self, numbers: Sequence[int]) -> None:
        """Undo ``take``."""
        for number in reversed(numbers):
            term = self._terms[number]
            for wire, letter in zip(term.wires, term.letters, strict=True):
                groups = self._groups_on[wire]
                if not groups or self._letter_of_group(wire, _FIRST_GROUP) != letter:
                    groups.appendleft({})
                groups[_FIRST_GROUP][number] = None

    def find_sparse(self, most_partners: int, most_couplings: float = math.inf) -> list[int]:
        """List, for as long as any could run next, the terms on one wire and those in groups of few partners.

        Nothing is removed. The list ends early once it has ``most_couplings`` terms on two wires.
        """
        found: list[int] = []
        num_couplings = 0
        wires_to_visit = deque(range(len(self._groups_on)))
        while wires_to_visit and num_couplings < most_couplings:
            require_time(self._clock)
            numbers = self._sparse_terms_on(wires_to_visit.popleft(), most_partners)
            if not numbers:
                continue
            found += numbers
            num_couplings += self._num_couplings(numbers)

            # If a wire has come to its next group, the terms there may now be able to run for its partners too.
            touched = {wire for term in self.take(numbers) for wire in term.wires}
            partners = {partner for wire in touched for partner in self._next_partners(wire)}
            wires_to_visit += sorted((touched | partners).difference(wires_to_visit))
        self._put_back(found)
        return found

    def _num_couplings(self, numbers: Sequence[int]) -> int:
        return len([number for number in numbers if len(self._terms[number].wires) == 2])

    def _next_partners(self, wire: int) -> set[int]:
        """Return the partners that a wire has in its first group."""
        return {partner for number in self._group(wire, _FIRST_GROUP) for partner in self._terms[number].wires} - {wire}

    def _sparse_terms_on(self, wire: int, most_partners: int) -> list[int]:
        """Return the numbers of those terms in a wire's first group that are sparse, and can run now."""
        group = self._group(wire, _FIRST_GROUP)
        has_few_partners = len(self._next_partners(wire)) <= most_partners

        numbers = []
        for number in group:
            is_on_one_wire = len(self._terms[number].wires) == 1
            if is_on_one_wire or (has_few_partners and self._is_first_on_partner(number, wire)):
                numbers.append(number)
        return numbers

    def _is_first_on_partner(self, number: int, wire: int) -> bool:
        return number in self._group(self._terms[number].partner_of(wire), _FIRST_GROUP)

    def propose_layer_behind(self, numbers: list[int]) -> _Proposal | None:
        """Propose the layer that would be next without some terms, or ``None`` if none of those is on two wires."""
        num_couplings = self._num_couplings(numbers)
        if num_couplings == 0:
            return None
        self.take(numbers)
        proposal = self.propose_layer()
        self._put_back(numbers)
        return proposal._replace(sparse_numbers=numbers, num_sparse_couplings=num_couplings)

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
