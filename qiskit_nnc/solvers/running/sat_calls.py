"""Ask a SAT solver a question, a slice of work at a time, so that a meter can stop it."""

from typing import Any, NamedTuple

from qiskit_nnc.solvers.running.clock import Meter


class SatPace(NamedTuple):
    """How a solver's effort on one kind of formula is counted.

    Attributes:
        propagation_work: the work of one unit propagation.
        propagations_between_checks: the solver stops after so many, so that the meter can be checked.
    """

    propagation_work: int
    propagations_between_checks: int


def decide(solver: Any, assumptions: list[int], pace: SatPace, meter: Meter, reserve: int = 0) -> bool | None:
    """Whether the formula can be satisfied with these literals true, or ``None`` once only ``reserve`` work is left."""
    is_satisfiable = None
    while is_satisfiable is None and meter.left > reserve:
        propagations_before = solver.accum_stats()["propagations"]
        solver.prop_budget(pace.propagations_between_checks)
        is_satisfiable = solver.solve_limited(assumptions, expect_interrupt=True)
        propagations = solver.accum_stats()["propagations"] - propagations_before
        meter.charge(pace.propagation_work * propagations)
    return is_satisfiable
