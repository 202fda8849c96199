"""The fewest SWAPs on a line as an integer linear program (ILP), which the open-source solver CBC solves.

Each gate needs an *order* of the qubits along the line in which its two qubits are adjacent. Two qubits *cross* when
they change sides, and going from one order to the next takes one SWAP for each pair that crosses. So a model needs no
variable for a SWAP. It has a binary variable for each pair of qubits at each gate, which says who is on the left, and
it minimises how often these variables change. Three gates on three qubits could run like this:

    gate      order    0 left of 1    0 left of 2    1 left of 2
    (0, 1)    0 1 2    yes            yes            yes
    (1, 2)    0 1 2    yes            yes            yes
    (0, 2)    1 0 2    no             yes            yes

One entry changes, so this routing has one SWAP. No order has all three pairs adjacent, so that is the optimum:

>>> from qiskit_nnc import solve
>>> solution = solve(3, [(0, 1), (1, 2), (0, 2)], engine="ilp", formulation="paper", gate_order="fixed")
>>> solution.swaps, solution.optimal
(1, True)

CBC runs in a worker process. Read these first. The worker imports them, so they must import neither NumPy nor Numba:

- ``instance``: what the worker is asked, and what it answers.
- ``paper``: the published model of Mulderij, Aardal, Chiscop and Phillipson.
- ``strong/``: the default model, which is much faster and lets gates be reordered.
- ``cbc``: solves either model, and decides which of CBC's results are proofs.
- ``serve``: the worker's main loop.

The rest runs in the caller's process, where ``solvers/plans/line_ilp`` decides what to use when:

- ``worker``: starts the worker, talks to it and kills it.
- ``engine``: turns a problem into an instance, and answers into routings and bounds.
- ``sizes``: whether a model is small enough for the time limit.
- ``sweeps``: improves a routing one small window at a time, for problems that are too large for one model.
- ``windows``: has CBC solve those windows.
- ``homes``: takes idle qubits out of a problem in which every qubit must return to a given position.
"""
