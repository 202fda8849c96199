"""Plan which Pauli strings the states of a search look at, and from which layer on.

Layer k is where the search stands after k rotations. Before it, some strings are *loaded* into columns of the states:

- The string of a rotation is loaded when it comes within the lookahead.
- The rows of the *reference* frame are loaded whenever that changes. It is a frame that the search should stay near:
  the input circuit's own at about that point, or its last. For the way back it is always the last.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Ints, Words, ints
from qiskit_nnc.solvers.frames.beam import Loads
from qiskit_nnc.solvers.frames.columns import COLUMNS_PER_WIRE, FIRST_REFERENCE, NUM_ROTATION_COLUMNS
from qiskit_nnc.solvers.frames.costs import NO_PLACE
from qiskit_nnc.solvers.frames.pauli_circuit import PauliCircuit
from qiskit_nnc.solvers.frames.tableau import replay
from qiskit_nnc.solvers.frames.tuning import Tuning

_MOST_REFERENCE_WORDS = 2_000_000  # if all reference frames together would take more, the reference changes less often
_HOMING_ROTATIONS_PER_WIRE = 3  # the wires' goals count from this many rotations before the end, for each wire


class _References(NamedTuple):
    """The reference frames of a search, in order. The last is the one for the way back.

    Attributes:
        frames: the packed strings, indexed by frame and row.
        goals: for each frame and row, the place on which the string should be gathered, or ``NO_PLACE``.
        first_layers: the layer from which each frame holds.
    """

    frames: Words
    goals: Words
    first_layers: Words

    @classmethod
    def without_goals(cls, frames: Words, first_layers: Words) -> "_References":
        return cls(frames, np.full(frames.shape[:2], NO_PLACE), first_layers)


def plan_loads(circuit: PauliCircuit, goal_of: Ints | None, tuning: Tuning) -> Loads:
    """List all the loads of a search. Wire w must end on place ``goal_of[w]``, if that is given."""
    references = _references_for(circuit, tuning)
    if goal_of is not None:
        homing_layer = max(0, circuit.num_merged - _HOMING_ROTATIONS_PER_WIRE * circuit.num_wires)
        references = _with_goals(references, goal_of, homing_layer)
    is_loaded = _rows_to_load(references)
    loaded_frames, loaded_rows = np.nonzero(is_loaded)

    # Each of these has the loads of the rotations, and then those of the references.
    rotations = np.arange(circuit.num_merged)
    layers = np.concatenate((np.maximum(rotations - tuning.lookahead, 0), references.first_layers[loaded_frames]))
    strings = np.concatenate((circuit.replay.axes[circuit.leaders], references.frames[is_loaded]))
    columns = np.concatenate((rotations % NUM_ROTATION_COLUMNS, FIRST_REFERENCE + loaded_rows))
    goals = np.concatenate((np.full(len(rotations), NO_PLACE), references.goals[is_loaded]))

    by_layer = layers.argsort(kind="stable")
    num_layers = circuit.num_merged + 1
    return Loads(
        strings=strings[by_layer],
        columns=columns[by_layer],
        goals=goals[by_layer],
        first_of_layer=layers[by_layer].searchsorted(np.arange(num_layers + 1)),
    )


def _references_for(circuit: PauliCircuit, tuning: Tuning) -> _References:
    """Choose the reference frames. The circuit's last frame comes twice: for the last rotations, and the way back."""
    num_rotations = circuit.num_merged
    last_frame = circuit.replay.frame
    interval = max(tuning.reference_interval, num_rotations * last_frame.size // _MOST_REFERENCE_WORDS)
    if tuning.reference_interval == 0 or num_rotations <= interval:
        return _References.without_goals(np.array([last_frame, last_frame]), np.array([0, num_rotations]))

    first_rotations = np.arange(0, num_rotations, interval)
    frames = np.concatenate((_lightest_frames(circuit, first_rotations), [last_frame, last_frame]))
    early_layers = np.maximum(np.append(first_rotations, num_rotations) - tuning.reference_lead, 0)
    return _References.without_goals(frames, np.append(early_layers, num_rotations))


def _lightest_frames(circuit: PauliCircuit, first_rotations: Words) -> Words:
    """Return the lightest frame that the circuit has from each of some merged rotations up to the next of them.

    Among gaps between rotations that are equally light, the last is taken.
    """
    weights = circuit.replay.least_weights
    num_gaps = len(weights)
    first_gaps = circuit.leaders[first_rotations] + 1

    # A gap's weight and its distance from the end are packed into one number, so that a minimum finds both.
    gaps_from_end = np.arange(num_gaps)[::-1]
    least = np.minimum.reduceat(weights * num_gaps + gaps_from_end, first_gaps)
    lightest_gaps = num_gaps - 1 - least % num_gaps

    checkpoints = ints(circuit.replay.lightest_points[lightest_gaps])
    return replay(circuit.rows, ints(range(circuit.num_wires)), checkpoints).snapshots


def _with_goals(references: _References, goal_of: Ints, layer: int) -> _References:
    """Give all rows their wires' goals from a layer on. The frame that holds in that layer is repeated there."""
    index = int(references.first_layers.searchsorted(layer, side="right"))
    frames = np.insert(references.frames, index, references.frames[index - 1], axis=0)
    result = _References.without_goals(frames, np.insert(references.first_layers, index, layer))
    result.goals[index:] = goal_of.repeat(COLUMNS_PER_WIRE)
    return result


def _rows_to_load(references: _References) -> NDArray[np.bool_]:
    """Tell, for each frame and row, whether it must be loaded or can stay as it was in the frame before.

    The first frame and the one for the way back are loaded whole.
    """
    # One-qubit Cliffords only permute the rows of a wire. That changes no cost, and it does not change their sum.
    num_frames, _, num_words = references.frames.shape
    sums = references.frames.reshape(num_frames, -1, COLUMNS_PER_WIRE, num_words).sum(axis=2)
    has_wire_changed = (sums[1:] != sums[:-1]).any(axis=2)
    has_goal_changed = references.goals[1:] != references.goals[:-1]

    is_loaded = np.ones(references.goals.shape, dtype=bool)
    is_loaded[1:] = has_wire_changed.repeat(COLUMNS_PER_WIRE, axis=1) | has_goal_changed
    is_loaded[-1] = True
    return is_loaded
