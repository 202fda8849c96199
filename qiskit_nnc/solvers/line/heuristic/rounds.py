"""Beam passes in rounds, which go back and forth over the circuit, widen the beam, and let strategies compete.

Each round runs two passes side by side. The *defender* uses the strategy that won the last round, and the *challenger*
changes the strategy or the starts. If the problem's ends allow it, every other round routes the reversed problem. If
they are free, the defender mostly starts from the orders in which the last round ended. After the first few rounds,
each is followed by a try at routing the two ends of the best routing again.

The beam begins with a width of 1, which doubles every so many rounds. The rounds stop when the work is spent, or when
they have long found nothing better.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.line.heuristic.beam import PassResult, beam_pass
from qiskit_nnc.solvers.line.heuristic.sequences import SequenceKind, balanced, depth_first, reversed_sequence, shuffled
from qiskit_nnc.solvers.line.heuristic.starts import perturbed_orders, start_orders
from qiskit_nnc.solvers.line.heuristic.strategies import (
    Change,
    Strategy,
    changed_strategy,
    first_strategy,
    random_change,
)
from qiskit_nnc.solvers.line.heuristic.tables import widest_beam
from qiskit_nnc.solvers.line.heuristic.tails import reroute_tail
from qiskit_nnc.solvers.line.heuristic.tuning import PassSettings, flat_tuning
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.routings.reversal import reversed_routing
from qiskit_nnc.solvers.running.clock import CORES, MILLISECOND, Allowance, Clock, Meter

# The directions of a pass.
_FORWARD = 0
_BACKWARD = 1

# When to stop.
_PATIENCE = 12  # The rounds stop when their work has grown this many times since the last improvement.
_LEAST_SHARE_OF_FORECAST = 1 / 4  # But they first spend this share of the forecast,
_LEAST_WORK_PER_GATE_AND_QUBIT = MILLISECOND  # or this much if that is less.
_COMMUTING_PERSISTENCE = 2  # Commuting gates get so many times that least work, as their many starts are slow to pay.

# When to double the width.
_MOST_ROUNDS_AT_WIDTH = 24
_MOST_COMMUTING_ROUNDS_AT_WIDTH = 80  # There the initial order decides most, so many starts beat a wide beam.
_WIDTHS_IN_FORECAST = 12  # The width also doubles once its rounds have taken one such part of the forecast.

# The work after which a pass narrows to one state.
_OVERRUN = 4  # It gets so many times the work that is expected,
_LEAST_PASS_WORK = 2 * MILLISECOND  # and at least this.
_FIRST_WORK_PER_GATE = 20_000  # In the first round it gets this, on top of all the clock's work.

# The challengers of the first rounds, which are counted from 0. They win on whole families of circuits.
_BALANCED_ROUND = 0
_OTHER_SEQUENCE_ROUND = 1
_DEPTH_FIRST_ROUNDS = (3, 4)  # These are only for problems without commuting groups.
_DEPTH_FIRST_HORIZON = 40  # They look ahead no further than this.
_SPREADS_IN_FLAT_ROUND = {2: True, 5: False, 11: True}  # With commuting groups, these rounds try ``flat_tuning``.

# Where passes start.
_FIRST_NEW_START_ROUND = 3  # From this round on, a challenger may have new starts in place of a new strategy.
_NEW_START_CHANCE = 0.5  # The chance that it does.
_FRESH_START_CHANCE = 0.3  # The chance that it then takes one of ``start_orders``, and does not perturb the best.
_MOST_PERTURBED_STARTS = 24
_RETURN_CHANCE = 0.3  # The chance that a round which lost to the incumbent is followed by one from the best order.

_ROUNDS_BEFORE_TAILS = 6  # So many rounds are not followed by routing the ends again.

# The rounds of ``break_ties``.
_TIE_ROUNDS = 6
_WIDEST_TIE_BEAM = 32
_MOST_TIE_STATES = 4000  # This is for all layers of a pass together.


class _Contestant(NamedTuple):
    """One of the two passes of a round, with the initial orders that it starts from."""

    strategy: Strategy
    starts: list[Ints]


class _Winner(NamedTuple):
    """The best of a round's routings, by its index among them, and its cost."""

    entry: int
    cost: int


