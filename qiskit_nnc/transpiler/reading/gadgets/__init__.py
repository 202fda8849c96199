"""Find the *phase gadgets* of a circuit: a CX, diagonal one-qubit gates on its target, and the same CX again.

QAOA and the QFT are often written with them. This circuit has two::

    cx 0 1;  t 1;  cx 0 1;    cx 2 1;  t 1;  cx 2 1

Gate by gate, the two T gates cannot change places. On qubit 1 they commute with Z, and the CX gates between them with
X. But each gadget as a whole is diagonal, so the two gadgets can run in either order. *Fusing* a gadget, which makes
one gate of its three, gives the solver that freedom.

Here an *X gate* is any gate that commutes with X on the qubit in question, as a CX does on its target, and a *Z gate*
is one that commutes with Z. Fusing has a price: the two CX gates can no longer pass other X gates on the target. That
loses no SWAP as long as, in every order of the separate gates, one of the two runs at a time when the whole gadget
could. This fails only for a gadget that is alone between two-qubit X gates. Such a gadget has no Z gate to pass, so it
is left unfused.

Read the files in this order:

- ``groups``: the runs of commuting gates on each qubit, in which gadgets are looked for.
- ``pairings``: the pairs of CX gates that could form a gadget.
- ``finding``: the entry point, which chooses among the pairings.
- ``unsettled``: where another choice could allow other orders, which a lower bound has to cover.
"""
