"""The search with homes: choose the start one qubit at a time, since it also fixes the end.

A start of which only some places are chosen is a relaxation of all that complete it, so the search
rules them out together.
"""

import math

import numpy as np

from qiskit_nnc.model.arrays import ANY, Ints, ints
from qiskit_nnc.solvers.dependencies.wires import depths
from qiskit_nnc.solvers.graph.search.board import NOWHERE
from qiskit_nnc.solvers.graph.search.instance import Trail
from qiskit_nnc.solvers.graph.search.memo import NEVER
from qiskit_nnc.solvers.graph.search.solver import Solver

_BATCH = 2048  # starts for one call of the kernel
_SHARED_PLACES = 3  # starts are compared with their images, and dealt out, by this many first places
_FEW_COMPLETIONS = 24  # it is quicker to try so many than to solve their relaxation
_START_WORK, _BATCH_WORK = 250, 100_000


class Starts:
    """One of ``num_shares`` shares of an instance's starts."""

    def __init__(self, solver: Solver, homes: Ints, share: int, num_shares: int) -> None:
        gates = solver.instance.circuit.gates
        self._solver, self._homes, self._share, self._num_shares = solver, homes, share, num_shares
        self._first_gates = gates[depths(solver.instance.circuit)[0] == 0]
        self._order = list(dict.fromkeys([*gates.ravel().tolist(), *range(len(homes))]))
        self._next_cost, self._stop_at = NEVER, 0
        self._parity = None
        if len(homes) == len(solver.board.distances) and ANY not in homes and solver.unit == 1:
            # With no empty place, the SWAPs make up the permutation of the homes, and so share its parity.
            self._parity = int(np.triu(homes[:, None] > homes).sum()) % 2

    def trace(self, cap: int, work: float) -> tuple[int, Trail | None]:
        """A trail within ``cap``, below which there must be none; or else a higher bound; or ``cap`` if stopped."""
        solver = self._solver
        if self._parity not in (None, cap % 2):
            return cap + 1, None
        self._next_cost, self._stop_at = NEVER, solver.meter.spent + int(work)
        row = self._complete(solver.blank[None], 0, cap)
        if row is not None:
            return solver.trace(row, cap, solver.work_left)
        return cap if solver.stopped else self._next_cost, None

    def _complete(self, rows: Ints, num_placed: int, cap: int) -> Ints | None:
        """A whole start within ``cap`` that completes one of ``rows``."""
        solver = self._solver
        num_places, num_left = len(solver.board.distances), len(self._order) - num_placed
        if not num_left or math.perm(num_places - num_placed, num_left) > _FEW_COMPLETIONS:
            rows = self._sift(rows, cap)
        if not num_left:
            return rows[0] if len(rows) else None
        size = max(1, _BATCH // num_places)
        for first in range(0, len(rows), size):
            longer = self._extend(rows[first : first + size], num_placed)
            if num_placed < _SHARED_PLACES:
                longer = self._thin(longer, num_placed + 1)
            row = self._complete(longer, num_placed + 1, cap)
            if row is not None or solver.stopped:
                return row
        return None

    def _sift(self, rows: Ints, cap: int) -> Ints:
        """The starts within ``cap``, or none if the work runs out."""
        solver = self._solver
        costs = solver.costs(rows, cap, self._stop_at - solver.meter.spent)
        solver.stopped |= solver.meter.is_overdrawn or solver.meter.spent > self._stop_at
        self._next_cost = int(costs.min(where=costs > cap, initial=self._next_cost))
        return rows[:0] if solver.stopped else rows[costs <= cap]

    def _extend(self, rows: Ints, num_placed: int) -> Ints:
        """Put the next qubit on each free place. Some first gate must be left able to run at once."""
        n, qubit, distances = len(self._homes), self._order[num_placed], self._solver.board.distances
        self._solver.meter.charge(_BATCH_WORK + _START_WORK * len(rows) * len(distances))
        parents, places = np.nonzero((rows[:, :n, None] != np.arange(len(distances))).all(axis=1))
        rows = rows[parents]
        rows[:, qubit] = places
        rows[:, n:] = np.where(self._homes == ANY, NOWHERE, rows[:, self._homes])
        if not len(self._first_gates):
            return rows
        one, other = rows[:, self._first_gates[:, 0]], rows[:, self._first_gates[:, 1]]
        return ints(rows[((one == NOWHERE) | (other == NOWHERE) | (distances[one, other] == 1)).any(axis=1)])

    def _thin(self, rows: Ints, num_placed: int) -> Ints:
        """Drop the starts that a symmetry maps to lower ones, and those of other shares."""
        board, places = self._solver.board, rows[:, self._order[:num_placed]]
        weights = len(board.distances) ** np.arange(num_placed - 1, -1, -1)
        images = board.images[np.maximum(board.lowering[places[:, 0]], 0)[:, :, None], places[:, None]]
        keep = places @ weights <= (images @ weights).min(axis=1)
        if num_placed == min(_SHARED_PLACES, len(self._order)):
            keep &= places.sum(axis=1) % self._num_shares == self._share
        return rows[keep]
