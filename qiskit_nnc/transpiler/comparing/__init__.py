"""Hold a result against that of a plain ``transpile``, as both will be once Qiskit's later stages have run.

Routing and rewriting rank circuits by a model of those stages. Where the gain is large, the model's errors do not
matter. Where it is small, they can turn it into a loss. So there the circuits are really translated and optimised, and
the best one is kept, even if that is Qiskit's own.

Read the files in this order:

- ``occasions``: when a comparison is needed and can be afforded.
- ``plain``: the routing that a plain ``transpile`` would have made.
- ``finishing``: runs Qiskit's later stages on a circuit, and counts what comes out.
- ``standards``: what it is to be no worse than plain, and which of two finished circuits is better.

``steps/compare`` puts them together.
"""
