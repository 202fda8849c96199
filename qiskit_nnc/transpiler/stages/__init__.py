"""The pass managers that the plugins hand to Qiskit.

- ``builders``: the routing stage of each method, and the layout stage ``nnc``.
- ``uncoupled``: what takes the routing stage's place where the target has no coupling map.
"""
