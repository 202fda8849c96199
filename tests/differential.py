"""Whole random programs, transpiled at random and compared with an exact simulation.

The test suite runs a slice. For the long mode: ``python -m tests.differential 5000``.
"""

import os
import random
import sys
import traceback

import pytest
import qiskit
import rustworkx
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.classical import expr
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import random_unitary
from qiskit.transpiler import CouplingMap, InstructionProperties, PassManager, TranspilerError

from qiskit_nnc import NNCRouting, options
from qiskit_nnc.solvers.running.failures import STRICT
from qiskit_nnc.transpiler.placement.basis import STANDARD_GATES
from tests.helpers import assert_allowed, assert_routed, assert_same_outcomes
from tests.transpiler.test_borrowing import check_borrowing

OLD_QISKIT = tuple(map(int, qiskit.__version__.split(".")[:2])) < (2, 6)
SMALL_BASES = [["cx"], ["cx", "rz"], ["cx", "p"], ["cx", "ry"], ["cx", "h"], ["cx", "rz", "h"], ["cx", "t", "tdg", "s"]]
CLIFFORD_T_BASES = [["cx", "h", "t"], ["cz", "h", "t", "s"], ["cx", "h", "t", "tdg", "s", "sdg"]]
OTHER_BASES = [["cx", "u"], ["cx", "p", "sx"], ["cz", "rz", "sx", "x"], ["ecr", "rz", "sx", "x"], ["cz", "rz", "rx"]]
OTHER_BASES += [["iswap", "rz", "rx"], ["cx", "rz", "sx", "x"], ["cz", "rzz", "rz", "sx", "rx"]]
HEAVY_HEX_CORNER = [(0, 1), (1, 2), (1, 3), (3, 5), (4, 5), (5, 6)]


class Writer:
    """Writes a random program. A budget of measurements keeps the number of branches small."""

    def __init__(self, rng):
        self.rng, self.measurements, self.variables = rng, 4, []
        self.register = ClassicalRegister(2, "c")
        self.circuit = QuantumCircuit(QuantumRegister(rng.randint(3, 5), rng.choice("qr")), self.register)
        self.circuit.global_phase = rng.random()
        self.dynamic = rng.random() < 0.7
        if self.dynamic and rng.random() < 0.5:
            self.variables.append(self.circuit.add_var("flag", False))
        for qubit in self.circuit.qubits:
            self.circuit.ry(rng.uniform(0.3, 2.8), qubit)
        self.write(rng.randint(3, 16), 0, False)
        for clbit, qubit in enumerate(self.qubits(rng.randint(0, 2))):
            self.circuit.sx(qubit)  # levels 2 and 3 drop phases before a measurement
            self.circuit.measure(qubit, clbit)

    def qubits(self, count):
        return self.rng.sample(range(self.circuit.num_qubits), count)

    def condition(self):
        bits = self.register
        choices = [(bits[0], 1), (bits[1], 0), (bits, self.rng.randrange(3)), expr.bit_xor(bits[0], bits[1])]
        return self.rng.choice(choices + self.variables * 2)

    def write(self, length, depth, in_loop):
        rng, circuit = self.rng, self.circuit
        for _ in range(length):
            roll = rng.random()
            if roll < 0.5:
                self.write_gate()
            elif roll < 0.6:
                getattr(circuit, rng.choice(["h", "t", "sx", "z", "x"]))(*self.qubits(1))
            elif roll < 0.64:
                circuit.barrier(self.qubits(rng.randint(1, 3)))
            elif roll < 0.76 and self.measurements and (depth == 0 or self.measurements == 4):
                self.measurements -= 1 if depth == 0 else 4
                (qubit,) = self.qubits(1)
                circuit.reset(qubit) if rng.random() < 0.2 else circuit.measure(qubit, rng.randrange(2))
            elif roll < 0.8 and self.variables:
                circuit.store(self.variables[0], expr.lift(rng.choice(self.register[:])))
            elif roll < 0.84 and in_loop:
                with circuit.if_test(self.condition()):
                    self.write(rng.randint(0, 2), 3, False)
                    rng.choice([circuit.break_loop, circuit.continue_loop])()
            elif self.dynamic and depth < 3:
                self.write_control_flow(depth + 1, in_loop)

    def write_gate(self):
        rng, circuit = self.rng, self.circuit
        name = rng.choice(["cx", "cx", "cx", "cz", "swap", "rzz", "cp", "iswap", "ccx", "unitary", "gadget", "ecr"])
        qubits = self.qubits(3 if name == "ccx" else 2)
        if name == "unitary":
            circuit.unitary(random_unitary(4, seed=rng.randrange(1000)), qubits)
        elif name == "gadget":
            circuit.cx(*qubits)
            circuit.rz(rng.random(), qubits[1])
            circuit.cx(*qubits)
        else:
            getattr(circuit, name)(*([rng.uniform(0.2, 3)] if name in ("rzz", "cp") else []), *qubits)

    def write_control_flow(self, depth, in_loop):
        rng, circuit, kind = self.rng, self.circuit, self.rng.randrange(6)

        def body(in_loop):
            self.write_gate()
            self.write(rng.randint(0, 3), depth, in_loop)

        if kind < 2:
            with circuit.if_test(self.condition()) as otherwise:
                body(in_loop)
            if kind:
                with otherwise:
                    body(in_loop)
        elif kind == 2:
            with circuit.for_loop(range(2)):
                body(True)
                if rng.random() < 0.2:
                    circuit.break_loop()
        elif kind == 3:
            with circuit.while_loop(self.condition()):
                body(False)
                circuit.break_loop()
        elif kind == 4:
            with circuit.switch(self.register) as case:
                for values in ((0,), (1, 2), (case.DEFAULT,))[: rng.randint(1, 3)]:
                    with case(*values):
                        body(in_loop)
        else:
            with circuit.box():
                body(False)


