"""The devices that ``--device`` can name."""

import difflib
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

from qiskit.providers import BackendV2
from qiskit.transpiler import CouplingMap

from qiskit_nnc.circuits.text import decoded
from qiskit_nnc.model.limits import MAX_QUBITS, require_at_most
from qiskit_nnc.model.options import is_integer

NamedDevice: TypeAlias = CouplingMap | BackendV2 | None
"""``None`` is a line as long as each circuit is wide."""

_MAX_EDGE_FILE_BYTES = 4 << 20  # a grid of the most qubits, with both directions and deep indents, takes half
_MOST_SHOWN = 40  # characters of a wrong value
_FORMS = "line, line:N, ring:N, grid:RxC, heavy-hex:D, a JSON file of edges, or a fake backend such as fake_torino"
_EDGES = "a list of pairs such as [[0, 1], [1, 2]]"
_SIZE = r"\s*([0-9]{1,18})\s*"


def _line(size: int) -> CouplingMap:
    _require_size(size, 1)
    return CouplingMap.from_line(size)


def _ring(size: int) -> CouplingMap:
    _require_size(size, 3)
    return CouplingMap.from_ring(size)


def _grid(rows: int, columns: int) -> CouplingMap:
    _require_size(rows * columns, 1)
    return CouplingMap.from_grid(rows, columns)


def _heavy_hex(distance: int) -> CouplingMap:
    if distance % 2 == 0:
        raise ValueError("the distance must be odd: 3 gives 19 qubits, 5 gives 57 and 7 gives 115")
    _require_size((5 * distance**2 - 2 * distance - 1) // 2, 1)
    return CouplingMap.from_heavy_hex(distance)


def _require_size(num_qubits: int, least: int) -> None:
    if num_qubits < least:
        raise ValueError(f"it has {num_qubits} qubits, and needs at least {least}")
    require_at_most(num_qubits, MAX_QUBITS, "device qubits")


_SHAPES: dict[str, tuple[Callable[..., CouplingMap], str, str]] = {
    "line": (_line, _SIZE, "line:N, such as line:8"),
    "ring": (_ring, _SIZE, "ring:N, such as ring:8"),
    "grid": (_grid, f"{_SIZE}[x\N{MULTIPLICATION SIGN}]{_SIZE}", "grid:RxC, such as grid:3x4"),
    "heavy-hex": (_heavy_hex, _SIZE, "heavy-hex:D, such as heavy-hex:5"),
}


def device_named(text: str) -> NamedDevice:
    """The device for a value of ``--device``. Raises ``ValueError`` with the cause.

    >>> device_named("grid:2x3").size()
    6
    """
    name = text.strip().lower()
    if name == "line":
        return None
    shape, _, size = name.replace("_", "-").partition(":")
    if shape in _SHAPES:
        build, pattern, usage = _SHAPES[shape]
        if not (match := re.fullmatch(pattern, size)):
            raise ValueError(f"write it as {usage}")
        return build(*map(int, match.groups()))
    if re.fullmatch(r"fake[\w-]*", name):
        return _fake_backend(name)
    try:
        return _read_edges(Path(text))
    except OSError as error:
        cause = "no such device or file" if isinstance(error, FileNotFoundError) or not name else error.strerror
        raise ValueError(f"{cause}; a device is {_FORMS}") from None


def _fake_backend(name: str) -> BackendV2:
    try:
        from qiskit_ibm_runtime import fake_provider
    except ImportError:
        raise ValueError("fake backends come with qiskit-ibm-runtime: pip install qiskit-ibm-runtime") from None
    kinds = {kind.backend_name: kind for kind in vars(fake_provider).values() if getattr(kind, "backend_name", None)}
    for known, kind in kinds.items():
        if name.replace("-", "_") in (known, kind.__name__.lower()):
            return kind()
    nearest = ", ".join(difflib.get_close_matches(name, kinds, cutoff=0))
    raise ValueError(f"qiskit-ibm-runtime has no such fake backend; the nearest names are {nearest}")


def _read_edges(path: Path) -> CouplingMap:
    """Edges couple both ways. They stand alone, or under a key as in IBM's configuration files."""
    with path.open("rb") as file:
        data = file.read(_MAX_EDGE_FILE_BYTES + 1)
    require_at_most(len(data), _MAX_EDGE_FILE_BYTES, "or more bytes")
    try:
        content = json.loads(decoded(data, path), parse_float=_number)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}: not JSON ({error.msg}); the file must hold {_EDGES}") from None
    except RecursionError:
        raise ValueError(f"it is nested too deeply; the file must hold {_EDGES}") from None
    edges = content.get("coupling_map", content.get("edges")) if isinstance(content, dict) else content
    if not isinstance(edges, list) or not edges:
        raise ValueError(f'it holds no edges; the file must hold {_EDGES}, alone or under "edges" or "coupling_map"')
    pairs = {_checked_edge(number, edge) for number, edge in enumerate(edges, start=1)}
    _require_size(max(map(max, pairs)) + 1, 2)
    return CouplingMap(sorted(pairs | {(b, a) for a, b in pairs}))


def _number(text: str) -> float:
    """Arrays of floats are saved with whole numbers as 1.0."""
    number = float(text)
    return int(number) if number.is_integer() else number


def _checked_edge(number: int, edge: Any) -> tuple[int, int]:
    is_pair = isinstance(edge, list) and len(edge) == 2 and all(is_integer(end) and end >= 0 for end in edge)
    if not is_pair or edge[0] == edge[1]:
        shown = json.dumps(edge)
        shown = shown if len(shown) <= _MOST_SHOWN else f"{shown[:_MOST_SHOWN]}..."
        raise ValueError(f"edge {number} is {shown}, which is not a pair of two different whole numbers from 0 up")
    return edge[0], edge[1]
