"""The Qiskit side of the package: from a DAG and a device to a routed DAG, its layouts and its report.

Start with ``route_circuit`` in ``pipeline.py``. It shows the six steps that every circuit takes: read, place, route,
rewrite, compare and write.

The way in:

- ``plugins``: the entry points that ``transpile`` finds. Each has ``stages/`` build a pass manager around the pass.
- ``one_call``: ``qiskit_nnc.transpile``, which is Qiskit's with the plugins chosen.
- ``borrowing/``: the init stage, which runs before all else and stands apart from it.
- ``routing_pass``: the pass ``NNCRouting``. It checks its arguments, and hands each circuit to ``pipeline``.
- ``pipeline``: the steps in order. Each of them is one function in ``steps/``.

The parts from which the steps are made:

- ``reading/`` turns a DAG into instructions, and instructions into a problem for the solvers.
- ``placement/`` describes the device, and chooses the part of it to route on.
- ``routing/`` has the problems solved, inside control flow too. ``sabre/`` gives it a first routing.
- ``rewriting/`` looks for an equal circuit with fewer two-qubit gates than the routed one.
- ``comparing/`` holds a result against that of a plain ``transpile``.
- ``writing/`` turns a routing back into operations, and keeps the layouts and the report.

What serves all the steps:

- ``settings/``: what the call asks for.
- ``effort/``: how often placing, routing and rewriting are tried, and with how much of the time.
- ``process/``: what outlives one call, such as cached results.

A *place* is a qubit of the device. Once a circuit has been read, its qubits are integers: each is named by the place on
which it arrived.

Every ``transpile`` call imports this file and ``plugins``, so both must stay cheap to import.
"""
