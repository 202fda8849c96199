"""Operations of every kind that has a price, random circuits of them, and what Qiskit makes of those."""

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import AnnotatedOperation, ControlModifier, Gate, InverseModifier, Parameter, PowerModifier
from qiskit.circuit.library import (
    LinearFunction,
    PauliEvolutionGate,
    PermutationGate,
    UnitaryGate,
    get_standard_gate_name_mapping,
)
from qiskit.quantum_info import SparsePauliOp, random_clifford, random_unitary

import qiskit_nnc
from tests.helpers import line

STANDARD = {name: gate for name, gate in get_standard_gate_name_mapping().items() if isinstance(gate, Gate)}
NAMES = {width: sorted(name for name, gate in STANDARD.items() if gate.num_qubits == width) for width in (1, 2, 3, 4)}
PARAMETERS = [Parameter("s"), Parameter("t")]
CX_BASIS = ["cx", "rz", "sx", "x"]


def angle(rng, symbolic):
    if rng.random() < symbolic:
        return rng.choice(PARAMETERS) * rng.uniform(0.5, 2)  # Qiskit's level 3 fails on parameters that cancel
    return rng.choice([np.pi, np.pi / 2, rng.uniform(0.1, 3), rng.uniform(-3, -0.1)])


def standard(rng, name, symbolic):
    """Each parameter is unbound with chance ``symbolic``."""
    return STANDARD[name].base_class(*[angle(rng, symbolic) for _ in STANDARD[name].params])


def sub_circuit(rng, symbolic):
    circuit = QuantumCircuit(2, global_phase=0.25)
    for width in rng.choices([1, 2], k=rng.randint(1, 6)):
        circuit.append(standard(rng, rng.choice(NAMES[width]), symbolic), rng.sample(range(2), width))
    if rng.random() < 0.5:
        return circuit.to_gate()
    if rng.random() < 0.5:
        circuit.barrier()
        circuit.h(0)
    return circuit.to_instruction()


def two_qubit_operation(rng, symbolic):
    """Half are standard gates, and the rest are of every other kind."""
    gate = standard(rng, rng.choice(NAMES[2]), symbolic)
    rotation = standard(rng, rng.choice(["rx", "ry", "rz", "p"]), symbolic)
    terms = rng.sample(["ZI", "IZ", "ZZ", "XX", "YY", "XZ", "IY"], rng.randint(1, 3))
    others = [
        lambda: sub_circuit(rng, symbolic),
        lambda: sub_circuit(rng, symbolic),
        lambda: random_clifford(2, seed=rng.randrange(1000)),
        lambda: UnitaryGate(random_unitary(4, seed=rng.randrange(1000))),
        lambda: rotation.control(ctrl_state=0, annotated=False),
        lambda: AnnotatedOperation(rotation, ControlModifier(1, rng.randrange(2))),
        lambda: AnnotatedOperation(gate, rng.choice([InverseModifier(), PowerModifier(2)])),
        lambda: PauliEvolutionGate(SparsePauliOp(terms), angle(rng, symbolic)),
        lambda: rng.choice([LinearFunction([[1, 1], [1, 0]]), PermutationGate([1, 0])]),
    ]
    return gate if rng.random() < 0.5 else rng.choice(others)()


def random_program(rng, size=14, unitary=False):
    """Four qubits, with many runs on one pair."""
    circuit, symbolic, pair = QuantumCircuit(4, 0 if unitary else 1), rng.choice([0, 0.5, 1]), [0, 1]
    kinds = ["two", "one", "gadget", "wide", "barrier"] + ([] if unitary else ["reset", "measure", "delay"])
    for kind in rng.choices(kinds, [16, 8, 3, 0.5, 2, 1, 1, 1][: len(kinds)], k=size):
        pair = rng.sample(pair if rng.random() < 0.3 else range(4), 2)
        if kind == "two":
            circuit.append(two_qubit_operation(rng, symbolic), pair)
        elif kind == "one":
            circuit.append(standard(rng, rng.choice(NAMES[1]), symbolic), pair[:1])
        elif kind == "gadget":
            circuit.cx(*pair)
            circuit.rz(angle(rng, symbolic), pair[1])
            circuit.cx(*pair)
        elif kind == "wide":
            circuit.append(standard(rng, rng.choice(NAMES[3]), symbolic), rng.sample(range(4), 3))
        elif kind == "barrier":
            circuit.barrier(rng.sample(range(4), rng.randint(1, 4)))
        else:
            getattr(circuit, kind)(*{"reset": [pair[0]], "measure": [pair[0], 0], "delay": [16, pair[0]]}[kind])
    return circuit


def bound(circuit):
    return circuit.assign_parameters(dict(zip(PARAMETERS, (0.4, 1.3), strict=True)), strict=False)


def priced(circuit, basis=CX_BASIS, level=2, initial_layout=None, **options):
    """The report of a whole ``transpile`` on a line, and the two-qubit gates in its output."""
    with qiskit_nnc.options(objective="two_qubit_gates", **options):
        routed = transpile(
            circuit,
            coupling_map=line(circuit.num_qubits),
            basis_gates=basis,
            optimization_level=level,
            routing_method="nnc",
            initial_layout=initial_layout,
            seed_transpiler=1,
        )
    return routed.metadata["nnc"], routed.count_ops().get(basis[0], 0)
