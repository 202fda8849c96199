"""SABRE's part in routing a stretch: the first routing, and the depth and duration to stay near."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.interface import Clock, figures_of, on_best_places
from qiskit_nnc.transpiler.reading.instructions import Instruction, Kind, everything_in
from qiskit_nnc.transpiler.reading.stretch import Reading, Stretch
from qiskit_nnc.transpiler.sabre.setting import Arrival, Setting, graph_setting, line_setting
from qiskit_nnc.transpiler.sabre.trials import SabreStart, sabre_start

_MOST_OVER_SABRE = 1.1
_WRITE_SECONDS_PER_STEP, _MOST_WRITING_SHARE = 6e-6, 1 / 3
_READ_AND_WRITE_WORK_PER_STEP = 5000
_SABRE_WORK_PER_TRIAL_AND_SWAP = 5000
_LEAST_SOLVING_SHARE = 1 / 5


@dataclass(frozen=True)
class SabrePlan:
    """Asks for SABRE's routing as the first incumbent. ``device_line`` is the device in order, if it is a line."""

    arrival: Arrival
    device_line: Sequence[int] | None

    def key(self, is_seeded: bool) -> tuple[object, ...]:
        """What the start depends on. Without a seed, Qiskit's layout is a random one, and any other is as good."""
        arrival = self.arrival if is_seeded or self.arrival.pinned else replace(self.arrival, virtual_of=())
        return arrival, self.device_line

    def setting_for(self, problem: Problem, qubits: Sequence[int]) -> Setting:
        if isinstance(problem.topology, Graph):
            return graph_setting(self.arrival, problem, qubits, problem.topology)
        return line_setting(self.arrival, qubits, self.device_line)

    def run(self, stretch: Stretch, reading: Reading, seed: int, clock: Clock) -> tuple[Problem, SabreStart]:
        """The problem, with limits in its balance if it has one, and the start."""

        def start_on(problem: Problem) -> SabreStart:
            setting = self.setting_for(problem, stretch.qubits)
            return sabre_start(problem, reading.units, stretch.number_of, setting, seed, clock)

        problem = reading.problem
        start = start_on(problem)
        _pay_for(start, len(stretch.instructions), clock)
        if problem.aim.balance is None or start.own is None:
            return problem, start
        runs: list[tuple[Problem, Routing | None]] = [(problem, start.own)]
        if (
            isinstance(problem.topology, Graph)
            and stretch.device.is_dead.any()
            and _waits_for_measurements(stretch.instructions)
        ):
            whole = replace(problem, topology=stretch.device.whole)  # Qiskit's layout may lie across a dead coupler
            runs.append((whole, start_on(whole).own))
        # Qiskit moves SABRE's circuit to the places with the least error, which may be slower or faster.
        duration = min(figures_of(on, on_best_places(on, routing, clock)).duration for on, routing in runs if routing)
        most_depth = int(_MOST_OVER_SABRE * figures_of(problem, start.own).depth)
        aim = problem.aim.with_limits(most_depth=most_depth, most_duration=_MOST_OVER_SABRE * duration)
        return replace(problem, aim=aim), start


def _pay_for(sabre: SabreStart, num_instructions: int, clock: Clock) -> None:
    """Take reading and SABRE off the planned work, and keep time for writing."""
    steps, swaps = num_instructions + sabre.routing.swaps, sabre.swaps or 0
    work = _READ_AND_WRITE_WORK_PER_STEP * steps + _SABRE_WORK_PER_TRIAL_AND_SWAP * sabre.trials * swaps
    clock.spent += min(work, int((1 - _LEAST_SOLVING_SHARE) * clock.left))
    clock.reserve(min(_WRITE_SECONDS_PER_STEP * steps, _MOST_WRITING_SHARE * clock.remaining))


def _waits_for_measurements(instructions: Sequence[Instruction]) -> bool:
    """Whether a gate follows a measurement or reset. These are so slow that a detour can double the duration."""
    slow: set[int] = set()
    for instruction in everything_in(instructions):
        if instruction.kind is Kind.GATE and not slow.isdisjoint(instruction.qubits):
            return True
        if instruction.is_measurement or instruction.operation.name == "reset":
            slow.update(instruction.qubits)
    return False