def random_device(rng, num_qubits, may_be_directed):
    """A coupling map, and a path in it that is long enough, if it is known to have one."""
    size, kind = num_qubits + rng.randint(0, 2), rng.choice(["grid", "ring", "line", "line", "tree", "hex", "islands"])
    if kind == "grid":
        return CouplingMap.from_grid(2, 3), [0, 1, 2, 5, 4, 3]
    if kind == "hex":  # one cell of a heavy-hex lattice is too wide to simulate; this is the H at its corner
        return CouplingMap([(a, b) for edge in HEAVY_HEX_CORNER for a, b in (edge, edge[::-1])]), None
    names = rng.sample(range(size + 2 * (kind == "islands")), size + 2 * (kind == "islands"))
    if kind in ("tree", "islands"):
        edges, path = [[names[i], names[rng.randrange(i)]] for i in range(1, size)], None
        edges += [names[size:]] if kind == "islands" else []
    else:
        edges, path = [[names[i], names[(i + 1) % size]] for i in range(size - (kind == "line"))], names
    is_directed = may_be_directed and rng.random() < 0.25
    return CouplingMap(edges + [edge[::-1] for edge in edges if not is_directed]), path


def noisy_target(rng, coupling_map):
    """With errors that differ by orders of magnitude, and now and then a dead direction or fractional gates."""
    basis = [*rng.choice([["cx"], ["cz"], ["ecr"], ["cz", "rzz", "rx"]]), "rz", "sx", "x"]
    target = GenericBackendV2(coupling_map.size(), basis, coupling_map=coupling_map, seed=rng.randrange(99)).target
    for _ in range(rng.choice([0, 2, 6])):
        name = rng.choice([basis[0], basis[1], "measure"])
        qubits = rng.choice(sorted(target[name]))
        error = rng.choice([0.03, 0.2, 1.0 if len(qubits) == 2 else 0.5])
        target.update_instruction_properties(name, qubits, InstructionProperties(target[name][qubits].duration, error))
    return target


