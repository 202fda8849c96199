"""A *stretch*, which is instructions with no routing to do inside control flow, and the problem that it poses."""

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
from qiskit_nnc.model.topology import READOUT, Graph
from qiskit_nnc.model.workload import COUNT, Workload
from qiskit_nnc.solvers.interface import figures_of
from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.placement.region import Region
from qiskit_nnc.transpiler.reading.instructions import Instruction, everything_in
from qiskit_nnc.transpiler.reading.problems import prices_of_gates, problem_of, set_unmerged_prices
from qiskit_nnc.transpiler.reading.units import Unit, units_of
from qiskit_nnc.transpiler.reading.workloads import workload_of
from qiskit_nnc.transpiler.settings.presets import Preset

_UNSURE_JOIN_PRICE = 2  # outside the priced bases, a SWAP that Qiskit merges saves something, but how much varies


@dataclass(frozen=True)
class Stretch:
    """What to route, and where.

    Attributes:
        qubits: the problem's qubit i is ``qubits[i]``. If ``pinned``, it starts on ``places[i]``.
        final_order: the qubit that must end on each of ``places``, or ``ANY``.
        home_of: or else, for some qubits the one on whose start they must end; the others end on their own.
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
        return {qubit: number for number, qubit in enumerate(self.qubits)}


@dataclass(frozen=True)
class Reading:
    """A stretch as the solvers see it.

    Attributes:
        wires: qubit ``wires[i]`` is wire i of the workload. The problem's qubits come first.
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
        """Of all the stretch's operations under a routing from these places, and maybe of the assumed readouts."""
        work = self.workload and replace(self.workload, is_placed=np.ones_like(self.workload.is_placed))
        work = work if with_readouts or work is None else replace(work, assumed_readouts=np.zeros(0))
        problem = replace(self.problem, topology=device.whole, workload=work)
        return figures_of(problem, routing, ints([place_of[qubit] for qubit in self.wires]))

    def local_loads(self, device: Device) -> dict[int, list[float]]:
        """For each qubit, how much it has of each kind of local operation. Empty without errors."""
        if self.workload is None or device.whole.rates is None:
            return {}
        loads = self.workload.loads_on_wires(device.whole.rates.on_places.shape[1])
        loads[: len(self.wires), READOUT] += self.workload.assumed_readouts
        return dict(zip(self.wires, loads.tolist(), strict=False))


def read_stretch(stretch: Stretch, preset: Preset) -> Reading:
    return read_units(units_of(stretch.instructions, preset.options), stretch, preset)


def read_units(units: list[Unit], stretch: Stretch, preset: Preset) -> Reading:
    device, wires, workload = stretch.device, stretch.qubits, None
    keeps_gates = preset.options.keep_gates
    has_unmerged_prices = keeps_gates or device.natives.basis.is_restricted
    if has_unmerged_prices:
        set_unmerged_prices(units, joins_swaps=writes_out_swaps(preset, device))
    problem = problem_of(units, stretch.number_of, preset.options)
    if keeps_gates:
        problem = replace(problem, aim=problem.aim.without_joins())
    problem = replace(problem, ends=_ends_of(stretch), topology=stretch.region.topology_on(stretch.places))
    if not (device.has_errors or preset.is_balanced):
        return Reading(units, problem, wires, workload, keeps_gates)
    prices = prices_of_gates(units)
    if device.whole.rates is not None or problem.fences:
        wires = [*wires, *sorted({*stretch.read_afterwards, *(q for unit in units for q in unit.qubits)} - {*wires})]
        workload = workload_of(units, prices, wires, device.natives)
        workload = replace(workload, assumed_readouts=np.isin(wires, list(stretch.read_afterwards)).astype(float))
    if isinstance(problem.topology, Graph) or preset.is_balanced:
        counts = ints([price.alone for price in prices] if workload is None else workload.gates[:, COUNT])
        join_price = SWAP_PRICE if has_unmerged_prices else _usual_join_price(preset)
        aim = _aim_on_device(problem.aim, counts, join_price, preset)
        problem = _with_workload(replace(problem, aim=aim), workload, stretch)
    return Reading(units, problem, wires, workload, keeps_gates)


def writes_out_swaps(preset: Preset, device: Device) -> bool:
    """Whether the router itself must merge a SWAP with the gate before it, as it counts on that and Qiskit cannot."""
    options = preset.options
    return device.natives.basis.is_restricted and AIM_OF[options.objective].is_priced and not options.keep_gates


def _ends_of(stretch: Stretch) -> Ends:
    number_of, every = stretch.number_of, ints(range(len(stretch.qubits)))
    if stretch.home_of is not None:
        ends = Ends(homes=ints([number_of[stretch.home_of.get(qubit, qubit)] for qubit in stretch.qubits]))
        return ends.pinned_to(every) if stretch.pinned else ends
    if stretch.final_order is not None:
        return Ends(every, ints([ANY if qubit == ANY else number_of[qubit] for qubit in stretch.final_order]))
    return Ends(every) if stretch.pinned else FREE


def _usual_join_price(preset: Preset) -> int:
    """What a SWAP is taken to add to the gate before it, where the objective has no prices of its own."""
    if not preset.is_balanced:
        return 1
    return _UNSURE_JOIN_PRICE if preset.level >= 2 else SWAP_PRICE


def _aim_on_device(aim: Aim, counts: Ints, join_price: int, preset: Preset) -> Aim:
    """``counts`` has the native gates in each gate, which rank routings where the cost has no prices of its own."""
    if not aim.is_priced:
        aim = replace(aim, alone=counts, joined=np.full_like(counts, join_price))
    return replace(aim, balance=Balance()) if preset.is_balanced else aim


def _with_workload(problem: Problem, workload: Workload | None, stretch: Stretch) -> Problem:
    """With a free layout, qubits in no gate are given their places afterwards, so their losses do not count here."""
    if workload is None:
        return problem
    n, is_placed = problem.num_qubits, workload.is_placed.copy()
    if not stretch.pinned:
        is_placed[:n] = np.bincount(problem.gates.ravel(), minlength=n) > 0
    assumed = workload.assumed_readouts[:n] * is_placed[:n]
    measured = Counter(i.qubits[0] for i in everything_in(stretch.instructions) if i.is_measurement)
    readouts = assumed + is_placed[:n] * [measured[qubit] for qubit in stretch.qubits]
    return replace(
        problem, readouts=readouts, workload=replace(workload, assumed_readouts=assumed, is_placed=is_placed)
    )
