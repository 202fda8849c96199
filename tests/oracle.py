"""A slow, plain optimum to test the engines against, and random problems to test them on."""

import heapq
from dataclasses import replace
from itertools import permutations

from hypothesis import strategies as st

from qiskit_nnc.model.aims import FewestGates
from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.ends import Ends
from qiskit_nnc.model.problem import ProblemBuilder


def priced(joined):
    """The aim whose cost is the price of the SWAPs alone."""
    return FewestGates(ints([0] * len(joined)), ints(joined))


def prerequisites(operations, gate_order):
    """For each gate, the gates that must run first. An operation is (wires, bases, is_gate)."""
    before = []
    for index, (wires, bases, _) in enumerate(operations):
        own = set()
        for earlier, (other_wires, other_bases, _) in enumerate(operations[:index]):
            shared = set(wires) & set(other_wires)
            commute = gate_order == "commute" and all(
                bases[wires.index(w)] == other_bases[other_wires.index(w)] != "-" for w in shared
            )
            if gate_order == "fixed" or (shared and not commute):
                own |= before[earlier] | {earlier}
        before.append(own)
    gates = [index for index, operation in enumerate(operations) if operation[2]]
    return [{gates.index(e) for e in before[index] if e in gates} for index in gates]


def optimum(num_qubits, gates, before, initial_order=None, final_order=None, prices=None):
    """Dijkstra over single SWAPs and single gates. With ``prices`` a SWAP costs 3, or its gate's price."""
    needs = [sum(1 << earlier for earlier in own) for own in before]
    starts = permutations(range(num_qubits)) if initial_order is None else [tuple(initial_order)]
    heap = [(0, order, 0) for order in starts]
    seen = set()
    while True:
        cost, order, done = heapq.heappop(heap)
        if (order, done) in seen:
            continue
        seen.add((order, done))
        if done == 2 ** len(gates) - 1 and (final_order is None or order == tuple(final_order)):
            return cost + sum(min(0, price) for price in prices or ())
        for p in range(num_qubits - 1):
            swapped = (*order[:p], order[p + 1], order[p], *order[p + 2 :])
            heapq.heappush(heap, (cost + (1 if prices is None else 3), swapped, done))
            for gate, pair in enumerate(gates):
                if not done >> gate & 1 and needs[gate] & ~done == 0 and set(pair) == set(order[p : p + 2]):
                    price = 0 if prices is None else prices[gate]
                    heapq.heappush(heap, (cost + max(0, -price), order, done | 1 << gate))
                    if prices is not None:
                        heapq.heappush(heap, (cost + max(0, price), swapped, done | 1 << gate))


@st.composite
def problems(draw, gate_orders=("fixed", "dag", "commute"), weighted=(False, True), most_qubits=5, most_gates=9):
    """A problem with fences, pins and prices at random, its gate order, and its optimum."""
    rng = draw(st.randoms(use_true_random=True))
    n, gate_order = rng.randint(min(4, most_qubits) - 1, most_qubits), rng.choice(gate_orders)
    builder, operations, gates = ProblemBuilder(n), [], []
    for _ in range(rng.randint(1, most_gates)):
        if rng.random() < 0.2:
            qubits, classical = rng.sample(range(n), rng.randint(1, 2)), rng.sample("ab", rng.randint(0, 1))
            builder.add_fence(qubits, classical)
            operations.append((qubits + classical, "---", False))
        if rng.random() < 0.2:
            qubit, basis = rng.randrange(n), rng.choice("ZX-")
            builder.add_single(qubit, None if basis == "-" else basis)
            operations.append(([qubit], basis, False))
        pair = gates[-1] if gates and rng.random() < 0.1 else rng.sample(range(n), 2)
        bases = rng.choice(["ZZ", "ZZ", "ZX", "Z-", "--"])
        builder.add_gate(*pair, [None if basis == "-" else basis for basis in bases])
        operations.append((pair, bases, True))
        gates.append(pair)
    start = rng.sample(range(n), n) if rng.random() < 0.4 else None
    end = rng.sample(range(n), n) if start and rng.random() < 0.4 else None
    prices = [rng.choice([1, 1, 0, 3, -1, -3, 2]) for _ in gates] if rng.choice(weighted) else None
    problem = replace(builder.build(gate_order), ends=Ends(start and ints(start), end and ints(end)))
    problem = replace(problem, aim=priced(prices)) if prices else problem
    return problem, gate_order, optimum(n, gates, prerequisites(operations, gate_order), start, end, prices)
