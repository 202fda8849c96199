"""Plan the routing of a program that needs SWAPs inside its control flow.

The program is solved once with its blocks inlined, as if it were a straight circuit. That routing cannot be used as it
is, since its blocks do not put the qubits back. But it gives an initial layout, and a good order of the qubits in which
to enter each block. ``control_flow`` then routes the real program.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from qiskit.circuit import Qubit

from qiskit_nnc.model.arrays import ANY
from qiskit_nnc.model.solution import Solution, routing_of
from qiskit_nnc.solvers.interface import Clock
from qiskit_nnc.transpiler.placement.region import WholeDevice
from qiskit_nnc.transpiler.reading.instructions import Block
from qiskit_nnc.transpiler.reading.stretch import Stretch
from qiskit_nnc.transpiler.routing.inlining import Inliner, OnePathInliner
from qiskit_nnc.transpiler.routing.stretches import route_stretch
from qiskit_nnc.transpiler.sabre.start import SabrePlan
from qiskit_nnc.transpiler.settings.presets import Preset
from qiskit_nnc.transpiler.writing.routed import RoutedStretch

# The time that it takes to route and write one block once the deadline has passed. This is kept back.
_SECONDS_PER_BLOCK = 3e-3

# The most of the remaining time that is kept back for that.
_MOST_RESERVED_SHARE = 0.5

# The share of the clock for routing the inlined program.
_INLINED_SHARE = 0.5

# The share of what is then left for routing one path through it, which gives the lower bound.
_ONE_PATH_SHARE = 0.4


@dataclass(frozen=True)
class Program:
    """A circuit that needs routing inside its control flow.

    Attributes:
        block: its instructions.
        whole: the device and the region to route it on, and where its qubits must start and end.
        bits: Qiskit's qubit for each place, with which the routed blocks are built.
        preset: the options, and what else the routing method decides.
    """

    block: Block
    whole: Stretch
    bits: Sequence[Qubit]
    preset: Preset


@dataclass(frozen=True)
class Plan:
    """What routing a program as a straight circuit has shown. It counts SWAPs, whatever the objective is.

    Attributes:
        inlined: the routing of the program with all its blocks inlined.
        one_path: the solution for one path through the program. Its lower bound holds for the whole program.
        entry_orders: by the ``id`` of a control-flow instruction, the qubit on each of the region's places when its
            first gate runs, or ``ANY`` where that does not matter.
    """

    inlined: RoutedStretch
    one_path: Solution
    entry_orders: dict[int, list[int]]


def make_plan(program: Program, sabre_plan: SabrePlan, clock: Clock) -> Plan:
    """Plan a program's routing. This brings the clock's deadline forward, to leave time for writing its blocks."""
    preset = program.preset.with_options(objective="swaps", progress=None)
    writing_seconds = _SECONDS_PER_BLOCK * _num_routed_blocks(program.block)
    clock.reserve(min(writing_seconds, _MOST_RESERVED_SHARE * clock.remaining))

    inliner = Inliner()
    all_blocks = replace(program.whole, instructions=inliner.inline(program.block))
    one_path = replace(program.whole, instructions=OnePathInliner().inline(program.block))

    with clock.part(_INLINED_SHARE) as inlined_clock:
        routed = route_stretch(all_blocks, preset, inlined_clock, sabre_plan)

    one_path_solution = routed.solution
    if len(one_path.instructions) < len(all_blocks.instructions):
        with clock.part(_ONE_PATH_SHARE) as one_path_clock:
            one_path_solution = route_stretch(one_path, preset, one_path_clock).solution

    return Plan(routed, one_path_solution, _entry_orders(all_blocks, routed, inliner.entered_at))


def _num_routed_blocks(block: Block) -> int:
    """The number of blocks inside a block, at any depth, that need routing."""
    count = 0
    for instruction in block.instructions:
        if not instruction.is_opaque:
            for body in instruction.blocks:
                count += 1 + _num_routed_blocks(body)
    return count


def _entry_orders(stretch: Stretch, routed: RoutedStretch, entered_at: Mapping[int, list[int]]) -> dict[int, list[int]]:
    """The order of the qubits at the first gate of each control-flow instruction. See ``Plan`` and ``Inliner``."""
    gate_units = [unit for unit in routed.reading.units if unit.pair is not None]
    qubit_or_any = _qubits_whose_place_matters(stretch, routed)

    entry_orders = {}
    for gate_index, order in routing_of(routed.solution).walk():
        first_instruction = gate_units[gate_index].instructions[0]
        for control_flow_id in entered_at.get(id(first_instruction), ()):
            entry_orders[control_flow_id] = [qubit_or_any[number] for number in order]
    return entry_orders


def _qubits_whose_place_matters(stretch: Stretch, routed: RoutedStretch) -> list[int]:
    """The circuit's qubit for each of the problem's. On a graph, one with no gate may be anywhere, so is ``ANY``."""
    if not isinstance(stretch.region, WholeDevice):
        return list(stretch.qubits)
    numbers_in_gates = set(routed.reading.problem.gates.ravel().tolist())
    return [qubit if number in numbers_in_gates else ANY for number, qubit in enumerate(stretch.qubits)]
