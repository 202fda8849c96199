"""Score routings, and keep the best one.

- ``incumbent``: the best routing and the best lower bound so far, which every engine works on.
- ``scoring``: counts a routing's gates, depth, duration and errors.
- ``local_operations``: runs measurements, one-qubit gates and fences for ``scoring``.
- ``progress``: tells the user when the incumbent improves.
- ``reversal``: runs a routing backward in time.
- ``warmup``: the group of the kernels here, for loading or compiling them.
"""
