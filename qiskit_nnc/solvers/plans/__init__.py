"""Which engine runs when, and on what share of the work.

An engine does one thing with the work that it is given. A *plan* lists the calls of engines, its *steps*, in the order
in which they run. All steps of a plan improve the same incumbent, and the plan ends when that is proved or the time is
up. To change how long an engine gets, or when it is skipped, change its step here and not the engine.

Read the files in this order:

- ``steps``: what a step and a plan are.

For a line:

- ``line``: reduces a problem, follows a plan on each of its parts, and joins them.
- ``line_steps``: the steps that several of the line's plans take.
- ``line_search``: the plans of the engines "auto", "search" and "heuristic".
- ``line_ilp``: the plans of the engine "ilp".

For a graph:

- ``graph``: the plans for the least cost, for a balance of gates, depth and errors, and for the least depth.
- ``graph_steps``: their steps that find routings.
- ``graph_lines``: their steps that use the line's engines.
- ``graph_proofs``: their steps that find lower bounds and proofs.

For rewriting a routed circuit:

- ``rewriting``: the plan as a whole, and the frame search on a whole circuit.
- ``networks``: parity networks for dense layers.
- ``sweeps``: the frame search on small windows.
"""
