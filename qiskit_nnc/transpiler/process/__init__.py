"""What outlives one call in a process.

- ``reuse``: bounded caches of devices and results, and the digests that are their keys.
- ``forks``: keeps Qiskit from hanging in a forked process.
"""
