"""The steps that several of the line's plans take, and those with which they all begin and end."""

from dataclasses import dataclass, field
from functools import cached_property

from qiskit_nnc.model.interactions import path_order
from qiskit_nnc.solvers.line.bounds.counting import counting_bound
from qiskit_nnc.solvers.line.bounds.pieces import Guide
from qiskit_nnc.solvers.line.bounds.separators import raise_by_separators
from qiskit_nnc.solvers.line.bounds.subsets import SubsetBound
from qiskit_nnc.solvers.line.heuristic.layers import anneal_layers
from qiskit_nnc.solvers.line.heuristic.network import swap_network
from qiskit_nnc.solvers.line.heuristic.rounds import Rounds
from qiskit_nnc.solvers.line.ilp.instance import Instance
from qiskit_nnc.solvers.line.ilp.worker import Worker
from qiskit_nnc.solvers.line.replay import in_listing_order
from qiskit_nnc.solvers.plans.steps import Share, Step, Task
from qiskit_nnc.solvers.running.clock import MILLISECOND, SECOND, Clock

_BEAM_MEMORY_SHARE = 1 / 3
_JUST_PAST_SEARCH = (11, 12)  # qubits: one fewer makes the search ten times quicker, and brings it within reach
_WIDE_GAP, _NEARLY_PROVED = 0.7, 0.85  # a lower bound as a share of the incumbent


@dataclass
class LineTask(Task):
    """Attributes:

    beam_forecast: the work that the beam can expect over all its steps, which sets how fast it widens.
    guides: bounds from pieces, for the search.
    instance: the model for CBC, for as long as it has a chance.
    """

    worker: Worker
    beam_forecast: int | None = None
    guides: list[Guide] = field(default_factory=list)
    instance: Instance | None = None

    @property
    def beam_memory(self) -> int:
        return int(_BEAM_MEMORY_SHARE * self.memory)

    @cached_property
    def rounds(self) -> Rounds:
        return Rounds(self.incumbent, self.options.seed32, self.beam_memory)

    @cached_property
    def subsets(self) -> SubsetBound:
        return SubsetBound(self.incumbent, self.memory)


def forecast_beam(task: LineTask, _clock: Clock, work: int) -> None:
    """Spends nothing: tells the beam that its steps will get about ``work`` in all."""
    task.beam_forecast = work


def beam(task: LineTask, clock: Clock, work: int) -> None:
    task.rounds.run(clock, work, task.beam_forecast)


def anneal(task: LineTask, clock: Clock, work: int) -> None:
    anneal_layers(task.incumbent, clock, work, task.options.seed32)


def _bound_by_separators(task: LineTask, clock: Clock, work: int) -> None:
    raise_by_separators(task.incumbent, clock, work)


def _bound_by_subsets(task: LineTask, clock: Clock, work: int) -> None:
    task.subsets.run(clock, work)


def _is_wide_and_commuting(task: LineTask) -> bool:
    return task.problem.groups is not None and task.problem.num_qubits >= _JUST_PAST_SEARCH[0]


def _subsets_may_prove(task: LineTask) -> bool:
    """Whether the subsets' bound is near the incumbent, and leaving out just one qubit may be in reach."""
    return task.subsets.swaps >= _NEARLY_PROVED * task.incumbent.cost and _just_past_search(task)


def _just_past_search(task: LineTask) -> bool:
    return task.problem.num_qubits in _JUST_PAST_SEARCH and not task.problem.aim.is_priced


def _search_will_be_slow(task: LineTask) -> bool:
    wide_gap = task.incumbent.lower_bound < _WIDE_GAP * task.incumbent.cost
    return wide_gap and _just_past_search(task) and not task.problem.sequential


def _bound_by_counting(task: LineTask, _clock: Clock, _work: int) -> None:
    task.incumbent.require_swaps(counting_bound(task.problem))


def _lay_out_as_path(task: LineTask, _clock: Clock, _work: int) -> None:
    if task.problem.ends.start is None and (order := path_order(task.problem)) is not None:
        task.incumbent.offer(in_listing_order(task.problem, order))


def _try_swap_network(task: LineTask, _clock: Clock, _work: int) -> None:
    task.incumbent.offer(swap_network(task.problem))


def _has_ties(task: LineTask) -> bool:
    return not task.problem.aim.is_priced and task.incumbent.cost > 0


def _break_ties(task: LineTask, clock: Clock, work: int) -> None:
    if not clock.expired():
        Rounds(task.incumbent, task.options.seed32, task.beam_memory).break_ties(clock, work)


OPENING = (
    Step(_bound_by_counting, always=True),
    Step(_lay_out_as_path, always=True),
    Step(_try_swap_network),
)
# Commuting gates leave the other bounds weak, and annealing may take until the deadline.
EARLY_SEPARATORS = Step(_bound_by_separators, Share(1 / 100, cap=5 * MILLISECOND), when=_is_wide_and_commuting)
PROOF_BY_SUBSETS = (
    Step(_bound_by_subsets, Share(1 / 20, cap=100 * MILLISECOND), when=_search_will_be_slow),
    Step(_bound_by_subsets, Share(0.8), when=_subsets_may_prove),
)
# For circuits that no search proves, so that they delay no quick proof.
GAP_BOUNDS = (
    Step(_bound_by_separators, Share(1 / 50, cap=SECOND)),
    Step(_bound_by_subsets, Share(1 / 10, cap_per_gate=MILLISECOND * 20)),
)
TIE_BREAKS = Step(_break_ties, Share(cap=40 * MILLISECOND), when=_has_ties, always=True)
