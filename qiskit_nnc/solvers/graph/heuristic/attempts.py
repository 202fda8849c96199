"""Run beam passes with one strategy, each as wide as its work pays for.

An *attempt* is one strategy at work from some initial orders. It makes one pass after another, and keeps the best
routing. Where the problem's ends allow it, the passes go forward and backward in turn, as in SABRE: the orders in which
one pass ends are those from which the next one starts. ``rounds`` decides which attempts run, and with how much work.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, inverse
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.graph.heuristic.beam import Instance, Outcome, beam_pass, widest_beam
from qiskit_nnc.solvers.graph.heuristic.metric import metric_of, with_exponent
from qiskit_nnc.solvers.graph.heuristic.placement import PairWeights, annealed_order, gathered_order, pair_weights
from qiskit_nnc.solvers.graph.heuristic.strategies import Sequences, Strategy
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.routings.reversal import reversed_routing
from qiskit_nnc.solvers.routings.scoring import figures_of
from qiskit_nnc.solvers.running.clock import CORES, MILLISECOND, Clock, Meter

UNRANKED = (np.inf,)
"""The rank of an attempt that has no routing yet. Every routing ranks better."""

MOST_ANNEALING_WORK_PER_QUBIT = MILLISECOND
"""Annealing one start never gets more work than this for each qubit with gates."""

_LEAST_ANNEALING_WORK_PER_QUBIT = MILLISECOND // 50
"""Annealing one start always gets this much work for each qubit with gates, even if the attempt's share is less."""

_PASS_WORK = MILLISECOND // 2
"""The part of a pass's work that does not grow with its width."""

_LEAST_MEASURED_WORK = _PASS_WORK / 10
"""The part that does grow is taken to be at least this, so that a very quick pass does not suggest a huge width."""

# Until an attempt has measured a pass, one state of one layer is guessed to take the first amount of work, and the
# second for each gate of the lookahead.
_GUESSED_WORK_PER_STATE = 1200
_GUESSED_WORK_PER_GATE_AHEAD = 20


class Foresight(NamedTuple):
    """How far into the circuit the annealing of an initial order looks.

    Attributes:
        gates_per_qubit: a gate's weight falls by a factor of e over this many gates for each qubit.
        power: the power to which the weight of each pair of qubits is raised; see ``placement.pair_weights``.
    """

    gates_per_qubit: float
    power: float


NEAR_FORESIGHT = Foresight(gates_per_qubit=2, power=1.0)
FAR_FORESIGHT = Foresight(gates_per_qubit=30, power=0.35)


@dataclass
class Attempt:
    """One strategy at work from some initial orders, and the best that it has found.

    Attributes:
        starts: the orders from which its next pass begins. If there are none, it anneals one with ``foresight``.
        backward: whether its next pass goes backward through the circuit.
        work_per_width: the work that its last pass took for each unit of width, or 0 if that is not known.
        routing: its best routing so far, which always runs forward.
        rank: the rank of that routing. Lower is better.
    """

    strategy: Strategy
    starts: list[Ints]
    rng: np.random.Generator
    foresight: Foresight = NEAR_FORESIGHT
    backward: bool = False
    work_per_width: float = 0
    routing: Routing | None = None
    rank: tuple[float, ...] = UNRANKED


class Budget(NamedTuple):
    """The work that each of some attempts should spend, and the number of passes over which it spreads that."""

    work: float
    num_passes: int = 1


def best_first(attempts: Sequence[Attempt]) -> list[Attempt]:
    """Sort attempts by the rank of their routings. Those that tie keep their order."""
    return sorted(attempts, key=lambda attempt: attempt.rank)


