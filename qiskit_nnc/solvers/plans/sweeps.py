"""The plan that rewrites a circuit in windows, each of which is searched again between its own ends.

A *sweep* cuts the whole circuit into windows, and keeps the better of the old and the new circuit for each. Its work
grows only in step with the gates, so it suits circuits of any size.

A *window* is a small piece of the circuit on a few places. Circuits are arrays of *rows*, one for each gate; see
``model/primitives``. The *price* of some rows is the number of two-qubit gates that they cost on the device.
"""

import math
from collections.abc import Sequence
from functools import partial
from itertools import cycle

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints, inverse
from qiskit_nnc.model.primitives import price_of, relabelled
from qiskit_nnc.solvers.frames.depth import depth_of
from qiskit_nnc.solvers.frames.log import num_moves
from qiskit_nnc.solvers.frames.native_prices import set_native_prices
from qiskit_nnc.solvers.frames.parts import Setting
from qiskit_nnc.solvers.frames.passes import Budget, Task, search_pass
from qiskit_nnc.solvers.frames.pauli_circuit import PauliCircuit
from qiskit_nnc.solvers.frames.realising import completed, gates_of
from qiskit_nnc.solvers.frames.tuning import FOR_ARITHMETIC
from qiskit_nnc.solvers.frames.windows import Window, WindowLimits, windows_from_end, windows_from_start
from qiskit_nnc.solvers.frames.wires import without_swaps
from qiskit_nnc.solvers.running.clock import CORES, MILLISECOND, Clock, Meter

_LEAST_PRICE = 3  # no circuit with fewer two-qubit gates is searched
_LEAST_WORK = MILLISECOND // 2  # no search begins with less

# Sweeps take these in turn, and cut from the two ends in turn, so that the borders of windows fall elsewhere each time.
_LIMITS = (
    WindowLimits(num_places=8, price=60),
    WindowLimits(num_places=5, price=30),
    WindowLimits(num_places=11, price=120),
    WindowLimits(num_places=6, price=50),
    WindowLimits(num_places=9, price=40),
    WindowLimits(num_places=4, price=16),
)
_CUTS = (windows_from_start, windows_from_end)

_WORK_PER_WINDOW = 500_000  # to prepare its search, and to read the result
_LEAST_WORK_PER_GATE = 6_000  # for the search of a window
_MOST_WORK_PER_GATE = 100_000
_SWEEPS_PLANNED = 4  # a sweep is given the work that would leave enough for this many, with itself
_LEAST_GAIN = 0.003  # a sweep that saves no more than this share of the gates is *idle*
_LEAST_QUICK_GAIN = 0.06  # a smaller share of a small circuit may be saved merely because its end is free
_MOST_IDLE_SWEEPS = 3  # after so many in a row, the plan ends


def is_worth_searching(rows: Ints, clock: Clock) -> bool:
    """Tell whether a circuit has enough gates, and a clock enough work and time, for a search to begin."""
    return price_of(rows) >= _LEAST_PRICE and clock.left >= _LEAST_WORK and not clock.expired()


def by_windows(rows: Ints, most_depth: float, setting: Setting, clock: Clock) -> Ints:
    """Sweep over a circuit for as long as that pays, and return one with the same start and end.

    A sweep is thrown away if it makes the circuit deeper, and deeper than ``most_depth``.
    """
    num_places = setting.graph.num_places
    num_idle = 0
    for limits, cut in zip(cycle(_LIMITS), cycle(_CUTS)):
        if num_idle == _MOST_IDLE_SWEEPS or not is_worth_searching(rows, clock):
            break
        price_before = price_of(rows)
        swept = _sweep(cut(rows, num_places, limits), price_before, setting, clock)
        if depth_of(swept, num_places) <= max(most_depth, depth_of(rows, num_places)):
            rows = swept

        if price_before - price_of(rows) <= _LEAST_GAIN * price_before:
            num_idle += 1
        else:
            num_idle = 0
    return rows


def has_quick_gain(rows: Ints, work: float, setting: Setting, clock: Clock) -> bool:
    """Tell whether one short pass saves gates on a small circuit, on all of a connected graph. It may end anywhere."""
    price = price_of(rows)
    if price < _LEAST_PRICE:
        return False
    whole = Window(rows, list(range(setting.graph.num_places)))
    task = _task_for(whole, setting)._replace(goal_of=None)
    search = partial(search_pass, task, FOR_ARITHMETIC[-1], Budget(work, setting.memory), setting.rng)
    (log,) = clock.run([search], work)
    return log is not None and num_moves(log) < (1 - _LEAST_QUICK_GAIN) * price


def _sweep(windows: Sequence[Window], price: int, setting: Setting, clock: Clock) -> Ints:
    """Deal the windows of a circuit with the given price out to the cores, and join the results."""
    affordable = CORES * clock.left / price / _SWEEPS_PLANNED
    work_per_gate = float(np.clip(affordable, _LEAST_WORK_PER_GATE, _MOST_WORK_PER_GATE))
    jobs = [
        partial(_improve_windows, windows[core::CORES], work_per_gate, setting, rng)
        for core, rng in enumerate(setting.rng.spawn(CORES))
    ]

    pieces = [window.rows for window in windows]
    for core, improved in enumerate(clock.run(jobs, clock.left)):
        pieces[core::CORES] = improved
    return np.concatenate(pieces)


def _improve_windows(
    windows: Sequence[Window], work_per_gate: float, setting: Setting, rng: np.random.Generator, meter: Meter
) -> list[Ints]:
    """Return the best rows for each window. Once the meter has run out, windows stay as they are."""
    pieces = []
    for window in windows:
        if meter.left > 0 and price_of(window.rows) >= _LEAST_PRICE:
            pieces.append(_improved(window, work_per_gate, setting, rng, meter))
        else:
            pieces.append(window.rows)
    return pieces


def _improved(window: Window, work_per_gate: float, setting: Setting, rng: np.random.Generator, meter: Meter) -> Ints:
    """Search a window once. Return the new rows if they have fewer gates and a better score, and else the old ones."""
    meter.charge(_WORK_PER_WINDOW)
    price = price_of(window.rows)
    task = _task_for(window, setting)
    tuning = FOR_ARITHMETIC[rng.integers(len(FOR_ARITHMETIC))]
    log = search_pass(task, tuning, Budget(work_per_gate * price, setting.memory), rng, meter)
    if log is None or num_moves(log) >= price:
        return window.rows

    result = completed(task.circuit, gates_of(task.circuit, log), task.start_of)
    set_native_prices(result.rows, task.region)
    new_rows = relabelled(result.rows, ints(window.places))
    if setting.score(new_rows, most_depth=math.inf) < setting.score(window.rows, most_depth=math.inf):
        return new_rows
    return window.rows


def _task_for(window: Window, setting: Setting) -> Task:
    """Return the task of doing what a window does, with each wire starting and ending where it does in the window."""
    size = len(window.places)
    start_of = ints(range(size))
    index_of = np.zeros(setting.graph.num_places, dtype=np.int32)
    index_of[window.places] = start_of
    unrouted = without_swaps(relabelled(window.rows, index_of), size)
    return Task(
        circuit=PauliCircuit.of(unrouted.rows, size, setting.angles),
        region=setting.region(window.places),
        start_of=start_of,
        goal_of=inverse(unrouted.wire_at),
        ceiling=price_of(window.rows),
    )
