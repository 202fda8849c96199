"""The strong model, which is the default: a small relaxation with cuts, completed only if it leaves a gap.

The published model's linear relaxation proves nothing with a free start: every y can stay at the same fraction, and no
pair ever crosses. This model begins with only a *count* of crossings for each pair of qubits between their gates, and
adds *cuts*, which are rows that every routing meets but the relaxation's solution does not.

Take gates on (a, b), (b, c) and (a, c), in this sequence. Suppose that no pair crosses and that c is left of a. At the
first gate a and b are adjacent, so c is left of b too. At the second b and c are adjacent, so a is right of b. At the
third a and c are adjacent, so c is right of b, which is a contradiction. So the counts that this argument used add up
to at least 1. That is an *odd-cycle cut*, and it proves that the three gates need a SWAP.

A heuristic has found a routing before, so the task is to find a cheaper one or to prove that there is none. ``../cbc``
runs three stages, each of which adds to the model of the one before. Read the files in this order:

1. Count each pair's crossings, and add cuts. Most circuits need only this stage.

   - ``dependencies``: which gates must run before which.
   - ``timelines``: the events of a pair of qubits, and the counts between them.
   - ``facts``: statements of the form "this qubit is left of that one".
   - ``counts``: the variables, objective and first rows.
   - ``pool``: the cuts found so far.
   - ``cycles``: finds odd-cycle cuts.
   - ``window_cuts``: makes cuts from the known optima of sub-circuits.
   - ``root``: solves the relaxation and adds cuts, in rounds.

2. If gates may be reordered, branch on which of two gates runs first.

   - ``order_tree``: the branch and cut.
   - ``order_choice``: which two gates to branch on.

3. Add the paper's y and k, so that a solution is a routing, and let CBC branch.

   - ``order_variables``: the y, of which many are known to be equal.
   - ``slots``: the complete model.

All of this runs in the worker process, and must import neither NumPy nor Numba.
"""
