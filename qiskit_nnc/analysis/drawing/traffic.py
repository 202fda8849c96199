"""Count a routing's *traffic*: where its qubits start and end, and how many gates and SWAPs each coupler carries.

A *place* is a qubit of the device, and a *coupler* joins two places. ``plot_device`` draws the traffic.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from qiskit import QuantumCircuit

from qiskit_nnc.analysis.counting import operations
from qiskit_nnc.model.arrays import ANY
from qiskit_nnc.model.routing import SWAP, exchange, rows
from qiskit_nnc.model.solution import Solution, routing_of

Coupler: TypeAlias = tuple[int, int]
"""Two coupled places, the lower one first."""


@dataclass(frozen=True)
class Traffic:
    """What a routing does on a device, summed over time.

    Attributes:
        num_places: how many places the routing has, used or not.
        qubit_at_start, qubit_at_end: the qubit at each place that holds one, before and after the routing.
        gates: the number of two-qubit gates on each coupler, other than SWAPs.
        swaps: the number of SWAPs on each coupler.
        translated_swaps: how many of the SWAPs in this package's report are no longer SWAP gates in the circuit.
    """

    num_places: int
    qubit_at_start: dict[int, int]
    qubit_at_end: dict[int, int]
    gates: Counter[Coupler]
    swaps: Counter[Coupler]
    translated_swaps: int = 0

    @property
    def couplers(self) -> list[Coupler]:
        """The couplers that carry a gate or a SWAP, in ascending order."""
        return sorted({*self.gates, *self.swaps})

    @property
    def places(self) -> list[int]:
        """The places on which a qubit starts or ends, or a gate or a SWAP acts, in ascending order."""
        ends_of_couplers = {place for coupler in self.couplers for place in coupler}
        return sorted({*self.qubit_at_start, *self.qubit_at_end, *ends_of_couplers})


def traffic_of(routed: Solution | QuantumCircuit) -> Traffic:
    """Return the traffic of a solution, or of a circuit that any router has routed."""
    if isinstance(routed, Solution):
        return _of_solution(routed)
    if not isinstance(routed, QuantumCircuit) or routed.layout is None:
        raise ValueError("plot_device needs a Solution, or a routed circuit with its layout, as transpile returns it")
    return _of_circuit(routed)


def _of_solution(solution: Solution) -> Traffic:
    gates: Counter[Coupler] = Counter()
    swaps: Counter[Coupler] = Counter()
    for coupler, is_swap in placed_steps(solution):
        if is_swap:
            swaps[coupler] += 1
        else:
            gates[coupler] += 1

    return Traffic(
        num_places=len(solution.initial_order),
        qubit_at_start=_occupied_places(solution.initial_order),
        qubit_at_end=_occupied_places(solution.final_order),
        gates=gates,
        swaps=swaps,
    )


def _occupied_places(order: Sequence[int]) -> dict[int, int]:
    return {place: qubit for place, qubit in enumerate(order) if qubit != ANY}


def _of_circuit(circuit: QuantumCircuit) -> Traffic:
    gates: Counter[Coupler] = Counter()
    swaps: Counter[Coupler] = Counter()
    for name, places in operations(circuit):
        if len(places) != 2:
            continue
        coupler = (min(places), max(places))
        if name == "swap":
            swaps[coupler] += 1
        else:
            gates[coupler] += 1

    # Only this package leaves a report that says how many SWAPs it inserted.
    report = (circuit.metadata or {}).get("nnc", {})
    inserted_swaps = report.get("swaps", 0)
    if report.get("rewritten_gates") is not None:  # those SWAPs belong to the routing that it has replaced
        inserted_swaps = 0

    initial_places = circuit.layout.initial_index_layout(filter_ancillas=True)
    final_places = circuit.layout.final_index_layout()
    return Traffic(
        num_places=circuit.num_qubits,
        qubit_at_start={place: qubit for qubit, place in enumerate(initial_places)},
        qubit_at_end={place: qubit for qubit, place in enumerate(final_places)},
        gates=gates,
        swaps=swaps,
        translated_swaps=max(0, inserted_swaps - swaps.total()),
    )


def placed_steps(solution: Solution) -> Iterator[tuple[Coupler, bool]]:
    """Yield for each step of a solution the coupler on which it runs, and whether it is a SWAP.

    A solution's steps name qubits, so this follows the qubits from place to place.
    """
    routing = routing_of(solution)
    qubit_at = routing.initial_order.tolist()
    place_of = np.argsort(routing.initial_order).tolist()
    for first_qubit, second_qubit, gate_index in rows(routing.steps):
        places = (place_of[first_qubit], place_of[second_qubit])
        coupler = (min(places), max(places))
        is_swap = gate_index == SWAP
        yield coupler, is_swap
        if is_swap:
            exchange(qubit_at, place_of, first_qubit, second_qubit)
