"""What a routing problem and its solution are, and the checks that every result passes.

Nothing here knows Qiskit or a solver. A *qubit* is one of the circuit's, and a *place* is a qubit of the device. An
*order* says which qubit is on each place. A *gate* is a pair of qubits, which can run only while their places are
coupled. To route is to choose an initial order and SWAPs with which every gate can run.

Read these first:

- ``problem``: the gates, and which of them must run before which.
- ``routing``: an answer, as an initial order and a list of gates and SWAPs.
- ``topology``: the places and their couplers, with the device's errors.
- ``ends``: where the qubits must start and end.
- ``aims``: what a routing costs, and which of two routings is better.
- ``check``: the verification of a routing.
- ``solution``: a checked routing with its lower bound, as the user gets it.
- ``options``: the user's settings.

Then these, as you need them:

- ``workload``: the operations that count for errors and duration.
- ``interactions``: the graph of the qubits that share a gate.
- ``islands``: how qubits fit onto a device that is not connected.
- ``primitives``: circuits as rewriting reads and writes them.
- ``native_gates``: the device's own gates, in which those are priced.
- ``rewrite_check``: the verification of a rewritten circuit.
- ``arrays``: the array types.
- ``limits``: the largest inputs.
- ``messages``: the cleaning of text for error messages.
"""
