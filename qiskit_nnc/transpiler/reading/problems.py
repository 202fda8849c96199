"""From units to the problem that the solvers see."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

from qiskit_nnc.model.aims import AIM_OF, SWAP_PRICE
from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.limits import MAX_GATES, require_at_most
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem, ProblemBuilder
from qiskit_nnc.transpiler.reading.instructions import Instruction, Kind, everything_in
from qiskit_nnc.transpiler.reading.pricing import Price, prices_of_blocks, takes_in_a_swap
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
                builder.add_single(number_of[unit.qubits[0]], unit.bases[0] if unit.bases else None)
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
    aim = AIM_OF[options.objective]
    if not aim.is_priced:
        return problem
    prices = prices_of_gates(units)
    for unit, price in zip((unit for unit in units if unit.pair is not None), prices, strict=True):
        unit.price = price  # it says where a joined SWAP is written
    alone, joined = ints([price.alone for price in prices]), ints([price.joined for price in prices])
    return replace(problem, aim=aim(alone, joined))


def relaxation_of(
    problem: Problem, units: Sequence[Unit], number_of: Mapping[int, int], options: Options
) -> Problem | None:
    """The problem to take the lower bound from, where that of ``problem`` misses orders that gadgets allow."""
    if not any(unit.relaxed_bases for unit in units):
        return None
    relaxed = [replace(unit, bases=unit.relaxed_bases) if unit.relaxed_bases else unit for unit in units]
    return replace(problem, groups=problem_of(relaxed, number_of, options).groups)


def prices_of_gates(units: Sequence[Unit]) -> list[Price]:
    """The price of each unit with a pair."""
    gates = [unit for unit in units if unit.pair is not None]
    plain = iter(
        prices_of_blocks([unit.instructions for unit in gates if not (unit.price or unit.instructions[0].blocks)])
    )
    return [
        unit.price or (_price_of_control_flow(unit.instructions[0]) if unit.instructions[0].blocks else next(plain))
        for unit in gates
    ]


def set_unmerged_prices(units: Sequence[Unit], joins_swaps: bool) -> None:
    """Price the gates for a basis, or a user, that lets no later stage merge them: each costs what it does alone.

    With ``joins_swaps``, a SWAP straight after a CX or RZZ adds one gate, since ``written_out_swaps`` will see to it.
    """
    blocks = [unit for unit in units if unit.pair is not None and not (unit.price or unit.instructions[0].blocks)]
    gates_of = [[own for own in unit.instructions if own.kind is Kind.GATE] for unit in blocks]
    prices = iter(prices_of_blocks([[gate] for gates in gates_of for gate in gates]))
    for unit, gates in zip(blocks, gates_of, strict=True):
        alone = sum(next(prices).alone for _ in gates)
        can_join = joins_swaps and takes_in_a_swap(unit.instructions[-1].operation)
        unit.price = Price(alone, 1 if can_join else SWAP_PRICE)


def _price_of_control_flow(instruction: Instruction) -> Price:
    """Its gates are each priced alone, and no SWAP merges with them."""
    gates = [[inner] for inner in everything_in([instruction]) if inner.kind is Kind.GATE]
    return Price(sum(price.alone for price in prices_of_blocks(gates)), SWAP_PRICE)
