"""The public function ``solve``, which routes bare pairs of qubits, and the checks on its arguments."""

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
from qiskit_nnc.solvers.orders import Request, solve_request

_NO_BASIS = "-"
_BASIS_LETTERS = frozenset("XYZ" + _NO_BASIS)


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
    _refuse_options_for_circuits(options, settings)
    num_qubits = _checked_num_qubits(num_qubits)

    graph = None
    num_places = num_qubits
    if coupling_map is not None:
        if options.get("topology") == "line":
            raise ValueError("topology='line' cannot be met: solve routes on all of a coupling_map")
        graph = _checked_graph(num_qubits, coupling_map)
        num_places = graph.num_places

    pairs = _checked_gates(num_qubits, gates)
    request = Request(
        problem=_problem_of(num_places, pairs, bases, settings),
        num_qubits=num_qubits,
        graph=graph,
        start=_checked_order("initial_order", num_qubits, num_places, initial_order),
        end=_checked_order("final_order", num_qubits, num_places, final_order),
    )

    clock = start_clock(settings, started, on_graph=graph is not None)
    solution = solve_request(request, settings, clock)
    return replace(solution, topology="line" if graph is None else "device")


def _refuse_options_for_circuits(keywords: dict[str, Any], settings: Options) -> None:
    """Refuse what ``solve`` cannot do, if it is among its keywords. From an ``options`` block it is ignored."""
    if "line" in keywords and settings.line is not None:
        raise ValueError(f"line={settings.line!r} names device qubits, and solve has no device")
    if keywords.get("rewrite"):
        raise ValueError("rewrite=True needs a circuit's gates, and solve has only pairs of qubits")


def _problem_of(num_places: int, pairs: Ints, bases: Iterable[str] | None, settings: Options) -> Problem:
    """Return the problem of these gates, with the gate order and objective asked for, but as yet on a free line."""
    if bases is None:
        problem = Problem(num_places, pairs, sequential=settings.gate_order == "fixed")
    else:
        builder = ProblemBuilder(num_places)
        for (qubit_a, qubit_b), letters in zip(pairs.tolist(), _checked_bases(len(pairs), bases), strict=True):
            builder.add_gate(qubit_a, qubit_b, [None if letter == _NO_BASIS else letter for letter in letters])
        problem = builder.build(settings.gate_order)

    aim = AIM_OF[settings.objective].of_cx_gates(len(pairs))
    if settings.keep_gates:
        aim = aim.without_joins()
    return replace(problem, aim=aim)


def _checked_num_qubits(num_qubits: int) -> int:
    if not is_integer(num_qubits) or num_qubits < 0:
        raise ValueError(f"num_qubits={num_qubits!r} is not a whole number from 0 up")
    require_at_most(num_qubits, MAX_QUBITS, "qubits")
    return int(num_qubits)


def _checked_graph(num_qubits: int, coupling_map: Any) -> Graph:
    """Return the graph of a list of edges or of Qiskit's ``CouplingMap``, if it has room for the qubits."""
    edges = _checked_edges(coupling_map)
    if hasattr(coupling_map, "physical_qubits"):  # a CouplingMap may have places that are on no edge
        num_places = max(coupling_map.physical_qubits, default=-1) + 1
    elif edges:
        num_places = int(max(map(max, edges))) + 1
    else:
        num_places = min(num_qubits, 1)  # a device of one place has no edge by which to name it

    require_at_most(num_places, MAX_QUBITS, "places")
    if num_qubits > num_places:
        raise ValueError(f"num_qubits={num_qubits} is more than the {num_places} places of the coupling_map")
    return Graph.of(num_places, edges)


def _checked_edges(coupling_map: Any) -> list[tuple[int, ...]]:
    if isinstance(coupling_map, str) or not isinstance(coupling_map, Iterable):
        raise ValueError(f"coupling_map={coupling_map!r} is not a sequence of pairs of places")
    entries = islice(coupling_map, MAX_GATES + 1)  # an iterator may never end
    edges = [tuple(entry) if isinstance(entry, Iterable) else (entry,) for entry in entries]
    require_at_most(len(edges), MAX_GATES, "or more couplers")

    for edge in edges:
        has_only_places = all(is_integer(place) and place >= 0 for place in edge)
        if len(edge) != 2 or not has_only_places or edge[0] == edge[1]:
            raise ValueError(f"coupling_map has {edge!r}, which is not a pair of two different places from 0 up")
    return edges


def _checked_gates(num_qubits: int, gates: Iterable[Sequence[int]]) -> Ints:
    """Return the gates as an array with a row of two qubits for each."""
    if not isinstance(gates, Iterable):
        raise ValueError(f"gates={gates!r} is not a sequence of pairs")
    if isinstance(gates, Sized):
        require_at_most(len(gates), MAX_GATES, "gates")
    gate_list = list(islice(gates, MAX_GATES + 1))  # an iterator may never end
    require_at_most(len(gate_list), MAX_GATES, "or more gates")

    all_qubits: list[int] = []
    for index, gate in enumerate(gate_list):
        try:
            qubit_a, qubit_b = gate
        except (TypeError, ValueError):
            raise ValueError(f"gate {index} is {gate!r}, which is not a pair of qubits") from None
        for qubit in (qubit_a, qubit_b):
            is_whole = type(qubit) is int or is_integer(qubit)  # the first test is far quicker
            if not is_whole or not 0 <= qubit < num_qubits:
                raise ValueError(f"gate {index} is {gate!r}: {qubit!r} is not a qubit from 0 to {num_qubits - 1}")
        if qubit_a == qubit_b:
            raise ValueError(f"gate {index} is {gate!r}, which repeats qubit {qubit_a}")
        all_qubits += (qubit_a, qubit_b)
    return ints(all_qubits).reshape(-1, 2)


def _checked_bases(num_gates: int, bases: Iterable[str]) -> list[str]:
    entries = list(bases)
    if len(entries) != num_gates:
        raise ValueError(f"bases has {len(entries)} entries for {num_gates} gates")
    for index, letters in enumerate(entries):
        if not isinstance(letters, str) or len(letters) != 2 or not _BASIS_LETTERS.issuperset(letters):
            raise ValueError(f"bases[{index}] is {letters!r}, not two of the letters X, Y, Z and -")
    return entries


def _checked_order(name: str, num_qubits: int, num_places: int, order: Iterable[int] | None) -> Ints | None:
    """Return the value of the argument ``name`` as an array, or ``None`` if it was not given."""
    if order is None:
        return None

    num_empty = num_places - num_qubits
    if isinstance(order, Iterable):
        entries = list(order)
        expected = [ANY] * num_empty + list(range(num_qubits))
        if all(map(is_integer, entries)) and sorted(entries) == expected:
            return ints(entries)

    message = f"{name}={order!r} does not list each qubit from 0 to {num_qubits - 1} once"
    if num_empty:
        message += f", and -1 for each of the {num_empty} empty places"
    raise ValueError(message)
