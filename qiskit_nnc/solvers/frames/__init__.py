"""Routing without SWAPs: Pauli rotations are gathered on one place each by two-qubit Cliffords on the couplers."""
