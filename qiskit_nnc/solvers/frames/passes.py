"""One *pass* of the search over a circuit: set up a beam, run the rotations, and find the way back."""

import math
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Floats, Ints, Words
from qiskit_nnc.model.primitives import NUM_LETTERS
from qiskit_nnc.solvers.beams.children import MOVE_SIZE, Children, allocate_children
from qiskit_nnc.solvers.frames.beam import NUM_BANKS, ONE_MOVE, Beam, Scoring, allocate_states
from qiskit_nnc.solvers.frames.columns import num_scored_columns, starting_matrix
from qiskit_nnc.solvers.frames.costs import NO_PLACE, Region
from qiskit_nnc.solvers.frames.loads import plan_loads
from qiskit_nnc.solvers.frames.log import log_of
from qiskit_nnc.solvers.frames.pauli_circuit import MOST_HELD, PauliCircuit
from qiskit_nnc.solvers.frames.search import Agenda, pending_at_start, run_rotations
from qiskit_nnc.solvers.frames.tuning import Tuning
from qiskit_nnc.solvers.frames.way_back import NO_STATE, elimination_for, run_way_back
from qiskit_nnc.solvers.running.clock import Meter

# An estimate is a sum of weights times values. This is a value of 1, and the weights have the rest of ONE_MOVE.
_VALUE_UNIT = 1 << 10
_JITTER = 0.02  # the columns' weights differ by up to this share, so that only like states have equal estimates
_MOST_COST_PER_PLACE = 6  # with some room to spare; it sets the length of the table of values

_WIDEST = 2000  # the most states that a beam keeps
_LEAST_WORK_PER_STRING = 500  # that one state takes to gather a string
_STRINGS_PER_WIRE = 2  # that the way back gathers

# The history of a beam has a node for each move or rotation of each state that was ever kept.
_NODE_BYTES = 4 * (MOVE_SIZE + 1)
_NODES_PER_ROTATION = 30  # expected, for each unit of width
_NODES_PER_PAIR = 3  # likewise on the way back, for the square of the number of wires
_SPARE_NODES_PER_PLACE = 200  # for each unit of width, so that the searches see room to stay at their full width
# If memory allows, there is room for this many times the expected nodes of one state, for each place.
_LONGEST_HISTORY_PER_PLACE = 4

# What a state takes in memory, beside its matrix.
_BYTES_PER_PLACE = 40
_BYTES_PER_STATE = 800


class Task(NamedTuple):
    """What a pass must find a circuit for.

    Attributes:
        circuit: the rotations and the last Clifford. It has one wire for each place of the region.
        region: the places and couplers to use.
        start_of: the place on which each wire starts.
        goal_of: the place on which each wire must end, or ``None`` if they may end anywhere.
        ceiling: the pass gives up once its pace shows that it will need more moves than this.
    """

    circuit: PauliCircuit
    region: Region
    start_of: Ints
    goal_of: Ints | None = None
    ceiling: float = math.inf


class Budget(NamedTuple):
    """The work that a pass should take, and the bytes that it may use. They set the width of its beam."""

    work: float
    memory: int


def search_pass(task: Task, tuning: Tuning, budget: Budget, rng: np.random.Generator, meter: Meter) -> Ints | None:
    """Return the log of the best circuit that one pass finds, or ``None`` if it gave up or was stopped.

    A pass goes on past its budget, with a beam of one state, since half a circuit is of no use.
    """
    circuit = task.circuit
    tuning = tuning._replace(lookahead=min(tuning.lookahead, MOST_HELD - 1))
    jitter = 1 + _JITTER * rng.uniform(-1, 1, num_scored_columns(circuit.num_wires))
    beam = _beam_for(task, tuning, budget, meter)

    spent_before = meter.spent
    share_for_rotations = circuit.num_merged / _num_strings_to_gather(circuit)
    beam.scoring.weights[:] = _as_weights(tuning.reference_weight * jitter)
    agenda = _agenda_for(circuit, tuning, num_states=len(beam.states.price))
    beam.states.pending[0] = pending_at_start(agenda)
    span = run_rotations(beam, agenda, int(share_for_rotations * budget.work))
    if span.first == span.end:
        return None

    # The way back gets the work that is left, but at least half of what was meant for it.
    work_left = budget.work - (meter.spent - spent_before)
    least_work = (1 - share_for_rotations) * budget.work / 2
    beam.scoring.weights[:] = _as_weights(tuning.way_back_weight * jitter)
    state = run_way_back(beam, elimination_for(beam.region), span, int(max(work_left, least_work)))
    if state == NO_STATE:
        return None
    return log_of(beam.children, state)


