"""The private names of other libraries that we use, and the rules on who may import what."""

import ast
import re
from pathlib import Path

import pytest
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit import Barrier, CircuitInstruction, Instruction
from qiskit.circuit.library import QFTGate, XGate
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGOpNode
from qiskit.transpiler import TransformationPass

import qiskit_nnc
from qiskit_nnc.circuits import qiskit_internals as internals
from qiskit_nnc.solvers.compiling import compilers, jit
from tests.helpers import line, triangle

PACKAGE = Path(qiskit_nnc.__file__).parent
SOURCES = {path.relative_to(PACKAGE).as_posix(): path.read_text() for path in PACKAGE.rglob("*.py")}
KNOW_NUMBA = ("jit", "compilers", "tables", "lanes")
GONE = "this private name is gone or has changed; mend it in the one module that uses it"


def files_with(pattern):
    return {name for name, source in SOURCES.items() if re.search(pattern, source, re.MULTILINE)}


def test_each_librarys_private_names_stand_in_their_own_modules():
    assert files_with(r"^(from|import) (numba|llvmlite)") == {f"solvers/compiling/{name}.py" for name in KNOW_NUMBA}
    assert files_with(r"^from qiskit_qasm3_import") == {"circuits/qasm/read3.py"}
    assert files_with(r"cbclib") == {"solvers/line/ilp/cbc.py"}
    ours = {"_replace", "_fields", "_exit", "_routing", "_whole", "_solve_whole"}
    found = set()
    for name, source in SOURCES.items():
        for node in ast.walk(ast.parse(source)):
            used = []
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) not in ("self", "cls"):
                used = [node.attr]
            elif isinstance(node, ast.ImportFrom):
                used = [*node.module.split("."), *(alias.name for alias in node.names)]
            elif isinstance(node, ast.Call) and getattr(node.func, "id", None) in ("getattr", "hasattr"):
                used = [getattr(node.args[1], "value", "")]
            found |= {name for each in used if re.match(r"_[A-Za-z]", str(each)) and each not in ours}
    assert found == {
        "circuits/qiskit_internals.py",
        "solvers/line/ilp/cbc.py",
        "solvers/compiling/jit.py",
        "solvers/compiling/compilers.py",
    }


def test_the_solvers_are_met_through_their_interface_and_know_no_qiskit():
    reaching_in = files_with(r"^\s*from qiskit_nnc\.solvers\.(?!interface|rewriting)")
    assert {name for name in reaching_in if not name.startswith("solvers/")} == {"__init__.py"}
    assert not [name for name in files_with(r"^\s*(from|import) qiskit\b") if name.startswith(("solvers/", "model/"))]


def test_qiskits_private_names():
    assert internals.is_directive(Barrier(1)), GONE
    assert DAGOpNode(internals.as_directive(Instruction("marker", 0, 0, []))).is_directive(), GONE
    gate = QFTGate(3)
    assert (internals.definition_so_far(gate), gate.definition) == (None, internals.definition_so_far(gate)), GONE
    circuit = QuantumCircuit(2)
    for qubit in circuit.qubits[::-1]:
        internals.append_unchecked(circuit, CircuitInstruction(XGate(), [qubit]))
    assert [node.qargs[0] for node in internals.nodes_as_listed(circuit_to_dag(circuit))] == circuit.qubits[::-1], GONE
    assert isinstance(qasm2.loads("gate g a {} qreg q[1]; g q;").data[0].operation, internals.ParsedGate), GONE
    assert type(TransformationPass) is internals.PassMetaclass, GONE


def test_qiskits_private_ways():
    labels = set()
    measured = triangle().measure_all(inplace=False)
    transpile(measured, coupling_map=line(3), callback=lambda dag, **_: labels.update(n.label for n in dag.op_nodes()))
    assert internals.ROUTING_BARRIER in labels, GONE
    assert "nnc" in transpile(triangle(), routing_method="nnc").metadata, GONE


def test_numbas_private_names():
    def double(number):
        return 2 * number

    dispatcher = jit.helper(double)
    with jit.on_compiling(lambda module: seen.append(module)):
        seen = []
        dispatcher.compile("int64(int64)")
    assert seen == [__name__], GONE
    assert "NRT_" not in dispatcher.inspect_llvm(dispatcher.signatures[0]), GONE
    assert hasattr(dispatcher, "_cache"), GONE
    assert compilers._signatures, GONE
    assert compilers.BaseFunction.get_call_type.__module__.startswith("numba."), (
        "other people's code must compile as ever"
    )
    assert hasattr(jit.CompileResult, "_rebuild"), GONE
    assert hasattr(jit.CompileResult, "_reduce"), GONE


def test_the_importers_private_names():
    from qiskit_nnc.circuits.qasm import read3

    overridden = [name for name in vars(read3._Converter) if name.startswith("visit_") and name != "visit_Pragma"]
    own = {*vars(read3._Converter), *vars(read3._Converter(read3.Outline({}, set())))}
    called = set(re.findall(r"self\.(_\w+)\(", SOURCES["circuits/qasm/read3.py"])) - own
    assert [name for name in (*overridden, *called) if not hasattr(read3.ConvertVisitor, name)] == [], GONE


def test_mips_private_names():
    mip = pytest.importorskip("mip")
    assert hasattr(mip.Model(solver_name=mip.CBC).solver, "_model"), GONE
    assert hasattr(mip.cbc.cbclib, "Cbc_setIntParam"), GONE
