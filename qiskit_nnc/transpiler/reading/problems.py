"""From units to the ``Problem`` that the solvers see.

A unit that needs two qubits adjacent becomes a gate of the problem. A unit that ties several wires together without
needing adjacency, such as a barrier, becomes a *fence*: on its wires, nothing that follows it may run before anything
that precedes it. The two gates of this circuit share no qubit, so only the fence keeps them in order:

>>> from qiskit import QuantumCircuit
>>> from qiskit.converters import circuit_to_dag
>>> from qiskit_nnc.transpiler.reading.instructions import read_dag
>>> from qiskit_nnc.transpiler.reading.units import units_of
>>> circuit = QuantumCircuit(4)
>>> _ = circuit.cx(0, 1)
>>> _ = circuit.barrier(1, 2)
>>> _ = circuit.cx(2, 3)
>>> units = units_of(read_dag(circuit_to_dag(circuit), range(4)).instructions, Options())
>>> problem = problem_of(units, {qubit: qubit for qubit in range(4)}, Options())
>>> problem.gates.tolist()
[[0, 1], [2, 3]]
>>> [fence.wires for fence in problem.fences]
[(1, 2)]
"""

from collections import Counter
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import replace

from qiskit_nnc.model.aims import AIM_OF
from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.limits import MAX_GATES, require_at_most
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem, ProblemBuilder
from qiskit_nnc.transpiler.reading.unit_prices import prices_of_gates
from qiskit_nnc.transpiler.reading.units import Unit

_NO_BASES = (None, None)


def problem_of(units: Sequence[Unit], number_of: Mapping[int, int], options: Options) -> Problem:
    """The problem whose gates are the units with a pair, on a line and with free ends.

    Qubit q of the circuit is the problem's qubit ``number_of[q]``. A qubit that is not in ``number_of`` takes no part
    in the routing, and only keeps operations in order, as a classical wire does.

    If the objective counts prices, each unit with a pair is also given its ``price``. That tells the writer where to
    put a SWAP that merges with the unit.
    """
    problem = _unpriced_problem(units, number_of, options.gate_order)
    require_at_most(problem.num_gates, MAX_GATES, "two-qubit gates")
    aim_class = AIM_OF[options.objective]
    if not aim_class.is_priced:
        return problem

    gates = [unit for unit in units if unit.pair is not None]
    prices = prices_of_gates(gates)
    for unit, price in zip(gates, prices, strict=True):
        unit.price = price
    alone = ints([price.alone for price in prices])
    joined = ints([price.joined for price in prices])
    return replace(problem, aim=aim_class(alone, joined))


def relaxation_of(
    problem: Problem, units: Sequence[Unit], number_of: Mapping[int, int], options: Options
) -> Problem | None:
    """An easier problem to take the lower bound from, or ``None`` if ``problem`` itself will do.

    One is needed where the CX gates can form phase gadgets in several ways, so that the gadgets of ``problem`` miss
    some allowed orders; see ``gadgets/unsettled``. It differs from ``problem`` only in that more gates commute.
    """
    if not any(unit.relaxed_bases for unit in units):
        return None
    relaxed_units = [replace(unit, bases=unit.relaxed_bases) if unit.relaxed_bases else unit for unit in units]
    return replace(problem, groups=problem_of(relaxed_units, number_of, options).groups)


def _unpriced_problem(units: Sequence[Unit], number_of: Mapping[int, int], gate_order: str) -> Problem:
    builder = ProblemBuilder(len(number_of))
    shared_wires = _shared_classical_wires(units)
    for unit in units:
        if unit.pair is None and len(unit.qubits) == 1 and not unit.classical:
            # A one-qubit operation matters only in that it may keep the gates around it from commuting.
            qubit = unit.qubits[0]
            if qubit in number_of:
                builder.add_single(number_of[qubit], unit.bases[0] if unit.bases else None)
        elif unit.pair == unit.qubits and not unit.classical:
            first, second = unit.pair
            builder.add_gate(number_of[first], number_of[second], unit.bases or _NO_BASES)
        else:
            _add_fenced(builder, unit, number_of, shared_wires)
    return builder.build(gate_order)


def _shared_classical_wires(units: Sequence[Unit]) -> set[Hashable]:
    """The classical wires that several units are on. A wire with only one unit keeps nothing in order."""
    num_units_on = Counter(wire for unit in units for wire in unit.classical)
    return {wire for wire, num_units in num_units_on.items() if num_units > 1}


def _add_fenced(
    builder: ProblemBuilder, unit: Unit, number_of: Mapping[int, int], shared_wires: Collection[Hashable]
) -> None:
    """Add a unit as a fence across all its wires or, if it has a pair, as a gate between two such fences."""
    qubits = [number_of[qubit] for qubit in unit.qubits if qubit in number_of]
    other_wires: list[Hashable] = [qubit for qubit in unit.qubits if qubit not in number_of]
    other_wires += [wire for wire in unit.classical if wire in shared_wires]

    builder.add_fence(qubits, other_wires)
    if unit.pair is not None:
        first, second = unit.pair
        builder.add_gate(number_of[first], number_of[second])
        builder.add_fence(qubits, other_wires)