class Rounds:
    """An anytime heuristic that offers its routings to an incumbent. It can be resumed with more work."""

    def __init__(self, incumbent: Incumbent, seed: int, memory: int) -> None:
        """Prepare the rounds. The passes that run side by side share ``memory`` bytes."""
        problem = incumbent.problem
        self._incumbent = incumbent
        self._problem = problem
        self._rng = np.random.default_rng(seed)
        self._widest = widest_beam(problem, memory // CORES)

        self._problem_in_direction = {_FORWARD: problem}
        if problem.ends.are_reversible:
            self._problem_in_direction[_BACKWARD] = problem.reversed()

        # These are filled when they are first needed.
        self._start_orders_in_direction: dict[int, list[Ints]] = {}
        self._sequence_of_kind = {SequenceKind.LISTED: ints(range(problem.num_gates))}

        # What one round hands to the next.
        self._strategy = first_strategy(problem)
        self._next_starts: list[Ints] = []
        self._latest_best = Incumbent(problem, incumbent.routing)

        self._num_rounds = 0
        self._width = 1
        self._rounds_at_width = 0
        self._work_per_width = 0  # The work of the last round, divided by its width.
        self._spent = 0
        self._spent_at_last_gain = 0

    def run(self, clock: Clock, work: float, forecast: float | None = None) -> None:
        """Play rounds for about ``work``. The very first round is played even with no work.

        ``forecast`` is the work that all calls together are expected to get, by default just this one's. It sets how
        fast the beam widens, and how soon the rounds may give up.
        """
        allowance = Allowance(clock, work)
        forecast = forecast or work
        while not self._incumbent.proved and not clock.expired():
            if self._has_stopped_paying(forecast):
                return
            width = self._affordable_width(allowance)
            if 2 * width < self._width:  # A much narrower round is not worth playing.
                return

            self._play_round(clock, width)
            if self._num_rounds > _ROUNDS_BEFORE_TAILS and allowance.left and not clock.expired():
                self._play_tails(clock, width)
            self._widen_if_due(width, forecast)

    def break_ties(self, clock: Clock, work: int) -> None:
        """Play a few narrow rounds, for a routing with as few SWAPs but more that join a gate, or less depth."""
        allowance = Allowance(clock, work)
        for _ in range(_TIE_ROUNDS):
            if allowance.left and not clock.expired():
                width = min(_WIDEST_TIE_BEAM, _MOST_TIE_STATES // self._problem.num_gates)
                self._play_round(clock, max(1, width))

    # How much to spend.

    def _has_stopped_paying(self, forecast: float) -> bool:
        """Tell whether so much work has gone by without a gain that the rounds should stop."""
        size = self._problem.num_gates * self._problem.num_qubits
        least_work = min(_LEAST_SHARE_OF_FORECAST * forecast, size * _LEAST_WORK_PER_GATE_AND_QUBIT)
        if self._problem.groups is not None:
            least_work *= _COMMUTING_PERSISTENCE
        return self._spent > max(least_work, _PATIENCE * self._spent_at_last_gain)

    def _affordable_width(self, allowance: Allowance) -> int:
        """Return the present width, or less, down to 0, if the work that is left would not pay for a round of it."""
        if self._num_rounds == 0:
            return self._width
        return min(self._width, int(allowance.left / self._work_per_width))

    def _widen_if_due(self, last_width: int, forecast: float) -> None:
        """Count a round, and double the width if it has had its share of the rounds or of the work."""
        self._rounds_at_width += 1
        most_rounds = _MOST_ROUNDS_AT_WIDTH if self._problem.groups is None else _MOST_COMMUTING_ROUNDS_AT_WIDTH
        affordable_rounds = forecast / (_WIDTHS_IN_FORECAST * last_width * self._work_per_width)
        if self._rounds_at_width >= min(most_rounds, affordable_rounds):
            self._width = min(2 * self._width, self._widest)
            self._rounds_at_width = 0

    def _work_limit(self, clock: Clock, width: int) -> int:
        """Return the work after which a pass of this width narrows to one state."""
        if self._num_rounds == 0:
            return _FIRST_WORK_PER_GATE * self._problem.num_gates + clock.work
        return max(_LEAST_PASS_WORK, _OVERRUN * width * self._work_per_width)

    # Playing.

    def _play_round(self, clock: Clock, width: int) -> None:
        """Run the defender and a challenger side by side. The next round takes over the winner's strategy."""
        direction = self._num_rounds % len(self._problem_in_direction)
        default_starts = [*self._start_orders(direction), self._best_start(direction)]
        defender = _Contestant(self._strategy, self._next_starts or default_starts)
        contestants = [defender, self._challenger(defender, direction, width)]

        jobs: list[Callable[[Meter], PassResult]] = []
        for contestant, rng in zip(contestants, self._rng.spawn(CORES), strict=True):
            settings = self._settings(contestant.strategy, direction, width)
            jobs.append(partial(self._run_pass, direction, contestant.starts, settings, rng))

        spent_before = clock.spent
        results = clock.run(jobs, self._work_limit(clock, width))
        work = clock.spent - spent_before
        winner = self._judge([result.routing for result in results], work)

        self._num_rounds += 1
        self._work_per_width = work // width + 1
        self._strategy = contestants[winner.entry].strategy
        self._next_starts = self._starts_after(direction, results[winner.entry], winner.cost)

    def _play_tails(self, clock: Clock, width: int) -> None:
        """Route the end of the best routing again on one core, and its beginning on the other.

        If the problem cannot be reversed, both cores take the end.
        """
        routing = self._best().routing
        second_direction = _BACKWARD if _BACKWARD in self._problem_in_direction else _FORWARD

        jobs: list[Callable[[Meter], Routing]] = []
        for direction, rng in zip((_FORWARD, second_direction), self._rng.spawn(CORES), strict=True):
            settings = self._settings(self._strategy, direction, width)
            jobs.append(partial(self._run_tail_pass, direction, routing, settings, rng))

        spent_before = clock.spent
        routings = clock.run(jobs, self._work_limit(clock, width))
        self._judge(routings, clock.spent - spent_before)

    def _run_pass(
        self, direction: int, starts: list[Ints], settings: PassSettings, rng: np.random.Generator, meter: Meter
    ) -> PassResult:
        """Run a pass in a direction. The routing that comes back is always one of the forward problem."""
        result = beam_pass(self._problem_in_direction[direction], starts, settings, rng, meter)
        return PassResult(self._reversed_if_backward(result.routing, direction), result.final_orders)

    def _run_tail_pass(
        self, direction: int, routing: Routing, settings: PassSettings, rng: np.random.Generator, meter: Meter
    ) -> Routing:
        """Route again the part of a forward routing that comes last in a direction, and return a forward routing."""
        directed_routing = self._reversed_if_backward(routing, direction)
        rerouted = reroute_tail(self._problem_in_direction[direction], directed_routing, settings, rng, meter)
        return self._reversed_if_backward(rerouted, direction)

    def _reversed_if_backward(self, routing: Routing, direction: int) -> Routing:
        if direction == _BACKWARD:
            return reversed_routing(routing, self._problem.num_gates)
        return routing

    def _judge(self, routings: list[Routing], work: int) -> _Winner:
        """Offer some routings to the incumbent, note the work that they took, and return the first of the best."""
        cost_before = self._incumbent.cost
        scores = [self._incumbent.offer(routing) for routing in routings]
        best_score = min(scores)
        winner = _Winner(scores.index(best_score), best_score.cost)

        self._spent += work
        if self._incumbent.cost < cost_before:
            self._spent_at_last_gain = self._spent
        if winner.cost == self._incumbent.cost:
            self._latest_best = Incumbent(self._problem, routings[winner.entry])
        return winner

    def _best(self) -> Incumbent:
        """Return the latest routing that is as cheap as the incumbent's, as an ``Incumbent``.

        Moving along a plateau finds more than staying put.
        """
        if self._latest_best.cost == self._incumbent.cost:
            return self._latest_best
        return self._incumbent

    # Choosing strategies and starts.

    def _challenger(self, defender: _Contestant, direction: int, width: int) -> _Contestant:
        """Return the pass that competes with the defender in this round."""
        tuning = defender.strategy.tuning
        is_commuting = self._problem.groups is not None

        if self._num_rounds == _BALANCED_ROUND:
            return _Contestant(Strategy(tuning, SequenceKind.BALANCED), [self._best_start(direction)])
        if self._num_rounds in _DEPTH_FIRST_ROUNDS and not is_commuting:
            tuning = tuning._replace(horizon=min(tuning.horizon, _DEPTH_FIRST_HORIZON))
            return _Contestant(Strategy(tuning, SequenceKind.DEPTH_FIRST), self._start_orders(direction))
        if self._num_rounds in _SPREADS_IN_FLAT_ROUND and is_commuting:
            tuning = flat_tuning(self._problem, spreads=_SPREADS_IN_FLAT_ROUND[self._num_rounds])
            return _Contestant(Strategy(tuning, SequenceKind.SHUFFLED), defender.starts)

        may_start_anew = self._problem.ends.start is None and self._num_rounds >= _FIRST_NEW_START_ROUND
        if may_start_anew and self._rng.random() < _NEW_START_CHANCE:
            return _Contestant(defender.strategy, self._new_starts(direction, width))

        if self._num_rounds == _OTHER_SEQUENCE_ROUND:
            change = Change.SEQUENCE
        else:
            change = random_change(self._problem, self._rng)
        return _Contestant(changed_strategy(self._problem, defender.strategy, change, self._rng), defender.starts)

    def _new_starts(self, direction: int, width: int) -> list[Ints]:
        """Draw a challenger's starts: either one of ``start_orders``, or perturbed copies of the best start."""
        if self._rng.random() < _FRESH_START_CHANCE:
            orders = self._start_orders(direction)
            return [orders[self._rng.integers(len(orders))]]
        return perturbed_orders(self._best_start(direction), min(width, _MOST_PERTURBED_STARTS), self._rng)

    def _starts_after(self, direction: int, result: PassResult, cost: int) -> list[Ints]:
        """Return the next defender's starts, given the pass that has just won. An empty list means the default."""
        if _BACKWARD not in self._problem_in_direction or self._problem.ends.start is not None:
            return []
        if cost > self._incumbent.cost and self._rng.random() < _RETURN_CHANCE:
            next_direction = _BACKWARD if direction == _FORWARD else _FORWARD
            return [self._best_start(next_direction)]
        return result.final_orders

    def _start_orders(self, direction: int) -> list[Ints]:
        if direction not in self._start_orders_in_direction:
            self._start_orders_in_direction[direction] = start_orders(self._problem_in_direction[direction])
        return self._start_orders_in_direction[direction]

    def _best_start(self, direction: int) -> Ints:
        """Return the order in which the best routing begins, when it is followed in a direction."""
        if direction == _BACKWARD:
            return self._best().final_order
        return self._best().routing.initial_order

    def _settings(self, strategy: Strategy, direction: int, width: int) -> PassSettings:
        """Return the settings for a pass that follows a strategy."""
        sequence = self._forward_sequence(strategy.sequence_kind)
        if direction == _BACKWARD:
            sequence = reversed_sequence(sequence)
        return PassSettings(sequence, width, strategy.tuning)

    def _forward_sequence(self, kind: SequenceKind) -> Ints:
        """Return a sequence of the forward problem's gates. The kinds that never change are worked out only once."""
        if kind is SequenceKind.INCUMBENT:
            return self._incumbent.routing.gate_sequence
        if kind is SequenceKind.SHUFFLED:
            return shuffled(self._problem, self._rng)

        if kind not in self._sequence_of_kind:
            make_sequence = balanced if kind is SequenceKind.BALANCED else depth_first
            self._sequence_of_kind[kind] = make_sequence(self._problem)
        return self._sequence_of_kind[kind]
