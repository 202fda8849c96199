"""What a solve returns, and what it reports on the way."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from qiskit_nnc.model.arrays import ANY
from qiskit_nnc.model.check import check_bound
from qiskit_nnc.model.routing import Routing

_REPORTED_FIELDS = (
    "swaps",
    "cost",
    "lower_bound",
    "optimal",
    "gate_order",
    "objective",
    "engine",
    "proof",
    "stopped",
    "seconds",
)


@dataclass(frozen=True)
class Progress:
    """One improvement during a solve, in the units of the objective.

    Attributes:
        incumbent: the least cost of a routing so far.
        lower_bound: a cost that no routing is below.
        elapsed: the seconds since the call began.
    """

    incumbent: int
    lower_bound: int
    elapsed: float


@dataclass(frozen=True)
class Solution:
    """A checked routing and what is proved about it.

    Attributes:
        swaps: the number of SWAPs.
        cost: the value of the objective; equal to ``swaps`` by default.
        lower_bound: no routing for this ``gate_order`` and ``objective`` costs less.
        gate_order, objective: the values of those options that were used.
        engine: the engine that ran. For "auto": "search", "sat" or "ilp" with a proof, "heuristic" without.
        proof: what proved the optimum: "bound", "search", "sat" or "cbc". ``None`` if nothing did.
        stopped: why the solve ended: "proved", "time_limit", "memory_limit", "out_of_reach" or
            "solver_failure".
        seconds: the time that the solve took.
        initial_order: the qubit at each place at the start, or -1 where a place is empty.
        gate_sequence: indices into the gates, as run.
        topology: "line", or "device" for a coupling map.
    """

    swaps: int
    cost: int
    lower_bound: int
    gate_order: str
    objective: str
    engine: str
    proof: str | None
    stopped: str
    seconds: float = field(compare=False)
    initial_order: tuple[int, ...] = field(repr=False)
    gate_sequence: tuple[int, ...] = field(repr=False)
    _routing: Routing = field(repr=False, compare=False)
    topology: str = "line"
    _num_qubits: int | None = field(default=None, repr=False, compare=False)  # see ``shown_order``

    @property
    def optimal(self) -> bool:
        """Whether the cost is proved to be the least possible. False means "not proved"."""
        return self.cost == self.lower_bound

    @cached_property
    def orders(self) -> tuple[tuple[int, ...], ...]:
        """``orders[k][p]`` is the qubit at place ``p`` when gate ``gate_sequence[k]`` runs, or -1."""
        return tuple(shown_order(qubit_at, self._num_qubits) for _, qubit_at in self._routing.walk())

    @cached_property
    def final_order(self) -> tuple[int, ...]:
        """The qubit at each place after the last SWAP, or -1."""
        return shown_order(self._routing.final_order(), self._num_qubits)


def shown_order(qubit_at: Sequence[int], num_qubits: int | None) -> tuple[int, ...]:
    """Return an order as users see it, with -1 on each empty place.

    The qubits from ``num_qubits`` up only stand for empty places. With ``None``, all qubits are real.

    >>> shown_order([1, 3, 0, 2], num_qubits=2)
    (1, -1, 0, -1)
    """
    if num_qubits is None:
        return tuple(qubit_at)
    return tuple(qubit if qubit < num_qubits else ANY for qubit in qubit_at)


def routing_of(solution: Solution) -> Routing:
    """Return the routing behind a solution. This is no method, as routings are no part of the public interface."""
    return solution._routing


def with_routing(solution: Solution, routing: Routing, num_qubits: int | None = None, **changes: Any) -> Solution:
    """Return a solution with another routing, and with any other fields changed as given.

    The cost is not counted again, so if it differs, the caller must pass it. ``num_qubits`` is as in ``shown_order``.
    """
    return replace(
        solution,
        swaps=routing.swaps,
        initial_order=shown_order(routing.initial_order.tolist(), num_qubits),
        gate_sequence=tuple(routing.gate_sequence.tolist()),
        _routing=routing,
        _num_qubits=num_qubits,
        **changes,
    )


def verdict(cost: int, lower_bound: int, proof: str | None, obstacle: str) -> dict[str, Any]:
    """Return the fields of a solution that say what is proved.

    Args:
        proof: the method that gave the lower bound, with ``None`` for "bound". It is reported if cost and bound meet.
        obstacle: why the solve ended. It is reported if they do not meet.

    >>> verdict(5, 4, "search", "time_limit")
    {'cost': 5, 'lower_bound': 4, 'proof': None, 'stopped': 'time_limit'}
    """
    check_bound(cost, lower_bound)
    if cost == lower_bound:
        return {"cost": cost, "lower_bound": lower_bound, "proof": proof or "bound", "stopped": "proved"}
    return {"cost": cost, "lower_bound": lower_bound, "proof": None, "stopped": obstacle}


def report_of(solution: Solution) -> dict[str, Any]:
    """Return the facts of a solution that go into the transpiler's report."""
    return {name: getattr(solution, name) for name in _REPORTED_FIELDS}
