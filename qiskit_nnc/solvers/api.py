"""``solve``: routing for bare pairs of qubits, with no Qiskit objects."""

import time
from collections.abc import Iterable, Sequence, Sized
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from qiskit_nnc.model.limits import MAX_GATES, MAX_QUBITS, require_at_most
from qiskit_nnc.model.options import current_options, is_integer
from qiskit_nnc.model.problem import Ints, Problem, ProblemBuilder, ints
from qiskit_nnc.model.solution import Solution
from qiskit_nnc.solvers.driver import solve_problem, start_clock


def solve(
    num_qubits: int,
    gates: Iterable[Sequence[int]],
    *,
    initial_order: Iterable[int] | None = None,
    bases: Iterable[str] | None = None,
    **options: Any,
) -> Solution:
    """Route pairs of qubits on a line of ``num_qubits`` positions.

    Args:
        gates: pairs of distinct qubits, from 0 to ``num_qubits - 1``. For
            ``objective="two_qubit_gates"`` each counts as one CX.
        initial_order: the qubit at each position at the start. By default it is chosen freely.
        bases: for ``gate_order="commute"``, two letters a gate: the Pauli that it commutes with on
            each of its qubits, or "-" for none. A CX is "ZX", a CZ or RZZ is "ZZ". Without
            ``bases`` nothing is known to commute.
        options: see docs/options.md.

    >>> solution = solve(3, [(0, 1), (1, 2), (0, 2)])
    >>> solution.swaps, solution.optimal
    (1, True)
    """
    started = time.monotonic()
    settings = current_options(**options)
    if "line" in options and settings.line is not None:
        raise ValueError(f"line={settings.line!r} names device qubits, and solve has no device")
    if not is_integer(num_qubits) or num_qubits < 0:
        raise ValueError(f"num_qubits={num_qubits!r} is not a whole number from 0 up")
    require_at_most(num_qubits, MAX_QUBITS, "qubits")
    pairs = _checked_gates(num_qubits, gates)
    problem = Problem(int(num_qubits), pairs, sequential=settings.gate_order == "fixed")
    if bases is not None:
        builder = ProblemBuilder(problem.num_qubits)
        for (a, b), letters in zip(pairs.tolist(), _checked_bases(len(pairs), bases), strict=True):
            builder.add_gate(a, b, [None if letter == "-" else letter for letter in letters])
        problem = builder.build(settings.gate_order)
    if initial_order is not None:
        problem = replace(problem, initial_order=_checked_order(num_qubits, initial_order))
    if settings.objective == "two_qubit_gates":
        problem = replace(problem, joined_prices=np.ones(len(pairs), dtype=np.int32), base_cost=len(pairs))
    return solve_problem(problem, settings, start_clock(settings, started))


def _checked_gates(num_qubits: int, gates: Iterable[Sequence[int]]) -> Ints:
    if not isinstance(gates, Iterable):
        raise ValueError(f"gates={gates!r} is not a sequence of pairs")
    require_at_most(len(gates) if isinstance(gates, Sized) else 0, MAX_GATES, "gates")
    listed = list(islice(gates, MAX_GATES + 1))
    require_at_most(len(listed), MAX_GATES, "or more gates")
    flat: list[int] = []
    for index, gate in enumerate(listed):
        try:
            a, b = gate
        except (TypeError, ValueError):
            raise ValueError(f"gate {index} is {gate!r}, which is not a pair of qubits") from None
        for qubit in (a, b):
            if not (type(qubit) is int or is_integer(qubit)) or not 0 <= qubit < num_qubits:
                raise ValueError(f"gate {index} is {gate!r}: {qubit!r} is not a qubit from 0 to {num_qubits - 1}")
        if a == b:
            raise ValueError(f"gate {index} is {gate!r}, which repeats qubit {a}")
        flat += (a, b)
    return ints(flat).reshape(-1, 2)


def _checked_bases(num_gates: int, bases: Iterable[str]) -> list[str]:
    listed = list(bases)
    if len(listed) != num_gates:
        raise ValueError(f"bases has {len(listed)} entries for {num_gates} gates")
    for index, letters in enumerate(listed):
        if not isinstance(letters, str) or len(letters) != 2 or not set(letters) <= set("XYZ-"):
            raise ValueError(f"bases[{index}] is {letters!r}, not two of the letters X, Y, Z and -")
    return listed


def _checked_order(num_qubits: int, order: Iterable[int]) -> Ints:
    listed = list(order) if isinstance(order, Iterable) else [None]
    if not all(map(is_integer, listed)) or sorted(listed) != list(range(num_qubits)):
        raise ValueError(f"initial_order={order!r} does not list each qubit from 0 to {num_qubits - 1} once")
    return ints(listed)
