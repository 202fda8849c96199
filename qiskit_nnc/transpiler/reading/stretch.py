"""A *stretch* of a circuit, and the whole problem that it poses on a device.

A stretch is a list of instructions that can be routed in one piece, because no control flow among them needs SWAPs
inside it. Most circuits are a single stretch. ``read_stretch`` groups the instructions into units and makes a problem
of them. It then adds where the qubits must start and end, the part of the device to route on, and what it takes to
rank routings by the device's errors.

A *unit* is one or more instructions that run as a whole, and a *place* is a qubit of the device. A *loss* is
-log(1 - error), so losses add up along a circuit.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qiskit_nnc.model.aims import AIM_OF, SWAP_PRICE, Aim, Balance, Figures
from qiskit_nnc.model.arrays import ANY, Ints, ints
from qiskit_nnc.model.ends import FREE, Ends
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.topology import LOSS, READOUT, Graph
from qiskit_nnc.model.workload import COUNT, Workload
from qiskit_nnc.solvers.interface import figures_of
from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.placement.natives import LEVEL_THAT_MERGES_PAIRS
from qiskit_nnc.transpiler.placement.region import Region
from qiskit_nnc.transpiler.reading.instructions import Instruction, everything_in
from qiskit_nnc.transpiler.reading.pricing import Price
from qiskit_nnc.transpiler.reading.problems import problem_of
from qiskit_nnc.transpiler.reading.unit_prices import prices_of_gates, set_unmerged_prices
from qiskit_nnc.transpiler.reading.units import Unit, units_of
from qiskit_nnc.transpiler.reading.workloads import workload_of
from qiskit_nnc.transpiler.settings.presets import Preset

# A *join price* is the number of two-qubit gates that a SWAP adds when it directly follows a gate on the same pair.
# These two are assumed where the objective has no prices of its own.
# A SWAP after a CX adds one gate. That is assumed of every gate where the count only breaks ties.
_TIE_BREAKING_JOIN_PRICE = 1
# Outside the bases that ``pricing`` describes, a SWAP that Qiskit merges saves something, but how much varies.
_UNSURE_JOIN_PRICE = 2


@dataclass(frozen=True)
class Stretch:
    """What to route, where, and between which layouts.

    Attributes:
        instructions: each must be opaque, which means that it needs no routing inside.
        region: the part of the device that SWAPs may use.
        qubits: the qubits that take part in the routing. The problem's qubit i is ``qubits[i]``.
        places: the places that they share. The problem's place i is ``places[i]``.
        pinned: whether ``qubits[i]`` must start on ``places[i]``. If not, the solver chooses the layout.
        final_order: for a pinned stretch, the qubit that must end on each of ``places``, or ``ANY`` where any qubit
            with no gate will do.
        home_of: if given in place of ``final_order``, qubit q must end where qubit ``home_of[q]`` starts. The qubits
            that it does not list must end on their own start.
        read_afterwards: the qubits to place as if they were measured at the end.
    """

    instructions: Sequence[Instruction]
    device: Device
    region: Region
    qubits: Sequence[int]
    places: Sequence[int]
    pinned: bool
    final_order: Sequence[int] | None = None
    home_of: Mapping[int, int] | None = None
    read_afterwards: Collection[int] = ()

    @cached_property
    def number_of(self) -> dict[int, int]:
        """For each of ``qubits``, its number in the problem."""
        return {qubit: number for number, qubit in enumerate(self.qubits)}


@dataclass(frozen=True)
class Reading:
    """A stretch as the solvers see it, with what it takes to turn their routing back into a circuit.

    Attributes:
        units: those with a pair are the problem's gates, in the same order.
        wires: qubit ``wires[i]`` is wire i of the workload. The problem's qubits come first.
        workload: the device's own operations for the units, or ``None`` if nothing depends on them.
        keeps_gates: whether SWAPs are to be written apart from the gates, as the option ``keep_gates`` asks.
    """

    units: list[Unit]
    problem: Problem
    wires: Sequence[int]
    workload: Workload | None
    keeps_gates: bool

    def figures(
        self, device: Device, routing: Routing, place_of: Mapping[int, int], *, with_readouts: bool = False
    ) -> Figures:
        """The gates, depth, duration and loss of all the stretch's operations under a routing.

        Each qubit starts on ``place_of[qubit]``. Unlike in the problem, the qubits that are in no gate count too. The
        readouts that are only assumed, for ``Stretch.read_afterwards``, count if ``with_readouts`` is set.
        """
        workload = self.workload
        if workload is not None:
            workload = replace(workload, is_placed=np.ones_like(workload.is_placed))
            if not with_readouts:
                workload = replace(workload, assumed_readouts=np.zeros(0))

        problem = replace(self.problem, topology=device.whole, workload=workload)
        starts = ints([place_of[qubit] for qubit in self.wires])
        return figures_of(problem, routing, starts)

    def local_loads(self, device: Device) -> dict[int, list[float]]:
        """For each qubit, how much it has of each kind of local operation. This is empty if the device has no rates."""
        rates = device.whole.rates
        if self.workload is None or rates is None:
            return {}

        num_kinds = len(rates.on_places[LOSS])
        loads = self.workload.loads_on_wires(num_kinds)
        qubit_loads = loads[: len(self.wires)]  # The other wires are classical.
        qubit_loads[:, READOUT] += self.workload.assumed_readouts
        return dict(zip(self.wires, qubit_loads.tolist(), strict=True))


def read_stretch(stretch: Stretch, preset: Preset) -> Reading:
    """Read a stretch as a problem, under the options of a preset."""
    return read_units(units_of(stretch.instructions, preset.options), stretch, preset)


def read_units(units: list[Unit], stretch: Stretch, preset: Preset) -> Reading:
    """Like ``read_stretch``, for instructions that are already grouped into units. It may set the units' prices."""
    device = stretch.device
    problem = _problem_in_region(units, stretch, preset)
    reading = Reading(units, problem, wires=stretch.qubits, workload=None, keeps_gates=preset.options.keep_gates)
    if not (device.has_errors or preset.is_balanced):
        return reading

    prices = prices_of_gates(units)
    if device.whole.rates is not None or problem.fences:  # Even without rates, waits at fences add to the duration.
        reading = _with_workload(reading, prices, stretch)
    if isinstance(problem.topology, Graph) or preset.is_balanced:
        reading = replace(reading, problem=_problem_that_ranks_by_device(reading, prices, stretch, preset))
    return reading


