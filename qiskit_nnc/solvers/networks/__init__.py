"""Parity networks, for layers in which nearly every pair of qubits has a rotation, as in a QFT or in dense QAOA.

There a regular pattern of CX gates beats any search. The one here is that of Dreier et al. (arXiv:2408.10907). A CX
adds its control's bit to its target's, so each place holds the *parity* of some qubits. While a place holds a+b, an RZ
on it is the ZZ rotation of a and b.

Take all three pairs of the qubits a, b and c, on the line 0 - 1 - 2. In each *round*, one qubit, the *carrier*, goes
from the head of the line to its tail, at two CX gates a step, and meets all the others that are left::

                 place 0   place 1   place 2
                    a         b         c        Round 1: a is the carrier.
    CX(1, 0)       a+b        b         c        The rotation of a and b runs on place 0.
    CX(0, 1)       a+b        a         c
    CX(2, 1)       a+b       a+c        c        That of a and c runs on place 1.
    CX(1, 2)       a+b       a+c        a        Round 2: b is the carrier, and the line ends at place 1.
    CX(1, 0)       b+c       a+c        a        That of b and c runs on place 0.
    CX(0, 1)       b+c       a+b        a
    CX(2, 1)       b+c        b         a        The last carrier cleans this one.
    CX(1, 0)        c         b         a        No rotation is left, so the rest is cleaned.

The a that round 1 leaves in every parity drops out of each sum in round 2, so it need never be removed. On a line, n
qubits take n**2 - 1 gates. A place beside the line takes only one gate in each round, so lattices need fewer.

A *wire* is a qubit of the circuit that is rewritten, or an empty place. ``solvers/plans/networks`` puts the pieces
together. Read the files in this order:

- ``terms``: reads a circuit as rotations on one or two wires, whatever its gates are called.
- ``layers``: finds the dense layers among those, and the order of their carriers.
- ``caterpillars``: chooses the places, which are a path and some places beside it.
- ``network``: writes the gates of one layer.
- ``choices``: chooses among the networks that a layer can have, by what comes before and after it.
"""
