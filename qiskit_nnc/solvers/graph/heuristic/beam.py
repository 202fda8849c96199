"""One pass of a beam over a problem on a graph: set up its arrays, run it, and read off the best routing.

This is the example from the package's docstring, with A to F numbered from 0, and with the start pinned:

>>> from qiskit_nnc.model.ends import Ends
>>> from qiskit_nnc.model.topology import Graph
>>> from qiskit_nnc.solvers.graph.heuristic.metric import metric_of
>>> from qiskit_nnc.solvers.running.clock import UNLIMITED
>>> grid = Graph(6, ints([(0, 1), (0, 3), (1, 2), (1, 4), (2, 5), (3, 4), (4, 5)]))
>>> start = ints(range(6))
>>> problem = Problem(6, ints([(0, 2), (0, 4), (3, 5)]), topology=grid, ends=Ends(start))
>>> instance = Instance(problem, num_active=6, metric=metric_of(problem, None))
>>> for by_swaps in (False, True):
...     tuning = Tuning(by_swaps, horizon=3)
...     rng = np.random.default_rng(0)
...     outcome = beam_pass(instance, [start], ints([0, 1, 2]), 2, tuning, rng, Meter(UNLIMITED), usual_swaps=2)
...     print(outcome.routing.swaps)
2
2
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import ANY, Floats, Ints, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.beams.children import COST, allocate_children
from qiskit_nnc.solvers.dependencies.wires import depths
from qiskit_nnc.solvers.graph.heuristic.circuit import circuit_of, random_keys
from qiskit_nnc.solvers.graph.heuristic.gate_beam import MOVERS_SHAPE, retrace_gates, run_gate_beam
from qiskit_nnc.solvers.graph.heuristic.gate_paths import GateBeam
from qiskit_nnc.solvers.graph.heuristic.log import NO_LOG, empty_log, num_logged, read_log
from qiskit_nnc.solvers.graph.heuristic.lookahead import MOST_TERMS_PER_GATE, NUM_SEEN_ROWS, Lookahead
from qiskit_nnc.solvers.graph.heuristic.states import NUM_SWAPS, WINDOW_LENGTH, Metric, allocate_states, write_starts
from qiskit_nnc.solvers.graph.heuristic.swap_beam import NUM_CANDIDATE_COLUMNS, SwapBeam, retrace_swaps, run_swap_beam
from qiskit_nnc.solvers.graph.heuristic.tables import Tables, num_state_rows
from qiskit_nnc.solvers.graph.replay import with_way_home
from qiskit_nnc.solvers.running.clock import Meter

LONGEST_HORIZON = 600
"""The most gates that a strategy may put into a state's window."""

_MOST_ENDS = 16
"""The most final orders that a pass reports."""

_MOST_PARTNERS = 64
"""The most terms of the estimate that one qubit lists."""

_LEAST_LEVEL_FACTOR = 1e-12
"""The decay with the level stops here, far above the least number that single precision holds."""

# A SWAP that joins a gate is always tried if it costs less than this. A dearer one is tried only if a gate needs it.
_GATE_BEAM_JOINS_BELOW = 0.6
_SWAP_BEAM_JOINS_BELOW = 0.5

_WAY_HOME_SWAPS = 0.75
"""The SWAPs that a finished state is expected to need for each coupler between a qubit and where it must end."""

# The history has room for a pass that goes badly: for a multiple of the usual SWAPs and of some more for each qubit.
_MOST_OVER_USUAL = 3
_SPARE_SWAPS_PER_QUBIT = 5

# The memory for each unit of width: a node in each layer, and a state in each of two layers.
_BYTES_PER_NODE = 24
_BYTES_PER_PLACE = 12
_BYTES_PER_ACTIVE_QUBIT = 24
_BYTES_PER_WINDOW_GATE = 8

# The work of a pass outside its search.
_CALL_WORK = 400_000
_WORK_PER_STEP = 150

_NUM_SEEDS = 2**31