def writes_out_swaps(preset: Preset, device: Device) -> bool:
    """Whether the router itself must merge a SWAP with the gate before it.

    That is so if the objective counts on such merging, and the device's basis is one in which Qiskit cannot do it.
    """
    options = preset.options
    return device.natives.basis.is_restricted and AIM_OF[options.objective].is_priced and not options.keep_gates


def _qiskit_may_merge_gates(preset: Preset, device: Device) -> bool:
    """Whether both the user and the device's basis leave later stages free to merge gates."""
    return not preset.options.keep_gates and not device.natives.basis.is_restricted


def _problem_in_region(units: list[Unit], stretch: Stretch, preset: Preset) -> Problem:
    """The problem of the units, with the stretch's ends and topology, but with no workload yet."""
    if not _qiskit_may_merge_gates(preset, stretch.device):
        set_unmerged_prices(units, joins_swaps=writes_out_swaps(preset, stretch.device))

    problem = problem_of(units, stretch.number_of, preset.options)
    if preset.options.keep_gates:
        problem = replace(problem, aim=problem.aim.without_joins())
    return replace(problem, ends=_ends_of(stretch), topology=stretch.region.topology_on(stretch.places))


def _ends_of(stretch: Stretch) -> Ends:
    """Where the qubits must start and end, in the problem's numbering."""
    number_of = stretch.number_of
    pinned_start = ints(range(len(stretch.qubits)))

    if stretch.home_of is not None:
        homes = [stretch.home_of.get(qubit, qubit) for qubit in stretch.qubits]
        ends = Ends(homes=ints([number_of[home] for home in homes]))
        return ends.pinned_to(pinned_start) if stretch.pinned else ends
    if stretch.final_order is not None:
        final_order = [ANY if qubit == ANY else number_of[qubit] for qubit in stretch.final_order]
        return Ends(pinned_start, ints(final_order))
    return Ends(pinned_start) if stretch.pinned else FREE


