"""The published model of Mulderij, Aardal, Chiscop and Phillipson, with x and k continuous."""

from itertools import combinations, pairwise

import mip

from qiskit_nnc.solvers.line.ilp.instance import Instance


class PaperModel:
    """x[t][i] is the position of qubit i at gate t, and y[t][i, j] is 1 when i is after j."""

    def __init__(self, model: mip.Model, instance: Instance) -> None:
        n = instance.num_qubits
        big_m = n + 1
        pairs = list(combinations(range(n), 2))
        self._x = [[model.add_var(lb=1, ub=n) for _ in range(n)] for _ in instance.gates]
        y = [{pair: model.add_var(var_type=mip.BINARY) for pair in pairs} for _ in instance.gates]
        for x, after, (a, b) in zip(self._x, y, instance.gates, strict=True):
            for i, j in pairs:
                model += x[i] - x[j] <= big_m * after[i, j] - 1
                model += x[j] - x[i] <= big_m * (1 - after[i, j]) - 1
            model += x[a] - x[b] <= 1
            model += x[a] - x[b] >= -1
        if instance.initial_order is not None:
            y.insert(0, _constant(instance.initial_order))
        if instance.final_order is not None:
            y.append(_constant(instance.final_order))
        if instance.homes is not None:
            y.append({(i, j): _after(y[0], instance.homes[i], instance.homes[j]) for i, j in pairs})
        for earlier, later in pairwise(y):
            for pair in pairs:
                k = model.add_var(ub=1, obj=1)
                model += earlier[pair] - later[pair] <= k
                model += earlier[pair] - later[pair] >= -k

    def read(self) -> tuple[list[int], list[list[int]]]:
        """The gate sequence and the orders of CBC's solution."""
        orders = [[qubit for _, qubit in sorted((x.x, i) for i, x in enumerate(row))] for row in self._x]
        return list(range(len(orders))), orders


def _after(y: dict[tuple[int, int], mip.Var], i: int, j: int) -> mip.Var | mip.LinExpr:
    return y[i, j] if i < j else 1 - y[j, i]


def _constant(order: list[int]) -> dict[tuple[int, int], int]:
    return {(min(i, j), max(i, j)): int(i > j) for i, j in combinations(order, 2)}
