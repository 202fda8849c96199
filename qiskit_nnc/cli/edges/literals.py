"""Read edges from one value: JSON, or a list or dictionary as Python or NumPy prints it."""

import ast
import json
import re
from typing import Any

from qiskit_nnc.cli.edges.columns import edges_in
from qiskit_nnc.cli.edges.headings import bare, named_ends
from qiskit_nnc.cli.edges.lines import rows_of
from qiskit_nnc.cli.edges.rows import FORMS, Edge, Row, pair_in, qubit_in

_MAX_PYTHON_BYTES = 1 << 20  # Python's parser takes some hundred bytes of memory for each
_KEYS_OF_EDGES = ("couplingmap", "edges", "links", "couplers", "edgelist")
_KEYS_OF_A_PAIR = ("qubits", "qargs", "pair", "edge", "nodes")

_OPENING = re.compile(r"\s*+(?:[\[{](?! *+[0-9])|\{ *+[0-9]++ *+:|\(\s*+[\[({])")
_STRING_OR_COMMENT = re.compile(r"""("[^"\n]*+"|'[^'\n]*+')|(?:#|//).*|/\*(?s:.*?)(?:\*/|\Z)""")
_JSON_WORDS = re.compile(r"\b(?:true|false|null|nan|NaN)\b")
_NUMPY_SCALAR = re.compile(r"np\.\w++\(([^()]*+)\)")
_NUMPY_TYPE = re.compile(r",\s*+dtype=\w++")
_NUMPY_ROW = re.compile(r"\[([-+.0-9e\s]++)\]")
_MISSING_COMMA = re.compile(r"(?<=[\])}])(?=\s*+[\[({])")


def is_literal(text: str) -> bool:
    """Whether a text begins like a list of edges or a dictionary. One that begins with a single edge is a table."""
    return _OPENING.match(text) is not None


def read_literal(text: str) -> tuple[set[Edge], set[int]]:
    """The edges, and the qubits that a dictionary lists under "nodes".

    >>> read_literal('{"nodes": [0, 1, 2], "edges": [[0, 1, 0.01]]}')
    ({(0, 1)}, {0, 1, 2})
    """
    value = _parsed(text)
    qubits: set[int] = set()
    if isinstance(value, dict):
        holder = _holder_of_edges(value)
        qubits = _listed_qubits(holder)
        value = _under_any(_KEYS_OF_EDGES, holder) or holder
    if isinstance(value, dict):
        value = _items_in_dictionary(value)
    if not isinstance(value, list | tuple | set) or not value:
        raise ValueError(f'it holds no edges; the file must hold {FORMS}, alone or under "edges" or "coupling_map"')
    rows = [Row(f"edge {number}", _as_text(item), _cells_of(item)) for number, item in enumerate(value, start=1)]
    return edges_in(rows), qubits


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno}: not JSON ({error.msg})"
    except RecursionError:
        cause = "it is nested too deeply"
    try:
        if len(text) <= _MAX_PYTHON_BYTES:
            return ast.literal_eval(_as_python(text))
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        pass
    raise ValueError(f"{cause}; the file must hold {FORMS}")


def _as_python(text: str) -> str:
    """A Python literal for what NumPy prints, for JSON with comments, and for one value on each line."""
    text = _STRING_OR_COMMENT.sub(lambda match: match[1] or "", text)
    text = _JSON_WORDS.sub("None", text)
    text = _NUMPY_SCALAR.sub(r"\1", text)
    text = _NUMPY_TYPE.sub("", text)
    text = _NUMPY_ROW.sub(lambda match: f"[{', '.join(match[1].split())}]", text)
    text = _MISSING_COMMA.sub(",", text)
    return f"({text.strip().rstrip(';,')})"


def _under_any(keys: tuple[str, ...], dictionary: dict[Any, Any]) -> Any:
    """The value under the first of the keys that a dictionary has, in whatever spelling, or ``None``."""
    value_of = {bare(key): value for key, value in dictionary.items()}
    return next((value_of[key] for key in keys if key in value_of), None)


def _holder_of_edges(dictionary: dict[Any, Any]) -> dict[Any, Any]:
    """The dictionary itself or, if it has no key for edges, the only one directly inside it that has."""
    if _under_any(_KEYS_OF_EDGES, dictionary) is not None:
        return dictionary
    holders = [inner for inner in dictionary.values() if isinstance(inner, dict) and _under_any(_KEYS_OF_EDGES, inner)]
    if len(holders) == 1:
        return holders[0]
    return dictionary


def _listed_qubits(dictionary: dict[Any, Any]) -> set[int]:
    nodes = _under_any(("nodes",), dictionary)
    if not isinstance(nodes, list):
        return set()
    names = [node.get("id") if isinstance(node, dict) else node for node in nodes]
    return {qubit for name in names if (qubit := qubit_in(_cell_of(name))) is not None}


def _items_in_dictionary(dictionary: dict[Any, Any]) -> list[Any]:
    """The keys of a dictionary that has a value for each edge, such as ``{(0, 1): 0.01}``. Any other has no edges."""
    if any(len(_cells_of(key)) == 2 or pair_in(_cell_of(key)) for key in dictionary if not str(key)[:1].isalpha()):
        return list(dictionary)
    return []


def _cells_of(item: Any) -> tuple[str, ...]:
    """The cells of what should be one edge: a list, a record with named ends, or a text such as "0-1"."""
    if isinstance(item, dict):
        item = _ends_in_record(item)
    if isinstance(item, list | tuple | set):
        return tuple(map(_cell_of, item))
    if isinstance(item, str):
        return tuple(cell for row in rows_of(item) for cell in row.cells)
    return (_cell_of(item),)


def _ends_in_record(record: dict[Any, Any]) -> Any:
    if ends := named_ends(list(record)):
        values = list(record.values())
        return [values[column] for column in ends]
    return _under_any(_KEYS_OF_A_PAIR, record)


def _cell_of(value: Any) -> str:
    """A value as a table would have it. An inner pair, as in ``[[0, 1], 0.01]``, becomes ``0-1``."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, list | tuple) and all(type(end) is int for end in value):
        return "-".join(map(str, value))
    return _as_text(value)


def _as_text(value: Any) -> str:
    return json.dumps(value, default=str, skipkeys=True)
