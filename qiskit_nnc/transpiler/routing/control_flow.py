"""Route a program whose control flow needs routing inside.

Every block ends in the order in which it began, and a ``break`` or ``continue`` first restores the
order in which its loop began. So the order at each operation is the same on every path through
the program. SWAPs are counted as written, each once, however often it runs.

The program is first solved with its blocks inlined. That plan gives the initial order and a good
order to enter each block in; the stretches between are then solved with their ends fixed.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from qiskit.circuit import Barrier, Qubit

from qiskit_nnc.model.arrays import ANY
from qiskit_nnc.model.solution import Solution, routing_of
from qiskit_nnc.solvers.interface import Clock
from qiskit_nnc.transpiler.placement.region import WholeDevice
from qiskit_nnc.transpiler.reading.instructions import Block, Instruction, Kind
from qiskit_nnc.transpiler.reading.stretch import Stretch, writes_out_swaps
from qiskit_nnc.transpiler.routing.stretches import route_stretch
from qiskit_nnc.transpiler.sabre.start import SabrePlan
from qiskit_nnc.transpiler.settings.presets import Preset
from qiskit_nnc.transpiler.writing.bodies import Placed, body_like
from qiskit_nnc.transpiler.writing.joining import written_out_swaps
from qiskit_nnc.transpiler.writing.routed import Routed

_SECONDS_PER_BLOCK = 3e-3  # to route and write a block once the deadline has passed
_WHOLE_SHARE, _PATH_SHARE = 0.5, 0.4


@dataclass(frozen=True)
class Plan:
    """Attributes:

    routed: the whole program, inlined.
    solution: of one path through it, so its lower bound holds for the whole.
    entry_orders: by the identity of a control-flow instruction, the order at its first gate.
    """

    routed: Routed
    solution: Solution
    entry_orders: dict[int, list[int]]


def make_plan(block: Block, stretch: Stretch, preset: Preset, clock: Clock, sabre_plan: SabrePlan) -> Plan:
    """``stretch`` has the program's region and ends."""
    preset = preset.with_options(objective="swaps", progress=None)
    clock.reserve(min(_SECONDS_PER_BLOCK * _num_blocks(block), clock.remaining / 2))
    first_gates: dict[int, list[int]] = {}
    whole = list(_inlined(block, (), first_gates, one_path=False))
    path = list(_inlined(block, (), {}, one_path=True))
    with clock.part(_WHOLE_SHARE) as part:
        routed = bounding = route_stretch(replace(stretch, instructions=whole), preset, part, sabre_plan)
    if len(path) < len(whole):
        with clock.part(_PATH_SHARE) as part:
            bounding = route_stretch(replace(stretch, instructions=path), preset, part)
    gates = [unit for unit in routed.reading.units if unit.pair is not None]
    is_free = [isinstance(stretch.region, WholeDevice)] * len(stretch.qubits)  # on a graph, to stand anywhere
    for number in routed.reading.problem.gates.ravel().tolist():
        is_free[number] = False
    entry_orders = {}
    for gate, order in routing_of(routed.solution).walk():
        for owner in first_gates.get(id(gates[gate].instructions[0]), ()):
            entry_orders[owner] = [ANY if is_free[number] else stretch.qubits[number] for number in order]
    return Plan(routed, bounding.solution, entry_orders)


def _num_blocks(block: Block) -> int:
    return sum(1 + _num_blocks(body) for i in block.instructions if not i.is_opaque for body in i.blocks)


def inlined(block: Block) -> list[Instruction]:
    """The instructions with each block that needs routing in its place, once."""
    return list(_inlined(block, (), {}, one_path=False))


def _inlined(
    block: Block, scope: tuple[int, ...], first_gates: dict[int, list[int]], one_path: bool
) -> Iterator[Instruction]:
    """The instructions with each block in place between two fences; with ``one_path``, one branch of each."""
    for instruction in block.instructions:
        classical: tuple[Hashable, ...] = tuple((scope, wire) for wire in instruction.classical)
        if instruction.is_opaque:
            yield replace(instruction, classical=classical)
        elif instruction.kind is Kind.JUMP:
            if one_path:
                return
        else:
            bodies = list(instruction.blocks)
            if one_path and not instruction.is_loop:
                bodies = sorted((b for b in bodies if not b.escapes), key=lambda b: len(b.pairs))[-1:]
            fence = Instruction(Kind.PLAIN, Barrier(len(instruction.qubits)), instruction.qubits, (), classical)
            inner = [i for body in bodies for i in _inlined(body, (*scope, id(body)), first_gates, one_path)]
            if first := next((i for i in inner if i.kind is Kind.GATE or i.pairs), None):
                first_gates.setdefault(id(first), []).append(id(instruction))
            yield from (fence, *inner, fence)


@dataclass
class Program:
    """The routed operations, where each qubit ends, and the totals over all blocks."""

    operations: list[Placed] = field(default_factory=list)
    end_of: dict[int, int] = field(default_factory=dict)
    swaps: int = 0
    cost: int = 0
    floor: int = 0
    loss: float = 0.0


