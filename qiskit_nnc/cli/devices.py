"""The devices that ``--device`` can name."""

import difflib
import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

from qiskit.providers import BackendV2
from qiskit.transpiler import CouplingMap

from qiskit_nnc.cli.edge_files import read_edges
from qiskit_nnc.model.limits import MAX_QUBITS, require_at_most

NamedDevice: TypeAlias = CouplingMap | BackendV2 | None
"""``None`` is a line as long as each circuit is wide."""

_FORMS = "line, line:N, ring:N, grid:RxC, heavy-hex:D, a file of edges, or a fake backend such as fake_torino"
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
    "heavyhex": (_heavy_hex, _SIZE, "heavy-hex:D, such as heavy-hex:5"),
}


def device_named(text: str) -> NamedDevice:
    """The device for a value of ``--device``. Raises ``ValueError`` with the cause.

    >>> device_named("grid:2x3").size()
    6
    """
    name = text.strip().lower()
    if name == "line":
        return None
    shape, _, size = re.sub(r"[-_ ](?=[a-z])", "", name).partition(":")
    if (shape := shape.strip()) in _SHAPES:
        build, pattern, usage = _SHAPES[shape]
        if not (match := re.fullmatch(pattern, size)):
            raise ValueError(f"write it as {usage}")
        return build(*map(int, match.groups()))
    if re.fullmatch(r"fake[\w-]*", name):
        return _fake_backend(name)
    try:
        return _from_file(Path(text))
    except OSError as error:
        if real := re.fullmatch(r"ibmq?[-_](\w+)", name):
            raise ValueError(
                f"real devices cannot be reached from here; for a copy of it, try fake_{real[1]}"
            ) from None
        cause = "no such device or file" if isinstance(error, FileNotFoundError) or not name else error.strerror
        raise ValueError(f"{cause}; a device is {_FORMS}") from None


def _fake_backend(name: str) -> BackendV2:
    try:
        from qiskit_ibm_runtime import fake_provider
    except ImportError:
        raise ValueError("fake backends come with qiskit-ibm-runtime: pip install qiskit-ibm-runtime") from None
    kinds = {kind.backend_name: kind for kind in vars(fake_provider).values() if getattr(kind, "backend_name", None)}
    for known, kind in kinds.items():
        if _bare(name) in (_bare(known), _bare(kind.__name__)):
            return kind()
    nearest = ", ".join(difflib.get_close_matches(name, kinds, cutoff=0))
    raise ValueError(f"qiskit-ibm-runtime has no such fake backend; the nearest names are {nearest}")


def _bare(name: str) -> str:
    """``FakeLimaV2``, ``FakeLima`` and ``fake_lima`` are one backend."""
    return re.sub(r"[-_]", "", name.lower()).removesuffix("v2")


def _from_file(path: Path) -> CouplingMap:
    """Edges couple both ways. A number that the file does not name is no qubit."""
    pairs, qubits = read_edges(path)
    qubits = qubits.union(*pairs)
    _require_size(max(qubits) + 1, 2)
    device = CouplingMap(sorted(pairs | {(b, a) for a, b in pairs}))
    device.graph.add_nodes_from(range(device.graph.num_nodes(), max(qubits) + 1))
    device.graph.remove_nodes_from([number for number in range(max(qubits)) if number not in qubits])
    return device
