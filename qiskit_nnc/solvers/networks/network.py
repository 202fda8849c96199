"""The gates that run one layer on a caterpillar. The docstring of this package follows a small example.

Each place holds a *parity*, which is a sum of wires: Z on the place is the product of those wires' letters. In a round,
the carrier goes from the head to the tail at two CX gates a step, and serves each leg with one. Every place that it has
passed then holds its own wire plus the carrier, which is the string of their terms. The carrier *retires* on the last
place, which is left out of later rounds.

When the next round begins, every place still has that carrier in its parity. It drops out of the sums that the round
makes, but stays with the new carrier. So the retired one, which is a single wire again, is added to the new one when
that has arrived beside it. This is called *cleaning*.
"""

from itertools import pairwise
from typing import NamedTuple

from qiskit_nnc.model.primitives import CX, OP, SWAP, SX, TURN, A, B, S, X, Z
from qiskit_nnc.solvers.networks.caterpillars import Caterpillar
from qiskit_nnc.solvers.networks.layers import Layer, WireLetters
from qiskit_nnc.solvers.networks.terms import Gate, gates_to_axes


class Network(NamedTuple):
    """The gates of a layer, and the place of each of its wires before and after them."""

    gates: list[Gate]
    start_of: dict[int, int]
    end_of: dict[int, int]

    def reversed(self) -> "Network":
        return Network(self.gates[::-1], start_of=self.end_of, end_of=self.start_of)


def network_of(layer: Layer, caterpillar: Caterpillar) -> Network:
    """Write the network for a layer, on a caterpillar with one place for each of its wires.

    It ends after the last round that has a term.
    """
    return _NetworkWriter(layer, caterpillar).write()


def with_steps_as_swaps(gates: list[Gate]) -> list[Gate]:
    """Write each pair of opposite CX gates as one CX and a SWAP, which together are one iSWAP.

    Rotations about Z between the two commute with one of them, and are moved out on that side.

    >>> with_steps_as_swaps([(CX, 1, 0), (TURN, 0, 7), (CX, 0, 1)]) == [(CX, 0, 1), (SWAP, 0, 1), (TURN, 0, 7)]
    True
    """
    result: list[Gate] = []
    for gate in gates:
        first = len(result) - 1
        while gate[OP] == CX and first >= 0 and result[first][OP] in (TURN, S):
            first -= 1

        if gate[OP] != CX or first < 0 or result[first] != (CX, gate[B], gate[A]):
            result.append(gate)
            continue
        between = result[first + 1 :]
        earlier = [rotation for rotation in between if rotation[A] != gate[A]]
        later = [rotation for rotation in between if rotation[A] == gate[A]]
        result[first:] = [*earlier, gate, (SWAP, gate[A], gate[B]), *later]
    return result


def _unused_letter(letters: WireLetters) -> int:
    """Return a letter that a wire has in none of a layer's terms."""
    if letters.as_partner != letters.as_carrier:
        return letters.as_partner ^ letters.as_carrier
    return Z if letters.as_partner == X else X


