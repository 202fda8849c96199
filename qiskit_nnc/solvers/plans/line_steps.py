"""The steps that several of the line's plans take, and those with which they all begin and end.

The functions come first, and the steps that give them their shares of the work follow. See ``steps`` for what a step
is, and ``line_search`` and ``line_ilp`` for the plans.
"""

from dataclasses import dataclass, field
from functools import cached_property

from qiskit_nnc.model.interactions import path_order
from qiskit_nnc.solvers.line.bounds.counting import counting_bound
from qiskit_nnc.solvers.line.bounds.separators import raise_by_separators
from qiskit_nnc.solvers.line.bounds.subsets import SubsetBound
from qiskit_nnc.solvers.line.heuristic.layers import anneal_layers
from qiskit_nnc.solvers.line.heuristic.rounds import Rounds
from qiskit_nnc.solvers.line.ilp.instance import Instance
from qiskit_nnc.solvers.line.ilp.worker import Worker
from qiskit_nnc.solvers.line.replay import in_listing_order
from qiskit_nnc.solvers.line.search.frontiers import Ranking
from qiskit_nnc.solvers.plans.steps import Share, Step, Task
from qiskit_nnc.solvers.running.clock import MILLISECOND, SECOND, Clock

_BEAM_MEMORY_SHARE = 1 / 3
"""The beam search gets this share of the memory for tables."""

_WIDTHS_JUST_PAST_SEARCH = (11, 12)
"""With so many qubits the exact search is slow. Leaving one out makes it ten times quicker, and often quick enough."""

_WIDE_GAP = 0.7
"""If the lower bound is under this share of the incumbent's cost, the exact search has many levels to go through."""

_NEARLY_PROVED = 0.85
"""If a bound reaches this share of the incumbent's cost, more work on it may close the gap."""


@dataclass
class LineTask(Task):
    """One connected problem on a line, with what the steps of its plan hand on to each other.

    Attributes:
        worker: the process in which CBC runs.
        beam_forecast: the work that the beam search can expect over all its steps, which sets how fast it widens.
        guides: the optima of pieces of the circuit, with which the exact search prunes.
        instance: the model for CBC, for as long as CBC has a chance of a proof with it.
    """

    worker: Worker
    beam_forecast: int | None = None
    guides: list[Ranking] = field(default_factory=list)
    instance: Instance | None = None

    @property
    def beam_memory(self) -> int:
        """The bytes that the beam search may take."""
        return int(_BEAM_MEMORY_SHARE * self.memory)

    @cached_property
    def rounds(self) -> Rounds:
        """The beam search. Each of its steps goes on from where the last one stopped."""
        return Rounds(self.incumbent, self.options.seed32, self.beam_memory)

    @cached_property
    def subsets(self) -> SubsetBound:
        """The lower bound from subsets of the qubits. It too goes on from where it stopped."""
        return SubsetBound(self.incumbent, self.memory)


def forecast_beam(task: LineTask, _clock: Clock, work: int) -> None:
    """Tell the beam search that its steps will get about ``work`` in all. This spends nothing."""
    task.beam_forecast = work


def beam(task: LineTask, clock: Clock, work: int) -> None:
    """Look for a better routing with the beam search."""
    task.rounds.run(clock, work, task.beam_forecast)


def anneal(task: LineTask, clock: Clock, work: int) -> None:
    """Look for a better routing by simulated annealing, if the circuit is made of layers of commuting gates."""
    anneal_layers(task.incumbent, clock, work, task.options.seed32)


def _bound_by_counting(task: LineTask, _clock: Clock, _work: int) -> None:
    task.incumbent.require_swaps(counting_bound(task.problem))


def _bound_by_separators(task: LineTask, clock: Clock, work: int) -> None:
    raise_by_separators(task.incumbent, clock, work)


def _bound_by_subsets(task: LineTask, clock: Clock, work: int) -> None:
    task.subsets.run(clock, work)


def _lay_out_as_path(task: LineTask, _clock: Clock, _work: int) -> None:
    """If the pairs that share gates form a path, begin in the order of that path, where no gate needs a SWAP."""
    if task.problem.ends.start is not None:
        return
    order = path_order(task.problem)
    if order is not None:
        task.incumbent.offer(in_listing_order(task.problem, order))


def _break_ties(task: LineTask, clock: Clock, work: int) -> None:
    """Look for a routing of the same cost that is shallower, or that gives fewer gates."""
    if clock.expired():
        return
    fresh_rounds = Rounds(task.incumbent, task.options.seed32, task.beam_memory)
    fresh_rounds.break_ties(clock, work)


def _has_ties(task: LineTask) -> bool:
    """Whether routings of equal cost may differ in their gates. They may if SWAPs are counted and not priced."""
    return not task.problem.aim.is_priced and task.incumbent.cost > 0


def _is_wide_and_commuting(task: LineTask) -> bool:
    """Whether gates commute, on too many qubits for a quick exact search."""
    problem = task.problem
    return problem.groups is not None and problem.num_qubits >= min(_WIDTHS_JUST_PAST_SEARCH)


def _is_just_past_search(task: LineTask) -> bool:
    """Whether the exact search could solve the problem with one qubit left out, and that would bound the cost."""
    return task.problem.num_qubits in _WIDTHS_JUST_PAST_SEARCH and not task.problem.aim.is_priced


def _search_will_be_slow(task: LineTask) -> bool:
    has_wide_gap = task.incumbent.lower_bound < _WIDE_GAP * task.incumbent.cost
    return has_wide_gap and _is_just_past_search(task) and not task.problem.sequential


def _subsets_may_prove(task: LineTask) -> bool:
    is_nearly_proved = task.subsets.swaps >= _NEARLY_PROVED * task.incumbent.cost
    return is_nearly_proved and _is_just_past_search(task)


OPENING = (
    Step(_bound_by_counting, always=True),
    Step(_lay_out_as_path, always=True),
)
"""The steps that come before every plan. Each takes only a moment."""

EARLY_SEPARATORS = Step(_bound_by_separators, Share(1 / 100, cap=5 * MILLISECOND), when=_is_wide_and_commuting)
"""A first bound where gates commute. The other bounds are weak there, and annealing may take until the deadline."""

PROOF_BY_SUBSETS = (
    Step(_bound_by_subsets, Share(1 / 20, cap=100 * MILLISECOND), when=_search_will_be_slow),
    Step(_bound_by_subsets, Share(0.8), when=_subsets_may_prove),
)
"""A short try of the bound from subsets, which gets most of the work only if it comes near the incumbent."""

GAP_BOUNDS = (
    Step(_bound_by_separators, Share(1 / 50, cap=SECOND)),
    Step(_bound_by_subsets, Share(1 / 10, cap_per_gate=MILLISECOND * 20)),
)
"""Bounds for circuits that no search proves. They come late in a plan, so that they delay no quick proof."""

TIE_BREAKS = Step(_break_ties, Share(cap=40 * MILLISECOND), when=_has_ties, always=True)
"""The step that ends a plan if the caller will turn the routing into a circuit."""
