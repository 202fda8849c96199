"""The plans of ``engine="ilp"`` on a line: give CBC the whole model where it has a chance, and windows of it where not.

The steps come first, and the plans that list them follow. ``task.instance`` is the strong model for as long as CBC has
a chance of a proof with it. It is ``None`` if the model is too large, or if its relaxation has left too wide a gap.
"""

from dataclasses import replace
from functools import partial

from qiskit_nnc.model.options import Options
from qiskit_nnc.solvers.line.bounds.counting import counting_bound
from qiskit_nnc.solvers.line.bounds.cuts import Subset, dense_subsets, largest_sub_circuit, window_cuts
from qiskit_nnc.solvers.line.bounds.pieces import raise_by_pieces
from qiskit_nnc.solvers.line.ilp.engine import ask, cutoff_of, gap_in_reach, instance_of, solve_root, surviving_failure
from qiskit_nnc.solvers.line.ilp.homes import IdleCycles
from qiskit_nnc.solvers.line.ilp.instance import slots_as_listed
from qiskit_nnc.solvers.line.ilp.sizes import paper_fits, strong_fits
from qiskit_nnc.solvers.line.ilp.windows import solve_windows_with_cbc
from qiskit_nnc.solvers.line.ilp.worker import Worker
from qiskit_nnc.solvers.plans.line_steps import LineTask, anneal, beam, forecast_beam
from qiskit_nnc.solvers.plans.steps import Share, Step, follow
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import MILLISECOND, SECOND, Clock

# The strong model is not built for more gates than this.
_MOST_GATES = 3000
# The most subsets of three to five qubits for which window cuts are made.
_MOST_SUBSETS = 400

# The work for the first routing from the beam search.
_FIRST_BEAM_SHARE = Share(1 / 20, cap=5 * MILLISECOND)
# The work for window cuts on all qubits, and for those on small subsets.
_ALL_QUBIT_CUTS_SHARE = Share(1 / 10)
_SUBSET_CUTS_SHARE = Share(1 / 8, cap=2 * SECOND)
# The work for the bound from pieces.
_PIECES_SHARE = Share(1 / 3, cap_per_gate=3 * MILLISECOND)
# CBC heeds only a deadline. It gets these parts of the clock for the relaxation, and for branching.
_RELAXATION_PART = 1 / 4
_BRANCHING_PART = 0.85


def _has_model(task: LineTask) -> bool:
    return task.instance is not None


def _has_no_model(task: LineTask) -> bool:
    return task.instance is None


def _windows_may_gain(task: LineTask) -> bool:
    """Windows keep the gate sequence, so they add nothing once CBC has had a whole problem in a fixed sequence."""
    return task.instance is None or not task.problem.sequential


def _start_cbc(task: LineTask, _clock: Clock, _work: int) -> None:
    """Let CBC load while the next steps run."""
    task.worker.start()


def _beam_alone(task: LineTask, clock: Clock, work: int) -> None:
    """Run the beam search, which widens as if no later step would resume it."""
    task.rounds.run(clock, work)


def _build_model(task: LineTask, clock: Clock, _work: int) -> None:
    """Set ``task.instance``, if the strong model is small enough for the time limit."""
    problem = task.problem
    # The first estimate is quick, and saves working out the slots of a problem that is far too large.
    if problem.num_gates > _MOST_GATES or not strong_fits(problem, clock.seconds):
        return
    instance = instance_of(problem, task.options)
    if strong_fits(problem, clock.seconds, instance.slots):
        task.instance = instance


def _add_cuts(task: LineTask, clock: Clock, work: int, subsets: list[Subset]) -> None:
    """Solve sub-circuits on these subsets of the qubits, and add their optima to the instance."""
    assert task.instance is not None
    # The model takes a window as a range of gate numbers, whether or not the gates may be reordered.
    slots = slots_as_listed(task.problem.num_gates)
    cuts = clock.run([partial(window_cuts, task.problem, slots, subsets)], work)[0]
    task.instance = replace(task.instance, cuts=task.instance.cuts + cuts)


def _cut_on_all_qubits(task: LineTask, clock: Clock, work: int) -> None:
    all_qubits = tuple(range(task.problem.num_qubits))
    _add_cuts(task, clock, work, [all_qubits])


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
    clock.spent += clock.left  # CBC counts no work, so it is charged all that it was given.


def _bound_by_pieces(task: LineTask, clock: Clock, work: int) -> None:
    raise_by_pieces(task.incumbent, clock, work, longest=largest_sub_circuit(task.problem))


def _solve_windows(task: LineTask, clock: Clock, _work: int) -> None:
    solve_windows_with_cbc(task.incumbent, clock, task.options, task.worker)


