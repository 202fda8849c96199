"""Parity networks, for layers in which nearly every pair of qubits has a rotation."""
