"""Share out work among beam passes, in two phases and on both cores.

An *attempt* is one strategy at work from some initial orders; see ``attempts``.

1. In ``Rounds.compete``, attempts with different strategies and starts go back and forth over the circuit. After each
   round the better half goes on, with a wider beam. This is successive halving.
2. In ``Rounds.refine``, the winners take turns with passes that route the two ends of the best routing again. The beams
   get ever wider, until the work is spent or stops paying.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.solvers.graph.heuristic.attempts import (
    FAR_FORESIGHT,
    MOST_ANNEALING_WORK_PER_QUBIT,
    NEAR_FORESIGHT,
    UNRANKED,
    Attempt,
    AttemptRunner,
    Budget,
    Foresight,
    best_first,
)
from qiskit_nnc.solvers.graph.heuristic.strategies import Strategy, greedy_strategy, strategies_for, varied
from qiskit_nnc.solvers.graph.heuristic.tails import EndRerouter
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import CORES, MILLISECOND, UNLIMITED, Allowance, Clock, Meter

LONG_CIRCUIT = 1500
"""With more gates than this, one wide pass gains more than the best of several narrower ones."""

_OVERRUN = 2
"""A pass narrows to one state once its core has spent this many times what was planned."""

_GREEDY_CHARGE_DIVISOR = 4
"""A greedy pass is charged at most one such part of the work that is left, so that later steps still get some."""

# The annealing of starts.

_ANNEALING_RUNS_PER_CORE = 3
"""The work is split into this many runs on each core, unless they would be too short or needlessly long."""

# The competition.

_PASSES_IN_A_ROUND = 3
"""The passes that each attempt makes in a round, if the circuit is short and the work pays for twice as many."""

_MOST_ATTEMPTS = 48
"""No more attempts than this compete."""

_NARROWEST_BEAM = 3
"""The number of attempts is planned for passes of about this width."""

_ATTEMPTS_PER_COPY = 8
"""If the start is free, each known start is tried once for every so many attempts."""

_UNVARIED_USES = 2
"""Each strategy is given to this many attempts as it is. Further attempts get a variation of it."""

_FORESIGHTS = (
    NEAR_FORESIGHT,
    Foresight(gates_per_qubit=6, power=0.6),
    Foresight(gates_per_qubit=1, power=1.0),
    FAR_FORESIGHT,
)
"""The attempts that anneal their own starts take these in turn."""

# The refinement.

_WIDE_PASS_SHARE = 0.8
"""The share of the work that goes into one pass at the beginning, if the circuit is long."""

_TURNS_PER_CHALLENGE = 3
"""One turn in so many makes passes over the whole circuit. The others route its ends again."""

_HALVING_TURN = 1
"""This turn cuts the routing in the middle. Later ones cut it at random."""

_FIRST_TURN_DIVISOR = 20
"""The first turn gets one such part of the work that is sure to be spent."""

_TURN_GROWTH = 1.3
"""Each turn gets this many times the work of the one before, until the full width is reached."""

_TURNS_AT_FULL_WIDTH = 10
"""Turns stop growing when all the work would pay for this many of them."""

_LEAST_OF_A_TURN = 1 / 4
"""A turn is not begun if less than this share of its work can be had."""

_PATIENCE = 4
"""Refining stops when its work has grown this many times since the last improvement."""


class Rounds:
    """An anytime heuristic, which offers ever better routings to an incumbent.

    Attributes:
        plain_instance: the problem as a forward pass takes it, with distances raised to no power.
    """

    def __init__(self, incumbent: Incumbent, num_active: int, seed: int, memory: int) -> None:
        """The problem's qubits with gates must be the first ``num_active``. ``memory`` is in bytes, for all cores."""
        self._incumbent = incumbent
        self._problem = incumbent.problem
        self._num_active = num_active
        self._rng = np.random.default_rng(seed)
        self._runner = AttemptRunner(incumbent, num_active, memory)
        self._winners: list[Attempt] = []  # of the competition, with the best first

        self.plain_instance = self._runner.plain_instance

    def _strategies(self) -> list[Strategy]:
        """Return the strategies, with the most promising first. Their settings follow the incumbent's SWAPs."""
        swaps_per_gate = self._incumbent.figures.swaps / self._problem.num_gates
        return strategies_for(self._problem, self._num_active, self._runner.sequences, swaps_per_gate)

    def _narrowest_work(self) -> float:
        """Guess the work of one pass at a width of one, with the most promising strategy."""
        return self._runner.narrowest_work(self._strategies()[0])

    def _run_all(self, clock: Clock, attempts: Sequence[Attempt], budget: Budget) -> None:
        """Run attempts on both cores, and offer their routings."""
        work_per_attempt = max(budget.work, budget.num_passes * self._narrowest_work())
        limit = _OVERRUN * len(attempts) / CORES * work_per_attempt
        self._runner.run_all(clock, attempts, budget, max(MILLISECOND, min(limit, clock.left)))

    def greedy(self, clock: Clock) -> None:
        """Make the quickest passes, which no deadline stops.

        One begins at the incumbent's start. If the start is free, another begins at an annealed one.
        """
        strategy = greedy_strategy(self._strategies()[0])
        self._greedy_pass(clock, strategy, starts=[self._incumbent.routing.initial_order])
        if self._problem.ends.start is None:
            self._greedy_pass(clock, strategy, starts=[])

    def _greedy_pass(self, clock: Clock, strategy: Strategy, starts: list[Ints]) -> None:
        attempt = Attempt(strategy, starts, self._rng.spawn(1)[0])
        meter = Meter(UNLIMITED)
        self._runner.run(attempt, Budget(work=0), meter)  # with no work, the width is one
        clock.spent += min(meter.spent, clock.left // _GREEDY_CHARGE_DIVISOR)
        self._incumbent.offer(attempt.routing)

    def anneal_starts(self, clock: Clock, work: float) -> list[Ints]:
        """Return the best initial orders from several long runs of annealing, each judged by one pass."""
        # Half of a run's work goes into the annealing, and half into the pass.
        shortest_run = 2 * self._narrowest_work()
        longest_run = 2 * MOST_ANNEALING_WORK_PER_QUBIT * self._num_active
        work_per_run = max(shortest_run, min(work / _ANNEALING_RUNS_PER_CORE, longest_run))
        num_runs = CORES * int(work / work_per_run)

        # This is the first strategy that goes gate by gate, if there is one.
        strategy = min(self._strategies(), key=lambda strategy: strategy.tuning.by_swaps)
        attempts = [Attempt(strategy, [], rng, FAR_FORESIGHT) for rng in self._rng.spawn(num_runs)]
        self._run_all(clock, attempts, Budget(work_per_run))

        best_attempts = best_first(attempts)[:CORES]
        return [attempt.routing.initial_order for attempt in best_attempts if attempt.routing is not None]

    def compete(self, clock: Clock, work: float, starts: Sequence[Ints] = ()) -> None:
        """Spend about ``work`` on choosing strategies and initial orders. ``starts`` are among those tried."""
        narrowest_work = self._narrowest_work()
        num_passes = 1
        if self._problem.num_gates <= LONG_CIRCUIT and work > 2 * _PASSES_IN_A_ROUND * narrowest_work:
            num_passes = _PASSES_IN_A_ROUND

        num_affordable = CORES * work / (num_passes * _NARROWEST_BEAM * narrowest_work)
        attempts = self._new_attempts(_num_attempts(num_affordable), starts)

        allowance = Allowance(clock, work)
        for rounds_left in range(_num_rounds(len(attempts)), 0, -1):
            if self._incumbent.proved or clock.expired():
                return
            work_per_attempt = allowance.left / rounds_left * CORES / len(attempts)
            self._run_all(clock, attempts, Budget(work_per_attempt, num_passes))

            num_kept = max(CORES, len(attempts) // 2)
            attempts = best_first(attempts)[:num_kept]
            self._winners = attempts

    def _new_attempts(self, count: int, starts: Sequence[Ints]) -> list[Attempt]:
        """Make attempts that take the strategies in turn. The first have known starts; the others anneal their own."""
        known_starts = self._starts_to_deal(count, starts)
        strategies = self._strategies()

        attempts = []
        for index, rng in enumerate(self._rng.spawn(count)):
            # Each time round, the strategies are shifted by one, so that they meet other starts and other cores.
            times_round = index // len(strategies)
            strategy = strategies[(index + times_round) % len(strategies)]
            if times_round >= _UNVARIED_USES:
                strategy = varied(strategy, self._problem, rng)

            attempt = Attempt(strategy, [], rng)
            if index < len(known_starts):
                attempt.starts = [known_starts[index]]
            else:
                attempt.foresight = _FORESIGHTS[(index - len(known_starts)) % len(_FORESIGHTS)]
            attempts.append(attempt)
        return attempts

    def _starts_to_deal(self, num_attempts: int, starts: Sequence[Ints]) -> list[Ints]:
        """Return a start for each of the first attempts, out of the incumbent's and ``starts``.

        If the start is pinned, every attempt gets one. Otherwise copies are dealt only to the first half of them.
        """
        known_starts = [self._incumbent.routing.initial_order, *starts]
        if self._problem.ends.start is not None:
            return (known_starts * num_attempts)[:num_attempts]

        num_copies = max(1, num_attempts // _ATTEMPTS_PER_COPY)
        most_dealt = max(num_attempts // 2, min(num_attempts, len(known_starts)))
        return (known_starts * num_copies)[:most_dealt]

    def refine(self, clock: Clock, work: float, sure_work: float) -> None:
        """Spend up to ``work`` on the best routing. Until ``sure_work`` is spent, a lack of gains does not stop it."""
        incumbent = self._incumbent
        allowance = Allowance(clock, work)
        attempts = self._winners[:CORES] or self._new_attempts(CORES, starts=())
        work_per_turn = max(self._narrowest_work(), min(work, sure_work) / _FIRST_TURN_DIVISOR)

        if self._problem.num_gates > LONG_CIRCUIT and work > self._narrowest_work():
            self._wide_pass(clock, attempts, clock.fitting(_WIDE_PASS_SHARE * work))

        turn = 0
        spent_at_last_gain = 0
        while not incumbent.proved and not clock.expired():
            granted_work = clock.fitting(min(work_per_turn, allowance.left))
            if granted_work < max(self._narrowest_work(), _LEAST_OF_A_TURN * work_per_turn):
                return
            if allowance.spent > max(sure_work, _PATIENCE * spent_at_last_gain):
                return

            rank_before = incumbent.rank
            if turn % _TURNS_PER_CHALLENGE == 0:
                attempts = self._challenge(clock, attempts, granted_work)
            else:
                self._reroute_ends(clock, attempts[0], granted_work, halves=turn == _HALVING_TURN)
            if incumbent.rank < rank_before:
                spent_at_last_gain = allowance.spent

            grown_work = min(_TURN_GROWTH * work_per_turn, work / _TURNS_AT_FULL_WIDTH)
            work_per_turn = max(work_per_turn, grown_work)
            turn += 1

    def _wide_pass(self, clock: Clock, attempts: list[Attempt], work: float) -> None:
        """Route a long circuit once more, with ``work`` on each core.

        If the ends are reversible, each core takes one half, from the middle outward, which doubles the width. Homes
        are treated alike, since ``tails`` turns them into a pinned end. Otherwise each core makes a whole pass.
        """
        ends = self._problem.ends
        if ends.are_reversible or ends.homes is not None:
            self._reroute_ends(clock, attempts[0], work, halves=True)
        else:
            self._challenge(clock, attempts, work)

    def _challenge(self, clock: Clock, attempts: list[Attempt], work: float) -> list[Attempt]:
        """Let the leader, which is the first attempt, and a new challenger make one pass each.

        The two are returned with the better one first. The leader is judged by this pass alone.
        """
        leader = replace(attempts[0], rank=UNRANKED, routing=None)
        contestants = [leader, self._new_challenger(attempts)]
        self._run_all(clock, contestants, Budget(work))
        return best_first(contestants)

    def _new_challenger(self, attempts: list[Attempt]) -> Attempt:
        """Make an attempt that starts from an end of the best routing, with a variation of a strategy of these."""
        backward = self._problem.ends.are_reversible and bool(self._rng.integers(2))
        start = self._incumbent.final_order if backward else self._incumbent.routing.initial_order
        parent = attempts[self._rng.integers(len(attempts))]
        strategy = varied(parent.strategy, self._problem, self._rng)
        challenger = Attempt(strategy, [start], self._rng.spawn(1)[0], backward=backward)

        # What the leader has measured is a better guide than a guess, but only for the same kind of beam.
        leader = attempts[0]
        if strategy.tuning.by_swaps == leader.strategy.tuning.by_swaps:
            challenger.work_per_width = leader.work_per_width
        return challenger

    def _reroute_ends(self, clock: Clock, leader: Attempt, work: float, *, halves: bool) -> None:
        """Route the two ends of the best routing again, with ``work`` for each; see ``tails``."""
        limit = min(_OVERRUN * max(work, self._narrowest_work()), max(1, clock.left))
        rerouter = EndRerouter(self._runner, leader, self._rng, halves=halves)
        rerouter.run(clock, work, limit)


def _num_attempts(num_affordable: float) -> int:
    """Return how many attempts should compete, if the work pays for so many to play one round with a narrow beam.

    The number is doubled for as long as the work allows. More attempts also need more rounds, which is allowed for by
    the square root of the number's logarithm.
    """
    count = CORES
    while 2 * count <= _MOST_ATTEMPTS and 2 * count * count.bit_length() ** 0.5 <= num_affordable:
        count *= 2
    return count


def _num_rounds(num_attempts: int) -> int:
    """Return how many rounds it takes to halve a power of two down to two attempts, but at least one.

    >>> [_num_rounds(num_attempts) for num_attempts in (2, 4, 8, 16, 32)]
    [1, 1, 2, 3, 4]
    """
    halvings_to_one = num_attempts.bit_length() - 1
    return max(1, halvings_to_one - 1)
