"""From units to the problem that the solvers see."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

from qiskit_nnc.model.limits import MAX_GATES, require_at_most
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import SWAP_PRICE, Problem, ProblemBuilder, ints
from qiskit_nnc.transpiler.reading.instructions import Kind
from qiskit_nnc.transpiler.reading.pricing import price
from qiskit_nnc.transpiler.reading.units import Unit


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
    alone = ints([cost for cost, _ in prices])
    return replace(problem, joined_prices=ints([p for _, p in prices]), gate_prices=alone, base_cost=int(alone.sum()))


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
