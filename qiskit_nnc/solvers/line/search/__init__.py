"""The exact search on a line: it finds the cheapest routing, or proves that none beats the incumbent.

Take four qubits, and seven gates that must run in this sequence::

    AB  BC  CD  AD  AB  BC  AD

**States.** A *state* is an order of the qubits together with a *frontier*, the set of gates that have run. Its *cost*
is the number of SWAPs made so far. The search is Dijkstra's algorithm: it settles every state of cost 0, then those of
cost 1, and so on. Each such round is a *level*. The first state that has run all gates gives an optimal routing.

A qubit gets its position only at its first gate, and an order and its mirror image count as one. So the search starts
from ``????``. Gate AB leads to ``AB??``, ``BA??`` and ``?AB?``, gate BC to ``ABC?`` and ``CBA?``, and gate CD to
``ABCD``. All that is free, but no state of cost 0 or 1 gets past the fourth gate.

**Moves.** A *move* brings the two qubits of a gate together and runs it. Each qubit between them goes to the left or to
the right of the pair; any other SWAP can wait until a gate needs it. Gates that are then adjacent run at once. For gate
AD, the state ``ABCD`` has four moves::

    B goes   C goes   order   cost   gates run
    right    right    ADBC    2      4
    left     left     BCAD    2      4
    left     right    BADC    2      5   (A and B are adjacent, so gate AB runs too)
    right    left     CADB    3      4   (B and C cross as well)

A move is built only at the level of its cost: the first three at level 2, and the last at level 3.

**Dominance.** By then ``BADC`` is settled. It has run at least the same gates as ``CADB``, and one SWAP turns its
mirror image ``CDAB`` into ``CADB``, at a cost of 3 in all. So it can do whatever ``CADB`` can, for no more: it
*dominates* ``CADB``, which is dropped. In a large search nearly every move ends so, and this test takes most of the
time.

At level 3, one SWAP also turns ``ADBC`` into ``DABC``, in which the last three gates run. The optimum is 3.

**Meeting in the middle.** A second search takes the gates from last to first. At no cost it runs the last four, in the
order ``CBAD``. That state and ``ABCD`` have run all gates between them, and three SWAPs lead from one order to the
other, so together they make a routing of cost 0 + 3 + 0. Such a pair of states is a *junction*. A routing with at most
two SWAPs could be cut into halves with at most one each, and would show as a junction once both searches have done
levels 0 and 1. None is that cheap, which proves the optimum of 3 before either search has done level 2.

With the objective "two_qubit_gates", SWAPs are *priced*. Costs then count two-qubit gates, and a move may end with a
*joined* SWAP of the gate's own two qubits, which has a price of its own.

Read the files in this order. The first ones are the parts of which the search is made.

- ``orders``: how an order is stored, and the number of SWAPs between two.
- ``splits``: the ways to send the qubits between a pair to the left and to the right.
- ``moves``: which moves of a state cost exactly the present level.
- ``status``: what the compiled functions report.
- ``frontiers``: the table of frontiers, and the gates that lead from one to the next.
- ``states``: the table of states.
- ``state_index``: the settled states of each frontier, laid out for a quick scan.
- ``dominators``: looking through that index for a state that dominates an order.
- ``dominator_cache``: the states that have dominated before, which are tried first.
- ``progress``: the level, the bounds, and the queue of frontiers.
- ``tables``: all the arrays together, and how they share the memory.

The next ones are the compiled search.

- ``expansion``: making those moves, and dropping the dominated ones.
- ``admission``: settling the states that are left.
- ``kernel``: the main loop.

The last ones drive it from Python.

- ``trace``: reading the moves that led to a state.
- ``run``: one search in one direction. Its ``search`` is what the lower bounds call.
- ``junction_kernel`` and ``junction``: the cheapest junction, and what it proves.
- ``race``: both directions side by side. Its ``race`` is what the plans call.
"""
