"""Make the moves of a batch of states, for one gate and at one level, and keep the results that are worth it.

A *batch* is the states of one frontier that wait to be expanded. The order that a move gives is a *candidate*. It is
dropped if a settled state dominates it, or if it is too far from a pinned final order. Otherwise it becomes a pending
state, with the order just as the move left it.
"""

from typing import NamedTuple

from qiskit_nnc.model.arrays import Words
from qiskit_nnc.solvers.compiling.jit import hot, int64, shared_load
from qiskit_nnc.solvers.line.search.dominator_cache import cache_dominator, has_cached_dominator
from qiskit_nnc.solvers.line.search.dominators import MOST_SHORTLISTED_FRONTIERS, fill_shortlist, find_dominator
from qiskit_nnc.solvers.line.search.frontiers import RETIRED_QUBITS, UNPLACED_QUBITS
from qiskit_nnc.solvers.line.search.moves import (
    ANY_DISTANCE,
    EXTRA_SWAPS,
    JOINED_SWAPS,
    POSITION_A,
    POSITION_B,
    GateStep,
    list_families,
)
from qiskit_nnc.solvers.line.search.orders import NOT_MIRRORED, Order, distance, write_inversions
from qiskit_nnc.solvers.line.search.splits import NOT_LISTED, RANGE_END, RANGE_START, apply_split, list_splits
from qiskit_nnc.solvers.line.search.states import (
    ANY_GATE,
    COST,
    FORCED_GATE,
    FRONTIER,
    JOINED_SWAP_BIT,
    MOVE_BITS,
    MOVE_GATE,
    MOVE_SPLIT,
    NO_STATE,
    NUM_ROWS,
    PARENT,
    POSITION_A_SHIFT,
    POSITION_B_SHIFT,
)
from qiskit_nnc.solvers.line.search.status import FINISHED, FULL, STOPPED
from qiskit_nnc.solvers.line.search.tables import BATCH_STATE, STAYS_OPEN, Tables
from qiskit_nnc.solvers.running.clock import LIMIT, SPENT

# A long shortlist pays only if many candidates are tested against it. So its limits grow with the size of the batch.
_SHORTLISTED_FRONTIERS_PER_STATE = 16
_SHORTLISTED_STATES_PER_STATE = 1024
_MOST_SHORTLISTED_STATES = 1 << 16

# The work that is charged, which is about the time in nanoseconds.
_STATE_WORK = 14  # For each state whose families of moves are listed.
_STATE_WORK_PER_QUBIT = 1
_SPLIT_WORK = 2  # For each split that is looked at.
_CANDIDATE_WORK_PER_QUBIT = 3  # For the inversions of each candidate.
_CACHE_MISS_WORK_PER_QUBIT = 6  # For those of its mirror image and its dominator, if the cache does not decide.


class _Family(NamedTuple):
    """A family of moves, as ``moves`` lists it, with the state that it starts from.

    Attributes:
        unplaced_positions: the set of the positions at which that state has an unplaced qubit.
    """

    state: int
    unplaced_positions: int
    position_a: int
    position_b: int
    joined_swaps: int
    extra_swaps: int


@hot
def expand_batch(tables: Tables, step: GateStep, batch_size: int, meter: Words) -> int:
    """Take a step from each state of the batch, and mark those that stay open. Returns a status."""
    states = tables.states
    batch = tables.scratch.batch
    families = tables.scratch.families
    state_work = _STATE_WORK + _STATE_WORK_PER_QUBIT * states.orders.shape[1]

    has_shortlist = False
    for entry in range(batch_size):
        state = int64(batch[entry, BATCH_STATE])
        forced_gate = states.facts[state, FORCED_GATE]
        if forced_gate != ANY_GATE and forced_gate != step.gate:
            continue

        meter[SPENT] += state_work
        listing = list_families(states.orders[state], states.facts[state, COST], step, families, meter)
        batch[entry, STAYS_OPEN] |= listing.has_dearer_moves

        # Many batches have no move at this level, so the shortlist is made only for the first move.
        if listing.num_families and not has_shortlist:
            has_shortlist = True
            least_cost = _make_shortlist(tables, step, batch_size, meter)
            if _dominates_every_order(tables, step, least_cost):
                break  # Dearer moves would be dominated too, so no more states need stay open for this gate.

        for row in range(listing.num_families):
            family = _Family(
                state=state,
                unplaced_positions=listing.unplaced_positions,
                position_a=families[row, POSITION_A],
                position_b=families[row, POSITION_B],
                joined_swaps=families[row, JOINED_SWAPS],
                extra_swaps=families[row, EXTRA_SWAPS],
            )
            status = _try_family(tables, step, family, meter)
            if status != FINISHED:
                return status
    return FINISHED


@hot
def _make_shortlist(tables: Tables, step: GateStep, batch_size: int, meter: Words) -> int:
    """List the states that may dominate the step's candidates, and return their least cost."""
    most_states = min(_MOST_SHORTLISTED_STATES, _SHORTLISTED_STATES_PER_STATE * (1 + batch_size))
    most_frontiers = min(MOST_SHORTLISTED_FRONTIERS, _SHORTLISTED_FRONTIERS_PER_STATE * (1 + batch_size))
    if step.is_priced:
        # A gate that has run is a lost chance to join a SWAP, so a state with more gates is not always better.
        most_frontiers = 1
    return fill_shortlist(tables.shortlist, tables.frontiers, step.child, most_frontiers, most_states, meter)


