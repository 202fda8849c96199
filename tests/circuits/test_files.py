"""What each kind of file is read as, and what is refused before it is built."""

import io
import math
import struct

import numpy as np
import pytest
from qiskit import QuantumCircuit, qpy
from qiskit.circuit import Gate
from qiskit.circuit.library import CXGate, QFTGate, RZZGate, SwapGate
from qiskit.quantum_info import Operator

from qiskit_nnc import decompose
from qiskit_nnc.circuits import text
from qiskit_nnc.circuits.files import load_circuits
from qiskit_nnc.circuits.qasm import source
from qiskit_nnc.circuits.qasm.sizes import checked_outline

V2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
V3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
HEADERS = pytest.mark.parametrize("header", [V2, V3], ids=["qasm2", "qasm3"])


@pytest.fixture
def load(tmp_path):
    def saved_and_loaded(content, **others):
        for name, data in {"main": content, **others}.items():
            (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
        return load_circuits(tmp_path / "main")[0]

    return saved_and_loaded


def doubling(levels, operands="a,b", first="cx a,b;"):
    rest = (f"gate g{k + 1} {operands} {{ g{k} {operands}; g{k} {operands}; }}\n" for k in range(levels))
    return f"gate g0 {operands} {{ {first} }}\n" + "".join(rest)


@HEADERS
@pytest.mark.parametrize("name", ["rzz", "cp", "ryy", "swap", "cx", "h", "unitary", "store", "xx"])
def test_a_files_own_gate_is_not_taken_for_qiskits(load, header, name):
    circuit = load(f"{header}gate {name}(t) a,b {{ CX a,b; rz(2*t) b; CX a,b; }} qreg q[2]; {name}(0.3) q[0],q[1];")
    assert Operator(circuit) == Operator(RZZGate(0.6))
    assert circuit.data[0].name == (name if name == "xx" else name + "_1")


@pytest.mark.parametrize("opaque", ["opaque delay(t) a;", "opaque cp(t)\n a, b;", "opaque mine a;"])
def test_an_opaque_gate_does_not_shift_the_gates_defined_after_it(load, opaque):
    gates = "gate down a,b { cx a,b; } gate up a,b { cx b,a; } gate both a,b { down a,b; up a,b; }"
    circuit = load(f"{V2}{opaque} {gates} qreg q[2]; up q[0],q[1]; both q[0],q[1];")

    expected = QuantumCircuit(2)
    expected.cx([1, 0, 1], [0, 1, 0])
    assert [instruction.name for instruction in circuit.data] == ["up", "both"]
    assert Operator(circuit) == Operator(expected)


@HEADERS
def test_a_standard_gate_that_a_file_spells_out_is_qiskits(load, header):
    circuit = load(header + "gate swap a,b { cx a,b; cx b,a; cx a,b; } qreg q[2]; swap q[0],q[1];")
    assert circuit.data[0].operation == SwapGate()


def test_a_phase_beside_the_standard_gate_is_kept_alone_and_under_a_control(load):
    program = V3 + "gate NAME a { sdg a; h a; sdg a; } qubit[2] q; NAME q; ctrl @ NAME q[0], q[1];"
    circuit = load(program.replace("NAME", "sx"))
    assert circuit.count_ops()["sx"] == 2
    assert Operator(circuit) == Operator(load(program.replace("NAME", "mine")))


@HEADERS
def test_arguments_bind_in_the_order_of_the_definition(load, header):
    circuit = load(header + "gate g(z, unused, a) q { rx(z) q; ry(a + 1) q; } qreg q[1]; g(0.1, 5, 0.7) q[0];")
    assert Operator(circuit) == Operator(load(header + "qreg q[1]; rx(0.1) q[0]; ry(1.7) q[0];"))


@HEADERS
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_includes_are_read_like_the_file(load, header, encoding):
    outer = 'include "inner"; // größe\r\ngate foo(t) a,b { sx a; rzz(t) a,b; }'.encode(encoding)
    circuit = load(header + 'include "outer";\nqreg q[2]; foo(0.3) q[0],q[1];', outer=outer, inner="gate sx a { t a; }")
    assert Operator(circuit) == Operator(load(header + "qreg q[2]; t q[0]; rzz(0.3) q[0],q[1];"))


@HEADERS
@pytest.mark.parametrize("name", ["p", "x", "swap", "v"])
def test_a_register_may_have_a_gates_name(load, header, name):
    circuit = load(f"{header}qreg {name}[2]; creg s[2]; p(1) {name}[0]; x {name}; s {name}[1]; measure {name} -> s;")
    assert [register.name for register in circuit.qregs + circuit.cregs] == [name, "s"]
    assert circuit.count_ops() == {"p": 1, "x": 2, "s": 1, "measure": 2}


def phase(angle):
    return np.exp(1j * angle)


COS, SIN = math.cos(0.15), math.sin(0.15)
BRAKET = {
    "cnot": np.eye(4)[[0, 1, 3, 2]],
    "ccnot": np.eye(8)[[0, 1, 2, 3, 4, 5, 7, 6]],
    "cphaseshift(0.3)": np.diag([1, 1, 1, phase(0.3)]),
    "cphaseshift00(0.3)": np.diag([phase(0.3), 1, 1, 1]),
    "cphaseshift01(0.3)": np.diag([1, phase(0.3), 1, 1]),
    "cphaseshift10(0.3)": np.diag([1, 1, phase(0.3), 1]),
    "pswap(0.3)": np.diag([1, phase(0.3), phase(0.3), 1])[[0, 2, 1, 3]],
    "xy(0.3)": [[1, 0, 0, 0], [0, COS, 1j * SIN, 0], [0, 1j * SIN, COS, 0], [0, 0, 0, 1]],
    "zz(0.3)": np.diag(phase(0.15 * np.array([-1, 1, 1, -1]))),
    "ms(0.5, 0.1, 0.3)": COS * np.eye(4) - 1j * SIN * np.diag(phase(np.array([-0.6, -0.4, 0.4, 0.6])))[:, ::-1],
    "gpi(0.3)": [[0, phase(-0.3)], [phase(0.3), 0]],
    "gpi2(0.3)": np.array([[1, -1j * phase(-0.3)], [-1j * phase(0.3), 1]]) / math.sqrt(2),
    "vi": np.array([[1 - 1j, 1 + 1j], [1 + 1j, 1 - 1j]]) / 2,
    "ctrl @ gphase(0.3)": np.diag([1, phase(0.3)]),
    "negctrl @ gphase(0.3)": np.diag([phase(0.3), 1]),
}


@pytest.mark.parametrize("call", BRAKET)
def test_brakets_gates_have_brakets_matrices(load, call):
    width = len(BRAKET[call]).bit_length() - 1
    operands = ", ".join(f"q[{index}]" for index in range(width))
    circuit = load(f"OPENQASM 3.0;\nqubit[{width}] q;\n{call} {operands};\n#pragma braket result state_vector\n")
    assert Operator(circuit).reverse_qargs() == Operator(np.array(BRAKET[call]))


@HEADERS
def test_nested_definitions_within_the_limits_are_not_expanded(load, header):
    assert load(header + doubling(60) + "qreg q[2]; g22 q[0],q[1];").count_ops() == {"g22": 1}


def qpy_declaring(qubits):
    buffer = io.BytesIO()
    qpy.dump(QuantumCircuit(77), buffer)
    return buffer.getvalue().replace(struct.pack("!I", 77), struct.pack("!I", qubits), 1)


def revlib_doubling(levels):
    blocks = "".join(f".define g{k + 1} a b c\ng{k} a b c\ng{k} a b c\n.enddefine\n" for k in range(levels))
    return f".variables a b c\n.define g0 a b c\nt3 a b c\n.enddefine\n{blocks}.begin\ng{levels} a b c\n.end\n"


CHAIN = "gate g0 a { h a; }" + "".join(f"gate g{k + 1} a {{ g{k} a; }}" for k in range(300))
TOO_LARGE = {
    "doubling": (V2 + doubling(40) + "qreg q[2]; g40 q[0],q[1];", "operations"),
    "doubling_3": (V3 + doubling(40) + "qubit[2] q; bit c; if (c) inv @ g40 q[0], q[1];", "operations"),
    "toffolis": (V2 + doubling(19, "a,b,c", "ccx a,b,c;") + "qreg q[3]; g19 q[0],q[1],q[2];", "two-qubit gates"),
    "broadcast": (V2 + "qreg a[5000]; qreg b[5000];" + "cx a,b;" * 401, "two-qubit gates"),
    "slices": (V3 + "qubit[9999] q; let r = q[0:4999] ++ q[5000:9998];" + "h r;" * 1001, "operations"),
    "open_slice": (V3 + "qubit[10000] a;" + "h a[0:];" * 1001, "operations"),
    "reversed_slice": (V3 + "qubit[10000] a;" + "h a[-1:-1:0];" * 1001, "operations"),
    "computed_width": (V3 + "qubit[(50+50)*100] a;" + "h a;" * 1001, "operations"),
    "constant": (V3 + "const int n = 100; qubit[n**2] a;" + "h a[:n*n-1];" * 1001, "operations"),
    "single_qubits": (V3 + "".join(f"qubit q{k};" for k in range(10_001)), "qubits"),
    "power": (V3 + "pow(0.5) @ ctrl(19) @ x " + ",".join(f"${k}" for k in range(20)) + ";", "operations"),
    "chain": (V2 + CHAIN + "qreg q[1]; g300 q[0];", "nested gate definitions"),
    "physical": (V3 + "cx $0, $100000000;", "qubits"),
    "underscores": (V3 + "qubit[100_000_000] q;", "qubits"),
    "product": (V3 + "qubit[10000*10000] q;", "qubits"),
    "hexadecimal": (V3 + "qubit q; bit[0xFFFFFFF] c;", "classical bits"),
    "creg": (V2 + "qreg q[1]; creg c[100000000];", "classical bits"),
    "ifs": (V3 + "qubit q; bit c;" + "if (c) {" * 65 + "x q;" + "}" * 65, "nested control flow"),
    "parentheses": (V2 + "qreg q[1]; rz" + "(" * 10**5 + "1" + ")" * 10**5 + " q[0];", "nested parentheses"),
    "qpy": (qpy_declaring(10**9), "qubits"),
    "revlib": (revlib_doubling(40), "gates"),
    "revlib_toffolis": (revlib_doubling(19), "two-qubit gates"),
}


@pytest.mark.parametrize("case", TOO_LARGE)
def test_what_is_too_large_is_refused_by_name(load, case):
    content, what = TOO_LARGE[case]
    with pytest.raises(ValueError, match=rf"main.*{what}.* is past the limit of"):
        load(content)


def test_a_program_at_the_limit_is_not_refused():
    assert checked_outline("qreg a[5000]; qreg b[5000];" + "cx a,b;" * 400).registers == {"a", "b"}


def test_bytes_are_limited_with_the_included_files(load, monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 1000)
    monkeypatch.setattr(source, "MAX_FILE_BYTES", 1000)
    for content in (" " * 1001, 'include "part";' * 3):
        with pytest.raises(ValueError, match=r"bytes.* is past the limit of 1000"):
            load(content, part=" " * 400)


def test_decompose_refuses_before_it_expands():
    gate = CXGate().control(1)
    for _ in range(30):
        body = QuantumCircuit(3)
        body.append(gate, range(3), copy=False)
        body.append(gate, range(3), copy=False)
        gate = Gate("twice", 3, [])
        gate.definition = body
    for wide in (gate, QFTGate(10_000)):
        circuit = QuantumCircuit(wide.num_qubits)
        circuit.append(wide, circuit.qubits, copy=False)
        with pytest.raises(ValueError, match="past the limit"):
            decompose(circuit)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (V2 + 'include "main";', "includes itself"),
        (V2 + 'include "absent//file";', "'absent//file' is not in"),
        (V2 + "qreg q[1]; /* h q[0];", "line 3: the comment is never closed"),
        (V3 + "qubit q;\nrx q;", "line 4: gate 'rx' takes 1 angle"),
        (V3 + "qubit q; ctrl(100000000) @ x q;", "acts on 100000001 qubit"),
        (V3 + "qubit q;\n#pragma braket noise bit_flip(0.1) q\n", "pragma 'braket noise bit_flip' is not supported"),
        (b"QISKIT\x0f", "cut short"),
    ],
)
def test_a_bad_file_is_told_why(load, content, cause):
    with pytest.raises(ValueError, match=cause):
        load(content)


def test_a_qpy_file_without_circuits_is_an_error(load):
    buffer = io.BytesIO()
    qpy.dump([], buffer)
    with pytest.raises(ValueError, match="holds no circuit"):
        load(buffer.getvalue())
