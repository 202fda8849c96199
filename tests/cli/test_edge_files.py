"""An edge file is read as the device that it describes, or refused by its line. It is never read as another."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qiskit_nnc.cli.edge_files import read_edges

TEE = {(0, 1), (1, 2), (1, 3)}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("edges") / "device"

    def read(text):
        path.write_text(text, encoding="utf-8")
        edges, _ = read_edges(path)
        return {tuple(sorted(edge)) for edge in edges}

    return read


ROW_FORMS = [
    "{a} {b}",
    "\t{a}\t{b}",
    "\t\t{a} {b}",
    "\t{a},{b}",
    "  {a}\t\t{b}\t",
    ",{a},{b}",
    ";;{a};{b};;",
    ",{a},{b},0.01",
    "| {a} | {b} |",
    "| `{a}` | **{b}** | 0.5% |",
    "\u2502 {a} \u2502 {b} \u2502",
    "{a};{b};0,01",
    "{a}\t{b}\t1,5E-03",
    "{a} {b} 0,01",
    '{a},{b},"0,01"',
    '"{a},{b}"',
    '"{a},{b},0.01"',
    "0.01,{a},{b}",
    "0,01;{a};{b}",
    "1e-3 {a} {b}",
    "{a},0.01,{b}",
    "{a} {b} 1.0",
    "{a} {b} -1",
    "{a}.0 {b}.000000e+00 1.2e-02",
    "cx,{a},{b},2025-05-01",
    "e {a} {b}",
    "{a}, {b}  # good",
    "{a} {b} // was 7 8",
    "{a},{b}#7,8",
    "{a}, {b} good",
    '{a},{b},"slow, but fine"',
    "link #{a},{a},{b}",
    "{a} {b} {{'weight': 3}}",
    "{a}-{b}",
    "{a} - {b}",
    "{a}\u2013{b}",
    "{a} -> {b} 0.01",
    "{a} <-> {b}",
    "  {a} -- {b};",
    "{a} to {b}",
    "{a}_{b},0.01",
    "cz,{a}-{b},68",
    "{a},{b},{a}-{b}",
    "({a}, {b})",
    "({a}, {b}, 0.01),",
    "({a}, {b}): 0.01",
    '"({a}, {b})",0.01',
    "[{a}, {b}]",
    "- [{a}, {b}]",
    "* {a} {b}",
    '["{a}", "{b}"]',
    '{{"source": {a}, "target": {b}}}',
]


@pytest.mark.parametrize("form", ROW_FORMS)
def test_each_form_of_a_row_is_read(form, read):
    assert read("\n".join(form.format(a=a, b=b) for a, b in sorted(TEE))) == TEE


@pytest.mark.parametrize(
    "text",
    [
        "| a | b |\n|---|:-:|\n| 0 | 1 |\n| 1 | 2 |\n| 1 | 3 |\n",
        "| 0 | 1 |\n|---|---|\n| 1 | 2 |\n| 1 | 3 |\n",
        "## Device 7\n\n| # | Qubit 1 | Qubit 2 |\n|--|--|--|\n| 1 | 0 | 1 |\n| 2 | 1 | 2 |\n| 3 | 1 | 3 |",
        "+---+---+\n| 0 | 1 |\n+---+---+\n| 1 | 2 |\n| 1 | 3 |\n+---+---+",
        ",,\n,a,b\n,0,1\n,1,2\n,1,3\n,,",
        ",0,1\nslow,1,2\n,1,3",
        "\t0\t1\n1\t2\n\t\t1\t3",
        "0 1\n1,2\n1-3",
        "Saved on 5 May 2025\n0 1\n1 2\n1 3",
        "Device 7\n0,1\n1,2\n1,3",
        "error map\n0 1\n1 2\n1 3",
        "Qubits,4\nSaved,2025-05-01\n\na,b\n0,1\n1,2\n1,3",
        'a,b,"gate\nerror"\n0,1,"too\nhigh"\n1,2,\n1,3,',
        '0,1,"\n1,2,"\n1,3,"',
        "0,1,0.01,68\n1,2,0.02,68\n1,3,0.01,84",
        "source,target\n0,1,68\n1,2,68\n1,3,84",
        "a,b\n0,1\n1,2\na,b\n1,3",
        "id,a,b,duration (ns)\n1,0,1,68\n2,1,2,68\n3,1,3,84",
        "#,q1,q2\n1,0,1\n2,1,2\n3,1,3",
        "source,gate,target\n0,cx,1\n1,cx,2\n1,cx,3",
        "error;a;b\n0,01;0;1\n1;1;2\n0,02;1;3",
        "graph G {\n  0 -- 1;\n  1 -- 2;\n  1 -- 3;\n}",
        "edges:\n  - [0, 1]\n  - [1, 2]\n  - [1, 3]",
        "(0, 1), (1, 2), (1, 3)",
        "(0, 1) (1, 2)\n(1, 3)",
        "[0, 1], [1, 2], [1, 3]",
        "{0, 1}, {1, 2}, {1, 3}",
        "(0, 1, 0.01), (1, 2, 0.02), (1, 3, 0.01)",
        "edges = (0, 1), (1, 2), (1, 3)",
        "0-1, 1-2, 1-3",
        "0-1 1-2 1-3",
        "0 1, 1 2, 1 3",
        "0,1; 1,2; 1,3",
        "0,1 1,2 1,3",
        "My device\n[[0, 1], [1, 2], [1, 3]]",
    ],
)
def test_tables_are_read_as_people_lay_them_out(text, read):
    assert read(text) == TEE


@pytest.mark.parametrize(
    "text",
    [
        "[[0, 1, 0.01], [1, 2, 1], [1, 3, 0.02]]",
        "[[0.01, 0, 1], [0.02, 1, 2], [null, 1, 3]]",
        "[(0, 1, {'weight': 3}), (1, 2, {}), (1, 3, {})]",
        "[((0, 1), 0.01), ((1, 2), 0.01), ((1, 3), 0.01)]",
        "{(0, 1): 0.01, (1, 2): 0.02, (1, 3): 0.01}",
        '{"0-1": 0.01, "1-2": 0.02, "(1, 3)": 0.01}',
        '["0-1", "1,2", "1_3"]',
        '[{"qubits": [0, 1], "error": 0.01}, {"q0": 1, "q1": 2}, {"from": 1, "to": 3, "weight": 7}]',
        '{"configuration": {"url": "https://a/#b", "coupling_map": [[0, 1], [1, 2], [1, 3]]}}',
        '{"open": true, "edges": [  // [7, 8]\n[0, 1], /* [8, 9], */ [1, 2], [1, 3],\n]}',
        "{\u201cedges\u201d: [[0, 1], [1, 2], [1, 3]]}",
        "edges = [\n  (0, 1),  # good\n  # (7, 8),\n  (1, 2), (1, 3)]",
        "CouplingMap([[0, 1], [1, 2], [1, 3]])",
        "array([[0, 1],\n       [1, 2],\n       [1, 3]], dtype=int32)",
        "[[0.   1.   0.01]\n [1.   2.   0.02]\n [1.   3.   0.01]]",
        "[(np.int64(0), np.int64(1)), (1, 2), (1, 3)]",
    ],
)
def test_values_are_read_as_programs_print_them(text, read):
    assert read(text) == TEE


@pytest.mark.parametrize(
    "text",
    [
        ",0,1\n0,4,5\n1,5,6",
        "\t0\t1\n0\t4\t5\n1\t5\t6",
        ",0,1,2\n0,4,5,0.01\n1,5,6,0.02",
        "|    |   0 |   1 |\n|---:|----:|----:|\n|  0 |   4 |   5 |\n|  1 |   5 |   6 |",
        "   0  1\n0  4  5\n1  5  6",
        "   source  target\n0       4       5\n1       5       6",
    ],
)
def test_the_numbers_that_pandas_gives_rows_and_columns_are_no_qubits(text, read):
    assert read(text) == {(4, 5), (5, 6)}


def test_a_line_of_counts_that_can_be_nothing_else_is_skipped(read):
    square = "0 1\n1 2\n2 3\n0 3"
    assert read(f"4 4\n{square}") == read(square)
    assert read("p edge 3 3\ne 1 2\ne 2 3\ne 1 3") == {(1, 2), (2, 3), (1, 3)}


def test_an_edge_that_looks_like_counts_is_read_once_the_advice_is_followed(read):
    line = {(0, 1), (1, 2), (2, 3), (3, 4), (4, 5)}
    assert read("0 1\n1 2\n2 3\n3 4\n5 4") == line
    assert read("source target\n5 4\n0 1\n1 2\n2 3\n3 4") == line


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("5 4\n0 1\n1 2\n2 3\n3 0", 'line 1 is "5 4", which may count the qubits and edges below it; if so, remove'),
        ("# a line\n3,2\n0,1\n1,2", 'line 2 is "3,2", which may count'),
        ("4 5\n0 1\n1 2\n2 3\n0 3\n0 2", "may count"),
        ("2 3\n0 1\n1 2", "may count"),
        ("3 2\n1 2\n1 3", "may count"),
        ("3 2\n0 1\n1 0\n1 2\n2 1", "may count"),
        ("3 2\n0.01 0 1\n0.02 1 2", "may count"),
        ("n m\n3 2\n0 1\n1 2", "may count"),
        ("3\n0 1\n1 2", "if it is a title or a count, put # before it"),
        ("0,1,2\n4,5,0.01\n5,6,0.02", 'line 1 is "0,1,2", which may number the columns'),
        ("O,1\n1,2", 'line 1 is "O,1", which is not a pair'),
        ("0,l\n1,2", "line 1"),
        ("0,\n1,2", "line 1"),
        ("0:1\n1,2", "line 1"),
        ("0-1-2\n2-3", "line 1"),
        ("a,b\n#N/A,1\n1,2", "line 2"),
        ("edges: 0,1\n1,2", "line 1"),
        ("Qubits 0-4\n0-1\n1-2", "line 1"),
        ("0,1\n1,2.5\n2,3", "line 2"),
        ("0,1\n1,-2", "line 2"),
        ("0 1\n...\n8 9", "line 2"),
        ("0,1\n1,2\nTotal,2", "line 3"),
        ("0,1\n2,2", "line 2"),
        ("Q0,Q1\nQ1,Q2", "line 1"),
        ("1,q0,q1,68\n2,q1,q2,68", "line 1"),
        ("998;999\n999;1.000", 'line 2 is "999;1.000", which may have a separator of thousands'),
        ('0,1\n1,"1,200"', "write the qubits in digits alone"),
        ('0,1,"two\nlines"\n1,x', "line 3"),
        ("1,100;1,101", "line 1"),
        ("1,0;2,0", "line 1"),
        ("0-1,68,5", "more than one edge"),
        ("qubit,T1\n0,120\n1,95", "the header leaves no two qubits"),
        ("0 1\n1 2 3\n3 4", "line 2 has more than two whole numbers"),
        ("1,0,cx,1\n2,1,cx,2", "line 1 has more than two whole numbers"),
        ("gate   source target\ncx 0 4 5\ncx 1 5 6", "line 2 has more than two whole numbers"),
        ("0 1 {} 1 2 {}", "line 1 has more than two whole numbers"),
        ("0.0 1.0 0.0\n1.0 0.0 1.0\n0.0 1.0 0.0", "line 1 has more than two whole numbers"),
        ("source,target\n1,4,5\n2,5,6", "line 2 has more than two whole numbers"),
        ("[[0, 1, 2], [1, 2, 3]]", "edge 1 has more than two whole numbers"),
        ("[((0, 1), (0, 2))]", "edge 1 is [[0, 1], [0, 2]], which could be more than one edge"),
        ("[[0, 1], ..., [8, 9]]", "edge 2"),
        ("PK\x03\x04", "save the edges as CSV"),
    ],
)
def test_what_could_be_misread_is_refused_by_its_line(text, message, read):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(text)


EDGES = st.lists(st.lists(st.integers(0, 7), min_size=2, max_size=2, unique=True), min_size=2, max_size=8)


@settings(max_examples=1000)
@given(EDGES, st.sampled_from(ROW_FORMS))
def test_any_device_is_read_unless_its_first_edge_could_be_counts(read, edges, form):
    text = "\n".join(form.format(a=a, b=b) for a, b in edges)
    try:
        outcome = read(text)
    except ValueError as error:
        outcome = str(error)
    assert outcome == {tuple(sorted(edge)) for edge in edges} or "may count the qubits" in outcome
