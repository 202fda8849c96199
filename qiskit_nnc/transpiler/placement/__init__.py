"""Read the device, and choose the part of it on which a circuit is routed.

A *place* is a qubit of the device, and a *coupler* is a pair of places on which a two-qubit gate can run. Errors are
kept as *losses*, -log(1 - error), which add up along a circuit. A part with an error of 1 is *dead*, and is used only
where nothing else will do. What is dead depends on the circuit: a broken reset harms only a circuit that resets.

Read the files in this order. The first six lead from a ``Target`` to a ``Device``:

- ``calibration``: a ``Target`` or a coupling map as arrays, whatever the circuit.
- ``basis``: what Qiskit can translate into the device's gates.
- ``natives``: which of the device's own operations a circuit's operations will become.
- ``rates``: the loss and the duration of each of those, on each place and coupler.
- ``dead_qubits``: the places on which the circuit cannot run.
- ``device``: all of that together, with the couplers that routing may use.

The others put a circuit on it:

- ``qubits_option``: the option ``qubits``, with which the user cuts the device down.
- ``region``: the two kinds of part that a circuit is routed on, lines and the whole device.
- ``lines``: find lines on the device.
- ``region_choice``: choose between those, and use dead couplers if the circuit does not fit without them.
- ``lone_qubits``: after routing, find places for the qubits that are in no two-qubit gate.
"""
