"""The search with homes, where each qubit must end on the place where some qubit starts.

Choosing the start then also chooses the targets, so the kernel cannot place the qubits as it goes. The start is chosen
here instead, one qubit at a time and depth first. A start of which only some places are chosen is a relaxation of all
that complete it, so one question to the kernel can rule them out together.

A start is written as a placement, with its targets: see ``nodes``. Arrays of starts have one in each row.
"""

import math
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import ANY, Ints, ints
from qiskit_nnc.solvers.dependencies.wires import depths
from qiskit_nnc.solvers.graph.search.board import IDENTITY, NO_SYMMETRY, NOWHERE
from qiskit_nnc.solvers.graph.search.nodes import NEVER
from qiskit_nnc.solvers.graph.search.solver import Attempt, Solver

# About how many starts go to the kernel in one call.
_BATCH_SIZE = 2048
# Starts are compared with their symmetric images, and dealt out to the cores, by the places of so many first qubits.
_LEADING_QUBITS = 3
# If a partial start has no more completions than this, it is quicker to try them all than to solve the relaxation.
_FEW_COMPLETIONS = 24
# The work of extending a batch of starts by one qubit, and that for each start and place besides.
_BATCH_WORK = 100_000
_START_WORK = 250


class Portion(NamedTuple):
    """The starts that one core tries: they are dealt into ``num_portions`` portions, and this is one's number."""

    number: int
    num_portions: int


ALL_STARTS = Portion(0, 1)


class StartSearch:
    """Looks through a portion of an instance's starts for one from which a trail fits a budget."""

    def __init__(self, solver: Solver, homes: Ints, portion: Portion) -> None:
        self._solver = solver
        self._board = solver.board
        self._homes = homes
        self._portion = portion
        self._parity = _parity_of_cost(solver, homes)

        circuit = solver.instance.circuit
        depth_of = depths(circuit).values
        self._first_gates = circuit.gates[depth_of == 0]
        # The qubits are placed in the order of their first gates, and those with no gate last.
        self._qubits_in_turn = list(dict.fromkeys([*circuit.gates.ravel().tolist(), *range(len(homes))]))

        # These two belong to one call of ``trace``.
        self._least_failed_bound = NEVER
        self._stop_at = 0

    def trace(self, cap: int, work: float) -> Attempt:
        """Look for a trail that costs ``cap``, which must be a lower bound.

        Without a trail, the bound that is returned is higher, unless the solver has stopped.
        """
        if self._parity is not None and self._parity != cap % 2:
            return Attempt(cap + 1)

        solver = self._solver
        self._least_failed_bound = NEVER
        self._stop_at = solver.meter.spent + int(work)
        start = self._complete(solver.blank_placement[np.newaxis], 0, cap)
        if start is not None:
            return solver.trace(start, cap, solver.work_left)
        if solver.stopped:
            return Attempt(cap)
        return Attempt(self._least_failed_bound)

    def _complete(self, starts: Ints, num_placed: int, cap: int) -> Ints | None:
        """Return a whole start within ``cap`` that completes one of ``starts``, or None if none is found."""
        num_unplaced = len(self._qubits_in_turn) - num_placed
        if num_unplaced == 0:
            starts = self._within_cap(starts, cap)
            return starts[0] if len(starts) else None

        num_completions = math.perm(self._board.num_places - num_placed, num_unplaced)
        if num_completions > _FEW_COMPLETIONS:
            starts = self._within_cap(starts, cap)

        parents_per_batch = max(1, _BATCH_SIZE // self._board.num_places)
        for first in range(0, len(starts), parents_per_batch):
            parents = starts[first : first + parents_per_batch]
            children = self._with_qubit_placed(parents, self._qubits_in_turn[num_placed])
            children = self._able_to_begin(children)
            if num_placed < _LEADING_QUBITS:
                children = self._without_repeats(children, num_placed + 1)
            start = self._complete(children, num_placed + 1, cap)
            if start is not None or self._solver.stopped:
                return start
        return None

    def _within_cap(self, starts: Ints, cap: int) -> Ints:
        """Keep the starts whose cost is within ``cap``, or none if the work runs out."""
        solver = self._solver
        bounds = solver.lower_bounds(starts, cap, self._stop_at - solver.meter.spent)
        self._least_failed_bound = int(bounds.min(where=bounds > cap, initial=self._least_failed_bound))

        if solver.meter.is_overdrawn or solver.meter.spent > self._stop_at:
            solver.stopped = True
        if solver.stopped:
            return starts[:0]
        return starts[bounds <= cap]

    def _with_qubit_placed(self, starts: Ints, qubit: int) -> Ints:
        """Return each start with one more qubit on each of its vacant places, and with the targets that this fixes."""
        num_qubits = len(self._homes)
        num_places = self._board.num_places
        self._solver.meter.charge(_BATCH_WORK + _START_WORK * len(starts) * num_places)

        is_vacant = (starts[:, :num_qubits, np.newaxis] != np.arange(num_places)).all(axis=1)
        parents, places = np.nonzero(is_vacant)
        children = starts[parents]
        children[:, qubit] = places
        children[:, num_qubits:] = np.where(self._homes == ANY, NOWHERE, children[:, self._homes])
        return children

    def _able_to_begin(self, starts: Ints) -> Ints:
        """Keep the starts from which some first gate may yet be able to run at once.

        No optimum is lost. A SWAP before every gate can be moved to the very end, which gives a routing from another
        start that costs no more.
        """
        if len(self._first_gates) == 0:
            return starts

        first_qubits, second_qubits = self._first_gates.T
        first_places = starts[:, first_qubits]
        second_places = starts[:, second_qubits]
        is_undecided = (first_places == NOWHERE) | (second_places == NOWHERE)
        is_adjacent = self._board.distances[first_places, second_places] == 1
        return ints(starts[(is_undecided | is_adjacent).any(axis=1)])

    def _without_repeats(self, starts: Ints, num_placed: int) -> Ints:
        """Drop the starts that a symmetry maps to lower ones, which cost the same, and those that other cores try."""
        places = starts[:, self._qubits_in_turn[:num_placed]]
        symmetries = self._board.lowering[places[:, 0]]
        symmetries = np.where(symmetries == NO_SYMMETRY, IDENTITY, symmetries)
        images = self._board.images[symmetries[:, :, np.newaxis], places[:, np.newaxis]]

        # Starts are compared as numbers, whose digits are the places.
        digit_values = self._board.num_places ** np.arange(num_placed - 1, -1, -1)
        is_kept = places @ digit_values <= (images @ digit_values).min(axis=1)

        if num_placed == min(_LEADING_QUBITS, len(self._qubits_in_turn)):
            is_kept &= places.sum(axis=1) % self._portion.num_portions == self._portion.number
        return starts[is_kept]


def _parity_of_cost(solver: Solver, homes: Ints) -> int | None:
    """Return the remainder that every trail's cost leaves when divided by 2, or None if there is no such rule.

    If every place has a qubit with a home, the SWAPs make up the permutation of the homes, and so share its parity.
    """
    is_permutation = len(homes) == solver.board.num_places and ANY not in homes
    if not is_permutation or solver.swap_cost != 1:
        return None
    inversions = int(np.triu(homes[:, np.newaxis] > homes).sum())
    return inversions % 2
