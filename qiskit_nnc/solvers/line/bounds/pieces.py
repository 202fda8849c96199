"""Bounds from small sub-circuits that the search solves exactly.

*Pieces* add in time. Take a longest chain of dependent gates, the *anchors*. The piece between two
anchors holds the gates that must run after the first and before the second, so pieces that only
share an anchor occupy separate stretches of any routing. Slices of a listing would not: they can
interleave. *Bands* add in space: a SWAP belongs to one pair, and bands share no pair of qubits.
"""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.dependencies.wires import depths, propagate
from qiskit_nnc.solvers.line.bounds.counting import counting_bound
from qiskit_nnc.solvers.line.search.run import search
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import MILLISECOND, Allowance, Clock, Meter

_PIECE_WIDTHS = (7, 10, 13, 18)
_BAND_WIDTHS = (5, 8)
_LONGEST_PIECE = 1500
_PIECE_MEMORY = 128 << 20
FEWEST_GATES = 3  # fewer always fit a line
_BANDS_SHARE = 1 / 8
_WIDTH_SHARE = 0.6  # of the work left, for each width of piece but the last
# Where the chain holds less than this share of the gates, most are in no piece, so pieces get less of their work.
_PARALLEL_SHARE_OF_GATES, _PARALLEL_SHARE = 1 / 2, 1 / 2
_HOPELESS_SHARE = 1 / 8  # of the incumbent's SWAPs: wider pieces will not make up for a sum below it
_GATES_FOR_ONE_WIDTH = 10 * _LONGEST_PIECE  # on more, the narrowest pieces need all the work
_SEARCH_WORK, _CUT_WORK, _LEAST_PIECE_WORK = 100_000, 60_000, MILLISECOND // 4
_BAND_WORK, _BAND_WORK_PER_GATE, _BAND_WORK_PER_FENCE = 300_000, 15, 3_000


def prefix_optima(problem: Problem, gates: np.ndarray, rank: np.ndarray, meter: Meter, work: int) -> list[int]:
    """Entry k is the lowest rank r such that the gates of rank up to r need more than k SWAPs.

    ``gates`` ascend, and ``rank`` never falls along a dependency. The list ends at the optimum of
    all the gates, or where ``work`` runs out.
    """
    meter.charge(_SEARCH_WORK)
    piece, lowest = problem.select(gates), int(rank.min())
    cutoff = piece.num_gates * piece.num_qubits
    reach = search(piece, cutoff, meter, work=work, memory=_PIECE_MEMORY, rank=ints(rank - lowest), trace=False).reach
    return [lowest + r for r in reach.tolist() if lowest + r <= rank.max()]


class _Piece(NamedTuple):
    last: int
    first: int
    swaps: int


