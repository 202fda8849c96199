import io
import json
import os
import re
import sys

import pytest
from qiskit import QuantumCircuit, qasm3, qpy
from qiskit.circuit.library import PermutationGate
from qiskit.quantum_info import Operator

from benchmarks.instances import qft
from qiskit_nnc.circuits import files
from qiskit_nnc.cli.main import main

QASM = """OPENQASM 2.0;
// Größe
include "qelib1.inc";
qreg q[4];
cx q[0],q[3]; rzz(0.3) q[3],q[1]; cswap q[0],q[1],q[2]; cu1(0.2) q[2],q[3];
"""
REAL = ".numvars 3\n.variables a b c\n.begin\nt3 a b c\n.end\n"


@pytest.fixture
def source(tmp_path):
    path = tmp_path / "my circuit.qasm"
    path.write_text(QASM, encoding="utf-8")
    return path


def report_of(capsys, *arguments):
    assert main(["route", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out) | {"seconds": 0}


@pytest.mark.parametrize("suffix", [".qasm", ".qasm3", ".qpy"])
def test_the_output_and_its_layouts_give_the_input(source, suffix, capsys):
    output = source.with_name("out" + suffix)
    report = report_of(capsys, source, "-o", output)
    (original,), (routed,) = files.load_circuits(source), files.load_circuits(output)
    if suffix == ".qpy":
        assert routed.layout.final_index_layout() == report["final_layout"]
    else:
        assert f"// final_layout: {report['final_layout']}" in output.read_text()
    unrouted = QuantumCircuit(4)
    unrouted.append(PermutationGate(report["initial_layout"]).inverse(), range(4))
    unrouted.compose(routed, inplace=True)
    unrouted.append(PermutationGate(report["final_layout"]), range(4))
    assert Operator(unrouted).equiv(Operator(original))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_files_as_people_save_them(source, encoding, capsys):
    clean = report_of(capsys, source)
    source.write_bytes(QASM.replace("\n", "\r\n").encode(encoding))
    assert report_of(capsys, source) == clean


def test_a_files_own_gate_keeps_its_definition(source):
    source.write_text('OPENQASM 2.0; include "qelib1.inc"; gate swap a,b { cx a,b; } qreg q[2]; swap q[0],q[1];')
    expected = QuantumCircuit(2)
    expected.cx(0, 1)
    assert Operator(files.load_circuits(source)[0]) == Operator(expected)


def test_compare_reads_every_format_and_survives_a_bad_file(tmp_path, capsys):
    (tmp_path / "a.real").write_text(REAL)
    (tmp_path / "b.txt").write_text(qasm3.dumps(qft(4)))
    with open(tmp_path / "c.qpy", "wb") as file:
        qpy.dump([qft(3), qft(5)], file)
    paths = [str(tmp_path / name) for name in ("a.real", "missing.qasm", "b.txt", "c.qpy")]
    assert main(["compare", *paths, "--json", "--csv", str(tmp_path / "table.csv")]) == 1
    out, err = capsys.readouterr()
    assert [row["swaps"] for row in json.loads(out) if row["router"] == "nnc"] == [1, None, 3, 1, 6]
    assert "missing.qasm: No such file" in err
    assert len((tmp_path / "table.csv").read_text().splitlines()) == 14


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "holds no circuit"),
        (QASM.replace("cx", "nope").encode(), "line 5: 'nope' is not defined"),
        (b"OPENQASM 3.0; qubit[2] q; cx q[0] q[1]", "line 1:"),
        (b"OPENQASM 2.0; qreg q[99999999999];", "past the limit"),
        (b"QISKIT\x0f", ""),
        (b"OPENQASM 2.0; opaque big a,b,c; qreg q[3]; big q[0],q[1],q[2];", "'big' acts on 3 qubits"),
    ],
)
def test_an_error_is_one_line_and_the_output_is_untouched(source, content, cause, capfd):
    source.write_bytes(content)
    output = source.with_name("out.qasm")
    output.write_text("precious")
    assert main(["route", str(source), "-o", str(output)]) == 1
    assert re.fullmatch(rf"qiskit-nnc: .*my circuit\.qasm: .*{cause}.*\n", capfd.readouterr().err)
    assert output.read_text() == "precious"


def test_a_failed_write_keeps_the_old_file(source, monkeypatch, capsys):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(files.os, "fsync", full)
    assert main(["route", str(source), "-o", str(source)]) == 1
    assert "No space left" in capsys.readouterr().err
    assert source.read_text(encoding="utf-8") == QASM
    assert list(source.parent.iterdir()) == [source]


@pytest.mark.parametrize("flags", [["--time-limit", "-1"], ["--formulation", "paper"], ["--engine", "x"]])
def test_bad_options_exit_with_2(source, flags):
    with pytest.raises(SystemExit) as raised:
        main(["route", str(source), *flags])
    assert raised.value.code == 2


def test_a_terminal_gets_a_progress_bar(source, monkeypatch, capsys):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert main(["route", str(source)]) == 0
    out, err = capsys.readouterr()
    assert "proved optimal" in out
    assert "my circuit" in err


@pytest.mark.parametrize("content", [QASM, REAL])
def test_standard_input_is_read(content, monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content.encode())))
    report = report_of(capsys, "-")
    assert (report["circuit"], report["optimal"]) == ("stdin", True)


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="pipes have no paths here")
def test_a_pipe_is_read_once(capsys):
    buffer = io.BytesIO()
    qpy.dump(qft(3), buffer)
    for content in (REAL.encode(), qasm3.dumps(qft(3)).encode(), buffer.getvalue()):
        reading, writing = os.pipe()
        os.write(writing, content)
        os.close(writing)
        assert report_of(capsys, f"/dev/fd/{reading}")["swaps"] == 1
        os.close(reading)


def test_a_name_that_the_terminal_cannot_show_costs_nothing(tmp_path, monkeypatch):
    (tmp_path / "量子.real").write_text(REAL)
    shown = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(shown, encoding="cp1252"))
    assert main(["compare", str(tmp_path / "量子.real"), "--csv", str(tmp_path / "table.csv")]) == 0
    assert rb"\u91cf\u5b50" in shown.getvalue()
    assert "量子,nnc" in (tmp_path / "table.csv").read_text(encoding="utf-8")
