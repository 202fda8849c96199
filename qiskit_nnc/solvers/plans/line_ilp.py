"""The plans of "ilp" on a line: give CBC the whole model where it has a chance, and windows of it where not."""

from dataclasses import replace
from functools import partial

from qiskit_nnc.model.options import Options
from qiskit_nnc.solvers.line.bounds.counting import counting_bound
from qiskit_nnc.solvers.line.bounds.cuts import dense_subsets, largest_sub_circuit, window_cuts
from qiskit_nnc.solvers.line.bounds.pieces import raise_by_pieces
from qiskit_nnc.solvers.line.ilp.engine import ask, cutoff_of, gap_in_reach, instance_of, solve_root, surviving_failure
from qiskit_nnc.solvers.line.ilp.homes import IdleCycles
from qiskit_nnc.solvers.line.ilp.sizes import paper_fits, strong_fits
from qiskit_nnc.solvers.line.ilp.windows import solve_windows_with_cbc
from qiskit_nnc.solvers.line.ilp.worker import Worker
from qiskit_nnc.solvers.plans.line_steps import LineTask, anneal, beam, forecast_beam
from qiskit_nnc.solvers.plans.steps import Share, Step, follow
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import MILLISECOND, SECOND, Clock

_MOST_GATES = 3000
_MOST_SUBSETS = 400


def _has_model(task: LineTask) -> bool:
    return task.instance is not None


def _windows_may_gain(task: LineTask) -> bool:
    return task.instance is None or not task.problem.sequential


def _start_cbc(task: LineTask, _clock: Clock, _work: int) -> None:
    """CBC loads while the next steps run."""
    task.worker.start()


def _beam_alone(task: LineTask, clock: Clock, work: int) -> None:
    """The beam, widening as if no later step would resume it."""
    task.rounds.run(clock, work)


def _build_model(task: LineTask, clock: Clock, _work: int) -> None:
    problem = task.problem
    if problem.num_gates <= _MOST_GATES and strong_fits(problem, clock.seconds):
        instance = instance_of(problem, task.options)
        task.instance = instance if strong_fits(problem, clock.seconds, instance.slots) else None


def _add_cuts(task: LineTask, clock: Clock, work: int, subsets: list[tuple[int, ...]]) -> None:
    assert task.instance is not None
    as_listed = [(gate, gate) for gate in range(task.problem.num_gates)]
    cuts = clock.run([partial(window_cuts, task.problem, as_listed, subsets)], work)[0]
    task.instance = replace(task.instance, cuts=task.instance.cuts + cuts)


def _cut_on_all_qubits(task: LineTask, clock: Clock, work: int) -> None:
    _add_cuts(task, clock, work, [tuple(range(task.problem.num_qubits))])


def _relax(task: LineTask, clock: Clock, _work: int) -> None:
    """Solve the relaxation, and give the model up unless branching has a chance."""
    assert task.instance is not None
    solve_root(task.incumbent, task.worker, task.instance, clock)
    if not gap_in_reach(task.incumbent, clock):
        task.instance = None


def _cut_and_branch(task: LineTask, clock: Clock, work: int) -> None:
    """Spend ``work`` on cuts for small subsets of qubits, and give CBC the rest of the clock."""
    _add_cuts(task, clock, work, dense_subsets(task.problem, _MOST_SUBSETS))
    assert task.instance is not None
    ask(task.incumbent, task.worker, replace(task.instance, cutoff=cutoff_of(task.incumbent)), clock)
    clock.spent += clock.left


def _bound_by_pieces(task: LineTask, clock: Clock, work: int) -> None:
    raise_by_pieces(task.incumbent, clock, work, largest_sub_circuit(task.problem))


def _solve_windows(task: LineTask, clock: Clock, _work: int) -> None:
    solve_windows_with_cbc(task.incumbent, clock, task.options, task.worker)


