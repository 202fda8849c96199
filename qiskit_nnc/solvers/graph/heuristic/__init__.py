"""Routing on a graph without a proof: two beam searches, and the initial orders that they start from.

A *state* is a routing in the making: where each qubit stands, and which gates have run. A beam search goes forward in
*layers*. It tries a few *moves* on each state of a layer, which gives that state's *children*, and the children with
the best scores are the next layer. Their number is the beam's *width*. A score is the SWAPs made so far, plus an
estimate of those still to come, plus a small price on depth.

The two beams differ in what a move is. Take six qubits on a grid, and three gates::

    A - B - C
    |   |   |        AC  AE  DF
    D - E - F

AC and DF are *ready*, which means that no gate must run before them. AE waits for AC. Below, this order is written
``ABC/DEF``.

**The gate beam** runs one gate in each move, with all the SWAPs that it needs. Its layer k holds states that have run
k gates. A move picks a ready gate, a shortest path between its qubits, and the coupler of that path on which they
meet. Here each ready gate has one path of two couplers, so the start has four children. As the estimate, take for now
the SWAPs that each gate that is left would need by itself::

    gate   who moves   order     SWAPs   estimate
    AC     A           BAC/DEF   1       1   (AE 0, DF 1)
    AC     C           ACB/DEF   1       2   (AE 1, DF 1)
    DF     D           ABC/EDF   1       1   (AC 1, AE 0)
    DF     F           ABC/DFE   1       3   (AC 1, AE 2)

A beam of width 2 keeps the first and the third. From ``BAC/DEF``, layer 2 runs AE for nothing, and layer 3 runs DF
with one more SWAP. That makes 2 SWAPs in three layers.

**The SWAP beam** makes one SWAP in each move, and then runs every gate that can run. Its layer k holds states that
have made k SWAPs. It tries the SWAPs that bring the qubits of a ready gate closer, of which the start has four::

    SWAP   order     gates that run
    A B    BAC/DEF   AC and AE
    B C    ACB/DEF   AC
    D E    ABC/EDF   DF
    E F    ABC/DFE   DF

From ``BAC/DEF``, a SWAP of D and E runs the last gate. The search ends with the first layer in which a state has run
all gates, so this makes 2 SWAPs in two layers.

The gate beam settles one gate before it turns to the next, and is the first choice for few SWAPs. The SWAP beam can
move the qubits of many gates forward together, which keeps a wide circuit shallow. One run of either over a circuit is
a *pass*. Many passes with different settings and starts compete, and the best routing stays.

Read the files in this order. The first ones are the parts that both beams share.

- ``circuit``: the gates and their dependencies, as the beams read them.
- ``states``: what a state holds, and how a SWAP or a gate changes it.
- ``metric``: what each coupler and each distance costs, with the device's errors where they count.
- ``lookahead``: the estimate, and the hash by which duplicate states are found.
- ``tables``: all the arrays of a pass together, and the rows that each layer takes.
- ``log``: writing down the steps of the best state, and making a routing of them.

The next ones are the beams.

- ``swap_beam``: the SWAP beam, which is the simpler one.
- ``gate_moves``: what a move of the gate beam is, and how it is made.
- ``gate_paths``: the paths and meeting points that are tried for one gate, and their scores.
- ``gate_beam``: which gates are tried, and the gate beam's main loop.
- ``beam``: one pass of either beam. Its ``beam_pass`` is what the files below call.

These find initial orders.

- ``embedding``: finds a pattern of coupled qubits in the graph.
- ``backtracking``: the compiled search behind ``embedding``.
- ``starts``: orders in which all gates, or the first ones, need no SWAP.
- ``placement``: orders from simulated annealing, in which qubits that share early gates are close.

The last ones make the most of the work that they are given.

- ``strategies``: the settings that compete.
- ``tails``: routes one end of a routing again.
- ``attempts``: one strategy at work, with its passes back and forth over the circuit.
- ``rounds``: runs the competition, and refines its winner. Its ``Rounds`` is what the plans call.
- ``walks``: anneals the SWAPs of one layer of commuting gates, without a beam.
- ``walk_annealing``: the compiled annealing behind ``walks``.
"""
