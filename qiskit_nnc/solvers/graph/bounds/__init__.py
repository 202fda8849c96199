"""Lower bounds on any graph, for problems whose proof is out of reach. See docs/methods/device-proofs.md.

Read the files in this order:
    counting    The best of the quick bounds on the SWAPs: by distances, by cycles, and by the next file's argument.
    meetings    The bound from how often qubits must get new neighbours. It is the strongest on wide circuits.
    pieces      The sum of the optima of parts that run one after another. It is the strongest on long, narrow circuits.
"""