class AttemptRunner:
    """Runs attempts on the incumbent's problem, and holds what their passes share.

    Attributes:
        num_active: the number of qubits with gates. They are numbered first.
        sequences: the gate sequences that strategies name.
        plain_instance: the problem as a forward pass takes it, with distances raised to no power.
    """

    def __init__(self, incumbent: Incumbent, num_active: int, memory: int) -> None:
        """``memory`` is the number of bytes for the passes on all cores together."""
        problem = incumbent.problem
        self.incumbent = incumbent
        self.num_active = num_active
        self.sequences = Sequences(problem, num_active)
        self._problem = problem
        self._memory_per_pass = memory // CORES

        # Qubits are read out where they end. A backward pass starts there, so readout must not steer where it ends.
        self._reversed_problem = replace(problem.reversed(), readouts=None)

        plain_metric = metric_of(problem, incumbent.figures)
        self._metric_of_exponent = {1.0: plain_metric}
        self.plain_instance = Instance(problem, num_active, plain_metric, self.sequences.parallel)

    def instance_for(self, strategy: Strategy, *, backward: bool = False) -> Instance:
        """Return the problem as a pass with this strategy takes it. The metric is built at its first use."""
        exponent = strategy.tuning.exponent
        if exponent not in self._metric_of_exponent:
            self._metric_of_exponent[exponent] = with_exponent(self.plain_instance.metric, exponent)
        problem = self._reversed_problem if backward else self._problem
        return self.plain_instance._replace(problem=problem, metric=self._metric_of_exponent[exponent])

    def narrowest_work(self, strategy: Strategy) -> float:
        """Guess the work of one pass at a width of one."""
        return _PASS_WORK + self._guessed_work_per_width(strategy)

    def width_for(self, attempt: Attempt, work: float) -> int:
        """Return the width at which an attempt's next pass takes about ``work``, as far as the memory allows."""
        strategy = attempt.strategy
        work_per_width = attempt.work_per_width or self._guessed_work_per_width(strategy)
        affordable = (work - _PASS_WORK) / work_per_width
        widest = widest_beam(self.instance_for(strategy), self._num_layers(strategy), self._memory_per_pass)
        return int(max(1, min(widest, affordable)))

    def _guessed_work_per_width(self, strategy: Strategy) -> float:
        work_per_state = _GUESSED_WORK_PER_STATE + _GUESSED_WORK_PER_GATE_AHEAD * strategy.tuning.horizon
        return self._num_layers(strategy) * work_per_state

    def _num_layers(self, strategy: Strategy) -> int:
        """Return about how many layers a pass has. A beam adds either one SWAP or one gate with each."""
        if strategy.tuning.by_swaps:
            return self.incumbent.figures.swaps + 1
        return self._problem.num_gates

    def run_all(self, clock: Clock, attempts: Sequence[Attempt], budget: Budget, limit: float) -> None:
        """Deal attempts out to the cores, run them, and offer their routings. Each core's meter has ``limit``."""
        for attempt in attempts:
            self.instance_for(attempt.strategy)  # the threads share the metrics, so those are built beforehand

        jobs = [partial(self._run_in_turn, attempts[core::CORES], budget) for core in range(CORES)]
        clock.run(jobs, limit)

        for attempt in attempts:
            self.incumbent.offer(attempt.routing)

    def _run_in_turn(self, attempts: Sequence[Attempt], budget: Budget, meter: Meter) -> None:
        for attempt in attempts:
            self.run(attempt, budget, meter)

    def run(self, attempt: Attempt, budget: Budget, meter: Meter) -> None:
        """Make some passes, and update the attempt in place. The incumbent is only read, so threads may call this."""
        stop_at = meter.spent + budget.work
        if not attempt.starts:
            if not meter.left:
                return
            annealing_work = budget.work / (budget.num_passes + 1)  # as much as one pass gets
            attempt.starts = [self._annealed_start(attempt, annealing_work, meter)]

        for passes_left in range(budget.num_passes, 0, -1):
            outcome = self._run_pass(attempt, (stop_at - meter.spent) / passes_left, meter)
            if outcome is None:
                return

            routing = outcome.routing
            if attempt.backward:
                routing = reversed_routing(routing, self._problem.num_gates)
            rank = self.incumbent.aim.rank(figures_of(self._problem, routing))
            if rank < attempt.rank:
                attempt.rank = rank
                attempt.routing = routing

            self._choose_next_starts(attempt, outcome, fell_short=attempt.rank < rank)

    def _run_pass(self, attempt: Attempt, work: float, meter: Meter) -> Outcome | None:
        """Make one pass of about ``work``, and note in the attempt what it took. ``None`` means that it gave up."""
        strategy = attempt.strategy
        instance = self.instance_for(strategy, backward=attempt.backward)
        sequence = self.sequences(strategy.sequence, backward=attempt.backward)
        width = self.width_for(attempt, work)
        usual_swaps = self.incumbent.figures.swaps

        spent_before = meter.spent
        outcome = beam_pass(instance, attempt.starts, sequence, width, strategy.tuning, attempt.rng, meter, usual_swaps)
        if outcome is not None:
            work_on_states = max(meter.spent - spent_before - _PASS_WORK, _LEAST_MEASURED_WORK)
            attempt.work_per_width = work_on_states / width
        return outcome

    def _choose_next_starts(self, attempt: Attempt, outcome: Outcome, *, fell_short: bool) -> None:
        """Set the starts and the direction of an attempt's next pass.

        ``fell_short`` tells whether the pass that gave ``outcome`` was worse than the attempt's best. If the start is
        pinned and the ends cannot be reversed, nothing changes.
        """
        ends = self._problem.ends
        if ends.are_free:
            attempt.backward = not attempt.backward
            attempt.starts = outcome.ends
        elif ends.start is None:
            # The qubits have homes, so every pass goes forward. A start that no longer gains gets a competitor.
            if fell_short:
                attempt.starts = [*outcome.ends[:1], *attempt.starts[:1]]
        elif ends.are_reversible:
            # Both ends are pinned, so only the direction can change.
            assert ends.end is not None
            attempt.backward = not attempt.backward
            attempt.starts = [ends.end if attempt.backward else ends.start]

    def _annealed_start(self, attempt: Attempt, work: float, meter: Meter) -> Ints:
        """Anneal an initial order from a random one, with about ``work``."""
        least_work = _LEAST_ANNEALING_WORK_PER_QUBIT * self.num_active
        most_work = MOST_ANNEALING_WORK_PER_QUBIT * self.num_active
        work = min(max(work, least_work), most_work)

        weights = self._weights_for(attempt.foresight)
        order = gathered_order(self.plain_instance, self.incumbent.routing.initial_order, attempt.rng)
        return annealed_order(weights, order, work, attempt.rng, meter)

    def _weights_for(self, foresight: Foresight) -> PairWeights:
        """Weigh the pairs of qubits for the annealing of a start. The later a gate runs, the less it counts."""
        num_gates_before = inverse(self.sequences("balanced"))
        gate_weights = np.exp(-num_gates_before / (foresight.gates_per_qubit * self.num_active))
        if self._problem.ends.homes is not None:  # the start fixes the end too, so the last gates count as well
            gate_weights += gate_weights[::-1]
        return pair_weights(self.plain_instance, gate_weights, foresight.power)
