"""The plans of "auto", "search" and "heuristic" for one connected problem on a line.

Cheap tries at a proof come first. The beam runs between them, because a better incumbent prunes the search.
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

ALWAYS_SEARCHED = 7  # up to this many qubits, the search takes less time than the heuristic
_NARROWEST_FOR_SAT = _NARROWEST_FOR_CBC = 13  # on fewer qubits, the search proves more than either
_MOST_GATES_PER_QUBIT_FOR_CBC = 4
_PROBE_SHARE = Share(1 / 20, cap=60 * MILLISECOND)
_NARROW_PROBE_SHARE = Share(1 / 4, cap_per_gate=2 * MILLISECOND)
_PROBE_LENIENCY = 2

# A search gives up when its forecast is above *leniency* times the work that it has. Searches of few
# levels get more, as they end in a fall of the work per level that the forecast does not foresee.
_LENIENCY, _EXTRA_LENIENCY, _FEW_LEVELS = 1.4, 1.8, 60
# Work is *ample* if the beam needs only a small share of it. The search is then more patient, since single levels
# can take five times the average, and it leaves that share, with the end of the time, for the steps after it.
_AMPLE_WORK, _AMPLE_WORK_PER_GATE_AND_QUBIT = 10 * SECOND, 10 * MILLISECOND
_AMPLE_LENIENCY, _SHARE_AFTER_AMPLE = 3, 0.1
# On more qubits than this, commuting gates multiply the frontiers, and the heuristic gains more from the time.
_WIDEST_COMMUTING, _COMMUTING_LENIENCY = 10, 1 / 8


def _is_narrow(task: LineTask) -> bool:
    return task.problem.num_qubits <= ALWAYS_SEARCHED


def _is_auto(task: LineTask) -> bool:
    return task.options.engine == "auto"


def _suits_sat(task: LineTask) -> bool:
    return _is_auto(task) and task.problem.num_qubits >= _NARROWEST_FOR_SAT


def _suits_cbc(task: LineTask) -> bool:
    """Wide, shallow and in fixed order: where the relaxation proves more than the search."""
    problem, n = task.problem, task.problem.num_qubits
    seconds = math.inf if task.options.time_limit is None else task.options.time_limit
    shallow = _is_auto(task) and n >= _NARROWEST_FOR_CBC and problem.num_gates <= _MOST_GATES_PER_QUBIT_FOR_CBC * n
    return shallow and problem.sequential and not problem.aim.is_priced and strong_fits(problem, seconds)


def _probe_share(problem: Problem, clock: Clock) -> int:
    """Just above ``ALWAYS_SEARCHED``, a longer search is still quicker than bounds and wide beams."""
    work = _PROBE_SHARE(problem, clock)
    return max(work, _NARROW_PROBE_SHARE(problem, clock)) if problem.num_qubits == ALWAYS_SEARCHED + 1 else work


def _probe_forward(task: LineTask, clock: Clock, work: int) -> None:
    race(task.incumbent, clock, task.memory, work=work, horizon=_PROBE_LENIENCY * work, both_ways=False)


def _probe(task: LineTask, clock: Clock, work: int) -> None:
    race(task.incumbent, clock, task.memory, work=work, horizon=_PROBE_LENIENCY * work)


def _search(task: LineTask, clock: Clock, work: float) -> None:
    """Search until the deadline, unless the forecast is far above ``work``."""
    leniency = _LENIENCY + _EXTRA_LENIENCY * min(1, _FEW_LEVELS / max(1, task.incumbent.cost))
    horizon = UNLIMITED if clock.seconds == math.inf else int(leniency * work)
    size = task.problem.num_gates * task.problem.num_qubits
    if horizon == UNLIMITED or work < max(_AMPLE_WORK, _AMPLE_WORK_PER_GATE_AND_QUBIT * size):
        race(task.incumbent, clock, task.memory, horizon=horizon, guides=task.guides)
        return
    with clock.part(1 - _SHARE_AFTER_AMPLE) as own:
        race(task.incumbent, own, task.memory, horizon=_AMPLE_LENIENCY * horizon, guides=task.guides)
    clock.spent = min(clock.spent, clock.work - int(_SHARE_AFTER_AMPLE * work))


def _search_if_promising(task: LineTask, clock: Clock, work: int) -> None:
    many_frontiers = task.problem.groups is not None and task.problem.num_qubits > _WIDEST_COMMUTING
    _search(task, clock, _COMMUTING_LENIENCY * work if many_frontiers and _is_auto(task) else work)


def _bound_by_pieces(task: LineTask, clock: Clock, work: int) -> None:
    task.guides = raise_by_pieces(task.incumbent, clock, work)


def _sat(task: LineTask, clock: Clock, work: int) -> None:
    prove_with_sat(task.incumbent, clock, work)


def _relax(task: LineTask, clock: Clock, work: int) -> None:
    """CBC counts no work, so ``work`` is what it is charged."""
    if raise_by_relaxation(task.incumbent, clock, task.options, task.worker):
        clock.spent += work


def _branch(task: LineTask, clock: Clock, _work: int) -> None:
    close_by_branching(task.incumbent, clock, task.options, task.worker)


_NARROW_SEARCH = Step(_probe_forward, Share(1 / 2, cap=5 * MILLISECOND, cap_per_gate=MILLISECOND / 10), when=_is_narrow)
_BEAM_FORECAST = Step(forecast_beam, Share(0.6))
_FIRST_BEAM = Step(beam, Share(1 / 20, cap=3 * MILLISECOND))
_PROBE = Step(_probe, _probe_share)
_ANNEALING = Step(anneal, Share(0.7))
_SECOND_BEAM = Step(beam, Share(1 / 4, cap_per_gate_and_qubit=MILLISECOND / 3))
_BEAM_BEFORE_CBC = Step(beam, Share(1 / 10), when=_suits_cbc)
_RELAXATION = Step(_relax, Share(1 / 2), when=_suits_cbc, part=0.7)
_PIECES = Step(_bound_by_pieces, Share(2 / 5, cap_per_gate=2 * MILLISECOND))
_SAT = Step(_sat, Share(1 / 3), when=_suits_sat)
_LAST_BEAM = Step(beam)

ROUTING_ONLY = (_BEAM_FORECAST, _FIRST_BEAM, _ANNEALING, _SECOND_BEAM, _LAST_BEAM)
"""For one path of a larger graph, where no bound of the line would hold."""
HEURISTIC = (_BEAM_FORECAST, _FIRST_BEAM, EARLY_SEPARATORS, _ANNEALING, _SECOND_BEAM, _PIECES, *GAP_BOUNDS, _LAST_BEAM)
AUTO = (
    _NARROW_SEARCH,
    _BEAM_FORECAST,
    _FIRST_BEAM,
    _PROBE,
    EARLY_SEPARATORS,
    _ANNEALING,
    _SECOND_BEAM,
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
"""Also the plan of "search", which leaves out SAT and CBC."""