class Tuning(NamedTuple):
    """Which beam runs, and how it scores states. Weights are in SWAPs. ``lookahead`` explains the estimate.

    Attributes:
        by_swaps: whether the SWAP beam runs, or else the gate beam.
        horizon: the number of coming gates that a state looks at, which is the length of its window.
        weight: what one coupler between the qubits of the first gate counts for.
        taper: the power with which weights fall to 0 along the window.
        decay: the factor by which they fall with each level, that is with each gate in the chain before a gate.
        drift: the share of a later gate's gap that is measured from each of its qubits' earlier partners.
        reach: the highest level from which a commuting gate may run early. If negative, such gates share a level.
        exponent: the power to which gaps are raised. The caller applies it, with ``metric.with_exponent``.
        depth_weight: what one more layer of two-qubit gates on every busy qubit counts for, for each such qubit.
        pull: the weight of one coupler between a finished qubit and the place where it must end.
        num_choices: how many of the nearest ready gates the gate beam tries on each state.
        may_jump: whether the gate beam may move a qubit that has had no gate for free, if the ends are free.
        flip_penalty: what the gate beam adds to the score of a SWAP straight after a gate, as it could be made later.
        reward: what the SWAP beam takes off the score for each gate whose qubits a SWAP makes adjacent.
        time_per_gate: the time that the SWAP beam expects each gate of the chain after a gate to take.
    """

    by_swaps: bool
    horizon: int
    weight: float = 0.45
    taper: float = 1.5
    decay: float = 1.0
    drift: float = 0.22
    reach: int = 0
    exponent: float = 1.0
    depth_weight: float = 0.005
    pull: float = 0.5
    num_choices: int = 3
    may_jump: bool = True
    flip_penalty: float = 0.15
    reward: float = 0.5
    time_per_gate: float = 0.0


class Instance(NamedTuple):
    """A problem as the beams take it.

    Attributes:
        problem: a problem on a graph, with as many qubits as places.
        num_active: only the qubits below this number have gates.
        metric: the graph with its costs.
        parallel: the mean number of gates that can run side by side.
    """

    problem: Problem
    num_active: int
    metric: Metric
    parallel: float = 1.0


class Outcome(NamedTuple):
    """The result of a pass.

    Attributes:
        routing: its best routing, with the SWAPs that take the qubits to where they must end.
        ends: the orders of its best few states after their last gate, the best first.
    """

    routing: Routing
    ends: list[Ints]


