"""``solve``: routing for bare pairs of qubits, with no Qiskit objects."""

import time
from collections.abc import Iterable, Sequence, Sized
from dataclasses import replace
from itertools import islice
from typing import Any

from qiskit_nnc.model.aims import AIM_OF
from qiskit_nnc.model.arrays import ANY, Ints, ints
from qiskit_nnc.model.limits import MAX_GATES, MAX_QUBITS, require_at_most
from qiskit_nnc.model.options import Options, current_options, is_integer
from qiskit_nnc.model.problem import Problem, ProblemBuilder
from qiskit_nnc.model.solution import Solution
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.driver import start_clock
from qiskit_nnc.solvers.orders import solve_between


def solve(
    num_qubits: int,
    gates: Iterable[Sequence[int]],
    *,
    coupling_map: Iterable[Sequence[int]] | None = None,
    initial_order: Iterable[int] | None = None,
    final_order: Iterable[int] | None = None,
    bases: Iterable[str] | None = None,
    **options: Any,
) -> Solution:
    """Route pairs of qubits on a line of ``num_qubits`` places, or on a coupling map.

    Args:
        gates: pairs of distinct qubits, from 0 to ``num_qubits - 1``. Where two-qubit gates or
            their depth are minimised, each counts as one CX.
        coupling_map: the pairs of places that are coupled, in either direction. There may be more
            places than qubits.
        initial_order: the qubit at each place at the start, with -1 for an empty one. By default it
            is chosen freely.
        final_order: the same at the end. The SWAPs that lead there count like any other.
        bases: for ``gate_order="commute"``, two letters a gate: the Pauli that it commutes with on
            each of its qubits, or "-" for none. A CX is "ZX", a CZ or RZZ is "ZZ". Without
            ``bases`` nothing is known to commute.
        options: see docs/options.md.

    >>> solution = solve(3, [(0, 1), (1, 2), (0, 2)])
    >>> solution.swaps, solution.optimal
    (1, True)
    >>> solve(4, [(0, 1), (0, 2), (0, 3)], coupling_map=[(0, 1), (1, 2), (1, 3)]).orders[0][1]
    0
    """
    started = time.monotonic()
    settings = current_options(**options)
    if "line" in options and settings.line is not None:
        raise ValueError(f"line={settings.line!r} names device qubits, and solve has no device")
    if options.get("rewrite"):
        raise ValueError("rewrite=True needs a circuit's gates, and solve has only pairs of qubits")
    if not is_integer(num_qubits) or num_qubits < 0:
        raise ValueError(f"num_qubits={num_qubits!r} is not a whole number from 0 up")
    require_at_most(num_qubits, MAX_QUBITS, "qubits")
    if coupling_map is not None and options.get("topology") == "line":
        raise ValueError("topology='line' cannot be met: solve routes on all of a coupling_map")
    graph = None if coupling_map is None else _checked_graph(int(num_qubits), coupling_map)
    num_places = int(num_qubits) if graph is None else graph.num_places
    problem = _problem_of(num_places, _checked_gates(num_qubits, gates), bases, settings)
    start = _checked_order("initial_order", num_qubits, num_places, initial_order)
    end = _checked_order("final_order", num_qubits, num_places, final_order)
    clock = start_clock(settings, started, graph is not None or settings.objective == "depth")
    solution = solve_between(problem, int(num_qubits), graph, start, end, settings, clock)
    return replace(solution, topology="line" if graph is None else "device")


def _problem_of(num_places: int, pairs: Ints, bases: Iterable[str] | None, settings: Options) -> Problem:
    problem = Problem(num_places, pairs, sequential=settings.gate_order == "fixed")
    if bases is not None:
        builder = ProblemBuilder(num_places)
        for (a, b), letters in zip(pairs.tolist(), _checked_bases(len(pairs), bases), strict=True):
            builder.add_gate(a, b, [None if letter == "-" else letter for letter in letters])
        problem = builder.build(settings.gate_order)
    aim = AIM_OF[settings.objective].of_cx_gates(len(pairs))
    return replace(problem, aim=aim.without_joins() if settings.keep_gates else aim)


def _checked_graph(num_qubits: int, coupling_map: Any) -> Graph:
    """Qiskit's ``CouplingMap`` iterates over its edges, and may have places beyond them."""
    if isinstance(coupling_map, str) or not isinstance(coupling_map, Iterable):
        raise ValueError(f"coupling_map={coupling_map!r} is not a sequence of pairs of places")
    edges = [tuple(edge) if isinstance(edge, Iterable) else (edge,) for edge in islice(coupling_map, MAX_GATES + 1)]
    require_at_most(len(edges), MAX_GATES, "or more couplers")
    for edge in edges:
        if len(edge) != 2 or not all(is_integer(place) and place >= 0 for place in edge) or edge[0] == edge[1]:
            raise ValueError(f"coupling_map has {edge!r}, which is not a pair of two different places from 0 up")
    num_places = int(max(map(max, edges), default=min(num_qubits, 1) - 1)) + 1
    if hasattr(coupling_map, "physical_qubits"):
        num_places = max(coupling_map.physical_qubits, default=-1) + 1
    require_at_most(num_places, MAX_QUBITS, "places")
    if num_qubits > num_places:
        raise ValueError(f"num_qubits={num_qubits} is more than the {num_places} places of the coupling_map")
    return Graph.of(num_places, edges)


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


def _checked_order(name: str, num_qubits: int, num_places: int, order: Iterable[int] | None) -> Ints | None:
    if order is None:
        return None
    listed = list(order) if isinstance(order, Iterable) else [None]
    num_empty = num_places - num_qubits
    if not all(map(is_integer, listed)) or sorted(listed) != [ANY] * num_empty + list(range(num_qubits)):
        empties = f", and -1 for each of the {num_empty} empty places" if num_empty else ""
        raise ValueError(f"{name}={order!r} does not list each qubit from 0 to {num_qubits - 1} once{empties}")
    return ints(listed)
