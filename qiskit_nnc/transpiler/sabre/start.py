"""SABRE's part in routing a circuit: it gives the first routing, and the depth and duration to stay near.

The second matters only where routings rank by a ``Balance`` of gates, depth and errors. The result should then not be
much deeper or slower than what Qiskit would have given.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.interface import Clock, figures_of, on_best_places
from qiskit_nnc.transpiler.reading.instructions import Instruction, Kind, everything_in
from qiskit_nnc.transpiler.reading.stretch import Reading, Stretch
from qiskit_nnc.transpiler.sabre.runner import Sabre
from qiskit_nnc.transpiler.sabre.setting import Arrival, graph_setting, line_setting
from qiskit_nnc.transpiler.sabre.trials import SabreStart, sabre_start

# A balance's limits on depth and duration are so many times those of SABRE's routing.
_MOST_OVER_SABRE = 1.1

# The work that is charged for reading and writing each instruction or SWAP, and for each SWAP in each of SABRE's
# trials. A unit of work is about a nanosecond.
_READING_AND_WRITING_WORK_PER_STEP = 5000
_SABRE_WORK_PER_TRIAL_AND_SWAP = 5000
# However much that comes to, the solvers keep this share of the work.
_LEAST_SOLVING_SHARE = 1 / 5

# The seconds that are kept back to write each instruction or SWAP, and the most that they may take of the time left.
_WRITING_SECONDS_PER_STEP = 6e-6
_MOST_WRITING_SHARE = 1 / 3


class StartedProblem(NamedTuple):
    """A problem, with SABRE's limits in its balance if it has one, and the routing from which to start on it."""

    problem: Problem
    start: SabreStart


@dataclass(frozen=True)
class SabrePlan:
    """A request to take SABRE's routing as the first incumbent, with what SABRE must know beside the problem.

    Attributes:
        arrival: how the circuit reached the routing pass.
        device_line: the device's places in order, if it is a line.
    """

    arrival: Arrival
    device_line: Sequence[int] | None

    def key(self, is_seeded: bool) -> tuple[object, ...]:
        """What of this plan the start depends on, for the key under which a solution is reused.

        Without a seed, Qiskit's layout is a random one, and any other is as good. So it is left out unless pinned.
        """
        arrival = self.arrival
        if not is_seeded and not arrival.pinned:
            arrival = replace(arrival, virtual_of=())
        return arrival, self.device_line

    def run(self, stretch: Stretch, reading: Reading, seed: int, clock: Clock) -> StartedProblem:
        """Run as much of SABRE as fits the time. This also charges the clock, and keeps back time for writing."""
        problem = reading.problem
        start = sabre_start(self._sabre_for(stretch, reading, seed), clock)
        _charge_for(start, len(stretch.instructions), clock)
        if problem.aim.balance is None or start.sabres_routing is None:
            return StartedProblem(problem, start)

        figures = figures_of(problem, start.sabres_routing)
        if start.fits_on_arrival and self.arrival.has_layout:
            duration = figures.duration  # Qiskit leaves such a circuit where it is.
        else:
            duration = self._sabres_duration(start.sabres_routing, stretch, reading, seed, clock)
        aim = problem.aim.with_limits(
            most_depth=int(_MOST_OVER_SABRE * figures.depth),
            most_duration=_MOST_OVER_SABRE * duration,
        )
        return StartedProblem(replace(problem, aim=aim), start)

    def _sabre_for(self, stretch: Stretch, reading: Reading, seed: int) -> Sabre:
        """Set SABRE up for a reading's problem."""
        problem = reading.problem
        if isinstance(problem.topology, Graph):
            setting = graph_setting(self.arrival, problem, stretch.qubits, problem.topology)
        else:
            setting = line_setting(self.arrival, stretch.qubits, self.device_line)

        without_commutation = replace(problem, groups=None)  # SABRE keeps the gates on each qubit in sequence.
        return Sabre(without_commutation, reading.units, stretch.number_of, setting, seed)

    def _sabres_duration(self, routing: Routing, stretch: Stretch, reading: Reading, seed: int, clock: Clock) -> float:
        """The duration of the circuit that Qiskit would give, where ``routing`` is SABRE's for the reading's problem.

        Qiskit's layout may lie across a dead coupler, which that problem has to go round. Where such a detour can cost
        much time, SABRE also runs with the dead couplers, and the shorter duration counts.
        """
        if not _detours_may_be_slow(reading.problem, stretch):
            return _duration_on_best_places(reading.problem, routing, clock)

        on_all_couplers = replace(reading.problem, topology=stretch.device.whole)
        sabre = self._sabre_for(stretch, replace(reading, problem=on_all_couplers), seed)
        direct_routing = sabre_start(sabre, clock).sabres_routing

        duration = _duration_on_best_places(reading.problem, routing, clock)
        if direct_routing is None:
            return duration
        return min(duration, _duration_on_best_places(on_all_couplers, direct_routing, clock))


def _charge_for(start: SabreStart, num_instructions: int, clock: Clock) -> None:
    """Take reading, writing and SABRE off the clock's planned work, and keep back time for writing."""
    num_steps = num_instructions + start.routing.swaps
    sabre_work = _SABRE_WORK_PER_TRIAL_AND_SWAP * start.trials * (start.swaps or 0)
    work = _READING_AND_WRITING_WORK_PER_STEP * num_steps + sabre_work
    most_work = int((1 - _LEAST_SOLVING_SHARE) * clock.left)
    clock.spent += min(work, most_work)

    clock.reserve(min(_WRITING_SECONDS_PER_STEP * num_steps, _MOST_WRITING_SHARE * clock.remaining))


def _duration_on_best_places(problem: Problem, routing: Routing, clock: Clock) -> float:
    """A routing's duration on the places with the least error, to which Qiskit moves it. They may be slow or fast."""
    return figures_of(problem, on_best_places(problem, routing, clock)).duration


def _detours_may_be_slow(problem: Problem, stretch: Stretch) -> bool:
    """Whether the problem is on a device with dead couplers, and going round one could double the duration."""
    if not isinstance(problem.topology, Graph) or not stretch.device.is_dead.any():
        return False
    return _waits_for_measurements(stretch.instructions)


def _waits_for_measurements(instructions: Sequence[Instruction]) -> bool:
    """Whether a two-qubit gate follows a measurement or a reset, which take far longer than any gate."""
    measured: set[int] = set()
    for instruction in everything_in(instructions):
        if instruction.kind is Kind.GATE and not measured.isdisjoint(instruction.qubits):
            return True
        if instruction.is_measurement or instruction.operation.name == "reset":
            measured.update(instruction.qubits)
    return False
