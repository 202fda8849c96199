"""Beam passes in rounds: alternate directions, widen, and let tunings compete.

Each round runs two passes side by side. One uses the tuning that has won so far, from where the
last round ended. The other changes either the tuning or the start. Between rounds, the two ends of
the best routing are routed again.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.problem import Ints, ints
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.line.heuristic.beam import LONGEST_HORIZON, Tuning, beam_pass, flat_tuning, widest_beam
from qiskit_nnc.solvers.line.heuristic.sequences import balanced, depth_first, shuffled
from qiskit_nnc.solvers.line.heuristic.starts import perturbed_orders, start_orders
from qiskit_nnc.solvers.line.heuristic.tails import reroute_tail
from qiskit_nnc.solvers.shared.clock import MILLISECOND, Clock, Meter
from qiskit_nnc.solvers.shared.incumbent import Incumbent
from qiskit_nnc.solvers.shared.scoring import reverse

_SEQUENCES = ("listed", "balanced", "incumbent", "depth_first", "shuffled")
_ROUNDS_BEFORE_TAILS = 6
_PATIENCE = 12  # stop when the work has grown this many times since the last improvement


class _Style(NamedTuple):
    tuning: Tuning
    sequence: str


class Rounds:
    """An anytime heuristic that can be resumed with more work."""

    def __init__(self, incumbent: Incumbent, seed: int, memory: int) -> None:
        problem = incumbent.problem
        self._incumbent = incumbent
        self._rng = np.random.default_rng(seed)
        self._problems = [problem, problem.reversed()] if problem.reversible else [problem]
        self._widest = widest_beam(problem, memory // 2)
        self._style = _Style(Tuning(min(LONGEST_HORIZON, 2 + problem.num_qubits * 7 // 4)), "listed")
        self._orders: dict[int, list[Ints]] = {}
        self._sequences = {"listed": ints(range(problem.num_gates))}
        self._starts: list[Ints] = []
        self._round = self._rounds_at_width = self._spent = self._improved_at = 0
        self._latest_best = Incumbent(problem, incumbent.routing)
        self._width = 1
        self._work_per_state = 0

    def run(self, clock: Clock, work: float, plan: float | None = None) -> None:
        """Spend about ``work``, out of ``plan`` that all calls together are expected to get."""
        incumbent, stop_at = self._incumbent, clock.left - work
        least = min((plan or work) / 4, incumbent.problem.num_gates * incumbent.problem.num_qubits * MILLISECOND)
        # With commuting gates the initial order decides most, so many starts beat a wide beam.
        most_rounds, least = (24, least) if incumbent.problem.groups is None else (80, 2 * least)
        while not incumbent.proved and not clock.expired() and (clock.left > stop_at or not self._round):
            if self._spent > max(least, _PATIENCE * self._improved_at):
                return
            width = self._width
            if self._round:
                width = min(width, int((clock.left - stop_at) / self._work_per_state))
                if 2 * width < self._width:
                    return
            self.play(clock, width)
            if self._round > _ROUNDS_BEFORE_TAILS and clock.left > stop_at and not clock.expired():
                self._play_tails(clock, width)
            self._rounds_at_width += 1
            if self._rounds_at_width >= min(most_rounds, (plan or work) / (12 * width * self._work_per_state)):
                self._width, self._rounds_at_width = min(2 * self._width, self._widest), 0

    def play(self, clock: Clock, width: int) -> None:
        """One round."""
        incumbent, direction = self._incumbent, self._round % len(self._problems)
        if direction not in self._orders:
            self._orders[direction] = start_orders(self._problems[direction])
        starts = self._starts or [*self._orders[direction], self._incumbent_start(direction)]
        entries = [(self._style, starts), self._challenger(direction, starts, width)]
        jobs = [
            partial(self._pass, direction, self._sequence(style, direction), style.tuning, own, width, rng)
            for (style, own), rng in zip(entries, self._rng.spawn(2), strict=True)
        ]
        expected = width * self._work_per_state or 20_000 * incumbent.problem.num_gates
        left = clock.left
        results = clock.run(jobs, max(2 * MILLISECOND, 4 * expected) if self._round else expected + clock.work)
        self._work_per_state = (left - clock.left) // width + 1
        winner, cost = self._judge([routing for routing, _ in results], left - clock.left)
        self._style = entries[winner][0]
        self._round += 1
        if len(self._problems) == 1 or incumbent.problem.initial_order is not None:
            self._starts = []
        elif cost > incumbent.cost and self._rng.random() < 0.3:
            self._starts = [self._incumbent_start(1 - direction)]
        else:
            self._starts = results[winner][1]

    def _play_tails(self, clock: Clock, width: int) -> None:
        """Route the end of the best routing again on one core, and its beginning on the other."""
        base, left = self._best().routing, clock.left

        def job(direction: int, sequence: Ints, rng: np.random.Generator, meter: Meter) -> Routing:
            problem = self._problems[direction]
            routing = reverse(self._problems[0], base) if direction else base
            routing = reroute_tail(problem, routing, sequence, width, self._style.tuning, rng, meter)
            return reverse(problem, routing) if direction else routing

        directions = (0, len(self._problems) - 1)
        jobs = [
            partial(job, direction, self._sequence(self._style, direction), rng)
            for direction, rng in zip(directions, self._rng.spawn(2), strict=True)
        ]
        routings = clock.run(jobs, max(2 * MILLISECOND, 4 * width * self._work_per_state))
        self._judge(routings, left - clock.left)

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
        return (reverse(problem, routing) if direction else routing), ends

    def _incumbent_start(self, direction: int) -> Ints:
        return self._best().final_order if direction else self._best().routing.initial_order

    def _challenger(self, direction: int, starts: list[Ints], width: int) -> tuple[_Style, list[Ints]]:
        problem, rng, (tuning, sequence) = self._incumbent.problem, self._rng, self._style
        commuting = problem.groups is not None
        if self._round == 0:
            return _Style(tuning, "balanced"), [self._incumbent_start(direction)]
        if self._round in (3, 4) and not commuting:
            horizon = min(tuning.horizon, 40)
            return _Style(tuning._replace(horizon=horizon), "depth_first"), self._orders[direction]
        if commuting and self._round in (2, 5, 11):
            return _Style(flat_tuning(problem, spreads=self._round != 5), "shuffled"), starts
        if problem.initial_order is None and self._round > 2 and rng.random() < 0.5:
            if rng.random() < 0.3:
                return self._style, [self._orders[direction][rng.integers(len(self._orders[direction]))]]
            return self._style, perturbed_orders(self._incumbent_start(direction), min(width, 24), rng)
        change = 0 if self._round == 1 else rng.integers(6 if commuting else 5)
        if change == 0 and not problem.sequential:
            others = [name for name in _SEQUENCES[: 4 + commuting] if name != sequence]
            sequence = others[rng.integers(len(others))]
        elif change == 3:
            weight, taper = rng.uniform((0.3, 0) if commuting else (0.7, 0.5), (1.3, 1))
            tuning = tuning._replace(weight=weight, taper=taper)
        elif change == 4:
            tuning = tuning._replace(join_bonus=rng.uniform(0, 0.2), depth_weight=rng.uniform(0.01, 0.12))
        elif change == 5:
            tuning = tuning._replace(spreads=not tuning.spreads)
        else:
            horizon = round(tuning.horizon * (0.6, 0.8, 1.3, 1.8)[rng.integers(4)])
            tuning = tuning._replace(horizon=max(4, min(LONGEST_HORIZON, horizon)))
        return _Style(tuning, sequence), starts

    def _sequence(self, style: _Style, direction: int) -> Ints:
        """The order in which the gates are expected to run."""
        problem, name = self._incumbent.problem, style.sequence
        if name == "incumbent":
            sequence = self._incumbent.routing.gate_sequence
        elif name == "shuffled":
            sequence = shuffled(problem, self._rng)
        else:
            if name not in self._sequences:
                self._sequences[name] = balanced(problem) if name == "balanced" else depth_first(problem)
            sequence = self._sequences[name]
        return ints(problem.num_gates - 1 - sequence[::-1] if direction else sequence)
