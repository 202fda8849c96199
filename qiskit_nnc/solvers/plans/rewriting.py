"""The plan for rewriting a routed circuit: each connected part whole, as networks or by search, and then in windows."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.islands import connected_sets
from qiskit_nnc.model.primitives import ONE, OTHER, Rewritten, price_of
from qiskit_nnc.solvers.beams.randomness import NUDGES
from qiskit_nnc.solvers.frames.parts import HOPELESS, Freedom, Part, Setting, lifted
from qiskit_nnc.solvers.frames.passes import FOR_ARITHMETIC, FOR_LADDERS, Task, Tuning, search_pass
from qiskit_nnc.solvers.frames.realising import gates_of, signed
from qiskit_nnc.solvers.frames.regions import close_layout, compact_places
from qiskit_nnc.solvers.frames.windows import depth_of
from qiskit_nnc.solvers.plans.networks import by_networks
from qiskit_nnc.solvers.plans.sweeps import LEAST_PRICE, LEAST_WORK, by_windows
from qiskit_nnc.solvers.running.clock import CORES, Allowance, Clock, Meter

_LADDER_GATES_PER_TURN = 4
_WIDEST_WHOLE, _WIDEST_MOVED = 400, 32
_WHOLE_SHARE, _FIRST_ROUND_SHARE, _GROWTH = 0.8, 1 / 20, 2.5
_USEFUL_WORK_PER_TURN = 150_000  # with more, several passes gain as much as one wider pass
_PATIENCE = 6  # rounds at full width without a gain


class _Start(NamedTuple):
    """Place i of the task is ``places[i]``."""

    part: Part
    task: Task
    places: Ints


def rewrite(rows: Ints, freedom: Freedom, setting: Setting, clock: Clock) -> Rewritten | None:
    """An equal circuit with a lower price, if one is found."""
    every, pairs = ints(range(setting.graph.num_places)), np.unique(rows[:, [ONE, OTHER]], axis=0)
    parts, part_of = connected_sets(pairs[pairs[:, 0] != pairs[:, 1]].tolist()), np.full(len(every), -1)
    for index, places in enumerate(parts):
        part_of[places] = index
    found, start_of, end_of, price_left = [rows[part_of[rows[:, ONE]] < 0]], every, every, price_of(rows)
    is_busy = freedom.is_busy | np.isin(every, found[0][:, ONE])
    freedom = freedom._replace(of_start=freedom.of_start and len(parts) == 1, is_busy=is_busy)
    has_network = False
    part_of_row = part_of[rows[:, ONE]]
    sorted_rows = rows[part_of_row.argsort(kind="stable")]
    _, *rows_of_parts = np.split(sorted_rows, np.bincount(part_of_row + 1).cumsum()[:-1])
    for places, own_rows in zip(parts, rows_of_parts, strict=True):
        best = Rewritten(own_rows, every, every)
        price = price_of(best.rows)
        with clock.part(price / max(1, price_left)) as own:
            if price >= LEAST_PRICE and own.left >= LEAST_WORK and not own.expired():
                best = _rewrite_part(best, places, freedom, setting, own)
        found.append(best.rows)
        has_network |= best.has_network
        start_of, end_of, price_left = best.start_of[start_of], best.end_of[end_of], price_left - price
    result = Rewritten(np.concatenate(found), start_of, end_of, has_network)
    return result if price_of(result.rows) < price_of(rows) else None


def _rewrite_part(best: Rewritten, places: list[int], freedom: Freedom, setting: Setting, clock: Clock) -> Rewritten:
    """What beats a network must be as shallow too."""
    size = setting.graph.num_places
    most_depth = freedom.deepening * depth_of(best.rows, size)
    if len(places) <= _WIDEST_WHOLE and not clock.expired():
        parts = lifted(best.rows, places, freedom, setting)
        if (found := by_networks(parts[-1], best.rows, most_depth, setting, clock)) is not None:
            best, most_depth = found, depth_of(found.rows, size)
        best = _by_search(best, _starts(parts, setting), most_depth, setting, clock)
    return replace(best, rows=by_windows(best.rows, most_depth, setting, clock))


def _starts(parts: Sequence[Part], setting: Setting) -> list[_Start]:
    """Where the routing has the qubits; and, if they may move, on a compact region."""
    fixed, free = parts[0], parts[-1]
    task = Task(fixed.form, setting.region(fixed.wires.tolist()), ints(range(len(fixed.wires))), fixed.goal_of)
    starts = [_Start(fixed, task, fixed.wires)]
    if free.may_move and len(free.wires) <= _WIDEST_MOVED:
        graph = setting.graph.with_couplers(free.is_open)
        places = compact_places(graph, setting.prices[free.is_open], free.wires.tolist(), setting.rng)
        if places is not None:
            region = setting.region(places)
            task = Task(free.form, region, close_layout(free.form, region.distances, setting.rng))
            starts.append(_Start(free, task, ints(places)))
    return starts


def _by_search(first: Rewritten, starts: list[_Start], most_depth: float, setting: Setting, clock: Clock) -> Rewritten:
    """Rounds of two passes, ever wider. The better of each round goes on, beside a new or changed setting."""
    allowance, price, form = Allowance(clock, _WHOLE_SHARE * clock.left), price_of(first.rows), starts[0].task.form
    is_ladder = price_of(form.rows) >= _LADDER_GATES_PER_TURN * len(form.turns)
    tunings = FOR_LADDERS + FOR_ARITHMETIC if is_ladder else FOR_ARITHMETIC + FOR_LADDERS
    untried = [(starts[(k + turn) % len(starts)], tunings[k]) for turn in range(len(starts)) for k in range(2)]
    untried.append((starts[0], tunings[2]))
    useful = _USEFUL_WORK_PER_TURN * (len(form.turns) + form.num_wires**2 / 4)
    work, leader, idle = min(_FIRST_ROUND_SHARE * allowance.left, useful), untried.pop(0), 0
    best, least = first, setting.merit(first.rows, most_depth)
    while idle < _PATIENCE and allowance.left and not clock.expired():
        is_last = allowance.left < (1 + _GROWTH) * work if work < useful else allowance.left < 2 * work
        work = clock.fitting(allowance.left if is_last else work)
        entries = [leader, untried.pop(0) if untried and not is_last else _varied(*leader, starts, setting.rng)]
        jobs = [
            partial(_pass, start, tuning, work, HOPELESS * price, setting.memory, rng)
            for (start, tuning), rng in zip(entries, setting.rng.spawn(CORES), strict=True)
        ]
        results = clock.run(jobs, max(allowance.left, work))
        merits = [math.inf if own is None else setting.merit(own.rows, most_depth) for own in results]
        winner = int(np.argmin(merits))
        leader, result, idle = entries[winner], results[winner], idle + (work >= useful)
        if result is not None and merits[winner] < least and price_of(result.rows) < price:
            best, least, idle = replace(result, has_network=first.has_network), merits[winner], 0
        if is_last or (best is first and merits[winner] > HOPELESS * least):
            break
        work = min(_GROWTH * work, max(useful, work) * (1 if idle < 2 else _GROWTH))
    return best


def _varied(start: _Start, tuning: Tuning, starts: list[_Start], rng: np.random.Generator) -> tuple[_Start, Tuning]:
    factor = rng.choice(NUDGES)
    changes = [
        tuning._replace(weight=tuning.weight * factor),
        tuning._replace(drift=tuning.drift * factor),
        tuning._replace(decay=1 - (1 - tuning.decay) * factor),
        tuning._replace(span=round(tuning.span * factor), lead=int(rng.integers(tuning.span + 1))),
    ]
    return starts[int(rng.integers(len(starts)))] if factor > 1 else start, changes[rng.integers(len(changes))]


def _pass(
    start: _Start, tuning: Tuning, work: float, ceiling: float, memory: int, rng: np.random.Generator, meter: Meter
) -> Rewritten | None:
    task = start.task._replace(ceiling=ceiling)
    if (log := search_pass(task, tuning, work, memory, rng, meter)) is None:
        return None
    rows, ends = signed(task.form, gates_of(task.form, log), task.start_of)
    return start.part.rewritten(rows, start.places, task.start_of, ends)
