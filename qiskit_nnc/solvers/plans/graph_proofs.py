"""The steps that prove a routing on a graph optimal, or bound the optimum, and the work that each gets.

The plans in ``graph`` call three of them, from the cheapest to the dearest: ``bound_by_counting`` at once, ``probe``
after the first heuristics, and ``prove`` near the end. Each takes the incumbent, the clock, the memory in bytes and its
work, and tells the incumbent what it finds.

The *incumbent* holds the best routing and the best lower bound so far. *Work* is a deterministic count of effort, in
which one unit is about a nanosecond.
"""

import math

from qiskit_nnc.model.interactions import distinct_pairs
from qiskit_nnc.model.problem import Problem, graph_of
from qiskit_nnc.solvers.dependencies.wires import WINDOW, largest_group, wires_of
from qiskit_nnc.solvers.graph.bounds.counting import WORK_PER_GATE, counting_bound
from qiskit_nnc.solvers.graph.bounds.pieces import raise_by_pieces
from qiskit_nnc.solvers.graph.sat import formula_size, prove_with_sat
from qiskit_nnc.solvers.graph.search.instance import participants
from qiskit_nnc.solvers.graph.search.race import Resources, race
from qiskit_nnc.solvers.graph.search.run import Ground
from qiskit_nnc.solvers.graph.search.warmup import SEARCH_KERNELS
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import MILLISECOND, UNLIMITED, Allowance, Clock

# The first bound looks at no more gates than this, so that it takes only a moment.
_GATES_COUNTED_AT_ONCE = 1000
# A graph's symmetries are sought only if the clock has this much work left for each pair of places.
_SYMMETRY_WORK = 500

# With less work, a step is not worth setting up.
_LEAST_WORK = 2 * MILLISECOND
# A search needs at least this much work for each gate, times the square of the number of qubits.
_LEAST_WORK_PER_GATE = 250
# No longer circuit is searched. Reading its routing back, which nothing interrupts, could overrun the deadline.
_MOST_GATES = 100_000

# The *probe* is a short try of the exact search. It takes any circuit with up to this many qubits.
_WIDEST_PROBED = 9
# It takes up to this many qubits if the circuit is sparse, as an adder is, since width then matters less. A circuit is
# sparse if its gates are on at most ``_SPARSE_PAIRS_PER_QUBIT`` distinct pairs for each qubit.
_WIDEST_IF_SPARSE = 12
_SPARSE_PAIRS_PER_QUBIT = 2.5
# If the incumbent has no more SWAPs than this, the probe can succeed on a circuit of any width.
_FEW_SWAPS = 4

# Each step of ``prove`` gets this share of the work that is left when it begins.
_COUNTING_SHARE = 1 / 10
_PIECES_SHARE = 1 / 5
_SAT_SHARE = 1 / 2
# Where SAT applies, the search is still most often the quicker, so it first gets this share.
_SEARCH_BEFORE_SAT_SHARE = 1 / 6
# The pieces get no more work than this for each gate.
_PIECES_CAP_PER_GATE = 2 * MILLISECOND

# SAT is tried only within these limits on the circuit's qubits, the incumbent's SWAPs and the circuit's gates.
_SAT_FEWEST_QUBITS = 7
_SAT_MOST_SWAPS = 10
_SAT_MOST_GATES = 3000
# It needs this many times the work and the memory that it takes to write the formula down.
_SAT_HEADROOM = 2


def bound_by_counting(incumbent: Incumbent, *_: object) -> None:
    """Give the incumbent a first lower bound. That takes a few milliseconds, so it needs no clock, memory or work."""
    if not incumbent.proved:
        incumbent.require_swaps(counting_bound(incumbent.problem, _GATES_COUNTED_AT_ONCE))


def probe(incumbent: Incumbent, clock: Clock, memory: int, work: int) -> None:
    """Run a short search, unless it has no chance. It does not need a good incumbent."""
    if _should_go_on(incumbent, clock) and _may_search(incumbent.problem, work) and _suits_probe(incumbent):
        ground = _prepare_search(incumbent.problem, clock)
        race(incumbent, ground, clock, Resources(memory, work), is_cutoff_rough=True)


def prove(incumbent: Incumbent, clock: Clock, memory: int, work: int) -> None:
    """Try the bounds and the exact engines in turn, until one gives a proof.

    Each gets a share of the work that is left. What they cannot use stays on the clock.
    """
    allowance = Allowance(clock, work)
    for step in (_count_further, _solve_pieces, _try_sat, _search):
        if _should_go_on(incumbent, clock) and allowance.left >= _LEAST_WORK:
            step(incumbent, clock, memory, allowance.left)


