"""One pass of a beam over a problem on a graph."""

from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.arrays import ANY, Ints, ints, inverse
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import SWAP, Routing
from qiskit_nnc.solvers.beams.children import COST, Children, allocate_children
from qiskit_nnc.solvers.compiling.jit import kernel
from qiskit_nnc.solvers.dependencies.wires import GROUP_START, WAIT_START, depths, wires_of
from qiskit_nnc.solvers.graph.heuristic import gate_beam, swap_beam
from qiskit_nnc.solvers.graph.heuristic.lookahead import Lookahead
from qiskit_nnc.solvers.graph.heuristic.states import LENGTH, RELABEL, SWAPS, Circuit, Metric, States
from qiskit_nnc.solvers.graph.replay import with_way_home
from qiskit_nnc.solvers.running.clock import Meter

LONGEST_HORIZON = 600
_CALL_WORK, _WORK_PER_STEP = 400_000, 150
_MOST_ENDS = 16
_MOST_PARTNERS = 64
_MOST_PATHS = 4
_MOST_OVER_USUAL, _HISTORY_BYTES = 3, 24
_FLIP_BELOW, _JOIN_BELOW = 0.6, 0.5  # a dearer SWAP is tried only where a gate needs it
_JOIN_BONUS = 0.02  # where SWAPs are counted, this breaks ties toward those that synthesis will merge
_WAY_HOME_SWAPS = 0.75  # for each coupler between a qubit and its home
_NO_LOG = np.zeros((0, 3), dtype=np.int32)


