"""Give a routed circuit its global phase, in a form that stays quick to bind.

Qiskit never collects the terms of a symbolic phase. Each gate that a later stage translates or merges appends one more
number to it, and the time to bind grows faster than that length. A rewritten circuit has many such gates. So where its
phase is symbolic, it goes through those stages here, while the phase is still a number. Afterwards they find next to
nothing left to do.
"""

from collections.abc import Sequence

from qiskit.circuit import ParameterExpression
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import Target, TranspilerError

from qiskit_nnc.solvers.interface import Clock
from qiskit_nnc.transpiler.reading.instructions import is_labelled
from qiskit_nnc.transpiler.writing.later_stages import later_stages_for

TRANSLATING_SECONDS_PER_OPERATION = 12e-6
"""The time that ``translated_early`` is expected to take."""


def add_phase(dag: DAGCircuit, terms: Sequence[float | ParameterExpression]) -> None:
    """Add terms to the global phase. Qiskit would take minutes over two long sums, so they go in one at a time."""
    phase = dag.global_phase
    number = sum(term for term in terms if not isinstance(term, ParameterExpression))
    if number:
        phase = phase + number
    for term in terms:
        if isinstance(term, ParameterExpression):
            phase = phase + term
    dag.global_phase = phase


def is_symbolic_phase(dag: DAGCircuit, terms: Sequence[float | ParameterExpression]) -> bool:
    """Whether the global phase will have an unbound parameter once these terms are added."""
    return any(isinstance(term, ParameterExpression) for term in (dag.global_phase, *terms))


def translated_early(dag: DAGCircuit, target: Target, level: int, clock: Clock) -> DAGCircuit:
    """The circuit after Qiskit's translation and optimisation, which do not get to see its global phase.

    It is returned as it is if there is no time, or if it has labels, which the user's own passes may look for.
    """
    seconds = TRANSLATING_SECONDS_PER_OPERATION * sum(dag.count_ops().values())
    if _has_labelled_gates(dag) or not clock.has_time_for(seconds):
        return dag

    manager = later_stages_for(target, level)
    circuit = dag_to_circuit(dag, copy_operations=False)
    circuit.global_phase = 0.0
    try:
        translated = circuit_to_dag(manager.run(circuit), copy_operations=False)
    except TranspilerError:  # the real translation stage may be a plugin that can do more
        return dag

    added_phase = translated.global_phase
    translated.global_phase = dag.global_phase
    add_phase(translated, [added_phase])
    return translated


def _has_labelled_gates(dag: DAGCircuit) -> bool:
    return any(is_labelled(node.op) for node in dag.op_nodes(include_directives=False) if node.label is not None)
