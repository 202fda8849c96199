"""Read edges from one value: JSON, or a list or dictionary as Python or NumPy prints it."""

import ast
import json
import re
from typing import Any

from qiskit_nnc.cli.edges.columns import edges_in
from qiskit_nnc.cli.edges.headings import bare, named_ends
from qiskit_nnc.cli.edges.lines import rows_of
from qiskit_nnc.cli.edges.rows import FORMS, EdgeFile, Row, pair_in, qubit_in

# A longer text is read only as JSON. Python's parser takes some hundred bytes of memory for each byte of text.
_MAX_PYTHON_BYTES = 1 << 20

# The keys under which a dictionary may have its list of edges, and those under which a record may have its two qubits.
_KEYS_OF_EDGES = ("couplingmap", "edges", "links", "couplers", "edgelist")
_KEYS_OF_A_PAIR = ("qubits", "qargs", "pair", "edge", "nodes")

# The beginning of a list of edges or of a dictionary.
_OPENING = re.compile(
    r"""
    \s*+
    (?: [\[{] (?! [ ]*+ [0-9] )       # a bracket without a number after it, as in "[[0, 1]" but not "[0, 1]"
      | \{ [ ]*+ [0-9]++ [ ]*+ :      # a dictionary with a number for a key, as in "{0:"
      | \( \s*+ [\[({]                # a tuple of edges, as in "((0, 1)"
    )
    """,
    re.VERBOSE,
)

_STRING_OR_COMMENT = re.compile(
    r"""
      (?P<string> " [^"\n]*+ " | ' [^'\n]*+ ' )   # a string, in which no comment begins
    | (?: \# | // ) .*                            # a comment to the end of the line
    | /\* (?s: .*? ) (?: \*/ | \Z )               # a block comment, closed or not
    """,
    re.VERBOSE,
)

# The words that are values in JSON or for NumPy, but not in Python.
_JSON_WORDS = re.compile(r"\b (?: true | false | null | nan | NaN ) \b", re.VERBOSE)

# A number as NumPy prints it, such as "np.int64(3)".
_NUMPY_SCALAR = re.compile(r"np\. \w++ \( (?P<value> [^()]*+ ) \)", re.VERBOSE)

# The type at the end of an array, such as ", dtype=int32".
_NUMPY_TYPE = re.compile(r", \s*+ dtype= \w++", re.VERBOSE)

# A row of numbers without commas, such as "[0.  1.  0.01]".
_NUMPY_ROW = re.compile(r"\[ (?P<numbers> [-+.0-9e\s]++ ) \]", re.VERBOSE)

# The spot after a closing bracket where an opening one follows without a comma, as in "[0, 1] [1, 2]".
_MISSING_COMMA = re.compile(r"(?<= [\])}] ) (?= \s*+ [\[({] )", re.VERBOSE)


def is_literal(text: str) -> bool:
    """Return whether a text begins like a list of edges or a dictionary.

    One that begins with a single edge is a table.
    """
    return _OPENING.match(text) is not None


def read_literal(text: str) -> EdgeFile:
    """Return the edges, and the qubits that a dictionary lists under "nodes".

    >>> read_literal('{"nodes": [0, 1, 2], "edges": [[0, 1, 0.01]]}')
    EdgeFile(edges={(0, 1)}, listed_qubits={0, 1, 2})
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
    return EdgeFile(edges_in(rows), qubits)


def _parsed(text: str) -> Any:
    """Return the value of a text, read as JSON or else as Python. If it is neither, the error is that of JSON."""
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
    """Return a Python literal for what NumPy prints, for JSON with comments, and for one value on each line."""
    text = _STRING_OR_COMMENT.sub(lambda match: match["string"] or "", text)
    text = _JSON_WORDS.sub("None", text)
    text = _NUMPY_SCALAR.sub(r"\g<value>", text)
    text = _NUMPY_TYPE.sub("", text)
    text = _NUMPY_ROW.sub(lambda match: f"[{', '.join(match['numbers'].split())}]", text)
    text = _MISSING_COMMA.sub(",", text)
    return f"({text.strip().rstrip(';,')})"


def _under_any(keys: tuple[str, ...], dictionary: dict[Any, Any]) -> Any:
    """Return the value under the first of the keys that a dictionary has, in whatever spelling, or ``None``."""
    value_of = {bare(key): value for key, value in dictionary.items()}
    for key in keys:
        if key in value_of:
            return value_of[key]
    return None


def _holder_of_edges(dictionary: dict[Any, Any]) -> dict[Any, Any]:
    """Return the dictionary itself or, if it has no key for edges, the only one directly inside it that has."""
    if _under_any(_KEYS_OF_EDGES, dictionary) is not None:
        return dictionary
    holders = [inner for inner in dictionary.values() if isinstance(inner, dict) and _under_any(_KEYS_OF_EDGES, inner)]
    if len(holders) == 1:
        return holders[0]
    return dictionary


def _listed_qubits(dictionary: dict[Any, Any]) -> set[int]:
    """Return the qubits under "nodes". Each is a number or, as networkx writes it, a record with an "id"."""
    nodes = _under_any(("nodes",), dictionary)
    if not isinstance(nodes, list):
        return set()
    names = [node.get("id") if isinstance(node, dict) else node for node in nodes]
    qubits = [qubit_in(_cell_of(name)) for name in names]
    return {qubit for qubit in qubits if qubit is not None}


def _items_in_dictionary(dictionary: dict[Any, Any]) -> list[Any]:
    """Return the keys of a dictionary that has a value for each edge, such as ``{(0, 1): 0.01}``, or else none."""
    if any(map(_could_be_an_edge, dictionary)):
        return list(dictionary)
    return []


def _could_be_an_edge(key: Any) -> bool:
    """Return whether a dictionary's key has two cells or is a pair, and does not begin as a word does."""
    if str(key)[:1].isalpha():
        return False
    return len(_cells_of(key)) == 2 or pair_in(_cell_of(key)) is not None


def _cells_of(item: Any) -> tuple[str, ...]:
    """Return the cells of what should be one edge: a list, a record with named ends, or a text such as "0-1"."""
    if isinstance(item, dict):
        item = _ends_in_record(item)
    if isinstance(item, list | tuple | set):
        return tuple(map(_cell_of, item))
    if isinstance(item, str):
        return tuple(cell for row in rows_of(item) for cell in row.cells)
    return (_cell_of(item),)


def _ends_in_record(record: dict[Any, Any]) -> Any:
    """Return the qubits of a record such as ``{"source": 0, "target": 1}`` or ``{"qubits": [0, 1]}``, or ``None``."""
    if ends := named_ends(list(record)):
        values = list(record.values())
        return [values[column] for column in ends]
    return _under_any(_KEYS_OF_A_PAIR, record)


def _cell_of(value: Any) -> str:
    """Return a value as a table would have it. An inner pair, as in ``[[0, 1], 0.01]``, becomes ``0-1``."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, list | tuple) and all(type(end) is int for end in value):
        return "-".join(map(str, value))
    return _as_text(value)


def _as_text(value: Any) -> str:
    """Return any value as JSON, as far as that goes."""
    return json.dumps(value, default=str, skipkeys=True)
