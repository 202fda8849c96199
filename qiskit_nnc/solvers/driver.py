"""Take a problem to a checked solution, by the plans for its topology.

``solve_problem`` is the main function, and ``start_clock`` makes its clock. The other public functions let the
transpiler prepare a first routing without knowing which engines will get the problem.

The *incumbent* is the best routing so far, with the best lower bound. The engines count both from the *floor* of the
problem's ``Aim``, which is a value of the objective that no routing is below. The floor is added back for the user.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.check import checked_cost
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.solution import Solution, verdict
from qiskit_nnc.model.topology import Graph, Line
from qiskit_nnc.solvers.compiling.groups import KernelGroup
from qiskit_nnc.solvers.kernels import first_kernels
from qiskit_nnc.solvers.plans import line
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.routings.progress import Reporter
from qiskit_nnc.solvers.running.clock import MILLISECOND, Clock
from qiskit_nnc.solvers.running.failures import surviving

_RESERVED_SHARE = 0.05
"""The share of the time limit that is kept back, for stopping the engines and writing the circuit."""

_MOST_RESERVED_SECONDS = 0.5
"""The cap on that share."""

_CHECK_SECONDS_PER_STEP = 1e-6
"""The further time that is kept back for checking the routing, for each of its steps (gates and SWAPs)."""

_MOST_STEPS_PER_GATE = 20
"""The final routing is expected to have at most this many steps for each gate, however long the first one is."""

_RELOCATION_WORK = 2 * MILLISECOND
"""The work that ``on_best_places`` spends by default."""

_ENGINE_BY_PROOF = {"bound": "search", "search": "search", "sat": "sat", "cbc": "ilp"}
"""The engine that is reported under ``engine="auto"``, for each kind of proof."""


class _Planner(Protocol):
    """What the module of plans for a topology provides. There are two: ``plans/line`` and ``plans/graph``."""

    KERNELS: KernelGroup

    def routing_from_swaps(self, problem: Problem, order: Ints | None, place_pairs: Ints) -> Routing:
        """Make these SWAPs from an order, then route what is left in the plainest way. With no order, any will do."""

    def first_incumbent(self, problem: Problem, start: Routing | None) -> Incumbent:
        """Return an incumbent at once, with a routing no worse than the start. This does not look at the clock."""

    def improve(self, incumbent: Incumbent, options: Options, clock: Clock, reporter: Reporter, ties: bool) -> None:
        """Improve the incumbent and the bound until they meet, or nothing more is in reach."""


class _Checked(NamedTuple):
    """A routing that has passed the check. Its cost and the bound are those that users see, with the aim's floor."""

    routing: Routing
    cost: int
    lower_bound: int
    proof: str


def start_clock(options: Options, started: float, on_graph: bool = False, rewrites: bool = False) -> Clock:
    """Return the clock for a call, and load the kernels that the call is likely to need.

    The two flags only say what to load now. Whatever else turns out to be needed is loaded then.

    Args:
        started: the value of ``time.monotonic`` when the call began.
        on_graph: whether the caller expects the engines for graphs to run. For depth they always do.
        rewrites: whether it expects to rewrite the circuit.
    """
    clock = Clock(options.time_limit, started)
    first_kernels(on_graph=on_graph or options.objective == "depth", rewrites=rewrites).load(clock)
    if options.time_limit is not None:
        clock.reserve(min(_RESERVED_SHARE * options.time_limit, _MOST_RESERVED_SECONDS))
    return clock


def solve_problem(
    problem: Problem, options: Options, clock: Clock, start: Routing | None = None, *, ties: bool = False
) -> Solution:
    """Return the best solution that the options and the clock allow.

    Args:
        start: a routing that keeps each qubit's gates in order. The result is never worse.
        ties: whether to spend a little time on choosing among routings with equally few SWAPs.
    """
    if options.engine_used == "ilp" and not isinstance(problem.topology, Line):
        raise ValueError(
            "the ILP routes on a line only, as the paper's model counts SWAPs by the qubits that change sides. "
            "Use topology='line', or another engine (under transpile, routing_method='nnc')."
        )

    planner = _planner_for(problem)
    planner.KERNELS.load(clock)
    incumbent = planner.first_incumbent(_as_planner_takes(problem), start)
    first_routing = incumbent.routing

    expected_steps = min(len(first_routing.steps), _MOST_STEPS_PER_GATE * problem.num_gates)
    clock.reserve(_CHECK_SECONDS_PER_STEP * expected_steps)
    floor = problem.aim.floor
    reporter = Reporter(options, clock, floor)
    with surviving("plan", clock):
        planner.improve(incumbent, options, clock, reporter, ties)

    result = _checked_result(problem, incumbent, first_routing, clock)
    reporter.update(result.cost - floor, result.lower_bound - floor)
    return Solution(
        swaps=result.routing.swaps,
        **verdict(result.cost, result.lower_bound, result.proof, clock.obstacle(incumbent.obstacle)),
        gate_order=options.gate_order,
        objective=options.objective,
        engine=_reported_engine(options, result),
        seconds=clock.elapsed,
        initial_order=tuple(result.routing.initial_order.tolist()),
        gate_sequence=tuple(result.routing.gate_sequence.tolist()),
        _routing=result.routing,
    )


