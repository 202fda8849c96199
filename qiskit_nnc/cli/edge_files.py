"""A device's edges from a file, in the forms in which programs save them and people type them."""

import ast
import json
import re
from pathlib import Path
from typing import Any
from unicodedata import normalize

from qiskit_nnc.circuits.text import decoded
from qiskit_nnc.model.limits import require_at_most
from qiskit_nnc.model.options import is_integer

_MAX_BYTES = 4 << 20  # a grid of the most qubits, with both directions and deep indents, takes half
_MAX_LITERAL_BYTES = 1 << 20  # Python's parser takes some hundred bytes of memory for each
_MOST_SHOWN = 40  # characters of a wrong value
_EDGES = "a list of pairs such as [[0, 1], [1, 2]], or a pair on each line"
_EDGE_KEYS = ("couplingmap", "edges", "links", "couplers", "edgelist")
_END_NAMES = (("source", "target"), ("control", "target"), ("from", "to"), ("src", "dst"), ("u", "v"))
_PRINTED_AS = re.compile(r"\A(?:\w+\s*=\s*)?(?:EdgeList|CouplingMap|(?:np\.)?array|EdgeView)?(?=[\[({])")
_NUMPY_ROW = re.compile(r"\[\s*(\d+)\s+(\d+)\s*\]\s*,?")
_NUMBER = re.compile(r"[-+]?[0-9]{1,30}(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?")
_SEPARATOR = re.compile(r"\s*(?:[,;|\t]|->|--)\s*|(?<=\d)\s*-\s*(?=\d+\s*$)")


def read_edges(path: Path) -> tuple[set[tuple[int, int]], set[int]]:
    """The edges, and the qubits that the file lists beside them. Raises ``ValueError`` with the cause."""
    with path.open("rb") as file:
        data = file.read(_MAX_BYTES + 1)
    require_at_most(len(data), _MAX_BYTES, "or more bytes")
    text = re.sub(r"(?m)^[ \t]*(?:#(?!N/A|[A-Z0/]+[!?])|//|```).*", "", normalize("NFKC", decoded(data, path)))
    opening = _PRINTED_AS.match(text.lstrip())
    is_one_value = opening and not re.fullmatch(r"(?:\s*\([^()]*\),?)+\s*", text)
    content = _value_of(text.replace(opening[0], "", 1)) if opening and is_one_value else _table_of(text)
    nodes: Any = None
    if isinstance(content, dict):
        by_key = {re.sub(r"[\W_]", "", str(key).lower()): value for key, value in content.items()}
        content, nodes = next((by_key[key] for key in _EDGE_KEYS if key in by_key), None), by_key.get("nodes")
    if not isinstance(content, list | tuple | set) or not content:
        raise ValueError(f'it holds no edges; the file must hold {_EDGES}, alone or under "edges" or "coupling_map"')
    ids = (
        [_whole(node.get("id") if isinstance(node, dict) else node) for node in nodes]
        if isinstance(nodes, list)
        else []
    )
    edges = {_checked_edge(number, edge) for number, edge in enumerate(content, start=1)}
    return edges, {qubit for qubit in ids if qubit is not None}


def _value_of(text: str) -> Any:
    """JSON, or what Python prints."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno}: not JSON ({error.msg})"
    except RecursionError:
        cause = "it is nested too deeply"
    try:
        if len(text) <= _MAX_LITERAL_BYTES:
            return ast.literal_eval(_NUMPY_ROW.sub(r"[\1, \2],", text).strip())
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        pass
    raise ValueError(f"{cause}; the file must hold {_EDGES}")


def _table_of(text: str) -> list[list[str]]:
    """The two ends on each line. Titles and a header may come first, and other columns beside them."""
    lines = [(number, cells) for number, line in enumerate(text.split("\n"), start=1) if (cells := _cells_in(line))]
    counts = [sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) for _, cells in lines]
    first_edge = next((at for at, count in enumerate(counts) if count > 1), len(lines))
    is_unnamed_frame = first_edge < len(lines) and lines[first_edge][1] == ["", "0", "1"]  # as pandas writes it
    at = first_edge if is_unnamed_frame else max((at for at in range(first_edge) if not counts[at]), default=-1)
    header = [cell.lower() for cell in lines[at][1]] if at >= 0 else []
    return [_ends_in(cells, header, number) for number, cells in lines[at + 1 :]]


def _cells_in(line: str) -> list[str]:
    line = re.sub(r"""\{.*\}|["'()]""", "", line).strip(" ")
    cells = [cell.strip() for cell in (_SEPARATOR.split(line) if _SEPARATOR.search(line) else line.split())]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _ends_in(cells: list[str], header: list[str], line_number: int) -> list[str]:
    for names in _END_NAMES:
        if set(names) <= set(header) and len(cells) > max(map(header.index, names)):
            return [cells[header.index(name)] for name in names]
    cells = cells[1:] if header[:1] == [""] or not cells[0] else cells  # a column of row numbers, or an empty one
    if len(cells) > 2 and _whole(cells[2]) is not None and "." not in cells[2]:
        raise ValueError(
            f"line {line_number} has more than two whole numbers; keep only the two qubits of each edge, "
            "or name their columns source and target"
        )
    return cells[:2]


def _whole(value: Any) -> int | None:
    """Arrays of floats are saved with whole numbers as 1.0, and spreadsheets may quote them."""
    if isinstance(value, str) and _NUMBER.fullmatch(value.strip()):
        value = float(value)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return value if is_integer(value) and value >= 0 else None


def _checked_edge(number: int, edge: Any) -> tuple[int, int]:
    ends = edge
    if isinstance(edge, dict):
        by_key = {str(key).lower(): value for key, value in edge.items()}
        ends = next(([by_key[name] for name in names] for names in _END_NAMES if set(names) <= set(by_key)), None)
    one, other = map(_whole, ends) if isinstance(ends, list | tuple) and len(ends) == 2 else (None, None)
    if one is None or other is None or one == other:
        shown = json.dumps(edge, default=str, skipkeys=True)
        shown = shown if len(shown) <= _MOST_SHOWN else f"{shown[:_MOST_SHOWN]}..."
        raise ValueError(f"edge {number} is {shown}, which is not a pair of two different whole numbers from 0 up")
    return one, other
