"""A bound from *pieces*, which are small sub-circuits that every routing runs one after the other.

Take a longest chain of gates in which each depends on the one before, and call them *anchors*. The piece between two
anchors holds these two, and the gates that must run after the first and before the second. Pieces that share at most
an anchor take up separate stretches of any routing, so no SWAP serves two of them, and their optima add up. Slices of
the listing would not do, since a gate of a later slice may run early.

For example, the gates (0, 1), (1, 2), (0, 2), (0, 1), (1, 2) form one chain. The first three are a triangle, which
needs a SWAP, and so are the last three. These two pieces share only the third gate, so the circuit needs two SWAPs.
"""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.dependencies.wires import depths, propagate
from qiskit_nnc.solvers.line.bounds.bands import raise_by_bands
from qiskit_nnc.solvers.line.bounds.sub_circuits import FEWEST_GATES, MOST_GATES, prefix_optima
from qiskit_nnc.solvers.line.search.frontiers import Ranking
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import MILLISECOND, Allowance, Clock, Meter

# The most qubits in a piece, for each round. Wider pieces prove more, and take far longer.
_PIECE_WIDTHS = (7, 10, 13, 18)

# The share of the work that bands get, before any piece is solved.
_BANDS_SHARE = 1 / 8
# The share of the work left that each round but the last gets.
_ROUND_SHARE = 0.6
# With more gates than this, the narrowest pieces need all the work.
_GATES_FOR_ONE_ROUND = 10 * MOST_GATES

# A circuit counts as parallel if its chain holds less than this share of its gates. Most gates are then in no piece.
_PARALLEL_SHARE_OF_GATES = 1 / 2
# The share of the work that pieces get on a parallel circuit.
_PARALLEL_SHARE_OF_WORK = 1 / 2
# On a parallel circuit, wider pieces will not make up for a bound below this share of the incumbent's SWAPs.
_HOPELESS_SHARE = 1 / 8

# The work of finding the gates of one piece.
_SELECT_WORK = 60_000
# The least work that the search of a piece is offered.
_LEAST_PIECE_WORK = MILLISECOND // 4


class _Piece(NamedTuple):
    """The gates from one anchor to another need at least so many SWAPs."""

    first_anchor: int
    last_anchor: int
    swaps: int


