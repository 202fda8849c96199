"""Have the solvers route a circuit's instructions, inside control flow too.

The solvers know only straight runs of gates. Such a run is a *stretch*: instructions with no routing to do inside
control flow. Most circuits are a single stretch, and need only the first two files.

Read the files in this order:

- ``stretches``: route one stretch, from SABRE's first routing to a checked solution, or reuse an earlier solution.
- ``relaxed_bound``: keep the lower bound true where reading has ruled out some orders of the gates.
- ``inlining``: flatten a program with control flow into one stretch.
- ``program_plan``: route that flat program, to get an initial layout and a lower bound.
- ``control_flow``: route the real program block by block, with that plan as a guide.
"""
