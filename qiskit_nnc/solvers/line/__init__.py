"""The engines for a line of qubits.

On a line, the fewest SWAPs from one order to another is the number of pairs of qubits that stand the other way round,
their *inversions*. So the cost of changing an order is known without a search, which is not so on other graphs. The
engines here rest on that. Which of them runs when is decided in ``solvers/plans``.

Read them in this order.

- ``replay``: turns the moves that an engine has chosen into a routing.
- ``components``: splits a problem into parts that share no qubit, and joins their routings.
- ``heuristic/``: finds good routings quickly, mainly by beam search.
- ``search/``: the exact search, which proves optima on few qubits.
- ``bounds/``: lower bounds, some of which run the exact search on small parts of the circuit.
- ``sat``: proves optima of wide circuits that need few SWAPs.
- ``ilp/``: the integer linear programs, and the process in which CBC solves them.
- ``warmup``: the groups in which the kernels are loaded or compiled.
"""
