"""The plans of the engines "auto", "search" and "heuristic", for one connected problem on a line.

A plan is a list of steps, which run in turn until the incumbent is proved or the time is up; see ``steps``. The plans
stand at the end of this file. Cheap tries at a proof come first. A *probe* is such a try: the exact search, on a small
share of the work. The beam search runs between the tries, because a better incumbent prunes the exact search.

The exact search forecasts the work that it still needs, and gives up when that passes its *horizon*. The horizon is the
work that the search has, times a *leniency*, since the forecast is rough.
"""

import math

from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.line.bounds.pieces import raise_by_pieces
from qiskit_nnc.solvers.line.ilp.engine import close_by_branching, raise_by_relaxation
from qiskit_nnc.solvers.line.ilp.sizes import strong_fits
from qiskit_nnc.solvers.line.sat import prove_with_sat
from qiskit_nnc.solvers.line.search.race import race
from qiskit_nnc.solvers.plans.line_steps import (
    EARLY_SEPARATORS,
    GAP_BOUNDS,
    PROOF_BY_SUBSETS,
    LineTask,
    anneal,
    beam,
    forecast_beam,
)
from qiskit_nnc.solvers.plans.steps import Share, Step
from qiskit_nnc.solvers.running.clock import MILLISECOND, SECOND, UNLIMITED, Clock

ALWAYS_SEARCHED = 7
"""On up to this many qubits, the exact search takes less time than the heuristic."""

_FEWEST_QUBITS_FOR_SAT = 13  # On fewer, the search proves more than SAT does.
_FEWEST_QUBITS_FOR_CBC = 13  # On fewer, the search proves more than CBC does.
_MOST_GATES_PER_QUBIT_FOR_CBC = 4  # CBC is tried only on circuits as shallow as this.

_PROBE_SHARE = Share(1 / 20, cap=60 * MILLISECOND)  # The work of the probe.
_LONG_PROBE_SHARE = Share(1 / 4, cap_per_gate=2 * MILLISECOND)  # The same on one qubit more than ``ALWAYS_SEARCHED``.
_PROBE_LENIENCY = 2

# The leniency of the full search. One of few levels gets more, because it ends in a fall of the work per level that the
# forecast does not foresee.
_LENIENCY = 1.4
_EXTRA_LENIENCY = 1.8
_FEW_LEVELS = 60  # Up to this many levels get all of the extra leniency, and more get it in inverse proportion.

# Work is *ample* if the beam search needs only a small share of it. It is so when it reaches both of these amounts.
_AMPLE_WORK = 10 * SECOND
_AMPLE_WORK_PER_GATE_AND_QUBIT = 10 * MILLISECOND
_AMPLE_LENIENCY = 3  # The horizon is then this many times further, since one level can take five times the average.
_SHARE_AFTER_AMPLE = 0.1  # The search then leaves this share of the work, and the end of the time, to the later steps.

# On more qubits than this, commuting gates multiply the frontiers, and the heuristic gains more from the time.
_MOST_COMMUTING_QUBITS = 10
_COMMUTING_LENIENCY = 1 / 8  # Under "auto", the search then reckons with only this share of its work.


def _is_narrow(task: LineTask) -> bool:
    return task.problem.num_qubits <= ALWAYS_SEARCHED


def _is_auto(task: LineTask) -> bool:
    return task.options.engine == "auto"


def _suits_sat(task: LineTask) -> bool:
    return _is_auto(task) and task.problem.num_qubits >= _FEWEST_QUBITS_FOR_SAT


def _suits_cbc(task: LineTask) -> bool:
    """Whether the ILP's relaxation is likely to prove more than the search, and its model fits the time limit.

    That is so for wide, shallow circuits in a fixed gate order, if SWAPs are counted and not priced.
    """
    problem = task.problem
    if not _is_auto(task) or not problem.sequential or problem.aim.is_priced:
        return False

    is_wide = problem.num_qubits >= _FEWEST_QUBITS_FOR_CBC
    is_shallow = problem.num_gates <= _MOST_GATES_PER_QUBIT_FOR_CBC * problem.num_qubits
    seconds = math.inf if task.options.time_limit is None else task.options.time_limit
    return is_wide and is_shallow and strong_fits(problem, seconds)


def _probe_share(problem: Problem, clock: Clock) -> int:
    """The work of the probe. Just above ``ALWAYS_SEARCHED``, a longer one is still quicker than bounds and beams."""
    work = _PROBE_SHARE(problem, clock)
    if problem.num_qubits == ALWAYS_SEARCHED + 1:
        return max(work, _LONG_PROBE_SHARE(problem, clock))
    return work


def _probe_forward(task: LineTask, clock: Clock, work: int) -> None:
    """Try a short search, in the forward direction only."""
    race(task.incumbent, clock, task.memory, work=work, horizon=_PROBE_LENIENCY * work, both_ways=False)


def _probe(task: LineTask, clock: Clock, work: int) -> None:
    """Try a short search, in both directions."""
    race(task.incumbent, clock, task.memory, work=work, horizon=_PROBE_LENIENCY * work)


