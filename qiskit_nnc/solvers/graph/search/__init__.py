"""The exact search on any graph. It finds a cheapest routing, or proves that none is cheaper than the incumbent.

The method is iterative-deepening A*. A *state* is a set of gates that have run, and the place of each qubit. Its
*cost to go* is the least cost of finishing the circuit from there. The search asks whether that is within a *budget*,
and tries each move depth first. If the answer is no, it raises the budget, so the first routing that it finds is
optimal. It is fast because it solves the ends of the circuit first, and uses their optima as lower bounds.

Take three places in a line, and these five gates:

    gate         0        1        2        3        4
    qubits     (0, 1)   (1, 2)   (0, 2)   (0, 1)   (1, 2)
    cost from    2        1        1        0        0

The *cost from* a gate is the optimum of that gate and all that depend on it, from a free start. The search works the
last row out from right to left. Gates 3 and 4 need no SWAP, with qubit 1 in the middle. Gates 2 to 4 form a triangle,
which needs one, and that one is enough for gates 1 to 4 too. So the whole circuit needs at least one. Will one do?

A qubit gets its place only at its first gate. Up to mirror images, gate 0 can run in two ways:

    0 1 _   Qubit 2 takes the vacant place, and gate 1 runs. The qubits of gate 2 are now two couplers apart. One SWAP
            to bring them together, and the cost from gate 2, make 2.
    1 0 _   Qubit 1 has no vacant place beside it, so gate 1 must wait for a SWAP. That SWAP, and the cost from gate 1,
            make 2.

Both are over the budget, and the search has not had to follow a single SWAP. With a budget of 2 it finds a routing.

>>> from qiskit_nnc.model.arrays import ints
>>> from qiskit_nnc.model.problem import Problem
>>> from qiskit_nnc.model.topology import Graph
>>> from qiskit_nnc.solvers.graph.search.board import board_of
>>> from qiskit_nnc.solvers.graph.search.instance import Instance
>>> from qiskit_nnc.solvers.graph.search.solver import Effort, Solver
>>> from qiskit_nnc.solvers.running.clock import SECOND, Meter
>>> circuit = Problem(3, ints([(0, 1), (1, 2), (0, 2), (0, 1), (1, 2)]))
>>> effort = Effort(cutoff=10, work=SECOND, memory=1 << 20)
>>> solver = Solver(Instance(circuit, ints([0, 1, 2])), board_of(Graph.path(3)), effort, Meter(SECOND))
>>> solver.learn_costs_from(batch_size=5, leniency=1)
>>> solver.cost_from.tolist()
[2, 1, 1, 0, 0]

When two-qubit gates are counted, SWAPs are *priced*: a SWAP by itself costs three, and one that *joins* a gate, by
following it on the same two qubits, can cost less. Qubits can also have *targets*, the places where they must end.

Each rule that leaves a move untried says, where it is applied, why no optimum is lost.
docs/methods/device-proofs.md lists them all.
Read the files in this order.

What is searched:
    instance    A problem cut down to the qubits that matter, and a solution of it.
    board       A graph and its symmetries as arrays.

The compiled search:
    records     Rows with named fields, which kernels can change.
    frontiers   The sets of gates that have run, and what is known of each.
    nodes       The stack, and all else that the kernel works on.
    kernel      The depth-first search itself.
    moves       The moves from a state, and those that need not be tried.
    estimates   Quick lower bounds on a state's cost to go.
    memo        The transposition table, which keeps bounds on the states that were searched.
    keys        A state's key in that table, which it shares with its symmetric images.
    suffixes    The frontiers from which the cost from each gate is found.

What drives it:
    solver      Owns the kernel's tables, and puts questions to it.
    readback    Reads a solution off the stack.
    run         One whole search: learn the cost from each gate, then raise the budget.
    homes       The choice of a start, where the start also decides the targets.
    race        The engine that plans call, with one search on each core.
    warmup      Loads or compiles the kernels.

Large devices:
    torus       A highly symmetric graph that contains the device, and is searched in its place.
    lattices    The heavy-hex, honeycomb and square lattices, and how a device is drawn on one.
"""