def _count_further(incumbent: Incumbent, clock: Clock, _memory: int, work: int) -> None:
    """Work the counting bounds out again, if the work allows more gates than ``bound_by_counting`` looked at."""
    affordable_gates = int(_COUNTING_SHARE * work) // WORK_PER_GATE
    num_gates = min(incumbent.problem.num_gates, affordable_gates)
    if num_gates > _GATES_COUNTED_AT_ONCE:
        incumbent.require_swaps(counting_bound(incumbent.problem, num_gates))
        clock.spent += WORK_PER_GATE * num_gates


def _solve_pieces(incumbent: Incumbent, clock: Clock, memory: int, work: int) -> None:
    """Raise the bound by solving parts of the circuit exactly."""
    pieces_work = min(int(_PIECES_SHARE * work), _PIECES_CAP_PER_GATE * incumbent.problem.num_gates)
    ground = _prepare_search(incumbent.problem, clock)
    raise_by_pieces(incumbent, ground.relaxed_board, clock, memory, pieces_work)


def _try_sat(incumbent: Incumbent, clock: Clock, memory: int, work: int) -> None:
    """If the problem suits SAT, run a short search, and then SAT unless the search gave a proof."""
    sat_work = int(_SAT_SHARE * work)
    if not _suits_sat(incumbent, memory, sat_work):
        return

    ground = _prepare_search(incumbent.problem, clock)
    race(incumbent, ground, clock, Resources(memory, int(_SEARCH_BEFORE_SAT_SHARE * work)))
    if _should_go_on(incumbent, clock):
        prove_with_sat(incumbent, ground, clock, sat_work)


def _search(incumbent: Incumbent, clock: Clock, memory: int, work: int) -> None:
    """Run the search with all the work that is left.

    With no time limit, only a proof or the memory limit ends it. It is then not charged, so that the plan's later
    steps keep their work.
    """
    if not _may_search(incumbent.problem, work):
        return

    ground = _prepare_search(incumbent.problem, clock)
    if clock.seconds == math.inf:
        spent_before = clock.spent
        race(incumbent, ground, clock, Resources(memory, UNLIMITED))
        clock.spent = spent_before
    else:
        race(incumbent, ground, clock, Resources(memory, work))


def _should_go_on(incumbent: Incumbent, clock: Clock) -> bool:
    return not incumbent.proved and not clock.expired()


def _prepare_search(problem: Problem, clock: Clock) -> Ground:
    """Load the search's kernels and prepare the problem's graph, with symmetries if there is work enough for them."""
    SEARCH_KERNELS.load(clock)
    graph = graph_of(problem)
    if clock.left < _SYMMETRY_WORK * graph.num_places**2:
        return Ground.plain(graph)
    return Ground.symmetric(graph, len(participants(problem)))


def _may_search(problem: Problem, work: int) -> bool:
    """Return whether a search with this much work has any chance to finish."""
    least_work = _LEAST_WORK_PER_GATE * problem.num_gates * len(participants(problem)) ** 2
    return problem.num_gates <= _MOST_GATES and work >= max(_LEAST_WORK, least_work)


def _suits_probe(incumbent: Incumbent) -> bool:
    """Return whether a short search may succeed: the circuit is narrow, or sparse, or needs few SWAPs."""
    width = len(participants(incumbent.problem))
    if width <= _WIDEST_PROBED:
        return True
    if width <= _WIDEST_IF_SPARSE and len(distinct_pairs(incumbent.problem)) <= _SPARSE_PAIRS_PER_QUBIT * width:
        return True
    return incumbent.routing.swaps <= _FEW_SWAPS


def _suits_sat(incumbent: Incumbent, memory: int, work: int) -> bool:
    """Return whether the circuit is wide and needs few SWAPs, and its formula fits the work and the memory."""
    problem = incumbent.problem
    swaps = incumbent.routing.swaps
    if swaps > _SAT_MOST_SWAPS or problem.num_gates > _SAT_MOST_GATES:
        return False
    if len(participants(problem)) < _SAT_FEWEST_QUBITS:
        return False
    # A group is a run of gates that commute on a wire. The order between two groups takes a clause for each pair of
    # their gates, which is too many for large groups.
    if largest_group(wires_of(problem)) > WINDOW:
        return False

    formula_work, formula_memory = formula_size(problem, swaps)
    return _SAT_HEADROOM * formula_work <= work and _SAT_HEADROOM * formula_memory <= memory