def _search_if_promising(task: LineTask, clock: Clock, work: float) -> None:
    """Search until the deadline, unless the forecast is far above ``work``. With no time limit, never give up."""
    problem = task.problem
    has_many_frontiers = problem.groups is not None and problem.num_qubits > _MOST_COMMUTING_QUBITS
    if has_many_frontiers and _is_auto(task):
        work = _COMMUTING_LENIENCY * work

    if clock.seconds == math.inf:
        race(task.incumbent, clock, task.memory, horizon=UNLIMITED, guides=task.guides)
    elif _is_ample(work, problem):
        _search_patiently(task, clock, work)
    else:
        race(task.incumbent, clock, task.memory, horizon=_horizon(task, work), guides=task.guides)


def _is_ample(work: float, problem: Problem) -> bool:
    """Whether the beam search would need only a small share of this work."""
    size = problem.num_gates * problem.num_qubits
    return work >= max(_AMPLE_WORK, _AMPLE_WORK_PER_GATE_AND_QUBIT * size)


def _horizon(task: LineTask, work: float) -> int:
    """The forecast above which a full search with this much work gives up."""
    num_levels = max(1, task.incumbent.cost)
    leniency = _LENIENCY + _EXTRA_LENIENCY * min(1, _FEW_LEVELS / num_levels)
    return int(leniency * work)


def _search_patiently(task: LineTask, clock: Clock, work: float) -> None:
    """Search with a far horizon, but keep some of the time and the work for the steps that follow."""
    horizon = _AMPLE_LENIENCY * _horizon(task, work)
    with clock.part(1 - _SHARE_AFTER_AMPLE) as search_clock:
        race(task.incumbent, search_clock, task.memory, horizon=horizon, guides=task.guides)

    # The search heeds only its deadline, so it may have been charged for the work that was to be kept.
    kept_work = int(_SHARE_AFTER_AMPLE * work)
    clock.spent = min(clock.spent, clock.work - kept_work)


def _bound_by_pieces(task: LineTask, clock: Clock, work: int) -> None:
    """Raise the lower bound by solving pieces of the circuit, and keep their optima to prune the full search."""
    task.guides = raise_by_pieces(task.incumbent, clock, work)


def _sat(task: LineTask, clock: Clock, work: int) -> None:
    prove_with_sat(task.incumbent, clock, work)


def _relax(task: LineTask, clock: Clock, work: int) -> None:
    """Raise the lower bound by the ILP's relaxation. CBC counts no work, so it is charged all of ``work``."""
    if raise_by_relaxation(task.incumbent, clock, task.options, task.worker):
        clock.spent += work


def _branch(task: LineTask, clock: Clock, _work: int) -> None:
    """Let CBC try to close the gap, if its relaxation came near to that. It heeds only the deadline."""
    close_by_branching(task.incumbent, clock, task.options, task.worker)


# The steps. Each share is of the work that is left when the step's turn comes, and a step without one gets all of it.
_NARROW_SEARCH = Step(_probe_forward, Share(1 / 2, cap=5 * MILLISECOND, cap_per_gate=MILLISECOND / 10), when=_is_narrow)
_BEAM_FORECAST = Step(forecast_beam, Share(0.6))
_PROBE = Step(_probe, _probe_share)
_ANNEALING = Step(anneal, Share(0.7))
_FIRST_BEAM = Step(beam, Share(1 / 4, cap_per_gate_and_qubit=MILLISECOND / 3))
_BEAM_BEFORE_CBC = Step(beam, Share(1 / 10), when=_suits_cbc)
_RELAXATION = Step(_relax, Share(1 / 2), when=_suits_cbc, part=0.7)
_PIECES = Step(_bound_by_pieces, Share(2 / 5, cap_per_gate=2 * MILLISECOND))
_SAT = Step(_sat, Share(1 / 3), when=_suits_sat)
_LAST_BEAM = Step(beam)

ROUTING_ONLY = (
    _BEAM_FORECAST,
    _ANNEALING,
    _FIRST_BEAM,
    _LAST_BEAM,
)
"""The plan for one path of a larger graph, where no bound of the line would hold."""

HEURISTIC = (
    _BEAM_FORECAST,
    EARLY_SEPARATORS,
    _ANNEALING,
    _FIRST_BEAM,
    _PIECES,
    *GAP_BOUNDS,
    _LAST_BEAM,
)
"""The plan of "heuristic". It has the steps of "auto" that find routings or cheap lower bounds."""

AUTO = (
    _NARROW_SEARCH,
    _BEAM_FORECAST,
    _PROBE,
    EARLY_SEPARATORS,
    _ANNEALING,
    _FIRST_BEAM,
    _BEAM_BEFORE_CBC,
    _RELAXATION,
    _PIECES,
    *PROOF_BY_SUBSETS,
    _SAT,
    Step(_search_if_promising),
    *GAP_BOUNDS,
    _LAST_BEAM,
    Step(_branch, when=_is_auto),
)
"""The plan of "auto". It is also that of "search", under which the steps of SAT and CBC are skipped."""
