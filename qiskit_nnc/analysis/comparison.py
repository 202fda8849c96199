"""``compare``: this package beside SABRE, for one circuit or a batch."""

import json
import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, astuple, dataclass, fields
from functools import partial
from typing import Any

from qiskit import QuantumCircuit
from qiskit.transpiler import CouplingMap

from qiskit_nnc.analysis.figures import Row, rows_for
from qiskit_nnc.analysis.tables import Cell, as_csv, as_html, as_text
from qiskit_nnc.circuits.files import write_whole
from qiskit_nnc.model.messages import one_line
from qiskit_nnc.model.options import current_options, is_integer

_HEADER = (
    "circuit",
    "router",
    "qubits",
    "SWAPs",
    "lower bound",
    "proved",
    "2q gates",
    "2q depth",
    "seconds",
    "error",
)


@dataclass(frozen=True, repr=False)
class Comparison:
    """The result of ``compare``: three ``rows`` for each circuit, or one with its ``error``.

    It prints as a table and renders in Jupyter.
    """

    rows: tuple[Row, ...]

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """The rows as CSV, also written to ``path`` if given."""
        return _saved(as_csv([field.name for field in fields(Row)], [astuple(row) for row in self.rows]), path)

    def to_json(self, path: str | os.PathLike[str] | None = None) -> str:
        """The rows as a JSON list of objects, also written to ``path`` if given."""
        return _saved(json.dumps([asdict(row) for row in self.rows], indent=2) + "\n", path)

    def _table(self) -> tuple[Sequence[str], list[Sequence[Cell]]]:
        columns = slice(None if any(row.error for row in self.rows) else -1)
        return _HEADER[columns], [astuple(row)[columns] for row in self.rows]

    def __repr__(self) -> str:
        return as_text(*self._table())

    def _repr_html_(self) -> str:
        return as_html(*self._table())


def _saved(text: str, path: str | os.PathLike[str] | None) -> str:
    if path is not None:
        write_whole(path, text.encode(errors="backslashreplace"))
    return text


def compare(
    circuits: QuantumCircuit | Iterable[QuantumCircuit],
    coupling_map: CouplingMap | None = None,
    *,
    basis_gates: Sequence[str] = ("u", "cx"),
    sabre_seeds: int = 5,
    executor: Executor | None = None,
    **options: Any,
) -> Comparison:
    """Route circuits with this package and with SABRE, and set the results side by side.

    A circuit that fails gets a row with its error; the others are unaffected.

    Args:
        coupling_map: the device. By default, a line as long as each circuit is wide.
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
    if coupling_map is not None and not isinstance(coupling_map, CouplingMap):
        raise TypeError(f"coupling_map={coupling_map!r} is not a CouplingMap; for a backend, pass backend.coupling_map")
    if isinstance(circuits, str) or not isinstance(circuits, QuantumCircuit | Iterable):
        raise TypeError(f"circuits={circuits!r} is not a QuantumCircuit or an iterable of them")
    batch = [circuits] if isinstance(circuits, QuantumCircuit) else list(circuits)
    tasks: list[Callable[[], list[Row]]] = [
        partial(rows_for, circuit, coupling_map, tuple(basis_gates), sabre_seeds, settings) for circuit in batch
    ]
    futures = [] if executor is None else [executor.submit(task) for task in tasks]
    rows: list[Row] = []
    try:
        for index, circuit in enumerate(batch):
            rows += _rows_or_error(circuit, index, futures[index].result if futures else tasks[index])
    finally:
        for future in futures:
            future.cancel()
    return Comparison(tuple(rows))


def _rows_or_error(circuit: object, index: int, result: Callable[[], list[Row]]) -> list[Row]:
    if not isinstance(circuit, QuantumCircuit):
        return [Row(f"item {index}", "nnc", error=f"{type(circuit).__name__} is not a QuantumCircuit")]
    try:
        return result()
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Qiskit's Rust is no Exception
        return [Row(circuit.name, "nnc", circuit.num_qubits, error=one_line(error))]
