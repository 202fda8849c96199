"""One pass of the search over a form: its turns, and then the way back."""

import math
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, Words, ints
from qiskit_nnc.solvers.beams.children import MOVE_SIZE, allocate_children, trace
from qiskit_nnc.solvers.compiling.jit import int64, kernel
from qiskit_nnc.solvers.frames.costs import NO_PLACE, Region
from qiskit_nnc.solvers.frames.form import REACH, Form, listing_of
from qiskit_nnc.solvers.frames.search import Schedule, run_turns
from qiskit_nnc.solvers.frames.states import FIRST_REFERENCE, PENDING, UNIT, Scales, States
from qiskit_nnc.solvers.frames.way_back import run_way_back, spanning_tree
from qiskit_nnc.solvers.running.clock import Meter

_COST_UNIT = 1 << 10
_JITTER = 0.02  # weights differ by this share, so that only like states have equal potentials
_WIDEST, _WORK_PER_WIDTH = 2000, 500  # the second is the least that a turn takes
_NODES_PER_TURN, _NODES_PER_PAIR, _NODE_BYTES = 30, 3, 4 * (MOVE_SIZE + 1)
_SPARE_NODES_PER_PLACE, _BYTES_PER_PLACE, _BYTES_PER_STATE = 200, 40, 800
_MOST_SNAPSHOT_WORDS = 2_000_000
_ANCHORED_TURNS_PER_WIRE = 3


class Tuning(NamedTuple):
    """How a pass judges states. Weights are in moves.

    Attributes:
        ahead, weight, decay: how many coming turns count, what the first counts for, and the factor for each later one.
        drift: what each row of the reference counts for. This keeps the frame from drifting away.
        span, lead: the reference is the input's own lightest frame within each ``span`` turns, taken ``lead`` turns
            early. With no span it is the last frame throughout.
        power: a cost c counts as ((1 + c)**power - 1) / power.
        closing: the weight of each row on the way back.
        choices, margin: see ``Schedule``.
        deepening, pulse: see ``Scales``.
    """

    ahead: int = 32
    weight: float = 0.4
    decay: float = 0.88
    drift: float = 0.1
    span: int = 0
    lead: int = 0
    power: float = 0.7
    closing: float = 0.3
    choices: int = 3
    margin: float = 3.0
    deepening: float = 0.1
    pulse: float = 0.05


# Ladders that undo themselves, as in chemistry, have many gates for each turn. Arithmetic follows the input's frames.
FOR_LADDERS = (Tuning(weight=0.45, decay=0.93, drift=0.15), Tuning(weight=0.6, decay=0.88, drift=0.15))
FOR_ARITHMETIC = (
    Tuning(weight=0.6, decay=0.7, drift=0.2, span=7, lead=3, closing=0.5),
    Tuning(weight=0.25, decay=0.88, drift=0.2, span=14),
)


class Task(NamedTuple):
    """Wire w of a form starts on place ``start_of[w]`` of a region, and must end on ``goal_of[w]`` if that is given.

    A pass gives up once its pace shows that it will need more moves than ``ceiling``.
    """

    form: Form
    region: Region
    start_of: Ints
    goal_of: Ints | None = None
    ceiling: float = math.inf


