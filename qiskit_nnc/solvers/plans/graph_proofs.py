"""The steps that prove a routing on a graph optimal, or bound the optimum, and the work that each gets."""

import math

from qiskit_nnc.model.interactions import distinct_pairs
from qiskit_nnc.model.problem import Problem, graph_of
from qiskit_nnc.solvers.dependencies.wires import WINDOW, largest_group, wires_of
from qiskit_nnc.solvers.graph.bounds.counting import WORK_PER_GATE, counting_bound
from qiskit_nnc.solvers.graph.bounds.pieces import raise_by_pieces
from qiskit_nnc.solvers.graph.sat import formula_size, prove_with_sat
from qiskit_nnc.solvers.graph.search.instance import participants
from qiskit_nnc.solvers.graph.search.race import race
from qiskit_nnc.solvers.graph.search.run import Ground
from qiskit_nnc.solvers.graph.search.warmup import SEARCH_KERNELS
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import MILLISECOND, UNLIMITED, Allowance, Clock

_GATES_COUNTED_AT_ONCE = 1000
_SYMMETRY_WORK = 500  # for each pair of places: a graph's symmetries are sought only with that much left

_LEAST_WORK = 2 * MILLISECOND  # for a search to be worth setting up
_LEAST_WORK_PER_GATE = 250  # times the square of the number of qubits
_MOST_GATES = 100_000  # reading a longer routing back, which nothing interrupts, could overrun the deadline
_WIDEST_PROBED = 9
_WIDEST_IF_SPARSE, _SPARSE_PAIRS = 12, 2.5  # with so few pairs for each qubit, as in an adder, width matters less
_FEW_SWAPS = 4  # with no more, a probe can succeed on a circuit of any width

_COUNTING_SHARE = 1 / 10
_PIECES_SHARE, _PIECES_CAP_PER_GATE = 1 / 5, 2 * MILLISECOND
_SEARCH_BEFORE_SAT_SHARE = 1 / 6  # where both apply, the search is most often the quicker
_SAT_SHARE = 1 / 2
_SAT_NARROWEST, _SAT_MOST_SWAPS, _SAT_MOST_GATES = 7, 10, 3000


def bound_by_counting(incumbent: Incumbent, *_: object) -> None:
    """A first lower bound, in a few milliseconds and with nothing compiled."""
    if not incumbent.proved:
        incumbent.require_swaps(counting_bound(incumbent.problem, _GATES_COUNTED_AT_ONCE))


def probe(incumbent: Incumbent, clock: Clock, memory: int, work: int) -> None:
    """A short search, which is skipped where it has no chance. It does not need a good incumbent."""
    if _is_open(incumbent, clock) and _may_search(incumbent.problem, work) and _is_small(incumbent):
        race(incumbent, _prepare(incumbent.problem, clock), clock, memory, work, rough=True)


def prove(incumbent: Incumbent, clock: Clock, memory: int, work: int) -> None:
    """Take the steps in turn, each with a share of the work that is left. What they cannot use stays on the clock."""
    allowance = Allowance(clock, work)
    for step in (_count_further, _solve_pieces, _try_sat, _search):
        if _is_open(incumbent, clock) and allowance.left >= _LEAST_WORK:
            step(incumbent, clock, memory, allowance.left)


def _count_further(incumbent: Incumbent, clock: Clock, _memory: int, work: int) -> None:
    most_gates = min(incumbent.problem.num_gates, int(_COUNTING_SHARE * work) // WORK_PER_GATE)
    if most_gates > _GATES_COUNTED_AT_ONCE:
        incumbent.require_swaps(counting_bound(incumbent.problem, most_gates))
        clock.spent += WORK_PER_GATE * most_gates


def _solve_pieces(incumbent: Incumbent, clock: Clock, memory: int, work: int) -> None:
    work = min(int(_PIECES_SHARE * work), _PIECES_CAP_PER_GATE * incumbent.problem.num_gates)
    raise_by_pieces(incumbent, _prepare(incumbent.problem, clock).relaxed_board, clock, memory, work)


def _try_sat(incumbent: Incumbent, clock: Clock, memory: int, work: int) -> None:
    if _suits_sat(incumbent, memory, int(_SAT_SHARE * work)):
        ground = _prepare(incumbent.problem, clock)
        race(incumbent, ground, clock, memory, int(_SEARCH_BEFORE_SAT_SHARE * work))
        if _is_open(incumbent, clock):
            prove_with_sat(incumbent, ground, clock, int(_SAT_SHARE * work))


def _search(incumbent: Incumbent, clock: Clock, memory: int, work: int) -> None:
    """With no time limit, only a proof or the memory limit ends it, and later steps keep their work."""
    spent, unhurried = clock.spent, clock.seconds == math.inf
    if _may_search(incumbent.problem, work):
        race(incumbent, _prepare(incumbent.problem, clock), clock, memory, UNLIMITED if unhurried else work)
    if unhurried:
        clock.spent = spent


def _is_open(incumbent: Incumbent, clock: Clock) -> bool:
    return not (incumbent.proved or clock.expired())


def _prepare(problem: Problem, clock: Clock) -> Ground:
    SEARCH_KERNELS.load(clock)
    graph = graph_of(problem)
    if clock.left < _SYMMETRY_WORK * graph.num_places**2:
        return Ground.plain(graph)
    return Ground.symmetric(graph, len(participants(problem)))


def _may_search(problem: Problem, work: int) -> bool:
    least = _LEAST_WORK_PER_GATE * problem.num_gates * len(participants(problem)) ** 2
    return problem.num_gates <= _MOST_GATES and work >= max(_LEAST_WORK, least)


def _is_small(incumbent: Incumbent) -> bool:
    width = len(participants(incumbent.problem))
    is_sparse = width <= _WIDEST_IF_SPARSE and len(distinct_pairs(incumbent.problem)) <= _SPARSE_PAIRS * width
    return width <= _WIDEST_PROBED or is_sparse or incumbent.routing.swaps <= _FEW_SWAPS


def _suits_sat(incumbent: Incumbent, memory: int, work: int) -> bool:
    problem, swaps = incumbent.problem, incumbent.routing.swaps
    if swaps > _SAT_MOST_SWAPS or problem.num_gates > _SAT_MOST_GATES or len(participants(problem)) < _SAT_NARROWEST:
        return False
    if largest_group(wires_of(problem)) > WINDOW:  # the order between two groups takes a clause for each pair
        return False
    writing, size = formula_size(problem, swaps)
    return 2 * writing <= work and 2 * size <= memory
