"""Lower bounds on the SWAPs that a circuit needs on a line. Each holds for the gate order of the problem it is given.

Most of them rest on one idea: if only some of the qubits and gates are watched, a routing of the whole circuit is
still a routing of those. So the optimum of a small sub-circuit bounds the SWAPs among its qubits during its gates, and
such bounds add up as long as no SWAP can count towards two of them.

For example, three gates on (0, 1), (1, 2) and (0, 2) need a SWAP, since no order has all three pairs adjacent. The
same gates on qubits 2, 3 and 4 need one too. A SWAP exchanges one pair of qubits, and the two triangles share no pair,
so a circuit that has both needs two SWAPs.

Two bounds look only at which qubits share a gate:

- ``counting``: a SWAP makes few new neighbours.
- ``separators``: a position must be visited by enough qubits to separate the others.

The rest solve sub-circuits with the exact search:

- ``sub_circuits``: what they share.
- ``bands``: sub-circuits that share no pair of qubits, as in the example.
- ``subsets``: sub-circuits that overlap, whose optima are averaged.
- ``covering``: which subsets of the qubits those are.
- ``pieces``: sub-circuits that must run one after the other. They also prune the search of the whole.
- ``cuts``: sub-circuits whose optima are handed to the ILP.
"""