class _Chain:
    """A longest chain of dependent gates, and where every gate stands relative to it.

    The anchors are numbered from 1. Number 0 stands for the start of the circuit, and number ``end`` for its end.

    Attributes:
        end: one more than the number of anchors.
        previous_anchor: for each gate, the last anchor that is this gate or must run before it.
        next_anchor: for each gate, the first anchor that is this gate or must run after it.
        is_parallel: whether most gates are off the chain.
    """

    def __init__(self, problem: Problem, most_gates: int) -> None:
        """``most_gates`` limits the size of a piece."""
        self._problem = problem
        self._most_gates = most_gates

        anchor_number = _number_a_longest_chain(problem)
        num_anchors = int(anchor_number.max())
        self.end = num_anchors + 1
        self.is_parallel = num_anchors < _PARALLEL_SHARE_OF_GATES * problem.num_gates
        self.previous_anchor = _highest_number_before(problem, anchor_number)

        # With time running backward and the anchors numbered from the end, the next anchor is the previous one.
        number_from_end = np.where(anchor_number > 0, self.end - anchor_number, 0)
        next_from_end = _highest_number_before(problem.reversed(), number_from_end[::-1])[::-1]
        self.next_anchor = self.end - next_from_end

        self._gates_by_next_anchor = self.next_anchor.argsort(kind="stable")
        self._sorted_next_anchors = self.next_anchor[self._gates_by_next_anchor]

    def solve_pieces(self, first_anchor: int, last_anchor: int, width: int, meter: Meter) -> list[_Piece]:
        """Cut the chain between two anchors into pieces of at most ``width`` qubits, and solve them in turn.

        A piece ends at the anchor by which its last SWAP is needed, and the next piece begins there.
        """
        pieces = []
        anchor = first_anchor
        while anchor < last_anchor and meter.left > 0:
            meter.charge(_SELECT_WORK)
            gates = self._gates_from(anchor, width)
            if len(gates) < FEWEST_GATES:
                anchor += 1
                continue

            # The piece gets the share of the work that it has of the anchors that are left.
            ranks = self.next_anchor[gates]
            span = max(1, int(ranks.max()) - anchor)
            anchors_left = last_anchor - anchor
            work = meter.left * min(span, anchors_left) // anchors_left
            anchor_of_each_swap = prefix_optima(self._problem, gates, ranks, meter, max(work, _LEAST_PIECE_WORK))

            if anchor_of_each_swap:
                next_start = anchor_of_each_swap[-1]
                pieces.append(_Piece(anchor, next_start, swaps=len(anchor_of_each_swap)))
            else:
                next_start = anchor + span // 2
            anchor = max(anchor + 1, next_start)
        return pieces

    def _gates_from(self, anchor: int, width: int) -> np.ndarray:
        """The earliest gates that cannot run before this anchor, for as long as they use at most ``width`` qubits.

        Their numbers are returned in ascending order.
        """
        # With a plain integer, NumPy would convert the whole array for each call.
        offset = self._sorted_next_anchors.searchsorted(np.int32(anchor))
        gates = self._gates_by_next_anchor[offset : offset + self._most_gates]
        gates = gates[self.previous_anchor[gates] >= anchor]

        # Each gate has two entries in the flat list of qubits. Stop before the gate that brings one qubit too many.
        _qubits, first_entries = np.unique(self._problem.gates[gates], return_index=True)
        if len(first_entries) > width:
            entry_of_extra_qubit = np.sort(first_entries)[width]
            gates = gates[: entry_of_extra_qubit // 2]
        return np.sort(gates)


def raise_by_pieces(incumbent: Incumbent, clock: Clock, work: int, longest: int = MOST_GATES) -> list[Ranking]:
    """Raise the lower bound with bands, and then with pieces of at most ``longest`` gates.

    Returns the guides for a search forward and for one backward. The list is empty if the incumbent was proved, or the
    time was up, before any piece was tried.
    """
    if incumbent.proved or clock.expired():
        return []
    problem = incumbent.problem.relaxed()
    allowance = Allowance(clock, work)

    raise_by_bands(incumbent, problem, clock, _BANDS_SHARE * work)
    if incumbent.proved or clock.expired():
        return []

    chain = _Chain(problem, most_gates=min(longest, MOST_GATES))
    if chain.is_parallel:
        allowance = Allowance(clock, _PARALLEL_SHARE_OF_WORK * allowance.left)
    return _raise_in_rounds(incumbent, chain, clock, allowance)


def _raise_in_rounds(incumbent: Incumbent, chain: _Chain, clock: Clock, allowance: Allowance) -> list[Ranking]:
    """Solve ever wider pieces, raise the bound after each round, and return the guides from all of the pieces."""
    problem = incumbent.problem
    borders = [0, chain.end]
    if problem.num_gates > MOST_GATES:  # The two halves of a long chain are solved side by side.
        borders = [0, chain.end // 2, chain.end]

    pieces: list[_Piece] = []
    for width in _PIECE_WIDTHS:
        is_last_round = width >= min(problem.num_qubits, max(_PIECE_WIDTHS))
        work: float = allowance.left
        if not is_last_round and problem.num_gates <= _GATES_FOR_ONE_ROUND:
            work *= _ROUND_SHARE

        jobs = [partial(chain.solve_pieces, first, last, width) for first, last in pairwise(borders)]
        for new_pieces in clock.run(jobs, work):
            pieces += new_pieces
        swaps_from_anchor = _swaps_from_each_anchor(pieces, chain.end)
        swaps = int(swaps_from_anchor[0])
        incumbent.require_swaps(swaps)

        is_hopeless = chain.is_parallel and swaps < _HOPELESS_SHARE * incumbent.routing.swaps
        if is_last_round or is_hopeless or incumbent.proved or not allowance.left or clock.expired():
            break

    forward_guide = Ranking(rank=chain.previous_anchor, to_go=swaps_from_anchor)
    return [forward_guide, _backward_guide(chain, pieces)]


def _backward_guide(chain: _Chain, pieces: list[_Piece]) -> Ranking:
    """The guide for the reversed problem, in which the anchors are numbered from the end."""
    end = chain.end
    reversed_pieces = [_Piece(end - piece.last_anchor, end - piece.first_anchor, piece.swaps) for piece in pieces]
    return Ranking(rank=ints(end - chain.next_anchor[::-1]), to_go=_swaps_from_each_anchor(reversed_pieces, end))


def _swaps_from_each_anchor(pieces: list[_Piece], end: int) -> Ints:
    """For each anchor, the most SWAPs in pieces that begin there or later and do not overlap.

    The result has entries up to one past ``end``. They are filled from the back: the best from an anchor is the best
    from the next one, or a piece that begins at this anchor plus the best from where that piece ends.
    """
    best_from = [0] * (end + 2)
    waiting_pieces = sorted(pieces, key=lambda piece: piece.first_anchor)
    for anchor in reversed(range(end + 1)):
        best_from[anchor] = best_from[anchor + 1]
        while waiting_pieces and waiting_pieces[-1].first_anchor == anchor:
            piece = waiting_pieces.pop()
            best_after_piece = best_from[max(piece.last_anchor, anchor + 1)]
            best_from[anchor] = max(best_from[anchor], piece.swaps + best_after_piece)
    return ints(best_from)


def _number_a_longest_chain(problem: Problem) -> Ints:
    """For each gate, its number from 1 up along one longest chain of dependent gates, or 0 if it is not on it."""
    depth_of, deepest_parent_of = depths(problem)
    parent_of = deepest_parent_of.tolist()
    length = int(depth_of.max()) + 1

    number_of = np.zeros(problem.num_gates, dtype=np.int32)
    gate = int(depth_of.argmax())
    for number in range(length, 0, -1):
        number_of[gate] = number
        gate = parent_of[gate]
    return number_of


def _highest_number_before(problem: Problem, number_of: Ints) -> Ints:
    """For each gate, the highest number among itself and the gates that must run before it."""
    highest_numbers = propagate(problem, number_of, 0).values
    return highest_numbers