def search_pass(
    task: Task, tuning: Tuning, work: float, memory: int, rng: np.random.Generator, meter: Meter
) -> Ints | None:
    """The best log of moves and turns that about ``work`` finds; ``None`` if it gave up or was stopped."""
    form, region, n, m = task.form, task.region.for_a_thread(), task.form.num_wires, len(task.form.turns)
    num_nodes = _NODES_PER_TURN * m + _NODES_PER_PAIR * n * n
    words = 1 + (3 * n + 63) // 64 + form.listing.frame.shape[1]
    per_width = _NODE_BYTES * num_nodes + 3 * (16 * n * words + _BYTES_PER_PLACE * n + _BYTES_PER_STATE)
    width = int(max(1, min(_WIDEST, memory // per_width, work / (_WORK_PER_WIDTH * (m + 2 * n)))))
    states, plan = _first_state(task, 3 * width, words), _schedule(task, tuning, width)
    states.facts[0, PENDING] = sum(1 << (plan.ahead - turn) for turn in range(min(m, plan.ahead + 1)))
    most_nodes = max(width * num_nodes, min(memory // _NODE_BYTES, 4 * n * num_nodes))
    children = allocate_children(width, 3 * width, most_nodes + _SPARE_NODES_PER_PLACE * width * n, 0)
    jitter = 1 + _JITTER * rng.uniform(-1, 1, FIRST_REFERENCE + 3 * n)
    scales = Scales(
        weights=_as_weights(tuning.drift * jitter),
        anchors=np.full(len(jitter), NO_PLACE),
        of_cost=(_COST_UNIT * (np.arange(1.0, 6 * n + 3) ** tuning.power - 1) / tuning.power).astype(np.int64),
        deepening=float(tuning.deepening),
        pulse=float(tuning.pulse),
        changes=np.zeros((2, 16), dtype=np.int64),
    )
    begun, turning_share = meter.spent, m / (m + 2 * n)
    rows = run_turns(region, scales, plan, states, children, int(turning_share * work), meter.cells, np.empty(width))
    if rows[0] == rows[1]:
        return None
    scales.weights[:] = _as_weights(tuning.closing * jitter)
    tree = spanning_tree(region, int(region.distances.sum(axis=1).argmin()))
    left = int(max(work - (meter.spent - begun), (1 - turning_share) * work / 2))
    row = run_way_back(region, scales, plan, states, children, rows, tree, left, meter.cells)
    if row < 0:
        return None
    nodes = np.empty(len(children.history), dtype=np.int32)
    return children.history[nodes[: _trace(children.history, int(children.node_of[row]), nodes)][::-1], :MOVE_SIZE]


@kernel
def _trace(history: Ints, node: int, nodes: Ints) -> int:
    return trace(history, int64(node), nodes)[0]


def _as_weights(moves: np.ndarray) -> Words:
    return (moves * (UNIT // _COST_UNIT)).astype(np.int64)


def _first_state(task: Task, num_rows: int, words: int) -> States:
    n, half = len(task.start_of), task.form.listing.frame.shape[1] // 2
    planes, wires = np.empty((num_rows, 2 * n, words), dtype=np.int64), np.arange(n)
    states = States(
        planes=planes,
        flat_planes=planes.reshape(num_rows, -1),
        keys=np.empty((num_rows, FIRST_REFERENCE + 3 * n), dtype=np.int64),
        costs=np.empty((num_rows, FIRST_REFERENCE + 3 * n), dtype=np.int16),
        clocks=np.empty((num_rows, n), dtype=np.int32),
        facts=np.empty((num_rows, 4), dtype=np.int64),
        spent=np.empty(num_rows),
    )
    for array in states:
        array[0] = 0
    states.clocks[0] = 2
    for side in range(2):
        planes[0, 2 * task.start_of + side, words - (2 - side) * half + (wires >> 6)] = 1 << (wires & 63)
    return states


def _schedule(task: Task, tuning: Tuning, width: int) -> Schedule:
    form, m, ahead = task.form, len(task.form.turns), min(tuning.ahead, REACH - 1)
    frames, from_layer = _references(form, tuning)
    anchors = np.full((len(frames), 3 * form.num_wires), NO_PLACE)
    if task.goal_of is not None:
        anchored_from = max(0, m - _ANCHORED_TURNS_PER_WIRE * form.num_wires)
        at = int(from_layer.searchsorted(anchored_from, side="right"))
        frames, from_layer = np.insert(frames, at, frames[at - 1], axis=0), np.insert(from_layer, at, anchored_from)
        anchors = np.where(np.arange(len(frames))[:, None] >= at, task.goal_of.repeat(3), NO_PLACE)
    # A sum over a wire's rows does not change with one-qubit Cliffords, which change no cost either.
    sums = frames.reshape(len(frames), -1, 3, frames.shape[2]).sum(axis=2)
    is_new = np.ones(anchors.shape, dtype=bool)
    is_new[1:-1] = ((sums[1:] != sums[:-1]).any(axis=2).repeat(3, axis=1) | (anchors[1:] != anchors[:-1]))[:-1]
    (which, rows), turns = np.nonzero(is_new), np.arange(m)
    layers = np.append(np.maximum(turns - ahead, 0), from_layer[which])
    slots, own_anchors = np.append(turns & 63, FIRST_REFERENCE + rows), np.append(np.full(m, NO_PLACE), anchors[is_new])
    order = layers.argsort(kind="stable")
    return Schedule(
        strings=np.concatenate((form.listing.paulis[form.turns], frames[is_new])),
        loads=ints(np.column_stack((slots[order], order, own_anchors[order]))),
        first_load=ints(layers[order].searchsorted(np.arange(m + 2))),
        blockers=form.blockers,
        ahead=ahead,
        by_age=_as_weights(tuning.weight * tuning.decay ** np.maximum(ahead - np.arange(REACH), 0)),
        choices=tuning.choices,
        margin=float(tuning.margin),
        ceiling=float(task.ceiling),
        picks=np.empty((width, tuning.choices, 2), dtype=np.int64),
    )


def _references(form: Form, tuning: Tuning) -> tuple[Words, np.ndarray]:
    """The reference frames, and the layer from which each holds. The last is for the way back."""
    m, last = len(form.turns), form.listing.frame[None]
    span = max(tuning.span, m * last.size // _MOST_SNAPSHOT_WORDS)
    if not tuning.span or m <= span:
        return np.concatenate((last, last)), np.array([0, m])
    firsts, (row_after, weights) = np.arange(0, m, span), form.listing.lightest.T
    gaps = form.turns[firsts] + 1
    ranked = np.minimum.reduceat(weights * len(weights) + np.arange(len(weights))[::-1], gaps)
    asked, index_of = np.unique(row_after[len(weights) - 1 - ranked % len(weights)], return_inverse=True)
    frames = listing_of(form.rows, ints(range(form.num_wires)), asked).snapshots[index_of]
    from_layer = np.maximum(np.append(firsts, m) - tuning.lead, 0)
    return np.concatenate((frames, last, last)), np.append(from_layer, m)