class Tuning(NamedTuple):
    """How a beam ranks states. Weights are in SWAPs.

    Attributes:
        by_swaps: which beam runs: that of ``swap_beam``, or else that of ``gate_beam``.
        horizon: the length of the window.
        weight: what one coupler between the qubits of the first gate counts for.
        taper: the power with which weights fall to 0 along the window.
        decay: the factor by which they fall with each level.
        drift, reach: see ``Lookahead``.
        exponent: see ``metric.with_exponent``.
        depth_weight: what one more layer of two-qubit gates on every busy qubit counts for, for each such qubit.
        pull: the weight of one coupler between a finished qubit and its home.
        choices, lazy, flip_penalty: see ``gate_beam.Paths``.
        reward: see ``swap_beam.Swaps``.
        stretch: the time that each gate of the chain after a gate is expected to take.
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
    choices: int = 3
    lazy: bool = True
    flip_penalty: float = 0.15
    reward: float = 0.5
    stretch: float = 0.0


class Instance(NamedTuple):
    """A problem as the beams take it. Its qubits with gates are the first ``num_active``.

    ``parallel`` is the mean number of gates that can run side by side.
    """

    problem: Problem
    num_active: int
    metric: Metric
    parallel: float = 1.0


class Outcome(NamedTuple):
    """The best routing of a pass, and the orders in which its best few states ended."""

    routing: Routing
    ends: list[Ints]


def _most_swaps(usual: int, num_active: int) -> int:
    """The room in the history, for a pass that goes badly."""
    return _MOST_OVER_USUAL * (usual + 5 * num_active)


def widest_beam(instance: Instance, num_steps: int, memory: int) -> int:
    """The most states that a layer can hold in ``memory`` bytes."""
    per_state = 12 * instance.problem.num_qubits + 24 * instance.num_active + 8 * LONGEST_HORIZON
    return max(1, memory // (_HISTORY_BYTES * _most_swaps(num_steps, instance.num_active) + per_state))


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
    """Route from any of ``starts``. ``None`` if stopped, or if the beam by SWAPs went far past ``usual_swaps``."""
    problem, n, metric, _ = instance
    circuit, horizon = _circuit_of(problem, n)._replace(sequence=sequence), min(tuning.horizon, problem.num_gates)
    num_rows, num_layers = (
        len(starts) + width + max(width, len(starts)),
        _most_swaps(usual_swaps, n) if tuning.by_swaps else len(sequence),
    )
    states, look = (
        _first_states(instance, circuit, starts, horizon, num_rows),
        _lookahead(instance, tuning, horizon, rng),
    )
    pace = 1 / (1 + instance.parallel)
    children = allocate_children(width, num_rows, width * num_layers + 1, tuning.depth_weight / pace)
    if tuning.by_swaps:
        own_rows = slice(len(starts) + width, 2 * len(starts) + width)
        for rows in (*states, children.node_of):
            rows[own_rows] = rows[: len(starts)]
        settings: tuple = _swaps(instance, tuning, pace)
        run, retrace = swap_beam.run_swap_beam, swap_beam.retrace_swaps
    else:
        settings, run, retrace = _paths(instance, tuning, pace), gate_beam.run_gate_beam, gate_beam.retrace_gates
    first, end = run(circuit, metric, look, settings, states, children, len(starts), meter.cells, _NO_LOG)
    if first == end:
        return None
    ranked = _ranked_rows(instance, states, children, look, np.arange(first, end))
    ends, nodes = [ints(states.qubit_at[row]) for row in ranked], np.empty(len(children.history), dtype=np.int32)
    log = np.empty((1 + 2 * problem.num_gates + states.counts[ranked[0], SWAPS], 3), dtype=np.int32)
    log[0, 0] = 0
    start = retrace(circuit, metric, settings, states, children.history, int(children.node_of[ranked[0]]), nodes, log)
    meter.charge(_CALL_WORK + _WORK_PER_STEP * int(log[0, 0]))
    routing, final_order = _routing_from(starts[start], log[1 : log[0, 0] + 1])
    return Outcome(with_way_home(problem, routing, final_order, int(rng.integers(2**31))), ends)


_CIRCUITS: WeakKeyDictionary[Problem, Circuit] = WeakKeyDictionary()


def _circuit_of(problem: Problem, num_active: int) -> Circuit:
    if problem not in _CIRCUITS:
        wires, alone, joined = wires_of(problem), problem.aim.alone, problem.aim.joined
        slots = wires.gate_slots[:, 2:]
        join_costs = joined / SWAP_PRICE if problem.aim.heeds_joins else np.full(len(joined), 1 - _JOIN_BONUS)
        _CIRCUITS[problem] = Circuit(
            pairs=np.ascontiguousarray(problem.gates, dtype=np.uint16),
            opens=ints(wires.slots[slots, GROUP_START]),
            fences=ints(wires.slots[slots, WAIT_START:].reshape(-1, 4) if len(wires.waits) else np.zeros((0, 4))),
            waits=wires.waits,
            start=ints(wires.start[: num_active + 1]),
            durations=alone,
            join_costs=join_costs.astype(np.float32),
            join_durations=joined,
            sequence=ints([]),
            keys=np.random.default_rng(1).integers(-(2**63), 2**63, problem.num_gates),
            sequential=problem.sequential,
            commuting=wires.commuting,
        )
    return _CIRCUITS[problem]


def _first_states(instance: Instance, circuit: Circuit, starts: Sequence[Ints], horizon: int, num_rows: int) -> States:
    problem, n, *_ = instance
    states = States(
        qubit_at=np.empty((num_rows, problem.num_qubits), dtype=np.uint16),
        place_of=np.empty((num_rows, 2 * n), dtype=np.uint16),
        busy=np.empty((num_rows, problem.num_qubits), dtype=np.int32),
        last=np.empty((num_rows, n), dtype=np.int32),
        heads=np.empty((num_rows, n), dtype=np.int32),
        window=np.empty((num_rows, horizon), dtype=np.int32),
        counts=np.empty((num_rows, 4), dtype=np.int32),
        values=np.zeros((num_rows, 3)),
        codes=np.zeros(num_rows, dtype=np.int64),
    )
    rows = slice(len(starts))
    states.qubit_at[rows], states.busy[rows], states.last[rows], states.heads[rows] = starts, 0, -1, circuit.start[:-1]
    states.window[rows], states.counts[rows] = circuit.sequence[:horizon], (horizon, horizon, 0, 0)
    for row, start in enumerate(starts):
        goal_of = problem.ends.goals_from(start)
        states.place_of[row, :n] = inverse(start)[:n]
        states.place_of[row, n:] = problem.num_qubits if goal_of is None else np.maximum(goal_of[:n], 0)
    return states


def _lookahead(instance: Instance, tuning: Tuning, horizon: int, rng: np.random.Generator) -> Lookahead:
    problem, n, metric, _ = instance
    ranks, pulls = np.arange(horizon + 1), np.zeros(n)
    goal_of = problem.ends.goals_from(ints(range(problem.num_qubits)))
    if goal_of is not None:
        pulls += tuning.pull * (goal_of[:n] != ANY)
    elif problem.readouts is not None and metric.gaps.shape[1] > problem.num_qubits:
        pulls += problem.readouts[:n]
    by_rank = (1 - ranks / tuning.horizon) ** tuning.taper * (ranks < tuning.horizon)
    keys = rng.integers(-(2**63), 2**63, problem.num_qubits)
    return Lookahead(
        by_rank=by_rank.astype(np.float32),
        by_level=(tuning.weight / metric.unit * np.maximum(tuning.decay**ranks, 1e-12)).astype(np.float32),
        pulls=(pulls / metric.unit).astype(np.float32),
        keys=keys,
        terms=np.empty((3 * horizon + n, 2), dtype=np.uint16),
        drift=np.float32(tuning.drift),
        reach=tuning.reach,
        weights=np.empty(3 * horizon + n, dtype=np.float32),
        ready=np.empty(horizon, dtype=np.int32),
        levels=np.empty((4, n), dtype=np.int32),
        partners=np.empty((n, min(3 * horizon + 1, _MOST_PARTNERS)), dtype=np.uint16),
        shares=np.empty((n, min(3 * horizon + 1, _MOST_PARTNERS)), dtype=np.float32),
        sizes=np.empty(n, dtype=np.int32),
        live_keys=np.zeros_like(keys),
    )


def _paths(instance: Instance, tuning: Tuning, pace: float) -> gate_beam.Paths:
    problem, _, metric, _ = instance
    return gate_beam.Paths(
        num_choices=tuning.choices,
        num_paths=_MOST_PATHS,
        lazy=tuning.lazy and problem.ends.are_free,
        flip_below=_FLIP_BELOW,
        flip_penalty=float(tuning.flip_penalty),
        pace=pace,
        places=np.empty(problem.num_qubits + 4 * gate_beam.MOST_JUMPS + 1, dtype=np.int32),
        legs=np.empty((4, problem.num_qubits)),
        trodden=np.zeros(len(metric.neighbours) + 1, dtype=np.int64),
    )


def _swaps(instance: Instance, tuning: Tuning, pace: float) -> swap_beam.Swaps:
    problem, _, metric, _ = instance
    return swap_beam.Swaps(
        reward=float(tuning.reward),
        join_below=_JOIN_BELOW,
        pace=pace,
        urgency=ints(tuning.stretch * depths(problem.reversed())[0][::-1]),
        listed=np.empty((len(metric.neighbours), 4), dtype=np.int32),
        index_at=np.zeros(len(metric.neighbours), dtype=np.int32),
    )


def _ranked_rows(
    instance: Instance, states: States, children: Children, look: Lookahead, rows: np.ndarray
) -> np.ndarray:
    """The best few finished states, with what their ends will still cost."""
    problem, n, metric, _ = instance
    rows = rows[states.counts[rows, LENGTH] == 0]
    merits = states.values[rows, COST] + children.time_weight * states.busy[rows].max(axis=1)
    if look.pulls.any():
        weights = look.pulls if not problem.ends.has_goals else _WAY_HOME_SWAPS / metric.unit
        merits += (weights * metric.gaps[states.place_of[rows, :n], states.place_of[rows, n:]]).sum(axis=1)
    return rows[np.argsort(merits, kind="stable")[:_MOST_ENDS]]


@kernel
def _name_qubits(log: Ints, origin_at: Ints, qubit_from: Ints, steps: Ints) -> int:
    """Turn places into qubits. Until all relabelling is known, a qubit goes by the place where it started."""
    count = 0
    for index in range(len(log)):
        one, other, step = log[index, 0], log[index, 1], log[index, 2]
        a, b = origin_at[one], origin_at[other]
        if step == RELABEL:
            qubit_from[a], qubit_from[b] = qubit_from[b], qubit_from[a]
            continue
        if step == SWAP:
            origin_at[one], origin_at[other] = b, a
        steps[count, 0], steps[count, 1], steps[count, 2] = a, b, step
        count += 1
    for index in range(count):
        steps[index, 0], steps[index, 1] = qubit_from[steps[index, 0]], qubit_from[steps[index, 1]]
    return count


def _routing_from(start: Ints, log: Ints) -> tuple[Routing, Ints]:
    """The routing that a log describes, and its final order."""
    origin_at, initial_order, steps = ints(range(len(start))), ints(start), np.empty_like(log)
    count = _name_qubits(log, origin_at, initial_order, steps)
    return Routing(initial_order, steps[:count]), initial_order[origin_at]
