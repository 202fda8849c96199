"""Compare this package with SABRE, Qiskit's own router, and draw routings.

A comparison routes each circuit once with this package, and with SABRE for each of several seeds. It gives three rows
for the circuit: this package's, that of SABRE's best seed, and that of its median seed.

- ``comparison`` has ``compare`` and its result. Start here.
- ``rows`` has the rows, and ranks SABRE's runs.
- ``methods`` routes a circuit with one of this package's methods. The command uses it too.
- ``figures`` makes a circuit's rows on a coupling map, where only the routers differ.
- ``backends`` makes them on a backend, where each router goes through a whole ``transpile``.
- ``sabre_effort`` cuts SABRE's search down to the time limit.
- ``restoring`` makes SABRE bring its qubits back, for ``restore_layout``.
- ``counting`` counts the gates, depth and chance of success of a finished circuit.
- ``display`` chooses what the printed table shows.
- ``tables`` writes a table as text, HTML or CSV.

The pictures:

- ``plots`` has ``plot_braid``, ``plot_comparison`` and ``plot_progress``.
- ``device_plot`` has ``plot_device``.
- ``drawing/`` has the parts that those are drawn from.
"""
