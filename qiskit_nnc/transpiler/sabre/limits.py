"""The depth and duration that a balanced routing should stay within: a little over those of SABRE's circuit."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.driver import on_best_places
from qiskit_nnc.solvers.shared.clock import Clock
from qiskit_nnc.solvers.shared.scoring import figures_of
from qiskit_nnc.transpiler.reading.instructions import Instruction, Kind, everything_in

_MOST_OVER_SABRE = 1.1


def with_limits(
    problem: Problem, own: Routing, clock: Clock, on_all_couplers: Callable[[], tuple[Problem, Routing | None]] | None
) -> Problem:
    """``own`` is SABRE's routing. ``on_all_couplers`` gives one for which dead couplers count as working."""
    runs = [(problem, own), *([on_all_couplers()] if on_all_couplers else [])]
    # Qiskit moves SABRE's circuit to the places with the least error, which may be slower or faster.
    duration = min(figures_of(on, on_best_places(on, routing, clock)).duration for on, routing in runs if routing)
    most_depth = int(_MOST_OVER_SABRE * figures_of(problem, own).depth)
    return replace(problem, most_depth=most_depth, most_duration=_MOST_OVER_SABRE * duration)


def waits_for_measurements(instructions: Sequence[Instruction]) -> bool:
    """Whether a gate follows a measurement or reset. These are so slow that a detour can double the duration."""
    slow: set[int] = set()
    for instruction in everything_in(instructions):
        if instruction.kind is Kind.GATE and not slow.isdisjoint(instruction.qubits):
            return True
        if instruction.is_measurement or instruction.operation.name == "reset":
            slow.update(instruction.qubits)
    return False