@hot
def _dominates_every_order(tables: Tables, step: GateStep, cost: int) -> bool:
    """Whether a shortlisted state of this cost can swap into any order at all by the step's level."""
    frontiers = tables.frontiers
    num_qubits = tables.states.orders.shape[1]
    most_swaps = num_qubits * (num_qubits - 1) // 2
    anonymous = frontiers.facts[step.child, UNPLACED_QUBITS] | frontiers.facts[step.child, RETIRED_QUBITS]
    if frontiers.free_end and not anonymous:
        # Each pair of qubits must cross on the way to an order or on the way to its mirror image, but not on both.
        most_swaps //= 2
    return cost + tables.shortlist.swap_cost * most_swaps <= step.level


@hot
def _try_family(tables: Tables, step: GateStep, family: _Family, meter: Words) -> int:
    """Make each move of a family, and add the candidates that are needed to the pending states. Returns a status."""
    states = tables.states
    splits = tables.splits
    left = min(family.position_a, family.position_b)
    right = max(family.position_a, family.position_b)
    num_between = right - left - 1
    extra = family.extra_swaps
    if splits.ranges[num_between, extra, RANGE_END] == NOT_LISTED and not list_splits(splits, num_between, extra):
        return FULL

    # Two unplaced qubits never cross, since exchanging their names would save the SWAP. So if a qubit of the gate is
    # being placed, the unplaced qubits between the two stay on their side of it.
    unplaced_between = family.unplaced_positions >> (left + 1) & ((1 << num_between) - 1)
    must_go_right = unplaced_between if family.unplaced_positions >> left & 1 else 0
    must_go_left = unplaced_between if family.unplaced_positions >> right & 1 else 0

    left_qubit, right_qubit = step.qubit_a, step.qubit_b
    if family.position_b < family.position_a:
        left_qubit, right_qubit = right_qubit, left_qubit
    move_bits = family.position_a << POSITION_A_SHIFT | family.position_b << POSITION_B_SHIFT
    if family.joined_swaps:
        left_qubit, right_qubit = right_qubit, left_qubit
        move_bits |= JOINED_SWAP_BIT

    for split in range(splits.ranges[num_between, extra, RANGE_START], splits.ranges[num_between, extra, RANGE_END]):
        meter[SPENT] += _SPLIT_WORK
        if meter[SPENT] > step.stop_at or meter[SPENT] > shared_load(meter, LIMIT):
            return STOPPED
        going_right = splits.masks[split]
        if going_right & must_go_left or ~going_right & must_go_right:
            continue

        # The candidate is built in the first unused row, where it can stay if it is needed.
        new = states.sizes[NUM_ROWS]
        candidate = states.orders[new]
        apply_split(states.orders[family.state], left, right, going_right, left_qubit, right_qubit, candidate)
        if _is_needless(tables, step, candidate, meter):
            continue

        facts = states.facts
        if new + 1 >= len(facts):  # No row would be left for the next candidate.
            return FULL
        facts[new, FRONTIER] = step.child
        facts[new, PARENT] = family.state
        facts[new, MOVE_GATE] = step.gate
        facts[new, MOVE_SPLIT] = split
        facts[new, MOVE_BITS] = move_bits
        states.sizes[NUM_ROWS] = new + 1
    return FINISHED


@hot
def _is_needless(tables: Tables, step: GateStep, candidate: Order, meter: Words) -> bool:
    """Whether a candidate is too far from a pinned final order, or is dominated. A new dominator is cached."""
    states = tables.states
    frontier_facts = tables.frontiers.facts
    inversions = tables.scratch.inversions
    spare_inversions = tables.scratch.spare_inversions
    per_qubit = tables.scratch.per_qubit
    unplaced = frontier_facts[step.child, UNPLACED_QUBITS]
    retired = frontier_facts[step.child, RETIRED_QUBITS]

    meter[SPENT] += _CANDIDATE_WORK_PER_QUBIT * len(candidate)
    write_inversions(candidate, unplaced, retired, NOT_MIRRORED, per_qubit, inversions)
    has_distance_limit = step.hopeless_distance != ANY_DISTANCE
    if has_distance_limit and distance(inversions, tables.final_inversions) >= step.hopeless_distance:
        return True
    if has_cached_dominator(tables.cache, step.child, inversions, step.level, meter):
        return True

    # The mirror image is as good as the candidate only if the end is free.
    meter[SPENT] += _CACHE_MISS_WORK_PER_QUBIT * len(candidate)
    write_inversions(candidate, unplaced, retired, tables.frontiers.free_end, per_qubit, spare_inversions)
    dominator = find_dominator(tables.shortlist, states.inversions, inversions, spare_inversions, step.level, meter)
    if dominator.state == NO_STATE:
        return False

    # The dominator has the same unplaced qubits as the candidate, but may have retired more.
    order = states.orders[dominator.state]
    retired = frontier_facts[states.facts[dominator.state, FRONTIER], RETIRED_QUBITS]
    write_inversions(order, unplaced, retired, dominator.is_mirrored, per_qubit, spare_inversions)
    cache_dominator(tables.cache, step.child, spare_inversions, states.facts[dominator.state, COST])
    return True