def _beam_for(task: Task, tuning: Tuning, budget: Budget, meter: Meter) -> Beam:
    """Allocate a beam, with the start of the task as its state 0. Its weights are left to be set."""
    first_matrix = starting_matrix(task.start_of)
    width = _greatest_width(task.circuit, first_matrix.nbytes, budget)
    return Beam(
        region=task.region.for_one_search(),
        states=allocate_states(NUM_BANKS * width, first_matrix),
        scoring=_scoring_for(task.circuit.num_wires, tuning),
        loads=plan_loads(task.circuit, task.goal_of, tuning),
        children=_children_for(task.circuit, width, budget.memory),
        first_toggled=np.zeros((NUM_LETTERS, NUM_LETTERS), dtype=np.int64),
        second_toggled=np.zeros((NUM_LETTERS, NUM_LETTERS), dtype=np.int64),
        bank_size=width,
        ceiling=float(task.ceiling),
        meter=meter.cells,
        work=np.zeros(1, dtype=np.int64),
    )


def _num_strings_to_gather(circuit: PauliCircuit) -> int:
    return circuit.num_merged + _STRINGS_PER_WIRE * circuit.num_wires


def _expected_nodes(circuit: PauliCircuit) -> int:
    """Return about how long the history of a beam of one state gets."""
    return _NODES_PER_ROTATION * circuit.num_merged + _NODES_PER_PAIR * circuit.num_wires**2


def _greatest_width(circuit: PauliCircuit, matrix_bytes: int, budget: Budget) -> int:
    """Return the most states that the budget could pay for. The searches narrow the beam further as they go."""
    state_bytes = matrix_bytes + _BYTES_PER_PLACE * circuit.num_wires + _BYTES_PER_STATE
    bytes_per_width = _NODE_BYTES * _expected_nodes(circuit) + NUM_BANKS * state_bytes
    by_memory = budget.memory // bytes_per_width
    by_work = budget.work / (_LEAST_WORK_PER_STRING * _num_strings_to_gather(circuit))
    return int(max(1, min(_WIDEST, by_memory, by_work)))


def _children_for(circuit: PauliCircuit, width: int, memory: int) -> Children:
    """Allocate the children and the history. Even a narrow beam gets room for a circuit of unexpected length."""
    expected = _expected_nodes(circuit)
    for_a_long_circuit = min(memory // _NODE_BYTES, _LONGEST_HISTORY_PER_PLACE * circuit.num_wires * expected)
    num_nodes = max(width * expected, for_a_long_circuit) + _SPARE_NODES_PER_PLACE * width * circuit.num_wires
    return allocate_children(width, NUM_BANKS * width, num_nodes, time_weight=0)


def _scoring_for(num_wires: int, tuning: Tuning) -> Scoring:
    num_columns = num_scored_columns(num_wires)
    costs = np.arange(_MOST_COST_PER_PLACE * num_wires + 2, dtype=float)
    values = _VALUE_UNIT * ((1 + costs) ** tuning.exponent - 1) / tuning.exponent
    return Scoring(
        weights=np.zeros(num_columns, dtype=np.int64),
        goals=np.full(num_columns, NO_PLACE),
        value_of_cost=values.astype(np.int64),
        depth_price=float(tuning.depth_price),
    )


def _agenda_for(circuit: PauliCircuit, tuning: Tuning, num_states: int) -> Agenda:
    ages = np.arange(MOST_HELD)
    distance_ahead = np.maximum(tuning.lookahead - ages, 0)
    return Agenda(
        blockers=circuit.blockers,
        lookahead=tuning.lookahead,
        weight_by_age=_as_weights(tuning.rotation_weight * tuning.decay**distance_ahead),
        margin=float(tuning.margin),
        choice_costs=np.empty((num_states, tuning.num_choices), dtype=np.int64),
        choice_columns=np.empty((num_states, tuning.num_choices), dtype=np.int64),
        scores=np.empty(num_states),
    )


def _as_weights(moves: Floats) -> Words:
    """Turn weights in moves into the integers that estimates are made of."""
    return (moves * (ONE_MOVE // _VALUE_UNIT)).astype(np.int64)