def _solve_windows_between_present_ends(task: LineTask, clock: Clock, _work: int) -> None:
    """Solve windows of a problem with homes, with the incumbent's first and last order pinned.

    Any routing between those two orders also brings every qubit home.
    """
    incumbent = task.incumbent
    pinned_ends = task.problem.ends.pinned_to(incumbent.routing.initial_order)
    pinned_incumbent = Incumbent(replace(task.problem, ends=pinned_ends), incumbent.routing)
    pinned_incumbent.lower_bound = incumbent.lower_bound

    solve_windows_with_cbc(pinned_incumbent, clock, task.options, task.worker)
    incumbent.offer(pinned_incumbent.routing)


def _solve_paper_model(task: LineTask, clock: Clock, _work: int) -> None:
    if paper_fits(task.problem, clock.seconds):
        ask(task.incumbent, task.worker, instance_of(task.problem, task.options), clock)


ILP = (
    # Heuristics find an incumbent, whose cost is CBC's cutoff.
    Step(forecast_beam, Share(1 / 2)),
    Step(beam, _FIRST_BEAM_SHARE),
    Step(_start_cbc),
    Step(anneal, Share(1 / 3)),
    # The relaxation proves most circuits.
    Step(_build_model),
    Step(_beam_alone, Share(1 / 10, cap_per_gate=MILLISECOND / 2), when=_has_model),
    Step(_cut_on_all_qubits, _ALL_QUBIT_CUTS_SHARE, when=_has_model),
    Step(_relax, when=_has_model, part=_RELAXATION_PART),
    # A gap is left, so the beam search gets more work, and then CBC branches.
    Step(_beam_alone, Share(1 / 2), when=_has_no_model),
    Step(_beam_alone, Share(1 / 4, cap=SECOND), when=_has_model),
    Step(_cut_and_branch, _SUBSET_CUTS_SHARE, when=_has_model, part=_BRANCHING_PART),
    # Pieces go after CBC, so that they prove nothing that it can.
    Step(_bound_by_pieces, _PIECES_SHARE),
    Step(_solve_windows, when=_windows_may_gain),
)
"""The plan for the strong model."""

PAPER = (
    Step(_start_cbc, always=True),
    Step(_beam_alone, _FIRST_BEAM_SHARE),
    Step(_solve_paper_model, always=True),
)
"""The published model is solved unaided, even after a proof. The beam search only gives a routing to fall back on."""

# The line's heuristics do not bring qubits home, so these two plans have none, and start from a routing that does.
_ILP_WITH_HOMES = (
    Step(_start_cbc),
    Step(_build_model),
    Step(_cut_on_all_qubits, _ALL_QUBIT_CUTS_SHARE, when=_has_model),
    Step(_relax, when=_has_model, part=_RELAXATION_PART),
    Step(_cut_and_branch, _SUBSET_CUTS_SHARE, when=_has_model, part=_BRANCHING_PART),
    Step(_bound_by_pieces, _PIECES_SHARE),
    Step(_solve_windows_between_present_ends),
)
_PAPER_WITH_HOMES = (Step(_solve_paper_model, always=True),)


def close_with_homes(incumbent: Incumbent, options: Options, clock: Clock) -> None:
    """Improve the routing and the bound of a problem on a line in which every qubit has a home, as time allows.

    The plan works on the busy part of the problem, without the qubits that only trade places with other idle ones.
    Whatever it finds is passed on to ``incumbent`` at once.
    """
    idle_cycles = IdleCycles(incumbent.problem)
    idle_cost = idle_cycles.swaps * incumbent.problem.aim.swap_cost

    busy_part = idle_cycles.busy
    busy_incumbent = Incumbent(busy_part.problem, incumbent.routing.project(busy_part.gates, busy_part.qubits))
    busy_incumbent.raise_bound(incumbent.lower_bound - idle_cost, incumbent.proof)
    busy_incumbent.require_swaps(counting_bound(busy_part.problem))

    def pass_on_progress() -> None:
        incumbent.offer(idle_cycles.join(busy_incumbent.routing))
        incumbent.raise_bound(busy_incumbent.lower_bound + idle_cost, busy_incumbent.proof)

    busy_incumbent.on_change = pass_on_progress
    if busy_incumbent.cost > 0:
        plan = _PAPER_WITH_HOMES if options.formulation == "paper" else _ILP_WITH_HOMES
        with Worker() as worker, surviving_failure(clock):
            follow(plan, LineTask(busy_incumbent, options, worker), clock)

    pass_on_progress()
    incumbent.proof = busy_incumbent.proof
