"""Turn Qiskit's gates into exact *primitives*: Clifford gates, and rotations about Z.

For example, ``rxx(θ)`` is expanded to an H on each qubit, a CX, a rotation by θ, the CX again and the two H gates.
Nothing is approximated, and each expansion knows the global phase by which it differs from its gate.

Read the files in this order:

- ``expansion``: what an expansion is, and how two are put together.
- ``rotations``: the expansions of Pauli rotations, phase gates and U gates, from which the others are built.
- ``standard_gates``: the expansion of each of Qiskit's standard gates.
- ``unitaries``: the expansion of a one- or two-qubit matrix, where an exact one is found.
- ``operations``: the way in, which picks one of these for each operation of a circuit.
"""
