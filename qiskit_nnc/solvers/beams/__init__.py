"""The parts that the beam searches share. They are for use inside kernels, once Python has allocated the arrays.

A beam search keeps a fixed number of states, its *width*. In each layer it makes the children of all of them, and the
best children become the next states.

- ``children``: collects the children of a layer, keeps the best, and records the moves that led to them.
- ``selection``: finds the score that divides the best from the rest.
- ``randomness``: random numbers that a seed fixes.
"""
