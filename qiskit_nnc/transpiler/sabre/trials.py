"""SABRE's routing as the first incumbent, run as at optimization level 3 where time allows."""

import os
import random
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.line.replay import in_listing_order
from qiskit_nnc.solvers.shared.clock import Clock
from qiskit_nnc.solvers.shared.wires import depths
from qiskit_nnc.transpiler.reading.units import Unit
from qiskit_nnc.transpiler.sabre.runner import ITERATIONS, Sabre, Stage

FULL_TRIALS = 20
_EXTRA_LAYOUT_TRIALS = 3  # SabreLayout always adds these
_ALWAYS_AFFORDABLE_SECONDS = 0.02
_STALLS_IN_A_LAYOUT = 2.5  # of SabreLayout's extra trials, some start from the circuit's own numbering
_FULL_SHARE = 0.6  # of the time left, the most that the full set of trials may be expected to take


@dataclass(frozen=True)
class SabreStart:
    routing: Routing
    trials: int

    @property
    def swaps(self) -> int | None:
        return self.routing.swaps if self.trials else None


def sabre_start(
    problem: Problem,
    units: Sequence[Unit],
    number_of: Mapping[int, int],
    stage: Stage,
    seed: int,
    clock: Clock,
) -> SabreStart:
    """The best of the SABRE runs that fit the time. With none, the plain routing in listing order."""
    problem = replace(problem, groups=None)
    plain = in_listing_order(problem)
    pinned, stall = problem.initial_order is not None, _stall_seconds(problem, plain)
    if pinned:
        hopeless = _pass_seconds(problem, plain.swaps) + stall > max(1.0, clock.remaining)
    else:  # a pass from a random order, worth its time only as the first of the full set
        hopeless = _pass_seconds(problem, plain.swaps + problem.num_qubits**2 // 4) > max(0.1, clock.remaining / 4)
    if hopeless:
        return SabreStart(plain, 0)
    sabre = Sabre(problem, units, number_of, stage, seed)
    # Layout trials start from random orders, so only a pass from such an order predicts their time.
    line = list(stage.line) if pinned else random.Random(0).sample(list(stage.line), len(stage.line))
    started = time.monotonic()
    results = [sabre.swap(line, 1)]
    one_pass = time.monotonic() - started
    extra, passes_each = (0, 1) if pinned else (_EXTRA_LAYOUT_TRIALS, 2 * ITERATIONS + 2)
    # Later passes share the set-up of the first, and the cores unless Qiskit is running a list in parallel.
    cores = 1 if os.environ.get("QISKIT_IN_PARALLEL") == "TRUE" else min(2, os.cpu_count() or 1)
    trial_seconds, trials = 0.9 * one_pass * passes_each / cores, 1
    overhead = 0.0 if pinned else _STALLS_IN_A_LAYOUT * stall

    def affordable(count: int, share: float) -> bool:
        seconds = (count + extra) * trial_seconds + overhead
        return seconds <= max(_ALWAYS_AFFORDABLE_SECONDS, share * clock.remaining)

    if not pinned and not affordable(FULL_TRIALS, _FULL_SHARE) and affordable(1, 0.25):
        # On a structured circuit the later passes are far shorter than the first, so time a whole trial.
        started = time.monotonic()
        results.append(sabre.layout(1))
        trial_seconds, overhead = 1.1 * (time.monotonic() - started) / (1 + extra), 0.0
    if affordable(FULL_TRIALS, _FULL_SHARE):
        trials = FULL_TRIALS
        results.append(sabre.swap(line, trials) if pinned else sabre.layout(trials))
    if stage.arriving is not None:
        seconds = one_pass + _stall_seconds(problem, in_listing_order(problem, sabre.order_on(stage.arriving)))
        if 4 * seconds < clock.remaining:
            results.append(sabre.swap(stage.arriving, FULL_TRIALS if 150 * seconds < clock.remaining else 1))
    return SabreStart(sabre.read(*min(results, key=lambda result: result[0].count_ops().get("swap", 0))), trials)


def _pass_seconds(problem: Problem, swaps: int) -> float:
    """About how long one pass takes to insert ``swaps``. Each costs more the more gates are ready at once."""
    parallel = problem.num_gates / (1 + int(depths(problem)[0].max(initial=0)))
    return swaps * (0.5 + max(problem.num_qubits / 400, parallel / 25)) * 1e-6


def _stall_seconds(problem: Problem, plain: Routing) -> float:
    """What a pass of SABRE may lose when it starts in the order of ``plain``, a routing in listing order.

    On hundreds of qubits, a pass from a regular order can take forty times as long for each SWAP as
    one from a random order. These are two measured envelopes; the second is for gates that are local.
    """
    return problem.num_qubits * min(6e-9 * problem.num_gates * problem.num_qubits, 2e-7 * plain.swaps)
