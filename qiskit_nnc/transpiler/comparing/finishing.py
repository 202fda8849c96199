"""Run Qiskit's translation and optimisation on a routed circuit, only to count what comes out."""

from collections.abc import Collection, Iterable, Iterator

from qiskit.circuit import Barrier, QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PassManager

from qiskit_nnc.circuits.operation_names import NO_PULSE_NAMES
from qiskit_nnc.transpiler.comparing.standards import Counts
from qiskit_nnc.transpiler.placement.basis import STANDARD_GATES
from qiskit_nnc.transpiler.reading.pieces import STANDARD_CLASSES, key_of, parts_of
from qiskit_nnc.transpiler.writing.placed import Placed

# The number that stands in for an unbound angle. It is no special one.
_STAND_IN_ANGLE = 0.7

# The one-qubit operations that take no pulse.
_NO_PULSE = NO_PULSE_NAMES | {"measure", "reset", "delay"}

# These gates are rotations about Z if their first angle is 0, but for this rounding.
_GENERAL_GATES = ("u", "u3")
_ROUNDING = 1e-10


def without_symbols(operations: Iterable[Placed], native_names: Collection[str]) -> Iterator[Placed]:
    """Yield operations that finish with about the same counts as the given ones, but have no unbound angle.

    Translation adds unbound angles to the global phase. Qiskit can take minutes over that sum, and nothing could stop
    it. So each such angle gets a number, and barriers keep its gate from merging, as its symbol would have. A two-qubit
    gate that the device lacks is opened first, since its CX gates can still merge.
    """
    for placed in operations:
        key = key_of(placed.operation)
        if key is None or None not in key:
            yield placed
        elif len(placed.places) == 2 and placed.operation.name not in native_names:
            parts = parts_of(placed.operation.definition, placed.places)
            yield from without_symbols((Placed(*part) for part in parts), native_names)
        elif placed.places:
            params = [_STAND_IN_ANGLE if value is None else value for value in key[1:]]
            barrier = Placed(Barrier(len(placed.places)), placed.places)
            yield barrier
            yield Placed(STANDARD_CLASSES[placed.operation.name](*params), placed.places)
            yield barrier


def finished_counts(dag: DAGCircuit, later_stages: PassManager) -> Counts:
    """The figures that a routed circuit will have in the end. Raises ``TranspilerError`` if it cannot be translated."""
    circuit = dag_to_circuit(dag, copy_operations=False)
    circuit.global_phase = 0.0  # a long symbolic one would slow every step
    return counts_of(later_stages.run(circuit))


def counts_of(circuit: QuantumCircuit) -> Counts:
    """Count a circuit without control flow or unbound angles. All the long loops are Qiskit's own."""
    dag = circuit_to_dag(circuit, copy_operations=False)
    dag.remove_all_ops_named("barrier")
    whole_depth = dag.depth()

    pulses = 0
    for name, times in dag.count_ops().items():
        if _acts_on_two_qubits(dag, name):
            continue
        if name in _GENERAL_GATES:
            pulses += sum(1 for node in dag.named_nodes(name) if abs(node.params[0]) > _ROUNDING)
        elif name not in _NO_PULSE:
            pulses += times
        dag.remove_all_ops_named(name)
    return Counts(gates=dag.size(), two_qubit_depth=dag.depth(), whole_depth=whole_depth, pulses=pulses)


def _acts_on_two_qubits(dag: DAGCircuit, name: str) -> bool:
    if name in STANDARD_GATES:
        return STANDARD_GATES[name].num_qubits == 2
    return dag.named_nodes(name)[0].num_qubits == 2
