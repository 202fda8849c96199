"""All the arrays of one search, and how they share its memory. Kernels never allocate, so they are made beforehand."""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, Words
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.dependencies.wires import Wires, wires_of
from qiskit_nnc.solvers.line.search.dominator_cache import DominatorCache, allocate_dominator_cache
from qiskit_nnc.solvers.line.search.dominators import Shortlist, allocate_shortlist
from qiskit_nnc.solvers.line.search.frontiers import Frontiers, Ranking, allocate_frontiers
from qiskit_nnc.solvers.line.search.moves import allocate_families
from qiskit_nnc.solvers.line.search.orders import RETIRED, Order, num_words
from qiskit_nnc.solvers.line.search.progress import Progress, allocate_progress
from qiskit_nnc.solvers.line.search.splits import Splits, allocate_splits
from qiskit_nnc.solvers.line.search.state_index import INDEX_BYTES_PER_STATE, allocate_state_index
from qiskit_nnc.solvers.line.search.states import States, allocate_states, bytes_per_state

# Shares of a search's memory.
_FRONTIER_AND_STATE_SHARE = 0.85  # For the frontiers and the states together, with the index of the states.
_FRONTIER_SHARE = 0.15  # For the frontiers alone.
_COMMUTING_FRONTIER_SHARE = 0.45  # The same where gates commute, which multiplies the frontiers.
_CACHE_SHARE = 0.05  # For the cache of dominators.

_FEWEST_STATES = 4  # There is room for this many states, however little memory there is.
_MOST_STATES = 2**29  # This keeps the numbers of the index's rows within 32 bits.

# The columns of ``Scratch.batch``.
BATCH_STATE = 0
STAYS_OPEN = 1  # It is set to 1 if the state has moves that cost more than the present level.
_BATCH_COLUMNS = 2


class Scratch(NamedTuple):
    """Working space, which holds nothing that must outlast the expansion of one frontier.

    Attributes:
        batch: the states of the frontier that is being expanded.
        families: the families of moves of the state that is being expanded; see ``moves``.
        inversions: those of the candidate that is being tested.
        spare_inversions: those of its mirror image, and later of the state that dominates it.
        per_qubit: a number for each entry that an order can have, for any function to use.
    """

    batch: Ints
    families: Ints
    inversions: Words
    spare_inversions: Words
    per_qubit: Words


class Tables(NamedTuple):
    """Everything that the search's kernel reads and writes.

    Attributes:
        wires: the problem's gates and their dependencies.
        shortlist: it also holds the index of all settled states.
        final_order: the pinned final order, or an empty array if the end is free.
        final_inversions: its inversions, which the kernel works out.
    """

    wires: Wires
    frontiers: Frontiers
    states: States
    shortlist: Shortlist
    cache: DominatorCache
    splits: Splits
    progress: Progress
    scratch: Scratch
    final_order: Order
    final_inversions: Words


def allocate_tables(problem: Problem, cutoff: int, ranking: Ranking, memory: int) -> Tables:
    """The tables of a search for a routing below ``cutoff`` that has not begun, in about ``memory`` bytes."""
    num_qubits = problem.num_qubits
    swap_cost = problem.aim.swap_cost
    wires = wires_of(problem)

    frontier_share = _COMMUTING_FRONTIER_SHARE if wires.commuting else _FRONTIER_SHARE
    frontiers = allocate_frontiers(problem, ranking, int(frontier_share * memory))

    state_memory = int((_FRONTIER_AND_STATE_SHARE - frontier_share) * memory)
    affordable_states = state_memory // (bytes_per_state(num_qubits) + INDEX_BYTES_PER_STATE)
    num_states = min(max(_FEWEST_STATES, affordable_states), _MOST_STATES)

    return Tables(
        wires=wires,
        frontiers=frontiers,
        states=allocate_states(problem, num_states),
        shortlist=allocate_shortlist(allocate_state_index(num_states), swap_cost),
        cache=allocate_dominator_cache(num_qubits, int(_CACHE_SHARE * memory), swap_cost),
        splits=allocate_splits(num_qubits),
        progress=allocate_progress(cutoff, len(frontiers.rows)),
        scratch=_allocate_scratch(num_qubits, num_states),
        final_order=np.array([] if problem.ends.end is None else problem.ends.end, dtype=np.uint8),
        final_inversions=np.empty(num_words(num_qubits), dtype=np.int64),
    )


def _allocate_scratch(num_qubits: int, num_states: int) -> Scratch:
    return Scratch(
        batch=np.empty((num_states, _BATCH_COLUMNS), dtype=np.int32),
        families=allocate_families(num_qubits),
        inversions=np.empty(num_words(num_qubits), dtype=np.int64),
        spare_inversions=np.empty(num_words(num_qubits), dtype=np.int64),
        per_qubit=np.empty(RETIRED + 1, dtype=np.int64),
    )
