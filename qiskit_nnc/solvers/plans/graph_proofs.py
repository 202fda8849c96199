"""The steps that prove a routing on a graph optimal, or bound the optimum, and the work that each gets."""

from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.graph.arrays import graph_of
from qiskit_nnc.solvers.graph.bounds.counting import WORK_PER_GATE, counting_bound
from qiskit_nnc.solvers.graph.bounds.pieces import raise_by_pieces
from qiskit_nnc.solvers.graph.sat import formula_size, prove_with_sat
from qiskit_nnc.solvers.graph.search.instance import participants
from qiskit_nnc.solvers.graph.search.race import race
from qiskit_nnc.solvers.graph.search.run import Ground
from qiskit_nnc.solvers.graph.search.warmup import SEARCH_KERNELS
from qiskit_nnc.solvers.shared.clock import MILLISECOND, Clock
from qiskit_nnc.solvers.shared.incumbent import Incumbent
from qiskit_nnc.solvers.shared.wires import WINDOW, largest_group, wires_of

_GATES_COUNTED_AT_ONCE = 1000
_LEAST_WORK = 2 * MILLISECOND  # for a search to be worth setting up
_LEAST_WORK_PER_GATE = 4000  # on four qubits; see _may_finish
_SYMMETRY_WORK = 500  # for each pair of places: a graph's symmetries are sought only with that much left
_FEW_SWAPS = 4  # with no more, the search can succeed on a circuit of any width
_WIDEST_PROBED = 9

_FIRST_SEARCH_SHARE, _FIRST_SEARCH_CAP = 1 / 10, 100 * MILLISECOND
_COUNTING_SHARE = 1 / 10
_PIECES_SHARE, _PIECES_CAP_PER_GATE = 1 / 5, 2 * MILLISECOND
_SAT_SHARE = 1 / 2
_SAT_NARROWEST, _SAT_MOST_SWAPS, _SAT_MOST_GATES = 7, 10, 3000


def bound_by_counting(incumbent: Incumbent) -> None:
    """A first lower bound, in a few milliseconds and with nothing compiled."""
    if not incumbent.proved:
        incumbent.require_swaps(counting_bound(incumbent.problem, _GATES_COUNTED_AT_ONCE))


def probe(incumbent: Incumbent, clock: Clock, memory: int, work: int) -> None:
    """A short search, which is skipped where it has no chance."""
    if _is_open(incumbent, clock) and _may_finish(incumbent, work):
        race(incumbent, _prepare(incumbent.problem, clock), clock, memory, work, rough=True)


def prove(incumbent: Incumbent, clock: Clock, memory: int, work: int) -> None:
    """Counting, a short search, pieces, SAT and the full search. Each leaves what it cannot use on the clock."""
    problem, stop_at = incumbent.problem, clock.left - work
    if _is_open(incumbent, clock):
        _count_further(incumbent, clock, int(_COUNTING_SHARE * work))
    if not _is_open(incumbent, clock) or work < _LEAST_WORK:
        return
    probe(incumbent, clock, memory, min(int(_FIRST_SEARCH_SHARE * work), _FIRST_SEARCH_CAP))
    if not _is_open(incumbent, clock):
        return
    ground = _prepare(problem, clock)
    pieces_work = min(int(_PIECES_SHARE * work), _PIECES_CAP_PER_GATE * problem.num_gates)
    raise_by_pieces(incumbent, ground.relaxed_board, clock, memory, pieces_work)
    sat_work = int(_SAT_SHARE * (clock.left - stop_at))
    if _is_open(incumbent, clock) and _suits_sat(incumbent, memory, sat_work):
        prove_with_sat(incumbent, ground, clock, sat_work)
    if _is_open(incumbent, clock) and clock.left - stop_at >= _LEAST_WORK_PER_GATE * problem.num_gates:
        race(incumbent, ground, clock, memory, clock.left - stop_at)


def _is_open(incumbent: Incumbent, clock: Clock) -> bool:
    return not (incumbent.proved or clock.expired())


def _prepare(problem: Problem, clock: Clock) -> Ground:
    SEARCH_KERNELS.load(clock)
    graph = graph_of(problem)
    if clock.left < _SYMMETRY_WORK * graph.num_places**2:
        return Ground.plain(graph)
    return Ground.symmetric(graph, len(participants(problem)))


def _may_finish(incumbent: Incumbent, work: int) -> bool:
    """A hopeful forecast: the work for each gate doubles with each qubit, unless SWAPs are very few."""
    width = len(participants(incumbent.problem))
    if incumbent.routing.swaps <= _FEW_SWAPS:
        width = min(width, 4)
    needed = _LEAST_WORK_PER_GATE * incumbent.problem.num_gates * 2 ** (min(width, _WIDEST_PROBED) - 4)
    return width <= _WIDEST_PROBED and work >= max(_LEAST_WORK, needed)


def _count_further(incumbent: Incumbent, clock: Clock, work: int) -> None:
    most_gates = min(incumbent.problem.num_gates, work // WORK_PER_GATE)
    if most_gates > _GATES_COUNTED_AT_ONCE:
        incumbent.require_swaps(counting_bound(incumbent.problem, most_gates))
        clock.left -= WORK_PER_GATE * most_gates


def _suits_sat(incumbent: Incumbent, memory: int, work: int) -> bool:
    problem, swaps = incumbent.problem, incumbent.routing.swaps
    if swaps > _SAT_MOST_SWAPS or problem.num_gates > _SAT_MOST_GATES or len(participants(problem)) < _SAT_NARROWEST:
        return False
    if largest_group(wires_of(problem)) > WINDOW:  # the order between two groups takes a clause for each pair
        return False
    writing, size = formula_size(problem, swaps)
    return 2 * writing <= work and 2 * size <= memory
