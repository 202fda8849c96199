import json
import sys

import pytest
from qiskit import qasm2, qpy

from qiskit_nnc.circuits.files import load_circuits
from qiskit_nnc.cli.devices import device_named
from qiskit_nnc.cli.main import main
from tests.helpers import assert_routed, assert_same_outcomes, flattened

QASM = """OPENQASM 2.0; include "qelib1.inc"; qreg q[4];
h q[0]; cx q[0],q[1]; ry(0.3) q[1]; cx q[0],q[2]; cx q[0],q[3]; cx q[1],q[2];"""
TEE = "[[0, 1], [1, 2], [1, 3]]"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.qasm").write_text(QASM)
    (tmp_path / "tee.json").write_text(TEE)


def run(capsys, line):
    assert main([*line.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("name", "qubits", "couplers"),
    [("line:5", 5, 4), ("ring:6", 6, 6), ("Grid:2X3", 6, 7), ("heavy-hex:3", 19, 20), ("tee.json", 4, 3)],
)
def test_each_form_names_its_graph(name, qubits, couplers, capsys):
    device = device_named(name)
    assert (device.size(), len(device.get_edges())) == (qubits, 2 * couplers)
    report = run(capsys, f"route in.qasm --device {name} -o out.qpy")
    assert (report["topology"], report["gate_order"]) == ("device", "commute")
    with open("out.qpy", "rb") as file:
        (routed,) = qpy.load(file)
    if qubits < 10:
        assert_routed(qasm2.loads(QASM), routed, device)
    assert_same_outcomes(qasm2.loads(QASM), routed)
    assert routed.count_ops().get("swap", 0) == report["swaps"]


@pytest.mark.parametrize(
    "data",
    [
        TEE.encode("utf-16"),
        TEE.encode("utf-8-sig"),
        b'{"edges": [[1, 0], [0, 1], [2, 1], [1.0, 3.0]]}',
        b'{"backend_name": "t", "coupling_map": %s}' % TEE.encode(),
    ],
)
def test_edge_files_as_people_save_them(data, tmp_path):
    (tmp_path / "my device").write_bytes(data)
    assert device_named("my device").get_edges() == device_named("tee.json").get_edges()


def test_a_fake_backend_gets_a_circuit_that_it_can_run(tmp_path, capsys):
    assert main(["route", "in.qasm", "--device", "fake_manila", "-o", "out.qasm"]) == 0
    assert "estimated chance of success: 0." in capsys.readouterr().out
    target, (routed,) = device_named("FakeManilaV2").target, load_circuits(tmp_path / "out.qasm")
    assert all(target.instruction_supported(each.name, tuple(places)) for each, places in flattened(routed))
    rows = run(capsys, "compare in.qasm --device fake_manila --sabre-seeds 1")
    assert [row["router"] for row in rows] == ["nnc_best", "sabre_best", "sabre_median"]
    assert all(0.5 < row["estimated_success"] < 1 for row in rows)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("", {"topology": "line", "gate_order": "dag", "restore_layout": False}),
        ("--device line", {"gate_order": "commute"}),
        ("--method nnc_best", {"gate_order": "commute"}),
        ("--device grid:2x3 --method nnc", {"topology": "line", "gate_order": "dag"}),
        ("--device grid:2x3 --method nnc --topology device", {"topology": "device", "gate_order": "dag"}),
        ("--device grid:2x3 --gate-order dag", {"topology": "device", "gate_order": "dag"}),
        ("--device grid:2x3 --topology line", {"topology": "line", "gate_order": "commute"}),
        ("--method nnc_ilp", {"engine": "ilp"}),
    ],
)
def test_only_the_flags_given_win_over_the_method(flags, expected, capsys):
    assert run(capsys, f"route in.qasm {flags}").items() >= expected.items()


def test_depth_and_the_way_back_have_flags(capsys):
    report = run(capsys, "route in.qasm --device tee.json --restore-layout")
    assert report["final_layout"] == report["initial_layout"]
    assert report["swaps"] == 2
    assert main(["route", "in.qasm", "--objective", "depth", "--time-limit", "1"]) == 0
    assert "two-qubit depth" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("grid:3", None, "grid:RxC"),
        ("ring", None, "ring:N"),
        ("line:-1", None, "line:N"),
        ("line:0", None, "at least 1"),
        ("ring:2", None, "at least 3"),
        ("heavy-hex:4", None, "must be odd"),
        ("heavy-hex:999999", None, "past the limit"),
        ("grid:100000x100000", None, "past the limit"),
        ("torino", None, "no such device or file"),
        ("fake_turino", None, "nearest names are fake_torino"),
        ("d.json", "[[0, 1],\n [1, 2", "line 2: not JSON"),
        ("d.json", "[]", "no edges"),
        ("d.json", '{"0": [1]}', "no edges"),
        ("d.json", "[[0, 1], [2, 2]]", "edge 2 is [2, 2]"),
        ("d.json", "[[0, true]]", "edge 1 is [0, true]"),
        ("d.json", "[[0, 1.5]]", "edge 1 is [0, 1.5]"),
        ("d.json", "[[0, 1000000000000]]", "past the limit"),
        pytest.param("d.json", "[" * 200_000, "nested too deeply", id="nested"),
        pytest.param("d.json", " " * (5 << 20), "past the limit", id="large"),
    ],
)
def test_a_bad_device_exits_with_2_and_one_line(name, content, cause, tmp_path, capsys):
    if content is not None:
        (tmp_path / name).write_text(content)
    with pytest.raises(SystemExit) as raised:
        main(["route", "in.qasm", "--device", name])
    (message,) = capsys.readouterr().err.splitlines()
    assert raised.value.code == 2
    assert message.startswith(f"qiskit-nnc: --device {name}: ")
    assert cause in message