def route_program(
    block: Block,
    plan: Plan,
    stretch: Stretch,
    start_of: Mapping[int, int],
    bits: Sequence[Qubit],
    preset: Preset,
    clock: Clock,
) -> Program:
    """The better of entering each block in the plan's order, and in whatever order arises."""
    block = _with_final_operations_last(block)
    preset = preset.with_options(engine="auto", formulation="strong", progress=None)
    qubit_at = {place: qubit for qubit, place in start_of.items()}
    order, final_order = [qubit_at[place] for place in stretch.places], None
    if stretch.home_of is not None:
        guest_of = {home: qubit for qubit, home in stretch.home_of.items()}
        final_order = [guest_of.get(qubit, qubit) for qubit in order]
    programs: list[Program] = []
    for entry_orders, share in (({}, 0.5), (plan.entry_orders, 1.0)):
        if programs and (programs[0].swaps == plan.solution.lower_bound or clock.expired()):
            break
        with clock.part(share) as part:
            router = _Router(entry_orders, stretch, bits, preset, part, _size(block))
            router.program.end_of = dict(start_of)
            router.program.operations = router.route(block, order, router.program.end_of, final_order)
        programs.append(router.program)
    return min(programs, key=lambda program: program.cost)


def _size(block: Block) -> int:
    return 1 + sum(1 if i.is_opaque else 1 + sum(map(_size, i.blocks)) for i in block.instructions)


def _with_final_operations_last(block: Block) -> Block:
    """Move whatever no gate waits for, final measurements above all, past every SWAP."""
    needed: set[Hashable] = set()
    early, late = [], []
    for instruction in reversed(block.instructions):
        wires = (*instruction.qubits, *instruction.classical)
        if (
            instruction.is_opaque
            and instruction.kind is not Kind.GATE
            and not instruction.pairs
            and needed.isdisjoint(wires)
        ):
            late.append(instruction)
        else:
            early.append(instruction)
            needed.update(wires)
    return Block(early[::-1] + late[::-1])


class _Router:
    def __init__(
        self,
        entry_orders: Mapping[int, list[int]],
        whole: Stretch,
        bits: Sequence[Qubit],
        preset: Preset,
        clock: Clock,
        size: int,
    ) -> None:
        self.program = Program()
        self._entry_orders, self._region, self._device, self._bits = entry_orders, whole.region, whole.device, bits
        self._preset, self._clock, self._size_left = preset, clock, size

    def route(
        self,
        block: Block,
        order: list[int],
        place_of: dict[int, int],
        final_order: list[int] | None,
        loop_order: list[int] | None = None,
    ) -> list[Placed]:
        """Route a block on the places that hold ``order``, among the qubits of ``place_of``."""
        operations: list[Placed] = []
        stretch: list[Instruction] = []
        for instruction in block.instructions:
            if instruction.is_opaque:
                stretch.append(instruction)
                continue
            goal = loop_order
            if instruction.kind is not Kind.JUMP:
                planned = self._entry_orders.get(id(instruction))
                goal = planned and self._region.projected(planned, set(order))
            order = self._append_stretch(stretch, order, goal, place_of, operations)
            stretch = []
            if instruction.kind is Kind.JUMP:  # it must span the whole loop, which may have widened
                jump = instruction.operation.base_class(
                    len(place_of), len(instruction.clbits), label=instruction.operation.label
                )
                operations.append((jump, tuple(sorted(place_of.values())), instruction.clbits))
                final_order = None
            else:
                operations.append(self._nested(instruction, order, place_of, loop_order))
        self._append_stretch(stretch, order, final_order, place_of, operations)
        return operations

    def _append_stretch(
        self,
        stretch: list[Instruction],
        order: list[int],
        goal: list[int] | None,
        place_of: dict[int, int],
        operations: list[Placed],
    ) -> list[int]:
        """Append a routed stretch to ``operations`` and return the order after it."""
        share, self._size_left = (len(stretch) + 1) / self._size_left, self._size_left - len(stretch) - 1
        if not stretch and goal in (None, order):
            return order
        places = [place_of[qubit] for qubit in order]
        with self._clock.part(share) as part:
            routed = route_stretch(
                Stretch(stretch, self._device, self._region, order, places, True, goal), self._preset, part
            )
        self._count(routed)
        self.program.loss += routed.figures(self._device, place_of).loss if self._device.has_errors else 0
        operations += routed.placed(place_of)
        return routed.final_order

    def _count(self, routed: Routed) -> None:
        self.program.swaps += routed.solution.swaps
        self.program.cost += routed.solution.cost
        self.program.floor += routed.reading.problem.aim.floor

    def _nested(
        self,
        instruction: Instruction,
        order: list[int],
        place_of: dict[int, int],
        loop_order: list[int] | None,
    ) -> Placed:
        """Route the blocks on the places that their gates span, and widen the operation to what they touch."""
        if not instruction.escapes:
            order = self._region.narrowed(order, place_of, instruction.pairs)
            place_of = {qubit: place_of[qubit] for qubit in (*instruction.qubits, *order)}
        inner_loop_order = order if instruction.is_loop else loop_order
        bodies = [self.route(body, order, dict(place_of), order, inner_loop_order) for body in instruction.blocks]
        if writes_out_swaps(self._preset, self._device):
            bodies = [list(written_out_swaps(body)) for body in bodies]
        touched = {place for body in bodies for _, places, _ in body for place in places}
        places = tuple(sorted(touched.union(place_of[qubit] for qubit in instruction.qubits)))
        circuits = [
            body_like(original, block.phase_terms, body, places, self._bits)
            for original, block, body in zip(instruction.operation.blocks, instruction.blocks, bodies, strict=True)
        ]
        return instruction.operation.replace_blocks(circuits), places, instruction.clbits
