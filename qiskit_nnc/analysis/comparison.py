"""``compare`` sets this package beside SABRE, for one circuit or a batch, and ``Comparison`` holds the result."""

import json
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, TypeAlias

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import CouplingMap, Target

from qiskit_nnc.analysis.backends import rows_on_backend
from qiskit_nnc.analysis.display import table_for_people
from qiskit_nnc.analysis.figures import rows_on_coupling_map
from qiskit_nnc.analysis.methods import RouterSettings, checked_init_method, checked_method
from qiskit_nnc.analysis.rows import BackendRow, NotedRow, Row
from qiskit_nnc.analysis.tables import Table, as_csv, as_html, as_text
from qiskit_nnc.circuits.files import write_whole
from qiskit_nnc.model.messages import one_line
from qiskit_nnc.model.options import current_options, is_integer
from qiskit_nnc.transpiler.process.forks import avoid_dead_threads

_DEFAULT_BASIS = ("u", "cx")

_Task: TypeAlias = Callable[[], list[Row]]
"""A function that gives the rows of one circuit."""


@dataclass(frozen=True, repr=False)
class Comparison:
    """The result of ``compare``: three ``rows`` for each circuit, or one with its ``error``.

    It prints as a table and renders in Jupyter.
    """

    rows: tuple[Row, ...]

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the rows as CSV, and also write them to ``path`` if that is given."""
        text = as_csv(_table_of_all_fields(self.rows))
        if path is not None:
            _save(text, path)
        return text

    def to_json(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the rows as a JSON list of objects, and also write them to ``path`` if that is given."""
        table = _table_of_all_fields(self.rows)
        objects = [dict(zip(table.headings, cells, strict=True)) for cells in table.rows]
        text = json.dumps(objects, indent=2) + "\n"
        if path is not None:
            _save(text, path)
        return text

    def __repr__(self) -> str:
        return as_text(table_for_people(self.rows))

    def _repr_html_(self) -> str:
        return as_html(table_for_people(self.rows))


def _table_of_all_fields(rows: Sequence[Row]) -> Table:
    """Return a table with a column for each field that some row has, headed by the field's name."""
    names = [field.name for field in fields(Row)]
    if any(isinstance(row, BackendRow) for row in rows):
        names.insert(names.index("seconds"), "estimated_success")
    if any(isinstance(row, NotedRow) for row in rows):
        names.append("note")
    return Table(names, [[getattr(row, name, None) for name in names] for row in rows])


def _save(text: str, path: str | os.PathLike[str]) -> None:
    """Write a text as UTF-8. What that cannot hold, such as a lone surrogate in a name, is spelled out."""
    write_whole(path, text.encode(errors="backslashreplace"))


def compare(
    circuits: QuantumCircuit | Iterable[QuantumCircuit],
    coupling_map: CouplingMap | None = None,
    *,
    backend: BackendV2 | Target | None = None,
    method: str | None = None,
    init_method: str | None = None,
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
        init_method: "nnc" lets this package's side borrow idle qubits of the device; see docs/borrowing.md.
        basis_gates: the gates in which the final two-qubit gates are counted.
        sabre_seeds: how many seeds SABRE runs with, counting up from the ``seed`` option.
        executor: runs one task for each circuit. For Dask, pass ``client.get_executor()``.
        options: see docs/options.md.

    >>> circuit = QuantumCircuit(3)
    >>> _ = circuit.cx([0, 1, 0], [1, 2, 2])
    >>> [(row.router, row.swaps) for row in compare(circuit).rows]
    [('nnc', 1), ('sabre_best', 1), ('sabre_median', 1)]
    """
    checked_options = current_options(**options)
    if not is_integer(sabre_seeds) or sabre_seeds < 1:
        raise ValueError(f"sabre_seeds={sabre_seeds!r} is not a whole number from 1 up")
    _check_device(coupling_map, backend, basis_gates)
    method = checked_method(method, checked_options, has_device=backend is not None)
    batch = _as_batch(circuits)

    first_seed = checked_options.seed32
    seeds = range(first_seed, first_seed + sabre_seeds)
    settings = RouterSettings(method, checked_options, seeds, checked_init_method(init_method))
    if backend is None:
        rows_of = partial(rows_on_coupling_map, coupling_map=coupling_map, basis_gates=tuple(basis_gates))
        row_class = Row
    else:
        rows_of = partial(rows_on_backend, backend=backend)
        row_class = BackendRow
    tasks: list[_Task] = [partial(_in_any_process, rows_of, circuit, settings) for circuit in batch]

    rows: list[Row] = []
    with _started(tasks, executor) as started_tasks:
        for index, (circuit, task) in enumerate(zip(batch, started_tasks, strict=True)):
            if isinstance(circuit, QuantumCircuit):
                rows += _rows_or_failure(task, circuit, method, row_class)
            else:
                error = f"{type(circuit).__name__} is not a QuantumCircuit"
                rows.append(row_class(f"item {index}", method, error=error))
    return Comparison(tuple(rows))


def _check_device(coupling_map: object, backend: object, basis_gates: Sequence[str]) -> None:
    """Raise an error unless the device is given in one way, and with the right types."""
    if coupling_map is not None and not isinstance(coupling_map, CouplingMap):
        raise TypeError(f"coupling_map={coupling_map!r} is not a CouplingMap; pass a backend as backend=")
    if backend is None:
        return
    if not isinstance(backend, BackendV2 | Target):
        raise TypeError(f"backend={backend!r} is not a backend or a Target")
    if coupling_map is not None or tuple(basis_gates) != _DEFAULT_BASIS:
        raise ValueError("a backend has its own couplers and gates: pass it without coupling_map and basis_gates")


def _as_batch(circuits: object) -> list[Any]:
    """Return one circuit or many as a list. Its items are not checked here, since a wrong one costs only its row."""
    if isinstance(circuits, QuantumCircuit):
        return [circuits]
    if isinstance(circuits, str) or not isinstance(circuits, Iterable):
        raise TypeError(f"circuits={circuits!r} is not a QuantumCircuit or an iterable of them")
    return list(circuits)


def _in_any_process(rows_of: Callable[..., list[Row]], circuit: QuantumCircuit, settings: RouterSettings) -> list[Row]:
    """Make a circuit's rows, also in a process that an executor has forked, where Qiskit's threads would hang."""
    avoid_dead_threads()
    return rows_of(circuit, settings)


@contextmanager
def _started(tasks: list[_Task], executor: Executor | None) -> Iterator[list[_Task]]:
    """Hand the tasks to the executor, and give for each a function that waits for its rows.

    Without an executor, each task runs only when it is called. Tasks that have not begun by the end, as after Ctrl-C,
    are cancelled.
    """
    if executor is None:
        yield tasks
        return

    futures = [executor.submit(task) for task in tasks]
    try:
        yield [future.result for future in futures]
    finally:
        for future in futures:
            future.cancel()


def _rows_or_failure(task: _Task, circuit: QuantumCircuit, method: str, row_class: type[Row]) -> list[Row]:
    """Return the rows of a circuit's task or, if that fails, one row with the error."""
    try:
        return task()
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in Qiskit's Rust is no Exception.
        return [row_class(circuit.name, method, circuit.num_qubits, error=one_line(error))]
