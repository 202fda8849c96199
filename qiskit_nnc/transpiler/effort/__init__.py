"""How one circuit's time is shared out.

An *attempt* places, routes and rewrites the circuit once. A *search* is one or two attempts with the same limit on
their work. Most circuits get one search of one attempt, and none gets more than two searches.

Read the files in this order:

- ``searches``: whether a short search comes before the long one, and which of their outcomes is kept.
- ``attempts``: within a search, whether to rewrite, and how much of the effort then goes to routing.
"""
