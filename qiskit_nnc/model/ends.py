"""Where a problem's qubits must start and end."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qiskit_nnc.model.arrays import ANY, Ints, ints, inverse


@dataclass(frozen=True, eq=False)
class Ends:
    """By default, both are free.

    Attributes:
        start: the qubit at each place at the start, if that is pinned.
        end: the same at the end, for a pinned start. On a graph, ``ANY`` leaves a place to any qubit that is not
            listed; those have no gates.
        homes: for a free start. Qubit q must end on the place where qubit ``homes[q]`` starts, or anywhere if that is
            ``ANY``, which only a qubit with no gates can have.
    """

    start: Ints | None = None
    end: Ints | None = None
    homes: Ints | None = None

    def __post_init__(self) -> None:
        assert (self.end if self.start is None else self.homes) is None

    @property
    def has_goals(self) -> bool:
        """Whether some qubits must end on certain places."""
        return self.end is not None or self.homes is not None

    @property
    def are_free(self) -> bool:
        return self.start is None and self.homes is None

    @property
    def are_reversible(self) -> bool:
        """Whether ``reversed`` is defined: both are free, or both wholly pinned."""
        return self.are_free if self.end is None else ANY not in self.end

    def reversed(self) -> "Ends":
        return FREE if self.end is None else Ends(self.end, self.start)

    def goals_from(self, start: Ints) -> Ints | None:
        """For each qubit the place where it must end after this start, or ``ANY``; ``None`` if the end is free."""
        if self.homes is not None:
            return ints(np.where(self.homes == ANY, ANY, inverse(start)[self.homes]))
        return None if self.end is None else _partial_inverse(self.end)

    def pinned_to(self, start: Ints) -> "Ends":
        """The ends that are left once the start is chosen."""
        goal_of = self.goals_from(start)
        return Ends(start, None if goal_of is None else _partial_inverse(goal_of))

    def renumbered(self, qubits: Ints) -> "Ends":
        """The ends in which ``qubits[i]`` is qubit i."""
        number_of, homes = ints([*inverse(qubits), ANY]), None if self.homes is None else self.homes[qubits]
        return Ends(self.start, self.end, homes)._with_each(number_of.__getitem__)

    def along(self, places: list[int]) -> "Ends":
        """The pinned orders on these places, in this order. Homes are dropped."""
        return Ends(self.start, self.end)._with_each(lambda order: order[places])

    def _with_each(self, change: Callable[[Ints], Ints]) -> "Ends":
        return Ends(*(None if own is None else change(own) for own in (self.start, self.end, self.homes)))


def _partial_inverse(mapping: Ints) -> Ints:
    result, named = np.full_like(mapping, ANY), np.flatnonzero(mapping != ANY)
    result[mapping[named]] = named
    return result


FREE = Ends()
