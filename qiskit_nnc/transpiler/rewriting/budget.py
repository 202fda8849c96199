"""Share out the time and the work of rewriting.

Only the search has something to show when it is stopped early. What comes after it cannot be interrupted, or must be
finished for there to be any gain. So time is kept back for those steps, by these estimates of what they take.

*Work* is a deterministic count of effort, in which one unit is about a nanosecond.
"""

import numpy as np

from qiskit_nnc.solvers.interface import Clock, require_time
from qiskit_nnc.transpiler.rewriting.task import Task
from qiskit_nnc.transpiler.writing.phases import TRANSLATING_SECONDS_PER_OPERATION

# Turning the routed circuit into primitives.
_EXPANDING_SECONDS_PER_OPERATION = 5e-6

# Checking a rewritten circuit and putting it together, for each operation and each rotation of the routed one.
_CHECKING_SECONDS_PER_OPERATION = 10e-6
_CHECKING_SECONDS_PER_ROTATION = 25e-6

# Finding a circuit's figures, once it has been read.
_MEASURING_SECONDS_PER_OPERATION = 4e-6

# Writing the output DAG.
_WRITING_SECONDS_PER_OPERATION = 4e-6

# The check may run this far past the deadline, so that a late start does not cost all the gain.
_GRACE_SECONDS = 0.05

# A rewritten circuit has about this many operations for each that the routed one has.
_GROWTH_IN_OPERATIONS = 2

# The work of moving a rewritten circuit to better places: a share of the search's work, within two bounds.
_RELOCATION_SHARE = 0.05
_LEAST_RELOCATION_WORK = 3e6
_MOST_RELOCATION_WORK = 40e6


def begin(clock: Clock, num_operations: int) -> None:
    """Set the deadline for all of rewriting. Raises ``OutOfTimeError`` if there is too little time to be of use."""
    clock.reserve(_WRITING_SECONDS_PER_OPERATION * num_operations - _GRACE_SECONDS)
    least_seconds_per_operation = _EXPANDING_SECONDS_PER_OPERATION + _CHECKING_SECONDS_PER_OPERATION
    require_time(clock, least_seconds_per_operation * num_operations)


def limit_search(search_clock: Clock, task: Task, num_gates: int) -> None:
    """Set the deadline and the work of the search, for a routed circuit with so many two-qubit gates."""
    num_operations = len(task.segments.operations)
    num_rotations = len(task.segments.angles)

    search_clock.reserve(_GRACE_SECONDS + _CHECKING_SECONDS_PER_OPERATION * num_operations)
    search_clock.reserve(_CHECKING_SECONDS_PER_ROTATION * num_rotations)
    has_symbolic_angles = np.isnan(task.segments.numeric_angles).any()
    if has_symbolic_angles:
        # The rewritten circuit may then have to be translated before the pass returns.
        search_clock.reserve(_GROWTH_IN_OPERATIONS * TRANSLATING_SECONDS_PER_OPERATION * num_operations)

    search_clock.limit_work(task.preset.rewriting_work(num_rotations, num_gates))


def require_time_to_measure(clock: Clock, num_operations: int) -> None:
    """Raise ``OutOfTimeError`` unless a circuit's figures can be found before the deadline."""
    require_time(clock, _MEASURING_SECONDS_PER_OPERATION * num_operations)


def relocation_work(search_clock: Clock) -> int:
    """The work for moving the result of a search to better places."""
    return int(np.clip(_RELOCATION_SHARE * search_clock.work, _LEAST_RELOCATION_WORK, _MOST_RELOCATION_WORK))
