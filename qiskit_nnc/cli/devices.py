"""Read the value of ``--device``: a shape such as ``grid:3x4``, a fake backend, or the path of a file of edges."""

import difflib
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeAlias

from qiskit.providers import BackendV2
from qiskit.transpiler import CouplingMap

from qiskit_nnc.cli.edge_files import read_edges
from qiskit_nnc.model.limits import MAX_QUBITS, require_at_most

NamedDevice: TypeAlias = CouplingMap | BackendV2 | None
"""What ``--device`` can name. ``None`` is a line as long as each circuit is wide."""

_FORMS = "line, line:N, ring:N, grid:RxC, heavy-hex:D, a file of edges, or a fake backend such as fake_torino"

# What follows a shape's colon: one number, as in "8", or two, as in "3x4". Each number is a group.
_ONE_NUMBER = r"\s*([0-9]{1,18})\s*"
_TIMES = "[x\N{MULTIPLICATION SIGN}]"
_TWO_NUMBERS = _ONE_NUMBER + _TIMES + _ONE_NUMBER

# What people put between the words of a shape's name, as in "heavy-hex", "heavy_hex" or "heavy hex".
_BETWEEN_WORDS = re.compile(r"[-_ ] (?= [a-z] )", re.VERBOSE)

# The name of a fake backend in small letters, such as "fake_torino" or "faketorino".
_FAKE_BACKEND_NAME = re.compile(r"fake [\w-]*", re.VERBOSE)

# The name of one of IBM's real devices, such as "ibm_torino" or "ibmq_lima".
_REAL_BACKEND_NAME = re.compile(r"ibmq? [-_] (?P<city> \w+ )", re.VERBOSE)


def device_named(text: str) -> NamedDevice:
    """Return the device for a value of ``--device``. Raises ``ValueError`` with the cause.

    >>> device_named("grid:2x3").size()
    6
    """
    name = text.strip().lower()
    if name == "line":
        return None

    shape_name, _, size = _BETWEEN_WORDS.sub("", name).partition(":")
    shape = _SHAPE_BY_NAME.get(shape_name.strip())
    if shape is not None:
        return shape.of_size(size)

    if _FAKE_BACKEND_NAME.fullmatch(name):
        return _fake_backend(name)

    try:
        return _from_file(Path(text))
    except OSError as error:
        raise ValueError(_why_no_device(name, error)) from None


def _why_no_device(name: str, error: OSError) -> str:
    """Explain a name that is no shape and no fake backend, and could not be opened as a file."""
    real_backend = _REAL_BACKEND_NAME.fullmatch(name)
    if real_backend is not None:
        return f"real devices cannot be reached from here; for a copy of it, try fake_{real_backend['city']}"
    if isinstance(error, FileNotFoundError) or not name:
        return f"no such device or file; a device is {_FORMS}"
    return f"{error.strerror}; a device is {_FORMS}"


class _Shape(NamedTuple):
    """A family of devices, such as the grids.

    Attributes:
        build: makes the device from the numbers in its size.
        size_pattern: a regular expression for the size, with a group for each of those numbers.
        usage: how to write the shape, for an error message.
    """

    build: Callable[..., CouplingMap]
    size_pattern: str
    usage: str

    def of_size(self, size: str) -> CouplingMap:
        """Return the device for the text after the colon."""
        match = re.fullmatch(self.size_pattern, size)
        if match is None:
            raise ValueError(f"write it as {self.usage}")
        return self.build(*map(int, match.groups()))


def _line(num_qubits: int) -> CouplingMap:
    _require_size(num_qubits, at_least=1)
    return CouplingMap.from_line(num_qubits)


def _ring(num_qubits: int) -> CouplingMap:
    _require_size(num_qubits, at_least=3)
    return CouplingMap.from_ring(num_qubits)


def _grid(num_rows: int, num_columns: int) -> CouplingMap:
    _require_size(num_rows * num_columns, at_least=1)
    return CouplingMap.from_grid(num_rows, num_columns)


def _heavy_hex(distance: int) -> CouplingMap:
    if distance % 2 == 0:
        raise ValueError("the distance must be odd: 3 gives 19 qubits, 5 gives 57 and 7 gives 115")
    num_qubits = (5 * distance**2 - 2 * distance - 1) // 2
    _require_size(num_qubits, at_least=1)
    return CouplingMap.from_heavy_hex(distance)


_SHAPE_BY_NAME = {
    "line": _Shape(_line, _ONE_NUMBER, "line:N, such as line:8"),
    "ring": _Shape(_ring, _ONE_NUMBER, "ring:N, such as ring:8"),
    "grid": _Shape(_grid, _TWO_NUMBERS, "grid:RxC, such as grid:3x4"),
    "heavyhex": _Shape(_heavy_hex, _ONE_NUMBER, "heavy-hex:D, such as heavy-hex:5"),
}


def _require_size(num_qubits: int, at_least: int) -> None:
    """Raise ``ValueError`` for a device that is too small for its shape, or too large to be built."""
    if num_qubits < at_least:
        raise ValueError(f"it has {num_qubits} qubits, and needs at least {at_least}")
    require_at_most(num_qubits, MAX_QUBITS, "device qubits")


def _fake_backend(name: str) -> BackendV2:
    """Return a fake backend of qiskit-ibm-runtime, by its own name or by that of its class."""
    try:
        from qiskit_ibm_runtime import fake_provider
    except ImportError:
        raise ValueError("fake backends come with qiskit-ibm-runtime: pip install qiskit-ibm-runtime") from None

    backend_classes = [member for member in vars(fake_provider).values() if getattr(member, "backend_name", None)]
    class_by_name = {backend_class.backend_name: backend_class for backend_class in backend_classes}
    for backend_name, backend_class in class_by_name.items():
        if _normalised(name) in (_normalised(backend_name), _normalised(backend_class.__name__)):
            return backend_class()

    nearest = ", ".join(difflib.get_close_matches(name, class_by_name, cutoff=0))
    raise ValueError(f"qiskit-ibm-runtime has no such fake backend; the nearest names are {nearest}")


def _normalised(name: str) -> str:
    """Return a backend's name in one spelling, in which ``FakeLimaV2``, ``FakeLima`` and ``fake_lima`` are equal."""
    return name.lower().replace("-", "").replace("_", "").removesuffix("v2")


def _from_file(path: Path) -> CouplingMap:
    """Return the device in a file of edges. Each edge couples both ways, and a number that it lacks is no qubit."""
    content = read_edges(path)
    qubits = content.listed_qubits.union(*content.edges)
    highest_qubit = max(qubits)
    _require_size(highest_qubit + 1, at_least=2)

    reversed_edges = {(second, first) for first, second in content.edges}
    device = CouplingMap(sorted(content.edges | reversed_edges))

    # The graph now has a node for every number up to the highest in an edge. It needs exactly the file's qubits.
    device.graph.add_nodes_from(range(device.graph.num_nodes(), highest_qubit + 1))
    device.graph.remove_nodes_from([number for number in range(highest_qubit) if number not in qubits])
    return device
