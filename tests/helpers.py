"""What the transpiler tests share: the two checks on a routed circuit, and an exact simulator."""

import json
from collections import defaultdict

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ClassicalRegister, Clbit, ControlFlowOp, Store
from qiskit.circuit.classical import expr
from qiskit.circuit.controlflow import CASE_DEFAULT
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap

from benchmarks.instances import circuit_of

PLUGINS = ["nnc", "nnc_ilp"]
TRIANGLE = [(0, 1), (1, 2), (0, 2)]


def line(num_qubits):
    return CouplingMap.from_line(num_qubits)


def triangle(num_qubits=3):
    return circuit_of(num_qubits, TRIANGLE)


def flattened(circuit, places=None):
    """Every instruction at any depth, with the device qubits that it acts on."""
    place_of = dict(zip(circuit.qubits, places or range(circuit.num_qubits), strict=True))
    for instruction in circuit.data:
        own = [place_of[qubit] for qubit in instruction.qubits]
        if isinstance(instruction.operation, ControlFlowOp):
            for block in instruction.operation.blocks:
                yield from flattened(block, own)
        else:
            yield instruction, own


def assert_allowed(routed, coupling_map):
    edges = {frozenset(edge) for edge in coupling_map.get_edges()}
    for instruction, places in flattened(routed):
        if len(places) > 1 and instruction.name not in ("barrier", "break_loop", "continue_loop"):
            assert frozenset(places) in edges, (instruction.name, places)
    report = json.loads(json.dumps(routed.metadata["nnc"]))
    assert report["lower_bound"] <= report["cost"]
    assert report["optimal"] == (report["lower_bound"] == report["cost"]) == (report["stopped"] == "proved")
    return report


def assert_routed(original, routed, coupling_map):
    """The device allows the circuit, and the operator is the same, phase included. Returns the report."""
    padded = QuantumCircuit(routed.num_qubits)
    padded.compose(original, range(original.num_qubits), inplace=True)
    assert np.allclose(Operator.from_circuit(routed).data, Operator(padded).data, atol=1e-6)
    return assert_allowed(routed, coupling_map)


def outcomes(circuit, keep):
    """Simulate every branch exactly: for each value of the clbits, the density matrix of qubits ``keep``."""
    used = sorted({place for i, places in flattened(circuit) for place in places if i.name not in _PASSIVE} | set(keep))
    axis_of = {bit: used.index(place) if place in used else None for place, bit in enumerate(circuit.qubits)}
    state = np.zeros((2,) * len(used), dtype=complex)
    state[(0,) * len(used)] = 1
    result = defaultdict(int)
    for final, memory, _ in _run(circuit, axis_of, {bit: bit for bit in circuit.clbits}, state, {}):
        matrix = np.moveaxis(final, [used.index(q) for q in keep], range(len(keep))).reshape(2 ** len(keep), -1)
        result[tuple(memory.get(bit, 0) for bit in circuit.clbits)] += matrix @ matrix.conj().T
    return result


def assert_same_outcomes(original, routed):
    """Equal probabilities, and equal final states where ``routed.layout`` says the qubits are."""
    expected = outcomes(original, list(range(original.num_qubits)))
    found = outcomes(routed, routed.layout.final_index_layout())
    for key in {*expected, *found}:
        assert np.allclose(expected[key], found[key], atol=1e-5), key


_PASSIVE = ("barrier", "delay", "break_loop", "continue_loop")


def _value(node, clbit_of, memory):
    if isinstance(node, tuple):
        return _value(node[0], clbit_of, memory) == node[1]
    if isinstance(node, Clbit):
        return memory.get(clbit_of.get(node, node), 0)
    if isinstance(node, ClassicalRegister):
        return sum(_value(bit, clbit_of, memory) << index for index, bit in enumerate(node))
    if isinstance(node, expr.Var):
        return memory[node] if node.standalone else _value(node.var, clbit_of, memory)
    if isinstance(node, expr.Value):
        return node.value
    if isinstance(node, expr.Cast):
        return bool(_value(node.operand, clbit_of, memory))
    if isinstance(node, expr.Unary):
        return not _value(node.operand, clbit_of, memory)
    left, right = (_value(side, clbit_of, memory) for side in (node.left, node.right))
    return {"BIT_XOR": left ^ right, "LOGIC_AND": left and right, "EQUAL": left == right}[node.op.name]


def _run(circuit, axis_of, clbit_of, state, memory):
    """The branches after a circuit, as (state, memory, the jump that ended it or None)."""
    running, jumped = [(state, memory)], []
    for instruction in circuit.data:
        axes, clbits = [axis_of[q] for q in instruction.qubits], [clbit_of[c] for c in instruction.clbits]
        after = [b for s, m in running for b in _step(instruction.operation, axes, clbits, clbit_of, s, m)]
        running = [(s, m) for s, m, jump in after if jump is None]
        jumped += [branch for branch in after if branch[2] is not None]
    return [(s, m, None) for s, m in running] + jumped


def _step(operation, axes, clbits, clbit_of, state, memory):
    def block(body, state, memory):
        inner = dict(zip(body.qubits, axes, strict=True)), dict(zip(body.clbits, clbits, strict=True))
        return _run(body, *inner, state, memory)

    name = operation.name
    if name in _PASSIVE:
        yield state, memory, name if name.endswith("_loop") else None
    elif isinstance(operation, Store):
        yield state, memory | {operation.lvalue: _value(operation.rvalue, clbit_of, memory)}, None
    elif name in ("measure", "reset"):
        for bit in (0, 1):
            part = np.zeros_like(state)
            np.moveaxis(part, axes[0], 0)[bit if name == "measure" else 0] = np.moveaxis(state, axes[0], 0)[bit]
            if np.linalg.norm(part) > 1e-7:
                yield part, memory | dict.fromkeys(clbits, bit), None
    elif name in ("for_loop", "while_loop"):
        running = [(state, memory)]
        for _ in operation.params[0] if name == "for_loop" else range(50):
            if name == "while_loop":
                yield from ((s, m, None) for s, m in running if not _value(operation.condition, clbit_of, m))
                running = [(s, m) for s, m in running if _value(operation.condition, clbit_of, m)]
            after = [branch for s, m in running for branch in block(operation.blocks[0], s, m)]
            yield from ((s, m, None) for s, m, jump in after if jump == "break_loop")
            running = [(s, m) for s, m, jump in after if jump != "break_loop"]
        yield from ((s, m, None) for s, m in running)
    elif isinstance(operation, ControlFlowOp):
        bodies = operation.blocks
        if name == "if_else" and not _value(operation.condition, clbit_of, memory):
            bodies = bodies[1:]
        elif name == "switch_case":
            value = _value(operation.target, clbit_of, memory)
            bodies = [body for cases, body in operation.cases_specifier() if value in cases or CASE_DEFAULT in cases]
        yield from block(bodies[0], state, memory) if bodies else [(state, memory, None)]
    else:
        k = len(axes)
        product = np.tensordot(Operator(operation).data.reshape((2,) * 2 * k), state, (range(k, 2 * k), axes[::-1]))
        yield np.moveaxis(product, range(k), axes[::-1]), memory, None
