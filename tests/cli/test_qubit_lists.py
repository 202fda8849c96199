import json

import pytest

from qiskit_nnc.cli.flags import make_parser
from qiskit_nnc.cli.main import main


def parsed(text):
    return make_parser().parse_args(["route", "in.qasm", "--qubits", text]).qubits


@pytest.mark.parametrize(
    "text",
    [
        "0,1,2,3",
        "[0, 1, 2, 3]",
        " (0, 1, 2, 3,) ",
        "{0, 1, 2, 3}",
        "[0 1 2 3]",
        "'0-3'",
        "0;1;2;3",
        "0\n1\n2\n3\n",
        "0 - 3",
        "0- 3",
        "0\N{EN DASH}3",
        "0 \N{EM DASH} 3",
        "0\N{MINUS SIGN}3",
        "0\N{NON-BREAKING HYPHEN}3",
        "0..3",
        "0\N{HORIZONTAL ELLIPSIS}3",
        "0 to 3",
        "[0 - 1, 2\N{NO-BREAK SPACE}3]",
        "0\N{FULLWIDTH COMMA}1-3",
    ],
)
def test_lists_are_read_as_people_type_them(text):
    assert parsed(text) == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[0,", "put a list with spaces in quotes"),
        ("[0, 3)", "does not end in ']'"),
        ("[0 -1]", "'-1' is not a qubit"),
        ("0, - 3", "'-' is not a qubit"),
        ("0:4", "a range such as 4-9"),
        ("range(0, 4)", "a range such as 4-9"),
        ("0, 1, ..., 5", "'...' is not a qubit"),
        ("0-2-4", "'0-2-4' is not a qubit"),
        ("1.5", "'1.5' is not a qubit"),
        ("[[0, 1], [1, 2]]", "'[0' is not a qubit"),
        ("3 - 0", "does not run upward"),
        ("0-10000", "10,000 qubits allowed"),
        ("0-9999,0-9999", "10,000 qubits allowed"),
    ],
)
def test_anything_else_is_refused_with_its_cause(text, cause, capsys):
    with pytest.raises(SystemExit, match="2"):
        parsed(text)
    assert cause in capsys.readouterr().err


def test_a_printed_layout_can_be_given_back(tmp_path, capsys):
    source = tmp_path / "in.qasm"
    source.write_text("qreg q[3]; cx q[0],q[1]; cx q[1],q[2];")
    command = ["route", str(source), "--device", "grid:3x3"]
    assert main([*command, "--qubits", "6 - 8"]) == 0
    layout = capsys.readouterr().out.splitlines()[1].removeprefix("initial layout: ")
    assert main([*command, "--qubits", layout, "--json"]) == 0
    assert sorted(json.loads(capsys.readouterr().out)["initial_layout"]) == [6, 7, 8]
