"""The engines, the lower bounds and the choice between them. Nothing here knows Qiskit."""
