"""``route -o`` writes the same bytes in every run."""

import json
import os
import subprocess
import sys

import pytest
from qiskit import QuantumCircuit, qpy
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparseObservable

from qiskit_nnc.circuits.files import load_circuits
from qiskit_nnc.circuits.qpy_bytes import REPEATABLE_VERSION
from qiskit_nnc.cli.main import main

TOFFOLIS = "qreg q[4]; creg c[4]; h q[0]; ccx q[0],q[1],q[2]; ccx q[3],q[2],q[0]; measure q -> c;"
SUMS = """OPENQASM 3.0; input float a; input float b; input float c; qubit[3] q;
gate mine(x, y) l, r { rx(0.5 * y + 0.25 * x) l; cx l, r; }
rz(0.5 * b + 0.25 * a) q[0]; rz(0.3 * c + 0.7 * b) q[1]; mine(c, a) q[0], q[2]; cx q[0], q[1]; cx q[1], q[2];"""
SOURCES = {
    "toffolis": TOFFOLIS,
    "revlib": ".numvars 4\n.variables a b c d\n.begin\nt3 a -b c\nv+ b d\nt2 -a d\n.end\n",
    "own_gates": """gate one(t) a,b { rx(t) a; cx a,b; } gate two a,b { one(1) b,a; h a; }
        qreg q[3]; one(2) q[0],q[1]; two q[1],q[2]; one(3) q[0],q[2];""",
    "one_symbol": "OPENQASM 3.0; input float a; qubit[3] q; rz(a) q[0]; ccx q[0], q[1], q[2];",
}
ROUTE_EACH = "import json, sys; from qiskit_nnc.cli.main import main; sys.exit(max(map(main, json.load(sys.stdin))))"


def test_processes_with_other_hash_seeds_write_the_same_files(tmp_path):
    commands = []
    for name, text in SOURCES.items():
        source = tmp_path / name
        source.write_text(text)
        suffixes = ["qasm", "qasm3", "qpy"]
        if name != "one_symbol":
            suffixes.append("qasm2")
        for label, flags in (("line", []), ("grid", ["--device", "grid:2x3"])):
            for suffix in suffixes:
                commands.append(["route", str(source), "--seed", "1", *flags, "-o", f"{name}_{label}.{suffix}"])
    runs = []
    for hash_seed in ("1", "2", "3"):
        folder = tmp_path / hash_seed
        folder.mkdir()
        environment = os.environ | {"PYTHONHASHSEED": hash_seed}
        script = [sys.executable, "-c", ROUTE_EACH]
        subprocess.run(script, input=json.dumps(commands), text=True, cwd=folder, env=environment, check=True)
        runs.append({path.name: path.read_bytes() for path in folder.iterdir()})
    assert len(runs[0]) == len(commands)
    assert [name for name in runs[0] if len({run[name] for run in runs}) > 1] == []


@pytest.mark.parametrize("text", [TOFFOLIS, SUMS], ids=["toffolis", "sums"])
def test_the_terms_of_a_sum_keep_their_order(text, tmp_path):
    """With random symbols, about one sum in five comes out the other way round."""
    source = tmp_path / "in.qasm"
    source.write_text(text)
    output = tmp_path / "out.qasm"
    written = set()
    for _ in range(25):
        assert main(["route", str(source), "-o", str(output)]) == 0
        written.add(output.read_bytes())
    assert len(written) == 1


def routed_through_qpy(circuit, folder):
    with open(folder / "in.qpy", "wb") as file:
        qpy.dump(circuit, file)
    assert main(["route", str(folder / "in.qpy"), "-o", str(folder / "out.qpy")]) == 0
    (routed,) = load_circuits(folder / "out.qpy")
    return routed


def test_qpy_keeps_a_users_own_identifier_and_the_report_but_for_its_seconds(tmp_path, capsys):
    name = "job_0123456789abcdef0123456789abcdef"
    body = QuantumCircuit(2, name=name)
    body.cx(0, 1)
    circuit = QuantumCircuit(2, name=name, metadata={"job": name})
    circuit.append(body.to_gate(), [0, 1])
    routed = routed_through_qpy(circuit, tmp_path)
    assert routed.name == routed.metadata["job"] == routed.data[0].name == name
    assert routed.metadata["nnc"]["swaps"] == 0
    assert routed.metadata["nnc"]["seconds"] is None
    assert " s)" in capsys.readouterr().out


@pytest.mark.skipif(qpy.QPY_VERSION == REPEATABLE_VERSION, reason="this Qiskit has no later version")
def test_an_operation_that_needs_a_later_version_of_qpy_gets_it(tmp_path):
    circuit = QuantumCircuit(2)
    circuit.append(PauliEvolutionGate(SparseObservable("Z1"), 0.3), [0, 1])
    assert routed_through_qpy(circuit, tmp_path).data[0].operation.operator == SparseObservable("Z1")