def test_a_missing_runtime_package_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit_ibm_runtime", None)
    with pytest.raises(ValueError, match="pip install qiskit-ibm-runtime"):
        device_named("fake_torino")


@pytest.mark.parametrize("command", ["route", "compare"])
def test_a_circuit_too_wide_for_the_device_fails_its_file(command, capsys):
    assert main([command, "in.qasm", "--device", "line:3"]) == 1
    assert "in.qasm: the circuit has 4 qubits, but the device has only 3" in capsys.readouterr().err


@pytest.mark.parametrize(
    "content",
    [
        "[(0, 1), (1, 2)]",
        "EdgeList[(0, 1), (1, 0), (1, 2)]",
        "[[0 1]\n [1 2]]",
        "(0, 1)\n(1, 2)\n",
        "source,target\n0,1\n1,2\n",
        "sep=;\nMy device\n\nq0;q1\n0;1\n1;2\n;\n",
        ",a,b\n0,0,1\n1,1,2\n",
        "weight,source,target\n7,0,1\n7,1,2\n",
        "# edges\n0 1\n1\t2\n",
        "0 1 {'weight': 3}\n1 2 {}\n",
        "0,1,0.004\n1,2,0.01\n",
        '"0","1"\n"1","2"',
        '[["0", "1"], ["1", "2"]]',
        '{"Edges": [[0, 1], [1, 2]]}',
        '{"nodes": [{"id": 0}, {"id": 2}], "links": [{"source": 0, "target": 1}, {"source": 1, "target": 2}]}',
    ],
)
def test_edges_are_read_as_people_write_them(content, tmp_path):
    (tmp_path / "edges.txt").write_text(content)
    assert sorted(device_named("edges.txt").get_edges()) == [(0, 1), (1, 0), (1, 2), (2, 1)]


def test_three_whole_numbers_on_a_line_are_not_guessed_at(tmp_path):
    (tmp_path / "edges.txt").write_text("0,0,1\n1,1,2")
    with pytest.raises(ValueError, match="line 1 has more than two whole numbers"):
        device_named("edges.txt")


def test_a_number_in_no_edge_is_no_qubit(tmp_path, capsys):
    (tmp_path / "three.json").write_text("[[1,2],[2,3]]")
    assert main(["route", "in.qasm", "--device", "three.json"]) == 1
    assert "has 4 qubits, but the device has only 3" in capsys.readouterr().err
    (tmp_path / "four.json").write_text("[[1,2],[2,4],[4,7]]")
    (tmp_path / "in.qasm").write_text(QASM.replace("cx q[0],q[3]", "x q[3]"))
    assert sorted(run(capsys, "route in.qasm --device four.json")["initial_layout"]) == [1, 2, 4, 7]
    assert [row["swaps"] for row in run(capsys, "compare in.qasm --device four.json")] == [1, 1, 1]


def test_names_are_read_as_people_write_them():
    assert [device_named(name).size() for name in ("heavyhex:3", "Heavy Hex: 3", "heavy_hex:3")] == [19] * 3
    assert {device_named(name).name for name in ("FakeLima", "FakeLimaV2", "fake-lima")} == {"fake_lima"}
    with pytest.raises(ValueError, match="try fake_torino"):
        device_named("ibm_torino")


@pytest.mark.parametrize(
    "line",
    [
        "compare --csv in.qasm other.qasm",
        "compare --csv plain other.qasm",
        "compare in.qasm --csv in.qasm",
        "compare in.qasm --device tee.json --csv tee.json",
        "route in.qasm -o link.qpy",
    ],
)
def test_no_input_is_overwritten_by_another_format(line, tmp_path, capsys):
    for name in ("other.qasm", "plain"):
        (tmp_path / name).write_text(QASM)
    (tmp_path / "link.qpy").symlink_to("in.qasm")
    assert main(line.split()) == 1
    assert "would be overwritten" in capsys.readouterr().err
    assert [(tmp_path / name).read_text() for name in ("in.qasm", "plain", "tee.json")] == [QASM, QASM, TEE]


def test_an_old_table_is_replaced_and_the_heading_names_what_is_bounded(capsys):
    for flags, unit in (([], "SWAPs"), (["--device", "ring:5", "--no-rewrite"], "2q gates")):
        assert main(["compare", "in.qasm", "--csv", "table.csv", *flags]) == 0
        assert f"lower bound ({unit})" in capsys.readouterr().out


def test_sabre_gets_the_effort_that_fits_a_large_device(capsys):
    rows = run(capsys, "compare in.qasm --device grid:45x45 --time-limit 1 --sabre-seeds 1 --no-rewrite")
    assert [row["swaps"] for row in rows] == [1, 1, 1]
    assert rows[0]["note"] is None
    assert "of the device's 2025 qubits, to fit the time limit" in rows[1]["note"]
