"""The compiled scan for the cheapest junction of a forward and a backward search.

A *junction* is a settled state of each search, such that every gate has run in one of the two. Its cost is the sum of
their costs, plus the SWAPs from one order to the other or to its mirror image. A pair of qubits counts towards those
SWAPs only if both states show both qubits by name. ``junction`` says what the cheapest one proves.

A qubit that a state does not show by name is *anonymous*: it has had no gate yet with a free start, or has no gate left
with a free end. ``orders`` explains that, and also an order's *inversions* and its *signature*.
"""

from typing import NamedTuple

from qiskit_nnc.model.arrays import Ints, Words
from qiskit_nnc.solvers.compiling.jit import helper, int64, kernel, popcount, shared_load
from qiskit_nnc.solvers.line.search.frontiers import BLOCK_SIZE, BLOCK_START, RETIRED_QUBITS, UNPLACED_QUBITS
from qiskit_nnc.solvers.line.search.orders import WORD_BITS, signature_of
from qiskit_nnc.solvers.line.search.state_index import ROWS_PER_WORK, StateIndex, next_near
from qiskit_nnc.solvers.line.search.states import NO_STATE
from qiskit_nnc.solvers.running.clock import LIMIT, SPENT

# The work that is charged, which is about the time in nanoseconds.
_FRONTIER_PAIR_WORK = 10  # For each pair of frontiers.
_STATE_WORK = 10  # For each forward state that is compared with the states of a backward frontier.
_STATE_PAIR_WORK = 5  # For each of those states, where their signatures are of no use.

# The entries of ``Scan.best``.
BEST_COST = 0
FORWARD_STATE = 1  # It is ``NO_STATE`` if either state has anonymous qubits, since the junction is then no routing.
BACKWARD_STATE = 2
BEST_SIZE = 3


class Side(NamedTuple):
    """The frontiers of one search that may be in a junction, with their states.

    Attributes:
        gates_run: for each of these frontiers and each qubit, how many of the qubit's gates have run.
        facts: their rows of ``Frontiers.facts``.
        settled: the search's index of its settled states.
        inversions: its ``States.inversions``.
    """

    gates_run: Ints
    facts: Words
    settled: StateIndex
    inversions: Words


class Scan(NamedTuple):
    """All that the scan reads and writes.

    Attributes:
        num_gates_on: how many gates each qubit has.
        named_pairs: scratch space of the size of an order's inversions.
        best: the cheapest junction so far. Only those below its cost are sought.
    """

    forward: Side
    backward: Side
    num_gates_on: Ints
    named_pairs: Words
    best: Words


@kernel
def find_cheapest_junction(scan: Scan, meter: Words) -> bool:
    """Lower ``scan.best`` to the cheapest junction. False if the work runs out first."""
    forward_gates = scan.forward.gates_run
    backward_gates = scan.backward.gates_run
    num_qubits = len(scan.num_gates_on)

    for forward_frontier in range(len(forward_gates)):
        meter[SPENT] += _FRONTIER_PAIR_WORK * len(backward_gates)
        for backward_frontier in range(len(backward_gates)):
            # One search runs a qubit's gates from the first and the other from the last, so their numbers tell
            # whether any is left.
            covers_all_gates = True
            for qubit in range(num_qubits):
                num_run = forward_gates[forward_frontier, qubit] + backward_gates[backward_frontier, qubit]
                if num_run < scan.num_gates_on[qubit]:
                    covers_all_gates = False
                    break
            if covers_all_gates:
                meter[SPENT] += num_qubits * num_qubits
                _pair_states(scan, scan.forward.facts[forward_frontier], scan.backward.facts[backward_frontier], meter)
        if meter[SPENT] > shared_load(meter, LIMIT):
            return False
    return True


@helper
def _pair_states(scan: Scan, forward_facts: Words, backward_facts: Words, meter: Words) -> None:
    """Lower ``scan.best`` by the pairs of states at the two frontiers that have these facts."""
    forward = scan.forward.settled
    backward = scan.backward.settled
    best = scan.best
    anonymous = forward_facts[UNPLACED_QUBITS] | forward_facts[RETIRED_QUBITS]
    anonymous |= backward_facts[UNPLACED_QUBITS] | backward_facts[RETIRED_QUBITS]
    num_named_pairs = _mark_named_pairs(anonymous, len(scan.num_gates_on), scan.named_pairs)
    mirror_flips = signature_of(scan.named_pairs)  # Mirroring an order flips every bit of its inversions.

    forward_start = forward_facts[BLOCK_START]
    start = backward_facts[BLOCK_START]
    end = start + backward_facts[BLOCK_SIZE]
    for forward_row in range(forward_start, forward_start + forward_facts[BLOCK_SIZE]):
        forward_cost = forward.costs[forward_row]
        forward_state = forward.states[forward_row]
        signature = forward.signatures[forward_row]

        # Both blocks are sorted by cost, so a backward state that is too dear now stays so.
        while end > start and forward_cost + backward.costs[end - 1] >= best[BEST_COST]:
            end -= 1
        if end == start or meter[SPENT] > shared_load(meter, LIMIT):
            return
        if anonymous:
            meter[SPENT] += _STATE_WORK + (end - start) * _STATE_PAIR_WORK
        else:
            meter[SPENT] += _STATE_WORK + (end - start) // ROWS_PER_WORK

        row = start
        while True:
            # Signatures count anonymous qubits too, so they can rule rows out only if there are none.
            if not anonymous:
                budget = best[BEST_COST] - 1 - forward_cost
                mirrored = signature ^ mirror_flips
                row = next_near(backward.signatures, backward.costs, row, end, signature, mirrored, int64(1), budget)
            if row >= end:
                break

            backward_state = backward.states[row]
            swaps = 0
            for word in range(len(scan.named_pairs)):
                crossing = scan.forward.inversions[forward_state, word] ^ scan.backward.inversions[backward_state, word]
                swaps += popcount(crossing & scan.named_pairs[word])
            swaps_to_mirror = num_named_pairs - swaps

            cost = forward_cost + backward.costs[row] + min(swaps, swaps_to_mirror)
            if cost < best[BEST_COST]:
                best[BEST_COST] = cost
                best[FORWARD_STATE] = NO_STATE if anonymous else forward_state
                best[BACKWARD_STATE] = backward_state
            row += 1


@helper
def _mark_named_pairs(anonymous: int, num_qubits: int, named_pairs: Words) -> int:
    """Set the bits, laid out as inversions are, of the pairs with no qubit in ``anonymous``. Returns their number."""
    for word in range(len(named_pairs)):
        named_pairs[word] = 0

    bit = 0
    num_named_pairs = 0
    for high in range(num_qubits):
        for low in range(high):
            has_anonymous_qubit = (anonymous >> high | anonymous >> low) & 1
            if not has_anonymous_qubit:
                named_pairs[bit // WORD_BITS] |= 1 << (bit % WORD_BITS)
                num_named_pairs += 1
            bit += 1
    return num_named_pairs
