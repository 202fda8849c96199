"""Route a program that needs SWAPs inside its control flow.

An *order* says which qubit is on each place of the region. Every block ends in the order in which it began, and a
``break`` or ``continue`` first restores the order in which its loop began. So the order at each operation is the same
on every path through the program. SWAPs are counted as written, each once, however often it runs.

The control flow cuts the program into *stretches*, which are straight runs of instructions. They are routed one after
the other, each from the order that the last one left. The plan from ``program_plan`` suggests orders to end them in.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from qiskit_nnc.solvers.interface import Clock
from qiskit_nnc.transpiler.reading.instructions import Block, Instruction, Kind
from qiskit_nnc.transpiler.reading.stretch import Stretch, writes_out_swaps
from qiskit_nnc.transpiler.routing.program_plan import Plan, Program
from qiskit_nnc.transpiler.routing.stretches import route_stretch
from qiskit_nnc.transpiler.writing.bodies import with_bodies
from qiskit_nnc.transpiler.writing.joining import written_out_swaps
from qiskit_nnc.transpiler.writing.placed import Placed
from qiskit_nnc.transpiler.writing.routed import RoutedStretch

# The share of the clock for the first try, which enters each block in whatever order has arisen.
_UNGUIDED_SHARE = 0.5


@dataclass
class RoutedProgram:
    """A routed program, with its figures added up over all its blocks.

    Attributes:
        operations: the routed operations.
        end_of: the place on which each qubit ends.
        swaps: the number of SWAPs.
        cost: the value of the objective.
        least_cost: a cost that no routing is below, whatever the device's couplers are.
        loss: -log of the chance that nothing fails, or 0 on a device without errors.
    """

    operations: list[Placed] = field(default_factory=list)
    end_of: dict[int, int] = field(default_factory=dict)
    swaps: int = 0
    cost: int = 0
    least_cost: int = 0
    loss: float = 0.0


def route_program(program: Program, plan: Plan, start_of: Mapping[int, int], clock: Clock) -> RoutedProgram:
    """Route a program whose qubits start on these places.

    The first try enters each block in whatever order has arisen. Unless its SWAPs meet the plan's lower bound or the
    time is up, a second try enters each block in the order that the plan has for it. The cheaper result is kept.
    """
    program = replace(
        program,
        block=_with_final_operations_last(program.block),
        preset=program.preset.with_options(engine="auto", formulation="strong", progress=None),
    )

    with clock.part(_UNGUIDED_SHARE) as unguided_clock:
        unguided = _ProgramRouter(program, entry_orders={}, clock=unguided_clock).run(start_of)
    if unguided.swaps == plan.one_path.lower_bound or clock.expired():
        return unguided

    with clock.part(1) as guided_clock:
        guided = _ProgramRouter(program, plan.entry_orders, guided_clock).run(start_of)
    return guided if guided.cost < unguided.cost else unguided


def _with_final_operations_last(block: Block) -> Block:
    """The block with its final operations moved to its end, which keeps final measurements behind every SWAP.

    An operation is final if it is not a gate, needs no routing, and is followed on its wires only by other final ones.
    """
    awaited_wires: set[Hashable] = set()
    early = []
    final = []
    for instruction in reversed(block.instructions):
        wires = (*instruction.qubits, *instruction.classical)
        needs_no_routing = instruction.is_opaque and instruction.kind is not Kind.GATE and not instruction.pairs
        if needs_no_routing and awaited_wires.isdisjoint(wires):
            final.append(instruction)
        else:
            early.append(instruction)
            awaited_wires.update(wires)
    return Block([*reversed(early), *reversed(final)])


@dataclass
class _BlockState:
    """How far the routing of one block has come.

    Attributes:
        order: the qubit on each of the places that the block's SWAPs may use.
        place_of: the place of each of those qubits, and of any other that the block acts on.
        loop_order: the order in which the innermost loop around the block began, if there is such a loop.
        operations: the block's routed operations so far.
    """

    order: list[int]
    place_of: dict[int, int]
    loop_order: list[int] | None = None
    operations: list[Placed] = field(default_factory=list)


class _ProgramRouter:
    """One try at routing a program. It enters each block in its order from ``entry_orders``, if it has one there."""

    def __init__(self, program: Program, entry_orders: Mapping[int, list[int]], clock: Clock) -> None:
        self._program = program
        self._region = program.whole.region
        self._device = program.whole.device
        self._entry_orders = entry_orders
        self._clock = clock
        self._size_left = _size_of(program.block)
        self._totals = RoutedProgram()

    def run(self, start_of: Mapping[int, int]) -> RoutedProgram:
        qubit_at = {place: qubit for qubit, place in start_of.items()}
        order = [qubit_at[place] for place in self._program.whole.places]
        state = _BlockState(order, place_of=dict(start_of))
        self._route_block(self._program.block, state, self._final_order(order))
        return replace(self._totals, operations=state.operations, end_of=state.place_of)

    def _final_order(self, initial_order: list[int]) -> list[int] | None:
        """The order in which the program must end to restore its layout, or ``None`` if it need not."""
        home_of = self._program.whole.home_of
        if home_of is None:
            return None
        successor_of = {home: qubit for qubit, home in home_of.items()}
        return [successor_of.get(qubit, qubit) for qubit in initial_order]

    def _route_block(self, block: Block, state: _BlockState, final_order: list[int] | None) -> None:
        """Route a block into ``state``, so that it ends in ``final_order``. With ``None`` it may end in any order."""
        pending: list[Instruction] = []
        for instruction in block.instructions:
            if instruction.is_opaque:
                pending.append(instruction)
                continue

            if instruction.kind is Kind.JUMP:
                self._route_stretch(pending, state, state.loop_order)
                state.operations.append(_widened_jump(instruction, state))
                final_order = None  # the end of the block is never reached
            else:
                self._route_stretch(pending, state, self._entry_order(instruction, state))
                state.operations.append(self._route_control_flow(instruction, state))
            pending = []

        self._route_stretch(pending, state, final_order)

    def _entry_order(self, instruction: Instruction, state: _BlockState) -> list[int] | None:
        """The order in which to enter a control-flow instruction, or ``None`` if any will do."""
        planned_order = self._entry_orders.get(id(instruction))
        if planned_order is None:
            return None
        return self._region.projected(planned_order, set(state.order))

    def _route_stretch(
        self, instructions: list[Instruction], state: _BlockState, final_order: list[int] | None
    ) -> None:
        """Route a straight run of instructions into ``state``. It gets a share of the clock that fits its size."""
        size = len(instructions) + 1
        share = size / self._size_left
        self._size_left -= size

        is_in_order = final_order is None or final_order == state.order
        if not instructions and is_in_order:
            return

        places = [state.place_of[qubit] for qubit in state.order]
        stretch = Stretch(
            instructions, self._device, self._region, state.order, places, pinned=True, final_order=final_order
        )
        with self._clock.part(share) as stretch_clock:
            routed = route_stretch(stretch, self._program.preset, stretch_clock)

        self._add_to_totals(routed, state.place_of)
        state.operations.extend(routed.operations(state.place_of))
        state.order = routed.final_order

    def _add_to_totals(self, routed: RoutedStretch, start_of: Mapping[int, int]) -> None:
        self._totals.swaps += routed.solution.swaps
        self._totals.cost += routed.solution.cost
        self._totals.least_cost += routed.reading.problem.aim.floor
        if self._device.has_errors:
            self._totals.loss += routed.loss(self._device, start_of)

    def _route_control_flow(self, instruction: Instruction, outer: _BlockState) -> Placed:
        """A control-flow operation with its blocks routed, widened to every place that their SWAPs touch."""
        entry = self._state_on_entry(instruction, outer)
        bodies = []
        for block in instruction.blocks:
            bodies.append(self._route_body(block, entry))

        places = {entry.place_of[qubit] for qubit in instruction.qubits}
        for body in bodies:
            for placed in body:
                places.update(placed.places)
        sorted_places = tuple(sorted(places))

        operation = with_bodies(instruction, bodies, sorted_places, self._program.bits)
        return Placed(operation, sorted_places, instruction.clbits)

    def _state_on_entry(self, instruction: Instruction, outer: _BlockState) -> _BlockState:
        """The state in which each block of a control-flow instruction begins.

        The blocks are confined to the places that their gates span. That cannot be done if they may jump out, since a
        jump must restore the order of the whole loop.
        """
        order = outer.order
        place_of = outer.place_of
        if not instruction.escapes:
            order = self._region.narrowed(outer.order, outer.place_of, instruction.pairs)
            place_of = {qubit: outer.place_of[qubit] for qubit in (*instruction.qubits, *order)}
        loop_order = order if instruction.is_loop else outer.loop_order
        return _BlockState(order, place_of, loop_order)

    def _route_body(self, block: Block, entry: _BlockState) -> Sequence[Placed]:
        """The operations of one block of a control-flow instruction, which ends in the order in which it began."""
        state = _BlockState(entry.order, dict(entry.place_of), entry.loop_order)
        self._route_block(block, state, final_order=entry.order)
        if writes_out_swaps(self._program.preset, self._device):
            return list(written_out_swaps(state.operations))
        return state.operations


def _widened_jump(instruction: Instruction, state: _BlockState) -> Placed:
    """A ``break`` or ``continue`` on all the block's places. It must span its whole loop, which may have widened."""
    places = tuple(sorted(state.place_of.values()))
    jump = instruction.operation
    widened = jump.base_class(len(places), len(instruction.clbits), label=jump.label)
    return Placed(widened, places, instruction.clbits)


def _size_of(block: Block) -> int:
    """What time is shared out by: one for each instruction in a block, at any depth, and one for each block's end."""
    size = len(block.instructions) + 1
    for instruction in block.instructions:
        if not instruction.is_opaque:
            size += sum(_size_of(body) for body in instruction.blocks)
    return size
