"""Where a problem's qubits must start and end."""

from dataclasses import dataclass

import numpy as np

from qiskit_nnc.model.arrays import ANY, Ints, ints, inverse


@dataclass(frozen=True, eq=False)
class Ends:
    """The conditions on a routing's initial and final order. By default there are none, and both are *free*.

    An *order* lists the qubit on each *place*, which is a qubit of the device. ``ANY`` stands where no qubit is named.

    If the start is given, or *pinned*, the end can be given as an order too. If the solver is to choose the start, the
    end can only be given relative to it, by *homes*. Here qubits 0 and 1 must trade places, and qubit 2 must come back:

    >>> ends = Ends(homes=ints([1, 0, 2]))

    Once a start is chosen, that is a condition on the final order:

    >>> pinned = ends.pinned_to(ints([2, 0, 1]))
    >>> pinned.start.tolist(), pinned.end.tolist()
    ([2, 0, 1], [2, 1, 0])

    Attributes:
        start: the qubit at each place at the start.
        end: the qubit at each place at the end. It needs a ``start``. On a graph, ``ANY`` leaves a place to any of the
            qubits that are not listed; those have no gates.
        homes: qubit q must end on the place where qubit ``homes[q]`` starts. It excludes a ``start``. ``ANY`` lets a
            qubit end anywhere, which is allowed only if it has no gates.
    """

    start: Ints | None = None
    end: Ints | None = None
    homes: Ints | None = None

    def __post_init__(self) -> None:
        if self.start is None:
            assert self.end is None
        else:
            assert self.homes is None

    @property
    def has_goals(self) -> bool:
        """Whether some qubits must end on certain places."""
        return self.end is not None or self.homes is not None

    @property
    def are_free(self) -> bool:
        """Whether any initial order and any final order will do."""
        return self.start is None and self.homes is None

    @property
    def are_reversible(self) -> bool:
        """Whether ``reversed`` loses no condition: both ends are free, or both are wholly pinned."""
        if self.end is None:
            return self.are_free
        return ANY not in self.end

    def reversed(self) -> "Ends":
        """Return the ends with time running backward. They are right only if these ``are_reversible``."""
        if self.end is None:
            return FREE
        return Ends(start=self.end, end=self.start)

    def goals_from(self, start: Ints) -> Ints | None:
        """Return for each qubit the place where it must end after this start, or ``ANY``.

        If the end is free, the result is ``None``.
        """
        if self.homes is not None:
            start_of = inverse(start)
            return ints(np.where(self.homes == ANY, ANY, start_of[self.homes]))
        if self.end is not None:
            return _partial_inverse(self.end)
        return None

    def pinned_to(self, start: Ints) -> "Ends":
        """Return the ends that are left once this start is chosen."""
        goal_of = self.goals_from(start)
        if goal_of is None:
            return Ends(start)
        return Ends(start, end=_partial_inverse(goal_of))

    def renumbered(self, qubits: Ints) -> "Ends":
        """Return the ends in which qubit ``qubits[i]`` is called i. All qubits must be listed."""
        new_number_of = ints([*inverse(qubits), ANY])  # ANY is -1, so as an index it finds the last entry
        if self.homes is not None:
            return Ends(homes=new_number_of[self.homes[qubits]])
        return Ends(
            start=None if self.start is None else new_number_of[self.start],
            end=None if self.end is None else new_number_of[self.end],
        )

    def along(self, places: list[int]) -> "Ends":
        """Return the ends on a line whose position i is the place ``places[i]``. Homes are dropped."""
        return Ends(
            start=None if self.start is None else self.start[places],
            end=None if self.end is None else self.end[places],
        )


def _partial_inverse(mapping: Ints) -> Ints:
    """Invert a permutation in which some entries are ``ANY``. What nothing maps to gets ``ANY``."""
    keys = np.flatnonzero(mapping != ANY)
    inverted = np.full_like(mapping, ANY)
    inverted[mapping[keys]] = keys
    return inverted


FREE = Ends()
"""The ends that allow any initial order and any final order."""