def _solve_windows_between_present_ends(task: LineTask, clock: Clock, _work: int) -> None:
    """A routing with the incumbent's first and last order also brings every qubit home."""
    whole = task.incumbent
    ends = replace(task.problem, ends=task.problem.ends.pinned_to(whole.routing.initial_order))
    pinned = Incumbent(ends, whole.routing)
    pinned.lower_bound = whole.lower_bound
    solve_windows_with_cbc(pinned, clock, task.options, task.worker)
    whole.offer(pinned.routing)


def _solve_paper_model(task: LineTask, clock: Clock, _work: int) -> None:
    if paper_fits(task.problem, clock.seconds):
        ask(task.incumbent, task.worker, instance_of(task.problem, task.options), clock)


_FIRST_BEAM_SHARE = Share(1 / 20, cap=5 * MILLISECOND)

ILP = (
    Step(forecast_beam, Share(1 / 2)),
    Step(beam, _FIRST_BEAM_SHARE),
    Step(_start_cbc),
    Step(anneal, Share(1 / 3)),
    Step(_build_model),
    Step(_beam_alone, Share(1 / 10, cap_per_gate=MILLISECOND / 2), when=_has_model),
    Step(_cut_on_all_qubits, Share(1 / 10), when=_has_model),
    Step(_relax, when=_has_model, part=1 / 4),
    Step(_beam_alone, Share(1 / 2), when=lambda task: not _has_model(task)),
    Step(_beam_alone, Share(1 / 4, cap=SECOND), when=_has_model),
    Step(_cut_and_branch, Share(1 / 8, cap=2 * SECOND), when=_has_model, part=0.85),
    # Pieces go after CBC, so that they prove nothing that it can.
    Step(_bound_by_pieces, Share(1 / 3, cap_per_gate=3 * MILLISECOND)),
    Step(_solve_windows, when=_windows_may_gain),
)
# The published model is solved unaided, even after a proof. The beam only gives a routing to fall back on.
PAPER = (
    Step(_start_cbc, always=True),
    Step(_beam_alone, _FIRST_BEAM_SHARE),
    Step(_solve_paper_model, always=True),
)
# The line's heuristics do not bring qubits home, so these plans start from a routing that does.
_ILP_WITH_HOMES = (
    Step(_start_cbc),
    Step(_build_model),
    Step(_cut_on_all_qubits, Share(1 / 10), when=_has_model),
    Step(_relax, when=_has_model, part=1 / 4),
    Step(_cut_and_branch, Share(1 / 8, cap=2 * SECOND), when=_has_model, part=0.85),
    Step(_bound_by_pieces, Share(1 / 3, cap_per_gate=3 * MILLISECOND)),
    Step(_solve_windows_between_present_ends),
)
_PAPER_WITH_HOMES = (Step(_solve_paper_model, always=True),)


def close_with_homes(incumbent: Incumbent, options: Options, clock: Clock) -> None:
    """Improve the routing and the bound of a line's problem whose ``homes`` are a permutation, as time allows."""
    idle = IdleCycles(incumbent.problem)
    idle_cost = idle.swaps * incumbent.problem.aim.swap_cost
    busy = Incumbent(idle.busy.problem, incumbent.routing.project(idle.busy.gates, idle.busy.qubits))

    def hand_over() -> None:
        incumbent.offer(idle.join(busy.routing))
        incumbent.raise_bound(busy.lower_bound + idle_cost, busy.proof)

    busy.raise_bound(incumbent.lower_bound - idle_cost, incumbent.proof)
    busy.require_swaps(counting_bound(busy.problem))
    busy.on_change = hand_over
    if busy.cost:
        with Worker() as worker, surviving_failure(clock):
            plan = _PAPER_WITH_HOMES if options.formulation == "paper" else _ILP_WITH_HOMES
            follow(plan, LineTask(busy, options, worker), clock)
    hand_over()
    incumbent.proof = busy.proof
