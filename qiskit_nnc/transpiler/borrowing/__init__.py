"""Borrow idle qubits of the device, so that gates with many controls take fewer gates. This is ``init_method="nnc"``.

Qiskit synthesises such a gate on the circuit's own qubits, at a cost that grows with the square of its controls. With
*spare* qubits the cost is linear. Take a phase with the controls a, b and c, and two spares s and t that are in |0>::

    s = a AND b        three CX gates
    t = s AND c        three more
    the phase, with t as its only control
    undo t, and then s, which leaves both in |0> again

More spares are not always better, since each is one more qubit to route. So the circuit is synthesised by a few
*recipes*, each is routed roughly, and the cheapest is kept if it beats the circuit as it is.

A *place* is a qubit of the device. A *wide* operation is one on more than two qubits.

Read the files in this order:

- ``controls``: reads an operation as some controls and what they control, and builds their AND.
- ``synthesis``: replaces the wide operations of a circuit by one recipe.
- ``room``: how many qubits of the device can be borrowed, and which.
- ``estimate``: the rough cost of a circuit after routing.
- ``trial``: its true cost, for a choice that is close.
- ``choice``: tries the recipes, and keeps the best.
- ``passes``: the two passes that stand before and after Qiskit's own init stage.
- ``stage``: puts those together, with what the call asks for.
"""
