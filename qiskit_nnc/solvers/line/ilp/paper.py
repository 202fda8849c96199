"""The published model, exactly as it is in the paper and with no help for the solver.

The paper is J. Mulderij, K. I. Aardal, I. Chiscop and F. Phillipson, *A polynomial size model with implicit SWAP gate
counting for exact qubit reordering*. The names x, y, k, i, j, t, n and M are the paper's.
"""

from collections.abc import Mapping
from itertools import combinations, pairwise
from typing import TypeAlias

import mip

from qiskit_nnc.solvers.line.ilp.instance import Instance

_PairwiseOrder: TypeAlias = Mapping[tuple[int, int], mip.Var | mip.LinExpr | int]
"""The y of one qubit order: for each pair of qubits i < j, what is 1 if i is after j, and 0 if not."""


class PaperModel:
    """The model for n qubits and m gates that run in the listed sequence.

    Its variables, for each gate t and all qubits i < j, are:

        x[t][i]       in [1, n]    the position of qubit i when gate t runs
        y[t][i, j]    binary       1 if qubit i is then after qubit j
        k[t][i, j]    in [0, 1]    1 if i and j change sides between gates t and t + 1

    With M = n + 1, it minimises the sum of all k, subject to:

        x[t][i] - x[t][j] <= M y[t][i, j] - 1                       (big-M)
        x[t][j] - x[t][i] <= M (1 - y[t][i, j]) - 1                 (big-M)
        -1 <= x[t][a] - x[t][b] <= 1, where gate t is on (a, b)     (nearest neighbour)
        -k[t][i, j] <= y[t][i, j] - y[t + 1][i, j] <= k[t][i, j]    (counting)

    The number of pairs that change sides is the Kendall tau distance between two orders, which is the fewest SWAPs
    that lead from one to the other. As in the paper, x and k are continuous: n positions in [1, n] that are at least 1
    apart are whole numbers, and each k is pushed down to the difference of two binaries. The paper's text defines y as
    "i is before j", but its big-M rows make it "after". The objective is the same either way.

    The paper leaves the first and the last order free. Here, an end that is prescribed adds one more y and one more k
    for each pair, where the y are not new variables.

    Attributes:
        model: the CBC model that holds the variables and rows.
        offset: what to add to CBC's objective to get the cost, which is nothing here.
    """

    offset = 0

    def __init__(self, model: mip.Model, instance: Instance) -> None:
        self.model = model
        self._instance = instance
        self._pairs = list(combinations(range(instance.num_qubits), 2))

        self._x = [self._new_x() for _ in instance.gates]
        y = [self._new_y() for _ in instance.gates]

        for t, (a, b) in enumerate(instance.gates):
            self._add_big_m_rows(self._x[t], y[t])
            self._add_nearest_neighbour_rows(self._x[t], a, b)

        for y_now, y_next in pairwise(self._with_prescribed_ends(y)):
            self._add_counting_rows(y_now, y_next)

    def gate_sequence(self) -> list[int]:
        """The gates in the sequence in which they run, which this model cannot change."""
        return list(range(len(self._instance.gates)))

    def orders(self) -> list[list[int]]:
        """The qubit order at each gate in CBC's solution."""
        orders = []
        for x in self._x:
            position_of = [variable.x for variable in x]  # In mip, ``.x`` is the value of any variable.
            orders.append(sorted(range(len(x)), key=position_of.__getitem__))
        return orders

    def _new_x(self) -> list[mip.Var]:
        n = self._instance.num_qubits
        return [self.model.add_var(lb=1, ub=n) for _ in range(n)]

    def _new_y(self) -> _PairwiseOrder:
        return {pair: self.model.add_var(var_type=mip.BINARY) for pair in self._pairs}

    def _add_big_m_rows(self, x: list[mip.Var], y: _PairwiseOrder) -> None:
        """Make each y say which of its qubits comes first, and keep any two qubits at least one position apart."""
        big_m = self._instance.num_qubits + 1
        for i, j in self._pairs:
            self.model.add_constr(x[i] - x[j] <= big_m * y[i, j] - 1)
            self.model.add_constr(x[j] - x[i] <= big_m * (1 - y[i, j]) - 1)

    def _add_nearest_neighbour_rows(self, x: list[mip.Var], a: int, b: int) -> None:
        self.model.add_constr(x[a] - x[b] <= 1)
        self.model.add_constr(x[a] - x[b] >= -1)

    def _add_counting_rows(self, y_now: _PairwiseOrder, y_next: _PairwiseOrder) -> None:
        """Give each pair a k in the objective, which is at least the change of its y from one order to the next."""
        for i, j in self._pairs:
            k = self.model.add_var(ub=1, obj=1)
            self.model.add_constr(y_now[i, j] - y_next[i, j] <= k)
            self.model.add_constr(y_now[i, j] - y_next[i, j] >= -k)

    def _with_prescribed_ends(self, y: list[_PairwiseOrder]) -> list[_PairwiseOrder]:
        """The y of the gates, between those of the start and the end where the instance prescribes them."""
        instance = self._instance
        if instance.initial_order is not None:
            y = [_constant_y(instance.initial_order), *y]
        if instance.final_order is not None:
            y = [*y, _constant_y(instance.final_order)]
        if instance.homes is not None:
            # At the end, two qubits stand as the two that name their homes stood at the start.
            homes = instance.homes
            y_at_end = {(i, j): _is_after(y[0], homes[i], homes[j]) for i, j in self._pairs}
            y = [*y, y_at_end]
        return y


def _is_after(y: _PairwiseOrder, i: int, j: int) -> mip.Var | mip.LinExpr | int:
    """What is 1 if qubit i is after qubit j, whichever of the two has the lower number."""
    if i < j:
        return y[i, j]
    return 1 - y[j, i]


def _constant_y(order: list[int]) -> _PairwiseOrder:
    """The values of y for a known order."""
    y = {}
    for left, right in combinations(order, 2):
        if left < right:
            y[left, right] = 0
        else:
            y[right, left] = 1
    return y