class _Chain:
    """For each gate, the last anchor at or before it and the first anchor at or after it."""

    def __init__(self, problem: Problem, longest: int) -> None:
        self.problem, self.longest = problem, longest
        depth, source = depths(problem)
        self.length = int(depth.max()) + 1
        seeds = np.zeros(problem.num_gates, dtype=np.int32)
        gate, sources = int(depth.argmax()), source.tolist()
        for number in range(self.length, 0, -1):
            seeds[gate], gate = number, sources[gate]
        self.after = propagate(problem, seeds, 0)[0]
        from_end = np.where(seeds > 0, self.length + 1 - seeds, 0)[::-1]
        self.before = self.length + 1 - propagate(problem.reversed(), from_end, 0)[0][::-1]
        self.by_before = self.before.argsort(kind="stable")
        self.sorted_before = self.before[self.by_before]

    def pieces(self, first: int, end: int, width: int, meter: Meter) -> list[_Piece]:
        """Cut anchors ``first`` to ``end`` into pieces of at most ``width`` qubits. Anchor 0 is the start."""
        found = []
        while first < end and meter.left > 0:
            offset = self.sorted_before.searchsorted(np.int32(first))
            gates = self.by_before[offset : offset + self.longest]
            gates = gates[self.after[gates] >= first]
            meter.charge(_CUT_WORK)
            debuts = np.sort(np.unique(self.problem.gates[gates], return_index=True)[1])
            gates = np.sort(gates[: debuts[width] // 2] if len(debuts) > width else gates)
            if len(gates) < FEWEST_GATES:
                first += 1
                continue
            span = max(1, int(self.before[gates].max()) - first)
            work = meter.left * min(span, end - first) // (end - first)
            optima = prefix_optima(self.problem, gates, self.before[gates], meter, max(work, _LEAST_PIECE_WORK))
            if optima:
                found.append(_Piece(optima[-1], first, len(optima)))
            first = max(first + 1, optima[-1] if optima else first + span // 2)
        return found


def _best_sums(pieces: list[_Piece], size: int) -> Ints:
    """Entry i is the most SWAPs in pieces that do not overlap and start at anchor i or later."""
    best = [0] * (size + 1)
    pending = sorted(pieces, key=lambda piece: piece.first)
    for anchor in range(size - 1, -1, -1):
        best[anchor] = best[anchor + 1]
        while pending and pending[-1].first == anchor:
            piece = pending.pop()
            best[anchor] = max(best[anchor], piece.swaps + best[max(piece.last, anchor + 1)])
    return ints(best)


def _band_bound(problem: Problem, order: Ints, width: int, meter: Meter) -> int:
    total = 0
    for start in range(0, len(order) - 2, width - 1):
        if meter.left <= 0:
            break
        meter.charge(_BAND_WORK + _BAND_WORK_PER_GATE * problem.num_gates + _BAND_WORK_PER_FENCE * len(problem.fences))
        inside = np.zeros(problem.num_qubits, dtype=bool)
        inside[order[start : start + width]] = True
        gates = np.flatnonzero(inside[problem.gates[:, 0]] & inside[problem.gates[:, 1]])
        if len(gates) >= FEWEST_GATES:
            band, gates = problem.select(gates), gates[:_LONGEST_PIECE]
            work = meter.left * width // (len(order) - start)
            solved = len(prefix_optima(problem, gates, np.zeros(len(gates)), meter, work))
            total += max(solved, counting_bound(band))
    return total


class Guide(NamedTuple):
    """The bounds on the cost to go that prune a search; see ``Frontiers``."""

    rank: Ints
    to_go: Ints


def raise_by_pieces(incumbent: Incumbent, clock: Clock, work: int, longest: int = _LONGEST_PIECE) -> list[Guide]:
    """Raise the lower bound with pieces of at most ``longest`` gates, in SWAPs.

    Returns guides for a search forward and backward, or none if there was no time.
    """
    if incumbent.proved or clock.expired():
        return []
    problem, allowance = incumbent.problem.relaxed(), Allowance(clock, work)
    if problem.num_qubits > _BAND_WIDTHS[-1]:
        bands = [partial(_band_bound, problem, incumbent.routing.initial_order, width) for width in _BAND_WIDTHS]
        incumbent.require_swaps(max(clock.run(bands, _BANDS_SHARE * work)))
    if incumbent.proved or clock.expired():
        return []
    chain = _Chain(problem, min(longest, _LONGEST_PIECE))
    parallel = chain.length < _PARALLEL_SHARE_OF_GATES * problem.num_gates
    if parallel:
        allowance = Allowance(clock, _PARALLEL_SHARE * allowance.left)
    end = chain.length + 1
    cuts = (0, end // 2, end) if problem.num_gates > _LONGEST_PIECE else (0, end)
    pieces: list[_Piece] = []
    for width in _PIECE_WIDTHS:
        last_round = width >= min(problem.num_qubits, _PIECE_WIDTHS[-1])
        jobs = [partial(chain.pieces, first, last, width) for first, last in pairwise(cuts)]
        share = 1 if last_round or problem.num_gates > _GATES_FOR_ONE_WIDTH else _WIDTH_SHARE
        pieces += [piece for found in clock.run(jobs, allowance.left * share) for piece in found]
        to_go = _best_sums(pieces, end + 1)
        incumbent.require_swaps(int(to_go[0]))
        hopeless = parallel and to_go[0] < _HOPELESS_SHARE * incumbent.routing.swaps
        if last_round or hopeless or incumbent.proved or not allowance.left or clock.expired():
            break
    mirrored = [_Piece(end - piece.first, end - piece.last, piece.swaps) for piece in pieces]
    return [Guide(chain.after, to_go), Guide(ints(end - chain.before[::-1]), _best_sums(mirrored, end + 1))]
