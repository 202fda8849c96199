"""From a routing back to Qiskit's operations, the DAG, its layouts and its report.

Much of this runs once for each instruction of a circuit, so its loops are kept lean.

What is handed on:

- ``placed``: an operation on places of the device.
- ``result``: a whole circuit of such operations, with its layouts and figures.

From a solution to placed operations, in the order in which to read the files:

- ``routed``: a solved run of instructions, which follows the SWAPs to find each operation's places.
- ``schedule``: the order of the gates, the SWAPs and everything else. ``backlog`` keeps track of what must run first.
- ``joining``: write a SWAP so that it merges with the gate beside it.
- ``written_order``: keep the user's order of gates, if another gains nothing.
- ``bodies``: rebuild a control-flow operation around routed blocks.

From placed operations to the output:

- ``operations``: append them to the DAG.
- ``phases``: add to its global phase, and keep a symbolic one quick to bind.
- ``later_stages``: Qiskit's stages that follow routing.
- ``layouts``: keep ``layout`` and ``final_layout`` in the property set right.
- ``reports``: the report, with its notes and warnings.
"""
