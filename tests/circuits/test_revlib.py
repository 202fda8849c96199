import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import SXdgGate
from qiskit.quantum_info import Operator

from benchmarks.instances import circuits_in
from qiskit_nnc import decompose, load_real

TEXT = """# Größe
.version 2.0
.numvars 4
.variables a b c d
.inputs "a" "b" "c" "d"
.constants ---0
.define twice x y
.cost 2
t x y
t2 y x
.enddefine
.begin
t1 a
t3 a -b d  # a negative control
f3 d a b
f4 -a b c d
p a b c
pi d c b
v a b
v+ c d
twice d a
.end"""


def expected():
    circuit = QuantumCircuit(4)
    circuit.x(0)
    circuit.ccx(0, 1, 3, ctrl_state=1)
    circuit.cswap(3, 0, 1)
    circuit.cx(3, 2)
    circuit.mcx([0, 1, 2], 3, ctrl_state=6)
    circuit.cx(3, 2)
    circuit.ccx(0, 1, 2)
    circuit.cx(0, 1)
    circuit.cx(3, 2)
    circuit.ccx(3, 2, 1)
    circuit.csx(0, 1)
    circuit.append(SXdgGate().control(), [2, 3])
    circuit.cx([3, 0], [0, 3])
    return Operator(circuit)


@pytest.mark.parametrize(
    "saved",
    [
        *(
            TEXT.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1")
        ),
        *(
            TEXT.replace(old, new).encode()
            for old, new in (("\n", "\r\n"), ("\n", "\r"), (" ", "\t"), ("\n", " \n\n "))
        ),
        TEXT.upper().encode(),
    ],
    ids=lambda saved: str(hash(tuple(saved))),
)
def test_files_as_people_save_them(saved, tmp_path):
    (tmp_path / "my circuit.real").write_bytes(saved)
    circuit = load_real(tmp_path / "my circuit.real")
    assert circuit.name == "my circuit"
    assert Operator(circuit) == Operator(decompose(circuit)) == expected()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("t1 a", "t1 z", "line 13: unknown variable 'z'"),
        ("t1 a", "q1 a", "line 13: unknown gate 'q1'"),
        ("t1 a", "t2 a", "line 13: gate 't2' needs 2 variables, not 1"),
        ("t1 a", "t2 a a", "line 13: variable 'a' is repeated"),
        ("t1 a", "t2 a -b", "line 13: a target cannot be negated"),
        ("t1 a", "f a", "line 13: gate 'f' needs at least 2"),
        ("p a b c", "p a b", "line 17: gate 'p' needs 3"),
        ("twice d a", "twice d", "line 21: gate 'twice' needs 2"),
        (".numvars 4", ".numvars 5", "line 4: .numvars is 5, but .variables names 4"),
        (".numvars 4", ".numvars four", "line 3: .numvars needs one whole number"),
        (".numvars 4", ".numvars 99999999", "line 3: 99999999 variables is past the limit"),
        (".begin", "", "line 13: 't1' is not a header keyword"),
        ("a\n.end", "a", "line 21: the file ends without .end"),
        ("a\n.end", "a\n.end\nt1 a", "line 23: 't1' comes after .end"),
    ],
)
def test_a_malformed_file_gives_file_line_and_cause(old, new, message, tmp_path):
    path = tmp_path / "bad.real"
    path.write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(ValueError, match=r"bad\.real, line") as raised:
        load_real(path)
    assert message in str(raised.value)


@pytest.mark.usefixtures("data")
def test_every_revlib_file_loads():
    assert all(len(circuit) for folder in ("paper", "more") for circuit in circuits_in(f"revlib/{folder}"))
