"""A device as one circuit meets it: the qubits and couplers that work for it, and what using each costs."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.topology import LOSS, TYPICAL, Graph
from qiskit_nnc.transpiler.placement.calibration import DEAD, Calibration, bytes_of
from qiskit_nnc.transpiler.placement.natives import Natives
from qiskit_nnc.transpiler.process.reuse import Memo, digest

_DEVICES: Memo["Device"] = Memo()


@dataclass(frozen=True)
class Device:
    """Attributes:

    whole: every coupler, dead or not, with the rates of ``natives``.
    dead_qubits: see ``Natives.dead_qubits``.
    absent: the places that nothing can use.
    revived: the rows of the dead couplers that routing may use all the same.
    """

    whole: Graph
    natives: Natives
    dead_qubits: frozenset[int] = frozenset()
    absent: frozenset[int] = frozenset()
    revived: frozenset[int] = frozenset()

    @classmethod
    def of(
        cls, calibration: Calibration, uses: Counter[tuple[str, int, bool]], level: int, avoided: Collection[int] = ()
    ) -> "Device":
        """The first arguments are those of ``Natives``. The qubits ``avoided`` count as dead."""
        key = calibration.key and digest(calibration.key, sorted(uses.items()), level, sorted(avoided))
        if (device := _DEVICES.get(key)) is not None:
            return device
        natives = Natives(calibration, uses, level)
        has_rates = natives.has_rates or natives.dead_qubits  # only rates can say that a revived coupler is bad
        whole = replace(calibration.graph, rates=natives.rates if has_rates else None)
        device = cls(whole, natives, natives.dead_qubits.union(avoided)).without(calibration.absent)
        _DEVICES.keep(key, device, bytes_of(whole))
        return device

    @property
    def num_qubits(self) -> int:
        return self.whole.num_places

    @property
    def has_errors(self) -> bool:
        return self.natives.has_rates and self.whole.coupler_losses is not None

    def couples(self, pairs: Iterable[Sequence[int]]) -> bool:
        """Whether each pair has a coupler, dead or not."""
        return bool((self.whole.rows_of(list(pairs)) >= 0).all())

    def touches(self, qubits: Collection[int]) -> NDArray[np.bool_]:
        """For each coupler, whether it has an end among some qubits."""
        is_among = np.isin(self.whole.couplers, list(qubits))
        return is_among[:, 0] | is_among[:, 1]

    @cached_property
    def is_dead(self) -> NDArray[np.bool_]:
        """For each coupler."""
        is_dead = self.touches(self.dead_qubits)
        return is_dead if self.whole.coupler_losses is None else is_dead | (self.whole.coupler_losses >= DEAD)

    @cached_property
    def near_dead_parts(self) -> frozenset[int]:
        """The dead qubits, and the ends of each coupler on which any gate ``fails``."""
        if self.whole.rates is None:
            return self.dead_qubits
        can_fail = (self.whole.rates.on_couplers[LOSS] >= DEAD).any(axis=(0, 2))
        return self.dead_qubits.union(self.whole.couplers[can_fail].ravel().tolist())

    @cached_property
    def graph(self) -> Graph:
        """The couplers that routing may use."""
        graph, is_usable = self.whole, ~self.is_dead
        is_usable[list(self.revived)] = True
        if self.revived and graph.rates is not None:
            on_couplers = graph.rates.on_couplers.copy()
            on_couplers[LOSS, TYPICAL, self.is_dead] = DEAD
            graph = replace(graph, rates=graph.rates._replace(on_couplers=on_couplers))
        return graph if is_usable.all() else graph.with_couplers(is_usable)

    def fails(self, name: str, places: Sequence[int]) -> bool:
        """Whether a two-qubit gate meets an error of 1 on these places, in this direction."""
        one, other = places
        if self.whole.rates is None or not self.whole.coupled(one, other):
            return False
        kind, row = self.natives.kind_of_gate(name), self.whole.neighbours[one][other]
        return bool(self.whole.rates.on_couplers[LOSS, kind, row, int(one > other)] >= DEAD)

    def with_revived(self, pairs: Iterable[Sequence[int]]) -> "Device":
        rows = self.whole.rows_of(list(pairs))
        return replace(self, revived=self.revived.union(rows[self.is_dead[rows]].tolist()))

    def fully_revived(self) -> "Device":
        """The device with its dead parts taken to be merely bad."""
        return replace(self, revived=frozenset(np.flatnonzero(self.is_dead).tolist()))

    def without(self, qubits: Collection[int]) -> "Device":
        """The device with some qubits taken away."""
        if not qubits:
            return self
        whole = self.whole.with_couplers(~self.touches(qubits))
        revived = whole.rows_of(self.whole.couplers[list(self.revived)])
        return replace(self, whole=whole, absent=self.absent.union(qubits), revived=frozenset(revived[revived >= 0]))
