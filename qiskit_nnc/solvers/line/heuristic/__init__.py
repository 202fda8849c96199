"""The heuristics on a line: they find good routings quickly, and prove nothing. The main one is a beam search.

Take four qubits that start in the order ``ABCD``, and three gates that must run in this sequence::

    AD  AC  AB

**States and moves.** A *state* is an order of the qubits together with the set of gates that have run. Its *cost* is
the number of SWAPs so far. A *move* picks a gate that is ready, walks its two qubits toward each other until they meet,
and runs it. For gate AD they can meet at three points, which gives the start three *children*::

    order   cost   estimate for AC and AB   score
    ADBC    2      2.5 + 0                  4.5
    BADC    2      1.5 + 0.5                4
    BCAD    2      0.5 + 0.5                3

**Lookahead.** All three cost the same, so only the gates to come can tell them apart. The estimate charges each of
those the distance between its qubits, less a half. In ``ADBC``, gate AC spans three couplers, and is charged 2.5. It is
left open where A and C will meet: both may then be anywhere from the first position to the last. So A may well be at B,
and gate AB is charged nothing. A child's *score* is its cost plus its estimate. (The real score also weighs near gates
more than far ones, and has small terms that break ties.)

**The beam.** *Layer* k holds states that have run k gates. Of all the children of a layer, only those with the least
scores become the next layer. Their number is the beam's *width*. With a width of 2, ``ADBC`` is dropped, and the search
goes on like this::

    gate   parent   child   cost   score
    AC     BCAD     BCAD    2      3.5
           BADC     BACD    3      3.5
           BADC     BDAC    3      4.5   dropped
    AB     BCAD     CBAD    3      3
           BCAD     BACD    3      3
           BACD     BACD    3      3     the same state again, so only one is kept

The cheapest state of the last layer gives the routing, here with 3 SWAPs. One such search is a *pass*.

**Rounds.** Much depends on the initial order. A pass ends in an order that suits the last gates, so that is a good
start for a pass over the reversed circuit, which in turn ends in a good start for the circuit itself. Passes go back
and forth like this, with ever wider beams, for as long as that pays.

**Why a line has a heuristic of its own.** The one in ``solvers/graph/heuristic`` can route a line too, but this one is
far better on wide circuits; ``docs/benchmarks.md`` has the figures. It uses what only a line offers. Two qubits have
one path between them, so every meeting point can be tried. And all the positions where a qubit may be form an interval,
so the lookahead can follow it through hundreds of gates with two numbers.

Read the files in this order. The first ones make one pass.

- ``tuning``: the settings of a pass.
- ``states``: how a state is stored, and how a move changes it.
- ``lookahead``: the estimate for the gates to come.
- ``children``: the children of a layer, of which duplicates are merged and the best are kept.
- ``tables``: all the arrays of a pass together.
- ``moves``: which moves a state tries.
- ``scoring``: the cost, the tie-breaks and the hash that each move leads to.
- ``kernel``: the main loop.
- ``beam``: one pass, called from Python. Its ``greedy_routing`` gives the plans a first routing.

The next ones make many passes.

- ``sequences``: guesses at the order in which the gates will run, along which a pass looks ahead.
- ``starts``: initial orders.
- ``strategies``: a tuning with a kind of sequence, and random changes to them.
- ``tails``: routing only the end of a routing again.
- ``rounds``: which passes run, and when to stop. Its ``Rounds`` is what the plans call.

The last ones are other methods, for layers of commuting gates as in QAOA.

- ``network``: the textbook SWAP network, for dense layers.
- ``annealing`` and ``annealing_kernel``: simulated annealing over the SWAPs of one layer.
- ``layers``: routing a circuit that repeats one layer, with that annealer. The plans call its ``anneal_layers``.
"""
