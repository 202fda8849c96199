"""What ``route -o`` writes loads as the same circuit, in Qiskit's own readers, or is an error."""

import json
import re

import pytest
import qiskit
from hypothesis import given, settings
from hypothesis import strategies as st
from packaging.version import Version
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, qasm3, qpy
from qiskit.circuit import Clbit, Gate, Parameter
from qiskit.circuit.classical import expr
from qiskit.circuit.library import PauliEvolutionGate, PermutationGate, RXGate, UnitaryGate
from qiskit.quantum_info import Operator, SparsePauliOp, random_clifford, random_unitary

from qiskit_nnc.circuits import output
from qiskit_nnc.circuits.files import load_circuits
from qiskit_nnc.circuits.qasm.names import STANDARD_GATES
from qiskit_nnc.cli.main import main

V3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
T = Parameter("t")


def route(folder, source, suffix, *flags):
    """The path written, or None after an error."""
    with open(folder / "in", "wb") as file:
        file.write(source.encode()) if isinstance(source, str) else qpy.dump(source, file)
    path = folder / f"out{suffix}"
    path.unlink(missing_ok=True)
    code = main(["route", str(folder / "in"), "-o", str(path), "--time-limit", "0.5", *flags])
    assert (code == 0) == path.exists()
    return path if code == 0 else None


def readings(path):
    """The circuit as each reader sees it."""
    yield from load_circuits(path)
    if path.suffix != ".qpy":
        readers = [qasm3.load] if "OPENQASM 3" in path.read_text() else [qasm2.load, QuantumCircuit.from_qasm_file]
        yield from (read(str(path)) for read in readers)


def bound(circuit):
    return circuit.assign_parameters([0.7] * circuit.num_parameters)


def assert_same_operator(path, original):
    for routed in readings(path):
        if path.suffix == ".qpy":
            initial, final = output.layouts_of(routed).values()
        else:
            initial, final = map(json.loads, re.findall(r"_layout: (.*)", path.read_text()))
        unrouted = QuantumCircuit(original.num_qubits)
        unrouted.append(PermutationGate(initial).inverse(), unrouted.qubits)
        unrouted.compose(bound(routed), inplace=True)
        unrouted.append(PermutationGate(final), unrouted.qubits)
        assert Operator(unrouted).equiv(Operator(bound(original)))


def own_gate(name, angle, as_gate):
    body = QuantumCircuit(2, name=name)
    body.ry(angle, 0)
    body.cx(0, 1)
    return body.to_gate() if as_gate else body.to_instruction()


NUMBERS = st.sampled_from([0.0, 1e-7, -0.4, 1.5707963267948966, 2, 1e6 + 0.1])
ANGLES = st.one_of(NUMBERS, NUMBERS, NUMBERS, st.sampled_from([T, 0.3 - T / 2]))
NAMES = st.sampled_from(["h", "swap", "rzz", "cx", "mine", "q", "pi", "2 größe", "if"])
OPERATIONS = st.one_of(
    st.sampled_from(sorted(STANDARD_GATES.items())).flatmap(
        lambda item: st.builds(item[1].base_class, *[ANGLES] * len(item[1].params))
    ),
    st.builds(own_gate, NAMES, ANGLES, st.booleans()),
    st.builds(random_clifford, st.integers(1, 3), st.integers(0, 9)),
    st.builds(lambda seed: UnitaryGate(random_unitary(4, seed)), st.integers(0, 9)),
    st.builds(lambda angle, lazy: RXGate(angle).control(1, ctrl_state=0, annotated=lazy), NUMBERS, st.booleans()),
    st.builds(PauliEvolutionGate, st.just(SparsePauliOp(["XY", "YX"], [1, 0.5])), st.sampled_from([0.4, T])),
)


@settings(max_examples=40)
@given(
    st.lists(st.tuples(OPERATIONS, st.permutations(range(4))), min_size=1, max_size=6),
    st.sampled_from([".qasm", ".qasm2", ".qasm3", ".qpy"]),
)
def test_any_gates_are_written_as_they_are(tmp_path_factory, steps, suffix):
    circuit = QuantumCircuit(4)
    for operation, qubits in steps:
        circuit.append(operation, qubits[: operation.num_qubits])
    path = route(tmp_path_factory.mktemp("out"), circuit, suffix)
    assert (path is None) == (suffix == ".qasm2" and circuit.num_parameters > 0)
    if path is not None:
        assert_same_operator(path, circuit)


@pytest.mark.parametrize("suffix", [".qasm2", ".qasm3"])
def test_every_standard_gate_is_written(tmp_path, suffix):
    circuit = QuantumCircuit(2)
    for gate in STANDARD_GATES.values():
        if gate.num_qubits < 3:
            circuit.append(gate.base_class(*[0.3, 0.5, -0.9, 1.1][: len(gate.params)]), range(gate.num_qubits))
    path = route(tmp_path, circuit, suffix)
    assert_same_operator(path, circuit)
    assert load_circuits(path)[0].count_ops() == circuit.count_ops()


