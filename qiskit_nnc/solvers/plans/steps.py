"""What a plan is, on any topology: a list of steps, each with its share of the work.

Work is the deterministic count of effort that a ``Clock`` keeps. One unit is about a nanosecond.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import Clock
from qiskit_nnc.solvers.running.failures import surviving

_BYTES_PER_MEBIBYTE = 2**20

_TABLE_SHARE = 0.75
"""The share of the memory limit that the engines' tables may take. The rest is for Python, Qiskit and the circuit."""


@dataclass
class Task:
    """What the steps of a plan work on. A subclass adds what the steps hand on to each other."""

    incumbent: Incumbent
    options: Options

    @property
    def problem(self) -> Problem:
        return self.incumbent.problem

    @property
    def memory(self) -> int:
        """The bytes that the engines' tables may take."""
        return int(_TABLE_SHARE * self.options.memory_limit * _BYTES_PER_MEBIBYTE)


T = TypeVar("T", bound=Task)


@dataclass(frozen=True)
class Share:
    """A rule for how much work a step gets: a fraction of the work that is left, up to a cap.

    The cap is the largest of the three below. If none is given, there is no cap.

    Attributes:
        fraction: the fraction of the work that is left when the step's turn comes.
        cap: a cap that is the same for every problem.
        cap_per_gate: a cap that is multiplied by the number of gates.
        cap_per_gate_and_qubit: a cap that is multiplied by the numbers of gates and of qubits.
    """

    fraction: float = 1
    cap: float = 0
    cap_per_gate: float = 0
    cap_per_gate_and_qubit: float = 0

    def __call__(self, problem: Problem, clock: Clock) -> int:
        """Return the work that a step gets now, on this problem."""
        cap_per_gate = max(self.cap_per_gate, self.cap_per_gate_and_qubit * problem.num_qubits)
        cap = max(self.cap, cap_per_gate * problem.num_gates)

        work = self.fraction * clock.left
        if cap > 0:
            work = min(work, cap)
        return math.floor(work)


def _in_any_case(_task: Task) -> bool:
    return True


@dataclass(frozen=True)
class Step(Generic[T]):
    """One call of an engine or of a lower bound, with the rules for when it runs and how much work it gets.

    Attributes:
        run: makes the call. It takes the task, the clock, and the work that it may spend.
        share: gives that work. By default it is all that is left.
        when: the step is skipped unless this holds when its turn comes.
        part: if given, the step gets a clock of its own, with this fraction of the work and time that are left, and
            ``share`` is taken of that. It is for engines such as CBC, which heed only a deadline.
        always: the step runs even after a proof or the deadline.
    """

    run: Callable[[T, Clock, int], None]
    share: Callable[[Problem, Clock], int] = Share()
    when: Callable[[T], bool] = _in_any_case
    part: float | None = None
    always: bool = False

    @property
    def name(self) -> str:
        """The name by which a warning calls this step if it fails."""
        return self.run.__name__.strip("_")


def follow(plan: Iterable[Step[T]], task: T, clock: Clock) -> None:
    """Run the steps in turn, while the incumbent is unproved and there is time.

    A step that fails is reported with a warning, and the plan goes on with the next.
    """
    for step in plan:
        with surviving(step.name, clock):
            if _is_due(step, task, clock):
                _run(step, task, clock)


def _is_due(step: Step[T], task: T, clock: Clock) -> bool:
    if not step.when(task):
        return False
    if step.always:
        return True
    return not task.incumbent.proved and not clock.expired()


def _run(step: Step[T], task: T, clock: Clock) -> None:
    if step.part is None:
        step.run(task, clock, step.share(task.problem, clock))
        return
    with clock.part(step.part) as step_clock:
        step.run(task, step_clock, step.share(task.problem, step_clock))
