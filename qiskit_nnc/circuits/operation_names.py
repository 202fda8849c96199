"""The names of kinds of Qiskit's operations that several parts of the package tell apart."""

JUMP_NAMES = ("break_loop", "continue_loop")
"""The operations that leave the body of a loop early."""

PASSIVE_NAMES = ("barrier", *JUMP_NAMES)
"""The operations that span qubits, but do nothing to them."""

NO_PULSE_NAMES = frozenset({"z", "s", "sdg", "t", "tdg", "p", "rz", "u1", "id"})
"""The standard one-qubit gates that are rotations about Z, for which a device needs no pulse."""
