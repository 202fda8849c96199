"""``qiskit_nnc.transpile``: Qiskit's ``transpile`` with all that this package adds."""

import inspect
from difflib import get_close_matches
from typing import Any

import qiskit
from qiskit.providers import Backend

from qiskit_nnc.model.options import OPTION_NAMES, options

_QISKITS_KEYWORDS = tuple(inspect.signature(qiskit.transpile).parameters)


def transpile(circuits: Any, backend: Backend | None = None, **keywords: Any) -> Any:
    """Transpile one circuit or a list of them, with ``init_method="nnc"`` and ``routing_method="nnc_best"``.

    The result may borrow idle qubits of the device. They must start in |0>, unless ``qubits_initially_zero=False``, and
    end as they started; see docs/borrowing.md.

    Args:
        keywords: those of ``qiskit.transpile`` and this package's options together; see docs/options.md. They may name
            other methods.

    >>> from qiskit import QuantumCircuit
    >>> from qiskit.transpiler import CouplingMap
    >>> circuit = QuantumCircuit(7)
    >>> _ = circuit.mcx(list(range(6)), 6)
    >>> grid = CouplingMap.from_grid(4, 4)
    >>> result = transpile(circuit, coupling_map=grid, basis_gates=["cz", "rz", "sx"], time_limit=1)
    >>> result.metadata["nnc"]["spare_qubits"] > 0
    True
    """
    for name in keywords:
        _check_keyword(name)
    our_options = {name: value for name, value in keywords.items() if name in OPTION_NAMES}
    qiskits_keywords = {name: value for name, value in keywords.items() if name not in OPTION_NAMES}

    with options(**our_options):
        return qiskit.transpile(
            circuits, backend, **{"init_method": "nnc", "routing_method": "nnc_best", **qiskits_keywords}
        )


def _check_keyword(name: str) -> None:
    known_names = (*_QISKITS_KEYWORDS, *OPTION_NAMES)
    if name not in known_names:
        (nearest,) = get_close_matches(name, known_names, n=1, cutoff=0)
        raise TypeError(f"transpile() got an unknown keyword {name!r}; the nearest is {nearest!r}")
