"""Keep the middle of a routing, and route either end of it again.

A routing is cut in two places, into a *head*, a middle and a *tail*. The gates of the tail are a smaller problem, whose
start is pinned to the order at the cut. With time running backward the head is a tail too. A pass over a part of the
circuit can be wider than one over all of it for the same work, and a gain at one end is kept whatever the other gives.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.ends import Ends
from qiskit_nnc.model.routing import GATE_INDEX, SWAP, Routing
from qiskit_nnc.solvers.graph.heuristic.attempts import Attempt, AttemptRunner
from qiskit_nnc.solvers.graph.heuristic.beam import Instance, Tuning, beam_pass
from qiskit_nnc.solvers.graph.heuristic.strategies import Strategy, varied
from qiskit_nnc.solvers.routings.reversal import reversed_routing
from qiskit_nnc.solvers.routings.scoring import trace_of
from qiskit_nnc.solvers.running.clock import Clock, Meter

_WORK_PER_GATE = 600
"""The work of making a tail into a problem of its own, for each gate of the whole problem."""

# A random cut has between these two shares of the gates before it.
_EARLIEST_CUT = 0.15
_LATEST_CUT = 0.85

_MIDDLE = 0.5


class _Cut(NamedTuple):
    """A point in a routing: the index of the step that follows it, and about what share of the gates come before."""

    step: int
    share: float


class _Tail(NamedTuple):
    """The last steps of a routing, and how a beam is to route their gates again.

    For a head, all of this is given with time running backward.

    Attributes:
        instance: the whole problem.
        start: the order at the cut.
        gate_indices: the gate, or ``SWAP``, of each step that is to be replaced, in any order.
        sequence: all gates of the whole problem, in the order in which they are expected to run.
    """

    instance: Instance
    start: Ints
    gate_indices: Ints
    sequence: Ints
    width: int
    tuning: Tuning


class EndRerouter:
    """One try at improving the incumbent's routing, with a pass over its tail and one over its head, side by side.

    If the ends are not reversible, the head cannot be routed backward. The second pass then routes all that follows
    the head, and the two results compete.
    """

    def __init__(self, runner: AttemptRunner, leader: Attempt, rng: np.random.Generator, *, halves: bool) -> None:
        """The passes take their strategies and widths from ``leader``. With ``halves``, both cuts are in the middle."""
        self._runner = runner
        self._incumbent = runner.incumbent
        self._leader = leader
        self._rng = rng
        self._halves = halves
        self._routing = runner.incumbent.routing

        # Homes depend on the start. So the start is kept as it is, which turns them into a pinned end.
        problem = runner.incumbent.problem
        self._has_homes = problem.ends.homes is not None
        if self._has_homes:
            problem = replace(problem, ends=problem.ends.pinned_to(self._routing.initial_order))
        self._problem = problem

    def run(self, clock: Clock, work: float, limit: float) -> None:
        """Make both passes and offer the results. Each is planned to take ``work``, and has a meter of ``limit``."""
        shares = [_MIDDLE, _MIDDLE]
        if not self._halves:
            shares = sorted(self._rng.uniform(_EARLIEST_CUT, _LATEST_CUT, size=2))
        head_cut = _cut_at(self._routing, shares[0])
        tail_cut = _cut_at(self._routing, shares[1])

        are_reversible = self._problem.ends.are_reversible
        parts = [self._part_after(tail_cut, work)]
        if are_reversible:
            parts.append(self._part_before(head_cut, work))
        else:
            parts.append(self._part_after(head_cut, work))

        jobs = [partial(_reroute, part, self._rng.spawn(1)[0]) for part in parts]
        from_tail_cut, from_head_cut = clock.run(jobs, limit)

        self._offer_tail(tail_cut, from_tail_cut)
        if are_reversible:
            self._offer_head(head_cut, from_head_cut)
        else:
            self._offer_tail(head_cut, from_head_cut)

    def _part_after(self, cut: _Cut, work: float) -> _Tail:
        """Plan a forward pass over the steps after a cut."""
        strategy = self._choose_strategy(backward=False)
        instance = self._runner.instance_for(strategy)._replace(problem=self._problem)
        return _Tail(
            instance=instance,
            start=self._order_at(cut),
            gate_indices=self._routing.steps[cut.step :, GATE_INDEX],
            sequence=self._runner.sequences(strategy.sequence),
            width=self._runner.width_for(self._leader, work / (1 - cut.share)),
            tuning=strategy.tuning,
        )

    def _part_before(self, cut: _Cut, work: float) -> _Tail:
        """Plan a backward pass over the steps before a cut."""
        strategy = self._choose_strategy(backward=True)
        instance = self._runner.instance_for(strategy, backward=True)
        if self._has_homes:
            instance = instance._replace(problem=self._problem.reversed())

        # The reversed problem numbers the gates from the last one.
        gate_indices = self._routing.steps[: cut.step, GATE_INDEX]
        last_gate = self._problem.num_gates - 1
        return _Tail(
            instance=instance,
            start=self._order_at(cut),
            gate_indices=np.where(gate_indices == SWAP, SWAP, last_gate - gate_indices),
            sequence=self._runner.sequences(strategy.sequence, backward=True),
            width=self._runner.width_for(self._leader, work / cut.share),
            tuning=strategy.tuning,
        )

    def _choose_strategy(self, *, backward: bool) -> Strategy:
        """Return a variation of the leader's strategy, or for some passes from the middle that strategy itself.

        Those are the backward pass, or both forward passes if there is no backward one.
        """
        if self._halves and (backward or not self._problem.ends.are_reversible):
            return self._leader.strategy
        return varied(self._leader.strategy, self._problem, self._rng)

    def _order_at(self, cut: _Cut) -> Ints:
        head = Routing(self._routing.initial_order, self._routing.steps[: cut.step])
        return trace_of(self._problem, head).final_order

    def _offer_tail(self, cut: _Cut, tail: Routing | None) -> None:
        if tail is None:
            return
        steps = np.concatenate((self._routing.steps[: cut.step], tail.steps))
        self._incumbent.offer(Routing(self._routing.initial_order, steps))

    def _offer_head(self, cut: _Cut, reversed_head: Routing | None) -> None:
        """Put a new head before the rest of the incumbent's routing, which may have got a new tail meanwhile."""
        if reversed_head is None:
            return
        head = reversed_routing(reversed_head, self._problem.num_gates)
        steps = np.concatenate((head.steps, self._incumbent.routing.steps[cut.step :]))
        self._incumbent.offer(Routing(head.initial_order, steps))