class _NetworkWriter:
    """Writes the gates of one network, round by round."""

    def __init__(self, layer: Layer, caterpillar: Caterpillar) -> None:
        self._letters_of = layer.letters_of
        self._caterpillar = caterpillar  # the places whose wires have not retired
        self._wire_at = dict(zip(caterpillar.places, layer.carriers, strict=True))
        self._terms_left_on = dict(layer.terms_on)
        self._gates: list[Gate] = []

        # Each wire has its present letter along Z. Its unused one lies along X, so that an SX can change to the other.
        self._z_letter_of = {wire: letters.as_partner for wire, letters in layer.letters_of.items()}

        self._cleaner: int | None = None  # the place of the last retired carrier that is a single wire
        self._uncleaned_leg: int | None = None  # the place of a carrier that has retired since, and is not yet one

    def write(self) -> Network:
        start_of = self._place_of_wires()
        for place in self._wire_at:
            self._gates += self._change_of_basis(place)

        while self._terms_left_on:
            self._run_round()
        self._clean_the_rest()

        for place in self._wire_at:
            self._gates += reversed(self._change_of_basis(place))
        return Network(self._gates, start_of, self._place_of_wires())

    def _place_of_wires(self) -> dict[int, int]:
        return {wire: place for place, wire in self._wire_at.items()}

    def _change_of_basis(self, place: int) -> list[Gate]:
        """Return the gates that bring the letters of the wire on a place to where the network has them now."""
        wire = self._wire_at[place]
        return gates_to_axes(place, to_z=self._z_letter_of[wire], to_x=_unused_letter(self._letters_of[wire]))

    def _run_round(self) -> None:
        """Take the wire on the head past all the others, and retire it."""
        caterpillar = self._caterpillar
        self._caterpillar = caterpillar.shortened(len(caterpillar.places) - 1)

        # No other place has the carrier in its parity, so an SX on the head acts on the carrier alone.
        carrier = self._wire_at[caterpillar.head]
        letter = self._letters_of[carrier].as_carrier
        if self._z_letter_of[carrier] != letter:
            self._z_letter_of[carrier] = letter
            self._gates.append((SX, caterpillar.head, 0))

        for (place, next_place), legs in zip(pairwise(caterpillar.spine), caterpillar.legs, strict=False):
            for leg in legs:
                self._meet(place, leg)
            self._meet(next_place, place)
            self._move_carrier(place, next_place)

        tail = caterpillar.tail
        tail_legs = caterpillar.legs[-1]
        for leg in tail_legs[:-1]:
            self._meet(tail, leg)
        if tail_legs:
            self._retire_on_leg(tail, tail_legs[-1])
        else:
            self._retire_on_tail(tail)

    def _meet(self, control: int, target: int) -> None:
        """Make the parity of the wires of two places on the target, and run their terms there."""
        self._gates.append((CX, control, target))
        pair = frozenset((self._wire_at[control], self._wire_at[target]))
        for term in self._terms_left_on.pop(pair, ()):
            self._gates.append(term.gate_on(target))

    def _move_carrier(self, place: int, next_place: int) -> None:
        """Finish a step, after the carrier has met the next place's wire with its own place as the target."""
        self._gates.append((CX, place, next_place))
        self._wire_at[place], self._wire_at[next_place] = self._wire_at[next_place], self._wire_at[place]

    def _add_cleaner_to(self, place: int) -> None:
        """Add the last clean carrier to the parity of a place beside it. In the first round there is none."""
        if self._cleaner is not None:
            self._gates.append((CX, self._cleaner, place))

    def _retire_on_tail(self, tail: int) -> None:
        """Clean the carrier where it has arrived, and with it the one before it if that was left uncleaned."""
        leg = self._uncleaned_leg
        if leg is None:
            self._add_cleaner_to(tail)
        else:
            # With this carrier d, the uncleaned one c and the cleaner b, the tail holds c+d and the leg b+c.
            self._gates.append((CX, leg, tail))  # the tail holds b+d
            self._gates.append((CX, tail, leg))  # the leg holds c+d
            self._add_cleaner_to(tail)  # the tail holds d
            self._gates.append((CX, tail, leg))  # the leg holds c
        self._cleaner = tail
        self._uncleaned_leg = None

    def _retire_on_leg(self, tail: int, leg: int) -> None:
        """Move the carrier from the tail onto its last leg, and clean it on the way unless that should wait."""
        should_wait = self._should_postpone_cleaning()
        self._meet(leg, tail)
        if should_wait:
            self._move_carrier(tail, leg)
            self._uncleaned_leg = leg
            return

        # The cleaner is not coupled to the leg. So it is added to the tail for this one step, and taken out again.
        self._add_cleaner_to(tail)
        self._move_carrier(tail, leg)
        self._add_cleaner_to(tail)
        self._cleaner = leg

    def _should_postpone_cleaning(self) -> bool:
        """Tell whether a carrier that retires on a leg should be cleaned only when the next one retires on the tail.

        That is so if this is the tail's only leg, and the place before the tail has one too. Between two legs, the tail
        would hold up the next round. There must be such a round, so a term must be left after the present meeting.
        """
        if self._cleaner is None or len(self._terms_left_on) <= 1:
            return False
        next_legs = self._caterpillar.legs
        return len(next_legs) >= 2 and len(next_legs[-2]) > 0 and len(next_legs[-1]) == 0

    def _clean_the_rest(self) -> None:
        """Take the last carrier out of the parities of all the places whose wires have not retired.

        Adding each place's inner neighbour to it leaves that carrier on the tail alone, where it is cleaned. The same
        gates in reverse then take the inner neighbours out again.
        """
        differences = [(CX, inner, place) for place, inner in self._caterpillar.couplers_toward_tail]
        self._gates += differences
        self._add_cleaner_to(self._caterpillar.tail)
        self._gates += reversed(differences)