def widest_beam(instance: Instance, num_steps: int, memory: int) -> int:
    """Return the greatest width at which a pass of about ``num_steps`` layers fits into ``memory`` bytes, or else 1."""
    history_bytes = _BYTES_PER_NODE * _most_layers(num_steps, instance.num_active)
    state_bytes = (
        _BYTES_PER_PLACE * instance.problem.num_qubits
        + _BYTES_PER_ACTIVE_QUBIT * instance.num_active
        + _BYTES_PER_WINDOW_GATE * LONGEST_HORIZON
    )
    return max(1, memory // (history_bytes + state_bytes))


def _most_layers(usual_layers: int, num_active: int) -> int:
    """Return the number of layers for which a history must have room, in case a pass goes badly."""
    return _MOST_OVER_USUAL * (usual_layers + _SPARE_SWAPS_PER_QUBIT * num_active)


def beam_pass(
    instance: Instance,
    starts: Sequence[Ints],
    sequence: Ints,
    width: int,
    tuning: Tuning,
    rng: np.random.Generator,
    meter: Meter,
    usual_swaps: int,
) -> Outcome | None:
    """Route a problem with one pass of a beam.

    Args:
        starts: initial orders, which compete within the one beam.
        sequence: all gates, in an order in which they can run. States look ahead along it.
        width: the most states in a layer.
        meter: it is charged with the work. Past its limit, the pass goes on at a width of one.
        usual_swaps: about how many SWAPs a routing has. It sets the room in the SWAP beam's history.

    Returns:
        ``None`` if the meter was stopped, or if the SWAP beam went far past ``usual_swaps``.
    """
    problem = instance.problem
    circuit = circuit_of(problem, instance.num_active, sequence)
    num_rows = num_state_rows(len(starts), width)
    states = allocate_states(num_rows, problem.num_qubits, instance.num_active, _window_size(problem, tuning))
    write_starts(states, problem, circuit, starts)

    num_layers = _most_layers(usual_swaps, instance.num_active) if tuning.by_swaps else len(sequence)
    time_weight = tuning.depth_weight / _pace(instance)
    tables = Tables(
        circuit=circuit,
        metric=instance.metric,
        lookahead=_new_lookahead(instance, tuning, rng),
        states=states,
        children=allocate_children(width, num_rows, width * num_layers + 1, time_weight),
        num_starts=len(starts),
        full_width=int(width),
    )

    if tuning.by_swaps:
        last_layer = _search_by_swaps(instance, tuning, tables, meter)
    else:
        last_layer = _search_by_gates(instance, tuning, tables, meter)
    if not last_layer:
        return None

    best_rows = _best_finished_rows(instance, tables, last_layer)
    ends = [ints(states.qubit_at[row]) for row in best_rows]

    retraced = _retrace(tables, tuning, best_rows[0])
    meter.charge(_CALL_WORK + _WORK_PER_STEP * num_logged(retraced.log))
    logged = read_log(retraced.log, starts[retraced.start])
    routing = with_way_home(problem, logged.routing, logged.final_order, seed=int(rng.integers(_NUM_SEEDS)))
    return Outcome(routing, ends)


def _window_size(problem: Problem, tuning: Tuning) -> int:
    return min(tuning.horizon, problem.num_gates)


def _pace(instance: Instance) -> float:
    """Return the share of the newest step in a state's average time, which so spans the steps that run side by side."""
    return 1 / (1 + instance.parallel)


def _new_lookahead(instance: Instance, tuning: Tuning, rng: np.random.Generator) -> Lookahead:
    """Return the weights of the estimate that a tuning asks for, with their scratch space."""
    num_active = instance.num_active
    unit = instance.metric.unit
    window_size = _window_size(instance.problem, tuning)

    ranks = np.arange(window_size + 1)
    by_rank = np.where(ranks < tuning.horizon, (1 - ranks / tuning.horizon) ** tuning.taper, 0)
    levels = np.arange(window_size + 1)
    by_level = tuning.weight / unit * np.maximum(tuning.decay**levels, _LEAST_LEVEL_FACTOR)

    # Besides the terms of the gates, each qubit can have one for its anchor.
    most_terms = MOST_TERMS_PER_GATE * window_size + num_active
    most_partners = min(MOST_TERMS_PER_GATE * window_size + 1, _MOST_PARTNERS)
    keys = random_keys(rng, instance.problem.num_qubits)
    return Lookahead(
        by_rank=by_rank.astype(np.float32),
        by_level=by_level.astype(np.float32),
        drift=np.float32(tuning.drift),
        reach=tuning.reach,
        pulls=(_anchor_pulls(instance, tuning) / unit).astype(np.float32),
        keys=keys,
        terms=np.empty((most_terms, 2), dtype=np.uint16),
        weights=np.empty(most_terms, dtype=np.float32),
        ready=np.empty(window_size, dtype=np.int32),
        seen=np.empty((NUM_SEEN_ROWS, num_active), dtype=np.int32),
        live_keys=np.zeros_like(keys),
        partners=np.empty((num_active, most_partners), dtype=np.uint16),
        partner_weights=np.empty((num_active, most_partners), dtype=np.float32),
        num_partners=np.empty(num_active, dtype=np.int32),
    )


def _anchor_pulls(instance: Instance, tuning: Tuning) -> Floats:
    """Return how hard each active qubit is drawn to where it must end or, if the end is free, to a good readout."""
    problem = instance.problem
    goal_of = problem.ends.goals_from(ints(range(problem.num_qubits)))
    if goal_of is not None:
        return np.where(goal_of[: instance.num_active] == ANY, 0.0, tuning.pull)

    has_readout_costs = instance.metric.gaps.shape[1] > problem.num_qubits
    if problem.readouts is not None and has_readout_costs:
        return problem.readouts[: instance.num_active].astype(np.float64)
    return np.zeros(instance.num_active)


def _search_by_gates(instance: Instance, tuning: Tuning, tables: Tables, meter: Meter) -> range:
    """Run the gate beam, and return the rows of its last layer. There are none if it did not finish."""
    num_places = instance.problem.num_qubits
    num_arcs = len(instance.metric.neighbours)
    beam = GateBeam(
        num_choices=tuning.num_choices,
        may_jump=tuning.may_jump and instance.problem.ends.are_free,
        flip_below=_GATE_BEAM_JOINS_BELOW,
        flip_penalty=float(tuning.flip_penalty),
        pace=_pace(instance),
        movers=np.empty(MOVERS_SHAPE, dtype=np.int32),
        path=np.empty(num_places, dtype=np.int32),
        leg_costs=np.empty((2, num_places)),
        leg_times=np.empty((2, num_places)),
        stamps=np.zeros(num_arcs + 1, dtype=np.int64),
    )
    return range(*run_gate_beam(tables, beam, meter.cells, NO_LOG))


def _search_by_swaps(instance: Instance, tuning: Tuning, tables: Tables, meter: Meter) -> range:
    """Run the SWAP beam, and return the rows of its last layer. There are none if it did not finish."""
    # Its layer 0 is a copy of the starts, which must stay as they are for retracing. See ``tables``.
    first_row = tables.num_starts + tables.full_width
    for array in (*tables.states, tables.children.node_of):
        array[first_row : first_row + tables.num_starts] = array[: tables.num_starts]

    chain_after_gate = depths(instance.problem.reversed()).values[::-1]
    num_arcs = len(instance.metric.neighbours)
    beam = SwapBeam(
        reward=float(tuning.reward),
        join_below=_SWAP_BEAM_JOINS_BELOW,
        pace=_pace(instance),
        urgency=ints(tuning.time_per_gate * chain_after_gate),
        candidates=np.empty((num_arcs, NUM_CANDIDATE_COLUMNS), dtype=np.int32),
        candidate_of=np.zeros(num_arcs, dtype=np.int32),
    )
    return range(*run_swap_beam(tables, beam, meter.cells, NO_LOG))


def _best_finished_rows(instance: Instance, tables: Tables, layer: range) -> np.ndarray:
    """Return the rows of the best few finished states of a layer, the best first.

    They are ranked by their cost, their depth, and what their way home or their readouts will still cost.
    """
    states = tables.states
    rows = np.arange(layer.start, layer.stop)
    rows = rows[states.counts[rows, WINDOW_LENGTH] == 0]
    scores = states.values[rows, COST] + tables.children.time_weight * states.busy_until[rows].max(axis=1)

    if tables.lookahead.pulls.any():
        places = states.place_of[rows, : instance.num_active]
        anchors = states.place_of[rows, instance.num_active :]
        gaps = instance.metric.gaps[places, anchors]
        if instance.problem.ends.has_goals:
            scores += (_WAY_HOME_SWAPS / instance.metric.unit * gaps).sum(axis=1)
        else:
            scores += (tables.lookahead.pulls * gaps).sum(axis=1)
    return rows[np.argsort(scores, kind="stable")[:_MOST_ENDS]]


class _Retraced(NamedTuple):
    """The log of the steps that led to a state, and the index of the start from which they began."""

    log: Ints
    start: int


def _retrace(tables: Tables, tuning: Tuning, row: int) -> _Retraced:
    """Make the moves that led to the state in a row once more, with a log. This uses up the row of their start."""
    num_gates = len(tables.circuit.qubits)
    most_jumps = num_gates
    log = empty_log(num_gates + most_jumps + tables.states.counts[row, NUM_SWAPS])

    node = int(tables.children.node_of[row])
    nodes = np.empty(len(tables.children.history), dtype=np.int32)
    if tuning.by_swaps:
        return _Retraced(log, retrace_swaps(tables, node, nodes, log))
    path = np.empty(len(tables.metric.distances), dtype=np.int32)
    return _Retraced(log, retrace_gates(tables, path, node, nodes, log))
