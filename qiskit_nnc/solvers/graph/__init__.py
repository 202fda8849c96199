"""The engines for any coupling graph. Which of them runs when is decided in ``solvers.plans``.

A problem on a graph has one qubit for each place, and a qubit with no gate stands for an empty place. The heuristics
find good routings, the bounds say what no routing can beat, and the exact engines close the gap where they can.
docs/methods/device.md and docs/methods/device-proofs.md give the methods.

Read first what the engines share:
    arrays          A graph and its distances, as kernels read them.
    compact         A problem as the engines take it, with repeated gates merged.
    replay          Turns SWAPs on places into a routing, and finishes it.
    token_swapping  Takes the qubits to the places where they must end.
    paths           Finds a path through a graph, on which the engines for a line can work.
    random_paths    The random search behind the long ones.

Then the engines, in any order:
    heuristic/      Initial orders, beam searches and annealing.
    colouring       Orders commuting gates for depth, by an edge colouring of their pairs.
    packing         Orders them for depth between the SWAPs of a finished routing.
    search/         The exact search.
    sat             An exact engine for wide circuits that need few SWAPs.
    bounds/         Lower bounds on the cost.
    depth_bound     A lower bound on the depth.
    warmup          Loads or compiles the heuristics' kernels.
"""
