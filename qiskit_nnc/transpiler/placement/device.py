"""A device as one circuit meets it: the qubits and couplers that work for it, and what using each costs."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.topology import LOSS, TYPICAL, Graph
from qiskit_nnc.transpiler.placement.calibration import DEAD, FROM_HIGHER_PLACE, FROM_LOWER_PLACE, Calibration, bytes_of
from qiskit_nnc.transpiler.placement.dead_qubits import dead_qubits_of
from qiskit_nnc.transpiler.placement.natives import Natives, UseCounts
from qiskit_nnc.transpiler.placement.rates import rates_of
from qiskit_nnc.transpiler.process.reuse import Memo, digest

_DEVICES: Memo["Device"] = Memo()


@dataclass(frozen=True)
class Device:
    """A device's places and couplers, with their errors and durations for the operations of one circuit.

    A *place* is a qubit of the device. A part on which the circuit would meet an error of 1 is *dead*, and routing
    avoids it. Where the circuit cannot do without a dead coupler, that is *revived*: routing may then use it, at a high
    loss. A device is shared between calls and must not be changed, so its methods return new ones.

    Attributes:
        whole: every coupler, dead or not, with its rates if the device gives any.
        natives: the device's own operations, which the circuit's will become.
        dead_qubits: the dead places; see ``placement/dead_qubits``.
        absent: the places that nothing can use, even as a last resort. They have no couplers in ``whole``.
        revived: the revived couplers, as rows of ``whole.couplers``.
    """

    whole: Graph
    natives: Natives
    dead_qubits: frozenset[int] = frozenset()
    absent: frozenset[int] = frozenset()
    revived: frozenset[int] = frozenset()

    @classmethod
    def of(cls, calibration: Calibration, uses: UseCounts, level: int, avoided: Collection[int] = ()) -> "Device":
        """The device for a circuit with these operations, at this optimization level.

        The qubits ``avoided`` count as dead. If a device was made from the same arguments before, it is used again.
        """
        key = None
        if calibration.key is not None:
            key = digest(calibration.key, sorted(uses.items()), level, sorted(avoided))
        device = _DEVICES.get(key)
        if device is not None:
            return device

        natives = Natives(calibration, uses, level)
        dead_qubits = dead_qubits_of(natives)
        # A device with dead qubits gets rates even if it gives none, as only rates can mark a revived coupler as bad.
        rates = rates_of(natives) if natives.has_rates or dead_qubits else None
        whole = replace(calibration.graph, rates=rates)
        device = cls(whole, natives, dead_qubits.union(avoided)).without(calibration.absent)
        _DEVICES.keep(key, device, bytes_of(whole))
        return device

    @property
    def num_qubits(self) -> int:
        return self.whole.num_places

    @property
    def has_errors(self) -> bool:
        """Whether the device gives errors by which some places and couplers are better than others."""
        return self.natives.has_rates and self.whole.coupler_losses is not None

    @cached_property
    def is_dead(self) -> NDArray[np.bool_]:
        """For each coupler of ``whole``, whether it or one of its qubits is dead. A revived coupler is still dead."""
        is_dead = self._touches(self.dead_qubits)
        if self.whole.coupler_losses is not None:
            is_dead |= self.whole.coupler_losses >= DEAD
        return is_dead

    @cached_property
    def near_dead_parts(self) -> frozenset[int]:
        """The dead qubits, and both ends of each coupler on which any gate ``fails``."""
        if self.whole.rates is None:
            return self.dead_qubits
        kind_and_direction = (0, 2)
        can_fail = (self.whole.rates.on_couplers[LOSS] >= DEAD).any(axis=kind_and_direction)
        return self.dead_qubits.union(self.whole.couplers[can_fail].ravel().tolist())

    @cached_property
    def graph(self) -> Graph:
        """The couplers that routing may use: those that work, and those that were revived."""
        graph = self.whole
        if self.revived and graph.rates is not None:
            # A coupler that is dead only through one of its qubits does not have a high loss of its own yet.
            on_couplers = graph.rates.on_couplers.copy()
            on_couplers[LOSS, TYPICAL, self.is_dead] = DEAD
            graph = replace(graph, rates=graph.rates._replace(on_couplers=on_couplers))

        is_usable = ~self.is_dead
        is_usable[list(self.revived)] = True
        return graph if is_usable.all() else graph.with_couplers(is_usable)

    def couples(self, pairs: Iterable[Sequence[int]]) -> bool:
        """Whether each of these pairs of places has a coupler, dead or not."""
        rows = self.whole.rows_of(list(pairs))
        return bool((rows >= 0).all())

    def fails(self, name: str, places: Sequence[int]) -> bool:
        """Whether the two-qubit gate of this name meets an error of 1 on these places, in this direction."""
        first, second = places
        if self.whole.rates is None or not self.whole.coupled(first, second):
            return False

        kind = self.natives.kind_of_gate(name)
        row = self.whole.neighbours[first][second]
        direction = FROM_HIGHER_PLACE if first > second else FROM_LOWER_PLACE
        return bool(self.whole.rates.on_couplers[LOSS, kind, row, direction] >= DEAD)

    def with_revived(self, pairs: Iterable[Sequence[int]]) -> "Device":
        """The device with the dead couplers among these pairs revived. Each pair must have a coupler."""
        rows = self.whole.rows_of(list(pairs))
        dead_rows = rows[self.is_dead[rows]]
        return replace(self, revived=self.revived.union(dead_rows.tolist()))

    def fully_revived(self) -> "Device":
        """The device with all its dead couplers taken to be merely bad."""
        return replace(self, revived=frozenset(np.flatnonzero(self.is_dead).tolist()))

    def without(self, qubits: Collection[int]) -> "Device":
        """The device with some qubits absent, and their couplers gone. The other places keep their numbers."""
        if not qubits:
            return self
        whole = self.whole.with_couplers(~self._touches(qubits))

        # The remaining couplers have moved to other rows.
        new_rows = whole.rows_of(self.whole.couplers[list(self.revived)])
        revived = frozenset(new_rows[new_rows >= 0].tolist())
        return replace(self, whole=whole, absent=self.absent.union(qubits), revived=revived)

    def _touches(self, qubits: Collection[int]) -> NDArray[np.bool_]:
        """For each coupler of ``whole``, whether it has an end among some qubits."""
        is_first_among, is_second_among = np.isin(self.whole.couplers, list(qubits)).T
        return is_first_among | is_second_among
