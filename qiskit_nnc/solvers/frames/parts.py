"""A connected part of a routed circuit, lifted off its places, and the way to put a new circuit in its stead."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.aims import LOSS_EXPONENT
from qiskit_nnc.model.arrays import Floats, Ints, ints, inverse
from qiskit_nnc.model.primitives import ONE, OTHER, PRICE, Rewritten, price_of, relabelled
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.frames.costs import Region, region_of
from qiskit_nnc.solvers.frames.form import Form, without_swaps
from qiskit_nnc.solvers.frames.windows import depth_of

HOPELESS = 1.25
"""A circuit that is this many times worse than the best will not catch up."""

_DEPTH_WEIGHT = 0.1
_GOOD_QUANTILE, _HIGHEST_PRICE = 0.4, 12


class Freedom(NamedTuple):
    """What a rewritten circuit may change.

    Attributes:
        of_start, of_end: whether its qubits may start, or end, on other places.
        is_busy: for the start and the end, the places that the operations before or after it use.
        deepening: the factor by which its depth may grow.
    """

    of_start: bool
    of_end: bool
    is_busy: NDArray[np.bool_]
    deepening: float


@dataclass
class Setting:
    """What all the searches on one graph share. ``angles`` has NaN for a symbol, and ``memory`` is for each thread."""

    graph: Graph
    angles: Floats
    memory: int
    rng: np.random.Generator
    _regions: dict[tuple[int, ...], Region] = field(default_factory=dict)

    @cached_property
    def prices(self) -> Floats:
        """Of a gate on each coupler, by what its error would do to a balance."""
        losses = self.graph.coupler_losses
        if losses is None or not (good := np.quantile(losses, _GOOD_QUANTILE)):
            return np.ones(len(self.graph.couplers))
        return np.minimum((1 + LOSS_EXPONENT * losses / good) / (1 + LOSS_EXPONENT), _HIGHEST_PRICE)

    def region(self, places: list[int]) -> Region:
        if (key := tuple(places)) not in self._regions:
            own = self.graph.within(places)
            self._regions[key] = region_of(own, self.prices[self.graph.rows_of(ints(places)[own.couplers])])
        return self._regions[key]

    def merit(self, rows: Ints, most_depth: float) -> float:
        """Less is better."""
        gates, depth = rows[rows[:, PRICE] > 0], depth_of(rows, self.graph.num_places)
        price = gates[:, PRICE] @ self.prices[self.graph.rows_of(gates[:, [ONE, OTHER]])]
        return (price + price_of(gates) + 1) * (depth + 1) ** _DEPTH_WEIGHT * (1 if depth <= most_depth else HOPELESS)


@dataclass(frozen=True, eq=False)
class Part:
    """Wire i of the form is the one that starts on place ``wires[i]`` in the routed circuit.

    Attributes:
        wire_at: see ``without_swaps``.
        goal_of: the index in ``wires`` of the place where each must end, if it must.
        is_open: the couplers that it may use.
        may_move: whether it may lie anywhere on those. If not, it starts and stays on its own places.
    """

    form: Form
    wires: Ints
    wire_at: Ints
    goal_of: Ints | None
    is_open: NDArray[np.bool_]
    may_move: bool

    def rewritten(self, rows: Ints, places: Ints, starts: Ints, ends: Ints) -> Rewritten:
        """For a new circuit whose place i is ``places[i]``, with the places of the wires before and after it."""
        start_of = ints(range(len(self.wire_at)))
        start_of[np.setdiff1d(places, self.wires)] = np.setdiff1d(self.wires, places)
        start_of[self.wires] = places[starts]
        end_of = start_of.copy()
        end_of[self.wires] = places[ends]
        return Rewritten(relabelled(rows, places), start_of, end_of[self.wire_at])


def lifted(rows: Ints, places: list[int], freedom: Freedom, setting: Setting) -> list[Part]:
    """The part where the routing has it; and then, if it may move, the same without the wires of empty places."""
    couplers, wires = setting.graph.couplers, ints(places)
    on_wires, wire_at = without_swaps(rows, setting.graph.num_places)
    end_of, index_of = inverse(wire_at), np.zeros_like(wire_at)
    index_of[wires] = range(len(wires))
    form = Form.of(relabelled(on_wires, index_of), len(wires), setting.angles)
    goal_of = None if freedom.of_end else index_of[end_of[wires]]
    parts = [Part(form, wires, wire_at, goal_of, np.logical_and(*np.isin(couplers.T, wires)), False)]
    is_busy = freedom.is_busy[0] | freedom.is_busy[1, end_of]
    active = ints(np.union1d(on_wires[:, [ONE, OTHER]], wires[is_busy[wires]]))
    if not (freedom.of_start and freedom.of_end and len(active) > 1):
        return parts
    is_busy[active], index_of[active] = False, range(len(active))
    form = form if len(active) == len(wires) else Form.of(relabelled(on_wires, index_of), len(active), setting.angles)
    return [*parts, Part(form, active, wire_at, None, ~is_busy[couplers].any(axis=1), True)]
