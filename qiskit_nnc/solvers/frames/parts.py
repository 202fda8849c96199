"""A connected *part* of a routed circuit, lifted off its places, and the way to put a new circuit in its stead.

``Freedom`` and ``Setting`` are what the caller of rewriting says about the circuit's surroundings and the device.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.aims import LOSS_EXPONENT
from qiskit_nnc.model.arrays import Floats, Ints, ints, inverse
from qiskit_nnc.model.native_gates import NativeGates
from qiskit_nnc.model.primitives import ONE, OTHER, PRICE, Rewritten, price_of, relabelled
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.frames.costs import Region, region_of
from qiskit_nnc.solvers.frames.depth import depth_of
from qiskit_nnc.solvers.frames.pauli_circuit import PauliCircuit
from qiskit_nnc.solvers.frames.pulse_plan import plan_pulses
from qiskit_nnc.solvers.frames.wires import without_swaps

HOPELESS = 1.25
"""A circuit that is this many times worse than the best will not catch up."""

USUAL_PULSE_PRICE = 0.05
"""The price of a pulse where every two-qubit gate needs about one anyway. It does little more than break ties."""

# The rows of ``Freedom.is_busy``.
BEFORE = 0
AFTER = 1

_DEPTH_EXPONENT = 0.1  # in a score, 1% less depth is worth 0.1% more gates
_TYPICAL_QUANTILE = 0.4  # the coupler at this quantile of the losses has the price 1
_HIGHEST_PRICE = 12  # of a coupler, however bad it is


class Freedom(NamedTuple):
    """What a rewritten circuit may change.

    Attributes:
        of_start, of_end: whether its qubits may start, and end, on other places.
        is_busy: in the rows ``BEFORE`` and ``AFTER``, which places the operations before and after the circuit use.
        deepening: the factor by which its depth may grow.
    """

    of_start: bool
    of_end: bool
    is_busy: NDArray[np.bool_]
    deepening: float


@dataclass
class Setting:
    """What all the searches on one device share.

    Attributes:
        graph: the couplers that a rewritten circuit may use.
        angles: the angles that rotations refer to by number, with NaN for a symbol.
        memory: the bytes that each thread may use.
        rng: the source of all random choices.
        gates: the device's own gates, in which circuits are priced.
        pulse_price: the price of a one-qubit gate other than a rotation about Z, beside 1 for a two-qubit gate.
    """

    graph: Graph
    angles: Floats
    memory: int
    rng: np.random.Generator
    gates: NativeGates = field(default_factory=NativeGates)
    pulse_price: float = USUAL_PULSE_PRICE
    _region_on: dict[tuple[int, ...], Region] = field(default_factory=dict)

    @cached_property
    def prices(self) -> Floats:
        """The price of a gate on each coupler, which is 1 on a typical one.

        It counts both the gate and its error, in the proportion in which a ``Balance`` ranks routings by them.
        """
        losses = self.graph.coupler_losses
        typical_loss = 0 if losses is None else np.quantile(losses, _TYPICAL_QUANTILE)
        if losses is None or typical_loss == 0:
            return np.ones(len(self.graph.couplers))
        prices = (1 + LOSS_EXPONENT * losses / typical_loss) / (1 + LOSS_EXPONENT)
        return np.minimum(prices, _HIGHEST_PRICE)

    def region(self, places: list[int]) -> Region:
        """Return the region on some connected places, in which ``places[i]`` is place i. It is kept for next time."""
        key = tuple(places)
        if key not in self._region_on:
            subgraph = self.graph.within(places)
            couplers = self.graph.rows_of(ints(places)[subgraph.couplers])
            self._region_on[key] = region_of(subgraph, self.prices[couplers], self.gates, self.pulse_price)
        return self._region_on[key]

    def score(self, rows: Ints, most_depth: float) -> float:
        """Rate a circuit by its gates, their errors and its depth. Less is better.

        Its pulses count too where the device's CX could do without them. Elsewhere they vary little for each gate.
        A circuit that is deeper than ``most_depth`` counts as ``HOPELESS`` times worse.
        """
        gates = rows[rows[:, PRICE] > 0]
        coupler_prices = self.prices[self.graph.rows_of(gates[:, [ONE, OTHER]])]
        price_with_errors = gates[:, PRICE] @ coupler_prices
        depth = depth_of(rows, self.graph.num_places)
        price = (price_with_errors + price_of(gates) + 1) / 2
        if self.gates.has_free_targets:
            price += self.pulse_price * plan_pulses(rows, self.graph.num_places, self.gates).num_pulses
        score = price * (depth + 1) ** _DEPTH_EXPONENT
        if depth > most_depth:
            return score * HOPELESS
        return score


@dataclass(frozen=True, eq=False)
class Part:
    """A connected part of a routed circuit, without its SWAPs, and where a new circuit for it may lie.

    Attributes:
        circuit: its gates, on wires that are numbered from 0.
        places: for each of those wires, the place on which it starts in the routed circuit.
        origin_of: for each place of the device, the start of the wire that ends there in the routed circuit.
        goal_of: for each wire, the index in ``places`` of the place where it must end; ``None`` if it need not.
        is_open: for each coupler of the device, whether a new circuit may use it.
        may_move: whether a new circuit may lie anywhere on those couplers. If not, it keeps to ``places``, and its
            wires start as they did.
    """

    circuit: PauliCircuit
    places: Ints
    origin_of: Ints
    goal_of: Ints | None
    is_open: NDArray[np.bool_]
    may_move: bool

    def rewritten(self, rows: Ints, new_places: Ints, wire_starts: Ints, wire_ends: Ints) -> Rewritten:
        """Put a new circuit for the part on the device, with its place i on ``new_places[i]``.

        ``wire_starts`` and ``wire_ends`` say on which of the new circuit's places each wire starts and ends.
        """
        # Whatever was on the places that the part moves to goes to those that it leaves.
        start_of = ints(range(len(self.origin_of)))
        taken_over = np.setdiff1d(new_places, self.places)
        start_of[taken_over] = np.setdiff1d(self.places, new_places)
        start_of[self.places] = new_places[wire_starts]

        end_of_origin = start_of.copy()
        end_of_origin[self.places] = new_places[wire_ends]
        return Rewritten(relabelled(rows, new_places), start_of, end_of_origin[self.origin_of])


class Lifted(NamedTuple):
    """Two views of one part.

    Attributes:
        in_place: the part where the routing has it.
        freest: if it may move, the part without the wires of empty places. Otherwise it is ``in_place`` again.
    """

    in_place: Part
    freest: Part


def lifted(rows: Ints, places: list[int], freedom: Freedom, setting: Setting) -> Lifted:
    """Lift the rows of a connected part of a routed circuit off its places."""
    couplers = setting.graph.couplers
    unrouted = without_swaps(rows, setting.graph.num_places)
    end_of = inverse(unrouted.wire_at)

    wires = ints(places)
    index_of = _indices_in(wires, setting.graph.num_places)
    circuit = PauliCircuit.of(relabelled(unrouted.rows, index_of), len(wires), setting.angles)
    in_place = Part(
        circuit=circuit,
        places=wires,
        origin_of=unrouted.wire_at,
        goal_of=None if freedom.of_end else index_of[end_of[wires]],
        is_open=np.logical_and(*np.isin(couplers.T, wires)),
        may_move=False,
    )

    # A wire that only SWAPs touch, and that nothing uses before or after, stands for an empty place.
    is_busy = freedom.is_busy[BEFORE] | freedom.is_busy[AFTER, end_of]
    used_wires = ints(np.union1d(unrouted.rows[:, [ONE, OTHER]], wires[is_busy[wires]]))
    if not (freedom.of_start and freedom.of_end and len(used_wires) > 1):
        return Lifted(in_place, in_place)

    if len(used_wires) < len(wires):
        index_of = _indices_in(used_wires, setting.graph.num_places)
        circuit = PauliCircuit.of(relabelled(unrouted.rows, index_of), len(used_wires), setting.angles)
    is_taken_by_others = is_busy.copy()
    is_taken_by_others[used_wires] = False
    movable = Part(
        circuit=circuit,
        places=used_wires,
        origin_of=unrouted.wire_at,
        goal_of=None,
        is_open=~is_taken_by_others[couplers].any(axis=1),
        may_move=True,
    )
    return Lifted(in_place, movable)


def _indices_in(places: Ints, num_places: int) -> Ints:
    """Return, for each place of the device, its index in ``places``. The others get 0."""
    index_of = np.zeros(num_places, dtype=np.int32)
    index_of[places] = np.arange(len(places))
    return index_of
