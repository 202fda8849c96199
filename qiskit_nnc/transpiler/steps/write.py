"""The last step: build the output DAG, and leave its layouts and its report in the property set."""

from typing import Any

from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import PropertySet

from qiskit_nnc.solvers.interface import Clock
from qiskit_nnc.transpiler.reading.stretch import writes_out_swaps
from qiskit_nnc.transpiler.steps.job import Job, Outcome
from qiskit_nnc.transpiler.steps.read import ReadCircuit
from qiskit_nnc.transpiler.writing import layouts
from qiskit_nnc.transpiler.writing.joining import written_out_swaps
from qiskit_nnc.transpiler.writing.operations import Uses, append_operations
from qiskit_nnc.transpiler.writing.phases import add_phase, is_symbolic_phase, translated_early
from qiskit_nnc.transpiler.writing.result import Result


def write(circuit: ReadCircuit, outcome: Outcome, properties: PropertySet) -> DAGCircuit:
    """The DAG of an outcome. The report goes into its metadata as well as into ``properties``."""
    result = outcome.result

    dag = circuit.empty_dag
    uses_near_dead_parts = write_operations(dag, circuit.job, result)
    outcome.report.warn_of_dead_parts(circuit.job.device, uses_near_dead_parts)
    dag = _with_global_phase(dag, circuit, result)
    layouts.record(dag, result.start_of, result.end_of, properties)

    report = _final_report(outcome, circuit.job.clock)
    properties["nnc"] = report
    dag.metadata = {**circuit.metadata, "nnc": report}
    return dag


def write_operations(dag: DAGCircuit, job: Job, result: Result) -> Uses:
    """Append a result's operations to a DAG. Returns those that are on or beside a dead part of the device."""
    operations = result.operations
    if writes_out_swaps(job.preset, job.device):
        operations = written_out_swaps(operations)
    return append_operations(dag, operations, job.device)


def _with_global_phase(dag: DAGCircuit, circuit: ReadCircuit, result: Result) -> DAGCircuit:
    """The DAG with what decomposing and rewriting have added to its global phase.

    A rewritten circuit whose phase is symbolic is translated first. See ``writing/phases`` for the reason.
    """
    job = circuit.job
    block = circuit.block_as_written if result.has_closed_gates else job.block
    terms = [*block.phase_terms, *result.phase_terms]
    if result.has_whole_phase and is_symbolic_phase(dag, terms) and circuit.target is not None:
        dag = translated_early(dag, circuit.target, job.preset.level, job.clock)
    add_phase(dag, terms)
    return dag


def _final_report(outcome: Outcome, clock: Clock) -> dict[str, Any]:
    """The report as the user gets it. A failure in any attempt counts as the reason why there is no proof."""
    report = outcome.report
    result = outcome.result
    report.notes.extend(result.notes)
    if clock.has_failed and report.facts["stopped"] != "proved":
        report.facts["stopped"] = "solver_failure"
    return report.finished(clock.elapsed, result.loss, result.rewritten_gates)
