"""The frame search, which routes without SWAPs by synthesising a circuit again on the device's couplers.

Pushing all of a circuit's Clifford gates to its end leaves a list of rotations about Pauli strings, and one Clifford.
A rotation whose string is on a single place is a one-qubit gate. Applying a Clifford gate changes every string, so the
right gates *gather* a string on one place, where its rotation can run. They need not be undone before the next
rotation. The Clifford that has built up is the *frame*, and each two-qubit gate that is added to it is a *move*.

Take a ZZ rotation on each pair of three qubits, on the line 0 - 1 - 2. Strings are written with place 0 on the left,
and CX(c, t) multiplies a string that has Z on t by Z on c::

    move        first   second   third
                 ZZI     IZZ      ZIZ
    CX(1, 0)     ZII     IZZ      ZZZ     the first rotation runs, as RZ on place 0
    CX(2, 1)             IZI      ZZI     the second runs on place 1
    CX(0, 1)                      IZI     the third runs on place 1

Now the frame must become the circuit's own last Clifford, here the identity, though the qubits may end on any places.
That is the *way back*. CX(2, 1) and CX(1, 0) do it, and leave qubits 0 and 1 exchanged. This makes five CX gates, where
routing needs seven. Both halves are beam searches. They prefer the moves that leave the coming strings cheap to gather.

A *wire* is a qubit of the circuit that is rewritten, or an empty place, followed through that circuit's SWAPs. Circuits
are arrays of rows; see ``model/primitives``. ``solvers/plans/rewriting`` decides what is searched, and for how long.

Read the files in this order. First, how a circuit becomes Pauli rotations:

- ``bits``: how Pauli strings are packed into words.
- ``tableau``: replays gates on a Clifford tableau, which gives each rotation's string and the frame.
- ``pauli_circuit``: the input of a search, in which rotations about the same string are merged.

Then the search:

- ``columns``: the bit matrix in which a state of the search keeps its strings.
- ``costs``: the region that is searched on, and how many moves gather a string there.
- ``beam``: the states, and all that the two searches share.
- ``pulses``: how many one-qubit gates a move needs.
- ``moves``: what a move does to a state, and what it is worth.
- ``log``: the moves and rotations that a search has found.
- ``search``: the beam search that runs the rotations.
- ``way_back``: the beam search that ends it.
- ``tuning``: the weights by which states are judged.
- ``loads``: which strings the states look at, and from when.
- ``passes``: sets up both searches and runs them. This is the way in.
- ``realising``: turns a log into gates, with the right signs.

Then how a result is fitted to the device's own gates:

- ``native_prices``: joins the rows that are one iSWAP or one RZZ gate.
- ``cliffords``: the arithmetic of one-qubit Cliffords.
- ``pulse_plan``: chooses the direction of each CX, and where pulses go.
- ``native_form``: writes the circuit by that plan.

Then what is around it:

- ``wires``: takes the SWAPs out of a routed circuit.
- ``parts``: lifts a connected part of a routed circuit off its places, and puts a new circuit in its stead.
- ``placement``: chooses places and a layout for a part that is free to move.
- ``windows``: cuts a circuit into small pieces that can each be searched by themselves.
- ``depth``: measures a circuit's depth.
- ``phase``: finds the global phase between a circuit and its rewritten form.
- ``peeling``: takes a two-qubit unitary apart into rotations and a Clifford.
- ``cancellations``: tells whether a result can be used again for other angles.
- ``warmup``: lists the kernels, to load or compile them.
"""
