"""Beam passes in two phases, on both cores.

In *heats*, runners with different styles and starts go back and forth over the circuit. After each
heat the better half goes on, with a wider beam. In the *final*, the winners take turns with passes
that route the two ends of the best routing again, ever wider until the work is spent or stops paying.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qiskit_nnc.model.problem import Ints, inverse
from qiskit_nnc.model.routing import SWAP, Routing
from qiskit_nnc.solvers.graph.heuristic.beam import Course, Tuning, beam_pass, widest_beam
from qiskit_nnc.solvers.graph.heuristic.placement import annealed_order, gathered_order
from qiskit_nnc.solvers.graph.heuristic.styles import Sequences, Style, styles_for, varied
from qiskit_nnc.solvers.graph.heuristic.tails import cut_at, new_tail, pinned_like
from qiskit_nnc.solvers.graph.heuristic.terrain import bent, terrain_of
from qiskit_nnc.solvers.graph.ranking import RankedIncumbent
from qiskit_nnc.solvers.shared.clock import MILLISECOND, UNLIMITED, Allowance, Clock, Meter
from qiskit_nnc.solvers.shared.reversal import reversed_routing
from qiskit_nnc.solvers.shared.scoring import assess, figures_of

LONG_CIRCUIT = 1500
"""With more gates, one wide pass gains more than the best of several narrower ones."""

_CORES = 2
_WIDE_PASS_SHARE = 0.8
_GREEDY_HORIZON = 40
_PASSES_IN_A_HEAT = 3
_MOST_RUNNERS, _NARROWEST_HEAT = 48, 3
_OVERRUN = 2  # a pass narrows to one state once it has spent this many times what was planned
_PATIENCE = 4  # the final stops when its work has grown this many times since the last improvement
_ROUNDS_AT_FULL_WIDTH = 5  # the final widens until its work pays for about this many rounds
_LEAST_ANNEALING_WORK, _MOST_ANNEALING_WORK = MILLISECOND // 50, MILLISECOND  # for each qubit
# How far into the circuit an annealed start looks, in gates for each qubit, and the power of its weights.
_NEAR_SIGHT, _FAR_SIGHT = (2, 1.0), (30, 0.35)
_SIGHTS = (_NEAR_SIGHT, (6, 0.6), (1, 1.0), _FAR_SIGHT)
_GUESSED_WORK_PER_STATE, _GUESSED_WORK_PER_RANK, _PASS_WORK = 1200, 20, MILLISECOND // 2


@dataclass
class _Runner:
    """Attributes:

    starts: where its next pass begins. With none, it anneals one.
    backward: whether that pass goes backward.
    work_per_width: what a pass took for each state of a layer.
    rank, routing: its best so far.
    """

    style: Style
    starts: list[Ints]
    rng: np.random.Generator
    backward: bool = False
    work_per_width: float = 0
    rank: tuple[float, ...] = (np.inf,)
    routing: Routing | None = None
    sight: tuple[float, float] = _NEAR_SIGHT


class Rounds:
    """An anytime heuristic for a problem whose qubits with gates are the first ``num_active``."""

    def __init__(self, incumbent: RankedIncumbent, num_active: int, seed: int, memory: int) -> None:
        problem = self._problem = incumbent.problem
        self._incumbent, self._num_active, self._memory = incumbent, num_active, memory // _CORES
        self._rng = np.random.default_rng(seed)
        self._terrains = {1.0: terrain_of(problem, incumbent.figures)}
        self._reversed = replace(problem.reversed(), readouts=None)
        self.sequence = Sequences(problem, num_active)
        self._runners: list[_Runner] = []

    @property
    def _styles(self) -> list[Style]:
        problem, n = self._problem, self._num_active
        return styles_for(problem, n, self.sequence, self._incumbent.figures.swaps / problem.num_gates)

    @property
    def plain_course(self) -> Course:
        return Course(self._problem, self._num_active, self._terrains[1.0], self.sequence.parallel)

    def narrowest_work(self) -> float:
        """About what one pass takes at a width of one."""
        return _PASS_WORK + self._work_per_width(self._styles[0])

    def greedy(self, clock: Clock) -> None:
        """The quickest passes, from the incumbent's start and from an annealed one. No deadline stops them."""
        style = Style(Tuning(False, min(_GREEDY_HORIZON, self._styles[0].tuning.horizon), choices=2), "listed")
        for starts in ([self._incumbent.routing.initial_order], [])[: 1 + (self._problem.initial_order is None)]:
            runner, meter = _Runner(style, starts, self._rng.spawn(1)[0]), Meter(UNLIMITED)
            self._run(runner, 0, 1, meter)
            clock.spent += min(meter.spent, clock.left // 4)
            self._incumbent.offer(runner.routing)

    def anneal_starts(self, clock: Clock, work: float) -> list[Ints]:
        """The best starts from many long runs of annealing, each judged by a narrow pass."""
        each = max(2 * self.narrowest_work(), min(work / 3, 2 * _MOST_ANNEALING_WORK * self._num_active))
        style = next(style for style in self._styles if not style.tuning.by_swaps)
        runners = [_Runner(style, [], rng, sight=_FAR_SIGHT) for rng in self._rng.spawn(_CORES * int(work / each))]
        self._race(clock, runners, each, 1)
        ranked = sorted(runners, key=lambda runner: runner.rank)[:_CORES]
        return [runner.routing.initial_order for runner in ranked if runner.routing is not None]

    def heats(self, clock: Clock, work: float, starts: Sequence[Ints] = ()) -> None:
        """Spend about ``work`` on choosing styles and starts, among ``starts`` too."""
        is_short = self._problem.num_gates <= LONG_CIRCUIT and work > 2 * _PASSES_IN_A_HEAT * self.narrowest_work()
        num_passes = _PASSES_IN_A_HEAT if is_short else 1
        affordable, count = _CORES * work / (num_passes * _NARROWEST_HEAT * self.narrowest_work()), _CORES
        while 2 * count <= _MOST_RUNNERS and 2 * count * count.bit_length() ** 0.5 <= affordable:
            count *= 2
        runners, allowance = self._enter(count, starts), Allowance(clock, work)
        for heats_left in range(max(1, count.bit_length() - 2), 0, -1):
            if self._incumbent.proved or clock.expired():
                break
            share = allowance.left / heats_left * _CORES / len(runners)
            self._race(clock, runners, share, num_passes)
            self._runners = runners = sorted(runners, key=lambda runner: runner.rank)[: max(_CORES, len(runners) // 2)]

    def final(self, clock: Clock, work: float, least: float) -> None:
        """Spend up to ``work``, and at least ``least`` of it, on the best routing."""
        incumbent, allowance = self._incumbent, Allowance(clock, work)
        runners = self._runners[:_CORES] or self._enter(_CORES, ())
        share, improved_at, turn = max(self.narrowest_work(), min(work, least) / (4 * _ROUNDS_AT_FULL_WIDTH)), 0.0, 0
        if self._problem.num_gates > LONG_CIRCUIT and work > self.narrowest_work():
            self._wide_pass(clock, runners, clock.fitting(_WIDE_PASS_SHARE * work))
        while not incumbent.proved and not clock.expired():
            spent, before = allowance.spent, incumbent.rank
            allowed = clock.fitting(min(share, allowance.left))
            if allowed < max(self.narrowest_work(), share / 4) or spent > max(least, _PATIENCE * improved_at):
                return
            if turn % 3:
                self._reroute_ends(clock, runners[0], allowed, halves=turn == 1)
            else:
                runners = self._challenge(clock, runners, allowed)
            improved_at = allowance.spent if incumbent.rank < before else improved_at
            share, turn = max(share, min(1.3 * share, work / _ROUNDS_AT_FULL_WIDTH / 2)), turn + 1

    def _wide_pass(self, clock: Clock, runners: list[_Runner], work: float) -> None:
        """From the middle outward, a half on each core, if the start is free to change."""
        if self._problem.reversible or self._problem.homes is not None:
            self._reroute_ends(clock, runners[0], work, halves=True)
        else:
            self._challenge(clock, runners, work)

    def _enter(self, count: int, starts: Sequence[Ints]) -> list[_Runner]:
        """Runners that take the styles in turn. The first have the starts given; the others anneal their own."""
        given = [self._incumbent.routing.initial_order, *starts]
        given = given * count if self._problem.initial_order is not None else given * max(1, count // 8)
        given = given[
            : count if self._problem.initial_order is not None else max(count // 2, min(count, len(starts) + 1))
        ]
        runners = []
        for index, rng in enumerate(self._rng.spawn(count)):
            style = self._styles[(index + index // len(self._styles)) % len(self._styles)]
            style = style if index < 2 * len(self._styles) else varied(style, self._problem, rng)
            sight = _SIGHTS[(index - len(given)) % len(_SIGHTS)]
            runners.append(_Runner(style, given[index : index + 1], rng, sight=sight))
        return runners

    def _race(self, clock: Clock, runners: Sequence[_Runner], share: float, num_passes: int) -> None:
        """Give each runner ``share`` for some passes, and offer what they find."""

        def job(own: Sequence[_Runner], meter: Meter) -> None:
            for runner in own:
                self._run(runner, share, num_passes, meter)

        for runner in runners:
            self._course(runner.style)  # builds what threads will share
            self.sequence(runner.style.sequence)
        limit = _OVERRUN * len(runners) / _CORES * max(share, num_passes * self.narrowest_work())
        clock.run(
            [partial(job, runners[core::_CORES]) for core in range(_CORES)], max(MILLISECOND, min(limit, clock.left))
        )
        for runner in runners:
            self._incumbent.offer(runner.routing)

    def _run(self, runner: _Runner, share: float, num_passes: int, meter: Meter) -> None:
        problem, stop_at = self._problem, meter.spent + share
        if not runner.starts and meter.left > 0:
            runner.starts = [self._annealed(runner, share / (num_passes + 1), meter)]
        for passes_left in range(num_passes if runner.starts else 0, 0, -1):
            course, before = self._course(runner.style, runner.backward), meter.spent
            width = self._width(runner, (stop_at - meter.spent) / passes_left)
            sequence, swaps = self.sequence(runner.style.sequence, runner.backward), self._incumbent.figures.swaps
            outcome = beam_pass(course, runner.starts, sequence, width, runner.style.tuning, runner.rng, meter, swaps)
            if outcome is None:
                return
            runner.work_per_width = max(meter.spent - before - _PASS_WORK, _PASS_WORK / 10) / width
            routing = reversed_routing(outcome.routing, problem.num_gates) if runner.backward else outcome.routing
            rank = self._incumbent.rank_of(figures_of(problem, routing))
            if rank < runner.rank:
                runner.rank, runner.routing = rank, routing
            if problem.initial_order is None and problem.homes is None:
                runner.starts, runner.backward = outcome.ends, not runner.backward
            elif problem.initial_order is None:
                runner.starts = [*outcome.ends[:1], *runner.starts[:1]] if runner.rank < rank else runner.starts
            elif problem.reversible:
                runner.backward = not runner.backward
                runner.starts = [self._course(runner.style, runner.backward).problem.initial_order]  # type: ignore[list-item]

    def _annealed(self, runner: _Runner, work: float, meter: Meter) -> Ints:
        course, n = self.plain_course, self._num_active
        weights = np.exp(-inverse(self.sequence("balanced")) / (runner.sight[0] * n))
        if self._problem.homes is not None:  # the start is the end too
            weights += weights[::-1]
        order = gathered_order(course, self._incumbent.routing.initial_order, runner.rng)
        work = min(max(work, _LEAST_ANNEALING_WORK * n), _MOST_ANNEALING_WORK * n)
        return annealed_order(course, order, weights, runner.sight[1], work, runner.rng, meter)

    def _challenge(self, clock: Clock, runners: list[_Runner], share: float) -> list[_Runner]:
        """The leader goes on, while a variation of it starts from an end of the best routing. The better leads."""
        leader, incumbent = runners[0], self._incumbent
        backward = self._problem.reversible and bool(self._rng.integers(2))
        start = incumbent.final_order if backward else incumbent.routing.initial_order
        style = varied(runners[self._rng.integers(len(runners))].style, self._problem, self._rng)
        pair = [
            replace(leader, rank=(np.inf,), routing=None),
            _Runner(
                style,
                [start],
                self._rng.spawn(1)[0],
                backward,
                leader.work_per_width * (style.tuning.by_swaps == leader.style.tuning.by_swaps),
            ),
        ]
        self._race(clock, pair, share, 1)
        return sorted(pair, key=lambda runner: runner.rank)

    def _reroute_ends(self, clock: Clock, leader: _Runner, share: float, halves: bool) -> None:
        """Route a tail of the best routing again on one core, and a head on the other. They do not overlap."""
        base, rng, m = self._incumbent.routing, self._rng, self._problem.num_gates
        problem, steps = pinned_like(self._problem, base), base.steps
        shares = (0.5, 0.5) if halves else np.sort(rng.uniform(0.15, 0.85, 2))
        head_end, tail_start = (cut_at(base, share) for share in shares)

        def job(cut: int, length: float, backward: bool) -> Callable[[Meter], Routing | None]:
            style = leader.style if halves and backward == problem.reversible else varied(leader.style, problem, rng)
            course, old = self._course(style, backward), steps[cut:, 2]
            if backward:
                old = np.where(steps[:cut, 2] == SWAP, SWAP, m - 1 - steps[:cut, 2])
            if problem is not self._problem:
                course = course._replace(problem=problem.reversed() if backward else problem)
            order, sequence = (
                assess(problem, Routing(base.initial_order, steps[:cut]))[1],
                self.sequence(style.sequence, backward),
            )
            return partial(
                new_tail,
                course,
                order,
                old,
                sequence,
                self._width(leader, share / length),
                style.tuning,
                rng.spawn(1)[0],
            )

        jobs = [
            job(tail_start, 1 - shares[1], False),
            job(head_end, shares[0], True) if problem.reversible else job(head_end, 1 - shares[0], False),
        ]
        tail, other = clock.run(jobs, min(_OVERRUN * max(share, self.narrowest_work()), max(1, clock.left)))
        rest = steps[head_end:]
        if tail is not None:
            self._incumbent.offer(Routing(base.initial_order, np.concatenate((steps[:tail_start], tail.steps))))
            rest = self._incumbent.routing.steps[head_end:]
        if other is not None and problem.reversible:
            head = reversed_routing(other, m)
            self._incumbent.offer(Routing(head.initial_order, np.concatenate((head.steps, rest))))
        elif other is not None:
            self._incumbent.offer(Routing(base.initial_order, np.concatenate((steps[:head_end], other.steps))))

    def _course(self, style: Style, backward: bool = False) -> Course:
        bend = style.tuning.bend
        if bend not in self._terrains:
            self._terrains[bend] = bent(self._terrains[1.0], bend)
        return Course(
            self._reversed if backward else self._problem,
            self._num_active,
            self._terrains[bend],
            self.sequence.parallel,
        )

    def _num_layers(self, style: Style) -> int:
        return self._incumbent.figures.swaps + 1 if style.tuning.by_swaps else self._problem.num_gates

    def _work_per_width(self, style: Style) -> float:
        return self._num_layers(style) * (_GUESSED_WORK_PER_STATE + _GUESSED_WORK_PER_RANK * style.tuning.horizon)

    def _width(self, runner: _Runner, work: float) -> int:
        widest = widest_beam(self._course(runner.style), self._num_layers(runner.style), self._memory)
        return int(
            max(1, min(widest, (work - _PASS_WORK) / (runner.work_per_width or self._work_per_width(runner.style))))
        )
