"""The steps that take one circuit onto a device."""

from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import PropertySet

from qiskit_nnc.transpiler.effort.searches import best_outcome
from qiskit_nnc.transpiler.settings.request import Request
from qiskit_nnc.transpiler.steps.compare import compare
from qiskit_nnc.transpiler.steps.job import Attempt, Outcome
from qiskit_nnc.transpiler.steps.place import place
from qiskit_nnc.transpiler.steps.read import read
from qiskit_nnc.transpiler.steps.rewrite import rewrite
from qiskit_nnc.transpiler.steps.route import route
from qiskit_nnc.transpiler.steps.write import write


def route_circuit(dag: DAGCircuit, properties: PropertySet, request: Request) -> DAGCircuit:
    """Read, place, route, rewrite, compare and write one circuit. Its layouts and report are left in ``properties``.

    Placing, routing and rewriting are one *attempt*. Most circuits get a single one, but ``best_outcome`` may make a
    few with different effort, and keep the best.
    """
    circuit = read(dag, properties, request)

    def make_attempt(attempt: Attempt) -> Outcome:
        with attempt.time_for_routing() as job:
            placement = place(job)
            routed = route(job, placement)
        return rewrite(attempt, routed, job.report)

    outcome = best_outcome(circuit.job, make_attempt)
    outcome = compare(circuit, outcome)
    return write(circuit, outcome, properties)
