"""What a plan is, on any topology: a list of steps, each with its share of the work."""

import math
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Generic, TypeVar

from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import Clock
from qiskit_nnc.solvers.running.failures import surviving

_TABLE_SHARE = 0.75  # of the memory limit; the rest is for Python, Qiskit and the circuit


@dataclass
class Task:
    """What the steps of a plan work on. A subclass adds what they hand on to each other."""

    incumbent: Incumbent
    options: Options

    @property
    def problem(self) -> Problem:
        return self.incumbent.problem

    @property
    def memory(self) -> int:
        """The bytes that the engines' tables may take."""
        return int(_TABLE_SHARE * (self.options.memory_limit << 20))


T = TypeVar("T", bound=Task)


@dataclass(frozen=True)
class Share:
    """A fraction of the work that is left, up to the largest of the caps that are given."""

    fraction: float = 1
    cap: float = 0
    cap_per_gate: float = 0
    cap_per_gate_and_qubit: float = 0

    def __call__(self, problem: Problem, clock: Clock) -> int:
        per_gate = max(self.cap_per_gate, self.cap_per_gate_and_qubit * problem.num_qubits)
        cap = max(self.cap, per_gate * problem.num_gates) or math.inf
        return math.floor(min(self.fraction * clock.left, cap))


@dataclass(frozen=True)
class Step(Generic[T]):
    """One call of an engine or a bound.

    Attributes:
        run: takes the task, the clock, and the work that it may spend.
        share: gives that work.
        when: the step is skipped unless this holds when its turn comes.
        part: the step gets a clock of its own, for this fraction of the work and time that are left,
            and ``share`` is taken of that. For engines such as CBC, which heed only a deadline.
        always: the step runs even after a proof or the deadline.
    """

    run: Callable[[T, Clock, int], None]
    share: Callable[[Problem, Clock], int] = Share()
    when: Callable[[T], bool] = lambda _: True
    part: float | None = None
    always: bool = False

    @property
    def name(self) -> str:
        return self.run.__name__.strip("_")


def follow(plan: Iterable[Step[T]], task: T, clock: Clock) -> None:
    """Run the steps in turn, while the incumbent is unproved and there is time."""
    for step in plan:
        with surviving(step.name, clock):
            if step.when(task) and (step.always or not (task.incumbent.proved or clock.expired())):
                with nullcontext(clock) if step.part is None else clock.part(step.part) as own:
                    step.run(task, own, step.share(task.problem, own))
