"""Run Qiskit's own router, SABRE, for the first routing, which the solvers then try to beat.

With time enough, the result is then no worse than what Qiskit would have given. Two things shape this folder.
SABRE's result depends on how the qubits are numbered and even on the one-qubit gates, so it is shown a circuit that is
as like the user's as can be. And it cannot be interrupted, so the time of each run is predicted before it begins.

In SABRE's terms, a *pass* routes the circuit once from a given layout. ``SabreSwap`` makes one pass for each of its
*trials*, which differ in how they break ties. ``SabreLayout`` searches for a layout: each of its trials starts from
some layout, and improves it by a few *iterations*, each a pass forward and a pass backward.

Read the files in this order:

- ``setting``: how much to run, and how SABRE numbers the qubits and places.
- ``outline``: the circuit that SABRE is shown.
- ``runner``: run it once, and read its SWAPs back as a routing.
- ``timing``: predict how long a run takes.
- ``trials``: make as many runs as the time allows.
- ``start``: the entry point, which also takes limits on depth and duration from SABRE's routing.
- ``whole_device``: a quick run on the whole device, for a note in the report when routing was on a line.
- ``compact``: the part of a large device that is enough for such a run.
"""
