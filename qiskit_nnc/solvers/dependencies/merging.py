"""Leave out repeated gates on one pair of qubits, and put them back once the rest are routed.

If a gate can always run straight after an earlier gate on the same pair, its *leader*, then it needs no SWAP of its
own: the two qubits are still adjacent. So only the leaders need routing. This holds on any topology.
"""

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.interactions import pair_keys
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import GATE_INDEX, Routing
from qiskit_nnc.solvers.dependencies.wires import GROUP_START, SLOT_OF_SIDE, WAIT_END, WAIT_START, Wires, wires_of


def leaders(problem: Problem) -> np.ndarray:
    """Return each gate's leader, which is the gate itself if it cannot be merged into an earlier one.

    Where SWAPs have prices, each gate is a chance for one to join it, so no gates merge.

    >>> from qiskit_nnc.model.arrays import ints
    >>> leaders(Problem(3, ints([(0, 1), (1, 0), (1, 2), (0, 1)]))).tolist()
    [0, 0, 2, 3]
    """
    all_gates = np.arange(problem.num_gates)
    if problem.aim.is_priced:
        return all_gates

    # Sort the gates by their pair, and ask of each whether it can follow the one before it.
    keys = pair_keys(problem)
    by_pair = keys.argsort(kind="stable")
    earlier = by_pair[:-1]
    later = by_pair[1:]
    can_follow = keys[earlier] == keys[later]
    if problem.sequential:
        can_follow &= later == earlier + 1
    elif can_follow.any():
        can_follow &= _can_run_straight_after(wires_of(problem), earlier, later)

    # That cuts the sorted gates into runs, and the first gate of each run leads it.
    begins_run = np.append(True, ~can_follow)
    run_start = np.maximum.accumulate(np.where(begins_run, all_gates, 0))
    leader = np.empty_like(all_gates)
    leader[by_pair] = by_pair[run_start]
    return leader


def _can_run_straight_after(wires: Wires, earlier: np.ndarray, later: np.ndarray) -> NDArray[np.bool_]:
    """Tell for each two gates on one pair whether the later is sure to be ready as soon as the earlier has run.

    On both qubits, they must either be in one group, or be neighbours with no fence between, each alone in its group.
    """
    # The entry at the end lets the slot after the last one count as the start of a group.
    group_start = np.append(wires.slots[:, GROUP_START], len(wires.slots))
    slots_of_gate = np.sort(wires.gate_slots[:, SLOT_OF_SIDE:])  # so that the columns match for gates on one pair
    earlier_slots = slots_of_gate[earlier]
    later_slots = slots_of_gate[later]

    share_a_group = group_start[earlier_slots] == group_start[later_slots]
    are_neighbours = later_slots == earlier_slots + 1
    earlier_begins_group = group_start[earlier_slots] == earlier_slots
    later_ends_group = group_start[later_slots + 1] == later_slots + 1
    has_no_waits = wires.slots[later_slots, WAIT_START] == wires.slots[later_slots, WAIT_END]
    are_lone_neighbours = are_neighbours & earlier_begins_group & later_ends_group & has_no_waits
    return (share_a_group | are_lone_neighbours).all(axis=1)


def unmerge(problem: Problem, leader: np.ndarray, routing: Routing) -> Routing:
    """Put each merged gate back, straight after its leader. The routing must number its gates as the problem does."""
    merged_gates = np.flatnonzero(leader != np.arange(problem.num_gates))
    if not len(merged_gates):
        return routing

    step_of_gate = np.empty(problem.num_gates + 1, dtype=np.int64)  # the SWAPs write to the spare last entry
    step_of_gate[routing.steps[:, GATE_INDEX]] = np.arange(len(routing.steps))
    after_leaders = step_of_gate[leader[merged_gates]] + 1
    merged_steps = np.column_stack((problem.gates[merged_gates], merged_gates))
    return Routing(routing.initial_order, np.insert(routing.steps, after_leaders, merged_steps, axis=0))
