"""Frozen data, and the one check. No Qiskit, no solver."""
