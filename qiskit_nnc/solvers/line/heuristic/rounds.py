"""Beam passes in rounds: alternate directions, widen, and let tunings compete.

Each round runs two passes side by side. One uses the tuning that has won so far, from where the
last round ended. The other changes either the tuning or the start. Between rounds, the two ends of
the best routing are routed again.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.line.heuristic.beam import LONGEST_HORIZON, Tuning, beam_pass, flat_tuning, widest_beam
from qiskit_nnc.solvers.line.heuristic.sequences import balanced, depth_first, shuffled
from qiskit_nnc.solvers.line.heuristic.starts import perturbed_orders, start_orders
from qiskit_nnc.solvers.line.heuristic.tails import reroute_tail
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.routings.reversal import reversed_routing
from qiskit_nnc.solvers.running.clock import MILLISECOND, Allowance, Clock, Meter

_SEQUENCES = ("listed", "balanced", "incumbent", "depth_first", "shuffled")
_ROUNDS_BEFORE_TAILS = 6
_PATIENCE = 12  # stop when the work has grown this many times since the last improvement
_LEAST_OF_FORECAST = 1 / 4  # patience does not run out before this much of the forecast is spent
# A width is kept for at most so many rounds. With commuting gates the initial order decides most, so many
# starts beat a wide beam, and they take longer to pay.
_ROUNDS_AT_WIDTH, _COMMUTING_ROUNDS_AT_WIDTH, _COMMUTING_PERSISTENCE = 24, 80, 2
_WIDTHS_IN_FORECAST = 12  # no width takes more than one such part of the forecast
_FIRST_WORK_PER_GATE = 20_000
_OVERRUN, _LEAST_PASS_WORK = 4, 2 * MILLISECOND  # a pass narrows to one state after so many times its expected work
_TIE_ROUNDS, _WIDEST_TIE_BEAM, _TIE_STATES = 6, 32, 4000  # the last is for all layers together
_RETURN_CHANCE = 0.3  # that a round which lost to the incumbent is followed by one from the incumbent's order

# How the challenger differs. A few early rounds try strategies that win on whole families of circuits.
_DEPTH_FIRST_ROUNDS, _DEPTH_FIRST_HORIZON = (3, 4), 40
_SPREADS_IN_FLAT_ROUND = {2: True, 5: False, 11: True}
_FIRST_NEW_START_ROUND = 3
_NEW_START_CHANCE, _FRESH_START_CHANCE, _MOST_PERTURBED = 0.5, 0.3, 24
_CHANGES = ("sequence", "horizon", "horizon", "weights", "ties")
_HORIZON_FACTORS, _SHORTEST_HORIZON = (0.6, 0.8, 1.3, 1.8), 4
_WEIGHTS, _TAPERS = (0.7, 1.3), (0.5, 1)
_COMMUTING_WEIGHTS, _COMMUTING_TAPERS = (0.3, 1.3), (0, 1)
_JOIN_BONUSES, _DEPTH_WEIGHTS = (0, 0.2), (0.01, 0.12)
_FIRST_HORIZON, _FIRST_HORIZON_PER_QUBIT = 2, 1.75


class _Strategy(NamedTuple):
    tuning: Tuning
    sequence: str


class Rounds:
    """An anytime heuristic that can be resumed with more work."""

    def __init__(self, incumbent: Incumbent, seed: int, memory: int) -> None:
        problem = incumbent.problem
        self._incumbent = incumbent
        self._rng = np.random.default_rng(seed)
        self._problems = [problem, problem.reversed()] if problem.ends.are_reversible else [problem]
        self._widest = widest_beam(problem, memory // 2)
        horizon = _FIRST_HORIZON + int(_FIRST_HORIZON_PER_QUBIT * problem.num_qubits)
        self._strategy = _Strategy(Tuning(min(LONGEST_HORIZON, horizon)), "listed")
        self._start_orders: dict[int, list[Ints]] = {}
        self._sequences = {"listed": ints(range(problem.num_gates))}
        self._next_starts: list[Ints] = []
        self._round = self._rounds_at_width = self._spent = self._improved_at = 0
        self._latest_best = Incumbent(problem, incumbent.routing)
        self._width = 1
        self._work_per_state = 0

    def run(self, clock: Clock, work: float, forecast: float | None = None) -> None:
        """Spend about ``work``, out of the ``forecast`` for all calls together."""
        incumbent, allowance, forecast = self._incumbent, Allowance(clock, work), forecast or work
        problem, most_rounds = incumbent.problem, _ROUNDS_AT_WIDTH
        least = min(_LEAST_OF_FORECAST * forecast, problem.num_gates * problem.num_qubits * MILLISECOND)
        if problem.groups is not None:
            most_rounds, least = _COMMUTING_ROUNDS_AT_WIDTH, _COMMUTING_PERSISTENCE * least
        while not incumbent.proved and not clock.expired() and (allowance.left or not self._round):
            if self._spent > max(least, _PATIENCE * self._improved_at):
                return
            width = self._width
            if self._round:
                width = min(width, int(allowance.left / self._work_per_state))
                if 2 * width < self._width:
                    return
            self._play(clock, width)
            if self._round > _ROUNDS_BEFORE_TAILS and allowance.left and not clock.expired():
                self._play_tails(clock, width)
            self._rounds_at_width += 1
            if self._rounds_at_width >= min(
                most_rounds, forecast / (_WIDTHS_IN_FORECAST * width * self._work_per_state)
            ):
                self._width, self._rounds_at_width = min(2 * self._width, self._widest), 0

    def break_ties(self, clock: Clock, work: int) -> None:
        """Play a few narrow rounds, for a routing with as few SWAPs but more that join a gate, or less depth."""
        allowance = Allowance(clock, work)
        for _ in range(_TIE_ROUNDS):
            if allowance.left and not clock.expired():
                self._play(clock, max(1, min(_WIDEST_TIE_BEAM, _TIE_STATES // self._incumbent.problem.num_gates)))

    def _play(self, clock: Clock, width: int) -> None:
        """One round."""
        incumbent, direction = self._incumbent, self._round % len(self._problems)
        if direction not in self._start_orders:
            self._start_orders[direction] = start_orders(self._problems[direction])
        starts = self._next_starts or [*self._start_orders[direction], self._incumbent_start(direction)]
        entries = [(self._strategy, starts), self._challenger(direction, starts, width)]
        jobs = [
            partial(self._pass, direction, self._sequence(strategy, direction), strategy.tuning, own, width, rng)
            for (strategy, own), rng in zip(entries, self._rng.spawn(2), strict=True)
        ]
        expected = width * self._work_per_state or _FIRST_WORK_PER_GATE * incumbent.problem.num_gates
        before = clock.spent
        results = clock.run(jobs, max(_LEAST_PASS_WORK, _OVERRUN * expected) if self._round else expected + clock.work)
        self._work_per_state = (clock.spent - before) // width + 1
        winner, cost = self._judge([routing for routing, _ in results], clock.spent - before)
        self._strategy = entries[winner][0]
        self._round += 1
        if len(self._problems) == 1 or incumbent.problem.ends.start is not None:
            self._next_starts = []
        elif cost > incumbent.cost and self._rng.random() < _RETURN_CHANCE:
            self._next_starts = [self._incumbent_start(1 - direction)]
        else:
            self._next_starts = results[winner][1]

    def _play_tails(self, clock: Clock, width: int) -> None:
        """Route the end of the best routing again on one core, and its beginning on the other."""
        base, before = self._best().routing, clock.spent

        def job(direction: int, sequence: Ints, rng: np.random.Generator, meter: Meter) -> Routing:
            problem = self._problems[direction]
            routing = reversed_routing(base, self._problems[0].num_gates) if direction else base
            routing = reroute_tail(problem, routing, sequence, width, self._strategy.tuning, rng, meter)
            return reversed_routing(routing, problem.num_gates) if direction else routing

        directions = (0, len(self._problems) - 1)
        jobs = [
            partial(job, direction, self._sequence(self._strategy, direction), rng)
            for direction, rng in zip(directions, self._rng.spawn(2), strict=True)
        ]
        routings = clock.run(jobs, max(_LEAST_PASS_WORK, _OVERRUN * width * self._work_per_state))
        self._judge(routings, clock.spent - before)

    def _judge(self, routings: list[Routing], work: int) -> tuple[int, int]:
        """Offer a round's routings; return which one won, and its cost."""
        incumbent, before = self._incumbent, self._incumbent.cost
        score, winner = min((incumbent.offer(routing), index) for index, routing in enumerate(routings))
        self._spent += work
        if incumbent.cost < before:
            self._improved_at = self._spent
        if score.cost == incumbent.cost:
            self._latest_best = Incumbent(incumbent.problem, routings[winner])
        return winner, score.cost

    def _best(self) -> Incumbent:
        """The latest routing as good as the incumbent: moving along a plateau finds more than staying put."""
        return self._latest_best if self._latest_best.cost == self._incumbent.cost else self._incumbent

    def _pass(
        self,
        direction: int,
        sequence: Ints,
        tuning: Tuning,
        starts: list[Ints],
        width: int,
        rng: np.random.Generator,
        meter: Meter,
    ) -> tuple[Routing, list[Ints]]:
        problem = self._problems[direction]
        routing, ends = beam_pass(problem, starts, sequence, width, tuning, rng, meter)
        return (reversed_routing(routing, problem.num_gates) if direction else routing), ends

    def _incumbent_start(self, direction: int) -> Ints:
        return self._best().final_order if direction else self._best().routing.initial_order

    def _challenger(self, direction: int, starts: list[Ints], width: int) -> tuple[_Strategy, list[Ints]]:
        problem, rng, tuning = self._incumbent.problem, self._rng, self._strategy.tuning
        commuting = problem.groups is not None
        if self._round == 0:
            return _Strategy(tuning, "balanced"), [self._incumbent_start(direction)]
        if self._round in _DEPTH_FIRST_ROUNDS and not commuting:
            horizon = min(tuning.horizon, _DEPTH_FIRST_HORIZON)
            return _Strategy(tuning._replace(horizon=horizon), "depth_first"), self._start_orders[direction]
        if commuting and self._round in _SPREADS_IN_FLAT_ROUND:
            return _Strategy(flat_tuning(problem, spreads=_SPREADS_IN_FLAT_ROUND[self._round]), "shuffled"), starts
        if problem.ends.start is None and self._round >= _FIRST_NEW_START_ROUND and rng.random() < _NEW_START_CHANCE:
            if rng.random() < _FRESH_START_CHANCE:
                return self._strategy, [self._start_orders[direction][rng.integers(len(self._start_orders[direction]))]]
            return self._strategy, perturbed_orders(self._incumbent_start(direction), min(width, _MOST_PERTURBED), rng)
        return self._varied_strategy(), starts

    def _varied_strategy(self) -> _Strategy:
        """The winning strategy with one thing changed at random."""
        problem, rng, (tuning, sequence) = self._incumbent.problem, self._rng, self._strategy
        commuting = problem.groups is not None
        changes = (*_CHANGES, "spreads") if commuting else _CHANGES
        change = "sequence" if self._round == 1 else changes[rng.integers(len(changes))]
        if change == "sequence" and not problem.sequential:
            others = [name for name in _SEQUENCES if name != sequence and (commuting or name != "shuffled")]
            sequence = others[rng.integers(len(others))]
        elif change == "weights":
            weights, tapers = (_COMMUTING_WEIGHTS, _COMMUTING_TAPERS) if commuting else (_WEIGHTS, _TAPERS)
            tuning = tuning._replace(weight=rng.uniform(*weights), taper=rng.uniform(*tapers))
        elif change == "ties":
            tuning = tuning._replace(join_bonus=rng.uniform(*_JOIN_BONUSES), depth_weight=rng.uniform(*_DEPTH_WEIGHTS))
        elif change == "spreads":
            tuning = tuning._replace(spreads=not tuning.spreads)
        else:
            horizon = round(tuning.horizon * _HORIZON_FACTORS[rng.integers(len(_HORIZON_FACTORS))])
            tuning = tuning._replace(horizon=max(_SHORTEST_HORIZON, min(LONGEST_HORIZON, horizon)))
        return _Strategy(tuning, sequence)

    def _sequence(self, strategy: _Strategy, direction: int) -> Ints:
        """The order in which the gates are expected to run."""
        problem, name = self._incumbent.problem, strategy.sequence
        if name == "incumbent":
            sequence = self._incumbent.routing.gate_sequence
        elif name == "shuffled":
            sequence = shuffled(problem, self._rng)
        else:
            if name not in self._sequences:
                self._sequences[name] = balanced(problem) if name == "balanced" else depth_first(problem)
            sequence = self._sequences[name]
        return ints(problem.num_gates - 1 - sequence[::-1] if direction else sequence)