@pytest.mark.parametrize("suffix", [".qasm", ".qasm3", ".qpy"])
@pytest.mark.parametrize("gate_order", ["dag", "commute"])
@pytest.mark.parametrize("header", ["OPENQASM 2.0;", "OPENQASM 3.0;"])
def test_a_gate_defined_under_a_standard_name_stays_the_files(tmp_path, suffix, gate_order, header):
    program = "gate cz(t) a,b { U(t,0,0) a; CX a,b; } qreg q[3]; cz(1) q[0],q[1]; cz(2) q[1],q[2]; cz(3) q[0],q[2];"
    expected = QuantumCircuit(3)
    for angle, pair in enumerate([(0, 1), (1, 2), (0, 2)], start=1):
        expected.append(own_gate("mine", angle, True), pair)
    assert_same_operator(route(tmp_path, header + program, suffix, "--gate-order", gate_order), expected)


def test_delays_keep_their_units(tmp_path, capsys):
    program = V3 + "qubit q; delay[100ns] q; delay[2.5us] q; delay[16dt] q;"
    for routed in readings(route(tmp_path, program, ".qasm")):
        assert routed.num_qubits == 1
        assert [(i.operation.duration, i.operation.unit) for i in routed.data] == [(100, "ns"), (2.5, "us"), (16, "dt")]
    assert route(tmp_path, program, ".qasm2") is None
    assert "no units of time" in capsys.readouterr().err


def test_opaque_gates_stay_opaque(tmp_path):
    path = route(tmp_path, "opaque m(t) a; opaque delay(t) a; qreg q[1]; m(1) q; delay(8) q; m(2) q;", ".qasm")
    for routed in readings(path):
        assert [(i.name, *i.params) for i in routed.data] == [("m", 1), ("delay", 8), ("m", 2)]


@pytest.mark.parametrize("suffix", [".qasm2", ".qasm3"])
@pytest.mark.parametrize("name", ["p", "q", "swap", "pi", "Größe"])
def test_measurements_and_conditions_keep_their_bits(tmp_path, suffix, name):
    if name in ("q", "pi") and Version(qiskit.__version__) < Version("2.6"):
        pytest.skip("older versions of Qiskit refuse these names")
    register = ClassicalRegister(2, name)
    circuit = QuantumCircuit(QuantumRegister(1, "a"), [Clbit()], register, [Clbit()])
    circuit.measure(0, [3, 1, 0])
    with circuit.if_test((register, 2)):
        circuit.sx(0)
    for routed in readings(route(tmp_path, circuit, suffix)):
        *measurements, branch = routed.data
        assert [routed.find_bit(i.clbits[0]).index for i in measurements] == [3, 1, 0]
        tested, value = branch.operation.condition
        assert ([routed.find_bit(bit).index for bit in tested], value) == ([1, 2], 2)


def test_loops_and_branches_are_written(tmp_path):
    body = "for int i in [0:2:6] { cx q[0], q[2]; rx(i * a) q[1]; if (c[0]) { break; } else { ccx q[0], q[1], q[2]; } }"
    program = V3 + f"input float a; qubit[3] q; bit[2] c; c[0] = measure q[0]; {body} while (c == 1) {{ reset q; }}"
    for suffix in (".qasm", ".qpy"):
        for routed in readings(route(tmp_path, program + " box[10ns] { cx q[0], q[1]; }", suffix)):
            assert {"for_loop", "while_loop", "box"} <= routed.count_ops().keys()


def test_the_deepest_nesting_is_read_and_written(tmp_path):
    path = route(tmp_path, V3 + "qubit[2] q; bit c;" + "if (c) {" * 64 + "cx q[0], q[1];" + "}" * 64, ".qasm")
    assert path.read_text().count("if (") == 64


def test_nested_definitions_are_written_once_each(tmp_path):
    levels = "".join(f"gate g{k + 1} a,b {{ g{k} a,b; g{k} b,a; }}" for k in range(20))
    path = route(tmp_path, "gate g0 a,b { CX a,b; }" + levels + "qreg q[2]; g20 q[0],q[1];", ".qasm")
    assert path.read_text().count("gate ") == 21


def test_what_no_reader_would_load_is_an_error_and_fits_qpy(tmp_path, capsys):
    circuit = QuantumCircuit(2, 2)
    circuit.append(Gate("mystery", 1, []), [0])
    with circuit.if_test(expr.logic_and(*circuit.clbits)):
        circuit.cx(0, 1)
    assert route(tmp_path, circuit, ".qasm") is None
    assert "write a .qpy file" in capsys.readouterr().err
    assert route(tmp_path, circuit, ".qpy") is not None


@pytest.mark.parametrize(("right", "wrong"), [("0.25", "0.26"), ("cx q[0],q[1]", "cx q[1],q[0]"), ("rx", "ry")])
def test_a_fault_in_a_writer_is_caught(tmp_path, monkeypatch, capsys, right, wrong):
    write = output.write_qasm2
    monkeypatch.setattr(output, "write_qasm2", lambda circuit: write(circuit).replace(right, wrong))
    assert route(tmp_path, V3 + "qubit[2] q; rx(0.25) q[0]; cx q[0], q[1]; cx q[1], q[0];", ".qasm2") is None
    assert "would not be read back" in capsys.readouterr().err