def check_sparse_program(seed):
    """Layers of commuting gates on few pairs, under ``nnc_best`` with nothing set, so that the level sets the work."""
    rng = random.Random(seed)
    n = rng.randint(5, 9)
    shape = rng.choice(
        [CouplingMap.from_line, CouplingMap.from_ring, lambda size: CouplingMap.from_grid(2, (size + 1) // 2)]
    )
    coupling_map, circuit = shape(n + rng.choice([0, 0, 1])), QuantumCircuit(n, 2)
    pairs, angle = (
        [rng.sample(range(n), 2) for _ in range(rng.randint(n - 1, 2 * n))],
        rng.choice([0.5, Parameter("t")]),
    )
    circuit.h(circuit.qubits)
    for _ in range(rng.choice([1, 1, 2])):
        for pair in pairs:
            rng.choice([circuit.rzz] * 4 + [circuit.cp])(angle, *pair)
        circuit.rx(0.3, circuit.qubits)
        if rng.random() < 0.25:
            circuit.measure(rng.randrange(n), rng.randrange(2))
            circuit.sx(circuit.qubits)
        if rng.random() < 0.2:
            circuit.barrier()
    routed = transpile(
        circuit,
        target=noisy_target(rng, coupling_map),
        routing_method="nnc_best",
        optimization_level=rng.choices(range(4), [4, 4, 16, 1])[0],
        layout_method=rng.choice([None, None, "nnc"]),
        seed_transpiler=seed,
    )
    assert 0 <= assert_allowed(routed, coupling_map)["estimated_success"] <= 1
    assert_same_outcomes(*(own.assign_parameters([0.7] * own.num_parameters) for own in (circuit, routed)))


def suits_this_qiskit(basis):
    """Older versions' own optimisation goes wrong by chance in some bases, with any router.

    It can flip the global phase when it merges phase gates, and it merges gates into unitaries that it then cannot
    translate exactly into a basis with H and no rotation.
    """
    is_discrete = "h" in basis and "rz" not in basis
    return not (OLD_QISKIT and ("p" in basis or is_discrete))


def circuit_for_basis(rng, basis):
    """Gates that the basis can express. Wherever they take an angle, it is often a symbol, or a product of two."""
    x, y = Parameter("x"), Parameter("y")
    names = list(basis)
    if {"rz", "p", "u"}.intersection(basis):
        names += ["p", "p", "cp", "rzz", "crz"] if "cx" in basis or basis in OTHER_BASES else []
    if basis in OTHER_BASES:
        names += ["h", "ry", "cu", "cry"]
    circuit = QuantumCircuit(rng.randint(3, 5), global_phase=rng.random())
    for _ in range(rng.randint(4, 16)):
        getattr(circuit, basis[0])(*rng.sample(range(circuit.num_qubits), 2))
        gate = STANDARD_GATES[rng.choice(names)]
        angles = [rng.choice([rng.uniform(-3, 3), x, y, 1 - x / 2, x * y]) for _ in gate.params]
        circuit.append(gate.base_class(*angles), rng.sample(range(circuit.num_qubits), gate.num_qubits))
    return circuit


def check_program_in_a_basis(seed):
    """Small bases, and symbols in phase gates. Ours must be the same operator, with its phase, wherever plain's is."""
    rng = random.Random(seed)
    basis = rng.choice([own for own in SMALL_BASES + OTHER_BASES * 2 + CLIFFORD_T_BASES if suits_this_qiskit(own)])
    circuit = circuit_for_basis(rng, basis)
    coupling_map = rng.choice([CouplingMap.from_line(circuit.num_qubits), CouplingMap.from_grid(2, 3)])
    level = rng.choice([0, 1, 2, 2, 2])
    call = {"coupling_map": coupling_map, "basis_gates": basis, "optimization_level": level, "seed_transpiler": seed}
    settings = rng.choice([{}, {}, {"rewrite": True}, {"keep_gates": True}, {"restore_layout": True}])

    def assert_same_operator(routed):
        values = {symbol: 0.4 + ord(symbol.name) / 7 for symbol in circuit.parameters}
        assert_routed(circuit.assign_parameters(values), routed.assign_parameters(values, strict=False), coupling_map)

    try:
        plain = transpile(circuit, **call)
    except TranspilerError:
        return
    with options(**settings):
        routed = transpile(circuit, **call, routing_method="nnc_best")
    assert set(routed.count_ops()) <= set(basis)
    try:
        assert_same_operator(routed)
    except AssertionError:
        plain.metadata = routed.metadata
        with pytest.raises(AssertionError):  # Excused only if Qiskit's own stages get this program wrong too.
            assert_same_operator(plain)


def check_program(seed):
    if seed % 20 == 7:
        return check_borrowing(seed, are_zero=seed % 60 != 7)
    if seed % 5 == 4:
        return check_program_in_a_basis(seed)
    if seed % 3 == 2:
        return check_sparse_program(seed)
    rng = random.Random(seed)
    circuit = Writer(rng).circuit
    # Qiskit's own GateDirection pass panics on blocks that use variables.
    coupling_map, path = random_device(rng, circuit.num_qubits, not circuit.num_vars and not has_jumps(circuit))
    settings = {
        "gate_order": rng.choice(["dag", "dag", "fixed", "commute"]),
        "objective": rng.choice(["swaps", "swaps", "two_qubit_gates", "depth"]),
        "engine": rng.choice(["auto", "auto", "search", "heuristic"]),
        "time_limit": rng.choice([0, 0.02, 0.3, 0.3]),
        "line": path if rng.random() < 0.15 else None,
        "restore_layout": rng.random() < 0.2,
        "rewrite": True if seed % 4 == 0 else None,
    }
    places = path or sorted(max(rustworkx.weakly_connected_components(coupling_map.graph), key=len))
    pin = rng.sample(places, circuit.num_qubits) if rng.random() < 0.35 else None
    method, level = rng.choice(["nnc"] * 6 + ["nnc_best"] * 3 + ["nnc_ilp"]), rng.randrange(5)
    if method == "nnc_ilp" and (path is None or settings["objective"] == "depth"):
        method = "nnc"
    if method == "nnc_best":
        del settings["objective"], settings["gate_order"]
        if level < 3 and rng.random() < 0.7:
            del settings["time_limit"], settings["engine"]
    elif method == "nnc" and settings["line"] is None and rng.random() < 0.6:
        settings["topology"] = "device"
    with options(**settings):
        if level == 4:
            routed = PassManager([NNCRouting(coupling_map)]).run(circuit)
        else:
            device = {"coupling_map": coupling_map}
            if rng.random() < (0.6 if method == "nnc_best" else 0.3) and not has_jumps(circuit):
                backend = GenericBackendV2(coupling_map.size(), coupling_map=coupling_map, control_flow=True, seed=seed)
                device = {"backend": backend}
            elif not coupling_map.is_symmetric:
                device["basis_gates"] = ["u", "cx"]
            routed = transpile(
                circuit,
                **device,
                init_method="nnc" if seed % 7 == 0 else None,
                routing_method=method,
                optimization_level=level,
                initial_layout=pin,
                layout_method="nnc" if rng.random() < 0.3 else None,
                seed_transpiler=seed,
            )
            assert pin is None or routed.layout.initial_index_layout(filter_ancillas=True) == pin
    assert_allowed(routed, coupling_map)
    if settings["restore_layout"]:
        assert routed.layout.final_index_layout(filter_ancillas=False) == routed.layout.initial_index_layout()
    try:
        assert_same_outcomes(circuit, routed)
    except AssertionError:
        if level == 4 or not OLD_QISKIT:
            raise
        # Excused only if the stages around routing get this program wrong with SABRE too.
        with pytest.raises(AssertionError):
            assert_same_outcomes(circuit, transpile(circuit, **device, optimization_level=level, initial_layout=pin))


def has_jumps(circuit):
    return any(
        i.name in ("box", "break_loop", "continue_loop") or any(map(has_jumps, getattr(i.operation, "blocks", ())))
        for i in circuit.data
    )


if __name__ == "__main__":
    os.environ[STRICT] = "1"
    seeds = range(*map(int, sys.argv[1:]))
    failed = []
    for seed in seeds:
        try:
            check_program(seed)
        except Exception:
            failed.append(seed)
            print(f"seed {seed}:", traceback.format_exc(limit=-2), flush=True)
    print(f"{len(seeds) - len(failed)} passed, {len(failed)} failed", *failed)
    sys.exit(bool(failed))
