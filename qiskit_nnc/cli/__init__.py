"""The ``qiskit-nnc`` command."""
