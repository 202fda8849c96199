"""The fourth step: replace the routed circuit by an equal one with fewer two-qubit gates."""

from dataclasses import replace

from qiskit_nnc.solvers.interface import surviving
from qiskit_nnc.transpiler.steps.job import Attempt, Outcome
from qiskit_nnc.transpiler.writing.reports import Report
from qiskit_nnc.transpiler.writing.result import Result


def rewrite(attempt: Attempt, routed: Result, report: Report) -> Outcome:
    """Rewrite a routed circuit, if the attempt asks for that and a better one is found in time.

    If rewriting fails, there is a warning, and the routed circuit is returned.
    """
    if attempt.rewriting_preset is None:
        return Outcome(routed, report, routed)

    # This is imported only now, so that a call that only routes does not wait for it.
    from qiskit_nnc.transpiler.rewriting.rewriter import rewritten_if_better

    job = attempt.job
    routed = replace(routed, operations=list(routed.operations))  # they may be needed again after rewriting
    result = routed
    with surviving("rewriting", job.clock):
        result = rewritten_if_better(
            routed, attempt.rewriting_preset, job.clock, may_move=job.may_move, read_afterwards=job.read_afterwards
        )
    return Outcome(result, report, routed)
