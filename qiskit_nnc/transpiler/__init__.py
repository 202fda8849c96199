"""The Qiskit side: the plugins, the pass, and the translations to and from a problem."""
