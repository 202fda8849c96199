"""Replace a routed circuit by an equal one with fewer two-qubit gates.

Take ZZ rotations on all three pairs of three qubits, on a line. Routing needs two CX for each rotation and one more for
a SWAP, which makes seven. But a ZZ rotation is just an RZ on any place that holds the parity of its two qubits. So the
rotations can share the CX gates that compute those parities, and five are enough.

The search for such circuits is in ``solvers/``, and knows no Qiskit. This folder prepares its input, and decides what
becomes of its output. It uses three words of its own:

- A *primitive* is one of the few exact gates that the search understands: some Clifford gates, and a rotation about Z.
- A *wall* is an operation that stays as it is, such as a measurement or a barrier.
- A *segment* is the primitives between walls. Each is searched by itself.

Start with ``rewriter``, which calls the others in this order:

- ``probing``: try a few samples of a circuit that needs no SWAP, and give up if none gains.
- ``segments``: cut the routed circuit into segments. ``expanding/`` turns its gates into primitives, and
  ``merged_prices`` says what each costs as it is.
- ``writable``: find the places on which the device's basis can express a rewritten circuit.
- ``task``: gather what all the following files need.
- ``budget``: set the time and the work for the search.
- ``search``: look for a replacement for each segment.
- ``device_gates``: describe the device's own gates, and write the replacements in them.
- ``candidates``: check the replacements and put the circuit together. ``gate_writer`` turns it back into Qiskit's
  gates, and ``symbols`` does the arithmetic for angles with unbound parameters.
- ``measuring``: find its gates, depth and errors on the device, and move it to better places.
- ``ranking``: decide whether it beats the routed circuit.

Apart from these, ``prospects`` guesses before any routing how much rewriting will gain.
"""