def _checked_result(problem: Problem, incumbent: Incumbent, first_routing: Routing, clock: Clock) -> _Checked:
    """Check the incumbent's routing and bound. If they fail, warn and fall back on the first routing."""
    floor = problem.aim.floor
    with surviving("check", clock):
        lower_bound = floor + incumbent.lower_bound
        cost = checked_cost(problem, incumbent.routing, lower_bound)
        return _Checked(incumbent.routing, cost, lower_bound, incumbent.proof)

    # ``surviving`` turns a failed check into a warning, and only then is this reached.
    # Some engine was wrong, so none of their routings or bounds can be trusted.
    cost = checked_cost(problem, first_routing, floor)
    return _Checked(first_routing, cost, floor, "bound")


def _reported_engine(options: Options, result: _Checked) -> str:
    if options.engine_used != "auto":
        return options.engine_used
    if result.cost == result.lower_bound:
        return _ENGINE_BY_PROOF[result.proof]
    return "heuristic"


def _needs_graph_engines(problem: Problem) -> bool:
    """Tell whether a problem is on a graph, or asks for something that the line's own engines do not heed."""
    return not isinstance(problem.topology, Line) or problem.aim.heeds_depth or problem.ends.homes is not None


def _planner_for(problem: Problem) -> _Planner:
    if not _needs_graph_engines(problem):
        return line
    from qiskit_nnc.solvers.plans import graph  # only now, so that a call on a line does not wait for the import

    return graph


def _as_planner_takes(problem: Problem) -> Problem:
    """Return the problem, with a line turned into a ``Graph`` if it is to go to the engines for graphs."""
    if isinstance(problem.topology, Line) and _needs_graph_engines(problem):
        return replace(problem, topology=Graph.path(problem.num_qubits))
    return problem


def wants_a_start(problem: Problem, options: Options, clock: Clock) -> bool:
    """Tell whether a first routing from elsewhere is worth its time. This also loads the kernels that one needs."""
    _planner_for(problem).KERNELS.load(clock)
    if _needs_graph_engines(problem):
        return problem.num_gates > 0
    return not line.is_quickly_proved(problem, options, clock)


def routing_from_swaps(problem: Problem, order: Ints | None, place_pairs: ArrayLike = ()) -> Routing:
    """Return the routing that makes SWAPs on these pairs of places, and runs each gate as early as it can.

    For each gate that is left after the last SWAP, its qubits are then walked together.
    """
    swaps = ints(place_pairs).reshape(-1, 2)
    return _planner_for(problem).routing_from_swaps(_as_planner_takes(problem), order, swaps)


def quick_routing(problem: Problem, order: Ints) -> Routing:
    """Return a routing from an order, with next to no search.

    On a line that is one greedy pass. The plans for a graph begin with such a pass, so there the plainest will do.
    """
    if _needs_graph_engines(problem):
        return routing_from_swaps(problem, order)
    return line.quick_routing(problem, order)


def on_best_places(problem: Problem, routing: Routing, clock: Clock, work: int = _RELOCATION_WORK) -> Routing:
    """Move a routing as a whole to where a short search finds the least loss.

    The *loss* is the sum of -log(1 - error) over all that runs on the device.

    It is returned as it is if its start is pinned, if the device has no errors, or if no better places are found.
    """
    topology = problem.topology
    if isinstance(topology, Line) or topology.coupler_losses is None or problem.ends.start is not None:
        return routing
    from qiskit_nnc.solvers.graph.heuristic.starts import relocated

    search = partial(relocated, problem, routing, np.random.default_rng(0))
    (moved,) = clock.run([search], work)
    return moved or routing
