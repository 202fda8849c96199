"""Route a stretch of instructions that has no routing to do inside control flow."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from qiskit.circuit.library import SwapGate

from qiskit_nnc.model.check import checked_cost
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem, ints
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.solution import Solution, routing_of, verdict
from qiskit_nnc.solvers.driver import solve_problem
from qiskit_nnc.solvers.plans.line import is_quickly_proved
from qiskit_nnc.solvers.shared.clock import Clock
from qiskit_nnc.transpiler.reading.instructions import Instruction
from qiskit_nnc.transpiler.reading.problems import problem_of
from qiskit_nnc.transpiler.reading.units import Unit, units_of
from qiskit_nnc.transpiler.sabre.runner import Stage
from qiskit_nnc.transpiler.sabre.trials import SabreStart, sabre_start
from qiskit_nnc.transpiler.writing.bodies import Placed
from qiskit_nnc.transpiler.writing.schedule import schedule

_WRITE_SECONDS_PER_STEP = 4.5e-6
_READ_AND_WRITE_WORK_PER_STEP = 5000
_SABRE_WORK_PER_TRIAL_AND_SWAP = 5000


@dataclass(frozen=True)
class Routed:
    """A solved stretch. Qubit ``qubits[i]`` is the problem's qubit i."""

    units: list[Unit]
    qubits: Sequence[int]
    problem: Problem
    solution: Solution
    sabre: SabreStart | None

    @property
    def initial_order(self) -> list[int]:
        return [self.qubits[number] for number in self.solution.initial_order]

    def placed(self, place_of: dict[int, int]) -> Iterator[Placed]:
        """The routed operations. ``place_of`` follows the SWAPs."""
        swap = SwapGate()
        for step in schedule(self.units, routing_of(self.solution)):
            if isinstance(step, Unit):
                for instruction in step.instructions:
                    yield (
                        instruction.operation,
                        tuple([place_of[q] for q in instruction.qubits]),
                        instruction.clbits,
                    )
            else:
                a, b = self.qubits[step[0]], self.qubits[step[1]]
                places = place_of[b], place_of[a] = place_of[a], place_of[b]
                yield swap, places, ()


def route_straight(
    instructions: Sequence[Instruction],
    qubits: Sequence[int],
    line_of: Mapping[int, int],
    options: Options,
    clock: Clock,
    *,
    pinned: bool,
    final_order: Sequence[int] | None = None,
    stage: Stage | None = None,
) -> Routed:
    """Solve for ``qubits`` on a line; if ``pinned``, they start in that order.

    Args:
        line_of: for each qubit, which of several unjoined lines it is on.
        stage: where to run SABRE for a first incumbent, if at all.
    """
    units = units_of(instructions, options)
    number_of = {qubit: number for number, qubit in enumerate(qubits)}
    problem = problem_of(units, number_of, options)
    if pinned:
        end = None if final_order is None else ints([number_of[qubit] for qubit in final_order])
        problem = replace(problem, initial_order=ints(range(len(qubits))), final_order=end)
    sabre = None
    if stage is not None and not is_quickly_proved(problem, options, clock):
        sabre = sabre_start(problem, units, number_of, stage, options.seed32, clock)
        steps = len(instructions) + (sabre.swaps or 0)
        sabre_work = sabre.trials * (sabre.swaps or 0) * _SABRE_WORK_PER_TRIAL_AND_SWAP
        clock.left = max(clock.left // 5, clock.left - _READ_AND_WRITE_WORK_PER_STEP * steps - sabre_work)
        clock.reserve(min(_WRITE_SECONDS_PER_STEP * steps, clock.remaining / 3))
    solution = solve_problem(problem, options, clock, sabre.routing if sabre else None, ties=stage is not None)
    lines = np.array([line_of[qubit] for qubit in qubits])
    return Routed(units, qubits, problem, _keep_to_lines(problem, solution, lines), sabre)


def _keep_to_lines(problem: Problem, solution: Solution, line_of: np.ndarray) -> Solution:
    """Unjoined lines are solved as one. Dropping the SWAPs between them leaves every gate adjacent."""
    if len(set(line_of.tolist())) < 2:
        return solution
    order, steps = routing_of(solution).initial_order, routing_of(solution).steps
    routing = Routing(order[line_of[order].argsort(kind="stable")], steps[line_of[steps[:, 0]] == line_of[steps[:, 1]]])
    cost = checked_cost(problem, routing, solution.lower_bound)
    return replace(
        solution,
        swaps=routing.swaps,
        **verdict(cost, solution.lower_bound, solution.proof, solution.stopped),
        initial_order=tuple(routing.initial_order.tolist()),
        _routing=routing,
    )
