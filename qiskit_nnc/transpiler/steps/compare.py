"""The fifth step: make sure that the result is no worse than that of a plain ``transpile``; see ``comparing/``."""

from dataclasses import replace

from qiskit.transpiler import PassManager, Target, TranspilerError

from qiskit_nnc.solvers.interface import surviving
from qiskit_nnc.transpiler.comparing.finishing import finished_counts, without_symbols
from qiskit_nnc.transpiler.comparing.occasions import can_afford, is_in_doubt, may_compare
from qiskit_nnc.transpiler.comparing.plain import plain_result, with_least_errors
from qiskit_nnc.transpiler.comparing.standards import Counts, expense, is_no_worse
from qiskit_nnc.transpiler.steps.job import Outcome
from qiskit_nnc.transpiler.steps.read import ReadCircuit
from qiskit_nnc.transpiler.steps.write import write_operations
from qiskit_nnc.transpiler.writing.later_stages import later_stages_for
from qiskit_nnc.transpiler.writing.reports import PLAIN_WAS_BETTER
from qiskit_nnc.transpiler.writing.result import Result


def compare(circuit: ReadCircuit, outcome: Outcome) -> Outcome:
    """The outcome with the best of its rewritten circuit, its routing and Qiskit's own, if that is in doubt.

    If the comparison fails, there is a warning, and the outcome stays as it is.
    """
    job = circuit.job
    if circuit.target is None or not may_compare(job):
        return outcome

    result = replace(outcome.result, operations=list(outcome.result.operations))
    outcome = outcome._replace(result=result)
    if not is_in_doubt(job, outcome) or not can_afford(circuit, outcome):
        return outcome

    with surviving("comparison", job.clock):
        try:
            result = _best_when_finished(circuit, circuit.target, outcome)
        except TranspilerError:  # the real translation stage may be a plugin that can do more
            return outcome
    return outcome._replace(result=result)


def _best_when_finished(circuit: ReadCircuit, target: Target, outcome: Outcome) -> Result:
    """The best of our circuits that is no worse than Qiskit's. If there is none, Qiskit's, unless it cannot run."""
    job = circuit.job
    later_stages = later_stages_for(target, job.preset.level)
    plain = plain_result(replace(job, block=circuit.block_as_written), circuit.empty_dag, target)
    plain_counts = _counts_of(circuit, plain, later_stages)

    ours = [outcome.result]
    if outcome.result.rewritten_gates is not None:
        ours.append(outcome.routed)

    expense_of: dict[int, float] = {}
    for index, result in enumerate(ours):
        counts = _counts_of(circuit, result, later_stages)
        if is_no_worse(counts, plain_counts):
            expense_of[index] = expense(counts, result.loss)
    if expense_of:
        return ours[min(expense_of, key=expense_of.__getitem__)]

    moved = with_least_errors(job, plain)
    if moved is None:
        return outcome.result
    return replace(moved, rewritten_gates=plain_counts.gates, has_closed_gates=True, notes=(PLAIN_WAS_BETTER,))


def _counts_of(circuit: ReadCircuit, result: Result, later_stages: PassManager) -> Counts:
    dag = circuit.empty_dag.copy_empty_like()
    operations = without_symbols(result.operations, circuit.job.device.natives.calibration.operations)
    write_operations(dag, circuit.job, replace(result, operations=operations))
    return finished_counts(dag, later_stages)
