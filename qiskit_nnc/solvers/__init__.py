"""The algorithms that turn a ``Problem`` into a ``Solution``. Nothing here knows Qiskit.

A solve begins with a quick routing, the *incumbent*, and a trivial lower bound. *Engines* then look for cheaper
routings and for higher bounds, in the sequence that a *plan* gives. It ends when the two meet, which proves the routing
optimal, or when the work or the time is used up. The inner loops are *kernels*, functions that Numba compiles.

The way of one call:

- ``api``: the public ``solve``, which checks its arguments.
- ``orders``: turns the initial and final orders that were asked for into a form that the plans take.
- ``driver``: chooses the plans, runs them, and checks the result. The transpiler comes in here.
- ``plans/``: which engine runs when, and with how much work.
- ``line/`` and ``graph/``: the engines for a line, and for any graph.
- ``frames/`` and ``networks/``: the engines that rewrite a circuit.

What the engines share:

- ``routings/``: the incumbent, and the scoring of routings.
- ``dependencies/``: which gates must run before which.
- ``running/``: the clock, threads, other processes and failures.
- ``beams/``: the parts of a beam search.
- ``compiling/``: how kernels are compiled and cached.
- ``kernels``: which kernels a call loads.

The rest of the package may import only ``interface`` and ``rewriting`` from here, beside ``api``.
"""
