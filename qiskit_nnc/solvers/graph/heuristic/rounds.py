"""Beam passes in two phases, on both cores.

First, *attempts* with different strategies and starts go back and forth over the circuit. After each round the
better half goes on, with a wider beam. Then the best routing is refined: the winners take turns with passes that
route its two ends again, ever wider until the work is spent or stops paying.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qiskit_nnc.model.arrays import Ints, inverse
from qiskit_nnc.model.routing import SWAP, Routing
from qiskit_nnc.solvers.graph.heuristic.beam import Instance, Tuning, beam_pass, widest_beam
from qiskit_nnc.solvers.graph.heuristic.metric import metric_of, with_exponent
from qiskit_nnc.solvers.graph.heuristic.placement import annealed_order, gathered_order
from qiskit_nnc.solvers.graph.heuristic.strategies import Sequences, Strategy, strategies_for, varied
from qiskit_nnc.solvers.graph.heuristic.tails import cut_at, new_tail
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.routings.reversal import reversed_routing
from qiskit_nnc.solvers.routings.scoring import figures_of, trace_of
from qiskit_nnc.solvers.running.clock import CORES, MILLISECOND, UNLIMITED, Allowance, Clock, Meter

LONG_CIRCUIT = 1500
"""With more gates, one wide pass gains more than the best of several narrower ones."""

_WIDE_PASS_SHARE = 0.8
_GREEDY_HORIZON = 40
_PASSES_IN_A_ROUND = 3
_MOST_ATTEMPTS, _NARROWEST_BEAM = 48, 3
_OVERRUN = 2  # a pass narrows to one state once it has spent this many times what was planned
_PATIENCE = 4  # refining stops when its work has grown this many times since the last improvement
_ROUNDS_AT_FULL_WIDTH = 5  # refining widens until its work pays for about this many rounds
_LEAST_ANNEALING_WORK, _MOST_ANNEALING_WORK = MILLISECOND // 50, MILLISECOND  # for each qubit
# How far into the circuit an annealed start looks, in gates for each qubit, and the power of its weights.
_NEAR_SIGHT, _FAR_SIGHT = (2, 1.0), (30, 0.35)
_SIGHTS = (_NEAR_SIGHT, (6, 0.6), (1, 1.0), _FAR_SIGHT)
_GUESSED_WORK_PER_STATE, _GUESSED_WORK_PER_RANK, _PASS_WORK = 1200, 20, MILLISECOND // 2


@dataclass
class _Attempt:
    """Attributes:

    starts: where its next pass begins. With none, it anneals one.
    backward: whether that pass goes backward.
    work_per_width: what a pass took for each state of a layer.
    rank, routing: its best so far.
    """

    strategy: Strategy
    starts: list[Ints]
    rng: np.random.Generator
    backward: bool = False
    work_per_width: float = 0
    rank: tuple[float, ...] = (np.inf,)
    routing: Routing | None = None
    sight: tuple[float, float] = _NEAR_SIGHT


class Rounds:
    """An anytime heuristic for a problem whose qubits with gates are the first ``num_active``."""

    def __init__(self, incumbent: Incumbent, num_active: int, seed: int, memory: int) -> None:
        problem = self._problem = incumbent.problem
        self._incumbent, self._num_active, self._memory = incumbent, num_active, memory // CORES
        self._rng = np.random.default_rng(seed)
        self._metrics = {1.0: metric_of(problem, incumbent.figures)}
        self._reversed = replace(problem.reversed(), readouts=None)
        self.sequence = Sequences(problem, num_active)
        self._attempts: list[_Attempt] = []

    @property
    def _strategies(self) -> list[Strategy]:
        problem, n = self._problem, self._num_active
        return strategies_for(problem, n, self.sequence, self._incumbent.figures.swaps / problem.num_gates)

    @property
    def plain_instance(self) -> Instance:
        return Instance(self._problem, self._num_active, self._metrics[1.0], self.sequence.parallel)

    def narrowest_work(self) -> float:
        """About what one pass takes at a width of one."""
        return _PASS_WORK + self._work_per_width(self._strategies[0])

    def greedy(self, clock: Clock) -> None:
        """The quickest passes, from the incumbent's start and from an annealed one. No deadline stops them."""
        strategy = Strategy(
            "greedy", Tuning(False, min(_GREEDY_HORIZON, self._strategies[0].tuning.horizon), choices=2), "listed"
        )
        for starts in ([self._incumbent.routing.initial_order], [])[: 1 + (self._problem.ends.start is None)]:
            attempt, meter = _Attempt(strategy, starts, self._rng.spawn(1)[0]), Meter(UNLIMITED)
            self._run(attempt, 0, 1, meter)
            clock.spent += min(meter.spent, clock.left // 4)
            self._incumbent.offer(attempt.routing)

    def anneal_starts(self, clock: Clock, work: float) -> list[Ints]:
        """The best starts from many long runs of annealing, each judged by a narrow pass."""
        each = max(2 * self.narrowest_work(), min(work / 3, 2 * _MOST_ANNEALING_WORK * self._num_active))
        strategy = min(self._strategies, key=lambda strategy: strategy.tuning.by_swaps)
        attempts = [_Attempt(strategy, [], rng, sight=_FAR_SIGHT) for rng in self._rng.spawn(CORES * int(work / each))]
        self._run_all(clock, attempts, each, 1)
        ranked = sorted(attempts, key=lambda attempt: attempt.rank)[:CORES]
        return [attempt.routing.initial_order for attempt in ranked if attempt.routing is not None]

    def compete(self, clock: Clock, work: float, starts: Sequence[Ints] = ()) -> None:
        """Spend about ``work`` on choosing strategies and starts, among ``starts`` too."""
        is_short = self._problem.num_gates <= LONG_CIRCUIT and work > 2 * _PASSES_IN_A_ROUND * self.narrowest_work()
        num_passes = _PASSES_IN_A_ROUND if is_short else 1
        affordable, count = CORES * work / (num_passes * _NARROWEST_BEAM * self.narrowest_work()), CORES
        while 2 * count <= _MOST_ATTEMPTS and 2 * count * count.bit_length() ** 0.5 <= affordable:
            count *= 2
        attempts, allowance = self._new_attempts(count, starts), Allowance(clock, work)
        for rounds_left in range(max(1, count.bit_length() - 2), 0, -1):
            if self._incumbent.proved or clock.expired():
                break
            share = allowance.left / rounds_left * CORES / len(attempts)
            self._run_all(clock, attempts, share, num_passes)
            self._attempts = attempts = sorted(attempts, key=lambda attempt: attempt.rank)[
                : max(CORES, len(attempts) // 2)
            ]

    def refine(self, clock: Clock, work: float, least: float) -> None:
        """Spend up to ``work``, and at least ``least`` of it, on the best routing."""
        incumbent, allowance = self._incumbent, Allowance(clock, work)
        attempts = self._attempts[:CORES] or self._new_attempts(CORES, ())
        share, improved_at, turn = max(self.narrowest_work(), min(work, least) / (4 * _ROUNDS_AT_FULL_WIDTH)), 0.0, 0
        if self._problem.num_gates > LONG_CIRCUIT and work > self.narrowest_work():
            self._wide_pass(clock, attempts, clock.fitting(_WIDE_PASS_SHARE * work))
        while not incumbent.proved and not clock.expired():
            spent, before = allowance.spent, incumbent.rank
            allowed = clock.fitting(min(share, allowance.left))
            if allowed < max(self.narrowest_work(), share / 4) or spent > max(least, _PATIENCE * improved_at):
                return
            if turn % 3:
                self._reroute_ends(clock, attempts[0], allowed, halves=turn == 1)
            else:
                attempts = self._challenge(clock, attempts, allowed)
            improved_at = allowance.spent if incumbent.rank < before else improved_at
            share, turn = max(share, min(1.3 * share, work / _ROUNDS_AT_FULL_WIDTH / 2)), turn + 1

    def _wide_pass(self, clock: Clock, attempts: list[_Attempt], work: float) -> None:
        """From the middle outward, a half on each core, if the start is free to change."""
        if self._problem.ends.are_reversible or self._problem.ends.homes is not None:
            self._reroute_ends(clock, attempts[0], work, halves=True)
        else:
            self._challenge(clock, attempts, work)

    def _new_attempts(self, count: int, starts: Sequence[Ints]) -> list[_Attempt]:
        """Attempts that take the strategies in turn. The first have the starts given; the others anneal their own."""
        given = [self._incumbent.routing.initial_order, *starts]
        given = given * count if self._problem.ends.start is not None else given * max(1, count // 8)
        given = given[: count if self._problem.ends.start is not None else max(count // 2, min(count, len(starts) + 1))]
        attempts = []
        for index, rng in enumerate(self._rng.spawn(count)):
            strategy = self._strategies[(index + index // len(self._strategies)) % len(self._strategies)]
            strategy = strategy if index < 2 * len(self._strategies) else varied(strategy, self._problem, rng)
            sight = _SIGHTS[(index - len(given)) % len(_SIGHTS)]
            attempts.append(_Attempt(strategy, given[index : index + 1], rng, sight=sight))
        return attempts

    def _run_all(self, clock: Clock, attempts: Sequence[_Attempt], share: float, num_passes: int) -> None:
        """Give each attempt ``share`` for some passes, and offer what they find."""

        def job(own: Sequence[_Attempt], meter: Meter) -> None:
            for attempt in own:
                self._run(attempt, share, num_passes, meter)

        for attempt in attempts:
            self._instance(attempt.strategy)  # builds what threads will share
            self.sequence(attempt.strategy.sequence)
        limit = _OVERRUN * len(attempts) / CORES * max(share, num_passes * self.narrowest_work())
        clock.run(
            [partial(job, attempts[core::CORES]) for core in range(CORES)], max(MILLISECOND, min(limit, clock.left))
        )
        for attempt in attempts:
            self._incumbent.offer(attempt.routing)

    def _run(self, attempt: _Attempt, share: float, num_passes: int, meter: Meter) -> None:
        problem, stop_at = self._problem, meter.spent + share
        if not attempt.starts and meter.left > 0:
            attempt.starts = [self._annealed(attempt, share / (num_passes + 1), meter)]
        for passes_left in range(num_passes if attempt.starts else 0, 0, -1):
            instance, before = self._instance(attempt.strategy, attempt.backward), meter.spent
            width = self._width(attempt, (stop_at - meter.spent) / passes_left)
            sequence, swaps = self.sequence(attempt.strategy.sequence, attempt.backward), self._incumbent.figures.swaps
            outcome = beam_pass(
                instance, attempt.starts, sequence, width, attempt.strategy.tuning, attempt.rng, meter, swaps
            )
            if outcome is None:
                return
            attempt.work_per_width = max(meter.spent - before - _PASS_WORK, _PASS_WORK / 10) / width
            routing = reversed_routing(outcome.routing, problem.num_gates) if attempt.backward else outcome.routing
            rank = self._incumbent.aim.rank(figures_of(problem, routing))
            if rank < attempt.rank:
                attempt.rank, attempt.routing = rank, routing
            if problem.ends.are_free:
                attempt.starts, attempt.backward = outcome.ends, not attempt.backward
            elif problem.ends.start is None:
                attempt.starts = [*outcome.ends[:1], *attempt.starts[:1]] if attempt.rank < rank else attempt.starts
            elif problem.ends.are_reversible:
                attempt.backward = not attempt.backward
                attempt.starts = [self._instance(attempt.strategy, attempt.backward).problem.ends.start]  # type: ignore[list-item]

    def _annealed(self, attempt: _Attempt, work: float, meter: Meter) -> Ints:
        instance, n = self.plain_instance, self._num_active
        weights = np.exp(-inverse(self.sequence("balanced")) / (attempt.sight[0] * n))
        if self._problem.ends.homes is not None:  # the start is the end too
            weights += weights[::-1]
        order = gathered_order(instance, self._incumbent.routing.initial_order, attempt.rng)
        work = min(max(work, _LEAST_ANNEALING_WORK * n), _MOST_ANNEALING_WORK * n)
        return annealed_order(instance, order, weights, attempt.sight[1], work, attempt.rng, meter)

    def _challenge(self, clock: Clock, attempts: list[_Attempt], share: float) -> list[_Attempt]:
        """The leader goes on, while a variation of it starts from an end of the best routing. The better leads."""
        leader, incumbent = attempts[0], self._incumbent
        backward = self._problem.ends.are_reversible and bool(self._rng.integers(2))
        start = incumbent.final_order if backward else incumbent.routing.initial_order
        strategy = varied(attempts[self._rng.integers(len(attempts))].strategy, self._problem, self._rng)
        pair = [
            replace(leader, rank=(np.inf,), routing=None),
            _Attempt(
                strategy,
                [start],
                self._rng.spawn(1)[0],
                backward,
                leader.work_per_width * (strategy.tuning.by_swaps == leader.strategy.tuning.by_swaps),
            ),
        ]
        self._run_all(clock, pair, share, 1)
        return sorted(pair, key=lambda attempt: attempt.rank)

    def _reroute_ends(self, clock: Clock, leader: _Attempt, share: float, halves: bool) -> None:
        """Route a tail of the best routing again on one core, and a head on the other. They do not overlap."""
        base, rng, m = self._incumbent.routing, self._rng, self._problem.num_gates
        problem, steps = self._problem, base.steps
        if problem.ends.homes is not None:
            problem = replace(problem, ends=problem.ends.pinned_to(base.initial_order))
        shares = (0.5, 0.5) if halves else np.sort(rng.uniform(0.15, 0.85, 2))
        head_end, tail_start = (cut_at(base, share) for share in shares)

        def job(cut: int, length: float, backward: bool) -> Callable[[Meter], Routing | None]:
            strategy = (
                leader.strategy
                if halves and backward == problem.ends.are_reversible
                else varied(leader.strategy, problem, rng)
            )
            instance, old = self._instance(strategy, backward), steps[cut:, 2]
            if backward:
                old = np.where(steps[:cut, 2] == SWAP, SWAP, m - 1 - steps[:cut, 2])
            if problem is not self._problem:
                instance = instance._replace(problem=problem.reversed() if backward else problem)
            order, sequence = (
                trace_of(problem, Routing(base.initial_order, steps[:cut])).final_order,
                self.sequence(strategy.sequence, backward),
            )
            return partial(
                new_tail,
                instance,
                order,
                old,
                sequence,
                self._width(leader, share / length),
                strategy.tuning,
                rng.spawn(1)[0],
            )

        jobs = [
            job(tail_start, 1 - shares[1], False),
            job(head_end, shares[0], True) if problem.ends.are_reversible else job(head_end, 1 - shares[0], False),
        ]
        tail, other = clock.run(jobs, min(_OVERRUN * max(share, self.narrowest_work()), max(1, clock.left)))
        rest = steps[head_end:]
        if tail is not None:
            self._incumbent.offer(Routing(base.initial_order, np.concatenate((steps[:tail_start], tail.steps))))
            rest = self._incumbent.routing.steps[head_end:]
        if other is not None and problem.ends.are_reversible:
            head = reversed_routing(other, m)
            self._incumbent.offer(Routing(head.initial_order, np.concatenate((head.steps, rest))))
        elif other is not None:
            self._incumbent.offer(Routing(base.initial_order, np.concatenate((steps[:head_end], other.steps))))

    def _instance(self, strategy: Strategy, backward: bool = False) -> Instance:
        exponent = strategy.tuning.exponent
        if exponent not in self._metrics:
            self._metrics[exponent] = with_exponent(self._metrics[1.0], exponent)
        return Instance(
            self._reversed if backward else self._problem,
            self._num_active,
            self._metrics[exponent],
            self.sequence.parallel,
        )

    def _num_layers(self, strategy: Strategy) -> int:
        return self._incumbent.figures.swaps + 1 if strategy.tuning.by_swaps else self._problem.num_gates

    def _work_per_width(self, strategy: Strategy) -> float:
        return self._num_layers(strategy) * (_GUESSED_WORK_PER_STATE + _GUESSED_WORK_PER_RANK * strategy.tuning.horizon)

    def _width(self, attempt: _Attempt, work: float) -> int:
        widest = widest_beam(self._instance(attempt.strategy), self._num_layers(attempt.strategy), self._memory)
        return int(
            max(
                1, min(widest, (work - _PASS_WORK) / (attempt.work_per_width or self._work_per_width(attempt.strategy)))
            )
        )
