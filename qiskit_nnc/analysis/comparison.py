"""``compare``: this package beside SABRE, for one circuit or a batch."""

import json
import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import CouplingMap, Target

from qiskit_nnc.analysis.backends import rows_on_backend
from qiskit_nnc.analysis.display import table_of
from qiskit_nnc.analysis.figures import checked_method, rows_for
from qiskit_nnc.analysis.rows import BackendRow, NotedRow, Row, failed_row
from qiskit_nnc.analysis.tables import Cell, as_csv, as_html, as_text
from qiskit_nnc.circuits.files import write_whole
from qiskit_nnc.model.messages import one_line
from qiskit_nnc.model.options import current_options, is_integer
from qiskit_nnc.transpiler.process.forks import avoid_dead_threads

_DEFAULT_BASIS = ("u", "cx")


@dataclass(frozen=True, repr=False)
class Comparison:
    """The result of ``compare``: three ``rows`` for each circuit, or one with its ``error``.

    It prints as a table and renders in Jupyter.
    """

    rows: tuple[Row, ...]

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """The rows as CSV, also written to ``path`` if given."""
        return _saved(as_csv(self._fields(), self._cells(self._fields())), path)

    def to_json(self, path: str | os.PathLike[str] | None = None) -> str:
        """The rows as a JSON list of objects, also written to ``path`` if given."""
        names = self._fields()
        objects = [dict(zip(names, cells, strict=True)) for cells in self._cells(names)]
        return _saved(json.dumps(objects, indent=2) + "\n", path)

    def _fields(self) -> list[str]:
        names = [field.name for field in fields(Row)]
        if any(isinstance(row, BackendRow) for row in self.rows):
            names.insert(names.index("seconds"), "estimated_success")
        if any(isinstance(row, NotedRow) for row in self.rows):
            names.append("note")
        return names

    def _cells(self, names: Sequence[str]) -> list[list[Cell]]:
        return [[getattr(row, name, None) for name in names] for row in self.rows]

    def __repr__(self) -> str:
        return as_text(*table_of(self.rows))

    def _repr_html_(self) -> str:
        return as_html(*table_of(self.rows))


def _saved(text: str, path: str | os.PathLike[str] | None) -> str:
    if path is not None:
        write_whole(path, text.encode(errors="backslashreplace"))
    return text


def compare(
    circuits: QuantumCircuit | Iterable[QuantumCircuit],
    coupling_map: CouplingMap | None = None,
    *,
    backend: BackendV2 | Target | None = None,
    method: str | None = None,
    basis_gates: Sequence[str] = _DEFAULT_BASIS,
    sabre_seeds: int = 5,
    executor: Executor | None = None,
    **options: Any,
) -> Comparison:
    """Route circuits with this package and with SABRE, and set the results side by side.

    A circuit that fails gets a row with its error; the others are unaffected.

    Args:
        coupling_map: the device. By default, a line as long as each circuit is wide.
        backend: a backend or ``Target``, in place of ``coupling_map`` and ``basis_gates``. Both routers
            then go through a whole level-3 ``transpile``, and rows have an ``estimated_success``.
        method: "nnc", "nnc_ilp" or "nnc_best". By default "nnc", but "nnc_best" with a backend.
        basis_gates: the gates in which the final two-qubit gates are counted.
        sabre_seeds: how many seeds SABRE runs with, counting up from the ``seed`` option.
        executor: runs one task for each circuit. For Dask, pass ``client.get_executor()``.
        options: see docs/options.md.

    >>> circuit = QuantumCircuit(3)
    >>> _ = circuit.cx([0, 1, 0], [1, 2, 2])
    >>> [(row.router, row.swaps) for row in compare(circuit).rows]
    [('nnc', 1), ('sabre_best', 1), ('sabre_median', 1)]
    """
    settings = current_options(**options)
    if not is_integer(sabre_seeds) or sabre_seeds < 1:
        raise ValueError(f"sabre_seeds={sabre_seeds!r} is not a whole number from 1 up")
    _check_device(coupling_map, backend, basis_gates)
    method = checked_method(method, backend is not None, settings)
    if isinstance(circuits, str) or not isinstance(circuits, QuantumCircuit | Iterable):
        raise TypeError(f"circuits={circuits!r} is not a QuantumCircuit or an iterable of them")
    batch = [circuits] if isinstance(circuits, QuantumCircuit) else list(circuits)
    seeds = range(settings.seed32, settings.seed32 + sabre_seeds)
    rows_of = (
        partial(rows_for, coupling_map=coupling_map, basis_gates=tuple(basis_gates))
        if backend is None
        else partial(rows_on_backend, backend=backend)
    )
    tasks = [
        partial(_in_any_process, rows_of, circuit, method=method, seeds=seeds, options=settings) for circuit in batch
    ]
    futures = [] if executor is None else [executor.submit(task) for task in tasks]
    rows: list[Row] = []
    try:
        for index, circuit in enumerate(batch):
            result = futures[index].result if futures else tasks[index]
            rows += _rows_or_error(circuit, index, result, method, backend is not None)
    finally:
        for future in futures:
            future.cancel()
    return Comparison(tuple(rows))


def _in_any_process(rows_of: Callable[..., list[Row]], *arguments: Any, **keywords: Any) -> list[Row]:
    avoid_dead_threads()
    return rows_of(*arguments, **keywords)


def _check_device(coupling_map: object, backend: object, basis_gates: Sequence[str]) -> None:
    if coupling_map is not None and not isinstance(coupling_map, CouplingMap):
        raise TypeError(f"coupling_map={coupling_map!r} is not a CouplingMap; pass a backend as backend=")
    if backend is None:
        return
    if not isinstance(backend, BackendV2 | Target):
        raise TypeError(f"backend={backend!r} is not a backend or a Target")
    if coupling_map is not None or tuple(basis_gates) != _DEFAULT_BASIS:
        raise ValueError("a backend has its own couplers and gates: pass it without coupling_map and basis_gates")


def _rows_or_error(
    circuit: object, index: int, result: Callable[[], list[Row]], method: str, has_backend: bool
) -> list[Row]:
    if not isinstance(circuit, QuantumCircuit):
        return [failed_row(f"item {index}", method, has_backend, f"{type(circuit).__name__} is not a QuantumCircuit")]
    try:
        return result()
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Qiskit's Rust is no Exception
        return [failed_row(circuit.name, method, has_backend, one_line(error), circuit.num_qubits)]
