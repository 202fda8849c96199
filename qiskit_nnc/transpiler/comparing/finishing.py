"""Run Qiskit's translation and optimisation on a routed circuit, only to count what comes out."""

from qiskit.circuit import ParameterExpression, QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PassManager

from qiskit_nnc.transpiler.comparing.standards import Counts
from qiskit_nnc.transpiler.placement.basis import STANDARD_GATES

# The one-qubit operations that take no pulse.
_NO_PULSE = frozenset({"rz", "p", "u1", "z", "s", "sdg", "t", "tdg", "id", "measure", "reset", "delay"})

# These gates are rotations about Z if their first angle is 0, but for this rounding.
_GENERAL_GATES = ("u", "u3")
_ROUNDING = 1e-10


def finished_counts(dag: DAGCircuit, later_stages: PassManager) -> Counts:
    """The figures that a routed circuit will have in the end. Raises ``TranspilerError`` if it cannot be translated."""
    circuit = dag_to_circuit(dag, copy_operations=False)
    circuit.global_phase = 0.0  # a long symbolic one would slow every step
    return counts_of(later_stages.run(circuit))


def counts_of(circuit: QuantumCircuit) -> Counts:
    """Count a circuit without control flow. All the long loops are Qiskit's own."""
    dag = circuit_to_dag(circuit, copy_operations=False)
    dag.remove_all_ops_named("barrier")
    whole_depth = dag.depth()

    pulses = 0
    for name, count in dag.count_ops().items():
        if _acts_on_two_qubits(dag, name):
            continue
        if name in _GENERAL_GATES:
            pulses += sum(1 for node in dag.named_nodes(name) if _is_nonzero(node.params[0]))
        elif name not in _NO_PULSE:
            pulses += count
        dag.remove_all_ops_named(name)
    return Counts(gates=dag.size(), two_qubit_depth=dag.depth(), whole_depth=whole_depth, pulses=pulses)


def _acts_on_two_qubits(dag: DAGCircuit, name: str) -> bool:
    if name in STANDARD_GATES:
        return STANDARD_GATES[name].num_qubits == 2
    return dag.named_nodes(name)[0].num_qubits == 2


def _is_nonzero(angle: float | ParameterExpression) -> bool:
    return isinstance(angle, ParameterExpression) or abs(angle) > _ROUNDING
