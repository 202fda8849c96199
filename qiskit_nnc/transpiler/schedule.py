"""Units to a problem, and a routing back to a sequence of units and SWAPs."""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace

from qiskit_nnc._options import Options
from qiskit_nnc.limits import MAX_GATES, require_at_most
from qiskit_nnc.problem import SWAP_PRICE, Problem, ProblemBuilder, ints
from qiskit_nnc.routing import SWAP, Routing, rows
from qiskit_nnc.transpiler.instructions import Kind
from qiskit_nnc.transpiler.pricing import price
from qiskit_nnc.transpiler.units import Unit


def problem_of(units: Sequence[Unit], number_of: Mapping[int, int], options: Options) -> Problem:
    """The problem whose gates are the units with a pair. Qubit q is the problem's ``number_of[q]``.

    Qubits that are not in ``number_of`` are off the line, and only order operations.
    """
    builder = ProblemBuilder(len(number_of))
    uses = Counter(wire for unit in units for wire in unit.classical)
    for unit in units:
        if unit.pair is None and len(unit.qubits) == 1 and not unit.classical:
            if unit.qubits[0] in number_of:
                builder.add_single(number_of[unit.qubits[0]], unit.basis_on(unit.qubits[0]))
        elif unit.pair == unit.qubits and not unit.classical:
            builder.add_gate(number_of[unit.pair[0]], number_of[unit.pair[1]], unit.bases or (None, None))
        else:
            qubits = [number_of[qubit] for qubit in unit.qubits if qubit in number_of]
            others: list[Hashable] = [qubit for qubit in unit.qubits if qubit not in number_of]
            others += [wire for wire in unit.classical if uses[wire] > 1]
            builder.add_fence(qubits, others)
            if unit.pair is not None:
                builder.add_gate(number_of[unit.pair[0]], number_of[unit.pair[1]])
                builder.add_fence(qubits, others)
    problem = builder.build(options.gate_order)
    require_at_most(problem.num_gates, MAX_GATES, "two-qubit gates")
    if options.objective == "swaps":
        return problem
    prices = [_price(unit, unit.pair) for unit in units if unit.pair is not None]
    return replace(problem, joined_prices=ints([p for _, p in prices]), base_cost=sum(cost for cost, _ in prices))


def _price(unit: Unit, pair: tuple[int, ...]) -> tuple[int, int]:
    if unit.instructions[0].kind is Kind.CONTROL_FLOW:  # no SWAP merges with gates inside a block
        return _gates_inside(unit), SWAP_PRICE
    return price([(i.operation, tuple(map(pair.index, i.qubits))) for i in unit.instructions])


def _gates_inside(unit: Unit) -> int:
    """The cost of the gates in a control-flow operation, each priced alone."""
    pending, cost = list(unit.instructions), 0
    while pending:
        instruction = pending.pop()
        pending += [inner for block in instruction.blocks for inner in block.instructions]
        if instruction.kind is Kind.GATE:
            cost += price([(instruction.operation, (0, 1))])[0]
    return cost


def schedule(units: Sequence[Unit], routing: Routing) -> Iterator[Unit | tuple[int, int]]:
    """The units and the routing's SWAPs, as pairs of problem qubits, in the order in which they run.

    A unit without a pair runs as late as it can. So a SWAP directly follows the gate that it can
    merge with, and none follows a measurement that nothing depends on.
    """
    gate_units = [index for index, unit in enumerate(units) if unit.pair is not None]
    groups = _groups_before(units)
    emitted = [False] * len(units)

    def emit(target: int) -> Iterator[Unit]:
        stack = [target]
        while stack:
            index = stack[-1]
            for group in groups[index]:
                while group and emitted[group[-1]]:
                    group.pop()
                if group:
                    stack.append(group[-1])
                    break
            else:
                stack.pop()
                emitted[index] = True
                yield units[index]

    for a, b, gate in rows(routing.steps):
        if gate == SWAP:
            yield a, b
        else:
            yield from emit(gate_units[gate])
    for index in range(len(units)):
        if not emitted[index]:
            yield from emit(index)


def _groups_before(units: Sequence[Unit]) -> list[list[list[int]]]:
    """For each unit, on each of its wires, the last group of units that it does not commute with."""
    state: dict[Hashable, tuple[str | None, list[int], list[int]]] = {}
    result = []
    for index, unit in enumerate(units):
        before = []
        for at, wire in enumerate(unit.qubits + unit.classical):
            basis = unit.bases[at] if unit.bases else None
            group_basis, previous, current = state.get(wire) or (None, [], [])
            if basis is None or basis != group_basis:
                previous, current = current, []
                state[wire] = (basis, previous, current)
            current.append(index)
            before.append(previous)
        result.append(before)
    return result