def _cut_at(routing: Routing, share: float) -> _Cut:
    """Cut after about ``share`` of the gates. The cut is just before a gate, so a joined SWAP stays with its gate."""
    gate_steps = np.flatnonzero(routing.steps[:, GATE_INDEX] != SWAP)
    step = gate_steps[int(share * len(gate_steps))]
    return _Cut(int(step), share)


def _reroute(tail: _Tail, rng: np.random.Generator, meter: Meter) -> Routing | None:
    """Return a routing that can take the place of a tail, or ``None`` if it has no gates or the pass gave up."""
    problem = tail.instance.problem
    gates = np.sort(tail.gate_indices[tail.gate_indices != SWAP])
    if not len(gates):
        return None
    old_swaps = len(tail.gate_indices) - len(gates)

    # In the tail's own problem, a gate's number is its index in ``gates``.
    meter.charge(_WORK_PER_GATE * problem.num_gates)
    all_qubits = range(problem.num_qubits)
    tail_problem = replace(problem.select(gates, all_qubits), ends=Ends(tail.start, problem.ends.end))
    instance = tail.instance._replace(problem=tail_problem)
    gates_in_sequence = tail.sequence[np.isin(tail.sequence, gates)]
    sequence = ints(gates.searchsorted(gates_in_sequence))

    outcome = beam_pass(instance, [tail.start], sequence, tail.width, tail.tuning, rng, meter, old_swaps)
    if outcome is None:
        return None
    return outcome.routing.embed(gates, all_qubits)