def _with_workload(reading: Reading, prices: Sequence[Price], stretch: Stretch) -> Reading:
    """Add the workload to a reading. It also has a wire for each qubit that is used but takes no part in routing."""
    used_qubits = {qubit for unit in reading.units for qubit in unit.qubits}
    used_qubits.update(stretch.read_afterwards)
    wires = [*stretch.qubits, *sorted(used_qubits.difference(stretch.qubits))]

    workload = workload_of(reading.units, prices, wires, stretch.device.natives)
    assumed_readouts = np.isin(wires, list(stretch.read_afterwards)).astype(float)
    return replace(reading, wires=wires, workload=replace(workload, assumed_readouts=assumed_readouts))


def _problem_that_ranks_by_device(
    reading: Reading, prices: Sequence[Price], stretch: Stretch, preset: Preset
) -> Problem:
    """The reading's problem, with what the solvers need to rank routings by native gates, depth and errors."""
    if reading.workload is None:
        native_counts = ints([price.alone for price in prices])
    else:
        native_counts = ints(reading.workload.gates[:, COUNT])
    aim = _aim_on_device(reading.problem.aim, native_counts, stretch.device, preset)

    problem = replace(reading.problem, aim=aim)
    if reading.workload is None:
        return problem
    return _with_losses_of_placed_qubits(problem, reading.workload, stretch)


def _aim_on_device(aim: Aim, native_counts: Ints, device: Device, preset: Preset) -> Aim:
    """The aim with the preset's balance, if it has one, and with prices by which to rank routings.

    ``native_counts`` has the native gates in each gate. They stand in where the objective has no prices of its own.
    """
    if not aim.is_priced:
        joined = np.full_like(native_counts, _assumed_join_price(preset, device))
        aim = replace(aim, alone=native_counts, joined=joined)
    if preset.is_balanced:
        aim = replace(aim, balance=Balance())
    return aim


def _assumed_join_price(preset: Preset, device: Device) -> int:
    """What a SWAP is taken to add to the gate before it, where the objective has no prices of its own."""
    if not _qiskit_may_merge_gates(preset, device):
        return SWAP_PRICE
    if not preset.is_balanced:
        return _TIE_BREAKING_JOIN_PRICE
    if preset.level >= LEVEL_THAT_MERGES_PAIRS:
        return _UNSURE_JOIN_PRICE
    return SWAP_PRICE


def _with_losses_of_placed_qubits(problem: Problem, workload: Workload, stretch: Stretch) -> Problem:
    """Give a problem its workload and its readouts, counting only the qubits whose places the routing decides.

    With a free layout, the qubits that are in no gate are given their places afterwards, by ``placement/lone_qubits``.
    """
    num_qubits = problem.num_qubits
    is_wire_placed = workload.is_placed.copy()
    if not stretch.pinned:
        gates_on_qubit = np.bincount(problem.gates.ravel(), minlength=num_qubits)
        is_wire_placed[:num_qubits] = gates_on_qubit > 0
    is_placed = is_wire_placed[:num_qubits]

    measurements_of = Counter(
        instruction.qubits[0] for instruction in everything_in(stretch.instructions) if instruction.is_measurement
    )
    real_readouts = np.where(is_placed, [measurements_of[qubit] for qubit in stretch.qubits], 0)
    assumed_readouts = np.where(is_placed, workload.assumed_readouts[:num_qubits], 0.0)

    workload = replace(workload, assumed_readouts=assumed_readouts, is_placed=is_wire_placed)
    return replace(problem, readouts=assumed_readouts + real_readouts, workload=workload)
